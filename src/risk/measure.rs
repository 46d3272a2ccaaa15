//! Monetary measures of a random loss, on a sample of years.

use crate::numeric::discrete::{ln_mean_exp, quantile, upper_tail, var_and_cvar};
use crate::numeric::special::student_95;
use crate::numeric::vector::{self, sum_pairs, vectorised};
use crate::numeric::{Estimate, excess};
use crate::work;
use serde::Deserialize;
use utoipa::ToSchema;

/// The sure amount that is as bad as a random loss L. As a utility, it is the negative of this.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = RiskMeasure)]
pub enum Measure {
    /// E L.
    Expected,
    /// E L + weight·(E max(L − E L, 0)^order)^(1 / order).
    SemiDeviation {
        /// Above 1 the measure could prefer a larger loss.
        #[schema(minimum = 0, maximum = 1)]
        weight: f64,
        #[schema(minimum = 1, maximum = 8)]
        order: f64,
    },
    /// ln E exp(risk_aversion·L) / risk_aversion.
    Entropic {
        /// This is per unit of money.
        #[schema(exclusive_minimum = 0)]
        risk_aversion: f64,
    },
    /// The mean of the worst 1 − `level` of the probability.
    Cvar {
        /// This is a confidence level, such as 0.995.
        #[schema(minimum = 0.5, exclusive_maximum = 1)]
        level: f64,
    },
    /// The lower quantile at `level`.
    Var {
        /// This is a confidence level, such as 0.995.
        #[schema(minimum = 0.5, exclusive_maximum = 1)]
        level: f64,
    },
}

/// The probabilities of a sample's years, which lie in independent groups.
pub struct Weights {
    pub each: Vec<f64>,
    /// Where each group ends.
    ends: Vec<usize>,
    /// How many equally weighted years the sample is worth.
    size: f64,
    /// The factor by which an error is larger than the spread between the groups.
    inflation: f64,
}

/// A figure, with what each group of years adds to its sampling error (the delta method).
#[derive(Clone, Debug)]
pub struct Linearised {
    pub value: f64,
    parts: Vec<f64>,
}

impl Weights {
    /// From each group's weights, in any unit.
    pub fn new<'a>(groups: impl Iterator<Item = &'a [f64]>, size: f64, inflation: f64) -> Self {
        let (mut each, mut ends) = (Vec::new(), Vec::new());
        for group in groups {
            each.extend_from_slice(group);
            ends.push(each.len());
        }
        let total = vector::sum(&each);
        each.iter_mut().for_each(|weight| *weight /= total);
        Self { each, ends, size, inflation }
    }

    /// The losses that make up at least the worst `mass` of the probability, and one atom for all the others.
    pub fn tail(&self, losses: &[f64], mass: f64) -> Vec<(f64, f64)> {
        upper_tail(&[(losses, &self.each)], 1.0, mass)
    }

    /// `influence` is the figure's response to a year with this loss, up to a constant (Hampel 1974).
    fn linearised(&self, value: f64, losses: &[f64], influence: impl Fn(f64) -> f64 + Copy) -> Linearised {
        let spans = self.ends.iter().scan(0, |from, &end| Some(std::mem::replace(from, end)..end));
        let sums = spans.map(|span| {
            let weights = &self.each[span.clone()];
            (sum_pairs(&losses[span], weights, |loss, weight| weight * influence(loss)), vector::sum(weights))
        });
        let sums: Vec<_> = sums.collect();
        let mean: f64 = sums.iter().map(|sum| sum.0).sum();
        Linearised { value, parts: sums.iter().map(|(sum, weight)| self.inflation * (sum - weight * mean)).collect() }
    }
}

impl Linearised {
    /// Itself plus `factor` times the other.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        vector::add_scaled(&mut self.parts, &other.parts, factor);
        Self { value: self.value + factor * other.value, ..self }
    }

    pub fn over(&self, divisor: &Self) -> Estimate {
        let ratio = self.value / divisor.value;
        Estimate::closed_form(ratio)
            .with_error_at_least(self.clone().plus(-ratio, divisor).error() / divisor.value.abs())
    }

    /// The 95% half-width. One group alone says nothing of it.
    pub fn error(&self) -> f64 {
        match self.parts.len() {
            0 | 1 => self.value.abs(),
            groups => {
                student_95(groups - 1)
                    * (vector::dot(&self.parts, &self.parts) * groups as f64 / (groups - 1) as f64).sqrt()
            }
        }
    }
}

vectorised! {
    /// E ((L − centre)₊ / unit)^order.
    fn upper_moment(losses: &[f64], weights: &[f64], centre: f64, unit: f64, order: f64) -> f64 {
        let (scale, gap) = (1.0 / unit, |loss: f64| excess(loss, centre, f64::INFINITY));
        match order {
            0.0 => sum_pairs(losses, weights, |loss, weight| if loss > centre { weight } else { 0.0 }),
            1.0 => scale * sum_pairs(losses, weights, |loss, weight| weight * gap(loss)),
            2.0 => scale * scale * sum_pairs(losses, weights, |loss, weight| weight * gap(loss) * gap(loss)),
            _ => sum_pairs(losses, weights, |loss, weight| if loss > centre { weight * (scale * gap(loss)).powf(order) } else { 0.0 }),
        }
    }
}

/// The mean, and the semi-deviation above it.
fn semi_deviation(losses: &[f64], weights: &[f64], order: f64) -> (f64, f64) {
    let mean = vector::dot(losses, weights);
    let unit = mean.abs().max(1e-60);
    (mean, unit * upper_moment(losses, weights, mean, unit, order).powf(1.0 / order))
}

impl Measure {
    pub fn is_coherent(self) -> bool {
        !matches!(self, Self::Entropic { .. } | Self::Var { .. })
    }

    /// About the most that the measure can move, per unit of loss, in the worst years of this probability.
    pub fn weight_of_worst(self, probability: f64) -> f64 {
        match self {
            Self::Expected => probability,
            Self::SemiDeviation { weight, order } => (probability + weight * probability.powf(1.0 / order)).min(1.0),
            Self::Entropic { .. } => probability.sqrt(),
            Self::Cvar { level } | Self::Var { level } => (probability / (1.0 - level)).min(1.0),
        }
    }

    /// The work for one year.
    pub fn cost(self) -> f64 {
        match self {
            Self::Entropic { .. } => work::EXPONENTIAL,
            Self::SemiDeviation { order, .. } if order != 1.0 && order != 2.0 => work::EXPONENTIAL,
            Self::Cvar { level } | Self::Var { level } => work::SIFTED_LOSS + work::RANKED_YEAR * (1.0 - level),
            Self::Expected | Self::SemiDeviation { .. } => work::SIFTED_LOSS,
        }
    }

    /// ρ(−L), for a loss L (Kazi-Tani 2018, section 2.3).
    pub fn of(self, losses: &[f64], weights: &Weights) -> f64 {
        match self {
            Self::Expected => vector::dot(losses, &weights.each),
            Self::SemiDeviation { weight, order } => {
                let (mean, deviation) = semi_deviation(losses, &weights.each, order);
                mean + weight * deviation
            }
            Self::Entropic { risk_aversion } => {
                // Centred, so that a sure part of the loss costs no digits.
                let mean = vector::dot(losses, &weights.each);
                mean + ln_mean_exp(
                    losses.iter().map(|loss| risk_aversion * (loss - mean)).zip(weights.each.iter().copied()),
                ) / risk_aversion
            }
            Self::Cvar { level } => var_and_cvar(&mut weights.tail(losses, 1.0 - level), level).1,
            Self::Var { level } => quantile(&mut weights.tail(losses, 1.0 - level), level).0,
        }
    }

    /// What [`Self::linearised`] misses of the error in the change from `before` to `after`. A quantile jumps between
    /// atoms, so the level is moved by its own error in both, and then in one by that of the years that change sides.
    pub fn rough_error(self, before: &[f64], after: &[f64], weights: &Weights) -> f64 {
        let Self::Var { level } = self else { return 0.0 };
        let reach = 2.0 * (level * (1.0 - level) / weights.size).sqrt();
        let [first, second] = [before, after].map(|losses| {
            let mut tail = weights.tail(losses, 1.0 - level + 2.0 * reach + 2.0 / weights.size);
            tail.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            tail.iter_mut().fold(0.0, |above, atom| {
                atom.1 += above;
                atom.1
            });
            move |shift: f64| {
                let rank = tail.partition_point(|atom| atom.1 <= (1.0 - level + shift) * (1.0 + 1e-11));
                tail.get(rank).or(tail.last()).map_or(0.0, |atom| atom.0)
            }
        });
        let (var_before, var_after) = (first(0.0), second(0.0));
        let years = before.iter().zip(after).zip(&weights.each);
        let crossing = years.filter(|((a, b), _)| (**a > var_before) != (**b > var_after)).map(|year| year.1);
        let apart = 2.0 * (crossing.sum::<f64>() / weights.size).sqrt() + 2.0 / weights.size;
        let together = (-20..=20).map(|i| reach * f64::from(i) / 20.0).map(|shift| second(shift) - first(shift));
        let changes = together.chain([apart, -apart].map(|shift| second(shift) - var_before));
        changes.map(|change| (change - (var_after - var_before)).abs()).fold(0.0, f64::max)
    }

    pub fn linearised(self, losses: &[f64], weights: &Weights) -> Linearised {
        match self {
            Self::Expected => weights.linearised(self.of(losses, weights), losses, |loss| loss),
            Self::SemiDeviation { weight, order } => {
                let (mean, deviation) = semi_deviation(losses, &weights.each, order);
                let unit = deviation.max(1e-100);
                let slope = 1.0 - weight * upper_moment(losses, &weights.each, mean, unit, order - 1.0);
                let (value, factor) = (mean + weight * deviation, weight * deviation / order);
                let gap = |loss: f64| excess(loss, mean, f64::INFINITY) * (1.0 / unit);
                match order {
                    2.0 => weights.linearised(value, losses, |loss| slope * loss + factor * gap(loss) * gap(loss)),
                    _ => weights.linearised(value, losses, |loss| slope * loss + factor * gap(loss).powf(order)),
                }
            }
            Self::Entropic { risk_aversion } => {
                let value = self.of(losses, weights);
                weights.linearised(value, losses, |loss| {
                    (risk_aversion * (loss - value)).min(700.0).exp_m1() / risk_aversion
                })
            }
            Self::Cvar { level } => {
                let (var, cvar) = var_and_cvar(&mut weights.tail(losses, 1.0 - level), level);
                weights.linearised(cvar, losses, |loss| excess(loss, var, f64::INFINITY) * (1.0 / (1.0 - level)))
            }
            Self::Var { level } => {
                // A quantile responds as the mean of the quantiles within two standard errors of its level does.
                let reach = 2.0 * (level * (1.0 - level) / weights.size).sqrt();
                let levels = [(level - reach).max(0.0), level, (level + reach).min(1.0)];
                let mut tail = weights.tail(losses, 1.0 - levels[0]);
                let [low, var, high] = levels.map(|level| quantile(&mut tail, level).0);
                weights.linearised(var, losses, |loss| excess(loss, low, high - low) * (1.3 / (levels[2] - levels[0])))
            }
        }
    }
}
