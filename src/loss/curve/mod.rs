//! The continuous families of claim size.

mod excess;
mod mbbefd;
mod moments;
mod piecewise;

pub use excess::Excess;
pub use mbbefd::Mbbefd;
pub use piecewise::{PiecewisePareto, pareto_layer_moment};

use crate::numeric::roots;
use crate::numeric::special::{beta_survival, gamma_survival, ln_gamma, normal_exceeded, normal_survival};
use crate::work;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Curve {
    /// Also the Pareto, the Lomax and, with no shape, the exponential.
    GeneralizedPareto {
        threshold: f64,
        scale: f64,
        shape: f64,
    },
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    Burr {
        alpha: f64,
        gamma: f64,
        scale: f64,
    },
    Beta {
        a: f64,
        b: f64,
        ln_beta: f64,
        exposure: f64,
    },
    PiecewisePareto(Arc<PiecewisePareto>),
    /// It is always capped, at the sum insured.
    Mbbefd(Mbbefd),
    Excess(Arc<Excess>),
}

impl Curve {
    /// The smallest possible claim.
    pub fn start(&self) -> f64 {
        match self {
            Self::GeneralizedPareto { threshold, .. } => *threshold,
            Self::PiecewisePareto(curve) => curve.start(),
            Self::Excess(excess) => excess.of(excess.ground_up.start()),
            _ => 0.0,
        }
    }

    /// The largest possible claim.
    pub fn end(&self) -> f64 {
        match *self {
            Self::GeneralizedPareto { threshold, scale, shape } if shape < 0.0 => threshold - scale / shape,
            Self::Beta { exposure, .. } => exposure,
            Self::PiecewisePareto(ref curve) => curve.end(),
            Self::Excess(ref excess) => excess.of(excess.ground_up.end()),
            _ => f64::INFINITY,
        }
    }

    /// The claims between the start and the end at which the density jumps, in rising order.
    pub fn kinks(&self) -> Vec<f64> {
        match self {
            Self::PiecewisePareto(curve) => curve.kinks().to_vec(),
            Self::Excess(excess) => excess.ground_up.kinks().iter().map(|kink| excess.of(*kink)).collect(),
            _ => Vec::new(),
        }
    }

    /// The largest relative error of the survival function, which only a blend of events has.
    pub fn error(&self) -> f64 {
        if let Self::PiecewisePareto(curve) = self { curve.error() } else { 0.0 }
    }

    /// Whether the density falls to zero at the end.
    pub fn fades_smoothly(&self) -> bool {
        match *self {
            Self::GeneralizedPareto { shape, .. } => shape >= -0.5,
            Self::Beta { b, .. } => b >= 2.0,
            Self::PiecewisePareto(ref curve) => curve.end().is_infinite(),
            Self::Excess(ref excess) => excess.ground_up.fades_smoothly(),
            _ => true,
        }
    }

    /// Moments of this order and above are infinite.
    pub fn tail_index(&self) -> f64 {
        match *self {
            // Rounded, so that the reciprocal of a reciprocal falls on the right side of a whole order.
            Self::GeneralizedPareto { shape, .. } if shape > 0.0 => (1e12 / shape).round() / 1e12,
            Self::Burr { alpha, gamma, .. } => (1e12 * alpha * gamma).round() / 1e12,
            Self::PiecewisePareto(ref curve) => curve.tail_index(),
            Self::Excess(ref excess) => excess.ground_up.tail_index(),
            _ => f64::INFINITY,
        }
    }

    /// E exp(rX) is finite for r below this rate.
    pub fn decay_rate(&self) -> f64 {
        match *self {
            _ if self.end().is_finite() => f64::INFINITY,
            Self::GeneralizedPareto { scale, shape: 0.0, .. }
            | Self::Gamma { scale, .. }
            | Self::Weibull { shape: 1.0, scale } => 1.0 / scale,
            Self::Weibull { shape, .. } if shape > 1.0 => f64::INFINITY,
            Self::Excess(ref excess) => excess.ground_up.decay_rate() / excess.share,
            _ => 0.0,
        }
    }

    /// The work of one evaluation.
    pub fn cost(&self) -> f64 {
        match *self {
            Self::GeneralizedPareto { .. } | Self::Lognormal { .. } => 80.0,
            Self::Gamma { shape, .. } => 300.0 + 20.0 * shape.sqrt(),
            Self::Weibull { .. } | Self::Burr { .. } => 400.0,
            Self::Beta { a, b, .. } => 150.0 + 10.0 * a.min(b).sqrt(),
            Self::PiecewisePareto(_) | Self::Mbbefd(_) => 150.0,
            Self::Excess(ref excess) => 2.0 * excess.ground_up.cost(),
        }
    }

    /// The work of one quantile.
    pub fn quantile_cost(&self) -> f64 {
        match self {
            Self::Gamma { .. } | Self::Beta { .. } => work::EVALUATIONS_IN_QUANTILE * self.cost(),
            Self::Excess(excess) => excess.ground_up.quantile_cost(),
            _ => work::QUANTILE,
        }
    }

    /// P(X > x).
    pub fn survival(&self, x: f64) -> f64 {
        match *self {
            _ if x <= self.start() => 1.0,
            _ if x >= self.end() => 0.0,
            Self::Lognormal { mu, sigma } => normal_survival((x.ln() - mu) / sigma),
            Self::Gamma { shape, scale } => gamma_survival(shape, x / scale),
            Self::Beta { a, b, ln_beta, exposure } => {
                beta_survival(a, b, ln_beta, x / exposure, (exposure - x) / exposure).0
            }
            Self::Mbbefd(curve) => curve.survival(x),
            Self::GeneralizedPareto { .. }
            | Self::Weibull { .. }
            | Self::Burr { .. }
            | Self::PiecewisePareto(_)
            | Self::Excess(_) => self.ln_survival(x).exp(),
        }
    }

    /// ln P(X > x), which for a light tail goes on where the probability has underflowed.
    pub fn ln_survival(&self, x: f64) -> f64 {
        match *self {
            _ if x <= self.start() => 0.0,
            _ if x >= self.end() => f64::NEG_INFINITY,
            Self::GeneralizedPareto { threshold, scale, shape: 0.0 } => (threshold - x) / scale,
            Self::GeneralizedPareto { threshold, scale, shape } => -(shape * (x - threshold) / scale).ln_1p() / shape,
            Self::Weibull { shape, scale } => -(x / scale).powf(shape),
            Self::Burr { alpha, gamma, scale } => {
                let ln_odds = gamma * (x / scale).ln();
                -alpha * if ln_odds > 40.0 { ln_odds } else { ln_odds.exp().ln_1p() }
            }
            Self::Gamma { shape, scale }
                if x / scale > 600.0 + shape + 36.0 * shape.sqrt() || self.survival(x) < 1e-290 =>
            {
                // The first terms of Legendre's continued fraction.
                let z = x / scale;
                shape * z.ln() - z - ln_gamma(shape) - (z + 1.0 - shape + (shape - 1.0) / (z + 3.0 - shape)).ln()
            }
            Self::PiecewisePareto(ref curve) => curve.ln_survival(x),
            Self::Excess(ref excess) => excess.ln_survival(x),
            Self::Lognormal { .. } | Self::Gamma { .. } | Self::Beta { .. } | Self::Mbbefd(_) => self.survival(x).ln(),
        }
    }

    /// The x with P(X > x) = `probability`.
    pub fn exceeded(&self, probability: f64) -> f64 {
        let depth = -probability.ln();
        match *self {
            _ if probability >= 1.0 => self.start(),
            Self::GeneralizedPareto { threshold, scale, shape: 0.0 } => threshold + scale * depth,
            Self::GeneralizedPareto { threshold, scale, shape } => threshold + scale * (shape * depth).exp_m1() / shape,
            Self::Lognormal { mu, sigma } => (mu + sigma * normal_exceeded(probability)).exp(),
            Self::Weibull { shape, scale } => scale * depth.powf(1.0 / shape),
            Self::Burr { alpha, gamma, scale } => scale * (depth / alpha).exp_m1().powf(1.0 / gamma),
            Self::Gamma { shape, scale } => self.search(depth, shape * scale),
            Self::Beta { a, b, exposure, .. } => self.search(depth, exposure * a / (a + b)),
            Self::PiecewisePareto(ref curve) => curve.exceeded(depth),
            Self::Mbbefd(curve) => curve.exceeded(probability),
            Self::Excess(ref excess) => excess.exceeded(probability),
        }
    }

    /// A claim that is large for this curve, by which curves can be ranked.
    pub fn large_claim(&self) -> f64 {
        match *self {
            Self::Beta { a, b, exposure, .. } => exposure * (a + (a * b / (a + b + 1.0)).sqrt()) / (a + b),
            Self::Gamma { shape, scale } => scale * (shape + 3.0 * shape.sqrt() + 3.0),
            _ => self.exceeded(1e-3),
        }
    }

    fn search(&self, depth: f64, mean: f64) -> f64 {
        // On logarithmic scales both tails are nearly straight, so few steps are needed.
        let miss = |ln_x: f64| (-self.ln_survival(mean * ln_x.exp()) / depth).ln().clamp(-800.0, 800.0);
        let direction = if miss(0.0) < 0.0 { 1.0 } else { -1.0 };
        let found = roots::first_above(|step| direction * miss(direction * step), 0.0, 0.5);
        found.map_or(0.0, |step| mean * (direction * step).exp())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, quadrature::integrate};

    fn curves() -> Vec<Curve> {
        let insured = |curve| Curve::Excess(Excess::new(curve, 30.0, 0.0, 0.4).into());
        let piecewise = PiecewisePareto::new(&[60.0, 80.0, 100.0, 250.0], &[2.0, 0.0, 1.0, 20.0], f64::INFINITY);
        vec![
            Curve::GeneralizedPareto { threshold: 80.0, scale: 30.0, shape: 0.2 },
            Curve::GeneralizedPareto { threshold: 0.0, scale: 90.0, shape: -0.2 },
            Curve::GeneralizedPareto { threshold: 0.0, scale: 90.0, shape: 0.0 },
            Curve::GeneralizedPareto { threshold: 20.0, scale: 20.0, shape: 1.0 },
            Curve::GeneralizedPareto { threshold: 20.0, scale: 40.0, shape: 2.0 },
            Curve::Lognormal { mu: 4.0, sigma: 1.2 },
            Curve::Gamma { shape: 0.3, scale: 300.0 },
            Curve::Weibull { shape: 0.6, scale: 100.0 },
            Curve::Burr { alpha: 2.5, gamma: 1.5, scale: 160.0 },
            Curve::Beta { a: 2.0, b: 3.0, ln_beta: -2.484_906_649_788, exposure: 400.0 },
            Curve::PiecewisePareto(piecewise.into()),
            Curve::Mbbefd(Mbbefd::new(1.0, 30.0, 400.0)),
            Curve::Mbbefd(Mbbefd::new(0.1, 10.0, 400.0)),
            Curve::Mbbefd(Mbbefd::new(1e-20, 3.0, 320.0)),
            insured(Curve::Lognormal { mu: 4.0, sigma: 1.2 }),
            insured(Curve::Mbbefd(Mbbefd::new(0.25, 1000.0, 900.0))),
        ]
    }

    /// The independent method is quadrature of the survival function.
    #[test]
    fn partial_moments_agree_with_quadrature() {
        for (curve, k) in curves().iter().flat_map(|curve| (1..=3).map(move |k| (curve, k))) {
            let integrand = |x: f64| k as f64 * (x - 10.0).powi(k as i32 - 1) * curve.survival(x);
            let want = integrate(integrand, &[50.0, 60.0, 80.0, 100.0, 250.0, 300.0], 1e-13).value;
            assert_close(curve.band_moment(k, 10.0, 50.0, 300.0), want, 1e-9);
        }
    }

    #[test]
    fn quantiles_invert_the_survival_function() {
        for (curve, probability) in curves().iter().flat_map(|curve| [0.999, 0.4, 1e-9].map(|p| (curve, p))) {
            assert_close(curve.survival(curve.exceeded(probability)), probability, 1e-9);
        }
    }

    /// ∫ x⁻² over a band is 1/low − 1/high.
    #[test]
    fn a_narrow_remote_band_keeps_its_digits() {
        let pareto = Curve::GeneralizedPareto { threshold: 1.0, scale: 0.5, shape: 0.5 };
        assert_close(pareto.band_moment(1, 1e12, 1e12, 1e12 + 1.0), 1e-24, 1e-10);
    }
}
