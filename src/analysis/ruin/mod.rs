//! The probability of ruin, the capital for a target, and what reinsurance does to them (after Charpentier).

mod approximations;
mod cedent;
mod solver;

use super::rating::{Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::ruin::Ruined;
use crate::engine::{Method, MethodUsed};
use crate::loss::PortfolioSpec;
use crate::numeric::Estimate;
use crate::ranges::Positive;
use crate::refusal::{Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::LayerSpec;
use approximations::{Approximations, Classics};
use cedent::Business;
use serde::{Deserialize, Serialize};
use solver::Solver;
use std::collections::BTreeMap;
use utoipa::ToSchema;

/// Finds the probability that capital plus income less claims falls below zero, or the capital that keeps it at a
/// target. What the layers cost comes evenly out of income, further premiums fall due at the claim, and aggregate terms
/// renew each year.
#[derive(Debug, Deserialize, ToSchema)]
pub struct RuinRequest {
    pub portfolio: PortfolioSpec,
    pub income: Income,
    #[schema(minimum = 0)]
    pub capital: Option<f64>,
    /// In place of `capital`, this asks for the capital that meets it. Beside `capital`, it is a target for the `sweep`.
    #[schema(minimum = 1e-30, exclusive_maximum = 1)]
    pub target_probability: Option<f64>,
    /// This is in years. Leave it out for ever.
    #[schema(minimum = 1e-6, maximum = 1000000)]
    pub horizon: Option<f64>,
    #[schema(max_items = 50)]
    #[serde(default)]
    pub layers: Vec<LayerSpec>,
    /// This prices layers that have no `quoted_premium`. Without it, a quota share takes its share of income, less
    /// commission, and any other layer, or a quota share of only some claims, its pure premium.
    pub principle: Option<Principle>,
    pub sweep: Option<Sweep>,
    /// This is the fraction of such a layer's premium that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

/// The cedent's gross premium a year. Send one of the two.
#[derive(Debug, Deserialize, ToSchema)]
pub struct Income {
    #[schema(minimum = 0)]
    pub rate: Option<f64>,
    /// This is applied to a year's total claims.
    pub principle: Option<Principle>,
}

/// One more layer, on what the `layers` leave, tried at each of several values.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Sweep {
    /// Without a `principle` it is on original terms: the cedent keeps the same share of income and of outgo.
    QuotaShare {
        /// These are the fractions that the cedent keeps.
        #[schema(value_type = Vec<crate::ranges::Fraction>, min_items = 1, max_items = 201)]
        retained: Vec<f64>,
    },
    /// An unlimited excess of loss.
    ExcessOfLoss {
        #[schema(value_type = Vec<Positive>, min_items = 1, max_items = 201)]
        retentions: Vec<f64>,
    },
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RuinReport {
    /// Under the `layers`, without the sweep.
    pub probability: f64,
    pub probability_error: f64,
    pub capital: f64,
    pub capital_error: f64,
    /// The gross premium a year.
    pub income: f64,
    pub income_error: f64,
    /// The same, less what the layers cost in a year without claims.
    pub net_income: f64,
    pub net_income_error: f64,
    /// Net of reinsurance, as are the approximations.
    pub adjustment_coefficient: Option<f64>,
    pub adjustment_coefficient_error: Option<f64>,
    pub approximations: Approximations,
    /// Why each null figure is null, by its name.
    pub not_applicable: BTreeMap<String, String>,
    #[serde(flatten)]
    pub sweep: Option<SweepReport>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SweepReport {
    /// What the values are: `retained` shares or `retentions`.
    pub swept: &'static str,
    pub sweep: Vec<SweepPoint>,
    /// The value with the least probability of ruin.
    pub best: f64,
    /// Present with a `target_probability`: the largest value that meets it, or null if none does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_meeting_target: Option<Option<f64>>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SweepPoint {
    pub value: f64,
    pub probability: f64,
    pub probability_error: f64,
    /// Whether ruin is more likely than without this layer, by more than the error of the difference.
    pub raises_ruin: bool,
}

impl Sweep {
    fn values(&self) -> &[f64] {
        let (Self::QuotaShare { retained: values } | Self::ExcessOfLoss { retentions: values }) = self;
        values
    }

    fn report(
        &self,
        without: &Ruined,
        with: &[Ruined],
        target: Option<f64>,
        warnings: &mut Vec<Warning>,
    ) -> SweepReport {
        let point = |(&value, ruined): (&f64, &Ruined)| {
            let Estimate { value: probability, error: probability_error } = ruined.probability;
            SweepPoint { value, probability, probability_error, raises_ruin: ruined.exceeds(without) }
        };
        let sweep: Vec<_> = self.values().iter().zip(with).map(point).collect();
        let best =
            sweep.iter().min_by(|a, b| a.probability.total_cmp(&b.probability).then(b.value.total_cmp(&a.value)));
        let meeting = target.map(|target| {
            let largest =
                sweep.iter().filter(|point| point.probability <= target).max_by(|a, b| a.value.total_cmp(&b.value));
            let rivals = sweep.iter().filter(|point| largest.is_none_or(|largest| point.value >= largest.value));
            if let Some(point) =
                rivals.into_iter().find(|point| (point.probability - target).abs() < point.probability_error)
            {
                warnings.push(Warning::new(
                    "target_in_doubt",
                    format!("At {} the probability is within its error of the target.", point.value),
                ));
            }
            if largest.is_none() {
                warnings
                    .push(Warning::new("target_not_met", "No value in the sweep meets the target at this capital."));
            }
            largest.map(|point| point.value)
        });
        let swept = if matches!(self, Self::QuotaShare { .. }) { "retained" } else { "retentions" };
        SweepReport { swept, best: best.map_or(0.0, |point| point.value), sweep, largest_meeting_target: meeting }
    }
}

impl Analysis for RuinRequest {
    type Report = RuinReport;

    fn answer(&self, context: Context) -> Result<RuinReport> {
        let mut warnings = Vec::new();
        let portfolio = &context.portfolio(&self.portfolio, &mut warnings)?;
        require!(
            portfolio.has_ground_up_losses(),
            "portfolio",
            "Ruin needs whole claims, and this portfolio has only one layer's. Send a severity or a table."
        );
        require!(
            portfolio.is_timed(),
            "portfolio",
            "The table does not say when in the year its losses fell, and ruin depends on that. Give each a `time`, or a date in its file."
        );
        require!(
            self.capital.is_some() || self.target_probability.is_some(),
            "capital",
            "Send a `capital`, or a `target_probability` to find it."
        );
        require!(
            self.capital.is_none() || self.target_probability.is_none() || self.sweep.is_some(),
            "target_probability",
            "Send either this or a `capital`. Both go together only with a `sweep`."
        );
        let business = Business::new(self, portfolio, context.budget, &mut warnings)?;
        let cedent = business.cedent(None, &mut warnings)?;
        let swept = self.sweep.iter().flat_map(|sweep| sweep.values().iter().map(move |&value| (sweep, value)));
        let swept = swept
            .map(|(sweep, value)| business.swept(&cedent, sweep, value, &mut warnings))
            .collect::<Result<Vec<_>>>()?;

        let model = &portfolio.as_model();
        let solver = Solver::new(model, self.horizon, self.method, context.budget)?;
        let found = solver.solve(&cedent, &swept, self.capital, self.target_probability.unwrap_or(0.0))?;
        let (capital, probability) = (found.capital, found.ruined[0].probability);
        warnings.extend(match self.capital {
            Some(_) => found.method.shortfall("the probability", probability).filter(|_| probability.value > 0.0),
            None => found.method.shortfall("the capital", capital),
        });
        warnings.extend(self.target_probability.and_then(|target| found.method.thin_tail(1.0 - target)));
        if probability.value == 0.0 && found.method.paths.or(found.method.years).is_some() {
            warnings.push(Warning::new(
                "no_ruin_seen",
                "No path was ruined, so the error is all that is known of the probability.",
            ));
        }
        model.warn_of_tables(&mut warnings);
        let classics = Classics::new(&solver, &cedent.surplus, capital.value)?;
        let sweep = self
            .sweep
            .as_ref()
            .map(|sweep| sweep.report(&found.ruined[0], &found.ruined[1..], self.target_probability, &mut warnings));
        warnings.dedup_by(|a, b| a.code == b.code && a.choices == b.choices);
        warn_of_data(portfolio, &business.layers, Reliance::WholeAccount, &mut warnings);
        Ok(RuinReport {
            probability: probability.value,
            probability_error: probability.error,
            capital: capital.value,
            capital_error: capital.error,
            income: business.income.value,
            income_error: business.income.error,
            net_income: cedent.surplus.income,
            net_income_error: cedent.income_error,
            adjustment_coefficient: classics.adjustment.reported().0,
            adjustment_coefficient_error: classics.adjustment.reported().1,
            approximations: classics.approximations,
            not_applicable: classics.not_applicable,
            sweep,
            method: found.method,
            warnings,
        })
    }
}
