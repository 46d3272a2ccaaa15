//! Rows of cells, from any container.

pub mod parquet;
pub mod text;
pub mod xls;
pub mod xlsx;

use super::values::{Currency, date, decode, number};
use super::wording::damaged;
use crate::refusal::Result;
use calamine::DataRef;
use std::borrow::Cow;
use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub const MOST_COLUMNS: usize = 1000;

/// Rows that can be read from the top, any number of times.
pub trait Sheet {
    /// Passes on each row that is not blank, for as long as `each` answers true.
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()>;

    /// In a workbook, chooses the sheet that `scan` reads.
    fn turn_to(&mut self, _name: &str) -> Result<()> {
        Ok(())
    }

    /// Whether it counts its days from 1904, as early Macs did, and not from 1900.
    fn counts_from_1904(&self) -> bool {
        false
    }
}

pub trait Workbook: Sheet {
    fn sheets(&self) -> Vec<calamine::Sheet>;
}

/// Where a row stands in its table, which its number cannot tell once several tables are joined.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Place {
    #[default]
    Unstated,
    Title,
    Body,
    /// It follows a table's last row, and its one cell says where that table stands.
    End,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// As a spreadsheet would show it: from 1, and counting blank rows.
    pub number: usize,
    pub place: Place,
    pub bytes: Vec<u8>,
    /// Where each cell lies in `bytes`.
    pub spans: Vec<(usize, usize)>,
    /// Whether a cell of text was in quotes, and so may hold line ends.
    pub has_quotes: bool,
    /// Beside `spans` if the container knows its cells' types. Otherwise empty.
    types: Vec<Typed>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Typed {
    Text,
    /// With the currency that its format shows.
    Number(f64, Option<Currency>),
    /// A formula whose value was never worked out.
    Uncalculated,
}

impl Row {
    /// Without any cells yet.
    pub fn at(number: usize, place: Place) -> Self {
        Self { number, place, ..Self::default() }
    }

    /// Adds a cell of another row.
    pub fn copy_cell(&mut self, other: &Self, column: usize) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(other.cell(column));
        self.spans.push((start, self.bytes.len()));
        self.types.push(*other.typed(column));
        self.has_quotes |= other.has_quotes;
    }

    pub fn put_text(&mut self, text: &str) {
        self.put(self.width(), text, Typed::Text);
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.spans.clear();
        self.types.clear();
        self.has_quotes = false;
    }

    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// Without the spaces around it. A cell past the row's end is empty.
    #[inline]
    pub fn cell(&self, column: usize) -> &[u8] {
        self.spans.get(column).map_or(&[], |&(start, end)| self.bytes[start..end].trim_ascii())
    }

    pub fn text(&self, column: usize) -> Cow<'_, str> {
        decode(self.cell(column))
    }

    #[inline]
    pub fn typed(&self, column: usize) -> &Typed {
        self.types.get(column).unwrap_or(&Typed::Text)
    }

    /// The columns that hold something.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.width()).filter(|&column| match self.cell(column) {
            [] => false,
            [b'!'..=b'~', ..] => true,
            _ => !self.text(column).is_empty(),
        })
    }

    /// All that it holds, with spaces between.
    pub fn words(&self) -> String {
        self.filled().map(|column| self.text(column)).collect::<Vec<_>>().join(" ")
    }

    #[inline]
    pub fn is_blank(&self) -> bool {
        !matches!(self.cell(0), [b'!'..=b'~', ..]) && self.filled().next().is_none()
    }

    pub fn is_number(&self, column: usize) -> bool {
        *self.typed(column) != Typed::Text || number::parse(self.cell(column)).is_some()
    }

    pub fn is_date(&self, column: usize) -> bool {
        [false, true].into_iter().any(|year_first| date::parse(self.cell(column), year_first).is_some())
    }

    /// How many cells are numbers or dates.
    pub fn values(&self) -> usize {
        self.filled().filter(|&column| self.is_number(column) || self.is_date(column)).count()
    }

    /// Adds a cell, with empty ones before it up to its column.
    fn put(&mut self, column: usize, text: impl Display, typed: Typed) {
        self.spans.resize(column, (0, 0));
        self.types.resize(column, Typed::Text);
        let start = self.bytes.len();
        // Writing to a list cannot fail.
        let _ = write!(self.bytes, "{text}");
        self.spans.push((start, self.bytes.len()));
        self.types.push(typed);
    }

    fn put_uncalculated(&mut self, column: usize) {
        self.put(column, "=…", Typed::Uncalculated);
    }

    fn put_from_workbook(&mut self, column: usize, value: &DataRef, currency: Option<Currency>) {
        /// The day after 31 December 9999.
        const LAST_SERIAL: f64 = 2_958_466.0;
        match value {
            DataRef::Int(number) => self.put(column, number, Typed::Number(*number as f64, currency)),
            DataRef::Float(number) => self.put(column, number, Typed::Number(*number, currency)),
            DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
                self.put(column, words, Typed::Text);
            }
            DataRef::SharedString(words) => self.put(column, words, Typed::Text),
            DataRef::Bool(truth) => self.put(column, truth, Typed::Text),
            DataRef::DateTime(moment) if moment.is_datetime() && (1.0..LAST_SERIAL).contains(&moment.as_f64()) => {
                let (year, month, day, ..) = moment.to_ymd_hms_milli();
                self.put(column, format_args!("{year}-{month:02}-{day:02}"), Typed::Text);
            }
            DataRef::DateTime(_) => self.put(column, "a time of day", Typed::Text),
            DataRef::Error(error) => self.put(column, error, Typed::Text),
            DataRef::Empty => {}
        }
    }
}

/// The crates that decode binary files assert what a damaged one need not keep to.
fn guarded<T, E: Display>(decode: impl FnOnce() -> Result<T, E>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).map_err(|_| damaged("its parts do not fit together"))?.map_err(damaged)
}
