//! The probability of ruin against capital, on one grid.

use crate::numeric::circle::Inverted;
use crate::numeric::roots;

pub struct RuinCurve {
    pub points: Inverted,
    pub step: f64,
    /// Where the first point lies, in steps.
    pub offset: f64,
}

impl RuinCurve {
    /// What rounding may have done to the probability at this capital.
    pub fn rounding(&self, capital: f64) -> f64 {
        self.points.rounding_at(capital / self.step)
    }

    fn ln_point(&self, j: usize) -> f64 {
        self.points.values[j].max(self.rounding(j as f64 * self.step)).max(f64::MIN_POSITIVE).ln()
    }

    /// The logarithm of the probability, from a cubic through the nearest four points.
    pub fn ln_at(&self, capital: f64) -> f64 {
        let (position, count) = (capital / self.step - self.offset, self.points.values.len().min(4));
        let first = ((position - 1.0).max(0.0) as usize).min(self.points.values.len() - count);
        let nodes = first..first + count;
        let basis = |j: usize| {
            nodes.clone().filter(|&k| k != j).map(|k| (position - k as f64) / (j as f64 - k as f64)).product::<f64>()
        };
        nodes.clone().map(|j| basis(j) * self.ln_point(j)).sum()
    }

    /// The least capital up to `top` that has at most this probability.
    pub fn capital_for(&self, probability: f64, top: f64) -> Option<f64> {
        let miss = |capital: f64| probability.ln() - self.ln_at(capital);
        match (miss(0.0), miss(top)) {
            (0.0.., _) => Some(0.0),
            (low, high @ 0.0..) => Some(roots::between(miss, (0.0, low), (top, high), 1e-13)),
            _ => None,
        }
    }
}
