//! What comes in evenly, and what each claim takes out.

use crate::loss::{Loss, Season};
use crate::numeric::Payoff;
use crate::treaty::{Layer, Ledger, Programme};

/// Of the layers that can be used up, so many of the lowest are imagined used up in turn.
const MOST_EXHAUSTED: usize = 3;

/// By how much outgo exceeds income: at the end of a time, and at the worst within it.
#[derive(Clone, Copy, Default)]
pub struct Deficit {
    pub last: f64,
    pub deepest: f64,
}

impl Deficit {
    /// Over this time and the next.
    pub fn then(self, next: Self) -> Self {
        Self { last: self.last + next.last, deepest: self.deepest.max(self.last + next.deepest) }
    }
}

/// The cedent at some point of a year, when each layer either pays for every claim or pays for none.
pub struct State {
    pub cedent: Surplus,
    /// What the layers that are used up have paid.
    pub recovered: f64,
    /// False if enough claims would end it by passing an aggregate retention.
    pub can_be_final: bool,
}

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

    pub fn has_more_layers(&self, other: &Self) -> bool {
        self.programme.layers.len() > other.programme.layers.len()
    }

    /// With every layer paying, with the lowest used up one after another, and before any aggregate retention is met.
    pub(super) fn states(&self) -> Vec<State> {
        let layers = &self.programme.layers;
        let without = |absent: &[usize]| {
            let mut cedent = self.clone();
            for (i, layer) in cedent.programme.layers.iter_mut().enumerate() {
                let share = if absent.contains(&i) { 0.0 } else { layer.share };
                *layer = Layer { share, ..layer.without_aggregate_terms() };
                cedent.premiums[i] *= f64::from(share > 0.0);
            }
            cedent
        };
        let those = |has: fn(&Layer) -> bool| (0..layers.len()).filter(move |&i| has(&layers[i]));
        let mut limited: Vec<usize> = those(|layer| layer.cover.is_finite()).collect();
        limited.sort_by(|&a, &b| layers[a].attachment.total_cmp(&layers[b].attachment));
        let counts = (0..=limited.len()).filter(|&count| count < MOST_EXHAUSTED || count == limited.len());
        let exhausted = counts.map(|count| State {
            cedent: without(&limited[..count]),
            recovered: limited[..count].iter().map(|&i| layers[i].share * layers[i].cover).sum(),
            can_be_final: true,
        });
        let waiting: Vec<usize> = those(Layer::has_aggregate_retention).collect();
        let early = (!waiting.is_empty()).then(|| State { cedent: without(&waiting), recovered: 0.0, can_be_final: false });
        exhausted.chain(early).collect()
    }

    /// What a claim costs the cedent if it is the year's only one.
    pub(super) fn cost_of_lone_claim(&self, amount: f64) -> f64 {
        self.run_year(&[Loss { year: 0, amount, time: 0.0 }], 0.0, &Season::default(), &mut Vec::new()).last
    }

    /// The work of [`Self::run_year`] on so many claims.
    pub(super) fn year_cost(&self, claims: f64) -> f64 {
        5.0 + claims * (2.0 + 6.0 * self.programme.layers.len() as f64)
    }

    /// Runs one year's claims, in order of time, up to the part `length` of the year.
    pub(super) fn run_year(
        &self,
        claims: &[Loss],
        length: f64,
        season: &Season,
        ledgers: &mut Vec<Ledger>,
    ) -> Deficit {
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
        Deficit { last, deepest: deepest.max(last) }
    }
}
