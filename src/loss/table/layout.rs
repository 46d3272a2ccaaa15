//! Lays a table out: deals its years into groups, and puts each year's losses in order of time.

use super::{Group, Row, YearTable};
use crate::loss::{Claims, Classes, Order, Season, Years};
use crate::numeric::vector;
use rayon::prelude::*;

/// A table of more than twice this many periods is dealt into this many groups. In a shorter one each period is a group.
const GROUPS: usize = 128;

/// A table's season is told day by day.
const DAYS: usize = 365;

/// The rows are searched for years in lots of this many.
const LOT: usize = 1 << 18;

/// Losses in any order, though those of one year and time keep theirs.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// Beside the claims, counted from 0.
    pub years: Vec<u32>,
    /// Any numbers will do for the events.
    pub claims: Claims,
    pub classes: Classes,
}

impl FromIterator<Row> for Rows {
    fn from_iter<I: IntoIterator<Item = Row>>(rows: I) -> Self {
        let (years, amounts, mut times): (_, _, Vec<f64>) =
            rows.into_iter().map(|row| (row.year, row.amount, row.time)).collect();
        if times.iter().any(|time| time.is_nan()) {
            times = Vec::new();
        }
        Self { years, claims: Claims { amounts, times, ..Claims::default() }, classes: Classes::default() }
    }
}

/// The years that a table spans, also those without a loss.
#[derive(Clone, Debug)]
pub struct Calendar {
    /// The user's label for the year numbered 0.
    pub first_year: i64,
    /// Each period is `samples` years in a row, which share their events and so are not independent.
    pub periods: usize,
    pub samples: usize,
    /// Of each period, in any unit, or empty if they are equal.
    pub weights: Vec<f64>,
}

impl Calendar {
    fn groups(&self) -> usize {
        if self.periods <= 2 * GROUPS { self.periods } else { GROUPS }
    }

    /// A table may be sorted by size, so neighbours must not share a group, nor be dealt out in turn.
    pub fn group_of(&self, year: u32) -> usize {
        let period = year as usize / self.samples;
        if self.groups() == self.periods { period } else { (scramble(period as u64) % GROUPS as u64) as usize }
    }
}

/// Rows in a row that belong to one year.
#[derive(Clone, Copy)]
struct Run {
    year: u32,
    first: u32,
    end: u32,
}

/// Each group's runs, in the order of the rows.
fn deal(years: &[u32], calendar: &Calendar) -> Vec<Vec<Vec<Run>>> {
    let of_lot = |(lot, years): (usize, &[u32])| {
        let (mut runs, mut first) = (vec![Vec::new(); calendar.groups()], (lot * LOT) as u32);
        for same in years.chunk_by(|a, b| a == b) {
            let run = Run { year: same[0], first, end: first + same.len() as u32 };
            runs[calendar.group_of(run.year)].push(run);
            first = run.end;
        }
        runs
    };
    years.par_chunks(LOT).enumerate().map(of_lot).collect()
}

/// One group's years, each in order of time.
fn gather(claims: &Claims, mut runs: Vec<Run>) -> Years {
    runs.sort_by_key(|run| run.year);
    let mut rows = Vec::with_capacity(runs.iter().map(|run| (run.end - run.first) as usize).sum());
    let (mut ends, mut numbers, mut keys) = (Vec::new(), Vec::new(), Vec::new());
    for year in runs.chunk_by(|a, b| a.year == b.year) {
        let first = rows.len();
        year.iter().for_each(|run| rows.extend(run.first..run.end));
        if !claims.times.is_empty() {
            put_in_order(&mut rows[first..], &claims.times, &mut keys);
        }
        ends.push(rows.len() as u32);
        numbers.push(year[0].year);
    }
    ends.shrink_to_fit();
    numbers.shrink_to_fit();
    let mut years = Years { order: Order::ByYear(ends), numbers, ..Years::default() };
    years.claims.pick(claims, &rows);
    years
}

/// Sorts rising rows by their times, keeping the order of equal ones.
fn put_in_order(rows: &mut [u32], times: &[f64], keys: &mut Vec<u64>) {
    let time = |row: &u32| times[*row as usize];
    if rows.is_sorted_by(|a, b| time(a) <= time(b)) {
        return;
    }
    // Whole numbers sort several times faster. Nine digits of the time nearly always settle the order.
    keys.clear();
    keys.extend(rows.iter().map(|row| u64::from((time(row) * f64::from(u32::MAX)) as u32) << 32 | u64::from(*row)));
    keys.sort_unstable();
    rows.iter_mut().zip(keys.iter()).for_each(|(row, key)| *row = *key as u32);
    if !rows.is_sorted_by(|a, b| time(a) <= time(b)) {
        rows.sort_by(|a, b| time(a).total_cmp(&time(b)));
    }
}

/// Numbers each event by the place of its first claim in the year. Returns whether any has several claims.
fn renumber_events(years: &mut Years) -> bool {
    let (mut events, mut keys, mut any_shared) = (std::mem::take(&mut years.claims.events), Vec::new(), false);
    for year in years.spans() {
        let Some(events) = events.get_mut(year) else { break };
        keys.clear();
        keys.extend((0..).zip(events.iter()).map(|(place, event): (u64, _)| u64::from(*event) << 32 | place));
        keys.sort_unstable();
        for same in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            same.iter().for_each(|key| events[*key as u32 as usize] = same[0] as u32);
            any_shared |= same.len() > 1;
        }
    }
    if any_shared {
        years.claims.events = events;
    }
    any_shared
}

fn season_of(groups: &[Group]) -> Season {
    let count = |group: &Group| {
        let mut days = [0.0; DAYS];
        group.years.claims.times.iter().for_each(|time| days[((time * DAYS as f64) as usize).min(DAYS - 1)] += 1.0);
        days
    };
    let days = groups.par_iter().map(count).reduce(|| [0.0; DAYS], |a, b| std::array::from_fn(|day| a[day] + b[day]));
    Season::new(Some(&days)).unwrap_or_default()
}

impl YearTable {
    pub fn new(Rows { years, claims, classes }: Rows, calendar: Calendar) -> Self {
        let mean_weight = vector::sum(&calendar.weights) / calendar.periods as f64;
        let weights: Vec<f64> = calendar.weights.iter().map(|weight| weight / mean_weight).collect();
        let weight = |year: u32| weights.get(year as usize / calendar.samples).copied().unwrap_or(1.0);
        let mut sizes = vec![0.0; calendar.groups()];
        for first in (0..calendar.periods).map(|period| (period * calendar.samples) as u32) {
            sizes[calendar.group_of(first)] += weight(first) * calendar.samples as f64;
        }

        let lots = deal(&years, &calendar);
        drop(years);
        let group = |(number, size): (usize, &f64)| {
            let mut years = gather(&claims, lots.iter().flat_map(|lot| &lot[number]).copied().collect());
            renumber_events(&mut years);
            if !weights.is_empty() {
                years.weights = years.numbers.iter().map(|&year| weight(year)).collect();
            }
            let quiet = size - years.each_weight().sum::<f64>();
            years.quiet = if quiet > 1e-9 { quiet } else { 0.0 };
            Group::new(years)
        };
        let groups: Vec<Group> = sizes.par_iter().enumerate().map(group).collect();

        let squares = if weights.is_empty() { calendar.periods as f64 } else { vector::dot(&weights, &weights) };
        let largest_loss = vector::largest(&claims.amounts);
        Self {
            years: calendar.periods * calendar.samples,
            accumulated: weights
                .iter()
                .scan(0.0, |sum, weight| Some(*sum + weight).inspect(|next| *sum = *next))
                .collect(),
            effective_years: (calendar.periods as f64).powi(2) / squares,
            season: season_of(&groups),
            is_timed: claims.times.len() == claims.len(),
            has_sums_insured: claims.sums_insured.len() == claims.len()
                && claims.sums_insured.iter().all(|sum| *sum > 0.0),
            has_events: groups.iter().any(|group| !group.years.claims.events.is_empty()),
            kept_amounts_only: false,
            largest_loss,
            largest_event: super::largest::event(&groups).max(largest_loss),
            largest_year: super::largest::year(&groups),
            groups,
            classes,
            calendar,
        }
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood 2014).
fn scramble(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
