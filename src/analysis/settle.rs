//! What each party pays once the year's claims are known.

use super::{Analysis, Context};
use crate::engine::MethodUsed;
use crate::loss::Season;
use crate::ranges::NonNegative;
use crate::refusal::{Refusal, Result, Warning};
use crate::treaty::{Layer, LayerSpec, Ledger, Programme};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Runs a year's claims through the layers, in order of time. Premiums follow from each layer's `quoted_premium`.
#[derive(Debug, Deserialize, ToSchema)]
pub struct SettleRequest {
    #[schema(min_items = 1, max_items = 200)]
    pub layers: Vec<LayerSpec>,
    #[schema(max_items = 100000)]
    pub claims: Vec<Claim>,
    /// These are the weights of equal parts of the year, for `time_basis: "exposure"`. They are even by default.
    #[schema(value_type = Option<Vec<NonNegative>>, min_items = 1, max_items = 366)]
    pub seasonality: Option<Vec<f64>>,
    /// This says that all layers are bought together, and adds the gross, ceded and net amounts.
    #[serde(default)]
    pub programme: bool,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct Claim {
    #[schema(minimum = 0)]
    pub amount: f64,
    /// This is the part of the year gone by. Without times, claims apply in the order sent.
    #[schema(minimum = 0, maximum = 1)]
    pub time: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SettleReport {
    pub layers: Vec<SettledLayer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub programme: Option<SettledProgramme>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Amounts are at the layer's share. Premiums that need a `quoted_premium` are null without one.
#[derive(Debug, Serialize, ToSchema)]
pub struct SettledLayer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub terms: String,
    pub recovery: f64,
    pub reinstatement_premium: Option<f64>,
    /// After reinstatements, premium terms and commission.
    pub total_premium: Option<f64>,
    /// The most that further claims could recover, or null if there is no end to it.
    pub remaining_cover: Option<f64>,
    /// In the order sent.
    pub claims: Vec<SettledClaim>,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct SettledClaim {
    pub recovery: f64,
    pub reinstatement_premium: Option<f64>,
}

/// Net is before premiums.
#[derive(Debug, Serialize, ToSchema)]
pub struct SettledProgramme {
    pub gross: f64,
    pub ceded: f64,
    pub net: f64,
}

impl Analysis for SettleRequest {
    type Report = SettleReport;

    fn answer(&self, context: Context) -> Result<SettleReport> {
        let programme = Programme::resolve(&self.layers, "layers", self.programme)?;
        let (layers, season) = (&programme.layers, Season::new(self.seasonality.as_deref())?);
        let timed = layers.iter().any(Layer::is_timed) || self.claims.iter().any(|claim| claim.time.is_some());
        if let Some(i) = self.claims.iter().position(|claim| timed && claim.time.is_none()) {
            let detail =
                "Give every claim its `time` in [0, 1]: another claim has one, or a premium is pro rata to time.";
            return Err(Refusal::invalid(format_args!("claims/{i}/time"), detail));
        }
        let entries = (layers.len() * self.claims.len()) as f64;
        context.budget.spend(1000.0 * entries)?;
        context.budget.hold(150.0 * entries)?;

        let time = |i: usize| self.claims[i].time.unwrap_or(0.0);
        let mut order: Vec<usize> = (0..self.claims.len()).collect();
        order.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let premium = |layer: &Layer, reinstated: f64| {
            layer.quoted_premium.map(|quote| quote * reinstated).or((reinstated == 0.0).then_some(0.0))
        };
        let (mut ledgers, mut net) = (vec![Ledger::default(); layers.len()], 0.0);
        let mut claims = vec![vec![SettledClaim::default(); self.claims.len()]; layers.len()];
        for i in order {
            let before = ledgers.clone();
            net += programme.book(&mut ledgers, self.claims[i].amount, time(i), &season);
            for (((layer, claims), before), after) in layers.iter().zip(&mut claims).zip(before).zip(&ledgers) {
                let recovery = layer.share * (after.recovery - before.recovery);
                claims[i] = SettledClaim {
                    recovery,
                    reinstatement_premium: premium(layer, after.reinstated - before.reinstated),
                };
            }
        }
        let settled = |((layer, ledger), claims): ((&Layer, &Ledger), _)| SettledLayer {
            name: layer.name.clone(),
            terms: layer.slip(),
            recovery: layer.share * ledger.recovery,
            reinstatement_premium: premium(layer, ledger.reinstated),
            total_premium: layer
                .quoted_premium
                .map(|quote| layer.paid(quote, layer.share * ledger.recovery, ledger.reinstated)),
            remaining_cover: Some(layer.share * layer.remaining(ledger)).filter(|cover| cover.is_finite()),
            claims,
        };
        let layers: Vec<_> = layers.iter().zip(&ledgers).zip(claims).map(settled).collect();
        let unquoted = layers.iter().enumerate().filter(|(_, layer)| layer.reinstatement_premium.is_none());
        let warn = |(i, _)| {
            Warning::new(
                "no_quoted_premium",
                format!("Layer {i} needs a `quoted_premium` for its reinstatement premium."),
            )
        };
        let gross = self.claims.iter().fold(0.0, |sum, claim| sum + claim.amount);
        Ok(SettleReport {
            warnings: unquoted.map(warn).collect(),
            programme: self.programme.then(|| SettledProgramme {
                gross,
                ceded: layers.iter().map(|layer| layer.recovery).sum(),
                net,
            }),
            method: MethodUsed::default(),
            layers,
        })
    }
}
