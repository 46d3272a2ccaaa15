//! Equally likely models of frequency and severity, from the posteriors of all families weighed by their evidence.

use super::counts::Counts;
use super::family::Family;
use super::posterior::{Candidate, Posterior, weights};
use super::sample::Sample;
use crate::budget::Budget;
use crate::loss::{Curve, DrawSpec};
use crate::numeric::special::normal_exceeded;
use crate::numeric::to_digits;
use crate::refusal::Result;
use crate::work;

/// A Fibonacci number, at which steps of the golden ratio spread most evenly.
const DRAWS: usize = 377;
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
/// Far more than a draw's own uncertainty needs, and half as long as all of them.
const DIGITS: usize = 8;

/// What the losses say of all the families together.
pub struct Belief<'a> {
    sample: &'a Sample,
    /// From the lightest tail to the heaviest.
    candidates: Vec<Candidate>,
    weights: Vec<f64>,
}

impl<'a> Belief<'a> {
    pub fn of(families: impl Iterator<Item = Family>, sample: &'a Sample, budget: &Budget) -> Result<Self> {
        let (grouped, mut candidates) = (sample.grouped(), Vec::new());
        for family in families {
            candidates.extend(Posterior::new(family, &grouped).candidates(budget)?);
        }
        // In this order, evenly spaced draws are also evenly spread over the premiums of a high layer.
        let rarity = |curve: &Curve| curve.ln_survival(sample.threshold) - curve.ln_survival(sample.largest());
        candidates.sort_by_cached_key(|candidate| std::cmp::Reverse(rarity(&candidate.curve).abs().to_bits()));
        Ok(Self { sample, weights: weights(&candidates), candidates })
    }

    /// The family's posterior probability.
    pub fn weight_of(&self, family: Family) -> f64 {
        let own = self.candidates.iter().zip(&self.weights).filter(|(candidate, _)| candidate.family == family);
        own.fold(0.0, |sum, (_, weight)| sum + weight).min(1.0)
    }

    /// With the prior 1/mean, the mean count given the severity is a gamma variable around the observed rate.
    /// `counts` are those of the best fit, to which the draws' factors refer.
    pub fn draws(&self, counts: &Counts, budget: &Budget) -> Result<Vec<DrawSpec>> {
        let sample = self.sample;
        budget.spend(DRAWS as f64 * (work::FITTED_DRAW + work::FITTED_FLOOR * sample.years.len() as f64))?;
        let shape = sample.independent_losses() / counts.dispersion(sample);
        let (mut draws, mut passed) = (Vec::new(), 0.0);
        for (candidate, weight) in self.candidates.iter().zip(&self.weights) {
            passed += weight;
            while draws.len() < DRAWS && draws.len() as f64 + 0.5 < passed * DRAWS as f64 {
                let rate = sample.weight / sample.exposure_under(&candidate.curve);
                let rank =
                    (draws.len() as f64 * (DRAWS as f64 / GOLDEN_RATIO).round() + (DRAWS / 2) as f64) % DRAWS as f64;
                let factor = gamma_over_mean(shape, (rank + 0.5) / DRAWS as f64) * rate / counts.mean;
                let values: Vec<f64> = candidate.values.iter().map(|value| to_digits(*value, DIGITS)).collect();
                let severity = candidate.family.severity(&values, sample.threshold);
                draws.push(DrawSpec { factor: to_digits(factor.clamp(1e-30, 1e6), DIGITS), severity });
            }
        }
        Ok(draws)
    }
}

/// The value that a gamma variable of mean 1 exceeds with this probability.
fn gamma_over_mean(shape: f64, probability: f64) -> f64 {
    /// From here the cube of Wilson and Hilferty (1931) is good to four digits.
    const NEARLY_NORMAL: f64 = 100.0;
    if shape < NEARLY_NORMAL {
        return Curve::Gamma { shape, scale: 1.0 / shape }.exceeded(probability);
    }
    (1.0 - 1.0 / (9.0 * shape) + normal_exceeded(probability) / (3.0 * shape.sqrt())).powi(3)
}
