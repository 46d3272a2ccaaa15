//! Ruin: the surplus, which is capital plus income less claims, falling below zero.

mod classical;
mod curve;
mod lundberg;
mod mixture;
mod paths;
mod surplus;
mod table;
mod tilt;
mod transform;
mod ways;

pub use classical::Classical;
pub use paths::Paths;
pub use surplus::Surplus;
pub use table::TableYears;

use super::sample::mean_of_groups;
use crate::numeric::Estimate;
use crate::refusal::Refusal;

/// A cedent, and the capitals at which it is tested, in rising order.
#[derive(Clone, Copy)]
pub struct Test<'a> {
    pub cedent: &'a Surplus,
    pub capitals: &'a [f64],
}

/// A probability of ruin, with each group of paths' own estimate of it.
#[derive(Clone, Debug)]
pub struct Ruined {
    pub probability: Estimate,
    groups: Vec<f64>,
}

impl Ruined {
    pub fn known(probability: Estimate) -> Self {
        Self { probability, groups: Vec::new() }
    }

    /// Whether it is the larger beyond doubt. On common paths, much of the error is common too.
    pub fn exceeds(&self, other: &Self) -> bool {
        let gaps: Vec<f64> = self.groups.iter().zip(&other.groups).map(|(own, other)| own - other).collect();
        let apart = self.probability.error + other.probability.error;
        let doubt = if gaps.is_empty() { apart } else { mean_of_groups(&gaps).error };
        self.probability.value - other.probability.value > doubt
    }
}

fn too_rare() -> Refusal {
    let detail = "Too few paths or years come near this target to tell the capital. Raise it, or use more.";
    Refusal::no_solution(detail).at("target_probability")
}
