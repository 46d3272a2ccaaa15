//! The continuous families of claim size. Partial moments are those of Klugman, Panjer and Willmot (2012), appendix A.

use crate::numeric::quadrature::{integrate, integrate_outwards};
use crate::numeric::roots;
use crate::numeric::special::{beta_survival, gamma_survival, ln_beta, ln_gamma, normal_exceeded, normal_survival};

/// A difference that is smaller than this share of its terms has lost too many digits, and is integrated instead.
const CANCELLATION: f64 = 1e-5;
const BINOMIALS: [[f64; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 2.0, 1.0, 0.0], [1.0, 3.0, 3.0, 1.0]];

#[derive(Clone, Copy, Debug)]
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
}

/// A sum, with the size of its terms, which tells how many digits it has kept.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    value: f64,
    size: f64,
}

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self { value: self.value + term, size: self.size + term.abs() }
    }

    fn less(self, other: Self) -> Option<f64> {
        let difference = self.value - other.value;
        (difference.is_finite() && difference >= CANCELLATION * self.size).then_some(difference)
    }
}

impl Curve {
    /// The smallest possible claim.
    pub fn start(&self) -> f64 {
        if let Self::GeneralizedPareto { threshold, .. } = *self { threshold } else { 0.0 }
    }

    /// The largest possible claim.
    pub fn end(&self) -> f64 {
        match *self {
            Self::GeneralizedPareto { threshold, scale, shape } if shape < 0.0 => threshold - scale / shape,
            Self::Beta { exposure, .. } => exposure,
            _ => f64::INFINITY,
        }
    }

    /// Whether the density falls to zero at the end.
    pub fn fades_smoothly(&self) -> bool {
        match *self {
            Self::GeneralizedPareto { shape, .. } => shape >= -0.5,
            Self::Beta { b, .. } => b >= 2.0,
            _ => true,
        }
    }

    /// Moments of this order and above are infinite.
    pub fn tail_index(&self) -> f64 {
        match *self {
            // Rounded, so that the reciprocal of a reciprocal falls on the right side of a whole order.
            Self::GeneralizedPareto { shape, .. } if shape > 0.0 => (1e12 / shape).round() / 1e12,
            Self::Burr { alpha, gamma, .. } => (1e12 * alpha * gamma).round() / 1e12,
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
            Self::GeneralizedPareto { .. } | Self::Weibull { .. } | Self::Burr { .. } => self.ln_survival(x).exp(),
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
            Self::Lognormal { .. } | Self::Gamma { .. } | Self::Beta { .. } => self.survival(x).ln(),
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

    /// E[Xᵏ; X > x], for a family that has no simpler form of its excess moments.
    fn upper_moment(&self, k: usize, x: f64) -> f64 {
        let order = k as f64;
        match *self {
            _ if k == 0 => self.survival(x),
            _ if order >= self.tail_index() => f64::INFINITY,
            Self::GeneralizedPareto { .. } => f64::NAN,
            Self::Lognormal { mu, sigma } => {
                let spread = order * sigma;
                (order * mu + spread * spread / 2.0).exp() * normal_survival((x.ln() - mu) / sigma - spread)
            }
            Self::Gamma { shape, scale } => {
                (0..k).map(|i| (shape + i as f64) * scale).product::<f64>() * gamma_survival(shape + order, x / scale)
            }
            Self::Weibull { shape, scale } => {
                let raised = 1.0 + order / shape;
                scale.powi(k as i32) * ln_gamma(raised).exp() * gamma_survival(raised, (x / scale).powf(shape))
            }
            Self::Burr { alpha, gamma, scale } => {
                let (a, b, odds) = (1.0 + order / gamma, alpha - order / gamma, (x / scale).powf(gamma));
                let ln_beta = ln_beta(a, b);
                let share = beta_survival(a, b, ln_beta, 1.0 / (1.0 + 1.0 / odds), 1.0 / (1.0 + odds)).0;
                scale.powi(k as i32) * alpha * ln_beta.exp() * share
            }
            Self::Beta { a, b, ln_beta, exposure } => {
                let (mut share, mut kernel) = beta_survival(a, b, ln_beta, x / exposure, (exposure - x) / exposure);
                (0..k).map(|i| a + i as f64).fold(1.0, |moment, a| {
                    (share, kernel) = (share + kernel / a, kernel * x / exposure * (a + b) / a);
                    moment * exposure * a / (a + b)
                }) * share
            }
        }
    }

    /// E (X − x)₊ᵏ, for x at or above the start.
    fn excess_moment(&self, k: usize, x: f64) -> Sum {
        let none = Sum::default();
        match *self {
            _ if x >= self.end() => none,
            _ if k as f64 >= self.tail_index() => none.plus(f64::INFINITY),
            Self::GeneralizedPareto { threshold, scale, shape } => {
                let scale = scale + shape * (x - threshold);
                none.plus((1..=k).fold(self.survival(x), |moment, i| moment * scale / (1.0 / i as f64 - shape)))
            }
            Self::Beta { a, b, ln_beta, exposure } if k == 1 => {
                let (share, kernel) = beta_survival(a, b, ln_beta, x / exposure, (exposure - x) / exposure);
                none.plus(exposure * (a * share + kernel) / (a + b)).plus(-x * share)
            }
            _ => (0..=k)
                .fold(none, |sum, i| sum.plus(BINOMIALS[k][i] * (-x).powi((k - i) as i32) * self.upper_moment(i, x))),
        }
    }

    /// A function of x whose fall between two points is the integral of the survival function.
    /// It is taken from the survival side, so that a remote layer keeps its digits.
    pub fn potential(&self, x: f64) -> Sum {
        let above = x.max(self.start());
        let potential = match *self {
            Self::GeneralizedPareto { threshold, scale, shape } if shape >= 1.0 => {
                let growth = (shape * (above - threshold) / scale).ln_1p();
                let power = 1.0 - 1.0 / shape;
                Sum::default()
                    .plus(-scale / shape * if power == 0.0 { growth } else { (power * growth).exp_m1() / power })
            }
            // These two are the excess moment too, without the work that its general form repeats.
            Self::GeneralizedPareto { threshold, scale, shape } if shape > 0.0 => {
                let growth = shape * (above - threshold) / scale;
                Sum::default().plus(scale / (1.0 - shape) * ((1.0 - 1.0 / shape) * growth.ln_1p()).exp())
            }
            Self::Lognormal { mu, sigma } if above.is_finite() => {
                let (z, mean) = ((above.ln() - mu) / sigma, (mu + sigma * sigma / 2.0).exp());
                Sum::default().plus(-above * normal_survival(z)).plus(mean * normal_survival(z - sigma))
            }
            _ => self.excess_moment(1, above),
        };
        potential.plus(above - x)
    }

    /// The mean of the survival function between two points, each given with its [`Self::potential`].
    pub fn mean_survival(&self, (low, at_low): (f64, Sum), (high, at_high): (f64, Sum)) -> f64 {
        if high <= self.start() || high <= low {
            return self.survival(low);
        }
        let integral = at_low.less(at_high).unwrap_or_else(|| {
            let (first, last) = (self.survival(low), self.survival(high));
            if low > self.start() && first - last < 1e-3 * first {
                return (high - low) * (first + 4.0 * self.survival((low + high) / 2.0) + last) / 6.0;
            }
            self.integrate(|_, ln_survival| ln_survival.exp(), low, high)
        });
        integral / (high - low)
    }

    /// ∫ k·(x − origin)ᵏ⁻¹·P(X > x) dx from `low` to `high`, for k up to 3.
    pub fn band_moment(&self, k: usize, origin: f64, low: f64, high: f64) -> f64 {
        let power = |x: f64, k: usize| (x - origin).powi(k as i32);
        let from = self.start().clamp(low, high);
        let certain = power(from, k) - power(low, k);
        let beyond = |x: f64| {
            (1..=k).filter(|_| x < self.end()).fold(Sum::default(), |sum, i| {
                let (factor, moment) = (BINOMIALS[k][i] * power(x, k - i), self.excess_moment(i, x));
                Sum { value: sum.value + factor * moment.value, size: sum.size + factor * moment.size }
            })
        };
        if from == high {
            certain
        } else if high == f64::INFINITY && k as f64 >= self.tail_index() {
            high
        } else if k == 1 && high.is_finite() {
            (high - low) * self.mean_survival((low, self.potential(low)), (high, self.potential(high)))
        } else {
            let numeric =
                || self.integrate(|x, ln_survival| k as f64 * power(x, k - 1) * ln_survival.exp(), from, high);
            certain + beyond(from).less(beyond(high)).unwrap_or_else(numeric)
        }
    }

    /// ∫ exp(r·(x − low))·P(X > x) dx from `low` to `high`, where it has a closed form that keeps its digits.
    pub fn tilted_band(&self, r: f64, low: f64, high: f64) -> Option<f64> {
        let Self::Gamma { shape, scale } = *self else { return None };
        let rate = 1.0 / scale - r;
        let beyond = |x: f64| match x {
            f64::INFINITY => Sum::default(),
            _ => Sum::default()
                .plus((-shape * (-r * scale).ln_1p() - r * low).exp() * gamma_survival(shape, x * rate))
                .plus(-(r * (x - low)).exp() * self.survival(x)),
        };
        let sound = rate > 0.0 && r * scale * shape > 1e-3 && r * low < 300.0;
        sound.then(|| beyond(low).less(beyond(high))).flatten().map(|difference| difference / r)
    }

    /// ∫ f(x, ln P(X > x)) dx from `low` to `high`, in panels that follow the curve's own scale.
    pub fn integrate(&self, f: impl Fn(f64, f64) -> f64, low: f64, high: f64) -> f64 {
        const TOLERANCE: f64 = 1e-11;
        let (high, reach) = (high.min(self.end()), self.survival(low));
        let f = |x: f64| f(x, self.ln_survival(x));
        if low.is_nan() {
            return low;
        }
        if high <= low || reach == 0.0 {
            return 0.0;
        }
        if low > self.start() && high < 4.0 * low && self.survival(high) > 0.01 * reach {
            return integrate(f, &[low, high], TOLERANCE).value;
        }
        let (mut from, mut scale, mut sum) = (low, 0.0, 0.0);
        for share in [1.0, 1.0 - 1e-9, 0.99, 0.5, 1e-2, 1e-6] {
            let to = self.exceeded(share * reach).clamp(from, high);
            scale = to - from;
            sum += integrate_outwards(f, from, to, from.clamp(scale * 1e-6, scale), TOLERANCE);
            from = to;
        }
        sum + integrate_outwards(f, from, high, scale, TOLERANCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    const CURVES: [Curve; 10] = [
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
    ];

    /// The independent method is quadrature of the survival function.
    #[test]
    fn partial_moments_agree_with_quadrature() {
        for (curve, k) in CURVES.iter().flat_map(|curve| (1..=3).map(move |k| (curve, k))) {
            let integrand = |x: f64| k as f64 * (x - 10.0).powi(k as i32 - 1) * curve.survival(x);
            let want = integrate(integrand, &[50.0, 80.0, 300.0], 1e-13).value;
            assert_close(curve.band_moment(k, 10.0, 50.0, 300.0), want, 1e-9);
        }
    }

    #[test]
    fn quantiles_invert_the_survival_function() {
        for (curve, probability) in CURVES.iter().flat_map(|curve| [0.999, 0.4, 1e-9].map(|p| (curve, p))) {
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
