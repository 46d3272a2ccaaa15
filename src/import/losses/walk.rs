//! Goes through a table's rows and accounts for each: it is a loss, or is left out for a stated reason, or is refused.

use super::alignment::Alignment;
use super::cells::Cells;
use super::plan::Plan;
use super::records::Records;
use super::selection::Selection;
use super::tally::Tally;
use crate::import::columns::totals::{self, Label, Sums};
use crate::import::options::LastRow;
use crate::import::rows::Row;
use crate::import::summary::{LeftOut, Reason, Role};
use crate::import::values::{Currency, is_missing, number, year};
use crate::import::wording::{invalid, is_among, plain, quoted};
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
    /// A note below some losses. If more follow, it may be the title of another table.
    note: Option<Row>,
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
            note: None,
            key: plan.reading.when().or(plan.reading.event).unwrap_or(plan.column(Role::Rate)),
            alignment: plan.separator.map(|separator| Alignment::new(plan, separator)),
        }
    }

    /// The next row of the sheet, whatever it is.
    pub fn take(&mut self, row: &Row) -> Result<()> {
        let header = &self.plan.table.header;
        if row.number < header.start() {
            return if Some(row.number) == header.row { Ok(()) } else { self.take_title(row) };
        }
        let outcome = match self.wording(row) {
            Some(reason) => Outcome::LeftOut(reason),
            None if self.is_total(row)? => Outcome::LeftOut(Reason::Total),
            None => self.judge(row)?,
        };
        match outcome {
            Outcome::LeftOut(Reason::Note) => self.take_note(row),
            Outcome::LeftOut(reason) => self.tally.leave_out(reason, row),
            Outcome::Loss(amount) => {
                self.release_suspect()?;
                if let Some(note) = self.note.take() {
                    self.tally.warn_of_section(&note);
                }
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
        let text = row.filled().next().map(|column| row.text(column)).unwrap_or_default();
        let mut codes = text
            .split(|letter: char| !letter.is_alphabetic())
            .filter(|word| word.len() == 3 && *word == word.to_uppercase());
        let section = &mut self.cells.notation.section_currency;
        *section = codes.find_map(Currency::known).or(*section);
        if self.records.len() > 0 {
            self.note.get_or_insert_with(|| row.clone());
        }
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
            note: None,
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
        let is_waiting = self.suspect.is_some() || self.note.is_some();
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
            return Err(invalid(format!(
                "Row {} looks like a loss, but stands above the header in row {header}. Move it, or give `header_row` \
                 to pass over all above it.",
                row.number
            ))
            .offering([Choice::new("header_row", header, format!("Pass over all above row {header}"))]));
        }
        self.tally.leave_out(Reason::Title, row);
        Ok(())
    }

    /// Why a row holds words and no loss, if it is plain why.
    #[inline]
    fn wording(&mut self, row: &Row) -> Option<Reason> {
        let is_first = row.number == self.plan.table.header.sample.first()?.number;
        let is_amount =
            row.cell(self.plan.column(Role::Loss)).first().is_some_and(u8::is_ascii_digit) && row.width() > 1;
        if is_amount && !is_first { None } else { self.words_in(row, is_first) }
    }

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
        if let Some((row, amount)) = self.suspect.take()
            && self.last_is_loss(&row, amount)?
        {
            self.keep(&row, amount)?;
        }
        self.selection.check(self.plan, &self.tally, self.records.len())?;
        if let Some(LeftOut { rows, first_row, .. }) = self.tally.of(Reason::Undated) {
            let message =
                format!("{rows} of the losses, first in row {first_row}, have no date or year and were left out.");
            self.tally.warnings.push(Warning::new("undated_left_out", message));
        }
        self.cells.check_currencies(&mut self.tally.warnings)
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
