//! What comes in evenly, and what each claim takes out.

use crate::loss::{Columns, Kind, Loss, Season, Years};
use crate::numeric::{Payoff, excess, vector};
use crate::treaty::{Books, Entries, Layer, Ledger, Party, Period, Programme};
use crate::work;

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

/// A surplus of exactly zero is not ruin.
pub fn is_ruined(capital: f64, deepest_deficit: f64) -> bool {
    excess(deepest_deficit, capital, f64::INFINITY) > 0.0
}

/// The cedent at some point of a year, when each layer either pays for every claim or pays for none.
pub struct State {
    pub cedent: Surplus,
    /// What the layers that are used up have paid.
    pub recovered: f64,
    /// False if further claims, or time, would end it.
    pub can_be_final: bool,
}

/// Working memory for running years.
#[derive(Default)]
pub struct Accounts {
    books: Books,
    /// The premiums that each claim brings due.
    premiums: Vec<f64>,
    /// Each layer's account at the end of the last year that was run.
    closing: Vec<Ledger>,
}

/// The net surplus of Charpentier's slides, u + π·t − Σ net claims, apart from the capital u.
#[derive(Clone, Debug)]
pub struct Surplus {
    pub programme: Programme,
    /// Each layer's initial premium, for its whole term.
    pub premiums: Vec<f64>,
    /// A year's income, less what the layers cost in a year without claims.
    pub income: f64,
}

impl Surplus {
    /// What a claim costs the cedent, reinstatement premiums included, unless that depends on its time or on other claims.
    pub fn net_claim(&self, kind: Kind) -> Option<Payoff> {
        let mut parts = vec![(1.0, self.programme.part(Party::Net, kind)?)];
        for (i, (layer, premium)) in self.programme.layers.iter().zip(&self.premiums).enumerate() {
            if layer.premium_terms.is_some() || layer.is_timed() || layer.period != Period::YEAR {
                return None;
            }
            if layer.reinstatements.are_paid() {
                parts.push((
                    premium * layer.reinstated(layer.limit) / layer.limit,
                    self.programme.part(Party::Layer(i), kind)?,
                ));
            }
        }
        Some(Payoff::sum(&parts.iter().map(|(factor, part)| (*factor, part)).collect::<Vec<_>>()))
    }

    pub fn has_more_layers(&self, other: &Self) -> bool {
        self.programme.layers.len() > other.programme.layers.len()
    }

    /// With every layer paying, with the lowest used up one after another, and without those that may not pay yet.
    pub(super) fn states(&self) -> Vec<State> {
        let layers = &self.programme.layers;
        let without = |absent: &[usize]| {
            let programme = self.programme.with_each(|i, layer| {
                let share = if absent.contains(&i) { 0.0 } else { layer.share };
                Layer { share, period: Period::YEAR, ..layer.without_aggregate_terms() }
            });
            let premiums =
                self.premiums.iter().enumerate().map(|(i, premium)| premium * f64::from(!absent.contains(&i)));
            Self { programme, premiums: premiums.collect(), income: self.income }
        };
        let those = |has: fn(&Layer) -> bool| (0..layers.len()).filter(move |&i| has(&layers[i])).collect::<Vec<_>>();
        let mut limited = those(|layer| layer.most().is_finite());
        limited.sort_by(|&a, &b| layers[a].attachment.total_cmp(&layers[b].attachment));
        let counts = (0..=limited.len()).filter(|&count| count < MOST_EXHAUSTED || count == limited.len());
        let exhausted = counts.map(|count| State {
            cedent: without(&limited[..count]),
            recovered: limited[..count]
                .iter()
                .map(|&i| layers[i].share * layers[i].cover.min(layers[i].term.limit))
                .sum(),
            can_be_final: true,
        });
        let waiting = those(|layer| {
            layer.has_aggregate_retention() || layer.has_annual_sublimit() || layer.period != Period::YEAR
        });
        let early =
            (!waiting.is_empty()).then(|| State { cedent: without(&waiting), recovered: 0.0, can_be_final: false });
        exhausted.chain(early).collect()
    }

    /// What each of these claims costs the cedent if it is the year's only one.
    pub(super) fn costs_of_lone_claims(&self, amounts: &[f64], kind: Kind) -> Vec<f64> {
        let (mut years, mut costs) = (Years::default(), Vec::with_capacity(amounts.len()));
        let columns = Columns { times: true, kinds: true, events: false };
        amounts.iter().for_each(|&amount| years.push_year(&[Loss { amount, kind, event: None }], columns));
        self.run(&years, kind.time, &Season::default(), &mut Accounts::default(), |deficit| costs.push(deficit.last));
        costs
    }

    /// The work of running a year of so many claims.
    pub(super) fn year_cost(&self, claims: f64) -> f64 {
        work::BOOKED_YEAR + work::ADDED_YEAR * claims + self.programme.booking_cost().over(claims, 1.0)
    }

    /// Runs the year with this number, counted from 1, of a path. `carried` are the accounts of layers within their terms.
    pub(super) fn run_year(
        &self,
        year: &Years,
        number: u64,
        length: f64,
        season: &Season,
        carried: &mut Vec<Ledger>,
        accounts: &mut Accounts,
    ) -> Deficit {
        let mut deficit = Deficit::default();
        accounts.books.opening.clone_from(carried);
        self.run(year, length, season, accounts, |own| deficit = own);
        if self.programme.years() > 1 {
            let next = |(layer, closing): (&Layer, &Ledger)| match number % layer.term.years as u64 {
                0 => Ledger::default(),
                _ => closing.renewed(),
            };
            *carried = self.programme.layers.iter().zip(&accounts.closing).map(next).collect();
        }
        deficit
    }

    /// Runs each year up to the part `length` of it, and tells `each` of its deficit.
    pub(super) fn run(
        &self,
        years: &Years,
        length: f64,
        season: &Season,
        accounts: &mut Accounts,
        mut each: impl FnMut(Deficit),
    ) {
        let Accounts { books, premiums, closing } = accounts;
        premiums.clear();
        premiums.resize(years.claims.len(), 0.0);
        closing.resize(self.premiums.len(), Ledger::default());
        let opening = books.opening.clone();
        self.programme.book(years, season, books, |i, entries| {
            closing[i] = entries.closing;
            let recovered = opening.get(i).map_or(0.0, |ledger| ledger.recovered());
            self.add_premiums_due(i, entries, years, recovered, premiums);
        });
        for rows in years.spans() {
            let (mut outgo, mut deepest) = (0.0, 0.0);
            for row in rows.take_while(|&row| years.claims.times[row] <= length) {
                outgo += books.net[row] + premiums[row];
                let deficit = excess(outgo, self.income * years.claims.times[row], f64::INFINITY);
                deepest = if deficit > deepest { deficit } else { deepest };
            }
            let last = outgo - self.income * length;
            each(Deficit { last, deepest: f64::max(deepest, last) });
        }
    }

    /// `recovered` is what the layer with this index has paid in earlier years of its term, before its share.
    fn add_premiums_due(&self, i: usize, entries: &Entries, years: &Years, recovered: f64, due: &mut [f64]) {
        let (layer, premium) = (&self.programme.layers[i], self.premiums[i]);
        vector::add_scaled(due, entries.reinstated, premium);
        for rows in years.spans().take_while(|_| layer.premium_terms.is_some()) {
            let mut recovery = layer.share * recovered;
            for row in rows.filter(|&row| entries.recoveries[row] > 0.0) {
                due[row] -= layer.paid(premium, recovery, 0.0);
                recovery += entries.recoveries[row];
                due[row] += layer.paid(premium, recovery, 0.0);
            }
        }
    }
}
