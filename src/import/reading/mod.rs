//! Chooses one reading of a table.
//!
//! The rule is that a column which could change the answer is used, or named. So each choice looks for its rivals, and
//! asks the data to settle them. What stays open is refused if the reading is more likely wrong than right, and
//! otherwise draws a warning. Either offers the options that would settle it.

mod company;
mod draft;
mod events;
mod loss;
mod marked_rows;
mod profile;
mod sums;
mod triangle;
mod unused;
mod when;

pub use company::{MOST_VALUES, without_ending};
pub use draft::{Condition, Reading};

use super::columns::Table;
use super::options::Options;
use super::summary::Role;
use super::wording::invalid;
use crate::refusal::Result;
use draft::Draft;

pub fn choose(table: &Table, options: &Options) -> Result<Reading> {
    if table.header.sample.is_empty() {
        return Err(invalid("The file has no rows of losses under its header. Check the export."));
    }
    let mut draft = Draft::from_options(table, options)?;
    if table.called("quantile").is_some_and(|column| draft.is_free(column)) {
        return Err(invalid(
            "The file holds quantiles, not losses. Send a sample or a moment table: SPLT, MPLT or MELT.",
        ));
    }
    [Role::SummaryId, Role::SampleType].into_iter().try_for_each(|role| draft.take_fixed(role))?;
    company::currency(&mut draft);
    if profile::is_profile(&draft) {
        profile::choose(&mut draft)?;
    } else {
        let frame = if events::is_event_table(&draft)? { events::choose } else { when::choose };
        frame(&mut draft)?;
        loss::choose(&mut draft)?;
        company::choose(&mut draft)?;
    }
    check_options(&draft.reading, options)?;
    Ok(draft.reading)
}

/// An option that would do nothing shows that the file is not what its sender thinks.
fn check_options(reading: &Reading, options: &Options) -> Result<()> {
    let has = |role| reading.has(role);
    let is_profile = reading.is_profile();
    let (is_events, is_years) = (!is_profile && reading.is_event_table(), !is_profile && !reading.is_event_table());
    let applies = [
        ("rate_column", options.rate_column.is_some(), is_events),
        ("sd_column", options.sd_column.is_some(), is_events),
        ("exposure_column", options.exposure_column.is_some(), is_events),
        ("years", options.years.is_some(), is_years || reading.has_oasis_rates || reading.counts_over_years),
        ("date_column", options.date_column.is_some(), is_years),
        ("year_column", options.year_column.is_some(), is_years),
        ("day_column", options.day_column.is_some(), is_years),
        ("time_column", options.time_column.is_some(), is_years),
        ("weight_column", options.weight_column.is_some(), !is_profile),
        ("claim_column", options.claim_column.is_some(), is_years),
        ("as_at_column", options.as_at_column.is_some(), is_years),
        ("year_start", options.year_start.is_some(), is_years),
        ("sum_insured_column", options.sum_insured_column.is_some(), !is_events),
        ("latest_of", options.latest_of.is_some(), is_years),
        ("loss_column", has(Role::Loss), !is_profile),
        ("event_column", options.event_column.is_some(), !is_profile),
        ("claim_rows", options.claim_rows.is_some(), !is_profile),
        ("subtract", !options.subtract.is_empty(), is_years),
        ("share_column", options.share_column.is_some(), !is_events),
        ("skip", options.skip.is_some(), !is_profile),
        ("total_sum_insured_column", options.total_sum_insured_column.is_some(), is_profile),
        ("risks_column", options.risks_column.is_some(), is_profile),
    ];
    if let Some((option, ..)) = applies.iter().find(|(_, is_given, applies)| *is_given && !applies) {
        let kind = if is_profile {
            "a risk profile"
        } else if is_events {
            "an event table"
        } else {
            "a table of years or dates"
        };
        return Err(invalid(format!("`{option}` does not apply to {kind}. Leave it out.")));
    }
    let is_sampled = has(Role::SampleId) || has(Role::SampleType);
    let needs = [
        (options.summary_id.is_some() && !has(Role::SummaryId), "summary_id", "`SummaryId`"),
        (options.samples.is_some() && !is_sampled, "samples", "`SampleId`"),
        (options.sample_type.is_some() && !is_sampled, "sample_type", "`SampleType`"),
        (options.skipped()?.copies && !has(Role::Date), "skip=copies", "of dates"),
        (options.weight_column.is_some() && is_years && !has(Role::Year), "weight_column", "of years"),
        (
            options.year_start.is_some() && (reading.is_simulated || !(has(Role::Date) || has(Role::Month))),
            "year_start",
            "of real dates or months",
        ),
    ];
    if let Some((_, option, column)) = needs.iter().find(|(is_idle, ..)| *is_idle) {
        return Err(invalid(format!("The file has no column {column}. Leave out `{option}`.")));
    }
    if [Role::Date, Role::Day, Role::Time].into_iter().filter(|role| has(*role)).count() > 1 {
        return Err(invalid("Only one of a date, a day and a time can place a loss. Pass over one with `ignore`."));
    }
    Ok(())
}
