//! Simulating claims whose variance is infinite.

use crate::loss::{Claim, Model, Season};
use crate::numeric::{Payoff, roots};
use crate::treaty::{Layer, Ledger, Programme};

/// A mean of claims with no variance has no confidence interval. So such claims are simulated only up to a ceiling,
/// far above every term and quantile, and what they add beyond it is known in closed form.
#[derive(Clone, Copy, Debug)]
pub struct Ceiling {
    pub height: f64,
    /// The expected part of a year's claims above it.
    pub beyond: f64,
}

impl Ceiling {
    pub const NONE: Self = Self { height: f64::INFINITY, beyond: 0.0 };

    /// The ceiling that `model` needs under these layers, for quantiles up to `level`.
    pub fn of(model: &Model, layers: &[Layer], level: f64) -> Self {
        let whole = Payoff::identity();
        let sum = |term: &dyn Fn(Claim) -> f64| -> f64 {
            model
                .sources
                .iter()
                .map(|source| source.frequency.mean() * term(Claim { severity: &source.severity, payoff: &whole }))
                .sum()
        };
        if model.tail_index() > 2.0 {
            return Self::NONE;
        }
        let terms = layers.iter().flat_map(|layer| {
            [
                layer.attachment,
                layer.limit,
                layer.deductible,
                layer.cover,
                layer.corridor.attachment,
                layer.corridor.limit,
            ]
        });
        let kept: f64 = layers
            .iter()
            .filter(|layer| layer.limit.is_infinite())
            .map(|layer| (1.0 - layer.share).max(0.01))
            .product();
        let least = 4.0 * terms.filter(|term| term.is_finite()).sum::<f64>() / kept.max(1e-3);
        let rare = |ln_x: f64| ((1.0 - level) / 20.0).min(1e-3) - sum(&|claim| claim.survival(ln_x.exp()));
        let rare = roots::first_above(rare, -140.0, 8.0).map_or(1e100, f64::exp).min(1e100);
        let height = least.max(rare).max(4.0 * sum(&|claim| claim.layer_moment(1, 0.0, rare)));
        Self { height, beyond: sum(&|claim| claim.layer_moment(1, height, f64::INFINITY)) }
    }

    /// The expected part of the claims above the ceiling that each layer takes, and then the cedent.
    pub fn shares(&self, programme: &Programme) -> Vec<f64> {
        if self.beyond == 0.0 {
            return vec![0.0; programme.layers.len() + 1];
        }
        let book = |claim: f64| {
            let mut ledgers = vec![Ledger::default(); programme.layers.len()];
            let kept = programme.book(&mut ledgers, claim, 0.0, &Season::default());
            programme
                .layers
                .iter()
                .zip(ledgers)
                .map(|(layer, ledger)| layer.share * ledger.recovery)
                .chain([kept])
                .collect::<Vec<_>>()
        };
        let slopes =
            book(self.height).into_iter().zip(book(2.0 * self.height)).map(|(low, high)| (high - low) / self.height);
        slopes.map(|slope| if slope > 1e-9 { slope * self.beyond } else { 0.0 }).collect()
    }
}
