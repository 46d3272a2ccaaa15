//! The claims of a severity that exceed an amount.

use super::curve::Excess;
use super::{Component, Curve, Severity};

/// Moments are divided by the chance of exceeding the amount, and lose their digits if that is near underflow.
pub const LEAST_REACH: f64 = 1e-200;

impl Severity {
    /// P(X > x).
    pub fn share_above(&self, x: f64) -> f64 {
        let curves = self.curves.iter().filter(|part| part.cap > x).map(|part| part.weight * part.curve.survival(x));
        curves.chain(self.atoms.iter().filter(|atom| atom.0 > x).map(|atom| atom.1)).sum()
    }

    /// The mean of a claim.
    pub fn mean(&self) -> f64 {
        let curves = self.curves.iter().map(|part| part.weight * part.curve.band_moment(1, 0.0, 0.0, part.cap));
        curves.chain(self.atoms.iter().map(|(value, weight)| value * weight)).sum()
    }

    /// The claims above `threshold`, whole and up to `cap`. It has no parts if there are none.
    pub fn above(&self, threshold: f64, cap: f64) -> Self {
        self.excess(threshold, threshold, cap - threshold, 1.0)
    }

    /// What a policy pays on the claims that exceed its deductible. It has no parts if there are none.
    pub fn insured(&self, deductible: f64, limit: f64, share: f64) -> Self {
        self.excess(deductible, 0.0, limit, share)
    }

    /// start + share·min(X − floor, limit), given that X exceeds the floor.
    fn excess(&self, floor: f64, start: f64, limit: f64, share: f64) -> Self {
        let paid = |claim: f64| start + share * (claim - floor).min(limit);
        let atoms = self.atoms.iter().filter(|atom| atom.0 > floor).map(|&(value, weight)| (paid(value), weight));
        let mut excess = Self { atoms: atoms.collect(), ..Self::default() };
        for part in self.curves.iter().filter(|part| part.cap > floor) {
            let reach = part.curve.survival(floor);
            let curve = match floor == start && share == 1.0 && part.curve.start() >= floor {
                true => part.curve.clone(),
                false => Curve::Excess(Excess::new(part.curve.clone(), floor, start, share).into()),
            };
            let (weight, cap) = (part.weight * reach, paid(part.cap));
            if reach >= LEAST_REACH && cap > curve.start() {
                excess.curves.push(Component { weight, curve, cap });
            } else if reach >= LEAST_REACH {
                excess.atoms.push((cap, weight));
            }
        }
        excess.finished()
    }
}
