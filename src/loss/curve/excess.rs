//! The claims that exceed an amount: whole, or as a policy with that deductible pays them.

use super::Curve;

/// start + share·(X − floor), given that X exceeds the floor.
#[derive(Debug)]
pub struct Excess {
    pub(super) ground_up: Curve,
    floor: f64,
    start: f64,
    pub(super) share: f64,
    /// P(X > floor), which is above 0.
    reach: f64,
}

impl Excess {
    pub fn new(ground_up: Curve, floor: f64, start: f64, share: f64) -> Self {
        Self { reach: ground_up.survival(floor), ground_up, floor, start, share }
    }

    /// What a ground-up claim becomes.
    pub fn of(&self, claim: f64) -> f64 {
        self.start + self.share * (claim - self.floor).max(0.0)
    }

    /// The ground-up claim that becomes this amount.
    fn claim(&self, amount: f64) -> f64 {
        self.floor + (amount - self.start) / self.share
    }

    pub fn ln_survival(&self, amount: f64) -> f64 {
        self.ground_up.ln_survival(self.claim(amount)) - self.reach.ln()
    }

    pub fn exceeded(&self, probability: f64) -> f64 {
        self.of(self.ground_up.exceeded(probability * self.reach))
    }

    pub fn band_moment(&self, k: usize, origin: f64, low: f64, high: f64) -> f64 {
        let (from, to) = (self.claim(low), self.claim(high));
        if to <= from {
            // The band is so narrow that its width is lost beside the floor.
            let power = |amount: f64| (amount - origin).powi(k as i32);
            return (power(high) - power(low)) * self.ln_survival(low).exp();
        }
        let stretch = if high.is_finite() { (high - low) / (to - from) } else { self.share };
        stretch.powi(k as i32) * self.ground_up.band_moment(k, self.claim(origin), from, to) / self.reach
    }
}
