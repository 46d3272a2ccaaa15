//! Observed or simulated years, which never change once read. Each loss is held once, in the columns of its group.

mod group;
mod largest;
mod layout;

pub use group::{Cut, Group};
pub use layout::{Calendar, Rows};

use super::{Classes, Loss, Season};
use crate::numeric::Payoff;
use rayon::prelude::*;

/// One line of a table, in the year numbered `year` from 0. `time` is NaN if it is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub year: u32,
    pub amount: f64,
    pub time: f64,
}

#[derive(Debug)]
pub struct YearTable {
    /// Independent parts of the table, whose spread gives each figure's error.
    pub groups: Vec<Group>,
    pub calendar: Calendar,
    pub years: usize,
    /// The weight of the periods up to each, or empty if they are equal. The weights average 1.
    accumulated: Vec<f64>,
    /// How many equally weighted, independent years would tell as much.
    pub effective_years: f64,
    pub season: Season,
    pub classes: Classes,
    pub is_timed: bool,
    pub has_sums_insured: bool,
    /// Whether any event has several claims.
    pub has_events: bool,
    /// Whether it was stored without the events, labels and sums insured that its file may have had.
    pub kept_amounts_only: bool,
    pub largest_loss: f64,
    pub largest_event: f64,
    pub largest_year: f64,
}

impl YearTable {
    /// How many losses it has.
    pub fn len(&self) -> usize {
        self.groups.iter().map(|group| group.years.claims.len()).sum()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.groups.iter().map(Group::bytes).sum::<usize>() + 8 * self.accumulated.len()
    }

    pub fn claims_a_year(&self) -> f64 {
        self.len() as f64 / self.years as f64
    }

    /// A year's weight, where the average is 1.
    pub fn weight(&self, year: u32) -> f64 {
        let period = year as usize / self.calendar.samples;
        let before = period.checked_sub(1).and_then(|period| self.accumulated.get(period));
        self.accumulated.get(period).map_or(1.0, |sum| sum - before.unwrap_or(&0.0))
    }

    /// Whether each year's label has the same weight in another table.
    pub fn weighs_years_like(&self, other: &Self) -> bool {
        let (own, others) = (&self.accumulated, &other.accumulated);
        let are_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * a;
        own.len() == others.len()
            && (own.is_empty() || self.calendar.first_year == other.calendar.first_year)
            && own.iter().zip(others).all(are_close)
    }

    /// The year that a uniform number in [0, 1) picks.
    pub fn year_at(&self, u: f64) -> u32 {
        let (Calendar { periods, samples, .. }, sums) = (&self.calendar, &self.accumulated);
        if sums.is_empty() {
            return ((u * self.years as f64) as usize).min(self.years - 1) as u32;
        }
        let target = u * *periods as f64;
        let period = sums.partition_point(|sum| *sum <= target).min(periods - 1);
        let within = 1.0 - (sums[period] - target) / self.weight((period * samples) as u32);
        (period * samples + ((within * *samples as f64) as usize).min(samples - 1)) as u32
    }

    /// The claims of one year, in order of time.
    pub fn year(&self, year: u32) -> impl Iterator<Item = Loss> {
        let group = &self.groups[self.calendar.group_of(year)];
        let claims = &group.years.claims;
        group.rows_of(year).map(|i| Loss {
            amount: claims.amounts[i],
            kind: claims.kind(i),
            event: claims.events.get(i).map(|event| u64::from(*event)),
        })
    }

    /// The years that have a loss, in rising order.
    pub fn active_years(&self) -> Vec<u32> {
        let mut numbers: Vec<u32> = self.groups.iter().flat_map(|group| &group.years.numbers).copied().collect();
        numbers.sort_unstable();
        numbers
    }

    /// In order of year and time.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let of_year =
            |year: u32| self.year(year).map(move |loss| Row { year, amount: loss.amount, time: loss.kind.time });
        self.active_years().into_iter().flat_map(of_year)
    }

    /// E f(a year's claims), for an f that is 0 in a year without any.
    fn expectation(&self, f: impl Fn(&[f64]) -> f64 + Sync) -> f64 {
        let of_group = |Group { years, .. }: &Group| {
            years.spans().zip(years.each_weight()).map(|(rows, weight)| weight * f(&years.claims.amounts[rows])).sum()
        };
        let sums: Vec<f64> = self.groups.par_iter().map(of_group).collect();
        sums.iter().fold(0.0, |sum, part| sum + part) / self.years as f64
    }

    /// The expected total of a year.
    pub fn mean(&self) -> f64 {
        self.expectation(crate::numeric::vector::sum)
    }

    /// ln E exp(r·X) for a year's total X under `payoff`.
    pub fn cumulant(&self, r: f64, payoff: &Payoff) -> f64 {
        self.expectation(|claims| (r * claims.iter().map(|&claim| payoff.at(claim)).sum::<f64>()).exp_m1()).ln_1p()
    }
}
