//! The method that a request asks for, and the one that an answer reports.

use crate::refusal::{Result, Warning, require};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How to compute. A table of years is always read as it is.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Method {
    /// Exact wherever it can be, and simulated elsewhere.
    #[default]
    Auto,
    /// Deterministic, on a grid chosen for the tolerance.
    Exact {
        /// This is relative to the headline figure. It is 1e-5 by default.
        #[schema(exclusive_minimum = 0, maximum = 0.1)]
        tolerance: Option<f64>,
    },
    /// Monte Carlo, for a number of `years` or `paths`, or until a `tolerance` is met.
    Simulation {
        /// This is how many years are simulated.
        #[schema(value_type = Option<u64>, minimum = 100, maximum = 1e12)]
        years: Option<f64>,
        /// This is how many paths of a ruin process are simulated. It means the same as `years`.
        #[schema(value_type = Option<u64>, minimum = 100, maximum = 1e12)]
        paths: Option<f64>,
        /// This is the 95% half-width wanted, relative to the headline figure.
        #[schema(exclusive_minimum = 0, maximum = 0.5)]
        tolerance: Option<f64>,
        /// It is 1 by default, so that equal requests give equal answers.
        #[schema(value_type = Option<u64>)]
        seed: Option<f64>,
        #[serde(default)]
        sampling: Sampling,
    },
}

/// `stratified` (the default) spreads claim counts and sizes evenly over the years, for a smaller error. `plain` draws
/// every year independently.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    #[default]
    Stratified,
    Plain,
}

#[derive(Clone, Copy, Debug)]
pub struct Simulation {
    pub years: Option<f64>,
    pub tolerance: Option<f64>,
    pub seed: u64,
    pub sampling: Sampling,
}

impl Method {
    pub fn simulating(years: f64, Simulation { seed, sampling, .. }: Simulation) -> Self {
        Self::Simulation { years: Some(years), paths: None, tolerance: None, seed: Some(seed as f64), sampling }
    }

    pub fn tolerance(&self) -> f64 {
        if let Self::Exact { tolerance: Some(tolerance) } = *self { tolerance } else { 1e-5 }
    }

    pub fn must_be_exact(&self) -> bool {
        matches!(self, Self::Exact { .. })
    }

    pub fn must_simulate(&self) -> bool {
        matches!(self, Self::Simulation { .. })
    }

    pub fn warn_of_table(&self, warnings: &mut Vec<Warning>) {
        if !matches!(self, Self::Auto) {
            warnings.push(Warning::new("method_not_used", "A table of years is read as it is, whatever the `method`."));
        }
    }

    /// How to simulate, if it comes to that.
    pub fn simulation(&self) -> Result<Simulation> {
        let Self::Simulation { years, paths, tolerance, seed, sampling } = *self else {
            return Ok(Simulation { years: None, tolerance: None, seed: 1, sampling: Sampling::default() });
        };
        let given = [years, paths, tolerance].iter().flatten().count();
        require!(given <= 1, "method", "Send only one of `years`, `paths` and `tolerance`.");
        Ok(Simulation { years: years.or(paths), tolerance, seed: seed.map_or(1, |seed| seed as u64), sampling })
    }
}

/// `exact` figures carry an estimate of their numerical error, and the others a 95% half-width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Engine {
    #[default]
    Exact,
    Table,
    Simulation,
}

/// How the answer was computed.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub struct MethodUsed {
    #[serde(rename = "type")]
    pub engine: Engine,
    /// The relative error that was aimed at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    /// The finest grid of each layer, or null for one that needed none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub grids: Vec<Option<GridUsed>>,
    /// The years in the table, or simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub years: Option<u64>,
    /// The paths of the ruin process that were simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampling: Option<Sampling>,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct GridUsed {
    /// In money, before any share.
    pub step: f64,
    pub points: usize,
}

impl MethodUsed {
    pub fn exact(tolerance: f64, grids: Vec<Option<GridUsed>>) -> Self {
        Self { tolerance: Some(tolerance), grids, ..Self::default() }
    }

    pub fn few_recoveries(&self, layer: usize, hits: f64) -> Option<Warning> {
        let years = self.years.filter(|_| hits < super::sample::FEW_YEARS)?;
        let some = if hits == 0.0 { "none".into() } else { format!("only {hits}") };
        let message = format!("Layer {layer} recovers in {some} of {years} years, so even its errors are rough.");
        Some(Warning::new("few_recoveries", message))
    }

    pub fn thin_tail(&self, level: f64) -> Option<Warning> {
        let years = self.years.filter(|&years| years as f64 * (1.0 - level) < 10.0 - 1e-6)?;
        Some(Warning::new(
            "thin_tail_sample",
            format!("Fewer than 10 of {years} years lie beyond the level {level}, so its figures are rough."),
        ))
    }

    /// The warning that is due if `what` has a larger relative error than was asked for.
    pub fn shortfall(&self, what: impl std::fmt::Display, figure: crate::numeric::Estimate) -> Option<Warning> {
        let tolerance = self.tolerance.filter(|&tolerance| figure.value.is_finite() && !figure.is_within(tolerance))?;
        let (value, error) = (figure.value, figure.error);
        let message = format!(
            "The tolerance of {tolerance:e} was not reached within the limit on work: {what} is {value:.6e} ± {error:.1e}."
        );
        Some(Warning::new("tolerance_not_reached", message))
    }
}
