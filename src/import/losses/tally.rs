//! The account of the rows that were left out, and of what was assumed on the way.

use super::records::Records;
use crate::import::rows::Row;
use crate::import::summary::{LeftOut, Reason};
use crate::import::wording::quoted;
use crate::refusal::Warning;

#[derive(Default)]
pub struct Tally {
    pub left_out: Vec<LeftOut>,
    pub warnings: Vec<Warning>,
}

impl Tally {
    pub fn of(&self, reason: Reason) -> Option<&LeftOut> {
        self.left_out.iter().find(|known| known.reason == reason)
    }

    pub fn count(&mut self, more: LeftOut) {
        match self.left_out.iter_mut().find(|known| known.reason == more.reason) {
            Some(known) => known.rows += more.rows,
            None => self.left_out.push(more),
        }
    }

    /// Leaves out the records that are not kept.
    pub fn retain(&mut self, records: &mut Records, is_kept: &[bool], reason: Reason) {
        if let Some(first) = is_kept.iter().position(|is_kept| !is_kept) {
            let rows = is_kept.iter().filter(|is_kept| !**is_kept).count();
            self.count(LeftOut { reason, rows, first_row: records.row_numbers[first] as usize });
            records.retain(is_kept);
        }
    }

    pub fn warn_once(&mut self, code: &str, message: String) {
        if self.warnings.iter().all(|warning| warning.code != code) {
            self.warnings.push(Warning::new(code, message));
        }
    }

    /// The first row to be left out on the reader's own judgement draws a warning.
    pub fn leave_out(&mut self, reason: Reason, row: &Row) {
        let is_first = self.of(reason).is_none();
        self.count(LeftOut { reason, rows: 1, first_row: row.number });
        let (code, what) = match reason {
            Reason::Total if is_first => ("total_left_out", "a total"),
            Reason::Note if is_first => ("note_left_out", "a note"),
            Reason::Units if is_first => ("units_left_out", "the units, which were not applied"),
            _ => return,
        };
        let text = quoted(&row.words());
        let message = format!("Row {} ({text}) was left out as {what}. `left_out` counts all such rows.", row.number);
        self.warnings.push(Warning::new(code, message));
    }
}
