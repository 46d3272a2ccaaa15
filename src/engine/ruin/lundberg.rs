//! The adjustment coefficient, and the exponential bounds on ruin.

use super::Classical;
use crate::numeric::roots;
use crate::work;

impl Classical<'_> {
    /// κ(r) = ln E exp(r·(a year's claims less income)).
    fn cumulant(&self, r: f64) -> f64 {
        self.rate * self.claim.exponential_gain(r) - self.income * r
    }

    /// The work of a search along the cumulant.
    pub fn cumulant_cost(&self) -> f64 {
        work::MOMENTS_IN_SEARCH * self.claim.cost(work::EVALUATIONS_IN_INTEGRAL / 4.0)
    }

    /// The r > 0 with κ(r) = 0, which is γ in λ + π·γ = λ·M(γ) on Charpentier's slides.
    /// It needs a safety loading, and claims with exponential moments.
    pub fn adjustment_coefficient(&self) -> Option<f64> {
        let (margin, limit) = (self.income - self.expected_claims(), self.claim.tail().decay_rate);
        if self.loading() <= 0.0 || limit == 0.0 || self.expected_claims() == 0.0 {
            return None;
        }
        // κ(r) is at least its first two terms, which gives a bound to start from.
        let mut high = (2.0 * margin / (self.rate * self.claim.moment(2))).min(limit / 2.0);
        let miss = |r: f64| (self.cumulant(r) / (r * self.income)).min(1e300).ln_1p();
        let mut low = (0.0, (-margin / self.income).ln_1p());
        for _ in 0..50 {
            match miss(high) {
                above @ 0.0.. => return Some(roots::between(miss, low, (high, above), 1e-11)),
                below if below < 0.0 => (low, high) = ((high, below), (2.0 * high).min(high.midpoint(limit))),
                _ => high = low.0.midpoint(high),
            }
        }
        None
    }

    /// C in ψ(u) ≈ C·exp(−Ru).
    pub fn cramer_constant(&self, adjustment: f64) -> f64 {
        (self.income - self.expected_claims()) / (self.rate * self.claim.exponential_slope(adjustment) - self.income)
    }

    /// Gerber's (1979) bound: the least exp(−ru + horizon·κ(r)) over the r at which κ is not negative.
    pub fn finite_time_bound(&self, capital: f64, horizon: f64, adjustment: Option<f64>) -> f64 {
        let (least, limit) = (adjustment.unwrap_or(0.0), self.claim.tail().decay_rate);
        let exponent = |r: f64| (horizon * self.cumulant(r).max(0.0) - r * capital).min(f64::MAX);
        let mut high = (2.0 * least).max(self.claim.moment(1) / self.claim.moment(2)).min(least.midpoint(limit));
        let (mut before, mut last) = (least, (least, -least * capital));
        for _ in 0..40 {
            let next = (high, exponent(high));
            if next.1 >= last.1 {
                break;
            }
            (before, last, high) = (last.0, next, (2.0 * high).min(high.midpoint(limit)));
        }
        roots::minimum(exponent, before, high, 1e-4).1.min(last.1).exp()
    }

    /// A bound on ruin after the horizon, by the same martingale with r below the adjustment coefficient.
    pub(super) fn later_ruin_bound(&self, capital: f64, horizon: f64, adjustment: f64) -> f64 {
        roots::minimum(|r| horizon * self.cumulant(r) - r * capital, 0.0, adjustment, 1e-3).1.exp()
    }
}
