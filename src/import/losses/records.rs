//! The rows that are losses, column by column, and how one row is read into them.

use super::cells::Cells;
use super::labels::Label;
use super::plan::Plan;
use super::when::{When, when};
use crate::import::columns::{Kind, Meaning};
use crate::import::options::{MOST_YEARS, SampleType};
use crate::import::reading::without_ending;
use crate::import::rows::Row;
use crate::import::summary::Role;
use crate::import::values::{is_missing, number, year};
use crate::import::wording::is_among;
use crate::refusal::Result;
use foldhash::quality::FixedState;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

const MOST_RATE: f64 = 1e6;

/// Stands for an id, with whatever else makes two rows alike. Two different ones agree once in 2⁶³.
pub type Key = u64;
/// That of a row that has no id, and so is like no other.
pub const NO_KEY: Key = 0;

pub fn key(of: impl Hash) -> Key {
    FixedState::default().hash_one(of) | 1
}

/// A column that the reading does not have is empty.
#[derive(Default)]
pub struct Records {
    pub amounts: Vec<f64>,
    /// As the file labels them.
    pub years: Vec<i32>,
    /// A day of the year, until it is known how the file counts them.
    pub times: Vec<f64>,
    pub samples: Vec<u32>,
    pub events: Vec<Key>,
    pub claims: Vec<Key>,
    /// Rises from each valuation or payment of a claim to the next. NaN where it cannot be read.
    pub stages: Vec<f64>,
    /// Kept if a later message may have to name a row.
    pub row_numbers: Vec<u32>,
    pub sums_insured: Vec<f64>,
    pub rates: Vec<f64>,
    pub deviations: Vec<f64>,
    pub exposures: Vec<f64>,
    pub labels: Vec<Label>,
    pub weights: BTreeMap<i32, f64>,
}

/// What can be done to a column whatever it holds.
trait Column {
    fn is_used(&self) -> bool;
    fn make_room(&mut self, rows: usize);
    fn keep(&mut self, is_kept: &[bool]);
}

impl<T> Column for Vec<T> {
    fn is_used(&self) -> bool {
        !self.is_empty()
    }

    fn make_room(&mut self, rows: usize) {
        self.reserve_exact(rows.saturating_sub(self.len()));
    }

    fn keep(&mut self, is_kept: &[bool]) {
        let mut is_kept = is_kept.iter();
        self.retain(|_| is_kept.next() == Some(&true));
    }
}

impl Records {
    pub fn new(plan: &Plan) -> Self {
        Self { labels: plan.reading.labels.iter().copied().map(Label::new).collect(), ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.amounts.len()
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut dyn Column> {
        let numbers: [&mut dyn Column; 12] = [
            &mut self.amounts,
            &mut self.years,
            &mut self.times,
            &mut self.samples,
            &mut self.events,
            &mut self.claims,
            &mut self.stages,
            &mut self.row_numbers,
            &mut self.sums_insured,
            &mut self.rates,
            &mut self.deviations,
            &mut self.exposures,
        ];
        numbers.into_iter().chain(self.labels.iter_mut().map(|label| &mut label.codes as &mut dyn Column))
    }

    /// Makes room for so many rows in all, in each column that is in use.
    pub fn make_room(&mut self, rows: usize) {
        self.columns().filter(|column| column.is_used()).for_each(|column| column.make_room(rows));
    }

    /// Whether no year has one weight here and another there.
    pub fn agrees_with(&self, later: &Self) -> bool {
        later.weights.iter().all(|(year, weight)| self.weights.get(year).is_none_or(|own| own == weight))
    }

    /// Adds rows that were numbered from 1, and come after `rows_before`.
    pub fn append(&mut self, mut later: Self, rows_before: usize) {
        later.row_numbers.iter_mut().for_each(|number| *number = number.saturating_add(rows_before as u32));
        self.amounts.extend(later.amounts);
        self.years.extend(later.years);
        self.times.extend(later.times);
        self.samples.extend(later.samples);
        self.events.extend(later.events);
        self.claims.extend(later.claims);
        self.stages.extend(later.stages);
        self.row_numbers.extend(later.row_numbers);
        self.sums_insured.extend(later.sums_insured);
        self.rates.extend(later.rates);
        self.deviations.extend(later.deviations);
        self.exposures.extend(later.exposures);
        self.labels.iter_mut().zip(later.labels).for_each(|(label, more)| label.append(more));
        self.weights.extend(later.weights);
    }

    pub fn retain(&mut self, is_kept: &[bool]) {
        self.columns().for_each(|column| column.keep(is_kept));
    }

    #[inline]
    pub fn push(&mut self, cells: &mut Cells, row: &Row, amount: f64) -> Result<()> {
        let plan = cells.plan;
        if plan.reading.is_event_table() {
            self.push_event(cells, row)?;
        } else {
            self.push_loss(cells, row)?;
        }
        let may_be_dropped = plan.adds_rows() || plan.skip.isolated || plan.skip.copies;
        if plan.reading.is_event_table() || !plan.reading.claim_key.is_empty() || may_be_dropped {
            self.row_numbers.push(row.number as u32);
        }
        self.labels.iter_mut().for_each(|label| label.push(row.cell(label.column)));
        self.amounts.push(amount);
        if let Some(column) = plan.reading.place(Role::Share) {
            let share = cells.share(row, column)?;
            self.amounts.last_mut().into_iter().chain(self.sums_insured.last_mut()).for_each(|whole| *whole *= share);
        }
        Ok(())
    }

    #[inline(never)]
    fn push_event(&mut self, cells: &mut Cells, row: &Row) -> Result<()> {
        let (plan, reading) = (cells.plan, cells.plan.reading);
        let rate = cells.fraction(row, plan.column(Role::Rate))?;
        if rate > MOST_RATE {
            return Err(cells.fault(row, plan.column(Role::Rate), format_args!("must be at most {MOST_RATE} a year.")));
        }
        let weight = reading.place(Role::Weight).map(|column| cells.fraction(row, column)).transpose()?;
        if weight > Some(1.0) {
            return Err(cells.fault(row, plan.column(Role::Weight), "is no probability. It must be at most 1."));
        }
        self.rates.push(rate * weight.unwrap_or(1.0));
        if let Some(column) = reading.event {
            if row.cell(column).is_empty() {
                return Err(cells.fault(row, column, "names no event. Remove the row if it is a total."));
            }
            self.events.push(key(row.cell(column)));
        }
        if !reading.deviations.is_empty() {
            // The independent and the correlated part add in full, as in the models that write them.
            let sd = reading.deviations.iter().map(|column| cells.amount(row, *column)).sum::<Result<f64>>()?;
            let is_needed = sd > 0.0 || (plan.adds_rows() && row.is_number(plan.column(Role::Exposure)));
            self.deviations.push(sd);
            self.exposures.push(if is_needed { cells.amount(row, plan.column(Role::Exposure))? } else { 0.0 });
        }
        Ok(())
    }

    #[inline]
    fn push_loss(&mut self, cells: &mut Cells, row: &Row) -> Result<()> {
        let (plan, reading) = (cells.plan, cells.plan.reading);
        let When { year, time, day } = when(cells, row)?;
        if let Some(column) =
            reading.place(Role::SampleId).filter(|_| plan.options.sample_type != Some(SampleType::Analytical))
        {
            let id = cells.whole(row, column, 1..=MOST_YEARS as i32)? as u32;
            if plan.options.samples.is_some_and(|samples| id > samples) {
                return Err(cells.fault(row, column, "is more than `samples`. Raise that, or leave it out."));
            }
            self.samples.push(id);
        }
        if let Some(column) = reading.place(Role::Weight) {
            let weight = cells.fraction(row, column)?;
            let known = *self.weights.entry(year).or_insert(weight);
            if known != weight {
                let what =
                    format!("differs from {known}, this year's weight in an earlier row. Mend it, or `ignore` it.");
                return Err(cells.fault(row, column, what).offering([reading.ignoring(plan.table, &[column])]));
            }
        }
        if let Some(column) = reading.event {
            // A model can draw one event twice in a year, whereas a real one can last for days.
            self.events.push(match row.cell(column) {
                [] => NO_KEY,
                id if reading.is_simulated => key((id, day)),
                _ => named_event(row, column),
            });
        }
        if !reading.claim_key.is_empty() {
            let trial = reading.is_simulated.then(|| (year, self.samples.last()));
            let fold = |sum: Key, column: &usize| {
                let id = row.text(*column).to_lowercase();
                key((sum, if reading.numbers_parts { without_ending(&id) } else { &id }))
            };
            let is_unnamed = reading.claim.is_some_and(|column| is_missing(row.cell(column)));
            self.claims.push(if is_unnamed { NO_KEY } else { reading.claim_key.iter().fold(key(trial), fold) });
        }
        if let Some(column) = reading.as_at.filter(|_| !reading.claim_key.is_empty()) {
            self.stages.push(stage(cells, row, column)?);
        }
        self.sums_insured.extend(reading.place(Role::SumInsured).map(|column| cells.sum_insured(row, column)));
        self.times.extend(time);
        self.years.push(year);
        Ok(())
    }
}

/// Listings have many ways to say that a claim belongs to no event.
#[inline(never)]
fn named_event(row: &Row, column: usize) -> Key {
    let (cell, name) = (row.cell(column), row.text(column).to_lowercase());
    let is_none =
        is_among(&name.replace([' ', '-'], ""), "n no y yes false true noncat nocat noevent attritional unknown");
    if is_none || is_missing(cell) || number::is_nil(cell) || cell.iter().all(|byte| *byte == b'0') {
        NO_KEY
    } else {
        key(name)
    }
}

/// Only `claim_rows=latest` needs the order. Otherwise it is enough to tell one stage from another.
fn stage(cells: &mut Cells, row: &Row, column: usize) -> Result<f64> {
    let described = &cells.plan.table.columns[column];
    if !cells.plan.takes_latest() {
        Ok((key(row.cell(column)) >> 12) as f64)
    } else if matches!(described.meaning, Meaning::Date(_)) || described.content.kind == Kind::Dates {
        cells.date(row, column).map(|date| f64::from(date.year()) * 366.0 + f64::from(date.day_of_year()))
    } else {
        year::parse(&row.text(column)).map_or_else(|| cells.number(row, column), |year| Ok(year.into()))
    }
}
