//! Finds the table in a sheet: the row that names its columns, under whatever title there is.

use super::names::{self, Role};
use super::row::{Row, Sheet};
use super::{Options, date, invalid, number, quoted};
use crate::refusal::{Refusal, Result};
use std::collections::BTreeSet;

/// The layout is judged from this many rows that are not blank.
const SAMPLE_ROWS: usize = 200;
const MOST_COLUMNS: usize = 1000;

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

pub fn no_table() -> Refusal {
    invalid(
        "The file is empty or holds no table. Send a column of losses beside one of dates, years or rates, as CSV or \
         xlsx. If that is what it is, give its `separator` and `header_row`.",
    )
}

/// The first rows, up to any that cannot be read.
pub fn sample(sheet: &mut dyn Sheet, options: &Options) -> (Vec<Row>, Result<()>) {
    let (mut rows, mut bytes) = (Vec::new(), 0);
    let outcome = sheet.scan(&mut |row| {
        if row.width() > MOST_COLUMNS && row.filled().next_back() >= Some(MOST_COLUMNS) {
            return Err(invalid(format!("Row {} has more than {MOST_COLUMNS} columns. Leave some out.", row.number)));
        }
        if row.number >= options.header_row.unwrap_or(0) as usize || rows.len() < SAMPLE_ROWS / 2 {
            bytes += row.bytes.len() + 32 * row.width();
            rows.push(row.clone());
        }
        Ok(rows.len() < SAMPLE_ROWS && bytes < 4 << 20)
    });
    (rows, outcome)
}

pub fn is_number(row: &Row, column: usize) -> bool {
    number::parse(row.cell(column)).is_some()
}

pub fn is_date(row: &Row, column: usize) -> bool {
    [false, true].into_iter().any(|year_first| date::parse(row.cell(column), year_first).is_some())
}

/// How many cells are numbers or dates.
pub fn values(row: &Row) -> usize {
    row.filled().filter(|&column| is_number(row, column) || is_date(row, column)).count()
}

fn roles(names: impl Iterator<Item = impl AsRef<str>>) -> BTreeSet<Role> {
    names.filter_map(|name| Some(names::role(name.as_ref())?.0)).collect()
}

impl Header {
    pub fn find(mut rows: Vec<Row>, options: &Options) -> Option<Self> {
        // The header is the row of words that names the most roles, and then the fullest.
        let merit = |(index, row): (usize, &Row)| {
            let (filled, values) = (row.filled().count(), values(row));
            if filled < 2 || (values > 0 && filled < values + 2) {
                return None;
            }
            let known = roles(row.filled().map(|column| row.text(column)));
            let is_header = values == 0 || (known.len() >= 2 && known.contains(&Role::Loss));
            is_header.then_some((known.len(), filled, std::cmp::Reverse(index)))
        };
        let index = match options.header_row {
            None => rows.iter().enumerate().filter_map(merit).max().map(|best| best.2.0),
            Some(0) => None,
            Some(number) => Some(rows.iter().position(|row| row.number == number as usize)?),
        };
        let Some(index) = index else {
            let sample = rows.split_off(rows.iter().position(|row| row.filled().count() >= 2)?);
            return Some(Self { row: None, names: vec![String::new(); sample[0].width()], titles: rows, sample });
        };
        let (sample, row) = (rows.split_off(index + 1), rows.pop()?);
        let name = |column| row.text(column).chars().filter(|letter| *letter != '\0').take(201).collect();
        Some(Self { row: Some(row.number), names: (0..row.width()).map(name).collect(), titles: rows, sample })
    }

    /// How convincing the table is: the roles that it names, its rows of the right width, and the values in those.
    pub fn merit(&self) -> (usize, usize, usize) {
        let regular = self.sample.iter().filter(|row| row.width() == self.names.len() && values(row) >= 2);
        (roles(self.names.iter()).len(), regular.clone().count(), regular.map(values).sum())
    }

    pub fn names_losses(&self) -> bool {
        let known = roles(self.names.iter());
        known.contains(&Role::Loss) && [Role::Date, Role::Year, Role::Rate].iter().any(|role| known.contains(role))
    }

    /// The number of the first row that may hold a loss.
    pub fn start(&self) -> usize {
        self.row.map_or_else(|| self.sample[0].number, |row| row + 1)
    }

    /// Whether at least half of what the column's first rows hold is of this kind.
    pub fn holds(&self, column: usize, kind: impl Fn(&Row, usize) -> bool) -> bool {
        let filled = self.sample.iter().filter(|row| !row.cell(column).is_empty());
        let fitting = filled.clone().filter(|row| kind(row, column)).count();
        fitting > 0 && 2 * fitting >= filled.count()
    }

    /// A column as messages name it.
    pub fn label(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) if self.names.iter().filter(|other| *other == name).count() == 1 => quoted(name),
            Some(name) => format!("{} ({})", column + 1, quoted(name)),
            None => (column + 1).to_string(),
        }
    }
}
