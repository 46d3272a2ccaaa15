//! The claim behind an MBBEFD exposure curve (Bernegger 1997), before it is cut off at the sum insured.

/// 1/P(X > x) = 1 + hazard·(exp(growth·x) − 1)/growth.
///
/// This is Bernegger's distribution function (section 3.2) with growth = −ln b. Written so, his special cases
/// b = 1, g = 1 and bg = 1 need no formulas of their own, and their neighbours lose no digits.
#[derive(Clone, Copy, Debug)]
pub struct Mbbefd {
    hazard: f64,
    growth: f64,
}

/// (exp(rate·x) − 1)/rate.
fn grown(rate: f64, x: f64) -> f64 {
    if rate == 0.0 { x } else { (rate * x).exp_m1() / rate }
}

/// The x at which that is `amount`, which is infinite if it never is.
fn time_to_grow(rate: f64, amount: f64) -> f64 {
    if rate == 0.0 { amount } else { (rate * amount).max(-1.0).ln_1p() / rate }
}

impl Mbbefd {
    /// One claim in `g` reaches the sum insured.
    pub fn new(b: f64, g: f64, sum_insured: f64) -> Self {
        let growth = -b.ln() / sum_insured;
        Self { hazard: (g - 1.0) / grown(growth, sum_insured), growth }
    }

    pub fn survival(self, x: f64) -> f64 {
        1.0 / (1.0 + self.hazard * grown(self.growth, x))
    }

    pub fn exceeded(self, probability: f64) -> f64 {
        time_to_grow(self.growth, (1.0 / probability - 1.0) / self.hazard)
    }

    /// ∫ P(X > x) dx from `low` to `high`. The excess over `low` is of the same family, so nothing is subtracted.
    pub fn layer_mean(self, low: f64, high: f64) -> f64 {
        let (reach, width) = (self.survival(low), high - low);
        let hazard = self.hazard * (self.growth * low).exp() * reach;
        let (rate, span) = (hazard - self.growth, grown(-self.growth, width));
        if rate * span > -0.5 {
            return reach * time_to_grow(rate, span);
        }
        // The same logarithm, of 1 + rate·span, where that sum would cancel.
        reach * ((-self.growth * width).exp() + hazard * span).ln() / rate
    }
}
