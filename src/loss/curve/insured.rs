//! What a policy with a deductible pays on the claims that exceed it.

use super::Curve;

/// share·(X − deductible), given that X exceeds the deductible.
#[derive(Debug)]
pub struct Insured {
    pub(super) ground_up: Curve,
    deductible: f64,
    pub(super) share: f64,
    /// P(X > deductible), which is above 0.
    reach: f64,
}

impl Insured {
    pub fn new(ground_up: Curve, deductible: f64, share: f64) -> Self {
        Self { reach: ground_up.survival(deductible), ground_up, deductible, share }
    }

    /// What the policy pays on a claim.
    pub fn paid(&self, claim: f64) -> f64 {
        self.share * (claim - self.deductible).max(0.0)
    }

    fn claim(&self, paid: f64) -> f64 {
        self.deductible + paid / self.share
    }

    pub fn ln_survival(&self, paid: f64) -> f64 {
        self.ground_up.ln_survival(self.claim(paid)) - self.reach.ln()
    }

    pub fn exceeded(&self, probability: f64) -> f64 {
        self.paid(self.ground_up.exceeded(probability * self.reach))
    }

    pub fn band_moment(&self, k: usize, origin: f64, low: f64, high: f64) -> f64 {
        let (from, to) = (self.claim(low), self.claim(high));
        if to <= from {
            // The band is so narrow that its width is lost beside the deductible.
            let power = |paid: f64| (paid - origin).powi(k as i32);
            return (power(high) - power(low)) * self.ln_survival(low).exp();
        }
        let stretch = if high.is_finite() { (high - low) / (to - from) } else { self.share };
        stretch.powi(k as i32) * self.ground_up.band_moment(k, self.claim(origin), from, to) / self.reach
    }
}
