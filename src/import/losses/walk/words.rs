//! Rows that hold words and no loss: titles, units, notes and headers.

use super::Walk;
use crate::import::losses::sections::Cause;
use crate::import::range::Range;
use crate::import::rows::{Place, Row};
use crate::import::summary::{Reason, Role};
use crate::import::values::{Currency, number};
use crate::import::wording::{invalid, is_among, plain};
use crate::refusal::{Choice, Refusal, Result};

impl Walk<'_> {
    pub(super) fn take_title(&mut self, row: &Row) -> Result<()> {
        let is_loss = self.has_key(row) && row.is_number(self.plan.column(Role::Loss)) && row.values() >= 2;
        if let (Some(header), None) = (self.plan.table.header.row, self.plan.options.header_row)
            && is_loss
            && self.label(row).is_none()
        {
            let (above, is_joined) = (Range::rows(1, header.saturating_sub(1)), row.place != Place::Unstated);
            let choices = [
                Choice::new("header_row", header, format!("Pass over all above row {header}")),
                above.choice(),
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
    pub(super) fn wording(&mut self, row: &Row) -> Option<Reason> {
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

    /// A note may head the rows below it, and say what currency they are in.
    pub(super) fn take_note(&mut self, row: &Row) {
        self.tally.leave_out(Reason::Note, row);
        let section = &mut self.cells.notation.section_currency;
        *section = Currency::in_title(&row.words()).or(*section);
        if self.records.len() > 0 {
            self.sections.meet(Cause::Note(row.clone()));
        }
    }

    /// A row of words alone is more likely the header of another table than a faulty loss.
    pub(super) fn explain(&self, refusal: Refusal, row: &Row) -> Refusal {
        if row.values() > 0 || self.records.len() == 0 || row.place != Place::Unstated {
            return refusal;
        }
        let start = self.sections.waiting_since().unwrap_or(row.number);
        let [above, below] = [Range::rows(1, start - 1), Range::rows_from(start)];
        let mut refusal =
            refusal.with_cure("If another table or a note begins there, say which rows to read with `range`.");
        let choices = [
            above.choice(),
            below.choice(),
            Choice::new("range", Range::join(&[above, below]), "They are different losses: add them"),
        ];
        refusal.choices.splice(..0, choices);
        refusal
    }
}

fn is_unit(text: &str) -> bool {
    let is_unit_word = |word: &str| {
        let scales = "in k m mn mio bn tsd 000 000s thousand thousands million millions currency amount";
        Currency::known(word).is_some() || is_among(&plain(word), scales) || plain(word).is_empty()
    };
    !text.is_empty() && text.split([' ', '(', ')', '[', ']', '\'']).all(is_unit_word)
}
