//! Loss files in: from bytes as people save them to a portfolio, with an account of how they were read.
//!
//! A file is read as a stream of rows, from the top again when a later row must settle how an earlier one is meant.
//! Whatever could be read in two ways is refused, naming the option that settles it.

mod alignment;
mod cells;
mod columns;
mod contents;
mod date;
mod events;
mod header;
mod names;
mod number;
mod options;
mod periods;
mod row;
mod stream;
mod summary;
#[cfg(test)]
mod tests;
mod text;
mod totals;
mod walk;
mod workbook;
mod years;

pub use contents::{Contents, YearLosses};
pub use options::Options;
pub use summary::Summary;

use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use cells::Cells;
use columns::Columns;
use header::Header;
use names::Role;
use row::Sheet;
use std::io::{Read, Seek};
use summary::{Format, Reading};
use walk::{Table, Tally};

/// The largest file, both as sent and after decompression.
pub const MOST_BYTES: u64 = 1 << 30;

/// The most losses or events in one portfolio.
const MOST_ROWS: usize = 10_000_000;

/// The limits on size bound a file's work, so it pays only this, which marks it as more than a moment's.
const WORK: f64 = 1e7;

pub struct Imported {
    pub contents: Contents,
    pub summary: Summary,
}

/// Reads a JSON portfolio or a loss file, which is told by its content and never by its name.
pub fn read(file: &mut (impl Read + Seek), options: &Options, budget: &Budget) -> Result<Imported> {
    options.check()?;
    budget.spend(WORK)?;
    if stream::opening(file)?.starts_with(b"PK\x03\x04") {
        let (mut sheet, header) = workbook::open(file, options, budget)?;
        let reading = Reading { format: Format::Xlsx, sheet: Some(sheet.name.clone()), ..Reading::default() };
        return read_table(&mut sheet, &header, reading, options, budget);
    }
    if let Some(json) = stream::json(file, options)? {
        options.refuse_for_json()?;
        return contents::of_json(&request::decode(&json)?, budget);
    }
    let (mut sheet, header) = text::open(file, options, budget)?;
    let reading = Reading { separator: Some(sheet.separator), ..Reading::default() };
    read_table(&mut sheet, &header, reading, options, budget)
}

fn read_table(
    sheet: &mut dyn Sheet,
    header: &Header,
    reading: Reading,
    options: &Options,
    budget: &Budget,
) -> Result<Imported> {
    let columns = Columns::assign(header, options)?;
    let table = Table { header, columns: &columns, options, budget };
    let mut cells = Cells::new(table, reading.separator);
    loop {
        let mut tally = Tally::default();
        let read = if columns.has(Role::Rate) { events::read } else { years::read };
        match read(table, sheet, &mut cells, &mut tally) {
            Ok((contents, layout)) => {
                let (decimal, date_order) = cells.finish(&mut tally.warnings);
                let reading = Reading { layout, header_row: header.row, decimal, date_order, ..reading };
                let summary = Summary::of_table(&contents, reading, &columns, tally);
                return Ok(Imported { contents, summary });
            }
            Err(_) if cells.settle(sheet)? => {}
            Err(refusal) => return Err(refusal),
        }
    }
}

/// A fault in the file or its options, which no JSON pointer can name.
fn invalid(detail: impl Into<String>) -> Refusal {
    Refusal::new(Cause::Invalid, detail)
}

/// Enough of a user's text to recognise it.
fn quoted(text: &str) -> String {
    let brief: String = text.chars().take(40).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    format!("`{brief}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}

fn listed(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<String> = items.into_iter().take(21).collect();
    format!("{}{}", items[..items.len().min(20)].join(", "), if items.len() > 20 { ", …" } else { "" })
}
