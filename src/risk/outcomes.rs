//! A layer's year as a random variable, in the form that every engine delivers.

use super::Distortion;
use crate::loss::Years;
use crate::numeric::Moments;
use crate::treaty::{Layer, Tally};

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

impl Outcome {
    /// A year that is sure to recover nothing.
    pub const NOTHING: Self = Self { probability: 1.0, recovery: 0.0, reinstated: 0.0, total: 0.0 };

    /// The year in which the losses to the layer add up to `total`, before its share.
    #[inline]
    pub fn of_total(layer: &Layer, total: f64, probability: f64) -> Self {
        let recovery = layer.recovery(total);
        Self {
            probability,
            recovery: layer.share * recovery,
            reinstated: layer.reinstated(recovery),
            total: layer.share * total,
        }
    }

    /// Completes outcomes that have only their probability and their total, as [`Self::of_total`] would each.
    pub fn follow_totals(layer: &Layer, outcomes: &mut [Self]) {
        let (recovery, share, of_premium) = (layer.aggregate_terms(), layer.share, 1.0 / layer.term.years as f64);
        outcomes.iter_mut().for_each(|year| year.recovery = recovery(year.total));
        for premium in layer.reinstatement_terms() {
            outcomes.iter_mut().for_each(|year| year.reinstated += of_premium * premium(year.recovery));
        }
        if share != 1.0 {
            outcomes
                .iter_mut()
                .for_each(|year| (year.recovery, year.total) = (share * year.recovery, share * year.total));
        }
    }

    /// Adds the years that recover anything, with their weights. The first outcome stands for all the others.
    pub fn keep(kept: &mut Vec<Self>, tally: &Tally, years: &Years) {
        kept.resize(kept.len().max(1), Self::default());
        kept[0].probability += years.quiet;
        for (i, (&recovery, probability)) in tally.recovery.iter().zip(years.each_weight()).enumerate() {
            if recovery > 0.0 {
                kept.push(Self { probability, recovery, reinstated: tally.reinstated_in(i), total: tally.total_in(i) });
            } else {
                kept[0].probability += probability;
            }
        }
    }

    /// Groups of weighted years as one distribution.
    pub fn pooled(groups: &[&Vec<Self>]) -> Vec<Self> {
        let years = || groups.iter().copied().flatten().filter(|year| year.probability > 0.0);
        let weight: f64 = years().map(|year| year.probability).sum();
        years().map(|year| Self { probability: year.probability / weight, ..*year }).collect()
    }

    pub fn moments(outcomes: &[Self]) -> YearMoments {
        Moments::of_points(outcomes.iter().map(|year| (year.probability, [year.recovery, year.reinstated, year.total])))
    }

    /// Makes one outcome of neighbours that rank alike.
    pub fn merge_ties(outcomes: &mut Vec<Self>, rank: fn(&Self) -> f64) {
        outcomes.dedup_by(|next, kept| {
            let tied = rank(next) == rank(kept);
            kept.probability += if tied { next.probability } else { 0.0 };
            tied
        });
    }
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
fn distorted_sample(mut outcomes: Vec<Outcome>, distortion: &Distortion, rank: fn(&Outcome) -> f64) -> Vec<Outcome> {
    outcomes.sort_unstable_by(|a, b| rank(b).total_cmp(&rank(a)));
    Outcome::merge_ties(&mut outcomes, rank);
    let (mut survival, mut below, count) = (0.0, 0.0, outcomes.len());
    for (i, outcome) in outcomes.iter_mut().enumerate() {
        survival += outcome.probability;
        let above = if i + 1 == count { 1.0 } else { distortion.at(survival) };
        (outcome.probability, below) = (above - below, above);
    }
    outcomes
}
