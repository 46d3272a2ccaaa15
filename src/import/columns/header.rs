//! Finds the table in a sheet: the row that names its columns, under whatever title there is.

use super::content::Content;
use super::meaning::Meaning;
use super::terms::Terms;
use crate::import::options::Options;
use crate::import::rows::{MOST_COLUMNS, Row, Sheet};
use crate::import::wording::invalid;
use crate::refusal::Result;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::mem::discriminant;

/// The header is looked for among this many rows that are not blank.
pub const OPENING_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 4 << 20;
const LONGEST_NAME: usize = 201;

#[derive(Debug)]
pub struct Header {
    /// None if the file has no header.
    pub row: Option<usize>,
    pub names: Vec<String>,
    /// The rows before the table.
    pub titles: Vec<Row>,
    /// Its first rows.
    pub sample: Vec<Row>,
}

pub struct Sample {
    pub rows: Vec<Row>,
    /// Whether they are all that there are, or why the next cannot be read.
    pub is_whole: Result<bool>,
}

/// The first rows, up to `most` of them.
pub fn sample(sheet: &mut dyn Sheet, options: &Options, most: usize) -> Sample {
    let (mut rows, mut bytes, mut has_room) = (Vec::new(), 0, true);
    let outcome = sheet.scan(&mut |row| {
        if row.width() > MOST_COLUMNS && row.filled().next_back() >= Some(MOST_COLUMNS) {
            return Err(invalid(format!("Row {} has more than {MOST_COLUMNS} columns. Leave some out.", row.number)));
        }
        if row.number >= options.header_row.unwrap_or(0) as usize || rows.len() < OPENING_ROWS / 2 {
            bytes += row.bytes.len() + 32 * row.width();
            rows.push(row.clone());
        }
        has_room = rows.len() < most && bytes < SAMPLE_BYTES;
        Ok(has_room)
    });
    Sample { rows, is_whole: outcome.map(|()| has_room) }
}

/// What these headings would mean, going by their words alone.
struct Named(Vec<Meaning>);

impl Named {
    fn of(names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let meaning = |name: &str| Meaning::of(name, Terms::of(name), &Content::default());
        Self(names.map(|name| meaning(name.as_ref())).filter(|meaning| *meaning != Meaning::Unknown).collect())
    }

    fn kinds(&self) -> usize {
        self.0.iter().map(discriminant).collect::<HashSet<_>>().len()
    }

    fn is_of_losses(&self) -> bool {
        let says_how_often = |meaning: &Meaning| matches!(meaning, Meaning::Rate | Meaning::Frequency);
        self.0.iter().any(|meaning| matches!(meaning, Meaning::Amount(_)))
            && self.0.iter().any(|meaning| meaning.says_when() || says_how_often(meaning))
    }
}

/// How convincing a table is.
#[derive(PartialEq, PartialOrd)]
pub struct Merit {
    kinds_named: usize,
    /// Rows of the right width that hold two values or more.
    regular_rows: usize,
    pub values: usize,
}

impl Header {
    pub fn find(mut rows: Vec<Row>, options: &Options) -> Option<Self> {
        let index = match options.header_row {
            None => likeliest_header(&rows),
            Some(0) => None,
            Some(number) => Some(rows.iter().position(|row| row.number == number as usize)?),
        };
        let Some(index) = index else {
            let sample = rows.split_off(rows.iter().position(|row| row.filled().count() >= 2)?);
            return Some(Self { row: None, names: vec![String::new(); sample[0].width()], titles: rows, sample });
        };
        let (sample, row) = (rows.split_off(index + 1), rows.pop()?);
        let name = |column| row.text(column).chars().filter(|letter| *letter != '\0').take(LONGEST_NAME).collect();
        Some(Self { row: Some(row.number), names: (0..row.width()).map(name).collect(), titles: rows, sample })
    }

    pub fn merit(&self) -> Merit {
        let fitting = self.sample.iter().filter(|row| row.width() == self.names.len());
        let values: Vec<usize> = fitting.map(Row::values).filter(|values| *values >= 2).collect();
        Merit {
            kinds_named: Named::of(self.names.iter()).kinds(),
            regular_rows: values.len(),
            values: values.iter().sum(),
        }
    }

    pub fn names_losses(&self) -> bool {
        Named::of(self.names.iter()).is_of_losses()
    }

    /// The number of the first row that may hold a loss.
    pub fn start(&self) -> usize {
        self.row.map_or_else(|| self.sample.first().map_or(1, |row| row.number), |row| row + 1)
    }
}

/// The row of words that names the most kinds of column, and then the fullest.
fn likeliest_header(rows: &[Row]) -> Option<usize> {
    let mut rows_with_values = 0;
    let merit = |(index, row): (usize, &Row)| {
        let (filled, values) = (row.filled().count(), row.values());
        // A header may hold a year or two, but not once the losses have begun.
        rows_with_values += usize::from(values >= 2);
        if filled < 2 || (values > 0 && (filled < values + 2 || rows_with_values > 10)) {
            return None;
        }
        let named = Named::of(row.filled().map(|column| row.text(column)));
        (values == 0 || named.is_of_losses()).then(|| (named.kinds(), filled, Reverse(index)))
    };
    rows.iter().take(OPENING_ROWS).enumerate().filter_map(merit).max().map(|(.., Reverse(index))| index)
}
