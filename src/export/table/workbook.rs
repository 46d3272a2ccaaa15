//! A report's tables as a spreadsheet: numbers with all their digits, each error in a column of its own, and text as text.

use super::{Cell, Part};
use crate::export::figure::{NONE, Unit};
use crate::export::sheet::{money_format, percent_format};
use crate::export::words;
use crate::refusal::{Refusal, Result};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

/// In characters.
const FIRST_WIDTH: f64 = 26.0;
const WIDTH: f64 = 16.0;
const WIDENED_COLUMNS: u16 = 24;

/// One part stands under another, on one sheet.
pub fn xlsx(name: &str, parts: &[&Part]) -> Result<Vec<u8>> {
    let write = || {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet().set_name(name)?;
        sheet.set_column_width(0, FIRST_WIDTH)?.set_column_range_width(1, WIDENED_COLUMNS, WIDTH)?;
        let mut row = 0;
        for part in parts {
            let height = match part {
                Part::Table(headings, rows) => write_table(sheet, row, headings, rows)?,
                Part::Sentences(sentences) => {
                    sheet.write_column(row, 0, sentences.iter().map(|sentence| words::inert(sentence)))?;
                    sentences.len() as u32
                }
            };
            row += height + u32::from(height > 0);
        }
        workbook.save_to_buffer()
    };
    write().map_err(|error: XlsxError| Refusal::unsupported(format!("A spreadsheet cannot hold this answer: {error}")))
}

/// Gives the number of rows that it took.
fn write_table(sheet: &mut Worksheet, top: u32, headings: &[String], rows: &[Vec<Cell>]) -> Result<u32, XlsxError> {
    let (bold, mut column) = (Format::new().set_bold(), 0);
    for (i, heading) in headings.iter().enumerate().filter(|(i, _)| rows.iter().any(|row| !row[*i].is_empty())) {
        let has_errors = rows.iter().any(|row| matches!(row[i], Cell::Estimate { error, .. } if error > 0.0));
        sheet.write_string_with_format(top, column, heading, &bold)?;
        if has_errors {
            sheet.write_string_with_format(top, column + 1, "±", &bold)?;
        }
        for (row, cell) in (top + 1..).zip(rows.iter().map(|row| &row[i])) {
            write_cell(sheet, row, column, cell)?;
        }
        column += 1 + u16::from(has_errors);
    }
    Ok(if column > 0 { rows.len() as u32 + 1 } else { 0 })
}

fn write_cell(sheet: &mut Worksheet, row: u32, column: u16, cell: &Cell) -> Result<(), XlsxError> {
    let mut number = |column: u16, unit: Unit, value: f64| {
        let format = match unit {
            Unit::Money | Unit::Gain => money_format(value),
            Unit::Percent | Unit::Chance => percent_format(value),
            Unit::Number => "General",
        };
        sheet.write_number_with_format(row, column, value, &Format::new().set_num_format(format)).map(|_| ())
    };
    match *cell {
        Cell::Estimate { value, .. } | Cell::Plain(_, value) if !value.is_finite() => Ok(()),
        Cell::Estimate { unit, value, error } if error > 0.0 => {
            number(column, unit, value).and(number(column + 1, unit, error))
        }
        Cell::Estimate { unit, value, .. } | Cell::Plain(unit, value) => number(column, unit, value),
        Cell::Text(ref text) | Cell::Figure(ref text, _) if text == NONE => Ok(()),
        Cell::Text(ref text) | Cell::Figure(ref text, _) => match (cell, text.parse()) {
            (Cell::Figure(..), Ok(value)) => number(column, Unit::Number, value),
            _ => sheet.write_string(row, column, text).map(|_| ()),
        },
    }
}
