//! One independent part of a table, indexed by size, so that a tower touches only the losses that reach it.

use crate::loss::{Claims, Order, Years};
use crate::numeric::vector;
use std::ops::Range;

/// The first tier of the index holds the largest 1/16 of the losses, and each further one a third of the last.
const FIRST_TIER: usize = 16;
const NEXT_TIER: usize = 3;

/// The index is smaller where a loss would otherwise take more than this for its year, event, time and amount.
const MOST_BYTES_A_LOSS: usize = 24;

/// A tier of fewer losses than this is not worth keeping.
const SMALLEST_TIER: usize = 32;

/// Each year's total is kept if the years have so many losses on average. Otherwise it is quickly added up again.
const LONG_YEAR: usize = 8;

/// Which claims a question needs.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// Claims up to this size need not be seen one by one.
    pub floor: f64,
    /// Whether their sum in each year is needed, as [`Years::rest`]. Each year then keeps at least its largest claim.
    pub with_rest: bool,
}

impl Cut {
    pub const NONE: Self = Self::above(0.0);

    /// For a question that needs only each year's total and its largest claim.
    pub const TOTALS: Self = Self { floor: f64::INFINITY, with_rest: true };

    pub const fn above(floor: f64) -> Self {
        Self { floor, with_rest: false }
    }

    /// What serves both questions.
    pub fn and(self, other: Self) -> Self {
        Self { floor: self.floor.min(other.floor), with_rest: self.with_rest || other.with_rest }
    }
}

/// A loss in the index. `year` is its year's place in the group. Its time is here too, since fetching that from a large
/// table would take longer than all else that a tower does.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    amount: f64,
    time: f64,
    row: u32,
    year: u32,
}

/// All the losses above `floor`, in the order of their rows.
#[derive(Debug)]
struct Tier {
    floor: f64,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct YearSum {
    total: f64,
    largest_row: u32,
}

#[derive(Debug)]
pub struct Group {
    /// In order of year.
    pub years: Years,
    /// With ever higher floors.
    tiers: Vec<Tier>,
    sums: Vec<YearSum>,
}

fn year_sum(amounts: &[f64], rows: Range<usize>) -> YearSum {
    let (first, amounts) = (rows.start, &amounts[rows]);
    let largest = vector::largest(amounts);
    let place = amounts.iter().position(|amount| *amount == largest).unwrap_or(0);
    YearSum { total: vector::sum(amounts), largest_row: (first + place) as u32 }
}

impl Group {
    pub(super) fn new(years: Years) -> Self {
        let amounts = &years.claims.amounts;
        let is_long = amounts.len() >= LONG_YEAR * years.active();
        let sums = years.spans().filter(|_| is_long).map(|rows| year_sum(amounts, rows)).collect();
        // Every 8th loss is enough to place the floors.
        let mut probe: Vec<f64> = amounts.iter().step_by(8).copied().collect();
        let (losses, mut group) = (amounts.len(), Self { years, tiers: Vec::new(), sums });
        // All the tiers together hold half as much again as the first. Twice leaves room for the luck of the probes.
        let mut size = (losses / FIRST_TIER).min(group.spare_bytes() / (2 * size_of::<Entry>()));
        while size >= SMALLEST_TIER {
            let floor = *probe.select_nth_unstable_by(size / 8, |a, b| b.total_cmp(a)).1;
            probe.truncate(size / 8);
            let mut entries = group.entries_above(floor);
            entries.shrink_to_fit();
            group.tiers.push(Tier { floor, entries });
            size /= NEXT_TIER;
        }
        group
    }

    pub(super) fn bytes(&self) -> usize {
        let indexed: usize = self.tiers.iter().map(|tier| size_of_val(&tier.entries[..])).sum();
        let of_years = 8 * (self.years.active() + self.years.weights.len()) + size_of_val(&self.sums[..]);
        self.years.claims.bytes() + of_years + indexed
    }

    /// What is left of [`MOST_BYTES_A_LOSS`], which labels, sums insured and weights do not count towards.
    fn spare_bytes(&self) -> usize {
        let Years { claims, weights, .. } = &self.years;
        let others =
            size_of_val(&claims.classes[..]) + size_of_val(&claims.sums_insured[..]) + size_of_val(&weights[..]);
        (MOST_BYTES_A_LOSS * claims.len() + others).saturating_sub(self.bytes())
    }

    /// Where the claims of the year with this number lie.
    pub(super) fn rows_of(&self, year: u32) -> Range<usize> {
        let (Ok(place), Order::ByYear(ends)) = (self.years.numbers.binary_search(&year), &self.years.order) else {
            return 0..0;
        };
        place.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[place] as usize
    }

    fn tier_for(&self, floor: f64) -> Option<&Tier> {
        self.tiers.iter().rfind(|tier| tier.floor <= floor)
    }

    /// How many losses are looked at to find those above `floor`.
    pub fn losses_to_sift(&self, floor: f64) -> usize {
        self.tier_for(floor).map_or(self.years.claims.len(), |tier| tier.entries.len())
    }

    fn entry(&self, row: usize, year: u32) -> Entry {
        let Claims { amounts, times, .. } = &self.years.claims;
        Entry { amount: amounts[row], time: times.get(row).copied().unwrap_or(f64::NAN), row: row as u32, year }
    }

    fn entries_above(&self, floor: f64) -> Vec<Entry> {
        // Every loss is written, and the next overwrites it unless it is kept. That needs no branch.
        let (mut entries, mut kept) = (vec![Entry::default(); self.losses_to_sift(floor) + 1], 0);
        let mut sift = |entry: Entry| {
            entries[kept] = entry;
            kept += usize::from(entry.amount > floor);
        };
        match self.tier_for(floor) {
            Some(tier) => tier.entries.iter().copied().for_each(sift),
            None => {
                for (year, rows) in (0..).zip(self.years.spans()) {
                    rows.for_each(|row| sift(self.entry(row, year)));
                }
            }
        }
        entries.truncate(kept);
        entries
    }

    /// Gives a year that has none of the `large` losses its own largest, and notes what is left of each year in `rest`.
    fn with_each_years_largest(&self, large: &[Entry], rest: &mut Vec<f64>) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(large.len() + self.years.active());
        let mut large = large.chunk_by(|a, b| a.year == b.year).peekable();
        for (place, rows) in (0..).zip(self.years.spans()) {
            let sum =
                self.sums.get(place as usize).copied().unwrap_or_else(|| year_sum(&self.years.claims.amounts, rows));
            let kept = match large.next_if(|year| year[0].year == place) {
                Some(year) => year,
                None => &[self.entry(sum.largest_row as usize, place)],
            };
            entries.extend_from_slice(kept);
            rest.push(kept.iter().fold(sum.total, |rest, entry| rest - entry.amount).max(0.0));
        }
        entries
    }

    /// Its years, with no more claims than the cut needs. `room` holds them unless that is all of them.
    pub fn cut<'a>(&'a self, cut: Cut, room: &'a mut Years) -> &'a Years {
        // Without an index, sifting would take longer than it saves.
        if cut.floor <= 0.0 || self.tier_for(cut.floor).is_none() {
            return &self.years;
        }
        let (all, mut entries) = (&self.years, self.entries_above(cut.floor));
        room.clear();
        if cut.with_rest {
            entries = self.with_each_years_largest(&entries, &mut room.rest);
        }
        let mut end = 0;
        for year in entries.chunk_by(|a, b| a.year == b.year) {
            end += year.len();
            room.end_year(end);
            room.numbers.push(all.numbers[year[0].year as usize]);
            room.weights.extend(all.weights.get(year[0].year as usize));
        }
        // Events are left out, since their numbers are places in the whole year. A question that needs them does not cut.
        let (own, all_claims, each) = (&mut room.claims, &all.claims, entries.iter());
        own.amounts.extend(each.clone().map(|entry| entry.amount));
        if !all_claims.times.is_empty() {
            own.times.extend(each.clone().map(|entry| entry.time));
        }
        own.classes.extend(each.clone().map_while(|entry| all_claims.classes.get(entry.row as usize)));
        own.sums_insured.extend(each.map_while(|entry| all_claims.sums_insured.get(entry.row as usize)));
        let weight =
            |years: &Years| if years.weights.is_empty() { years.active() as f64 } else { vector::sum(&years.weights) };
        room.quiet = all.quiet + (weight(all) - weight(room)).max(0.0);
        room
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loss::{Calendar, Classes, Rows, YearTable};
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_timed_loss_takes_no_more_than_its_bytes_however_few_a_year_has() {
        const LOSSES: u32 = 200_000;
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for each_year in [1, 2, 8, 90] {
            let mut column = || (0..LOSSES).map(|_| random.random()).collect();
            let claims = Claims { amounts: column(), times: column(), ..Claims::default() };
            let rows =
                Rows { years: (0..LOSSES).map(|row| row / each_year).collect(), claims, classes: Classes::default() };
            let periods = LOSSES.div_ceil(each_year) as usize;
            let table = YearTable::new(rows, Calendar { first_year: 1, periods, samples: 1, weights: Vec::new() });
            assert!(table.bytes() <= MOST_BYTES_A_LOSS * LOSSES as usize, "{each_year} a year");
        }
    }
}
