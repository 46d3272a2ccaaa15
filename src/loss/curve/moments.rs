//! Integrals of a curve's survival function. Partial moments are those of Klugman, Panjer and Willmot (2012), appendix A.

use super::Curve;
use crate::numeric::quadrature::{integrate, integrate_outwards};
use crate::numeric::special::{beta_survival, gamma_survival, ln_beta, ln_gamma, normal_survival};

/// A difference that is smaller than this share of its terms has lost too many digits, and is integrated instead.
pub const CANCELLATION: f64 = 1e-5;
pub const BINOMIALS: [[f64; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 2.0, 1.0, 0.0], [1.0, 3.0, 3.0, 1.0]];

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
    /// Whether the family computes a band's moments itself, and not as a difference between the band's ends.
    fn has_own_bands(&self) -> bool {
        matches!(self, Self::PiecewisePareto(_) | Self::Mbbefd(_) | Self::Excess(_))
    }

    /// E[Xᵏ; X > x], for a family that has no simpler form of its excess moments.
    fn upper_moment(&self, k: usize, x: f64) -> f64 {
        let order = k as f64;
        match *self {
            _ if k == 0 => self.survival(x),
            _ if order >= self.tail_index() => f64::INFINITY,
            Self::GeneralizedPareto { .. } | Self::PiecewisePareto(_) | Self::Mbbefd(_) | Self::Excess(_) => f64::NAN,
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
        if self.has_own_bands() {
            return Sum::default();
        }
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
        if self.has_own_bands() {
            return self.band_moment(1, low, low, high) / (high - low);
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
        let numeric = || self.integrate(|x, ln_survival| k as f64 * power(x, k - 1) * ln_survival.exp(), from, high);
        match self {
            _ if from == high => certain,
            _ if high == f64::INFINITY && k as f64 >= self.tail_index() => high,
            Self::PiecewisePareto(curve) => certain + curve.band_moment(k, origin, from, high),
            Self::Excess(excess) => certain + excess.band_moment(k, origin, from, high),
            Self::Mbbefd(curve) if k == 1 => curve.layer_mean(low, high),
            Self::Mbbefd(_) => numeric(),
            _ if k == 1 && high.is_finite() => {
                (high - low) * self.mean_survival((low, self.potential(low)), (high, self.potential(high)))
            }
            _ => certain + beyond(from).less(beyond(high)).unwrap_or_else(numeric),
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
        let (mut from, mut sum) = (low, 0.0);
        for to in self.kinks().into_iter().filter(|kink| low < *kink && *kink < high).chain([high]) {
            sum += self.integrate_between_kinks(&f, from, to);
            from = to;
        }
        sum
    }

    fn integrate_between_kinks(&self, f: impl Fn(f64, f64) -> f64, low: f64, high: f64) -> f64 {
        // A blend of events has slight kinks everywhere, and is known no better than its own error.
        let tolerance = self.error().max(1e-11);
        let (high, reach) = (high.min(self.end()), self.survival(low));
        let f = |x: f64| f(x, self.ln_survival(x));
        if low.is_nan() {
            return low;
        }
        if high <= low || reach == 0.0 {
            return 0.0;
        }
        if low > self.start() && high < 4.0 * low && self.survival(high) > 0.01 * reach {
            return integrate(f, &[low, high], tolerance).value;
        }
        let (mut from, mut scale, mut sum) = (low, 0.0, 0.0);
        for share in [1.0, 1.0 - 1e-9, 0.99, 0.5, 1e-2, 1e-6] {
            let to = self.exceeded(share * reach).clamp(from, high);
            scale = to - from;
            sum += integrate_outwards(f, from, to, from.clamp(scale * 1e-6, scale), tolerance);
            from = to;
        }
        sum + integrate_outwards(f, from, high, scale, tolerance)
    }
}
