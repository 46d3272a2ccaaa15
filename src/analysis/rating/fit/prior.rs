//! Each family in the coordinates on which its prior is stated: first a level, then its shapes.
//!
//! The level fixes the median of the losses. It has the same flat prior in every family, so the families' evidence can be
//! compared although that prior is improper (Berger, Pericchi and Varshavsky 1998). For a Pareto it is the usual 1/alpha.

use super::family::Family;
use super::sample::{Sample, ln_1p_exp};
use crate::loss::Curve;
use crate::numeric::roots;
use std::f64::consts::LN_2;

/// A logistic law. Its tails are heavy enough to give way to many losses.
#[derive(Clone, Copy)]
pub struct Prior {
    pub centre: f64,
    pub sd: f64,
}

/// Large losses mostly have a generalised Pareto's shape between 0 and 1, which is an alpha from 1 up.
const TAIL_SHAPE: Prior = Prior { centre: 0.45, sd: 0.35 };
/// Of the logarithm of a scale over the losses' median.
const LN_SCALE: Prior = Prior { centre: 0.0, sd: 1.5 };
const LN_SIGMA: Prior = Prior { centre: 0.1, sd: 0.6 };
const LN_GAMMA_SHAPE: Prior = Prior { centre: 0.0, sd: 1.5 };
const LN_WEIBULL_SHAPE: Prior = Prior { centre: -0.5, sd: 0.8 };
const LN_BURR_GAMMA: Prior = Prior { centre: 0.4, sd: 0.7 };

/// The probability of a family before the losses are seen. Large losses are seldom light-tailed, but thirty from a heavy
/// tail often look so. With equal chances a light tail then takes most of the weight, and the range misses from below.
pub fn family_prior(family: Family) -> f64 {
    match family {
        Family::Pareto => 0.4,
        Family::GeneralizedPareto | Family::Lognormal => 0.18,
        Family::Lomax | Family::Burr => 0.1,
        Family::Weibull => 0.02,
        Family::Gamma | Family::Exponential => 0.01,
    }
}

pub fn shape_priors(family: Family) -> &'static [Prior] {
    match family {
        Family::Pareto | Family::Exponential => &[],
        Family::GeneralizedPareto => &[TAIL_SHAPE],
        Family::Lomax => &[LN_SCALE],
        Family::Lognormal => &[LN_SIGMA],
        Family::Gamma => &[LN_GAMMA_SHAPE],
        Family::Weibull => &[LN_WEIBULL_SHAPE],
        Family::Burr => &[LN_BURR_GAMMA, LN_SCALE],
    }
}

/// What ties the coordinates to the losses' own size.
#[derive(Clone, Copy)]
pub struct Frame {
    threshold: f64,
    /// The level is about the losses above this, the lowest amount from which any year's are known.
    floor: f64,
    observed_median: f64,
}

impl Frame {
    pub fn of(sample: &Sample) -> Self {
        Self { threshold: sample.threshold, floor: sample.floors[0].amount, observed_median: sample.quantile(0.5) }
    }

    /// ln ln(median/floor), or with no floor ln median.
    pub fn observed_level(self) -> f64 {
        let median = self.observed_median;
        if self.floor > 0.0 { ((median - self.floor) / self.floor).ln_1p().ln() } else { median.ln() }
    }

    /// The parameters at which half the losses above the floor exceed the level's median.
    pub fn parameters(self, family: Family, [level, shape, second_shape]: [f64; 3]) -> Option<Vec<f64>> {
        let floor = self.floor;
        let excess = if floor > 0.0 { floor * level.exp().exp_m1() } else { level.exp() };
        let (median, positive_shape) = (floor + excess, shape.exp());
        let values = match family {
            Family::Pareto => vec![LN_2 / level.exp()],
            Family::Exponential => vec![excess / LN_2],
            Family::GeneralizedPareto => {
                let scale_at_floor = excess * shape / (shape * LN_2).exp_m1();
                vec![scale_at_floor - shape * (floor - self.threshold), shape]
            }
            Family::Lomax => {
                let scale = self.observed_median * positive_shape;
                vec![scale, LN_2 / (excess / (scale + floor)).ln_1p()]
            }
            Family::Weibull => {
                let unreached = 1.0 - (floor / median).powf(positive_shape);
                vec![positive_shape, median * (unreached / LN_2).powf(1.0 / positive_shape)]
            }
            Family::Burr => {
                let scale = self.observed_median * second_shape.exp();
                let hazard = |amount: f64| ln_1p_exp(positive_shape * (amount / scale).ln());
                vec![LN_2 / (hazard(median) - hazard(floor)), positive_shape, scale]
            }
            Family::Lognormal => {
                let sigma = positive_shape;
                vec![self.ln_scale(median, median.ln(), sigma, |mu| Curve::Lognormal { mu, sigma })?, sigma]
            }
            Family::Gamma => {
                let shape = positive_shape;
                // Without truncation, the median of a gamma of scale 1 is above this.
                let ln_least_median = if shape > 1.0 { (shape - 1.0 / 3.0).ln() } else { -LN_2 / shape - 1.0 };
                let curve = |ln_scale: f64| Curve::Gamma { shape, scale: ln_scale.exp() };
                vec![shape, self.ln_scale(median, median.ln() - ln_least_median, 1.0, curve)?.exp()]
            }
        };
        family.admits(&values).then_some(values)
    }

    /// The logarithm of the scale that gives this median. Truncation only raises a median, so the search goes down from
    /// a `highest` at which the whole curve's is no lower.
    fn ln_scale(self, median: f64, highest: f64, step: f64, curve: impl Fn(f64) -> Curve) -> Option<f64> {
        const MOST_DOUBLINGS: i32 = 10;
        const TOLERANCE: f64 = 1e-9;
        let miss = |fall: f64| {
            let curve = curve(highest - fall);
            ((curve.ln_survival(self.floor) - curve.ln_survival(median)) / LN_2).ln().max(-50.0)
        };
        let mut last = (0.0, miss(0.0));
        if last.1 >= 0.0 {
            return Some(highest);
        }
        for fall in (0..MOST_DOUBLINGS).map(|doublings| step * 2f64.powi(doublings)) {
            let next = (fall, miss(fall));
            if next.1 >= 0.0 {
                return next.1.is_finite().then(|| highest - roots::between(miss, last, next, TOLERANCE));
            }
            last = next;
        }
        None
    }
}
