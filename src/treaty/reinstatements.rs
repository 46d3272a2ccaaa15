//! How used cover is restored, and what that costs.

use crate::loss::Season;
use crate::numeric::excess;
use crate::ranges::ReinstatementRate;
use crate::refusal::{Refusal, Result, require};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa::openapi::schema::{ObjectBuilder, OneOfBuilder, Type};

const MOST_REINSTATEMENTS: usize = 100;

/// They set the aggregate limit to (count + 1) × limit.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[schema(as = Reinstatements)]
pub struct ReinstatementsSpec {
    #[schema(schema_with = count_schema, required)]
    pub count: Count,
    /// This is the price of each as a fraction of the initial premium: 1 is 100%. They are free by default.
    #[schema(minimum = 0, maximum = 10)]
    pub rate: Option<f64>,
    /// These are the prices in turn, in place of `rate`, as fractions: 1 is 100%.
    #[schema(value_type = Option<Vec<ReinstatementRate>>, max_items = 100)]
    pub rates: Option<Vec<f64>>,
    #[serde(default)]
    pub time_basis: TimeBasis,
    #[serde(default)]
    pub counting: Counting,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub enum Count {
    Limited(f64),
    /// The schema admits only "unlimited".
    Unlimited(#[allow(dead_code)] String),
}

fn count_schema() -> OneOfBuilder {
    OneOfBuilder::new()
        .item(ObjectBuilder::new().schema_type(Type::Integer).minimum(Some(0)).maximum(Some(MOST_REINSTATEMENTS)))
        .item(ObjectBuilder::new().schema_type(Type::String).enum_values(Some(["unlimited"])))
        .description(Some("This is how many times the limit is restored, or \"unlimited\"."))
}

/// What a reinstatement premium is scaled by: nothing (`none`, the default), the part of the year still to run
/// (`calendar`), or the part of the year's expected claims still to come (`exposure`).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TimeBasis {
    #[default]
    None,
    Calendar,
    Exposure,
}

/// What uses up a reinstatement: a whole limit of recoveries (`amount`, the default), or each claim that recovers
/// anything (`claims`).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Counting {
    #[default]
    Amount,
    Claims,
}

#[derive(Clone, Debug)]
pub struct Reinstatements {
    /// Infinite if unlimited.
    pub count: f64,
    /// Those that are paid for.
    runs: Vec<Run>,
    pub time_basis: TimeBasis,
    pub counting: Counting,
}

/// So many reinstatements at one rate, of which the first has this number, counted from 0.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub first: f64,
    pub count: f64,
    pub rate: f64,
}

impl ReinstatementsSpec {
    pub fn one_at(rate: f64) -> Self {
        Self {
            count: Count::Limited(1.0),
            rate: Some(rate),
            rates: None,
            time_basis: TimeBasis::None,
            counting: Counting::Amount,
        }
    }

    pub fn resolve(&self) -> Result<Reinstatements> {
        let count = if let Count::Limited(count) = self.count { count } else { f64::INFINITY };
        let mut runs = Vec::new();
        match (self.rate, &self.rates) {
            (Some(_), Some(_)) => {
                return Err(Refusal::invalid("rates", "Send either one `rate` or a list of `rates`."));
            }
            (rate, None) => runs.push(Run { first: 0.0, count, rate: rate.unwrap_or(0.0) }),
            (None, Some(rates)) => {
                require!(count.is_finite(), "rates", "Unlimited reinstatements take one `rate`.");
                require!(
                    rates.len() as f64 == count,
                    "rates",
                    "Send {count} rates, one for each reinstatement, not {}.",
                    rates.len()
                );
                rates.chunk_by(|a, b| a == b).fold(0.0, |first, run| {
                    runs.push(Run { first, count: run.len() as f64, rate: run[0] });
                    first + run.len() as f64
                });
            }
        }
        runs.retain(|run| run.count > 0.0 && run.rate > 0.0);
        Ok(Reinstatements { count, runs, time_basis: self.time_basis, counting: self.counting })
    }
}

impl Reinstatements {
    /// What a layer has when its slip is silent.
    pub fn free() -> Self {
        Self { count: f64::INFINITY, runs: Vec::new(), time_basis: TimeBasis::None, counting: Counting::Amount }
    }

    /// Those up to the one numbered from 0, which alone is paid for, at a rate of 1.
    pub fn paying_only(&self, number: usize, time_basis: TimeBasis) -> Self {
        let runs = vec![Run { first: number as f64, count: 1.0, rate: 1.0 }];
        Self { count: number as f64 + 1.0, runs, time_basis, counting: self.counting }
    }

    pub fn at_share_of_rates(&self, share: f64) -> Self {
        let runs = self.runs.iter().map(|run| Run { rate: share * run.rate, ..*run });
        Self { runs: runs.filter(|run| run.rate > 0.0).collect(), ..*self }
    }

    pub fn are_paid(&self) -> bool {
        !self.runs.is_empty()
    }

    /// The rate of the reinstatement numbered from 0, which is 0 past the last.
    pub fn rate(&self, number: usize) -> f64 {
        self.premium(number as f64 + 1.0) - self.premium(number as f64)
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Σ cᵢ·Lᵢ₋₁/m: what restoring this many limits costs, per unit of initial premium and before any time factor.
    #[inline]
    pub fn premium(&self, limits_used: f64) -> f64 {
        self.runs.iter().fold(0.0, |sum, run| sum + run.rate * excess(limits_used, run.first, run.count))
    }
}

impl TimeBasis {
    /// The time factor for a claim at `time`.
    pub fn left(self, time: f64, season: &Season) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Calendar => 1.0 - time,
            Self::Exposure => 1.0 - season.elapsed(time),
        }
    }
}
