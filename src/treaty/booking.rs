//! Books claims in order of time. Each layer takes the whole column of claims through its terms, one term after another.

use super::{Layer, Ledger, Per, Programme, Tally};
use crate::loss::{Season, Years};
use crate::numeric::{Payoff, vector};

/// A claim that belongs to no event which the layer covers.
const NO_EVENT: u32 = u32::MAX;

/// What one layer does with each claim.
#[derive(Default)]
pub struct Entries {
    /// At the layer's share.
    pub recoveries: Vec<f64>,
    /// Per unit of initial premium. Empty if reinstatements are free.
    pub reinstated: Vec<f64>,
    /// Its account after the last claim.
    pub closing: Ledger,
}

/// The results of running a programme over years of claims. Running it again reuses the memory.
#[derive(Default)]
pub struct Books {
    /// By layer.
    pub tallies: Vec<Tally>,
    /// What the cedent keeps of each claim. Only [`Programme::book`] fills this.
    pub net: Vec<f64>,
    /// By layer, if the first year does not begin a term.
    pub opening: Vec<Ledger>,
    /// What the cedent keeps of each year's small claims.
    net_rest: Vec<f64>,
    /// What the layers of the present stage recover of each claim.
    ceded: Vec<f64>,
    desk: Desk,
}

/// One layer's working columns, which stand beside the claims.
#[derive(Default)]
pub(super) struct Desk {
    /// The amounts that the layer's band applies to, where they are not the claims themselves.
    subject: Vec<f64>,
    pub losses: Vec<f64>,
    /// The row of the first covered claim of each claim's event.
    leaders: Vec<u32>,
    /// What is left of the event limit, by the event's first row.
    room: Vec<f64>,
    entries: Entries,
}

impl Books {
    pub(super) fn spare_column(&mut self) -> &mut Vec<f64> {
        &mut self.desk.losses
    }
}

fn refill<T: Clone>(column: &mut Vec<T>, length: usize, value: T) {
    column.clear();
    column.resize(length, value);
}

impl Programme {
    /// Runs the layers over years that are in order of year. `each` sees each layer's entries, with its index.
    pub fn book(&self, years: &Years, season: &Season, books: &mut Books, mut each: impl FnMut(usize, &Entries)) {
        let Books { tallies, net, opening, net_rest, ceded, desk } = books;
        tallies.resize_with(self.layers.len(), Tally::default);
        net.clone_from(&years.claims.amounts);
        net_rest.clone_from(&years.rest);
        for stage in self.stages() {
            refill(ceded, net.len(), 0.0);
            let mut rest_kept = 1.0;
            for (i, layer) in stage.iter().map(|&i| (i, &self.layers[i])) {
                let rest = if layer.takes_whole_claims() { &net_rest[..] } else { &[] };
                let by_event = layer.per == Per::Event && !years.claims.events.is_empty();
                desk.find_losses(layer, &self.payoffs().bands[i], years, net, by_event);
                desk.book_losses(layer, years, season, rest, opening.get(i).copied(), &mut tallies[i]);
                if by_event {
                    desk.spread_over_events(net);
                }
                each(i, &desk.entries);
                vector::add_scaled(ceded, &desk.entries.recoveries, 1.0);
                rest_kept -= if rest.is_empty() { 0.0 } else { layer.share };
            }
            net.iter_mut()
                .zip(ceded.iter())
                .for_each(|(net, ceded)| *net = if *net > *ceded { *net - ceded } else { 0.0 });
            net_rest.iter_mut().for_each(|rest| *rest *= f64::max(rest_kept, 0.0));
        }
    }
}

impl Desk {
    /// Takes the claims through the terms that come before the aggregate deductible.
    fn find_losses(&mut self, layer: &Layer, band: &Payoff, years: &Years, claims: &[f64], by_event: bool) {
        if by_event {
            self.add_up_events(layer, years, claims);
        } else if layer.selects() {
            self.subject.clear();
            let covered = |(i, claim): (usize, &f64)| claim * f64::from(layer.covers(years.claims.kind(i)));
            self.subject.extend(claims.iter().enumerate().map(covered));
        }
        refill(&mut self.losses, claims.len(), 0.0);
        band.add_to(&mut self.losses, if by_event || layer.selects() { &self.subject } else { claims });
        if let Some(surplus) = layer.surplus {
            let each = self.losses.iter_mut().zip(&years.claims.sums_insured);
            each.for_each(|(loss, &sum_insured)| *loss *= surplus.ceded(sum_insured));
        }
        if layer.event_limit.is_finite() {
            self.limit_events(layer.event_limit, years);
        }
        if !layer.sublimits.is_empty() {
            self.apply_sublimits(layer, years);
        }
    }

    /// Puts the sum of each event's covered claims in the row of the first of them.
    fn add_up_events(&mut self, layer: &Layer, years: &Years, claims: &[f64]) {
        refill(&mut self.subject, claims.len(), 0.0);
        refill(&mut self.leaders, claims.len(), NO_EVENT);
        let mut by_event = Vec::new();
        for year in years.spans() {
            refill(&mut by_event, year.len(), NO_EVENT);
            for row in year.filter(|&row| layer.covers(years.claims.kind(row))) {
                let leader = &mut by_event[years.claims.events[row] as usize];
                *leader = (*leader).min(row as u32);
                self.leaders[row] = *leader;
                self.subject[*leader as usize] += claims[row];
            }
        }
    }

    /// Hands each event's recovery and reinstatement premium back to its claims, pro rata.
    fn spread_over_events(&mut self, claims: &[f64]) {
        for column in [&mut self.entries.recoveries, &mut self.entries.reinstated] {
            // Backwards, since a leader's own row holds the event's amount until the end.
            for row in (0..column.len()).rev() {
                let leader = self.leaders[row] as usize;
                if let Some(&amount) = column.get(leader).filter(|amount| **amount > 0.0) {
                    column[row] = amount * (claims[row] / self.subject[leader]);
                }
            }
        }
    }

    fn limit_events(&mut self, limit: f64, years: &Years) {
        if years.claims.events.is_empty() {
            return self.losses.iter_mut().for_each(|loss| *loss = loss.min(limit));
        }
        refill(&mut self.room, self.losses.len(), limit);
        for year in years.spans() {
            let room = &mut self.room[year.clone()];
            for (loss, &event) in self.losses[year.clone()].iter_mut().zip(&years.claims.events[year]) {
                let room = &mut room[event as usize];
                *loss = if *loss < *room { *loss } else { *room };
                *room -= *loss;
            }
        }
    }

    fn apply_sublimits(&mut self, layer: &Layer, years: &Years) {
        let mut used = vec![0.0; layer.sublimits.len()];
        for year in years.spans() {
            used.fill(0.0);
            for (row, loss) in year.clone().zip(&mut self.losses[year]).filter(|(_, loss)| **loss > 0.0) {
                let class = years.claims.kind(row).class;
                let applying = || layer.sublimits.iter().enumerate().filter(move |(_, own)| own.scope.matches(class));
                *loss = applying()
                    .fold(*loss, |loss, (i, own)| loss.min(own.limit).min(own.aggregate_limit - used[i]))
                    .max(0.0);
                applying().for_each(|(i, _)| used[i] += *loss);
            }
        }
    }

    /// Takes the losses through the aggregate terms. A layer whose term is shorter than the years' is renewed, and its
    /// tally is of its first term.
    fn book_losses(
        &mut self,
        layer: &Layer,
        years: &Years,
        season: &Season,
        rest: &[f64],
        opening: Option<Ledger>,
        tally: &mut Tally,
    ) {
        let Entries { recoveries, reinstated, closing: ledger } = &mut self.entries;
        refill(recoveries, self.losses.len(), 0.0);
        refill(reinstated, if layer.reinstatements.are_paid() { self.losses.len() } else { 0 }, 0.0);
        tally.clear();
        let (mut in_term, last_of_own) = (0, layer.term.years.min(years.term) - 1);
        for (number, year) in years.spans().enumerate() {
            let renews = in_term > 0 && in_term % layer.term.years > 0;
            *ledger = if renews { ledger.renewed() } else { opening.unwrap_or_default() };
            if let Some(&rest) = rest.get(number) {
                layer.book(ledger, rest, 1.0);
            }
            for (row, &loss) in year.clone().zip(&self.losses[year]).filter(|(_, loss)| **loss > 0.0) {
                let before = *ledger;
                layer.book(
                    ledger,
                    loss,
                    years.claims.times.get(row).map_or(1.0, |&time| layer.time_left(time, season)),
                );
                recoveries[row] = layer.share * (ledger.recovery - before.recovery);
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
