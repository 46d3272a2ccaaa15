//! Tables that follow one another. They may be parts of the losses, or the same losses seen again.

use super::plan::Plan;
use super::records::{Key, Records, key};
use crate::import::columns::{Term, Terms};
use crate::import::range::{MOST_TABLES, Range};
use crate::import::rows::Row;
use crate::import::summary::Role;
use crate::import::wording::{MOST_LISTED, invalid, quoted};
use crate::refusal::{Choice, Result, Warning};
use foldhash::HashSet;

/// Later breaks are those of a long report's pages.
const MOST_BREAKS: usize = MOST_TABLES - 1;

/// A model's output of more losses than this is not searched. If it repeats, its events show that.
const MOST_LOSSES: usize = 1_000_000;

/// A place where losses stand both above and below something else.
struct Break {
    losses_above: usize,
    cause: Cause,
}

pub enum Cause {
    /// It may be the title of another table.
    Note(Row),
    RepeatedHeader(usize),
    /// The user has named the tables. The one that ends here stands in this place.
    EndOf(String),
}

impl Cause {
    fn row(&self) -> Option<usize> {
        match self {
            Self::Note(note) => Some(note.number),
            Self::RepeatedHeader(row) => Some(*row),
            Self::EndOf(_) => None,
        }
    }
}

#[derive(Default)]
pub struct Sections {
    breaks: Vec<Break>,
    /// What has been met since the last loss.
    waiting: Option<Cause>,
    /// Whether a note since the first loss speaks of another view, such as a net one.
    speaks_of_view: bool,
}

impl Sections {
    pub fn meet(&mut self, cause: Cause) {
        const VIEWS: [Term; 5] = [Term::Net, Term::GroundUp, Term::Adjusted, Term::Valuation, Term::Alternative];
        self.speaks_of_view |= matches!(&cause, Cause::Note(note) if Terms::of(&note.words()).has_any(&VIEWS));
        if self.waiting.is_none() || matches!(cause, Cause::EndOf(_)) {
            self.waiting = Some(cause);
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    /// The first row since the last loss that may begin another table.
    pub fn waiting_since(&self) -> Option<usize> {
        self.waiting.as_ref()?.row()
    }

    /// Before each loss.
    pub fn resume(&mut self, losses_above: usize) {
        if let Some(cause) = self.waiting.take().filter(|_| losses_above > 0 && self.breaks.len() < MOST_BREAKS) {
            self.breaks.push(Break { losses_above, cause });
        }
    }

    /// Refuses sections that look like the same losses again, and names any others that may be.
    pub fn check(&self, plan: &Plan, records: &Records, warnings: &mut Vec<Warning>) -> Result<()> {
        // Valuations that follow one another are meant to repeat their claims.
        if self.breaks.is_empty() || (records.len() > MOST_LOSSES && plan.reading.is_simulated) || plan.takes_latest() {
            return Ok(());
        }
        let (repeating, overlapping) =
            (self.first_to_repeat(plan, records).or_else(|| self.beside_summary(records)), self.share_years(records));
        let first_note = self.breaks.iter().find(|it| matches!(it.cause, Cause::Note(_)));
        let doubted = first_note.filter(|_| overlapping).or_else(|| self.first_to_begin_again(records));
        let Some(Break { cause, .. }) = repeating.or(doubted) else { return Ok(()) };
        let place = match cause {
            Cause::Note(note) => format!("row {} ({})", note.number, quoted(&note.words())),
            Cause::RepeatedHeader(row) => format!("the repeated header in row {row}"),
            Cause::EndOf(table) => {
                let message =
                    format!("The losses that follow {table} look like earlier ones again, and all were added.");
                warnings.push(Warning::new("sections_added", message));
                return Ok(());
            }
        };
        let is_likely = repeating.is_some() || self.speaks_of_view;
        let doubt = format!(
            "Losses stand both above and below {place}, which may begin another view of them, such as a net one, a \
             later valuation or an extract. Say which rows to read with `range`."
        );
        if is_likely && plan.options.range.is_none() && !plan.adds_rows() {
            return Err(invalid(doubt).offering(self.choices(plan)));
        }
        warnings.push(Warning::new("sections_added", format!("All were added. {doubt}")).offering(self.choices(plan)));
        Ok(())
    }

    /// The rows of each section among the records.
    fn spans(&self, losses: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
        let ends = self.breaks.iter().map(|it| it.losses_above).chain([losses]);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
    }

    /// Sections of different years cannot hold the same losses.
    fn share_years(&self, records: &Records) -> bool {
        let mut earlier = HashSet::default();
        records.years.is_empty()
            || self.spans(records.len()).any(|rows| {
                let overlaps = records.years[rows.clone()].iter().any(|year| earlier.contains(year));
                earlier.extend(records.years[rows].iter().copied());
                overlaps
            })
    }

    /// The first break below which most losses have the date of one further up, or without dates its year and amount.
    fn first_to_repeat(&self, plan: &Plan, records: &Records) -> Option<&Break> {
        /// Among more losses than this, dates agree by chance.
        const FEW_A_YEAR: usize = 40;
        let years: HashSet<i32> = records.years.iter().copied().collect();
        let goes_by_date = plan.reading.has(Role::Date) && records.len() <= FEW_A_YEAR * years.len();
        let likeness = |row: usize| {
            let amount = (!goes_by_date).then(|| records.amounts[row].to_bits());
            key((records.years.get(row), records.times.get(row).map(|time| time.to_bits()), amount))
        };
        let mut earlier: HashSet<Key> = HashSet::default();
        let section = self.spans(records.len()).position(|rows| {
            let repeats = rows.clone().filter(|row| earlier.contains(&likeness(*row))).count();
            earlier.extend(rows.clone().map(likeness));
            repeats >= 2 && 2 * repeats > rows.len()
        });
        self.breaks.get(section? - 1)
    }

    /// A header that only tops a new page does not take years that are in order back to an earlier one.
    fn first_to_begin_again(&self, records: &Records) -> Option<&Break> {
        let years = Some(&records.years).filter(|years| !years.is_empty())?;
        let goes_back = |it: &&Break| {
            matches!(it.cause, Cause::RepeatedHeader(_))
                && years.get(it.losses_above).is_some_and(|year| *year < years[it.losses_above - 1])
        };
        self.breaks.iter().find(goes_back).filter(|_| self.spans(years.len()).all(|rows| years[rows].is_sorted()))
    }

    /// The break beside a section that adds up to all the others.
    fn beside_summary(&self, records: &Records) -> Option<&Break> {
        let all: f64 = records.amounts.iter().sum();
        let is_half =
            |rows: std::ops::Range<usize>| (2.0 * records.amounts[rows].iter().sum::<f64>() - all).abs() < 1e-5 * all;
        self.breaks.get(self.spans(records.len()).position(is_half)?.saturating_sub(1))
    }

    /// Each section alone, and all of them. There are none where the user has already named several tables.
    fn choices(&self, plan: &Plan) -> Vec<Choice> {
        let starts: Option<Vec<usize>> = self.breaks.iter().map(|it| it.cause.row()).collect();
        let Some(starts) = starts else { return Vec::new() };
        let whole =
            plan.options.range.as_deref().and_then(|text| Range::list(text).ok()?.pop()).unwrap_or(Range::WHOLE);
        let (firsts, lasts) = ([whole.first_row].into_iter().chain(starts.clone()), starts.iter().map(|row| row - 1));
        let rows = |(first_row, last_row)| Range { first_row, last_row, ..whole };
        let ranges: Vec<Range> = firsts.zip(lasts.chain([whole.last_row])).map(rows).collect();
        let all = Choice::new("range", Range::join(&ranges), "They are different losses: add them");
        ranges.into_iter().take(MOST_LISTED).map(Range::choice).chain([all]).collect()
    }
}
