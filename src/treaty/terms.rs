//! A layer as users write it, and the rules that join its fields.

use super::{Layer, LayerType, PremiumTerms, Reinstatements, ReinstatementsSpec, money};
use crate::refusal::{At, Refusal, Result, require};
use serde::Deserialize;
use utoipa::ToSchema;

/// Terms apply in this order: `attachment` and `limit`, `aggregate_deductible`, `corridor`, the aggregate limit, `share`.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[schema(as = Layer)]
pub struct LayerSpec {
    #[schema(max_length = 200)]
    pub name: Option<String>,
    #[serde(default, rename = "type")]
    pub kind: LayerType,
    /// Leave it out for an unlimited layer.
    #[schema(exclusive_minimum = 0)]
    pub limit: Option<f64>,
    /// The cedent keeps each claim up to here, or under a stop loss the year's total. It is 0 by default.
    #[schema(minimum = 0)]
    pub attachment: Option<f64>,
    /// The cedent keeps this much of the year's losses to the layer.
    #[schema(minimum = 0)]
    pub aggregate_deductible: Option<f64>,
    pub corridor: Option<Corridor>,
    /// This is the most that the layer pays in a year, before its share.
    #[schema(exclusive_minimum = 0)]
    pub aggregate_limit: Option<f64>,
    /// This is a fraction: 0.35 is 35%. It is 1 by default.
    #[schema(exclusive_minimum = 0, maximum = 1)]
    pub share: Option<f64>,
    /// This is the fraction of a quota share's premium that is handed back.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub commission: Option<f64>,
    pub reinstatements: Option<ReinstatementsSpec>,
    pub premium_terms: Option<PremiumTerms>,
    /// A layer sees each loss net of the layers with lower numbers. It is 1 by default.
    #[schema(value_type = Option<u32>, maximum = 1000)]
    pub inuring: Option<f64>,
    /// This is an initial premium on the table, for the layer's share, to judge or to settle with.
    #[schema(minimum = 0)]
    pub quoted_premium: Option<f64>,
}

/// A band of the year's losses to the layer, counted after the aggregate deductible, that the cedent keeps.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
pub struct Corridor {
    #[schema(minimum = 0)]
    pub attachment: f64,
    #[schema(minimum = 0)]
    pub limit: f64,
}

impl LayerSpec {
    pub fn resolve(&self) -> Result<Layer> {
        self.check_fields_of_type()?;
        let (limit, attachment) = (self.limit.unwrap_or(f64::INFINITY), self.attachment.unwrap_or(0.0));
        require!(
            limit > 1e-13 * attachment,
            "limit",
            "This is lost in the rounding of the attachment. Send a larger one."
        );
        let mut layer = Layer {
            name: self.name.clone(),
            kind: self.kind,
            attachment,
            limit,
            deductible: self.aggregate_deductible.unwrap_or(0.0),
            corridor: self.corridor.filter(|corridor| corridor.limit > 0.0).unwrap_or_default(),
            cover: self.aggregate_limit.unwrap_or(f64::INFINITY),
            share: self.share.unwrap_or(1.0),
            commission: self.commission.unwrap_or(0.0),
            reinstatements: Reinstatements::free(),
            premium_terms: self.premium_terms.map(PremiumTerms::checked).transpose().at("premium_terms")?,
            inuring: self.inuring.unwrap_or(1.0) as u32,
            quoted_premium: self.quoted_premium,
        };
        if let Some(reinstatements) = &self.reinstatements {
            require!(
                limit.is_finite(),
                "limit",
                "Only a layer with a limit can be reinstated. Send one, or drop `reinstatements`."
            );
            layer.reinstatements = reinstatements.resolve().at("reinstatements")?;
            layer.cover = (layer.reinstatements.count + 1.0) * limit;
            require!(
                self.aggregate_limit.is_none_or(|stated| (stated - layer.cover).abs() <= 1e-9 * stated),
                "aggregate_limit",
                "The reinstatements make this {}. Leave it out, or change their count.",
                money(layer.cover)
            );
            require!(
                layer.premium_terms.is_none() || !layer.reinstatements.are_paid(),
                "premium_terms",
                "A premium follows either these terms or paid reinstatements. Drop one, or make the reinstatements free."
            );
        }
        if self.kind == LayerType::StopLoss {
            layer = Layer { attachment: 0.0, limit: f64::INFINITY, deductible: attachment, cover: limit, ..layer };
        }
        Ok(layer)
    }

    fn check_fields_of_type(&self) -> Result<()> {
        let aggregate =
            [("aggregate_deductible", self.aggregate_deductible), ("aggregate_limit", self.aggregate_limit)];
        let commission = ("commission", self.commission);
        let reinstatements = ("reinstatements", self.reinstatements.as_ref().map(|_| 1.0));
        let (foreign, why): (&[_], _) = match self.kind {
            LayerType::ExcessOfLoss => (&[commission], "Only a quota share has a commission."),
            LayerType::StopLoss => (
                &[aggregate[0], aggregate[1], reinstatements, commission],
                "A stop loss has only its `limit` and `attachment`, which apply to the year's total.",
            ),
            LayerType::QuotaShare => (
                &[("limit", self.limit), ("attachment", self.attachment), reinstatements],
                "A quota share takes its `share` of every claim in full.",
            ),
        };
        if let Some((field, _)) = foreign.iter().find(|(_, value)| value.is_some_and(|value| value > 0.0)) {
            return Err(Refusal::invalid(field, format!("{why} Leave this out, or change the layer's `type`.")));
        }
        require!(
            self.kind != LayerType::QuotaShare || self.share.is_some(),
            "share",
            "Send the fraction that is ceded."
        );
        Ok(())
    }
}
