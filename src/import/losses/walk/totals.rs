//! Rows that add up the losses above them.

use super::Walk;
use crate::import::columns::totals::{self, Label};
use crate::import::options::LastRow;
use crate::import::rows::Row;
use crate::import::summary::{Reason, Role};
use crate::import::wording::{invalid, plain, quoted};
use crate::refusal::{Choice, Result, Warning};

impl Walk<'_> {
    #[inline]
    pub(super) fn label(&self, row: &Row) -> Option<Label> {
        let reading = self.plan.reading;
        let is_chosen_by = |column| reading.all_conditions().any(|condition| condition.column == column);
        totals::label(row, |column| !reading.is_ignored(column) && !is_chosen_by(column))
    }

    pub(super) fn is_total(&mut self, row: &Row) -> Result<bool> {
        let label = self.label(row);
        if label.is_none() && !row.cell(self.key).is_empty() && !self.lacks_claim(row) {
            return Ok(false);
        }
        let mut sums = self.sums;
        self.suspect.iter().for_each(|(_, amount)| sums.add(*amount));
        // A total's currency is no part of the file's.
        let currencies = self.cells.notation.currencies.clone();
        let adds_up = match self.cells.loss(row) {
            Ok(amount) => sums.rows_making(amount.unwrap_or(0.0)),
            Err(refusal) if self.cells.is_in_doubt() => return Err(refusal),
            Err(_) => 0,
        };
        self.cells.notation.currencies = currencies;
        let is_total = match label {
            // Once there has been one subtotal, another may be that of a single loss.
            None => adds_up >= 2 || (adds_up == 1 && self.tally.of(Reason::Total).is_some()),
            Some(label) if label.column == self.key && (!self.is_keyed_by_id() || label.is_bare) => true,
            Some(label) if !self.has_key(row) => label.is_bare || adds_up >= 1,
            Some(label) if !label.is_bare && adds_up >= 1 && !plain(&row.text(label.column)).contains("loss") => true,
            // With a date, `Total` is more likely the extent of the loss or the name of the insured.
            Some(label) if self.key == self.plan.column(Role::Date) || !label.is_bare => label.is_bare && adds_up >= 2,
            Some(_) if adds_up >= 1 => true,
            Some(Label { column, .. }) => {
                return Err(invalid(format!(
                    "Row {} says {} in column {}, but is not the sum of the rows above. Remove it, or if it is a loss \
                     pass over that column with `ignore`.",
                    row.number,
                    quoted(&row.text(column)),
                    self.plan.table.label(column)
                ))
                .offering([self.plan.reading.ignoring(self.plan.table, &[column])]));
            }
        };
        if is_total {
            self.sums.end_section();
        }
        Ok(is_total)
    }

    /// A row that equalled the sum of those before it is not the last, and so counts as a loss.
    pub(super) fn release_suspect(&mut self) -> Result<()> {
        let Some((row, amount)) = self.suspect.take() else { return Ok(()) };
        if self.sums.rows_making(amount) >= 3 {
            let what =
                "equals the sum of the losses above it. It was read as a loss: if it is a subtotal, label it `Total`.";
            self.tally
                .warn_once("possible_total", self.cells.fault(&row, self.plan.column(Role::Loss), what).to_string());
        }
        self.keep(&row, amount)
    }

    pub(super) fn settle_last_row(&mut self) -> Result<()> {
        match self.suspect.take() {
            Some((row, amount)) if self.last_is_loss(&row, amount)? => self.keep(&row, amount),
            _ => Ok(()),
        }
    }

    fn last_is_loss(&mut self, row: &Row, amount: f64) -> Result<bool> {
        let (plan, what) = (self.plan, "in the last row equals the sum of the losses above it");
        let rates_add_up = plan.reading.is_event_table() && plan.reading.event.is_none() && {
            let rate = self.cells.fraction(row, plan.column(Role::Rate))?;
            (rate - self.records.rates.iter().sum::<f64>()).abs() <= 1e-5 * rate
        };
        let fault = |cure: &str| self.cells.fault(row, plan.column(Role::Loss), format!("{what}. {cure}"));
        let choices =
            [Choice::new("last_row", "total", "It is a total"), Choice::new("last_row", "loss", "It is a loss")];
        match plan.options.last_row.or(rates_add_up.then_some(LastRow::Total)) {
            Some(LastRow::Total) => self.tally.leave_out(Reason::Total, row),
            Some(LastRow::Loss) => return Ok(true),
            // A few round amounts add up by chance.
            None if self.sums.rows_making(amount) < 4 => {
                let message = fault("It was read as a loss: if it is not, set `last_row` to `total`.").to_string();
                self.tally.warnings.push(Warning::new("possible_total", message).offering(choices));
                return Ok(true);
            }
            None => return Err(fault("Set `last_row` to `total` or `loss`.").offering(choices)),
        }
        Ok(false)
    }
}
