//! What a column holds, judged from the table's first rows.

use crate::import::options::Decimal;
use crate::import::rows::{Row, Typed};
use crate::import::values::year::{self, CALENDAR};
use crate::import::values::{date, is_missing, number};
use std::collections::HashSet;

/// What at least half of the filled cells are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Kind {
    #[default]
    Empty,
    Numbers,
    Dates,
    /// Such as 2019/20.
    SplitYears,
    Text,
}

/// Each list has an entry for each row.
#[derive(Debug, Default)]
pub struct Content {
    pub kind: Kind,
    /// In lower case, and empty if the value is missing.
    pub texts: Vec<String>,
    /// NaN where there is none.
    pub numbers: Vec<f64>,
    /// How many different values there are.
    pub distinct: usize,
    pub has_uncalculated: bool,
}

impl Content {
    /// Without a `decimal` mark, 1,234 and 1.234 are both taken for thousands.
    pub fn of(rows: &[&Row], column: usize, decimal: Option<Decimal>) -> Self {
        let text =
            |row: &&Row| if is_missing(row.cell(column)) { String::new() } else { row.text(column).to_lowercase() };
        let texts: Vec<String> = rows.iter().map(text).collect();
        let numbers: Vec<f64> = rows.iter().map(|row| number_in(row, column, decimal).unwrap_or(f64::NAN)).collect();
        let filled = || rows.iter().zip(&texts).filter(|(_, text)| !text.is_empty());
        let count = filled().count();
        let mostly = |fits: &dyn Fn(&Row) -> bool| 2 * filled().filter(|(row, _)| fits(row)).count() >= count;
        let kind = if count == 0 {
            Kind::Empty
        } else if mostly(&|row| row.is_number(column) || number::is_nil(row.cell(column))) {
            Kind::Numbers
        } else if filled().all(|(_, text)| year::of_split(text).is_some()) {
            Kind::SplitYears
        } else if mostly(&|row| row.is_date(column)) {
            Kind::Dates
        } else {
            Kind::Text
        };
        let distinct = filled().map(|(_, text)| text).collect::<HashSet<_>>().len();
        let has_uncalculated = rows.iter().any(|row| *row.typed(column) == Typed::Uncalculated);
        Self { kind, texts, numbers, distinct, has_uncalculated }
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.texts.iter().map(String::as_str).filter(|text| !text.is_empty())
    }

    pub fn present(&self) -> impl Iterator<Item = f64> + Clone {
        self.numbers.iter().copied().filter(|number| !number.is_nan())
    }

    /// Whether it holds numbers, all of which pass.
    pub fn all(&self, passes: impl Fn(f64) -> bool) -> bool {
        self.kind == Kind::Numbers && self.present().next().is_some() && self.present().all(passes)
    }

    /// The same, but for one in ten, since a mistake in a cell does not change what its column is.
    fn nearly_all(&self, passes: impl Fn(f64) -> bool) -> bool {
        let (count, passing) = (self.present().count(), self.present().filter(|number| passes(*number)).count());
        self.kind == Kind::Numbers && passing > 0 && passing >= count - count / 10
    }

    pub fn is_whole_up_to(&self, most: f64) -> bool {
        self.all(|number| number.fract() == 0.0 && (0.0..=most).contains(&number))
    }

    /// The sum of the numbers' sizes.
    pub fn size(&self) -> f64 {
        self.present().map(f64::abs).sum()
    }

    pub fn varies(&self) -> bool {
        self.distinct > 1
    }

    pub fn has_digits(&self) -> bool {
        2 * self.filled().filter(|text| text.contains(|letter: char| letter.is_ascii_digit())).count()
            > self.filled().count()
    }

    pub fn is_calendar_years(&self) -> bool {
        self.kind == Kind::SplitYears
            || (self.kind == Kind::Text && self.filled().all(|text| year::parse(text).is_some()))
            || self.nearly_all(|number| number.fract() == 0.0 && CALENDAR.contains(&(number as i32)))
    }

    /// Such as 202107.
    pub fn is_year_months(&self) -> bool {
        self.all(|number| (1e5..1e6).contains(&number) && date::of_number(number).is_some())
    }

    /// Dates in any form, also as a spreadsheet's serial numbers.
    pub fn may_be_dates(&self) -> bool {
        let serials = self.present().filter(|number| date::of_number(*number).is_some()).count();
        self.kind == Kind::Dates || (self.kind == Kind::Numbers && 2 * serials > self.present().count())
    }

    /// The calendar year of each row, if this is a column of dates or of years.
    pub fn years(&self) -> impl Iterator<Item = Option<i32>> {
        self.texts.iter().zip(&self.numbers).map(|(text, &number)| match number as i32 {
            _ if self.kind == Kind::Dates => date::parse(text.as_bytes(), false).map(|date| match date.value {
                date::Value::Plain(date) | date::Value::Shows(date, _) | date::Value::Either { dmy: date, .. } => {
                    date.year().into()
                }
            }),
            _ if number.is_nan() => year::parse(text),
            year @ 0..100 => Some(date::in_century(year)),
            year if CALENDAR.contains(&year) => Some(year),
            _ => date::of_number(number).map(|date| date.year().into()),
        })
    }

    /// Codes are whole and seldom round, and grades are small.
    pub fn looks_like_money(&self) -> bool {
        const SMALL: f64 = 500.0;
        let is_priced = |number: &f64| number.fract() != 0.0 || number % 50.0 == 0.0;
        let is_large = self.kind == Kind::Numbers && self.present().any(|number| number.abs() > SMALL);
        is_large && self.varies() && 2 * self.present().filter(is_priced).count() > self.present().count()
    }

    /// Whether it has enough numbers to tell, and most of them pass.
    pub fn mostly(&self, passes: impl Fn(f64) -> bool) -> bool {
        const FEWEST: usize = 8;
        let count = self.present().count();
        count >= FEWEST && 2 * self.present().filter(|number| passes(*number)).count() > count
    }

    /// Whether the numbers count the rows, or run as serial numbers do: whole, seldom round, and close or in order.
    pub fn is_serial(&self) -> bool {
        let numbers: Vec<f64> = self.present().collect();
        if numbers.len() < 2 || !self.is_whole_up_to(f64::MAX) {
            return false;
        }
        let (least, most) = numbers.iter().fold((f64::MAX, 0.0_f64), |(least, most), n| (least.min(*n), most.max(*n)));
        let is_round = 2 * numbers.iter().filter(|number| *number % 10.0 == 0.0).count() > numbers.len();
        let is_close = most < least * if numbers.len() < 8 { 1.02 } else { 1.2 };
        let is_dense = most - least < 2.0 * numbers.len() as f64 && self.varies();
        let is_rising = numbers.len() >= 8 && numbers.is_sorted() && least > 0.0;
        !is_round && (is_close || is_dense || is_rising)
    }
}

fn number_in(row: &Row, column: usize, decimal: Option<Decimal>) -> Option<f64> {
    if let Typed::Number(number, _) = row.typed(column) {
        return Some(*number);
    }
    let cell = row.cell(column);
    let Some(number) = cell.iter().any(u8::is_ascii_digit).then(|| number::parse(cell)).flatten() else {
        return (number::is_nil(cell) || number::parse(cell).is_some()).then_some(0.0);
    };
    Some(match (number.value, decimal) {
        (number::Value::Plain(value) | number::Value::Shows(value, _), _)
        | (number::Value::Either { point: value, .. }, Some(Decimal::Point))
        | (number::Value::Either { comma: value, .. }, Some(Decimal::Comma)) => value,
        (number::Value::Either { point, comma }, None) => {
            std::cmp::max_by(point, comma, |a, b| a.abs().total_cmp(&b.abs()))
        }
    })
}
