//! Takes a column of claims through a layer's terms that come before the aggregate deductible.

use super::refill;
use crate::loss::{Claims, Kind, Years};
use crate::numeric::Payoff;
use crate::numeric::vector::vectorised;
use crate::treaty::claim_terms::Lines;
use crate::treaty::{Layer, Per, Period};

/// One layer's working columns, which stand beside the claims.
#[derive(Default)]
pub struct Losses {
    /// To the layer. If it is `per` event, each event's stands in the row of its leader.
    pub amounts: Vec<f64>,
    is_covered: Vec<bool>,
    /// Each claim, or 0 if the layer does not cover it.
    covered: Vec<f64>,
    /// The row of the first claim of each claim's event. Empty if each is an event of its own.
    firsts: Vec<u32>,
    /// The row of the first covered claim of each claim's event. Empty unless the layer adds up events.
    leaders: Vec<u32>,
    /// Each event's covered claims together, in the row of its leader.
    events: Vec<f64>,
    spare: Vec<f64>,
}

vectorised! {
    fn cede_surplus(losses: &mut [f64], sums_insured: &[f64], surplus: Lines) {
        losses.iter_mut().zip(sums_insured).for_each(|(loss, &sum_insured)| *loss *= surplus.ceded(sum_insured));
    }
}

impl Losses {
    /// Before the first layer.
    pub fn begin(&mut self, years: &Years, looks_at_events: bool) {
        self.firsts.clear();
        if looks_at_events && !years.claims.events.is_empty() {
            self.firsts.extend_from_slice(&years.claims.events);
            for year in years.spans() {
                let start = year.start as u32;
                self.firsts[year].iter_mut().for_each(|place| *place += start);
            }
        }
    }

    pub fn find(&mut self, layer: &Layer, band: &Payoff, years: &Years, claims: &[f64]) {
        let by_event = layer.per == Per::Event && !self.firsts.is_empty();
        if by_event || layer.selects() {
            self.select(layer, years, claims);
        }
        self.leaders.clear();
        if by_event {
            self.add_up_events(layer.selects());
        }
        let subject = if by_event {
            &self.events
        } else if layer.selects() {
            &self.covered
        } else {
            claims
        };
        band.values_at(subject, &mut self.amounts);
        if let Some(surplus) = layer.surplus {
            cede_surplus(&mut self.amounts, &years.claims.sums_insured, surplus);
        }
        if layer.event_limit.is_finite() {
            self.limit_events(layer.event_limit);
        }
        if !layer.sublimits.is_empty() {
            self.apply_sublimits(layer, years);
        }
    }

    fn select(&mut self, layer: &Layer, years: &Years, claims: &[f64]) {
        let Claims { times, classes, .. } = &years.claims;
        refill(&mut self.is_covered, claims.len(), true);
        if layer.period != Period::YEAR {
            self.is_covered
                .iter_mut()
                .zip(times)
                .for_each(|(is_covered, &time)| *is_covered = layer.period.contains(time));
        }
        let scopes = [(&layer.scope, true), (&layer.exclusions, false)];
        for (scope, must_match) in scopes.into_iter().filter_map(|(scope, must)| Some((scope.as_deref()?, must))) {
            // Claims without labels are all of the first class.
            let passes = |row: usize| scope.matches(classes.get(row).copied().unwrap_or(0)) == must_match;
            self.is_covered.iter_mut().enumerate().for_each(|(row, is_covered)| *is_covered &= passes(row));
        }
        self.covered.clear();
        self.covered
            .extend(claims.iter().zip(&self.is_covered).map(|(claim, &is_covered)| claim * f64::from(is_covered)));
    }

    pub fn are_by_event(&self) -> bool {
        !self.leaders.is_empty()
    }

    fn add_up_events(&mut self, selects: bool) {
        self.leaders.extend_from_slice(&self.firsts);
        refill(&mut self.events, self.covered.len(), 0.0);
        let (firsts, leaders, events) = (&self.firsts[..], &mut self.leaders[..], &mut self.events[..]);
        if selects {
            // Backwards, so that each event's first row ends up naming its earliest claim that is covered.
            for (row, (&first, &is_covered)) in firsts.iter().zip(&self.is_covered).enumerate().rev() {
                let leader = &mut leaders[first as usize];
                *leader = std::hint::select_unpredictable(is_covered, row as u32, *leader);
            }
            (0..firsts.len()).for_each(|row| leaders[row] = leaders[firsts[row] as usize]);
        }
        leaders.iter().zip(&self.covered).for_each(|(&leader, claim)| events[leader as usize] += claim);
    }

    /// Hands each event's recovery and reinstatement premium back to its claims, pro rata.
    pub fn spread_over_events(&mut self, columns: [&mut Vec<f64>; 2]) {
        for column in columns {
            if self.are_by_event() && !column.is_empty() {
                let share = |(&leader, &claim): (&u32, &f64)| {
                    column[leader as usize] * (claim / self.events[leader as usize].max(f64::MIN_POSITIVE))
                };
                self.spare.clear();
                self.spare.extend(self.leaders.iter().zip(&self.covered).map(share));
                std::mem::swap(column, &mut self.spare);
            }
        }
    }

    fn limit_events(&mut self, limit: f64) {
        if self.firsts.is_empty() {
            return self.amounts.iter_mut().for_each(|loss| *loss = loss.min(limit));
        }
        // What is left of the limit, by the event's first row.
        refill(&mut self.spare, self.amounts.len(), limit);
        for (loss, &first) in self.amounts.iter_mut().zip(&self.firsts) {
            let room = &mut self.spare[first as usize];
            *loss = if *loss < *room { *loss } else { *room };
            *room -= *loss;
        }
    }

    fn apply_sublimits(&mut self, layer: &Layer, years: &Years) {
        let (mut used, mut spans, mut year) = (vec![0.0; layer.sublimits.len()], years.spans(), 0..0);
        for (row, loss) in self.amounts.iter_mut().enumerate().filter(|(_, loss)| **loss > 0.0) {
            if !year.contains(&row) {
                year = spans.find(|year| year.contains(&row)).unwrap_or_default();
                used.fill(0.0);
            }
            let Kind { class, .. } = years.claims.kind(row);
            let applying = || layer.sublimits.iter().enumerate().filter(move |(_, own)| own.scope.matches(class));
            *loss = applying()
                .fold(*loss, |loss, (i, own)| loss.min(own.limit).min(own.aggregate_limit - used[i]))
                .max(0.0);
            applying().for_each(|(i, _)| used[i] += *loss);
        }
    }
}
