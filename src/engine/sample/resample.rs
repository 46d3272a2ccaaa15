//! 95% half-widths for figures read from a sample of years.

use crate::numeric::discrete::{quantile, var_and_cvar};
use crate::numeric::special::student_95;
use crate::numeric::{Estimate, Moments};
use crate::refusal::{Cause, Result};
use rayon::prelude::*;

const NORMAL_95: f64 = 1.959_963_984_540_054;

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
        if years <= 4000 { Self::Jackknife(32) } else { Self::Batches(32) }
    }

    /// The work of [`Self::estimate`], in passes over the whole sample.
    pub fn passes(self) -> f64 {
        if let Self::Jackknife(batches) = self { batches as f64 } else { 2.0 }
    }

    pub fn estimate<G: Sync>(
        self,
        groups: &[G],
        measure: impl Fn(&[&G]) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<Estimate>> {
        let (Self::Jackknife(batches) | Self::Batches(batches)) = self;
        let (batches, alone) = (batches.min(groups.len()), matches!(self, Self::Batches(_)));
        let part = |batch: usize| {
            let chosen = groups.iter().enumerate().filter(|(i, _)| (i % batches == batch) == alone);
            match measure(&chosen.map(|(_, group)| group).collect::<Vec<_>>()) {
                Err(refusal) if refusal.cause == Cause::NoSolution => Ok(None),
                result => result.map(Some),
            }
        };
        let (whole, parts) = rayon::join(
            || measure(&groups.iter().collect::<Vec<_>>()),
            || {
                (0..if batches > 1 { batches } else { 0 })
                    .into_par_iter()
                    .with_min_len(8)
                    .map(part)
                    .collect::<Result<Vec<_>>>()
            },
        );
        let (whole, parts) = (whole?, parts?);
        let count = batches as f64;
        let scale = if alone { 1.0 / (count * (count - 1.0)) } else { (count - 1.0) / count };
        let width = student_95(batches.max(2) - 1);
        let estimate = |(i, &value): (usize, &f64)| {
            let gaps = parts.iter().flatten().map(|part| part[i] - value).filter(|gap| gap.is_finite());
            // A figure that some parts lack, or that rests on one year, could be anything.
            let doubt = if gaps.clone().count() < batches { value.abs() } else { 0.0 };
            let error = width * (scale * gaps.map(|gap| gap * gap).sum::<f64>()).sqrt();
            Estimate::closed_form(value).with_error_at_least(error).with_error_at_least(doubt)
        };
        Ok(whole.iter().enumerate().map(estimate).collect())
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

/// VaR and CVaR of weighted values that are worth `size` years. `room` is how far above the largest a value could lie.
pub fn tail_estimates(values: &mut [(f64, f64)], level: f64, size: f64, room: f64) -> (Estimate, Estimate) {
    let (var, cvar) = var_and_cvar(values, level);
    // The quantile's interval runs between order statistics, and needs no density.
    let reach = proportion(level, size).error;
    let high = if level + reach < 1.0 { quantile(values, level + reach).0 } else { quantile(values, 1.0).0 + room };
    let var_error = (high - var).max(var - quantile(values, (level - reach).max(0.0)).0);
    let excess = Moments::of_points(values.iter().map(|&(value, weight)| (weight, [(value - var).max(0.0)])));
    let tail_years = size * (1.0 - level);
    let cvar_error = NORMAL_95 * (excess.variance_of([1.0]) / size).sqrt() / (1.0 - level);
    let floor = (room * (3.0 / tail_years).min(1.0)).max(if tail_years < 30.0 { var_error } else { 0.0 });
    (Estimate::new(var, var_error), Estimate::new(cvar, cvar_error.max(floor)))
}
