//! Goes through a table's rows and accounts for each: it is a loss, or is left out for a stated reason, or is refused.

use super::alignment::Alignment;
use super::cells::Cells;
use super::isolated;
use super::plan::Plan;
use super::records::Records;
use super::sections::{Cause, Sections};
use super::selection::Selection;
use super::tally::Tally;
use crate::import::columns::totals::{self, Label, Sums};
use crate::import::options::LastRow;
use crate::import::range::Range;
use crate::import::rows::{Place, Row};
use crate::import::summary::{LeftOut, Reason, Role};
use crate::import::values::{Currency, is_missing, number, year};
use crate::import::wording::{invalid, is_among, plain, quoted};
use crate::refusal::{Choice, Refusal, Result, Warning};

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

    /// A note may head the rows below it, and say what currency they are in.
    fn take_note(&mut self, row: &Row) {
        self.tally.leave_out(Reason::Note, row);
        let section = &mut self.cells.notation.section_currency;
        *section = Currency::in_title(&row.words()).or(*section);
        if self.records.len() > 0 {
            self.sections.meet(Cause::Note(row.clone()));
        }
    }

    /// Each of several tables has its own totals and its own notes.
    fn end_table(&mut self, end: &Row) -> Result<()> {
        self.settle_last_row()?;
        (self.sums, self.cells.notation.section_currency) = (Sums::default(), None);
        self.sections.meet(Cause::EndOf(end.words()));
        Ok(())
    }

    /// A row of words alone is more likely the header of another table than a faulty loss.
    fn explain(&self, refusal: Refusal, row: &Row) -> Refusal {
        if row.values() > 0 || self.records.len() == 0 || row.place != Place::Unstated {
            return refusal;
        }
        let start = self.sections.waiting_since().unwrap_or(row.number);
        let [above, below] = [Range::rows(1, start - 1), Range::rows_from(start)];
        let mut refusal =
            refusal.with_cure("If another table or a note begins there, say which rows to read with `range`.");
        let choices = [
            Choice::new("range", above, format!("Read only rows {}", above.rows_in_words())),
            Choice::new("range", below, format!("Read only rows {}", below.rows_in_words())),
            Choice::new("range", Range::join(&[above, below]), "They are different losses: add them"),
        ];
        refusal.choices.splice(..0, choices);
        refusal
    }

    /// A row that equalled the sum of those before it is not the last, and so counts as a loss.
    fn release_suspect(&mut self) -> Result<()> {
        let Some((row, amount)) = self.suspect.take() else { return Ok(()) };
        if self.sums.rows_making(amount) >= 3 {
            let what =
                "equals the sum of the losses above it. It was read as a loss: if it is a subtotal, label it `Total`.";
            self.tally
                .warn_once("possible_total", self.cells.fault(&row, self.plan.column(Role::Loss), what).to_string());
        }
        self.keep(&row, amount)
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

    #[inline]
    fn label(&self, row: &Row) -> Option<Label> {
        let reading = self.plan.reading;
        let is_chosen_by = |column| reading.conditions.iter().any(|condition| condition.column == column);
        totals::label(row, |column| !reading.is_ignored(column) && !is_chosen_by(column))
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

    fn take_title(&mut self, row: &Row) -> Result<()> {
        let is_loss = self.has_key(row) && row.is_number(self.plan.column(Role::Loss)) && row.values() >= 2;
        if let (Some(header), None) = (self.plan.table.header.row, self.plan.options.header_row)
            && is_loss
            && self.label(row).is_none()
        {
            let (above, is_joined) = (Range::rows(1, header.saturating_sub(1)), row.place != Place::Unstated);
            let choices = [
                Choice::new("header_row", header, format!("Pass over all above row {header}")),
                Choice::new("range", above, format!("Read only rows {}", above.rows_in_words())),
                Choice::new("range", Range::join(&[above, Range::rows_from(header)]), "They are two tables: add them"),
            ];
            return Err(invalid(format!(
                "Row {} looks like a loss, but stands above the header. Give `header_row` to pass over all above that, \
                 or say which rows to read with `range`.",
                row.number
            ))
            .offering(choices.into_iter().filter(|_| !is_joined)));
        }
        self.tally.leave_out(Reason::Title, row);
        Ok(())
    }

    /// Why a row holds words and no loss, if it is plain why.
    #[inline]
    fn wording(&mut self, row: &Row) -> Option<Reason> {
        let is_first = row.number == self.plan.table.header.sample.first()?.number
            || (row.place == Place::Body && self.sections.is_waiting());
        let is_amount =
            row.cell(self.plan.column(Role::Loss)).first().is_some_and(u8::is_ascii_digit) && row.width() > 1;
        if is_amount && !is_first { None } else { self.words_in(row, is_first) }
    }

    #[inline(never)]
    fn words_in(&mut self, row: &Row, is_first: bool) -> Option<Reason> {
        let (header, loss) = (&self.plan.table.header, self.plan.column(Role::Loss));
        // `EUR 000` is a unit, though it reads as a number.
        if is_first
            && is_unit(&row.text(loss))
            && row.values() == usize::from(row.is_number(loss))
            && !self.has_key(row)
        {
            let has_percent = |role| row.cell(self.plan.column(role)).contains(&b'%');
            self.cells.notation.percent_heading |= has_percent(Role::Rate) || has_percent(Role::Weight);
            return Some(Reason::Units);
        }
        if row.is_number(loss) {
            return None;
        }
        let is_repeat =
            |column: usize| header.names.get(column).is_some_and(|name| plain(name) == plain(&row.text(column)));
        if !row.cell(loss).is_empty() && header.row.is_some() && row.filled().all(is_repeat) && row.values() == 0 {
            return Some(Reason::RepeatedHeader);
        }
        let (column, is_comment) = (row.filled().next()?, row.cell(0).starts_with(b"#"));
        let is_alone = row.filled().count() == 1 && (column != loss || row.width() == 1);
        // A line with another separator is one cell too, so a note may not end in a number that follows one.
        let text = row.text(column);
        let hides_loss = text.split([';', '\t', '|', ',']).skip(1).any(|part| number::parse(part.as_bytes()).is_some());
        let is_footnote = matches!(text.as_bytes(), [b'1'..=b'9', b'.' | b')', b' ', b'A'..=b'z', ..]);
        let is_prose = (is_footnote || !text.starts_with(|letter: char| letter.is_ascii_digit())) && !hides_loss;
        let is_bare_record = row.width() > 1 && !text.contains(' ') && text.contains(|c: char| c.is_ascii_digit());
        ((is_comment || (is_alone && is_prose && !is_bare_record)) && row.values() == 0).then_some(Reason::Note)
    }

    fn is_total(&mut self, row: &Row) -> Result<bool> {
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

    fn settle_last_row(&mut self) -> Result<()> {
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

fn is_unit(text: &str) -> bool {
    let is_unit_word = |word: &str| {
        let scales = "in k m mn mio bn tsd 000 000s thousand thousands million millions currency amount";
        Currency::known(word).is_some() || is_among(&plain(word), scales) || plain(word).is_empty()
    };
    !text.is_empty() && text.split([' ', '(', ')', '[', ']', '\'']).all(is_unit_word)
}
