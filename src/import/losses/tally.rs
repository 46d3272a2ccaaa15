//! The account of the rows that were left out, and of what was assumed on the way.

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

    pub fn warn_once(&mut self, code: &str, message: String) {
        if self.warnings.iter().all(|warning| warning.code != code) {
            self.warnings.push(Warning::new(code, message));
        }
    }

    pub fn warn_of_section(&mut self, note: &Row) {
        let message = format!(
            "Losses stand both above and below row {} ({}), and all were added. If it begins another table, such as a \
             net one, a later valuation or an extract, send each table by itself.",
            note.number,
            words(note)
        );
        self.warn_once("sections_added", message);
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
        let text = words(row);
        let message = format!("Row {} ({text}) was left out as {what}. `left_out` counts all such rows.", row.number);
        self.warnings.push(Warning::new(code, message));
    }
}

fn words(row: &Row) -> String {
    quoted(&row.filled().map(|column| row.text(column)).collect::<Vec<_>>().join(" "))
}
