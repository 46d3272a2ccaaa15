//! Books claims in order of time. Each layer takes the whole column of claims through its terms, one term after another.

mod aggregate;
mod losses;

use super::{Layer, Ledger, Programme, Tally};
use crate::loss::{Season, Years};
use crate::numeric::excess;
use crate::numeric::vector::{self, vectorised};
use aggregate::Accounts;
use losses::Losses;

/// What one layer does with each claim.
pub struct Entries<'a> {
    /// At the layer's share.
    pub recoveries: &'a [f64],
    /// Per unit of initial premium. Empty if reinstatements are free.
    pub reinstated: &'a [f64],
    /// Its account after the last claim.
    pub closing: Ledger,
}

/// How much of a programme's results is wanted. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Wanted {
    Tallies,
    NetClaims,
    Entries,
}

/// The results of running a programme over years of claims. Running it again reuses the memory.
#[derive(Default)]
pub struct Books {
    /// By layer.
    pub tallies: Vec<Tally>,
    /// What the cedent keeps of each claim. [`Programme::tally`] does not fill this.
    pub net: Vec<f64>,
    /// By layer, if the first year does not begin a term.
    pub opening: Vec<Ledger>,
    /// What the cedent keeps of each year's small claims.
    net_rest: Vec<f64>,
    /// What the layers of the present stage recover of each claim.
    ceded: Vec<f64>,
    /// The same of one layer.
    recoveries: Vec<f64>,
    losses: Losses,
    accounts: Accounts,
}

impl Books {
    pub(super) fn spare_column(&mut self) -> &mut Vec<f64> {
        &mut self.ceded
    }
}

fn refill<T: Clone>(column: &mut Vec<T>, length: usize, value: T) {
    column.clear();
    column.resize(length, value);
}

vectorised! {
    /// Turns what is ceded of each claim into what is left of it.
    fn deduct_from(claims: &[f64], ceded: &mut [f64]) {
        ceded.iter_mut().zip(claims).for_each(|(ceded, &claim)| *ceded = excess(claim, *ceded, f64::INFINITY));
    }
}

impl Programme {
    /// The same years, in order of year if any layer must go through them one by one.
    pub fn in_booking_order<'a>(&self, years: &'a Years, room: &'a mut Years) -> &'a Years {
        let goes_by_year = |layer: &Layer| layer.needs_ledger() || !layer.sublimits.is_empty();
        if self.layers.iter().any(goes_by_year) { years.by_year(room) } else { years }
    }

    /// Runs the layers over years that are in order of year. `each` sees each layer's entries, with its index.
    pub fn book(&self, years: &Years, season: &Season, books: &mut Books, mut each: impl FnMut(usize, &Entries)) {
        self.run(Wanted::Entries, years, season, books, &mut each);
    }

    /// Fills the tallies and the net claims, of years that are [`Self::in_booking_order`].
    pub fn book_net(&self, years: &Years, season: &Season, books: &mut Books) {
        self.run(Wanted::NetClaims, years, season, books, &mut |_, _| {});
    }

    pub(super) fn book_tallies(&self, years: &Years, season: &Season, books: &mut Books) {
        let room = &mut Years::default();
        self.run(Wanted::Tallies, self.in_booking_order(years, room), season, books, &mut |_, _| {});
    }

    fn run(
        &self,
        wanted: Wanted,
        years: &Years,
        season: &Season,
        books: &mut Books,
        each: &mut dyn FnMut(usize, &Entries),
    ) {
        let Books { tallies, net, opening, net_rest, ceded, recoveries, losses, accounts } = books;
        tallies.resize_with(self.layers.len(), Tally::default);
        if self.layers.is_empty() {
            net.clone_from(&years.claims.amounts);
        }
        net_rest.clone_from(&years.rest);
        losses.begin(years, self.layers.iter().any(Layer::looks_at_events));
        for (number, stage) in self.stages().iter().enumerate() {
            // Later stages see what this one leaves of each claim.
            let wanted =
                if wanted == Wanted::Tallies && number + 1 < self.stages().len() { Wanted::NetClaims } else { wanted };
            let claims = if number == 0 { &years.claims.amounts } else { &*net };
            refill(ceded, if wanted > Wanted::Tallies { claims.len() } else { 0 }, 0.0);
            let mut rest_kept = 1.0;
            for (i, layer) in stage.iter().map(|&i| (i, &self.layers[i])) {
                let rest = if layer.takes_whole_claims() { &net_rest[..] } else { &[] };
                losses.find(layer, &self.payoffs().bands[i], years, claims);
                let (opening, amounts) = (opening.get(i).copied().unwrap_or_default(), &losses.amounts[..]);
                let booking = aggregate::Booking { layer, years, season, losses: amounts, rest, opening, wanted };
                if wanted == Wanted::Entries || (wanted == Wanted::NetClaims && losses.are_by_event()) {
                    refill(recoveries, claims.len(), 0.0);
                    accounts.book(booking, recoveries, &mut tallies[i]);
                    losses.spread_over_events([recoveries, &mut accounts.reinstated]);
                    each(i, &Entries { recoveries, reinstated: &accounts.reinstated, closing: accounts.closing });
                    vector::add_scaled(ceded, recoveries, 1.0);
                } else {
                    accounts.book(booking, ceded, &mut tallies[i]);
                }
                rest_kept -= if rest.is_empty() { 0.0 } else { layer.share };
            }
            deduct_from(claims, ceded);
            std::mem::swap(net, ceded);
            net_rest.iter_mut().for_each(|rest| *rest *= f64::max(rest_kept, 0.0));
        }
    }
}
