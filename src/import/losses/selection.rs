//! Chooses among the results that one file holds: by `where`, and by Oasis's summaries and samples.

use super::cells::Cells;
use super::plan::Plan;
use super::tally::Tally;
use crate::import::options::{SampleType, Summaries};
use crate::import::reading::{Condition, Reading};
use crate::import::rows::Row;
use crate::import::summary::{Reason, Role};
use crate::import::wording::{MOST_LISTED, invalid, listed, quoted};
use crate::refusal::{Choice, Refusal, Result};
use std::collections::BTreeSet;

/// Oasis's sample id for the analytical mean. Other negative ids are other statistics.
const ANALYTICAL_MEAN: i32 = -1;

/// What has been met so far.
#[derive(Clone, Default, PartialEq)]
pub struct Selection {
    summaries: BTreeSet<i32>,
    /// The conditions that some row has met, by their places among all of them.
    met: BTreeSet<usize>,
}

impl Selection {
    #[inline]
    pub fn excludes(&mut self, cells: &mut Cells, row: &Row) -> Result<Option<Reason>> {
        let (plan, reading) = (cells.plan, cells.plan.reading);
        if reading.all_conditions().next().is_some() && !self.is_chosen(reading, row) {
            return Ok(Some(Reason::NotSelected));
        }
        if let Some(column) = reading.place(Role::SummaryId) {
            let id = cells.whole(row, column, 0..=i32::MAX)?;
            if self.summaries.len() <= MOST_LISTED {
                self.summaries.insert(id);
            }
            match plan.summaries {
                Summaries::Unstated if self.summaries.len() > 1 => return Ok(Some(Reason::OtherSummary)),
                Summaries::One(wanted) if wanted != id => return Ok(Some(Reason::OtherSummary)),
                _ => {}
            }
        }
        let found = if let Some(column) = reading.place(Role::SampleId) {
            match cells.whole(row, column, -100..=i32::MAX)? {
                1.. => SampleType::Sampled,
                ANALYTICAL_MEAN => SampleType::Analytical,
                _ => return Ok(Some(Reason::Statistic)),
            }
        } else if let Some(column) = reading.place(Role::SampleType) {
            if cells.whole(row, column, 1..=2)? == 1 { SampleType::Analytical } else { SampleType::Sampled }
        } else {
            return Ok(None);
        };
        Ok((found != plan.options.sample_type.unwrap_or_default()).then_some(Reason::OtherSampleType))
    }

    /// A row needs one of the values that `where` gives for each column, and none of those of `without`.
    #[inline(never)]
    fn is_chosen(&mut self, reading: &Reading, row: &Row) -> bool {
        self.met.extend(reading.all_conditions().enumerate().filter(|(_, it)| it.holds(row)).map(|(place, _)| place));
        let is_met = |column| reading.conditions.iter().any(|other| other.column == column && other.holds(row));
        reading.conditions.iter().all(|it| is_met(it.column)) && !reading.exclusions.iter().any(|it| it.holds(row))
    }

    /// Refuses a choice that is missing, or that leaves nothing.
    pub fn check(&self, plan: &Plan, tally: &Tally, rows: usize) -> Result<()> {
        let mut conditions = plan.reading.all_conditions().enumerate();
        if let Some((_, unmet)) = conditions.find(|(place, _)| !self.met.contains(place)) {
            return Err(no_row_has(plan, unmet));
        }
        let summaries = listed(self.summaries.iter().map(i32::to_string));
        let one = |id: &i32| Choice::new("summary_id", id, format!("Read summary {id}"));
        let choices =
            self.summaries.iter().map(one).chain([Choice::new("summary_id", "all", "Add them event by event")]);
        Err(match plan.summaries {
            Summaries::Unstated if self.summaries.len() > 1 => {
                let cure = "Choose one with `summary_id`, or set it to `all` to add them.";
                invalid(format!("The file holds several summaries: {summaries}. {cure}")).offering(choices)
            }
            _ if rows > 0 => return Ok(()),
            _ if tally.of(Reason::OtherSampleType).is_some() => {
                let other =
                    if plan.options.sample_type == Some(SampleType::Analytical) { "sampled" } else { "analytical" };
                invalid(format!("No row is of this `sample_type`, which is `sampled` by default. Set it to `{other}`."))
                    .offering([Choice::new("sample_type", other, format!("Read the {other} losses"))])
            }
            Summaries::One(id) if tally.of(Reason::OtherSummary).is_some() => {
                invalid(format!("No row has `summary_id` {id}. There are {summaries}.")).offering(choices)
            }
            _ if tally.of(Reason::NotSelected).is_some() => {
                invalid("No row is left by `where` and `without`. Leave one out.")
            }
            _ => invalid("The file has no rows of losses under its header. Check the export."),
        })
    }
}

fn no_row_has(plan: &Plan, Condition { column, value }: &Condition) -> Refusal {
    let values: BTreeSet<&str> = plan.table.columns[*column].content.filled().collect();
    invalid(format!(
        "No row has {} in column {}. Mend `where`, `without` or `subtract`. The first rows have {}.",
        quoted(value),
        plan.table.label(*column),
        listed(values.into_iter().map(quoted))
    ))
}
