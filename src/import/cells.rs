//! Reads cells as values, holding the whole file to one decimal mark, one order of dates and one currency.

use super::names::Role;
use super::options::{DateOrder, Decimal, Separator};
use super::row::{Row, Sheet};
use super::walk::Table;
use super::{date, invalid, number, quoted};
use crate::refusal::{Refusal, Result, Warning};
use jiff::civil::Date;

/// As in a JSON request, so that squares and ratios neither overflow nor vanish.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-60..=1e30;

pub struct Cells<'a> {
    table: Table<'a>,
    separator: Option<Separator>,
    decimal: Option<Decimal>,
    date_order: Option<DateOrder>,
    currency: Option<String>,
    /// Whether the heading or the units of the rates or weights have a percent sign.
    pub percent_heading: bool,
    /// The cell that could not be read without knowing more.
    doubt: Option<Doubt>,
    assumed: Vec<Warning>,
    lacks_century: bool,
    /// The latest day of the month among the dates that need no order, such as a workbook's own.
    latest_plain_day: Option<i8>,
}

/// With the convention to fall back on, if there is one.
enum Doubt {
    Decimal(Option<Decimal>),
    DateOrder(Option<DateOrder>),
}

impl<'a> Cells<'a> {
    pub fn new(table: Table<'a>, separator: Option<Separator>) -> Self {
        let mut fractions = [Role::Rate, Role::Weight].into_iter().filter_map(|role| table.columns.place(role));
        Self {
            table,
            separator,
            decimal: table.options.decimal,
            date_order: table.options.date_order,
            currency: None,
            percent_heading: fractions.any(|column| table.header.names[column].contains('%')),
            doubt: None,
            assumed: Vec::new(),
            lacks_century: false,
            latest_plain_day: None,
        }
    }

    pub fn separator(&self) -> Option<Separator> {
        self.separator
    }

    pub fn is_in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    /// Names the cell, and goes on with what is wrong with it.
    pub fn fault(&self, row: &Row, role: Role, what: impl std::fmt::Display) -> Refusal {
        let column = self.column(role);
        let (label, text) = (self.table.header.label(column), row.text(column));
        let text = if text.is_empty() { "an empty cell".into() } else { quoted(&text) };
        invalid(format!("Row {}, column {label}: {text} {what}", row.number))
    }

    /// A role that no column has reads as an empty cell.
    fn column(&self, role: Role) -> usize {
        self.table.columns.place(role).unwrap_or(usize::MAX)
    }

    #[inline]
    pub fn number(&mut self, row: &Row, role: Role) -> Result<f64> {
        let column = self.column(role);
        let value = match (row.typed(column), number::bare(row.cell(column))) {
            (Some(typed), _) => return Ok(typed),
            (_, Some(value)) => value,
            _ => self.dressed(row, role)?,
        };
        match (value, self.decimal) {
            (number::Value::Plain(value), _)
            | (number::Value::Either { point: value, .. }, Some(Decimal::Point))
            | (number::Value::Either { comma: value, .. }, Some(Decimal::Comma)) => Ok(value),
            (number::Value::Shows(value, mark), _) if *self.decimal.get_or_insert(mark) == mark => Ok(value),
            (number::Value::Shows(..), mark) => {
                let mark = if mark == Some(Decimal::Point) { "point" } else { "comma" };
                let source = if self.table.options.decimal.is_some() { "`decimal` says" } else { "other cells have" };
                Err(self.fault(row, role, format_args!("is no number with the decimal {mark} that {source}. Mend it.")))
            }
            (number::Value::Either { point, comma }, None) => {
                // Programs that separate with commas write a decimal point.
                let is_usual = self.separator == Some(Separator::Comma) && point.abs() < comma.abs();
                self.doubt = Some(Doubt::Decimal(is_usual.then_some(Decimal::Point)));
                let what = format!(
                    "could be {point} or {comma}, and no other number shows which. Set `decimal` to `point` for the \
                     first, or to `comma`."
                );
                Err(self.fault(row, role, what))
            }
        }
    }

    fn dressed(&mut self, row: &Row, role: Role) -> Result<number::Value> {
        let may_be_percent = matches!(role, Role::Rate | Role::Weight);
        let number = number::parse(row.cell(self.column(role))).filter(|number| may_be_percent || !number.is_percent);
        let Some(number) = number else {
            let cure = match role {
                Role::Rate => "Every event needs its yearly rate. Without rates, send the model's table of years.",
                _ => "Write it in digits, or remove the row.",
            };
            return Err(self.fault(row, role, format_args!("is not a number. {cure}")));
        };
        number.currency.map_or(Ok(()), |currency| self.keep_to_currency(currency, row, role))?;
        Ok(number.value)
    }

    fn keep_to_currency(&mut self, currency: String, row: &Row, role: Role) -> Result<()> {
        let is_dollar = |code: &str| "USD CAD AUD NZD HKD SGD".split(' ').any(|dollar| dollar == code);
        match &self.currency {
            Some(known) if *known == currency || (currency == "$" && is_dollar(known)) => {}
            Some(known) if !(known == "$" && is_dollar(&currency)) => {
                let cure = if role == Role::Currency { ", or `ignore` this column if they already are" } else { "" };
                let what =
                    format!("is not in {}, as earlier amounts are. Put all in one currency{cure}.", quoted(known));
                return Err(self.fault(row, role, what));
            }
            _ => self.currency = Some(currency),
        }
        Ok(())
    }

    pub fn check_currency(&mut self, row: &Row) -> Result<()> {
        if row.cell(self.column(Role::Currency)).is_empty() {
            return Ok(());
        }
        let text = row.text(self.column(Role::Currency));
        self.keep_to_currency(number::currency(&text).unwrap_or_else(|| text.to_uppercase()), row, Role::Currency)
    }

    /// A number that is zero or more.
    pub fn amount(&mut self, row: &Row, role: Role) -> Result<f64> {
        match self.number(row, role)? {
            0.0 => Ok(0.0),
            amount if MAGNITUDES.contains(&amount) => Ok(amount),
            ..0.0 if role == Role::Loss => Err(self.fault(row, role, "is negative. Net a recovery against its claim.")),
            _ => Err(self.fault(row, role, "must be 0, or between 1e-60 and 1e30.")),
        }
    }

    /// A rate or a weight.
    pub fn fraction(&mut self, row: &Row, role: Role) -> Result<f64> {
        let fraction = self.amount(row, role)?;
        if self.percent_heading && !row.cell(self.column(role)).contains(&b'%') {
            let what = "may be a percentage, as its heading says. Write fractions, under a heading without `%`.";
            return Err(self.fault(row, role, what));
        }
        Ok(fraction)
    }

    pub fn whole(&mut self, row: &Row, role: Role, least: i32, most: i32) -> Result<i32> {
        let number = self.number(row, role)?;
        if f64::from(number as i32) != number || !(least..=most).contains(&(number as i32)) {
            return Err(self.fault(row, role, format_args!("must be a whole number from {least} to {most}.")));
        }
        Ok(number as i32)
    }

    pub fn date(&mut self, row: &Row) -> Result<Date> {
        let cell = row.cell(self.column(Role::Date));
        let Some(written) = date::parse(cell, self.date_order == Some(DateOrder::Ymd)) else {
            let serial = number::parse(cell).and_then(|number| match number.value {
                number::Value::Plain(days) | number::Value::Shows(days, _) => date::of_number(days),
                number::Value::Either { .. } => None,
            });
            let what = "is not a date. Write it like 2020-03-15. For a column of years, give `year_column`.";
            return serial.ok_or_else(|| self.fault(row, Role::Date, what));
        };
        self.lacks_century |= written.lacks_century;
        if let date::Value::Plain(date) = written.value
            && date.day() != date.month()
        {
            self.latest_plain_day = self.latest_plain_day.max(Some(date.day()));
        }
        match (written.value, self.date_order) {
            (date::Value::Plain(date), _)
            | (date::Value::Either { dmy: date, .. }, Some(DateOrder::Dmy))
            | (date::Value::Either { mdy: date, .. }, Some(DateOrder::Mdy)) => Ok(date),
            (date::Value::Shows(date, order), _) if *self.date_order.get_or_insert(order) == order => Ok(date),
            (date::Value::Either { dmy, mdy }, None) => {
                // Countries that write dates with points put the day first.
                let is_dotted = cell.iter().filter(|byte| **byte == b'.').count() >= 2;
                self.doubt = Some(Doubt::DateOrder(is_dotted.then_some(DateOrder::Dmy)));
                let what = format!(
                    "could be {dmy} or {mdy}, and no other date shows which. Set `date_order` to `dmy` for the first, \
                     or to `mdy`."
                );
                Err(self.fault(row, Role::Date, what))
            }
            _ => {
                Err(self.fault(row, Role::Date, "is not in the order of the other dates, or of `date_order`. Mend it."))
            }
        }
    }

    /// Looks through the file for a cell that settles the doubt. True if the file is then worth reading again.
    pub fn settle(&mut self, sheet: &mut dyn Sheet) -> Result<bool> {
        let Some(doubt) = self.doubt.take() else { return Ok(false) };
        let Table { header, columns, .. } = self.table;
        let is_numeric = |role| !matches!(role, Role::Date | Role::Id | Role::Currency | Role::Unused);
        let numeric: Vec<usize> = (0..columns.all.len()).filter(|&i| is_numeric(columns.all[i].read_as)).collect();
        let (dates, start) = (self.column(Role::Date), header.start());
        sheet.scan(&mut |row| {
            let shown = |&column: &usize| match number::parse(row.cell(column))?.value {
                number::Value::Shows(_, mark) if row.typed(column).is_none() => Some(mark),
                _ => None,
            };
            Ok(match doubt {
                _ if row.number < start => true,
                Doubt::Decimal(_) => {
                    self.decimal = numeric.iter().find_map(shown);
                    self.decimal.is_none()
                }
                Doubt::DateOrder(_) => {
                    if let Some(date::Value::Shows(_, order)) = date::parse(row.cell(dates), false).map(|it| it.value) {
                        self.date_order = Some(order);
                    }
                    self.date_order.is_none()
                }
            })
        })?;
        match doubt {
            Doubt::Decimal(usual @ Some(_)) if self.decimal.is_none() => {
                let message = "A point before three digits was read as a decimal point. If it marks thousands, set \
                    `decimal` to `comma`.";
                self.assumed.push(Warning::new("decimal_assumed", message));
                self.decimal = usual;
            }
            Doubt::DateOrder(usual @ Some(_)) if self.date_order.is_none() => {
                let message =
                    "Dates with points were read day first. If the month is first, set `date_order` to `mdy`.";
                self.assumed.push(Warning::new("date_order_assumed", message));
                self.date_order = usual;
            }
            _ => {}
        }
        Ok(if let Doubt::Decimal(_) = doubt { self.decimal.is_some() } else { self.date_order.is_some() })
    }

    pub fn finish(self, warnings: &mut Vec<Warning>) -> (Option<Decimal>, Option<DateOrder>) {
        warnings.extend(self.assumed);
        // A spreadsheet set to the other order turns 03/04/2020 into the wrong date, and leaves 13/04/2020 as text.
        if self.separator.is_none() && self.date_order.is_some() && self.latest_plain_day.is_some_and(|day| day <= 12) {
            let message = "Some dates are text, and none of the others is past the 12th. The spreadsheet may \
                have swapped their days and months: check them.";
            warnings.push(Warning::new("dates_may_be_swapped", message));
        }
        if self.lacks_century {
            let message =
                "Years of two digits were read as 1950 to 2049, and as standing last unless `date_order` is `ymd`.";
            warnings.push(Warning::new("century_assumed", message));
        }
        (self.decimal, self.date_order)
    }
}
