//! The families that can be fitted, and the maximum of each one's truncated likelihood.
//!
//! Where one parameter has a closed form given the others, only the others are searched. Searches maximise the mean log
//! likelihood less whatever is constant in it.

use super::sample::{Sample, ln_1p_exp};
use super::search::{best_in_plane, best_on_line};
use crate::loss::{Curve, SeveritySpec};
use crate::numeric::special::ln_gamma;
use crate::work;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// `pareto` and `generalized_pareto` start at the threshold. The others start at 0, and are truncated at the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Pareto,
    GeneralizedPareto,
    Lomax,
    Lognormal,
    Gamma,
    Weibull,
    Exponential,
    Burr,
}

/// A parameter, within what a request may state.
pub struct Range {
    pub name: &'static str,
    least: f64,
    most: f64,
}

const fn range(name: &'static str, least: f64, most: f64) -> Range {
    Range { name, least, most }
}

const SCALE: Range = range("scale", 1e-60, 1e30);
const MEAN: Range = range("mean", SCALE.least, SCALE.most);
const ALPHA: Range = range("alpha", 0.05, 1e6);
/// Below −1 the likelihood has no maximum.
const TAIL_SHAPE: Range = range("shape", -0.999, 20.0);
const MU: Range = range("mu", -69.0, 69.0);
const SIGMA: Range = range("sigma", 1e-4, 10.0);
const GAMMA_SHAPE: Range = range("shape", 1e-3, 1e5);
const WEIBULL_SHAPE: Range = range("shape", 0.05, 1000.0);
const BURR_ALPHA: Range = range("alpha", 0.01, 1e4);
const BURR_GAMMA: Range = range("gamma", 0.05, 100.0);

/// A scale is sought this far beyond the losses, in logarithms. Further out it no longer changes the curve.
const REACH: f64 = 16.0;

impl Range {
    pub fn is_positive(&self) -> bool {
        self.least > 0.0
    }

    fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.least, self.most)
    }

    fn logarithms(&self) -> (f64, f64) {
        (self.least.ln(), self.most.ln())
    }

    fn surrounds(&self, value: f64) -> bool {
        value > self.least + 1e-3 * self.least.abs() && value < self.most * (1.0 - 1e-3)
    }
}

impl Family {
    pub const ALL: [Self; 8] = [
        Self::Pareto,
        Self::GeneralizedPareto,
        Self::Lomax,
        Self::Lognormal,
        Self::Gamma,
        Self::Weibull,
        Self::Exponential,
        Self::Burr,
    ];

    pub fn name(self) -> &'static str {
        ["pareto", "generalized_pareto", "lomax", "lognormal", "gamma", "weibull", "exponential", "burr"][self as usize]
    }

    pub fn ranges(self) -> &'static [Range] {
        match self {
            Self::Pareto => &[ALPHA],
            Self::GeneralizedPareto => &[SCALE, TAIL_SHAPE],
            Self::Lomax => &[SCALE, ALPHA],
            Self::Lognormal => &[MU, SIGMA],
            Self::Gamma => &[GAMMA_SHAPE, SCALE],
            Self::Weibull => &[WEIBULL_SHAPE, SCALE],
            Self::Exponential => &[MEAN],
            Self::Burr => &[BURR_ALPHA, BURR_GAMMA, SCALE],
        }
    }

    /// The work of finding the best fit.
    pub fn work(self, sample: &Sample) -> f64 {
        let (fixed, each) = match self {
            Self::Pareto | Self::Exponential => (0.0, 300.0),
            Self::Lognormal | Self::Gamma => (2e6, 600.0),
            Self::GeneralizedPareto | Self::Lomax | Self::Weibull => (0.0, 2500.0),
            Self::Burr => (0.0, 15_000.0),
        };
        fixed * sample.floors.len() as f64 + each * sample.points.len() as f64
    }

    /// The work of weighing one set of parameters.
    pub fn candidate_work(self, sample: &Sample) -> f64 {
        let evaluations = if matches!(self, Self::Lognormal | Self::Gamma) { 20 } else { 4 } + sample.floors.len();
        work::FITTED_FLOOR * evaluations as f64 + work::FITTED_LOSS * sample.points.len() as f64
    }

    /// Whether a request may state these parameters.
    pub fn admits(self, values: &[f64]) -> bool {
        self.ranges().iter().zip(values).all(|(range, value)| (range.least..=range.most).contains(value))
    }

    /// Whether the usual theory of maximum likelihood holds. For a tail's shape it does above −½.
    pub fn is_regular(self, values: &[f64]) -> bool {
        let is_inside = self.ranges().iter().zip(values).all(|(range, value)| range.surrounds(*value));
        is_inside && (self != Self::GeneralizedPareto || values[1] > -0.5)
    }

    /// `values` follow [`Self::ranges`].
    pub fn severity(self, values: &[f64], threshold: f64) -> SeveritySpec {
        let ([a, b, c], cap) = ([0, 1, 2].map(|i| values.get(i).copied().unwrap_or_default()), None);
        match self {
            Self::Pareto => SeveritySpec::Pareto { threshold, alpha: a, cap },
            Self::GeneralizedPareto => SeveritySpec::GeneralizedPareto { threshold, scale: a, shape: b, cap },
            Self::Lomax => SeveritySpec::Lomax { scale: a, alpha: b, cap },
            Self::Lognormal => SeveritySpec::Lognormal { mu: Some(a), sigma: Some(b), mean: None, cv: None, cap },
            Self::Gamma => SeveritySpec::Gamma { shape: a, scale: b, cap },
            Self::Weibull => SeveritySpec::Weibull { shape: a, scale: b, cap },
            Self::Exponential => SeveritySpec::Exponential { mean: a, cap },
            Self::Burr => SeveritySpec::Burr { alpha: a, gamma: b, scale: c, cap },
        }
    }

    pub fn curve(self, values: &[f64], threshold: f64) -> Curve {
        let resolved = self.severity(values, threshold).resolve().ok();
        let undefined = Curve::Lognormal { mu: f64::NAN, sigma: f64::NAN };
        resolved.and_then(|severity| Some(severity.curves.first()?.curve.clone())).unwrap_or(undefined)
    }

    pub fn estimate(self, sample: &Sample) -> Result<Vec<f64>, String> {
        let threshold = sample.threshold;
        let values = match self {
            Self::Pareto if threshold == 0.0 => return Err("A `pareto` needs a `threshold` above 0.".into()),
            Self::Pareto => vec![1.0 / sample.mean(|point| (point.amount / point.floor).ln())],
            Self::Exponential => vec![sample.mean(|point| point.amount - point.floor)],
            Self::GeneralizedPareto => generalized_pareto(sample),
            Self::Lomax => lomax(sample),
            Self::Lognormal => lognormal(sample),
            Self::Gamma => gamma(sample),
            Self::Weibull => weibull(sample),
            Self::Burr => burr(sample),
        };
        Ok(self.ranges().iter().zip(values).map(|(range, value)| range.clamp(value)).collect())
    }
}

/// Given θ = shape/scale, the shape is the mean of ln(1 + θy) over the excesses y, less the same at their floors.
fn generalized_pareto(sample: &Sample) -> Vec<f64> {
    let (threshold, widest) = (sample.threshold, sample.largest() - sample.threshold);
    let profile = |stretch: f64| {
        let theta = if stretch == 0.0 { 1e-12 } else { stretch.exp_m1() } / widest;
        let mean = sample.mean(|point| (theta * (point.amount - threshold)).ln_1p());
        let beyond = mean - sample.mean_at_floors(|floor| (theta * (floor - threshold)).ln_1p());
        let shape = TAIL_SHAPE.clamp(beyond);
        (-(shape / theta).ln() - mean - beyond / shape, vec![shape / theta, shape])
    };
    let furthest = (widest / (sample.quantile(0.25) - threshold)).ln() + 8.0;
    best_on_line((-REACH, furthest), profile)
}

fn ln_scales(sample: &Sample) -> (f64, f64) {
    let (least, most) = SCALE.logarithms();
    ((sample.smallest().ln() - REACH).clamp(least, most), (sample.largest().ln() + REACH).clamp(least, most))
}

fn lomax(sample: &Sample) -> Vec<f64> {
    best_on_line(ln_scales(sample), |ln_scale| {
        let scale = ln_scale.exp();
        let mean = sample.mean(|point| ((point.amount - point.floor) / (scale + point.floor)).ln_1p());
        let alpha = ALPHA.clamp(1.0 / mean);
        (sample.mean_at_floors(|floor| (alpha / (scale + floor)).ln()) - (alpha + 1.0) * mean, vec![scale, alpha])
    })
}

/// The first two moments of the logarithms say all.
fn lognormal(sample: &Sample) -> Vec<f64> {
    let mean = sample.mean(|point| point.ln_amount);
    let variance = sample.mean(|point| (point.ln_amount - mean).powi(2));
    let highest_floor = sample.floors.last().map_or(0.0, |floor| floor.amount);
    let profile = |ln_sigma: f64| {
        let sigma = ln_sigma.exp();
        // Truncation only raises the mean, and 37 deviations down the chance of the threshold underflows.
        let lowest = MU.clamp((highest_floor.ln() - 37.0 * sigma).min(mean - sigma));
        let mus = (if highest_floor > 0.0 { lowest } else { MU.clamp(mean) }, MU.clamp(mean));
        let best = best_on_line(mus, |mu| {
            let reached = sample.mean_at_floors(|floor| Curve::Lognormal { mu, sigma }.ln_survival(floor));
            let height = -ln_sigma - (variance + (mean - mu).powi(2)) / (2.0 * sigma * sigma) - reached;
            (height, (height, mu))
        });
        (best.0, vec![best.1, sigma])
    };
    best_on_line(SIGMA.logarithms(), profile)
}

/// The means of the losses and of their logarithms say all.
fn gamma(sample: &Sample) -> Vec<f64> {
    let (mean, excess) = (sample.mean(|point| point.amount), sample.mean(|point| point.amount - point.floor));
    let ln_ratio = sample.mean(|point| (point.amount / mean).ln());
    best_on_line(GAMMA_SHAPE.logarithms(), |ln_shape| {
        let shape = ln_shape.exp();
        // The fitted mean equals the observed one, which places the scale between these.
        let scales = ((excess / shape.max(1.0)).ln() - 1.0, (mean / shape).ln() + 1.0);
        let best = best_on_line(scales, |ln_scale| {
            let scale = ln_scale.exp();
            let reached = sample.mean_at_floors(|floor| Curve::Gamma { shape, scale }.ln_survival(floor));
            let height = shape * (ln_ratio + (mean / scale).ln()) - mean / scale - ln_gamma(shape) - reached;
            (height, (height, scale))
        });
        (best.0, vec![shape, best.1])
    })
}

/// Given the shape k, scaleᵏ is the mean of xᵏ − floorᵏ. Amounts are relative to the largest, lest they overflow.
fn weibull(sample: &Sample) -> Vec<f64> {
    let (top, (least, most)) = (sample.largest().ln(), SCALE.logarithms());
    let mean_ln = sample.mean(|point| point.ln_amount - top);
    best_on_line(WEIBULL_SHAPE.logarithms(), |ln_shape| {
        let shape = ln_shape.exp();
        let power = sample.mean(|point| (shape * (point.ln_amount - top)).exp())
            - sample.mean_at_floors(|floor| (shape * (floor.ln() - top)).exp());
        let ln_scale = (power.ln() / shape).clamp(least - top, most - top);
        let height = ln_shape + shape * (mean_ln - ln_scale) - power * (-shape * ln_scale).exp();
        (height, vec![shape, (top + ln_scale).exp()])
    })
}

/// Given the other two, 1/alpha is the mean of ln(1 + (x/scale)^gamma) less the same at the floors.
fn burr(sample: &Sample) -> Vec<f64> {
    let mean_ln = sample.mean(|point| point.ln_amount);
    let spread = sample.mean(|point| (point.ln_amount - mean_ln).powi(2)).sqrt();
    let profile = |[ln_gamma, ln_scale]: [f64; 2]| {
        let gamma = ln_gamma.exp();
        let mean = sample.mean(|point| ln_1p_exp(gamma * (point.ln_amount - ln_scale)));
        let beyond = mean - sample.mean_at_floors(|floor| ln_1p_exp(gamma * (floor.ln() - ln_scale)));
        let alpha = BURR_ALPHA.clamp(1.0 / beyond);
        let height = alpha.ln() + ln_gamma + gamma * (mean_ln - ln_scale) - mean - alpha * beyond;
        (height, vec![alpha, gamma, ln_scale.exp()])
    };
    // A log-logistic has gamma·spread = π/√3. One start lies among the losses, and one among the smallest of them.
    let steepness = (1.8 / spread).ln();
    let starts = [[steepness, mean_ln], [steepness + 1.5, sample.quantile(0.05).ln()]];
    best_in_plane([BURR_GAMMA.logarithms(), ln_scales(sample)], &starts, [0.5, spread], profile)
}
