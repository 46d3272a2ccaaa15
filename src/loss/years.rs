//! Years of claims in columns, so that a contract runs over many of them at once.

use crate::numeric::vector::{self, vectorised};
use std::ops::Range;

/// All that a contract may ask about a claim, but for its size and its event.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// The number of its labels among the portfolio's [`Classes`](super::Classes).
    pub class: u32,
    /// NaN if it is not known, as is the time.
    pub sum_insured: f64,
    pub time: f64,
}

impl Kind {
    /// For terms that do not tell claims apart.
    pub const ANY: Self = Self { class: 0, sum_insured: f64::NAN, time: f64::NAN };
}

/// Claims, one column for each thing that is known of them. A column that is not known is empty.
#[derive(Clone, Debug, Default)]
pub struct Claims {
    pub amounts: Vec<f64>,
    /// The part of the year gone by.
    pub times: Vec<f64>,
    /// Within a year, the claims of one event have the same number. Without any, each claim is its own event.
    pub events: Vec<u32>,
    pub classes: Vec<u32>,
    pub sums_insured: Vec<f64>,
}

impl Claims {
    pub fn len(&self) -> usize {
        self.amounts.len()
    }

    #[inline]
    pub fn kind(&self, i: usize) -> Kind {
        let known = |column: &[f64]| column.get(i).copied().unwrap_or(f64::NAN);
        let class = self.classes.get(i).copied().unwrap_or(0);
        Kind { class, sum_insured: known(&self.sums_insured), time: known(&self.times) }
    }

    /// Becomes the claims of `source` in these rows.
    pub fn pick(&mut self, source: &Self, rows: &[u32]) {
        fn pick<T: Copy>(column: &mut Vec<T>, source: &[T], rows: &[u32]) {
            column.clear();
            if !source.is_empty() {
                column.reserve_exact(rows.len());
                column.extend(rows.iter().map(|&row| source[row as usize]));
            }
        }
        pick(&mut self.amounts, &source.amounts, rows);
        pick(&mut self.times, &source.times, rows);
        pick(&mut self.events, &source.events, rows);
        pick(&mut self.classes, &source.classes, rows);
        pick(&mut self.sums_insured, &source.sums_insured, rows);
    }

    pub fn bytes(&self) -> usize {
        8 * (self.amounts.len() + self.times.len() + self.sums_insured.len())
            + 4 * (self.events.len() + self.classes.len())
    }
}

/// How the claims of many years follow one another. A year's own claims are always in order of time.
#[derive(Clone, Debug)]
pub enum Order {
    /// Year after year, each with the row at which it ends. An event's number is the place of its first claim in the year.
    ByYear(Vec<u32>),
    /// Every year's first claim, then the second claim of those that have one, and so on, each with the number of years
    /// that have such a claim. The years are in falling order of their number of claims, and have no events.
    ByRank(Vec<usize>),
}

#[derive(Clone, Debug)]
pub struct Years {
    pub claims: Claims,
    pub order: Order,
    /// So many years in a row make one term of a contract, and count as one. Above 1, the order is by year.
    pub term: usize,
    /// Of each year, or empty if all weigh 1.
    pub weights: Vec<f64>,
    /// The weight of the years that are left out for having no claim.
    pub quiet: f64,
    /// Of each year of a table, counted from 0.
    pub numbers: Vec<u32>,
    /// The sum of each year's small claims, if they are left out. No layer takes more of one than of another.
    pub rest: Vec<f64>,
}

impl Default for Years {
    fn default() -> Self {
        let (weights, numbers, rest) = Default::default();
        Self {
            claims: Claims::default(),
            order: Order::ByYear(Vec::new()),
            term: 1,
            weights,
            quiet: 0.0,
            numbers,
            rest,
        }
    }
}

/// One claim, as it is drawn or sent.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    pub amount: f64,
    pub kind: Kind,
    /// The same for the claims of one event within a year, or none for an event of its own.
    pub event: Option<u64>,
}

impl Years {
    /// How many years, or terms, are not left out.
    pub fn active(&self) -> usize {
        match &self.order {
            Order::ByYear(ends) => ends.len() / self.term,
            Order::ByRank(counts) => counts.first().copied().unwrap_or(0),
        }
    }

    pub fn each_weight(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.active()).map(|year| self.weights.get(year).copied().unwrap_or(1.0))
    }

    /// The rows of each year in turn, or of each rank.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let (ends, counts): (&[u32], &[usize]) = match &self.order {
            Order::ByYear(ends) => (ends, &[]),
            Order::ByRank(counts) => (&[], counts),
        };
        (0..ends.len() + counts.len()).scan(0, move |end, i| {
            let next = ends.get(i).map_or_else(|| *end + counts[i], |next| *next as usize);
            Some(std::mem::replace(end, next)..next)
        })
    }

    /// For each year, or term, the largest of these numbers, which stand beside its claims.
    pub fn largest(&self, values: &[f64]) -> Vec<f64> {
        let mut largest = vec![0.0; self.active()];
        for (i, span) in self.spans().enumerate() {
            match self.order {
                Order::ByYear(_) => {
                    largest[i / self.term] = values[span].iter().fold(largest[i / self.term], |a, b| b.max(a))
                }
                Order::ByRank(_) => vector::raise_to(&mut largest, &values[span]),
            }
        }
        largest
    }

    /// Adds numbers that stand beside the claims to their years' `totals`, and notes the total before each in `earlier`.
    pub fn accumulate(&self, values: &[f64], totals: &mut [f64], earlier: &mut Vec<f64>) {
        earlier.resize(values.len(), 0.0);
        match self.order {
            Order::ByYear(_) => {
                for (rows, total) in self.spans().zip(totals) {
                    let each = earlier[rows.clone()].iter_mut().zip(&values[rows]);
                    *total = each.fold(*total, |sum, (earlier, value)| {
                        *earlier = sum;
                        sum + value
                    });
                }
            }
            Order::ByRank(ref counts) => accumulate_by_rank(counts, values, totals, earlier),
        }
    }

    /// The same years in order of year. `room` is used only if they are not so already.
    pub fn by_year<'a>(&'a self, room: &'a mut Self) -> &'a Self {
        let Order::ByRank(counts) = &self.order else { return self };
        let firsts: Vec<u32> = self.spans().map(|span| span.start as u32).collect();
        let (mut rows, mut ends) = (Vec::with_capacity(self.claims.len()), Vec::with_capacity(self.active()));
        let mut claims = counts.len();
        for year in 0..self.active() {
            while counts[claims - 1] <= year {
                claims -= 1;
            }
            rows.extend(firsts[..claims].iter().map(|first| first + year as u32));
            ends.push(rows.len() as u32);
        }
        room.claims.pick(&self.claims, &rows);
        (room.order, room.quiet) = (Order::ByYear(ends), self.quiet);
        room.weights.clone_from(&self.weights);
        room.rest.clone_from(&self.rest);
        room
    }

    /// Makes it empty, in order of year, and keeps its memory.
    pub fn clear(&mut self) {
        self.claims.pick(&Claims::default(), &[]);
        match &mut self.order {
            Order::ByYear(ends) => ends.clear(),
            order => *order = Order::ByYear(Vec::new()),
        }
        self.weights.clear();
        self.numbers.clear();
        self.rest.clear();
        self.quiet = 0.0;
    }

    /// Ends a year at this row.
    pub fn end_year(&mut self, row: usize) {
        if let Order::ByYear(ends) = &mut self.order {
            ends.push(row as u32);
        }
    }

    /// Adds a year whose claims are in order of time. Only the `columns` that are wanted are filled.
    pub fn push_year(&mut self, losses: &[Loss], columns: Columns) {
        let claims = &mut self.claims;
        claims.amounts.extend(losses.iter().map(|loss| loss.amount));
        if columns.times {
            claims.times.extend(losses.iter().map(|loss| loss.kind.time));
        }
        if columns.kinds {
            claims.classes.extend(losses.iter().map(|loss| loss.kind.class));
            claims.sums_insured.extend(losses.iter().map(|loss| loss.kind.sum_insured));
        }
        if columns.events {
            let mut firsts = std::collections::HashMap::new();
            let first = |(i, loss): (u32, &Loss)| loss.event.map_or(i, |event| *firsts.entry(event).or_insert(i));
            claims.events.extend((0..).zip(losses).map(first));
        }
        self.end_year(self.claims.len());
    }
}

vectorised! {
    fn accumulate_by_rank(counts: &[usize], values: &[f64], totals: &mut [f64], earlier: &mut [f64]) {
        let mut start = 0;
        for &count in counts {
            let rank = earlier[start..].iter_mut().zip(&values[start..start + count]);
            rank.zip(totals.iter_mut()).for_each(|((earlier, value), total)| (*earlier, *total) = (*total, *total + value));
            start += count;
        }
    }
}

/// What a contract needs to know of claims, beside their amounts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Columns {
    pub times: bool,
    /// Labels and sums insured.
    pub kinds: bool,
    pub events: bool,
}

impl std::ops::BitOr for Columns {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { times: self.times | other.times, kinds: self.kinds | other.kinds, events: self.events | other.events }
    }
}
