//! Goes through a table's rows and accounts for each: it is a loss, or is left out for a stated reason, or is refused.

mod totals;
mod words;

use super::alignment::Alignment;
use super::cells::Cells;
use super::isolated;
use super::plan::Plan;
use super::records::Records;
use super::sections::{Cause, Sections};
use super::selection::Selection;
use super::tally::Tally;
use crate::import::columns::totals::Sums;
use crate::import::rows::{Place, Row};
use crate::import::summary::{LeftOut, Reason, Role};
use crate::import::values::{is_missing, year};
use crate::refusal::{Choice, Result, Warning};

pub struct Walk<'a> {
    plan: &'a Plan<'a>,
    pub cells: Cells<'a>,
    pub records: Records,
    pub tally: Tally,
    selection: Selection,
    sums: Sums,
    /// A row that equals the sum of those before it waits here, until another loss shows that it is not the last.
    suspect: Option<(Row, f64)>,
    sections: Sections,
    /// The column that a loss cannot do without and a total has no use for.
    key: usize,
    /// None for a workbook, whose cells cannot slip.
    alignment: Option<Alignment<'a>>,
}

/// What became of a row that is neither words nor a total.
enum Outcome {
    Loss(f64),
    LeftOut(Reason),
}

impl<'a> Walk<'a> {
    pub fn new(mut cells: Cells<'a>) -> Self {
        cells.notation.section_currency = None;
        let plan = cells.plan;
        Self {
            plan,
            cells,
            records: Records::new(plan),
            tally: Tally::default(),
            selection: Selection::default(),
            sums: Sums::default(),
            suspect: None,
            sections: Sections::default(),
            key: plan.reading.when().or(plan.reading.event).unwrap_or(plan.column(Role::Rate)),
            alignment: plan.separator.map(|separator| Alignment::new(plan, separator)),
        }
    }

    /// The next row of the sheet, whatever it is.
    pub fn take(&mut self, row: &Row) -> Result<()> {
        let header = &self.plan.table.header;
        if row.place == Place::End {
            return self.end_table(row);
        }
        if header.precedes(row) {
            return if header.is(row) { Ok(()) } else { self.take_title(row) };
        }
        let outcome = match self.wording(row) {
            Some(reason) => Outcome::LeftOut(reason),
            None if self.is_total(row)? => Outcome::LeftOut(Reason::Total),
            None => self.judge(row).map_err(|refusal| self.explain(refusal, row))?,
        };
        match outcome {
            Outcome::LeftOut(Reason::Note) => self.take_note(row),
            Outcome::LeftOut(reason) => {
                self.tally.leave_out(reason, row);
                if reason == Reason::RepeatedHeader {
                    self.sections.meet(Cause::RepeatedHeader(row.number));
                }
            }
            Outcome::Loss(amount) => {
                self.release_suspect()?;
                self.sections.resume(self.records.len());
                if self.sums.rows_making(amount) >= 2 {
                    self.suspect = Some((row.clone(), amount));
                } else {
                    self.keep(row, amount)?;
                }
            }
        }
        Ok(())
    }

    /// Each of several tables has its own totals and its own notes.
    fn end_table(&mut self, end: &Row) -> Result<()> {
        self.settle_last_row()?;
        (self.sums, self.cells.notation.section_currency) = (Sums::default(), None);
        self.sections.meet(Cause::EndOf(end.words()));
        Ok(())
    }

    fn lacks_claim(&self, row: &Row) -> bool {
        self.plan.reading.claim.is_some_and(|column| row.cell(column).is_empty())
    }

    /// A walk that knows what this one does of the file's notation, to read later rows on another core.
    pub fn scout(&self) -> Self {
        Self {
            cells: self.cells.clone(),
            records: Records::new(self.plan),
            tally: Tally::default(),
            selection: self.selection.clone(),
            sums: Sums::default(),
            suspect: None,
            sections: Sections::default(),
            ..*self
        }
    }

    /// Takes a row that can be judged without those above it, and answers false for any other.
    #[inline]
    pub fn take_if_ordinary(&mut self, row: &Row) -> Result<bool> {
        if row.cell(self.key).is_empty()
            || self.lacks_claim(row)
            || self.label(row).is_some()
            || self.wording(row).is_some()
        {
            return Ok(false);
        }
        match self.judge(row)? {
            Outcome::LeftOut(reason) => self.tally.leave_out(reason, row),
            Outcome::Loss(amount) => self.keep(row, amount)?,
        }
        Ok(true)
    }

    /// Whether this scout has met nothing that its origin had not.
    pub fn knows_the_same_as(&self, origin: &Self) -> bool {
        self.cells.notation == origin.cells.notation && self.selection == origin.selection
    }

    /// Takes over what a scout read after `rows_before`, unless those rows must be read again in order.
    pub fn adopt(&mut self, scout: Self, rows_before: usize) -> bool {
        let mut sums = self.sums;
        sums.extend(scout.sums);
        let may_end_in_total = scout.records.amounts.last().is_some_and(|last| sums.rows_making(2.0 * last) > 0);
        let is_past_header = rows_before >= self.plan.table.header.start();
        let is_same_section = scout.cells.notation.section_currency == self.cells.notation.section_currency;
        let is_waiting = self.suspect.is_some() || self.sections.is_waiting();
        if !is_same_section
            || may_end_in_total
            || !is_past_header
            || is_waiting
            || !self.records.agrees_with(&scout.records)
        {
            return false;
        }
        self.sums = sums;
        self.records.append(scout.records, rows_before);
        for left_out in scout.tally.left_out {
            self.tally.count(LeftOut { first_row: left_out.first_row + rows_before, ..left_out });
        }
        true
    }

    #[inline]
    fn keep(&mut self, row: &Row, amount: f64) -> Result<()> {
        self.sums.add(amount);
        self.records.push(&mut self.cells, row, amount)
    }

    #[inline]
    fn judge(&mut self, row: &Row) -> Result<Outcome> {
        let plan = self.plan;
        self.alignment.as_ref().map_or(Ok(()), |alignment| alignment.check(row))?;
        if let Some(reason) = self.selection.excludes(&mut self.cells, row)? {
            return Ok(Outcome::LeftOut(reason));
        }
        let column = plan.column(Role::Loss);
        Ok(match self.cells.loss(row)? {
            None if plan.skip.empty => Outcome::LeftOut(Reason::Empty),
            None => {
                let what = "is not a number. Write the amount in digits, or leave out such rows with `skip`.";
                return Err(self.cells.fault(row, column, what).offering([plan.skipping("empty")]));
            }
            Some(..0.0) if plan.skip.negative => Outcome::LeftOut(Reason::Negative),
            Some(_) if plan.skip.empty && plan.reading.when().is_some_and(|when| is_missing(row.cell(when))) => {
                Outcome::LeftOut(Reason::Undated)
            }
            Some(amount @ ..0.0) if plan.options.claim_rows.is_some() => {
                Outcome::Loss(-self.cells.in_range(-amount, row, column)?)
            }
            Some(..0.0) => {
                let netting =
                    plan.reading.claim.map(|_| Choice::new("claim_rows", "add", "Add the rows of each claim"));
                let what = "makes a negative loss. Net a recovery against its claim with `claim_rows`, or leave out \
                    such rows with `skip`.";
                return Err(self
                    .cells
                    .fault(row, column, what)
                    .offering(netting)
                    .offering([plan.skipping("negative")]));
            }
            Some(amount) => Outcome::Loss(self.cells.in_range(amount, row, column)?),
        })
    }

    fn is_keyed_by_id(&self) -> bool {
        self.plan.reading.event == Some(self.key)
    }

    /// Whether the row has its date, year or event.
    fn has_key(&self, row: &Row) -> bool {
        if self.is_keyed_by_id() {
            return !row.cell(self.key).is_empty();
        }
        row.is_number(self.key) || row.is_date(self.key) || year::parse(&row.text(self.key)).is_some()
    }

    /// After the last row.
    pub fn finish(&mut self) -> Result<()> {
        self.settle_last_row()?;
        self.selection.check(self.plan, &self.tally, self.records.len())?;
        self.sections.check(self.plan, &self.records, &mut self.tally.warnings)?;
        isolated::settle(self.plan, &mut self.records, &mut self.tally)?;
        if let Some(LeftOut { rows, first_row, .. }) = self.tally.of(Reason::Undated) {
            let message =
                format!("{rows} of the losses, first in row {first_row}, have no date or year and were left out.");
            self.tally.warnings.push(Warning::new("undated_left_out", message));
        }
        self.cells.check_currencies(&mut self.tally.warnings)
    }
}
