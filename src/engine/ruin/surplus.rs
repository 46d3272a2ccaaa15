//! What comes in evenly, and what each claim takes out.

use crate::loss::{Loss, Season};
use crate::numeric::Payoff;
use crate::treaty::{Ledger, Programme};

#[derive(Clone, Debug)]
pub struct Surplus {
    pub programme: Programme,
    /// Each layer's initial premium.
    pub premiums: Vec<f64>,
    /// A year's income, less what the layers cost in a year without claims.
    pub income: f64,
}

impl Surplus {
    /// What a claim costs the cedent, reinstatement premiums included, unless that depends on the rest of the year.
    pub fn net_claim(&self) -> Option<Payoff> {
        let mut parts = vec![(1.0, self.programme.net_claim(u32::MAX)?)];
        for (layer, premium) in self.programme.layers.iter().zip(&self.premiums) {
            if layer.premium_terms.is_some() || layer.is_timed() {
                return None;
            }
            parts.push((premium * layer.reinstatements.rate(0) / layer.limit, self.programme.loss_to(layer)?));
        }
        Some(Payoff::sum(&parts.iter().map(|(factor, part)| (*factor, part)).collect::<Vec<_>>()))
    }

    /// Runs one year's claims, in order of time, up to the part `length` of the year. Returns the most by which outgo
    /// exceeded income since the year began, and by how much it did at the end.
    pub(super) fn run_year(
        &self,
        claims: &[Loss],
        length: f64,
        season: &Season,
        ledgers: &mut Vec<Ledger>,
    ) -> (f64, f64) {
        let layers = &self.programme.layers;
        ledgers.clear();
        ledgers.resize(layers.len(), Ledger::default());
        let (mut kept, mut outgo, mut deepest) = (0.0, 0.0, 0.0);
        let (floor, mut further) = (self.programme.lowest_attachment(), 0.0);
        for claim in claims.iter().take_while(|claim| claim.time <= length) {
            if claim.amount > floor {
                kept += self.programme.book(ledgers, claim.amount, claim.time, season);
                let each = layers.iter().zip(&self.premiums).zip(ledgers.iter());
                further = each
                    .map(|((layer, &premium), ledger)| {
                        layer.paid(premium, layer.share * ledger.recovery, ledger.reinstated)
                            - layer.paid(premium, 0.0, 0.0)
                    })
                    .sum();
            } else {
                kept += claim.amount;
            }
            outgo = kept + further;
            deepest = f64::max(deepest, outgo - self.income * claim.time);
        }
        let last = outgo - self.income * length;
        (deepest.max(last), last)
    }
}
