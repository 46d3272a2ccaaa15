//! Finds the table in a sheet: the row that names its columns, under whatever title there is.

pub use super::header_row::OPENING_ROWS;
use super::header_row::{headings, in_two_rows, likeliest_header};
use super::headings::{Named, year_in};
use crate::import::options::Options;
use crate::import::rows::{MOST_COLUMNS, Place, Row};
use crate::import::wording::invalid;
use crate::refusal::Result;

const SAMPLE_BYTES: usize = 4 << 20;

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

/// The first rows that a `scan` passes on, up to `most` of them.
pub fn sample(
    scan: impl FnOnce(&mut dyn FnMut(&Row) -> Result<bool>) -> Result<()>,
    options: &Options,
    most: usize,
) -> Sample {
    let (mut rows, mut bytes, mut has_room) = (Vec::new(), 0, true);
    let outcome = scan(&mut |row| {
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
        if let Some((index, names)) = options.header_row.is_none().then(|| in_two_rows(&rows)).flatten() {
            let (sample, row) = (rows.split_off(index + 1), rows.pop()?);
            return Some(Self { row: Some(row.number), names, titles: rows, sample });
        }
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
        Some(Self { row: Some(row.number), names: headings(&row), titles: rows, sample })
    }

    /// These rows under a header that stands further up.
    pub fn over(mut rows: Vec<Row>, above: Self) -> Option<Self> {
        let sample = rows.split_off(rows.iter().position(|row| row.filled().count() >= 2)?);
        Some(Self { row: None, names: above.names, titles: rows, sample })
    }

    /// A list of losses, whose heading is its title. It has no losses if the heading is all there is.
    pub fn of_one_column(mut rows: Vec<Row>) -> Option<Self> {
        let is_title = |row: &Row| !row.is_number(0) || year_in(&row.text(0)).is_some();
        let heading = rows
            .iter()
            .position(|row| year_in(&row.text(0)).is_some())
            .filter(|it| rows[..*it].iter().all(is_title))?;
        let sample = rows.split_off(heading + 1);
        Some(Self { row: Some(rows[heading].number), names: vec!["Loss".into()], titles: rows, sample })
    }

    pub fn names_amounts(&self) -> bool {
        Named::of(self.names.iter()).has_amounts()
    }

    pub fn is(&self, row: &Row) -> bool {
        row.place == Place::Unstated && Some(row.number) == self.row
    }

    /// Whether a row stands above the losses, as a title or as the header itself.
    pub fn precedes(&self, row: &Row) -> bool {
        if row.place == Place::Unstated { row.number < self.start() } else { row.place == Place::Title }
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
