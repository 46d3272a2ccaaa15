//! A layer's year as a random variable, in the form that every engine delivers.

use super::Distortion;
use crate::numeric::Moments;

/// Of the recovery S, the reinstatement premiums ξ − 1 per unit of premium, and the losses Z to the layer.
pub type YearMoments = Moments<3>;
pub const RECOVERY: usize = 0;
pub const REINSTATED: usize = 1;
pub const TOTAL: usize = 2;

/// One way that the year can go. Amounts are at the layer's share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub probability: f64,
    pub recovery: f64,
    pub reinstated: f64,
    pub total: f64,
}

pub trait Outcomes {
    fn all(&self) -> &[Outcome];

    /// Outcomes under whose probabilities the mean of anything that rises with `rank` is its distorted mean.
    fn distorted(&self, distortion: &Distortion, rank: fn(&Outcome) -> f64) -> Vec<Outcome>;

    fn mean(&self, value: &dyn Fn(&Outcome) -> f64) -> f64 {
        self.all().iter().map(|outcome| outcome.probability * value(outcome)).sum()
    }
}

impl Outcomes for Vec<Outcome> {
    fn all(&self) -> &[Outcome] {
        self
    }

    fn distorted(&self, distortion: &Distortion, rank: fn(&Outcome) -> f64) -> Vec<Outcome> {
        distorted_sample(self.clone(), distortion, rank)
    }
}

/// Ranks the outcomes, and gives each the rise of the distortion across its probability.
pub fn distorted_sample(
    mut outcomes: Vec<Outcome>,
    distortion: &Distortion,
    rank: fn(&Outcome) -> f64,
) -> Vec<Outcome> {
    outcomes.sort_unstable_by(|a, b| rank(b).total_cmp(&rank(a)));
    outcomes.dedup_by(|next, kept| {
        let tied = rank(next) == rank(kept);
        kept.probability += if tied { next.probability } else { 0.0 };
        tied
    });
    let (mut survival, mut below, count) = (0.0, 0.0, outcomes.len());
    for (i, outcome) in outcomes.iter_mut().enumerate() {
        survival += outcome.probability;
        let above = if i + 1 == count { 1.0 } else { distortion.at(survival) };
        (outcome.probability, below) = (above - below, above);
    }
    outcomes
}
