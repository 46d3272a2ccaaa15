//! Loss files in: from bytes as people save them to a portfolio, with an account of how they were read.
//!
//! A file flows one way, and each stage uses only those before it:
//!
//! 1. `bytes`: the container, unpacked and decoded.
//! 2. `rows`: rows of cells, from text, a workbook or Parquet. `values` says what one cell holds.
//! 3. `columns`: the header, and what each column is by its heading and its content.
//! 4. `reading`: what each column is read as, with every rival reading settled or named.
//! 5. `losses`: each row accounted for, and the losses in columns.
//!
//! `tables` runs the first four on a file's opening rows, to find its separator and its tables, and joins several.

mod bytes;
mod columns;
mod contents;
mod losses;
mod options;
mod range;
mod reading;
mod rows;
mod summary;
mod tables;
#[cfg(test)]
mod tests;
mod values;
mod wording;

pub use bytes::MOST_BYTES;
pub use contents::{Contents, EventLosses, Imported, Resolved, YearLosses};
pub use options::Options;
pub use summary::Summary;

use crate::budget::Budget;
use crate::refusal::Result;
use crate::request;
use bytes::{Container, File};
use losses::Plan;
use tables::Found;

/// The limits on size bound a file's work, so it pays only this, which marks it as more than a moment's.
pub const WORK: f64 = 1e7;

/// Reads a JSON portfolio or a loss file.
pub fn read(file: &mut dyn File, options: &Options, budget: &Budget) -> Result<Imported> {
    options.check()?;
    budget.spend(WORK)?;
    if bytes::container(file)? == Container::Zip {
        return read_unzipped(&mut bytes::unzip(file, MOST_BYTES, budget)?, options, budget);
    }
    read_unzipped(file, options, budget)
}

fn read_unzipped(file: &mut dyn File, options: &Options, budget: &Budget) -> Result<Imported> {
    let container = bytes::container(file)?;
    if container == Container::Text
        && let Some(json) = bytes::json(file, options)?
    {
        options.refuse_for_json()?;
        return contents::of_json(&request::decode(&json)?, budget);
    }
    let found = tables::find(file, container, options, budget)?;
    let mut reading = reading::choose(&found.table, options)?;
    found.check_gaps(&reading)?;
    let Found { mut source, table, form, warnings, .. } = found;
    reading.warnings.extend(warnings);
    let counts_from_1904 = source.sheet().counts_from_1904();
    let plan = Plan { separator: form.separator, counts_from_1904, ..Plan::new(&table, &reading, options, budget)? };
    losses::read(&plan, &mut source, form)
}
