//! A row's year, and its time within that year.

use super::cells::Cells;
use crate::import::columns::Moment;
use crate::import::options::YearStart;
use crate::import::rows::Row;
use crate::import::summary::Role;
use crate::import::values::date;
use crate::import::values::year::{self, CALENDAR};
use crate::refusal::Result;
use jiff::civil::Date;

const YEAR_LABELS: std::ops::RangeInclusive<i32> = -2_000_000_000..=2_000_000_000;
const MIDDAY: f64 = 0.5;

pub struct When {
    pub year: i32,
    pub time: Option<f64>,
    /// Tells the days of a year apart.
    pub day: i32,
}

#[inline]
pub fn when(cells: &mut Cells, row: &Row) -> Result<When> {
    let (plan, reading) = (cells.plan, cells.plan.reading);
    if let Some(column) = reading.place(Role::Date) {
        return dated(cells, row, column);
    }
    let year = year_label(cells, row, plan.column(Role::Year))?;
    if reading.has(Role::Month) {
        by_month(cells, row, year)
    } else if let Some(column) = reading.place(Role::Day) {
        match cells.number(row, column)? {
            day @ 0.0..367.0 => Ok(When { year, time: Some(day), day: day as i32 }),
            _ => Err(cells.fault(row, column, "is no day of the year. Write 1 to 366.")),
        }
    } else if let Some(column) = reading.place(Role::Time) {
        match cells.number(row, column)? {
            time @ 0.0..=1.0 => Ok(When { year, time: Some(time.abs()), day: (365.0 * time) as i32 }),
            _ => Err(cells.fault(row, column, "is no part of a year. Write 0 to 1, or give `day_column`.")),
        }
    } else {
        Ok(When { year, time: None, day: 0 })
    }
}

#[inline]
fn year_label(cells: &mut Cells, row: &Row, column: usize) -> Result<i32> {
    match cells.plain(row, column) {
        Some(number) => cells.as_whole(number, row, column, YEAR_LABELS),
        None => year::parse(&row.text(column)).map_or_else(|| cells.whole(row, column, YEAR_LABELS), Ok),
    }
}

#[inline(never)]
fn dated(cells: &mut Cells, row: &Row, column: usize) -> Result<When> {
    let (plan, date) = (cells.plan, cells.date(row, column)?);
    let own = plan.reading.place(Role::Year).map(|column| year_label(cells, row, column)).transpose()?;
    if own.is_none() && !CALENDAR.contains(&date.year().into()) && !plan.skip.isolated {
        let what = "is not between the years 1600 and 2200. Mend it, or leave out such rows with `skip`.";
        return Err(cells.fault(row, column, what).offering(plan.without_isolated()));
    }
    let Since { year, time } = since(plan.year_start, date, MIDDAY);
    Ok(When { year: own.unwrap_or(year), time: Some(time), day: date.day_of_year().into() })
}

struct Since {
    /// The calendar year in which the treaty year began.
    year: i32,
    time: f64,
}

/// The part of the treaty year gone by, when `part` of this day is.
fn since(start: Option<YearStart>, date: Date, part: f64) -> Since {
    // Leap years repeat every 400.
    let days_before = |year: i32, month, day| {
        let date = jiff::civil::date(2000 + year.rem_euclid(400) as i16, month, day);
        (i32::from(date.day_of_year()) - 1, i32::from(date.days_in_year()))
    };
    let (YearStart { month, day }, year) = (start.unwrap_or(YearStart { month: 1, day: 1 }), i32::from(date.year()));
    let began = year - i32::from((date.month(), date.day()) < (month, day));
    let ((first, days), (next, _)) = (days_before(began, month, day), days_before(began + 1, month, day));
    let gone = i32::from(date.day_of_year()) - 1 - first + if began < year { days } else { 0 };
    Since { year: began, time: (f64::from(gone) + part) / f64::from(days - first + next) }
}

#[inline(never)]
fn by_month(cells: &mut Cells, row: &Row, year: i32) -> Result<When> {
    let (plan, column) = (cells.plan, cells.plan.column(Role::Month));
    let named =
        cells.plain(row, column).is_none().then(|| date::month_named(&row.text(column).to_lowercase())).flatten();
    let month = named.map_or_else(|| cells.whole(row, column, 1..=12), Ok)?;
    // A treaty year is already counted from its start.
    let shifted = |is_before: bool| year - i32::from(is_before && plan.reading.moment != Some(Moment::Treaty));
    let Some(column) = plan.reading.place(Role::Day) else {
        let start = plan.year_start.map_or(0.0, |start| f64::from(start.month - 1) + f64::from(start.day - 1) / 31.0);
        let months = f64::from(month) - MIDDAY - start;
        return Ok(When { year: shifted(months < 0.0), time: Some(months.rem_euclid(12.0) / 12.0), day: month });
    };
    let (day, mut part) = (cells.whole(row, column, 1..=31)?, MIDDAY);
    if let Some(hours) = plan.reading.place(Role::Hour) {
        let minute = plan.reading.place(Role::Minute).map_or(Ok(30), |minutes| cells.whole(row, minutes, 0..=59))?;
        part = f64::from(60 * cells.whole(row, hours, 0..=23)? + minute) / 1440.0;
    }
    // A simulated year may have a 29 February whatever its number.
    let date = [2000 + year.rem_euclid(400) as i16, 2000]
        .into_iter()
        .find_map(|year| Date::new(year, month as i8, day as i8).ok());
    let date = date.ok_or_else(|| cells.fault(row, column, "is no day of its month. Mend it."))?;
    let Since { year: began, time } = since(plan.year_start, date, part);
    Ok(When { year: shifted(began < date.year().into()), time: Some(time), day: 32 * month + day })
}
