//! The parameter at which premiums come closest to quotes, by least squares on the logarithms of their ratios.

use super::family::Parameter;
use crate::engine::Detail;
use crate::numeric::{Estimate, roots};
use crate::refusal::{Cause, Result};

/// The miss of a premium that is infinite or has no solution. Those lie beyond every premium that exists.
const BEYOND: f64 = 50.0;
const MOST_STEPS: usize = 20;
const MOST_HALVINGS: i32 = 6;
/// The search ends when a step moves no premium by this share.
const TOLERANCE: f64 = 1e-8;
/// Slopes are taken over this part of the parameter's size, which is wide beside the premiums' own errors.
const SLOPE_WIDTH: f64 = 1e-3;

pub struct Search<F> {
    pub parameter: Parameter,
    /// ln(premium/quote) for each quoted layer at a value of the parameter.
    pub misses: F,
}

fn squares(misses: &[Estimate]) -> f64 {
    misses.iter().map(|miss| miss.value * miss.value).sum()
}

impl<F: Fn(f64, Detail) -> Result<Vec<Estimate>>> Search<F> {
    /// None where some premium does not exist, or is past computing.
    pub fn at(&self, value: f64, detail: Detail) -> Result<Option<Vec<Estimate>>> {
        match (self.misses)(value, detail) {
            Err(refusal) if matches!(refusal.cause, Cause::NoSolution | Cause::Unsupported) => Ok(None),
            misses => misses.map(Some),
        }
    }

    /// The method of Gauss and Newton, from where the misses cancel.
    pub fn best(&self) -> Result<Estimate> {
        let Parameter { least, most, .. } = self.parameter;
        let mut value = self.balanced()?;
        let (mut misses, mut error) = ((self.misses)(value, Detail::Premium)?, f64::INFINITY);
        let mut slopes = self.slopes(value, &misses)?;
        for _ in 0..MOST_STEPS {
            let weighed = |of: fn(f64, &Estimate) -> f64| {
                let sum: f64 = slopes.iter().zip(&misses).map(|(slope, miss)| of(*slope, miss)).sum();
                sum / slopes.iter().map(|slope| slope * slope).sum::<f64>()
            };
            let step = (value - weighed(|slope, miss| slope * miss.value)).clamp(least, most) - value;
            error = weighed(|slope, miss| slope.abs() * miss.error) + step.abs();
            if !step.is_finite() || slopes.iter().all(|slope| (slope * step).abs() <= TOLERANCE) {
                break;
            }
            let Some(better) = self.downhill(value, step, squares(&misses))? else { break };
            (value, misses) = better;
            if step.abs() > self.slope_width(value) {
                slopes = self.slopes(value, &misses)?;
            }
        }
        Ok(Estimate::new(value, error))
    }

    /// The step, or the longest of its halves that lowers the sum of squares, with the misses there.
    fn downhill(&self, value: f64, step: f64, height: f64) -> Result<Option<(f64, Vec<Estimate>)>> {
        // A step this short fails only by the premiums' own errors, which halving does not mend.
        let tries = if step.abs() > self.slope_width(value) { MOST_HALVINGS } else { 1 };
        for next in (0..tries).map(|halvings| value + step / 2f64.powi(halvings)) {
            if let Some(misses) = self.at(next, Detail::Premium)?.filter(|misses| squares(misses) < height) {
                return Ok(Some((next, misses)));
            }
        }
        Ok(None)
    }

    fn slope_width(&self, value: f64) -> f64 {
        SLOPE_WIDTH * ((value - self.parameter.neutral).abs() + self.parameter.step)
    }

    /// From either side, where the range and the premiums go on to both.
    fn slopes(&self, value: f64, misses: &[Estimate]) -> Result<Vec<f64>> {
        let (Parameter { least, most, .. }, width) = (self.parameter, self.slope_width(value));
        let beside = |other: f64| {
            Ok(self.at(other, Detail::Premium)?.map_or((value, misses.to_vec()), |misses| (other, misses)))
        };
        let below: Result<_> = beside((value - width).max(least));
        let ((low, below), (high, above)) = (below?, beside((value + width).min(most))?);
        Ok(below.iter().zip(&above).map(|(below, above)| (above.value - below.value) / (high - low)).collect())
    }

    /// Roughly where the misses add up to nothing, or the end of the range that comes nearest.
    fn balanced(&self) -> Result<f64> {
        let Parameter { least, neutral, most, step, .. } = self.parameter;
        let sum = |misses: Vec<Estimate>| misses.iter().map(|miss| miss.value).sum::<f64>();
        let total = |value: f64| self.at(value, Detail::FirstPremium).map(|misses| misses.map_or(BEYOND, sum));
        let mut last = (neutral, sum((self.misses)(neutral, Detail::FirstPremium)?));
        let mut stride = -step * last.1.signum();
        loop {
            let value = (last.0 + stride).clamp(least, most);
            if value == last.0 || last.1 == 0.0 {
                return Ok(last.0);
            }
            let next = (value, total(value)?);
            if next.1.signum() != last.1.signum() {
                // A refusal ends the search here, and comes again when the root is priced.
                return Ok(roots::between(|value| total(value).unwrap_or(0.0), last, next, 1e-4));
            }
            (last, stride) = (next, 2.0 * stride);
        }
    }
}
