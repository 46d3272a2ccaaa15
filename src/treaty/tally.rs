//! A programme's results in each of many years.

use super::{Books, Layer, Ledger, Party, Programme};
use crate::loss::{Order, Season, Years};
use crate::numeric::vector::{self, vectorised};
use crate::numeric::{Payoff, excess};

/// One layer's results in each year that has a claim, at its share.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub recovery: Vec<f64>,
    /// Per unit of initial premium. Empty if reinstatements are free.
    pub reinstated: Vec<f64>,
    /// The losses to the layer, before aggregate terms.
    pub total: Vec<f64>,
    /// Whether the cover ran out. Empty unless that depends on more than the recovery.
    pub exhausted: Vec<bool>,
}

/// Each year's losses on each side of a programme.
pub struct Totals {
    pub gross: Tally,
    pub ceded: Tally,
    pub net: Tally,
}

impl Totals {
    pub fn of(&self, party: Party) -> &Tally {
        match party {
            Party::Gross => &self.gross,
            Party::Ceded | Party::Layer(_) => &self.ceded,
            Party::Net => &self.net,
        }
    }
}

impl Programme {
    /// Fills the tallies of the books. Where the order of the claims does not matter, they are only added up.
    pub fn tally(&self, years: &Years, season: &Season, books: &mut Books) {
        let has_events = !years.claims.events.is_empty() && self.layers.iter().any(Layer::looks_at_events);
        let Some(payoffs) = self.payoffs().of_gross.as_ref().filter(|_| !has_events && years.term == 1) else {
            return self.book_tallies(years, season, books);
        };
        let mut tallies = std::mem::take(&mut books.tallies);
        tallies.resize_with(self.layers.len(), Tally::default);
        for ((layer, payoff), tally) in self.layers.iter().zip(payoffs).zip(&mut tallies) {
            add_up(payoff, years, books.spare_column(), &mut tally.total);
            tally.follow_totals(layer);
        }
        books.tallies = tallies;
    }
}

/// Each year's total of a function of its claims.
fn add_up(payoff: &Payoff, years: &Years, spare: &mut Vec<f64>, totals: &mut Vec<f64>) {
    totals.clear();
    match years.order {
        Order::ByRank(_) => {
            totals.resize(years.active(), 0.0);
            years.spans().for_each(|rank| payoff.add_to(totals, &years.claims.amounts[rank]));
        }
        Order::ByYear(ref ends) => {
            payoff.values_at(&years.claims.amounts, spare);
            vector::sums_of_runs(spare, ends, totals);
        }
    }
    vector::add_scaled(totals, &years.rest, payoff.first_slope());
}

vectorised! {
    fn follow_totals(layer: &Layer, tally: &mut Tally) {
        let (Tally { recovery, reinstated, total, .. }, aggregate_terms, share) = (tally, layer.aggregate_terms(), layer.share);
        recovery.resize(total.len(), 0.0);
        recovery.iter_mut().zip(total.iter()).for_each(|(recovery, &total)| *recovery = aggregate_terms(total));
        reinstated.clear();
        for premium in layer.reinstatement_terms() {
            reinstated.resize(total.len(), 0.0);
            reinstated.iter_mut().zip(recovery.iter()).for_each(|(sum, &recovery)| *sum += premium(recovery));
        }
        if share != 1.0 {
            recovery.iter_mut().chain(total).for_each(|amount| *amount *= share);
        }
    }
}

impl Tally {
    /// From the totals before the share, for a layer of one year whose results follow from them.
    pub fn follow_totals(&mut self, layer: &Layer) {
        follow_totals(layer, self);
        self.exhausted.clear();
    }

    pub(super) fn clear(&mut self) {
        [&mut self.recovery, &mut self.reinstated, &mut self.total].into_iter().for_each(Vec::clear);
        self.exhausted.clear();
    }

    #[inline]
    pub(super) fn push(&mut self, layer: &Layer, ledger: &Ledger) {
        self.recovery.push(layer.share * ledger.recovered());
        self.total.push(layer.share * (ledger.earlier_total + ledger.total));
        if layer.reinstatements.are_paid() {
            self.reinstated.push(ledger.reinstated);
        }
        if layer.counts_claims() {
            self.exhausted.push(layer.is_exhausted(ledger));
        }
    }

    pub fn reinstated_in(&self, year: usize) -> f64 {
        self.reinstated.get(year).copied().unwrap_or(0.0)
    }

    pub fn total_in(&self, year: usize) -> f64 {
        self.total.get(year).copied().unwrap_or(self.recovery[year])
    }

    /// These amounts as the recoveries of a layer that takes everything.
    pub fn of(amounts: Vec<f64>) -> Self {
        Self { recovery: amounts, ..Self::default() }
    }

    /// Each year's gross losses.
    pub fn gross(years: &Years) -> Vec<f64> {
        let mut totals = Vec::new();
        add_up(&Payoff::identity(), years, &mut Vec::new(), &mut totals);
        if years.term > 1 { totals.chunks(years.term).map(vector::sum).collect() } else { totals }
    }

    /// Each year's amounts under the layers that have these tallies.
    pub fn totals(years: &Years, layers: &[Self]) -> Totals {
        let (gross, mut ceded) = (Self::gross(years), vec![0.0; years.active()]);
        layers.iter().for_each(|layer| vector::add_scaled(&mut ceded, &layer.recovery, 1.0));
        let net = gross.iter().zip(&ceded).map(|(gross, ceded)| excess(*gross, *ceded, f64::INFINITY)).collect();
        Totals { gross: Self::of(gross), ceded: Self::of(ceded), net: Self::of(net) }
    }

    /// Each year's largest event, given an amount for each claim.
    pub fn largest_events(years: &Years, amounts: &[f64]) -> Vec<f64> {
        if years.claims.events.is_empty() {
            return years.largest(amounts);
        }
        let mut events = vec![0.0; amounts.len()];
        for year in years.spans() {
            year.clone().for_each(|row| events[year.start + years.claims.events[row] as usize] += amounts[row]);
        }
        years.largest(&events)
    }

    /// The weight of the years with any recovery.
    pub fn attached(&self, weights: &[f64]) -> f64 {
        self.reaching(f64::MIN_POSITIVE, weights)
    }

    /// The weight of the years that used the whole cover.
    pub fn used_up(&self, layer: &Layer, weights: &[f64]) -> f64 {
        if self.exhausted.is_empty() {
            return self.reaching(layer.share * layer.full_recovery(), weights);
        }
        self.exhausted.iter().enumerate().filter(|year| *year.1).map(|(i, _)| weights.get(i).unwrap_or(&1.0)).sum()
    }

    fn reaching(&self, level: f64, weights: &[f64]) -> f64 {
        match weights {
            [] => vector::count_reaching(&self.recovery, level) as f64,
            _ => self.recovery.iter().zip(weights).filter(|year| *year.0 >= level).map(|year| year.1).sum(),
        }
    }
}
