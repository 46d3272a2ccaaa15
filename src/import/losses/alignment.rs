//! Refuses a row of text whose cells have slipped out of their columns, or which has swallowed other rows.

use super::plan::Plan;
use crate::import::columns::Kind;
use crate::import::columns::header::OPENING_ROWS;
use crate::import::options::Separator;
use crate::import::rows::Row;
use crate::import::summary::Role;
use crate::import::values::{date, number};
use crate::import::wording::invalid;
use crate::refusal::Result;

#[derive(Clone, Copy)]
pub struct Alignment<'a> {
    plan: &'a Plan<'a>,
    separator: Separator,
    /// A row may lack remarks at its end, and nothing else.
    fewest_cells: usize,
    /// It may end in the empty cells that all rows have.
    most_cells: usize,
}

impl<'a> Alignment<'a> {
    pub fn new(plan: &'a Plan<'a>, separator: Separator) -> Self {
        let (table, uses) = (plan.table, &plan.reading.uses);
        let matters =
            |&column: &usize| is_value(uses[column].read_as) || table.columns[column].content.kind == Kind::Numbers;
        let rows = table.header.sample.iter().take(OPENING_ROWS);
        let narrowest = rows.filter(|row| row.values() >= 2).map(Row::width).min();
        let fewest_cells = (0..uses.len()).rfind(matters).map_or(0, |column| column + 1);
        Self { plan, separator, fewest_cells, most_cells: narrowest.unwrap_or(0).max(uses.len()) }
    }

    #[inline]
    pub fn check(&self, row: &Row) -> Result<()> {
        let last = self.plan.reading.uses.last().filter(|last| !last.name.is_empty());
        let is_regular = !row.has_quotes && row.width() == self.plan.reading.uses.len() && last.is_some();
        if is_regular { Ok(()) } else { self.check_closely(row) }
    }

    fn check_closely(&self, row: &Row) -> Result<()> {
        if memchr::memchr2(b'\n', b'\r', &row.bytes).is_some()
            && let Some(column) = (0..row.width()).find(|&column| self.swallows_rows(row, column))
        {
            let (number, label) = (row.number, self.plan.table.label(column));
            let what = "opens a quote (\") that takes in the rows below. Remove it.";
            return Err(invalid(format!("Row {number}, column {label} {what}")));
        }
        let spills = row.filled().next_back().is_some_and(|column| self.is_spilt(row, column));
        let cure = if spills || (self.separator == Separator::Comma && row.width() > self.most_cells) {
            "Put quotes around any cell that holds the separator, such as \"1,234.50\", and name every column."
        } else if row.width() < self.fewest_cells {
            "Fill in what is missing, and check that the file is not cut short."
        } else {
            return Ok(());
        };
        let (cells, columns) = (row.width(), self.plan.reading.uses.len());
        Err(invalid(format!("Row {} has {cells} cells, which do not fit the {columns} columns. {cure}", row.number)))
    }

    /// Whether a row's last cell is past the header, or is the rest of a number under a header that ends in a comma.
    fn is_spilt(&self, row: &Row, column: usize) -> bool {
        let columns = &self.plan.reading.uses;
        let Some(own) = columns.get(column) else { return true };
        let is_nameless = own.name.is_empty() && own.by.is_none() && self.plan.table.header.row.is_some();
        let follows_value = column > 0 && is_value(columns[column - 1].read_as);
        is_nameless && follows_value && self.separator == Separator::Comma && row.is_number(column)
    }

    /// Two stray quotes, such as ditto marks, make one cell of all the rows between them.
    fn swallows_rows(&self, row: &Row, column: usize) -> bool {
        let holds_value = |cell: &&[u8]| number::parse(cell).is_some() || date::parse(cell, false).is_some();
        let is_row = |line: &[u8]| {
            let cells = line.split(|byte| *byte == self.separator.byte()).map(<[u8]>::trim_ascii);
            cells.clone().count() > column && cells.filter(holds_value).count() >= 2
        };
        let (start, end) = row.spans[column];
        row.bytes[start..end].split(|byte| b"\r\n".contains(byte)).skip(1).any(is_row)
    }
}

fn is_value(role: Role) -> bool {
    !matches!(role, Role::Unused | Role::Label)
}
