//! One family's posterior and evidence, by adaptive importance sampling at evenly spread points (Cappé and others 2008).

use super::family::Family;
use super::prior::{Frame, Prior, family_prior, shape_priors};
use super::sample::Sample;
use crate::budget::Budget;
use crate::loss::{Curve, LEAST_REACH};
use crate::refusal::Result;
use std::array::from_fn;

const SCOUTING_POINTS: usize = 96;
const MOST_ROUNDS: usize = 40;
/// A proposal serves once its points' weights are as even as this share of them would be.
const GOOD_EFFICIENCY: f64 = 0.45;
/// The points of the last round. A family with one parameter needs most, as they differ only along it.
const POINTS: [usize; 3] = [1500, 1000, 600];
/// The last proposal is wider than the posterior by this factor, so that its tails are well covered.
const WIDENING: f64 = 1.25;
/// The part of its variance that a proposal keeps for the next round, lest it shrink to one point.
const MEMORY: f64 = 0.05;
/// The scale of a logistic law whose standard deviation is 1, which is √3/π.
const LOGISTIC_SCALE: f64 = 0.551_328_895_421_792;
/// Multiples of the golden ratio and of √2, modulo 1, spread evenly and independently.
const STRIDES: [f64; 2] = [0.618_033_988_749_895, 0.414_213_562_373_095];

/// A level and up to two shapes.
type Coordinates = [f64; 3];

/// One set of a family's parameters.
pub struct Candidate {
    pub family: Family,
    pub values: Vec<f64>,
    pub curve: Curve,
    /// The weights of a family's candidates add up to its evidence times its prior probability.
    pub ln_weight: f64,
    at: Coordinates,
}

/// centre + root·z, for independent logistic z of variance 1.
struct Proposal {
    centre: Coordinates,
    /// The lower triangular root of the covariance.
    root: [Coordinates; 3],
}

pub struct Posterior<'a> {
    family: Family,
    sample: &'a Sample,
    frame: Frame,
    priors: &'static [Prior],
}

fn ln_logistic_density(z: f64) -> f64 {
    let distance = z.abs() / LOGISTIC_SCALE;
    -distance - 2.0 * (-distance).exp().ln_1p() - LOGISTIC_SCALE.ln()
}

/// The candidates' weights, adding up to 1.
pub fn weights(candidates: &[Candidate]) -> Vec<f64> {
    let top = candidates.iter().map(|candidate| candidate.ln_weight).fold(f64::NEG_INFINITY, f64::max);
    let weights: Vec<f64> = candidates.iter().map(|candidate| (candidate.ln_weight - top).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

impl<'a> Posterior<'a> {
    pub fn new(family: Family, sample: &'a Sample) -> Self {
        Self { family, sample, frame: Frame::of(sample), priors: shape_priors(family) }
    }

    /// There are none if no parameters within the family's ranges can give the losses.
    pub fn candidates(&self, budget: &Budget) -> Result<Vec<Candidate>> {
        let mut proposal = self.first_proposal();
        for _ in 0..MOST_ROUNDS {
            let candidates = self.weighed(&proposal, SCOUTING_POINTS, budget)?;
            if candidates.is_empty() {
                return Ok(candidates);
            }
            let weights = weights(&candidates);
            proposal = proposal.moved_to(&candidates, &weights, self.dimensions());
            let effective_points = 1.0 / weights.iter().map(|weight| weight * weight).sum::<f64>();
            if effective_points >= GOOD_EFFICIENCY * SCOUTING_POINTS as f64 {
                break;
            }
        }
        proposal.root.iter_mut().flatten().for_each(|entry| *entry *= WIDENING);
        self.weighed(&proposal, POINTS[self.priors.len()], budget)
    }

    fn dimensions(&self) -> usize {
        1 + self.priors.len()
    }

    /// The priors of the shapes, and a level near the observed one.
    fn first_proposal(&self) -> Proposal {
        let level =
            Prior { centre: self.frame.observed_level(), sd: 1.5 / self.sample.independent_losses().min(30.0).sqrt() };
        let mut proposal = Proposal { centre: [0.0; 3], root: [[0.0; 3]; 3] };
        for (i, prior) in [level].iter().chain(self.priors).enumerate() {
            (proposal.centre[i], proposal.root[i][i]) = (prior.centre, prior.sd);
        }
        proposal
    }

    /// Those of `count` points of the proposal that have any weight.
    fn weighed(&self, proposal: &Proposal, count: usize, budget: &Budget) -> Result<Vec<Candidate>> {
        budget.spend(count as f64 * self.family.candidate_work(self.sample))?;
        let candidate = |index: usize| {
            let place = index as f64 + 0.5;
            let uniforms = [place / count as f64, (place * STRIDES[0]).fract(), (place * STRIDES[1]).fract()];
            let z = uniforms.map(|u| LOGISTIC_SCALE * (u / (1.0 - u)).ln());
            let at: Coordinates =
                from_fn(|i| proposal.centre[i] + (0..=i).map(|j| proposal.root[i][j] * z[j]).sum::<f64>());
            let ln_proposal: f64 =
                (0..self.dimensions()).map(|i| ln_logistic_density(z[i]) - proposal.root[i][i].ln()).sum();
            let values = self.frame.parameters(self.family, at)?;
            let curve = self.family.curve(&values, self.sample.threshold);
            let ln_likelihood = self.sample.independence * self.sample.log_likelihood(&curve);
            let ln_weight = ln_likelihood + self.ln_prior(at) - ln_proposal - (count as f64).ln();
            let can_be_priced = curve.survival(self.sample.threshold) > 10.0 * LEAST_REACH;
            (ln_weight.is_finite() && can_be_priced).then_some(Candidate {
                family: self.family,
                values,
                curve,
                ln_weight,
                at,
            })
        };
        Ok((0..count).filter_map(candidate).collect())
    }

    fn ln_prior(&self, at: Coordinates) -> f64 {
        let of_shape =
            |(prior, shape): (&Prior, &f64)| ln_logistic_density((shape - prior.centre) / prior.sd) - prior.sd.ln();
        family_prior(self.family).ln() + self.priors.iter().zip(&at[1..]).map(of_shape).sum::<f64>()
    }
}

impl Proposal {
    /// To the candidates' mean. Their spread is taken about the old centre, so that a proposal that is still on its way
    /// grows in that direction (Hansen 2016).
    fn moved_to(&self, candidates: &[Candidate], weights: &[f64], dimensions: usize) -> Self {
        let mean = |of: &dyn Fn(Coordinates) -> f64| {
            candidates.iter().zip(weights).map(|(candidate, weight)| weight * of(candidate.at)).sum::<f64>()
        };
        let product =
            |root: &[Coordinates; 3], i: usize, j: usize| (0..3).map(|k| root[i][k] * root[j][k]).sum::<f64>();
        // Cholesky's method.
        let mut root = [[0.0; 3]; 3];
        for (i, j) in (0..dimensions).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let seen = mean(&|at| (at[i] - self.centre[i]) * (at[j] - self.centre[j]));
            let left = seen + MEMORY * product(&self.root, i, j) - product(&root, i, j);
            root[i][j] = if i == j { left.sqrt() } else { left / root[j][j] };
        }
        Self { centre: from_fn(|i| mean(&|at| at[i])), root }
    }
}
