//! A part of a sheet, as a spreadsheet names it: `A4:D20`, the rows `4:20` or the columns `A:D`.

use super::wording::{invalid, quoted};
use crate::refusal::{Choice, Result};
use std::fmt::{self, Display};

const OPEN_END: usize = usize::MAX;

/// Rows count from 1 and columns from 0. The last of each is included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub first_row: usize,
    pub last_row: usize,
    pub first_column: usize,
    pub last_column: usize,
}

impl Range {
    pub const WHOLE: Self = Self { first_row: 1, last_row: OPEN_END, first_column: 0, last_column: OPEN_END };

    pub fn rows(first_row: usize, last_row: usize) -> Self {
        Self { first_row, last_row, ..Self::WHOLE }
    }

    pub fn rows_from(first_row: usize) -> Self {
        Self { first_row, ..Self::WHOLE }
    }

    pub fn columns(first_column: usize, last_column: usize) -> Self {
        Self { first_column, last_column, ..Self::WHOLE }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first_row.max(other.first_row) <= self.last_row.min(other.last_row)
            && self.first_column.max(other.first_column) <= self.last_column.min(other.last_column)
    }

    /// The value of the option `range`.
    pub fn list(text: &str) -> Result<Vec<Self>> {
        let mut ranges: Vec<Self> = Vec::new();
        for entry in text.split(',').take(MOST_TABLES + 1) {
            let range = Self::parse(entry).ok_or_else(|| {
                let forms = "cells as in `A4:D20`, rows as in `4:20` or `4:`, or columns as in `A:D`";
                invalid(format!("`range` has {}. Give {forms}.", quoted(entry)))
            })?;
            if let Some(earlier) = ranges.iter().find(|earlier| earlier.overlaps(range)) {
                return Err(invalid(format!("In `range`, {earlier} and {range} overlap. Name each cell once.")));
            }
            ranges.push(range);
        }
        Ok(ranges)
    }

    /// The offer to read these rows alone.
    pub fn choice(self) -> Choice {
        let rows = match self.last_row {
            OPEN_END => format!("from {}", self.first_row),
            last => format!("{} to {last}", self.first_row),
        };
        Choice::new("range", self, format!("Read only rows {rows}"))
    }

    pub fn join(ranges: &[Self]) -> String {
        ranges.iter().map(Self::to_string).collect::<Vec<_>>().join(",")
    }

    fn parse(text: &str) -> Option<Self> {
        let (first, last) = text.split_once(':')?;
        let (first, last) = (Corner::parse(first)?, Corner::parse(last)?);
        let range = Self {
            first_row: first.row.unwrap_or(1),
            last_row: last.row.unwrap_or(OPEN_END),
            first_column: first.column.unwrap_or(0),
            last_column: last.column.unwrap_or(OPEN_END),
        };
        (range.first_row > 0 && range.overlaps(range)).then_some(range)
    }
}

/// In one upload, counting each range on each sheet.
pub const MOST_TABLES: usize = 200;

struct Corner {
    column: Option<usize>,
    row: Option<usize>,
}

impl Corner {
    fn parse(text: &str) -> Option<Self> {
        /// A spreadsheet's last column is XFD.
        const MOST_LETTERS: usize = 3;
        let text = text.trim().replace('$', "").to_ascii_uppercase();
        let digits = text.trim_start_matches(|letter: char| letter.is_ascii_uppercase());
        let letters = Some(&text[..text.len() - digits.len()]).filter(|letters| letters.len() <= MOST_LETTERS)?;
        let column = letters.bytes().fold(0, |number, letter| 26 * number + usize::from(letter - b'A') + 1);
        let row = if digits.is_empty() { None } else { Some(digits.parse::<u32>().ok()? as usize) };
        Some(Self { column: column.checked_sub(1), row })
    }
}

fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", letters(column / 26 - 1)) }
}

impl Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let has_columns = (self.first_column, self.last_column) != (0, OPEN_END);
        let has_rows = (self.first_row, self.last_row) != (1, OPEN_END) || !has_columns;
        let corner = |column: usize, row: usize| {
            let column = if has_columns && column != OPEN_END { letters(column) } else { String::new() };
            if has_rows && row != OPEN_END { format!("{column}{row}") } else { column }
        };
        write!(out, "{}:{}", corner(self.first_column, self.first_row), corner(self.last_column, self.last_row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_written_as_it_is_read() {
        for text in ["A4:D20", "4:20", "4:", "A:D", "Z:AA", "AZ2:BA"] {
            assert_eq!(Range::join(&Range::list(text).unwrap()), text);
        }
        assert_eq!(Range::list("$b$2 : $ab$3").unwrap()[0].last_column, 27);
        for text in ["", "4", "0:3", "5:4", "D:A", "AAAA:", "1:5,5:9", "4A:5"] {
            assert!(Range::list(text).is_err(), "{text}");
        }
    }
}
