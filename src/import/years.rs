//! A table of years: each loss with its year, and perhaps its sample and its time within the year.

use super::cells::Cells;
use super::columns::Columns;
use super::names::{self, Role};
use super::options::{MOST_YEARS, SampleType};
use super::periods::{self, CALENDAR, Seen};
use super::row::{Row, Sheet};
use super::summary::Layout;
use super::walk::{self, Table, Tally};
use super::{Contents, YearLosses};
use crate::loss::Row as Loss;
use crate::refusal::{Result, Warning};
use jiff::civil::Date;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

const ROW_BYTES: usize = 64;

/// Until the first year is known, a loss's `year` is its label, and its `time` may be a day of the year.
#[derive(Default)]
struct Rows {
    losses: Vec<Loss>,
    /// Beside `losses`, or empty.
    samples: Vec<u32>,
    /// A hash of each named event with its year and time.
    occurrences: Vec<u64>,
    weights: BTreeMap<i32, f64>,
}

pub fn read<'a>(
    table: Table<'a>,
    sheet: &mut dyn Sheet,
    cells: &mut Cells<'a>,
    tally: &mut Tally,
) -> Result<(Contents, Layout)> {
    let (columns, mut rows) = (table.columns, Rows::default());
    walk::losses(table, sheet, cells, tally, ROW_BYTES, |cells, row, amount| rows.push(table, cells, row, amount))?;
    let Rows { mut losses, samples: sample_ids, occurrences, weights } = rows;
    warn_of_repeats(occurrences, &mut tally.warnings);

    let labels = losses.iter().map(|loss| loss.year as i32);
    let (first, last) = labels.fold((i32::MAX, i32::MIN), |(first, last), year| (first.min(year), last.max(year)));
    let is_trial = columns.place(Role::Year).is_some_and(|column| names::is_trial(&table.header.names[column]));
    let is_calendar = !is_trial && [first, last].iter().all(|year| CALENDAR.contains(&f64::from(*year)));
    let samples = sample_count(table, &sample_ids, &mut tally.warnings);
    let seen = Seen { first, last, is_calendar, samples, weights };
    let (periods, weights) = periods::count(&seen, table.options.years, &mut tally.warnings)?;

    if columns.has(Role::Day) && !columns.has(Role::Month) {
        days_to_times(&mut losses, is_calendar);
    }
    if losses.len() > 1 && losses.iter().all(|loss| loss.time == losses[0].time) {
        let message = "Every loss has the same time of year, so premiums pro rata to time will mean little.";
        tally.warnings.push(Warning::new("same_time", message));
    }
    for (i, loss) in losses.iter_mut().enumerate() {
        loss.year = (loss.year as i32).abs_diff(first) * samples as u32 + sample_ids.get(i).map_or(0, |id| id - 1);
    }
    drop(sample_ids);
    let order = |a: &Loss, b: &Loss| a.year.cmp(&b.year).then(a.time.total_cmp(&b.time));
    if !losses.is_sorted_by(|a, b| order(a, b).is_le()) {
        losses.par_sort_by(order);
    }
    let layout = match () {
        () if columns.has(Role::SampleId) => Layout::OasisSplt,
        () if columns.has(Role::SampleType) => Layout::OasisMplt,
        () if is_calendar => Layout::ClaimsListing,
        () => Layout::YearTable,
    };
    Ok((Contents::Years(YearLosses { losses, first_year: first, periods, samples, weights }), layout))
}

impl Rows {
    fn push(&mut self, Table { columns, options, .. }: Table, cells: &mut Cells, row: &Row, amount: f64) -> Result<()> {
        let date = columns.has(Role::Date).then(|| cells.date(row)).transpose()?;
        let year = match date.filter(|_| !columns.has(Role::Year)) {
            Some(date) if CALENDAR.contains(&f64::from(date.year())) => date.year().into(),
            Some(_) => return Err(cells.fault(row, Role::Date, "is not between the years 1600 and 2200. Mend it.")),
            None => cells.whole(row, Role::Year, -2_000_000_000, 2_000_000_000)?,
        };
        let time = match date {
            Some(date) => time_of(date, 0.5),
            None if columns.has(Role::Month) => time_of_month(columns, cells, row, year)?,
            None if columns.has(Role::Day) => match cells.number(row, Role::Day)? {
                day @ 0.0..367.0 => day,
                _ => return Err(cells.fault(row, Role::Day, "is no day of the year. Write 1 to 366.")),
            },
            None if columns.has(Role::Time) => match cells.number(row, Role::Time)? {
                time @ 0.0..=1.0 => time.abs(),
                _ => {
                    return Err(cells.fault(
                        row,
                        Role::Time,
                        "is no part of a year. Write 0 to 1, or give `day_column`.",
                    ));
                }
            },
            None => f64::NAN,
        };
        if columns.has(Role::SampleId) && options.sample_type != Some(SampleType::Analytical) {
            let id = cells.whole(row, Role::SampleId, 1, MOST_YEARS as i32)? as u32;
            if options.samples.is_some_and(|samples| id > samples) {
                return Err(cells.fault(row, Role::SampleId, "is more than `samples`. Raise that, or leave it out."));
            }
            self.samples.push(id);
        }
        if columns.has(Role::Weight) {
            let weight = cells.fraction(row, Role::Weight)?;
            let known = *self.weights.entry(year).or_insert(weight);
            if known != weight {
                let what =
                    format!("differs from {known}, this year's weight in an earlier row. Mend it, or `ignore` it.");
                return Err(cells.fault(row, Role::Weight, what));
            }
        }
        if let Some(id) = columns.place(Role::Id).map(|column| row.cell(column)).filter(|id| !id.is_empty()) {
            let mut hasher = DefaultHasher::new();
            (id, year, self.samples.last(), time.to_bits()).hash(&mut hasher);
            self.occurrences.push(hasher.finish());
        }
        self.losses.push(Loss { year: year as u32, amount, time });
        Ok(())
    }
}

/// The part of the year gone by, when `part` of this day is.
fn time_of(date: Date, part: f64) -> f64 {
    (f64::from(date.day_of_year() - 1) + part) / f64::from(date.days_in_year())
}

fn time_of_month(columns: &Columns, cells: &mut Cells, row: &Row, year: i32) -> Result<f64> {
    let month = cells.whole(row, Role::Month, 1, 12)?;
    if !columns.has(Role::Day) {
        return Ok((f64::from(month) - 0.5) / 12.0);
    }
    let day = cells.whole(row, Role::Day, 1, 31)?;
    let mut part = 0.5;
    if columns.has(Role::Hour) {
        let minute = if columns.has(Role::Minute) { cells.whole(row, Role::Minute, 0, 59)? } else { 30 };
        part = f64::from(60 * cells.whole(row, Role::Hour, 0, 23)? + minute) / 1440.0;
    }
    // Leap years repeat every 400, and a simulated year may have a 29 February whatever its number.
    let date = [2000 + year.rem_euclid(400) as i16, 2000]
        .into_iter()
        .find_map(|year| Date::new(year, month as i8, day as i8).ok());
    date.map(|date| time_of(date, part)).ok_or_else(|| cells.fault(row, Role::Day, "is no day of its month. Mend it."))
}

/// Days count from 1 unless one is less, and a whole day stands for its middle.
fn days_to_times(losses: &mut [Loss], is_calendar: bool) {
    let origin = if losses.iter().any(|loss| loss.time < 1.0) { 0.0 } else { 1.0 };
    let middle = if losses.iter().all(|loss| loss.time.fract() == 0.0) { 0.5 } else { 0.0 };
    let longest = if losses.iter().any(|loss| loss.time - origin + middle > 365.0) { 366 } else { 365 };
    for loss in losses {
        let calendar = is_calendar.then(|| Date::new(loss.year as i16, 1, 1).ok()).flatten();
        loss.time = ((loss.time - origin + middle) / f64::from(calendar.map_or(longest, Date::days_in_year))).min(1.0);
    }
}

fn sample_count(table: Table, ids: &[u32], warnings: &mut Vec<Warning>) -> usize {
    let Some(&largest) = ids.iter().max() else { return 1 };
    table.options.samples.unwrap_or_else(|| {
        let message = format!(
            "The largest `SampleId`, {largest}, was taken as the number of samples. If the run drew more, \
                give `samples`."
        );
        warnings.push(Warning::new("samples_inferred", message));
        largest
    }) as usize
}

fn warn_of_repeats(mut occurrences: Vec<u64>, warnings: &mut Vec<Warning>) {
    occurrences.par_sort_unstable();
    let repeats = occurrences.windows(2).filter(|pair| pair[0] == pair[1]).count();
    if repeats > 0 {
        let message = format!(
            "In {repeats} of the rows, the event or claim, its year and its time are those of another row. Each row \
             was read as a loss of its own. If they are parts of one loss, add them up first."
        );
        warnings.push(Warning::new("repeated_event", message));
    }
}
