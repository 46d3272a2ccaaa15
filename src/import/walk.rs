//! Goes through a table's rows and accounts for each: it is a loss, or is left out for a stated reason, or is refused.

use super::alignment::Alignment;
use super::cells::Cells;
use super::columns::Columns;
use super::header::{self, Header, is_date, is_number};
use super::names::{Role, plain};
use super::options::{LastRow, SampleType};
use super::row::{Row, Sheet};
use super::summary::{LeftOut, Reason};
use super::totals::{self, Sums};
use super::{MOST_ROWS, Options, invalid, listed, number, quoted};
use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result, Warning};
use std::collections::BTreeSet;

/// Memory is held for this many rows at a time.
const BATCH: usize = 1 << 12;

#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub header: &'a Header,
    pub columns: &'a Columns,
    pub options: &'a Options,
    pub budget: &'a Budget,
}

#[derive(Default)]
pub struct Tally {
    pub rows: usize,
    pub left_out: Vec<LeftOut>,
    pub warnings: Vec<Warning>,
}

impl Tally {
    fn leave_out(&mut self, reason: Reason, row: &Row) {
        if let Some(known) = self.left_out.iter_mut().find(|known| known.reason == reason) {
            known.rows += 1;
            return;
        }
        self.left_out.push(LeftOut { reason, rows: 1, first_row: row.number });
        let (code, what) = match reason {
            Reason::Total => ("total_left_out", "a total"),
            Reason::Note => ("note_left_out", "a note"),
            Reason::Units => ("units_left_out", "the units, which were not applied"),
            _ => return,
        };
        let text = quoted(&row.filled().map(|column| row.text(column)).collect::<Vec<_>>().join(" "));
        let message = format!("Row {} ({text}) was left out as {what}. `left_out` counts all such rows.", row.number);
        self.warnings.push(Warning::new(code, message));
    }
}

struct Walk<'a, 'b> {
    table: Table<'a>,
    cells: &'b mut Cells<'a>,
    tally: &'b mut Tally,
    sums: Sums,
    /// The sum of the events' rates so far.
    rates: f64,
    /// The column that a loss cannot do without and a total has no use for.
    key: Role,
    /// None for a workbook, whose cells cannot slip.
    alignment: Option<Alignment<'a>>,
    summaries: BTreeSet<i32>,
}

/// Passes each row that is a loss to `keep`, with its amount. Each takes `row_bytes` of memory from then on.
pub fn losses<'a>(
    table: Table<'a>,
    sheet: &mut dyn Sheet,
    cells: &mut Cells<'a>,
    tally: &mut Tally,
    row_bytes: usize,
    mut keep: impl FnMut(&mut Cells<'a>, &Row, f64) -> Result<()>,
) -> Result<()> {
    let key = [Role::Year, Role::Date, Role::Id].into_iter().find(|role| table.columns.has(*role));
    let (key, start) = (key.unwrap_or(Role::Rate), table.header.start());
    let alignment = cells.separator().map(|separator| Alignment::new(table, separator));
    let mut walk =
        Walk { table, cells, tally, sums: Sums::default(), rates: 0.0, key, alignment, summaries: BTreeSet::new() };
    walk.check_titles()?;
    let mut count = |walk: &mut Walk<'a, '_>, row: &Row, amount| {
        if walk.tally.rows == MOST_ROWS {
            let detail = format!("The file has more than the limit of {MOST_ROWS} losses. Leave out the small ones.");
            return Err(Refusal::new(Cause::TooLarge, detail));
        }
        if walk.tally.rows.is_multiple_of(BATCH) {
            table.budget.hold((BATCH * row_bytes) as f64)?;
        }
        walk.tally.rows += 1;
        walk.sums.add(amount);
        if table.columns.has(Role::Rate) {
            walk.rates += walk.cells.fraction(row, Role::Rate)?;
        }
        walk.cells.check_currency(row)?;
        keep(walk.cells, row, amount)
    };
    // A row that equals the sum of those before it waits here, until another loss shows that it is not the last.
    let mut suspect: Option<(Row, f64)> = None;
    sheet.scan(&mut |row| {
        if row.number < start {
            if Some(row.number) != table.header.row {
                walk.tally.leave_out(Reason::Title, row);
            }
        } else if let Some(amount) = walk.loss_in(row, suspect.as_ref().map(|suspect| suspect.1))? {
            suspect.take().map_or(Ok(()), |(row, amount)| count(&mut walk, &row, amount))?;
            if walk.sums.rows_making(amount) >= 2 {
                suspect = Some((row.clone(), amount));
            } else {
                count(&mut walk, row, amount)?;
            }
        }
        Ok(true)
    })?;
    if let Some((row, amount)) = suspect
        && walk.last_is_loss(&row, amount)?
    {
        count(&mut walk, &row, amount)?;
    }
    walk.finish()
}

impl Walk<'_, '_> {
    fn place(&self, role: Role) -> usize {
        self.table.columns.place(role).unwrap_or(usize::MAX)
    }

    /// Whether the row has its date, year or event.
    fn has_key(&self, row: &Row) -> bool {
        let column = self.place(self.key);
        if self.key == Role::Id { !row.cell(column).is_empty() } else { is_number(row, column) || is_date(row, column) }
    }

    fn check_titles(&self) -> Result<()> {
        let is_loss = |row: &&Row| {
            let is_total = totals::label(self.table, row).is_some();
            self.has_key(row) && is_number(row, self.place(Role::Loss)) && header::values(row) >= 2 && !is_total
        };
        match (self.table.header.titles.iter().find(is_loss), self.table.header.row) {
            (Some(row), Some(header)) if self.table.options.header_row.is_none() => Err(invalid(format!(
                "Row {} looks like a loss, but stands above the header in row {header}. Move it, or give `header_row` \
                 to pass over all above it.",
                row.number
            ))),
            _ => Ok(()),
        }
    }

    /// The row's loss, unless it is left out. `waiting` is a loss before it that is not yet in the sums.
    fn loss_in(&mut self, row: &Row, waiting: Option<f64>) -> Result<Option<f64>> {
        let reason = match self.wording(row) {
            None if self.is_total(row, waiting)? => Some(Reason::Total),
            None => {
                self.alignment.as_ref().map_or(Ok(()), |alignment| alignment.check(row))?;
                self.unselected(row)?
            }
            reason => reason,
        };
        match reason {
            Some(reason) => self.tally.leave_out(reason, row),
            None => return self.cells.amount(row, Role::Loss).map(Some),
        }
        Ok(None)
    }

    /// Why a row holds words and no loss, if it is plain why.
    fn wording(&mut self, row: &Row) -> Option<Reason> {
        let (header, loss) = (self.table.header, self.place(Role::Loss));
        let is_first = row.number == header.sample.first()?.number;
        if !is_first && number::bare(row.cell(loss)).is_some() {
            return None;
        }
        let is_repeat =
            |column: usize| header.names.get(column).is_some_and(|name| plain(name) == plain(&row.text(column)));
        if !row.cell(loss).is_empty() && header.row.is_some() && row.filled().all(is_repeat) && header::values(row) == 0
        {
            return Some(Reason::RepeatedHeader);
        }
        // `EUR 000` is a unit, though it reads as a number.
        if is_first && is_unit(&row.text(loss)) && header::values(row) == usize::from(is_number(row, loss)) {
            let has_percent = |role| row.cell(self.place(role)).contains(&b'%');
            self.cells.percent_heading |= has_percent(Role::Rate) || has_percent(Role::Weight);
            return Some(Reason::Units);
        }
        let (column, is_comment) = (row.filled().next()?, row.cell(0).starts_with(b"#"));
        let is_alone = row.filled().count() == 1 && (column != loss || row.width() == 1);
        // A line with another separator is one cell too, so a note may not end in a number that follows one.
        let text = row.text(column);
        let hides_loss = text.split([';', '\t', '|', ',']).skip(1).any(|part| number::parse(part.as_bytes()).is_some());
        let is_prose = !text.starts_with(|letter: char| letter.is_ascii_digit()) && !hides_loss;
        let is_bare_record = row.width() > 1 && !text.contains(' ') && text.contains(|c: char| c.is_ascii_digit());
        ((is_comment || (is_alone && is_prose && !is_bare_record)) && header::values(row) == 0).then_some(Reason::Note)
    }

    fn is_total(&mut self, row: &Row, waiting: Option<f64>) -> Result<bool> {
        let (label, key) = (totals::label(self.table, row), self.place(self.key));
        if label.is_none() && !row.cell(key).is_empty() {
            return Ok(false);
        }
        let mut sums = self.sums;
        waiting.into_iter().for_each(|amount| sums.add(amount));
        let adds_up = match self.cells.number(row, Role::Loss) {
            Ok(amount) => sums.rows_making(amount),
            Err(refusal) if self.cells.is_in_doubt() => return Err(refusal),
            Err(_) => 0,
        };
        let is_total = match label {
            None => adds_up >= 2,
            Some(label) if label.column == key && (self.key != Role::Id || label.is_bare) => true,
            Some(label) if !self.has_key(row) => label.is_bare || adds_up >= 1,
            // With a date, `Total` is more likely the extent of the loss or the name of the insured.
            Some(label) if self.key == Role::Date || !label.is_bare => label.is_bare && adds_up >= 2,
            Some(_) if adds_up >= 1 => true,
            Some(label) => {
                return Err(invalid(format!(
                    "Row {} says {} in column {}, but is not the sum of the rows above. Remove it, or if it is a loss \
                     pass over that column with `ignore`.",
                    row.number,
                    quoted(&row.text(label.column)),
                    self.table.header.label(label.column)
                )));
            }
        };
        if is_total {
            self.sums.end_section();
        }
        Ok(is_total)
    }

    fn last_is_loss(&mut self, row: &Row, amount: f64) -> Result<bool> {
        let what = "in the last row equals the sum of the losses above it";
        let rates_add_up = self.table.columns.has(Role::Rate) && !self.table.columns.has(Role::Id) && {
            let rate = self.cells.fraction(row, Role::Rate)?;
            (rate - self.rates).abs() <= 1e-5 * rate
        };
        match self.table.options.last_row.or(rates_add_up.then_some(LastRow::Total)) {
            Some(LastRow::Total) => self.tally.leave_out(Reason::Total, row),
            Some(LastRow::Loss) => return Ok(true),
            // A few round amounts add up by chance.
            None if self.sums.rows_making(amount) < 4 => {
                let cure = format!("{what}. It was read as a loss: if it is not, set `last_row` to `total`.");
                let message = self.cells.fault(row, Role::Loss, cure).to_string();
                self.tally.warnings.push(Warning::new("possible_total", message));
                return Ok(true);
            }
            None => {
                return Err(self.cells.fault(row, Role::Loss, format!("{what}. Set `last_row` to `total` or `loss`.")));
            }
        }
        Ok(false)
    }

    /// Oasis writes several results into one file, of which one is wanted.
    fn unselected(&mut self, row: &Row) -> Result<Option<Reason>> {
        let Table { columns, options, .. } = self.table;
        if columns.has(Role::SummaryId) {
            let id = self.cells.whole(row, Role::SummaryId, 0, i32::MAX)?;
            if self.summaries.len() < 100 {
                self.summaries.insert(id);
            }
            if options.summary_id.map_or(self.summaries.len() > 1, |wanted| wanted != id as u32) {
                return Ok(Some(Reason::OtherSummary));
            }
        }
        let found = if columns.has(Role::SampleId) {
            match self.cells.whole(row, Role::SampleId, -100, i32::MAX)? {
                1.. => SampleType::Sampled,
                -1 => SampleType::Analytical,
                _ => return Ok(Some(Reason::Statistic)),
            }
        } else if columns.has(Role::SampleType) {
            if self.cells.whole(row, Role::SampleType, 1, 2)? == 1 {
                SampleType::Analytical
            } else {
                SampleType::Sampled
            }
        } else {
            return Ok(None);
        };
        Ok((found != options.sample_type.unwrap_or_default()).then_some(Reason::OtherSampleType))
    }

    fn finish(self) -> Result<()> {
        let left_out = |reason| self.tally.left_out.iter().any(|known| known.reason == reason);
        let summaries = listed(self.summaries.iter().map(i32::to_string));
        Err(invalid(match self.table.options.summary_id {
            None if self.summaries.len() > 1 => {
                format!("The file holds several summaries: {summaries}. Choose one with `summary_id`.")
            }
            _ if self.tally.rows > 0 => return Ok(()),
            _ if left_out(Reason::OtherSampleType) => {
                "No row is of this `sample_type`, which is `sampled` by default. Set it to the other of `sampled` and \
                 `analytical`."
                    .into()
            }
            Some(id) if left_out(Reason::OtherSummary) => {
                format!("No row has `summary_id` {id}. There are {summaries}.")
            }
            _ => "The file has no rows of losses under its header. Check the export.".into(),
        }))
    }
}

fn is_unit(text: &str) -> bool {
    let is_unit_word = |word: &str| {
        let scales = "in k m mn mio bn tsd 000 000s thousand thousands million millions currency amount";
        number::currency(word).is_some()
            || scales.split(' ').any(|scale| scale == plain(word))
            || plain(word).is_empty()
    };
    !text.is_empty() && text.split([' ', '(', ')', '[', ']', '\'']).all(is_unit_word)
}
