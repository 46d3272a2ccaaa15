//! Takes a column of losses to a layer through its aggregate terms.
//!
//! A loss recovers what it adds to the year's recovery, which for most layers follows from the running total alone.
//! Those are booked a column at a time. The others keep a ledger, and go from loss to loss.

use super::{Wanted, refill};
use crate::loss::{Season, Years};
use crate::numeric::vector::vectorised;
use crate::treaty::{Layer, Ledger, Tally};

#[derive(Clone, Copy)]
pub struct Booking<'a> {
    pub layer: &'a Layer,
    pub years: &'a Years,
    pub season: &'a Season,
    pub losses: &'a [f64],
    /// Each year's small losses together, which are booked first. Empty if there are none.
    pub rest: &'a [f64],
    pub opening: Ledger,
    pub(super) wanted: Wanted,
}

#[derive(Default)]
pub struct Accounts {
    /// Per unit of initial premium. Empty if reinstatements are free, or if nobody asked.
    pub reinstated: Vec<f64>,
    pub closing: Ledger,
    /// The year's total before each loss.
    earlier: Vec<f64>,
}

vectorised! {
    fn add_recoveries(layer: &Layer, losses: &[f64], earlier: &[f64], column: &mut [f64]) {
        let (recovery, share) = (layer.aggregate_terms(), layer.share);
        if layer.is_per_claim() {
            return column.iter_mut().zip(losses).for_each(|(entry, loss)| *entry += share * loss);
        }
        for (entry, (&loss, &earlier)) in column.iter_mut().zip(losses.iter().zip(earlier)) {
            *entry += share * (recovery(earlier + loss) - recovery(earlier));
        }
    }
}

vectorised! {
    fn reinstatement_premiums(layer: &Layer, losses: &[f64], earlier: &[f64], column: &mut Vec<f64>) {
        refill(column, losses.len(), 0.0);
        let recovery = layer.aggregate_terms();
        for premium in layer.reinstatement_terms() {
            for (entry, (&loss, &earlier)) in column.iter_mut().zip(losses.iter().zip(earlier)) {
                *entry += premium(recovery(earlier + loss)) - premium(recovery(earlier));
            }
        }
    }
}

impl Accounts {
    /// Adds what each loss recovers to `recoveries`, unless that is empty.
    pub fn book(&mut self, booking: Booking, recoveries: &mut [f64], tally: &mut Tally) {
        if booking.layer.needs_ledger() || booking.years.term > 1 {
            self.book_in_ledger(booking, recoveries, tally);
        } else {
            self.book_on_totals(booking, recoveries, tally);
        }
    }

    fn book_on_totals(&mut self, booking: Booking, recoveries: &mut [f64], tally: &mut Tally) {
        let Booking { layer, years, season, losses, rest, wanted, .. } = booking;
        tally.total.clear();
        tally.total.extend_from_slice(rest);
        tally.total.resize(years.active(), 0.0);
        years.accumulate(losses, &mut tally.total, &mut self.earlier);
        let total = tally.total.last().copied().unwrap_or(0.0);
        tally.follow_totals(layer);

        add_recoveries(layer, losses, &self.earlier, recoveries);
        let Self { reinstated, closing, .. } = self;
        reinstated.clear();
        if layer.is_timed() || (wanted == Wanted::Entries && layer.reinstatements.are_paid()) {
            reinstatement_premiums(layer, losses, &self.earlier, reinstated);
        }
        if layer.is_timed() {
            let each = reinstated.iter_mut().zip(&years.claims.times);
            each.for_each(|(premium, &time)| *premium *= layer.time_left(time, season));
            tally.reinstated.fill(0.0);
            years.accumulate(reinstated, &mut tally.reinstated, &mut self.earlier);
        }
        let reinstated = tally.reinstated.last().copied().unwrap_or(0.0);
        *closing = Ledger { total, recovery: layer.recovery(total), reinstated, ..Ledger::default() };
    }

    /// A layer whose term is shorter than the years' is renewed, and its tally is of its first term.
    fn book_in_ledger(&mut self, booking: Booking, recoveries: &mut [f64], tally: &mut Tally) {
        let Booking { layer, years, season, losses, rest, opening, .. } = booking;
        let Self { reinstated, closing: ledger, .. } = self;
        refill(reinstated, if layer.reinstatements.are_paid() { losses.len() } else { 0 }, 0.0);
        tally.clear();
        let (mut in_term, last_of_own) = (0, layer.term.years.min(years.term) - 1);
        for (number, year) in years.spans().enumerate() {
            let renews = in_term > 0 && in_term % layer.term.years > 0;
            *ledger = if renews { ledger.renewed() } else { opening };
            if let Some(&rest) = rest.get(number) {
                layer.book(ledger, rest, 1.0);
            }
            for (row, &loss) in year.clone().zip(&losses[year]).filter(|(_, loss)| **loss > 0.0) {
                let before = *ledger;
                layer.book(
                    ledger,
                    loss,
                    years.claims.times.get(row).map_or(1.0, |&time| layer.time_left(time, season)),
                );
                if let Some(entry) = recoveries.get_mut(row) {
                    *entry += layer.share * (ledger.recovery - before.recovery);
                }
                if let Some(entry) = reinstated.get_mut(row) {
                    *entry = ledger.reinstated - before.reinstated;
                }
            }
            if in_term == last_of_own {
                tally.push(layer, ledger);
            }
            in_term = if in_term + 1 == years.term { 0 } else { in_term + 1 };
        }
    }
}
