//! Reads cells as values, holding the whole file to one decimal mark and one order of dates.

use super::plan::Plan;
use crate::import::columns::{Meaning, decimal_shown};
use crate::import::options::{DateOrder, Decimal, Separator};
use crate::import::rows::{Row, Sheet, Typed};
use crate::import::summary::Role;
use crate::import::values::number::{self, Value};
use crate::import::values::{Currency, date};
use crate::import::wording::{invalid, quoted};
use crate::refusal::{Choice, Refusal, Result, Warning};
use jiff::civil::Date;
use std::fmt::Display;
use std::ops::RangeInclusive;

/// As in a JSON request, so that squares and ratios neither overflow nor vanish.
pub const MAGNITUDES: RangeInclusive<f64> = 1e-60..=1e30;

/// The serial number of 1 January 1904, in a workbook that counts from 1900.
const SERIAL_OF_1904: f64 = 1462.0;

/// What the cells so far have shown of how the file is written.
#[derive(Clone, Default, PartialEq)]
pub struct Notation {
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub currencies: Vec<Currency>,
    /// That which the last note above the row named.
    pub section_currency: Option<Currency>,
    /// Whether the heading or the units of the rates or weights have a percent sign.
    pub percent_heading: bool,
    /// The first row in which a part of the loss was unknown, and was taken for nothing.
    pub unknown_part: Option<usize>,
    lacks_century: bool,
    /// Of the dates that need no order, such as a workbook's own: whether any could be swapped, and any not.
    has_early_day: bool,
    has_late_day: bool,
}

#[derive(Clone)]
pub struct Cells<'a> {
    pub plan: &'a Plan<'a>,
    pub notation: Notation,
    /// What a cell could not be read without knowing.
    doubt: Option<Doubt>,
    assumed: Vec<Warning>,
}

/// With the convention to fall back on, if there is one.
#[derive(Clone, Copy)]
enum Doubt {
    Decimal(Option<Decimal>),
    DateOrder(Option<DateOrder>),
}

/// A number, with the currency that its cell shows.
pub struct Figure {
    pub value: f64,
    pub currency: Option<Currency>,
}

fn decimal_choices() -> [Choice; 2] {
    [
        Choice::new("decimal", "point", "Numbers are written 1,234.5"),
        Choice::new("decimal", "comma", "Numbers are written 1.234,5"),
    ]
}

fn order_choices() -> [Choice; 2] {
    [Choice::new("date_order", "dmy", "The day comes first"), Choice::new("date_order", "mdy", "The month comes first")]
}

impl<'a> Cells<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        let mut fractions = [Role::Rate, Role::Weight].into_iter().filter_map(|role| plan.reading.place(role));
        let notation = Notation {
            decimal: plan.options.decimal,
            date_order: plan.options.date_order,
            percent_heading: fractions.any(|column| plan.table.header.names[column].contains('%')),
            ..Notation::default()
        };
        Self { plan, notation, doubt: None, assumed: Vec::new() }
    }

    pub fn is_in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    /// Names the cell, and goes on with what is wrong with it.
    #[cold]
    pub fn fault(&self, row: &Row, column: usize, what: impl Display) -> Refusal {
        let (place, text) = (format!("Row {}, column {}", row.number, self.plan.table.label(column)), row.text(column));
        if *row.typed(column) == Typed::Uncalculated {
            let cure = "Open the workbook in a spreadsheet and save it, so that the value is stored.";
            return invalid(format!("{place}: the formula was never calculated. {cure}"));
        }
        let refusal = invalid(format!(
            "{place}: {} {what}",
            if text.is_empty() { "an empty cell".into() } else { quoted(&text) }
        ));
        // Cells that are merged have their value only in the first row.
        let may_be_merged = text.is_empty() && self.plan.reading.when() == Some(column);
        refusal.offering(may_be_merged.then(|| self.plan.filling_down(column)))
    }

    /// The cell's number, if it is written as programs write and tells nothing new.
    #[inline(always)]
    pub fn plain(&self, row: &Row, column: usize) -> Option<f64> {
        match row.typed(column) {
            Typed::Text => match number::bare(row.cell(column))? {
                Value::Plain(value) => Some(value),
                Value::Shows(value, mark) if self.notation.decimal == Some(mark) => Some(value),
                _ => None,
            },
            Typed::Number(value, None) => Some(*value),
            _ => None,
        }
    }

    #[inline]
    pub fn number(&mut self, row: &Row, column: usize) -> Result<f64> {
        self.plain(row, column).map_or_else(|| Ok(self.figure(row, column)?.value), Ok)
    }

    #[inline(never)]
    pub fn figure(&mut self, row: &Row, column: usize) -> Result<Figure> {
        if let Typed::Number(value, currency) = *row.typed(column) {
            return Ok(Figure { value, currency });
        }
        let is_rate = column == self.plan.column(Role::Rate);
        let fractions = [Role::Rate, Role::Weight, Role::Share, Role::LossRatio];
        let may_be_percent = fractions.into_iter().any(|role| column == self.plan.column(role));
        let Some(number) = number::parse(row.cell(column)).filter(|number| may_be_percent || !number.is_percent) else {
            if let Some((number, factor)) = number::abbreviated(row.cell(column)).filter(|_| !may_be_percent) {
                return self.abbreviated(number, factor, row, column);
            }
            let cure = if is_rate {
                "Every event needs its yearly rate. Without rates, send the model's table of years."
            } else {
                "Write it in digits, or remove the row."
            };
            return Err(self.fault(row, column, format_args!("is not a number. {cure}")));
        };
        Ok(Figure { value: self.by_decimal_mark(number.value, row, column)?, currency: number.currency })
    }

    /// Some accountants write M for a thousand, so the user must say.
    fn abbreviated(&mut self, number: number::Number, factor: f64, row: &Row, column: usize) -> Result<Figure> {
        if self.plan.options.abbreviations != Some(true) {
            let what = "is not in digits. If K, M and B are thousands, millions and billions, set `abbreviations`.";
            let choice = Choice::new("abbreviations", true, "K, M and B are thousands, millions and billions");
            return Err(self.fault(row, column, what).offering([choice]));
        }
        Ok(Figure { value: factor * self.by_decimal_mark(number.value, row, column)?, currency: number.currency })
    }

    fn by_decimal_mark(&mut self, value: Value, row: &Row, column: usize) -> Result<f64> {
        match (value, self.notation.decimal) {
            (Value::Plain(value), _)
            | (Value::Either { point: value, .. }, Some(Decimal::Point))
            | (Value::Either { comma: value, .. }, Some(Decimal::Comma)) => Ok(value),
            (Value::Shows(value, mark), _) if *self.notation.decimal.get_or_insert(mark) == mark => Ok(value),
            (Value::Shows(..), mark) => {
                let mark = if mark == Some(Decimal::Point) { "point" } else { "comma" };
                let source = if self.plan.options.decimal.is_some() { "`decimal` says" } else { "other cells have" };
                Err(self.fault(
                    row,
                    column,
                    format_args!("is no number with the decimal {mark} that {source}. Mend it."),
                ))
            }
            (Value::Either { point, comma }, None) => {
                // Programs that separate with commas write a decimal point.
                let is_usual = self.plan.separator == Some(Separator::Comma) && point.abs() < comma.abs();
                self.doubt = Some(Doubt::Decimal(is_usual.then_some(Decimal::Point)));
                let what = format!(
                    "could be {point} or {comma}, and no other number shows which. Set `decimal` to `point` for the \
                     first, or to `comma`."
                );
                Err(self.fault(row, column, what).offering(decimal_choices()))
            }
        }
    }

    /// Counts are whole, so `1,234` has no decimals.
    pub fn count(&mut self, row: &Row, column: usize) -> Result<f64> {
        match number::parse(row.cell(column)).map(|number| number.value) {
            Some(Value::Either { point, comma }) if *row.typed(column) == Typed::Text => Ok(point.max(comma)),
            _ => self.number(row, column),
        }
    }

    /// A rate or a weight.
    #[inline]
    pub fn fraction(&mut self, row: &Row, column: usize) -> Result<f64> {
        let fraction = self.number(row, column)?;
        if self.notation.percent_heading && !row.cell(column).contains(&b'%') {
            let what = "may be a percentage, as its heading says. Write fractions, under a heading without `%`.";
            return Err(self.fault(row, column, what));
        }
        self.in_range(fraction, row, column)
    }

    #[inline]
    pub fn in_range(&self, number: f64, row: &Row, column: usize) -> Result<f64> {
        match number {
            0.0 => Ok(0.0),
            _ if MAGNITUDES.contains(&number) => Ok(number),
            _ => Err(self.fault(row, column, "must be 0, or between 1e-60 and 1e30.")),
        }
    }

    #[inline]
    pub fn whole(&mut self, row: &Row, column: usize, range: RangeInclusive<i32>) -> Result<i32> {
        let number = self.number(row, column)?;
        self.as_whole(number, row, column, range)
    }

    #[inline]
    pub fn as_whole(&self, number: f64, row: &Row, column: usize, range: RangeInclusive<i32>) -> Result<i32> {
        if f64::from(number as i32) != number || !range.contains(&(number as i32)) {
            let (least, most) = range.into_inner();
            return Err(self.fault(row, column, format_args!("must be a whole number from {least} to {most}.")));
        }
        Ok(number as i32)
    }

    pub fn date(&mut self, row: &Row, column: usize) -> Result<Date> {
        let cell = row.cell(column);
        let Some(written) = date::parse(cell, self.notation.date_order == Some(DateOrder::Ymd)) else {
            let serial = match (*row.typed(column), number::parse(cell).map(|number| number.value)) {
                (Typed::Number(days @ ..80_000.0, _), _) if self.plan.counts_from_1904 => Some(days + SERIAL_OF_1904),
                (Typed::Number(days, _), _) | (_, Some(Value::Plain(days) | Value::Shows(days, _))) => Some(days),
                _ => None,
            };
            let what = "is not a date. Write it as 2020-03-15, or if the column holds years give `year_column`.";
            let skipping = cell.is_empty().then(|| self.plan.skipping("empty"));
            return serial.and_then(date::of_number).ok_or_else(|| self.fault(row, column, what).offering(skipping));
        };
        self.notation.lacks_century |= written.lacks_century;
        match (written.value, self.notation.date_order) {
            (date::Value::Plain(date), _) => {
                self.notation.has_early_day |= date.day() <= 12 && date.day() != date.month();
                self.notation.has_late_day |= date.day() > 12;
                Ok(date)
            }
            (date::Value::Either { dmy: date, .. }, Some(DateOrder::Dmy))
            | (date::Value::Either { mdy: date, .. }, Some(DateOrder::Mdy)) => Ok(date),
            (date::Value::Shows(date, order), _) if *self.notation.date_order.get_or_insert(order) == order => Ok(date),
            (date::Value::Either { dmy, mdy }, None) => {
                // Countries that write dates with points put the day first.
                let is_dotted = cell.iter().filter(|byte| **byte == b'.').count() >= 2;
                self.doubt = Some(Doubt::DateOrder(is_dotted.then_some(DateOrder::Dmy)));
                let what = format!(
                    "could be {dmy} or {mdy}, and no other date shows which. Set `date_order` to `dmy` for the first, \
                     or to `mdy`."
                );
                Err(self.fault(row, column, what).offering(order_choices()))
            }
            _ => Err(self.fault(row, column, "is not in the order of the other dates, or of `date_order`. Mend it.")),
        }
    }

    /// Looks through the file for a cell that settles the doubt. True if the file is then worth reading again.
    pub fn settle(&mut self, sheet: &mut dyn Sheet) -> Result<bool> {
        match self.doubt.take() {
            None => Ok(false),
            Some(Doubt::Decimal(usual)) => {
                let is_numeric = |role| {
                    !matches!(
                        role,
                        Role::Date
                            | Role::Id
                            | Role::Label
                            | Role::Filter
                            | Role::SumInsured
                            | Role::Currency
                            | Role::Unused
                    )
                };
                let shown = self.first_shown(sheet, is_numeric, Meaning::is_money, decimal_shown)?;
                let message = "A point before three digits was read as a decimal point. If it marks thousands, set \
                    `decimal` to `comma`.";
                self.assumed.extend(
                    shown.is_none().then(|| Warning::new("decimal_assumed", message).offering(decimal_choices())),
                );
                self.notation.decimal = shown.or(usual);
                Ok(self.notation.decimal.is_some())
            }
            Some(Doubt::DateOrder(usual)) => {
                let order_shown = |row: &Row, column| match date::parse(row.cell(column), false)?.value {
                    date::Value::Shows(_, order) => Some(order),
                    _ => None,
                };
                let is_date = |meaning| matches!(meaning, Meaning::Date(_));
                let shown = self.first_shown(sheet, |role| role == Role::Date, is_date, order_shown)?;
                let message =
                    "Dates with points were read day first. If the month is first, set `date_order` to `mdy`.";
                self.assumed.extend(
                    shown.is_none().then(|| Warning::new("date_order_assumed", message).offering(order_choices())),
                );
                self.notation.date_order = shown.or(usual);
                Ok(self.notation.date_order.is_some())
            }
        }
    }

    /// What the first cell to tell shows, in a column that is read or else in another of its kind.
    fn first_shown<T>(
        &self,
        sheet: &mut dyn Sheet,
        is_read: impl Fn(Role) -> bool,
        is_akin: impl Fn(Meaning) -> bool,
        shown: impl Fn(&Row, usize) -> Option<T>,
    ) -> Result<Option<T>> {
        let Plan { table, reading, .. } = self.plan;
        let columns = || 0..table.columns.len();
        let read: Vec<usize> = columns().filter(|column| is_read(reading.uses[*column].read_as)).collect();
        let akin: Vec<usize> = columns().filter(|column| is_akin(table.columns[*column].meaning)).collect();
        let (mut own, mut other) = (None, None);
        sheet.scan(&mut |row| {
            if !table.header.precedes(row) {
                own = read.iter().find_map(|column| shown(row, *column));
                other = other.take().or_else(|| akin.iter().find_map(|column| shown(row, *column)));
            }
            Ok(own.is_none())
        })?;
        Ok(own.or(other))
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let (notation, mut warnings) = (&self.notation, self.assumed.clone());
        // A spreadsheet set to the other order turns 03/04/2020 into the wrong date, and leaves 13/04/2020 as text.
        if self.plan.separator.is_none()
            && notation.date_order.is_some()
            && notation.has_early_day
            && !notation.has_late_day
        {
            let message = "Some dates are text, and none of the others is past the 12th. The spreadsheet may \
                have swapped their days and months: check them.";
            warnings.push(Warning::new("dates_may_be_swapped", message));
        }
        if let Some(row) = notation.unknown_part {
            let message = format!("A part of the loss that has no amount was taken for nothing, first in row {row}.");
            warnings.push(Warning::new("part_taken_as_nil", message));
        }
        if notation.lacks_century {
            let message =
                "Years of two digits were read as 1950 to 2049, and as standing last unless `date_order` is `ymd`.";
            warnings.push(Warning::new("century_assumed", message).offering([Choice::new(
                "date_order",
                "ymd",
                "The year comes first",
            )]));
        }
        warnings
    }
}
