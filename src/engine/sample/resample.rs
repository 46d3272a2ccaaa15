//! 95% half-widths for figures read from a sample of years.

use super::Unseen;
use crate::numeric::discrete::{from_quantile_on, quantile, var_and_cvar};
use crate::numeric::special::{NORMAL_95, student_95};
use crate::numeric::{Estimate, Estimates, Moments};
use crate::refusal::{Cause, Result};
use rayon::prelude::*;

/// A sample of more years than this is large enough for batches, and too slow for the jackknife.
const LARGE_SAMPLE: usize = 4000;
const BATCHES: usize = 32;

/// The mean of fewer years than this is not yet normal.
pub const FEW_YEARS: f64 = 30.0;

/// How a figure is recomputed on parts of a sample, whose groups are first merged into so many batches.
#[derive(Clone, Copy)]
pub enum Resampling {
    /// Without each batch in turn. For a smooth figure this agrees with the delta method.
    Jackknife(usize),
    /// On each batch alone, which only doubles the work but needs large batches.
    Batches(usize),
}

impl Resampling {
    /// For a figure whose work grows with the number of `years` in the sample.
    pub fn by_size(years: usize) -> Self {
        if years <= LARGE_SAMPLE { Self::Jackknife(BATCHES) } else { Self::Batches(BATCHES) }
    }

    /// The work of [`Self::estimate`], in passes over the whole sample.
    pub fn passes(self) -> f64 {
        if let Self::Jackknife(batches) = self { batches as f64 } else { 2.0 }
    }

    /// With no more batches than there are groups.
    pub fn of_groups(self, groups: usize) -> Self {
        match self {
            Self::Jackknife(batches) => Self::Jackknife(batches.min(groups)),
            Self::Batches(batches) => Self::Batches(batches.min(groups)),
        }
    }

    /// How many batches there are.
    pub fn count(self) -> usize {
        let (Self::Jackknife(batches) | Self::Batches(batches)) = self;
        batches
    }

    /// On how many parts of the sample a figure is recomputed.
    pub fn parts(self) -> usize {
        if self.count() > 1 { self.count() } else { 0 }
    }

    pub fn includes(self, part: usize, batch: usize) -> bool {
        (part == batch) == matches!(self, Self::Batches(_))
    }

    /// The groups of each batch.
    pub fn batches<G>(self, groups: &[G]) -> impl Iterator<Item = impl Iterator<Item = &G>> {
        (0..self.count().min(groups.len())).map(move |batch| groups.iter().skip(batch).step_by(self.count()))
    }

    pub fn estimate<G: Sync, T: Estimates + Send>(
        self,
        groups: &[G],
        measure: impl Fn(&[&G]) -> Result<T> + Sync,
    ) -> Result<T> {
        let own = self.of_groups(groups.len());
        let on_part = |part: usize| {
            let chosen = groups.iter().enumerate().filter(|(i, _)| own.includes(part, i % own.count()));
            measure(&chosen.map(|(_, group)| group).collect::<Vec<_>>())
        };
        let (whole, parts): (_, Vec<_>) = rayon::join(
            || measure(&groups.iter().collect::<Vec<_>>()),
            || (0..own.parts()).into_par_iter().with_min_len(8).map(on_part).collect(),
        );
        own.with_errors(whole?, parts.into_iter())
    }

    /// The jackknife over every group, for figures that follow from moments.
    pub fn of_moments<const N: usize, T: Estimates>(
        groups: &[Moments<N>],
        measure: impl Fn(&Moments<N>) -> Result<T>,
    ) -> Result<T> {
        let mut from = vec![Moments::default(); groups.len() + 1];
        (0..groups.len()).rev().for_each(|i| from[i] = groups[i].pooled(&from[i + 1]));
        let without = groups.iter().zip(&from[1..]).scan(Moments::default(), |before, (group, after)| {
            Some(std::mem::replace(before, before.pooled(group)).pooled(after))
        });
        let parts = without.filter(|_| groups.len() > 1).map(|moments| measure(&moments));
        Self::Jackknife(groups.len()).with_errors(measure(&from[0])?, parts)
    }

    /// The figures of the whole sample, with errors from how those of its parts differ from them.
    pub fn with_errors<T: Estimates>(self, mut whole: T, parts: impl Iterator<Item = Result<T>>) -> Result<T> {
        // For each figure, the sum of the squared gaps and their number.
        let mut gaps = vec![(0.0, 0); whole.each().count()];
        for part in parts {
            let mut part = match part {
                Err(refusal) if refusal.cause == Cause::NoSolution => continue,
                part => part?,
            };
            for ((squares, count), (own, other)) in gaps.iter_mut().zip(whole.each().zip(part.each())) {
                if (other.value - own.value).is_finite() {
                    (*squares, *count) = (*squares + (other.value - own.value).powi(2), *count + 1);
                }
            }
        }
        let (batches, n) = (self.count(), self.count() as f64);
        let scale = if let Self::Batches(_) = self { 1.0 / (n * (n - 1.0)) } else { (n - 1.0) / n };
        for (figure, (squares, count)) in whole.each().zip(gaps) {
            // A figure that some parts lack, or that rests on one year, could be anything.
            let doubt = if count < batches { figure.value.abs() } else { 0.0 };
            let error = student_95(batches.max(2) - 1) * (scale * squares).sqrt();
            *figure = Estimate::closed_form(figure.value).with_error_at_least(error).with_error_at_least(doubt);
        }
        Ok(whole)
    }
}

/// The mean of independent, equally large groups' own estimates.
pub fn mean_of_groups(groups: &[f64]) -> Estimate {
    let (count, mean) = (groups.len() as f64, groups.iter().sum::<f64>() / groups.len() as f64);
    let squares: f64 = groups.iter().map(|value| (value - mean).powi(2)).sum();
    Estimate::new(mean, student_95(groups.len().max(2) - 1) * (squares / (count * (count - 1.0))).sqrt())
}

/// A share of `size` years, with the longer arm of Wilson's (1927) interval, which is not zero when the share is.
pub fn proportion(share: f64, size: f64) -> Estimate {
    let (share, pull) = (share.clamp(0.0, 1.0), NORMAL_95 * NORMAL_95 / size);
    let half = (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt();
    Estimate::new(share, (half + pull * (0.5 - share).abs()) / (1.0 + pull))
}

/// The share of the worst years that [`tail_estimates`] must see one by one.
pub fn tail_needed(level: f64, size: f64) -> f64 {
    1.0 - level + proportion(level, size).error
}

/// VaR and CVaR of weighted values that are worth `size` years. `room` is how far above the largest a value could lie.
pub fn tail_estimates(values: &mut [(f64, f64)], level: f64, size: f64, room: f64) -> (Estimate, Estimate) {
    // The quantile's interval runs between order statistics, and needs no density.
    let reach = proportion(level, size).error;
    let values = &mut from_quantile_on(values, (level - reach).max(0.0))[..];
    let low = values.first().map_or(0.0, |least| least.0);
    let (var, cvar) = var_and_cvar(values, level);
    let high = if level + reach < 1.0 { quantile(values, level + reach).0 } else { quantile(values, 1.0).0 + room };
    let var_error = (high - var).max(var - low);
    let excess = Moments::of_points(values.iter().map(|&(value, weight)| (weight, [(value - var).max(0.0)])));
    let tail_years = size * (1.0 - level);
    let cvar_error = NORMAL_95 * (excess.variance_of([1.0]) / size).sqrt() / (1.0 - level);
    // A tail that lies wholly at a layer's cap has no spread, yet the milder years within reach might belong to it.
    let shortfall = Moments::of_points(values.iter().map(|&(value, weight)| (weight, [(var - value).max(0.0)])));
    let milder = shortfall.mean[0] - (level - reach).max(0.0) * (var - low);
    let cvar_error = cvar_error.max(milder / (1.0 - level));
    let floor = (room * Unseen::probability(tail_years)).max(if tail_years < FEW_YEARS { var_error } else { 0.0 });
    (Estimate::new(var, var_error), Estimate::new(cvar, cvar_error.max(floor)))
}
