//! A table of years: each loss with its year, and perhaps its sample and its time within the year.

use super::labels::Classified;
use super::periods::{self, Seen};
use super::plan::Plan;
use super::records::Records;
use super::repeats::Repeat;
use crate::import::columns::Meaning;
use crate::import::contents::YearLosses;
use crate::import::summary::{Layout, Role};
use crate::import::values::date;
use crate::import::values::year::CALENDAR;
use crate::loss::{Calendar, Claims, Rows};
use crate::refusal::{Choice, Result, Warning};
use jiff::civil::Date;
use rayon::prelude::*;

pub fn finish(
    plan: &Plan,
    records: Records,
    shared_events: &[Repeat],
    classified: Classified,
    warnings: &mut Vec<Warning>,
) -> Result<(YearLosses, Layout)> {
    let Records { amounts, mut years, mut times, samples: sample_ids, mut sums_insured, weights, events, .. } = records;
    drop(events);
    restore_century(plan, &mut years, warnings);
    let (first, last) = span(&years);
    let is_trial = plan.reading.when().is_some_and(|column| plan.table.columns[column].meaning == Meaning::Trial);
    let is_calendar = !is_trial && CALENDAR.contains(&first) && CALENDAR.contains(&last);
    let samples = sample_count(plan, &sample_ids, warnings);
    let weights_label = plan.reading.place(Role::Weight).map(|column| plan.table.label(column)).unwrap_or_default();
    let seen = Seen { first, last, is_calendar, samples, weights, weights_label };
    let (periods, weights) = periods::count(&seen, plan.options.years, warnings)?;

    if plan.reading.has(Role::Day) && !plan.reading.has(Role::Month) {
        days_to_times(&mut times, if is_calendar { &years } else { &[] });
    }
    if times.len() > 1 && times.iter().all(|time| *time == times[0]) {
        let message = "Every loss has the same time of year, so premiums pro rata to time will mean little.";
        warnings.push(Warning::new("same_time", message));
    }
    if sums_insured.iter().any(|sum| sum.is_nan()) {
        sums_insured = Vec::new();
    }
    let mut events: Vec<u32> = (0..if shared_events.is_empty() { 0 } else { amounts.len() as u32 }).collect();
    shared_events.iter().for_each(|repeat| events[repeat.row] = repeat.first as u32);
    let number =
        |(row, year): (usize, i32)| year.abs_diff(first) * samples as u32 + sample_ids.get(row).map_or(0, |id| id - 1);
    let rows = Rows {
        years: years.into_iter().enumerate().map(number).collect(),
        claims: Claims { amounts, times, events, classes: classified.numbers, sums_insured },
        classes: classified.classes,
    };
    let layout = match () {
        () if plan.reading.has(Role::SampleId) => Layout::OasisSplt,
        () if plan.reading.has(Role::SampleType) => Layout::OasisMplt,
        () if is_calendar => Layout::ClaimsListing,
        () => Layout::YearTable,
    };
    let calendar = Calendar { first_year: first.into(), periods, samples, weights };
    Ok((YearLosses { rows, calendar, kept_amounts_only: false }, layout))
}

/// The first year and the last.
fn span(years: &[i32]) -> (i32, i32) {
    years.iter().fold((i32::MAX, i32::MIN), |(first, last), year| (first.min(*year), last.max(*year)))
}

/// Years such as 98, 99, 00 run across a century. They are told from trials by their heading, by their zeros, or
/// because as trials they would not fit into the `years` that were given.
fn restore_century(plan: &Plan, years: &mut [i32], warnings: &mut Vec<Warning>) {
    let Some(column) = plan.reading.place(Role::Year).map(|column| &plan.table.columns[column]) else { return };
    if column.meaning == Meaning::Trial
        || plan.reading.has(Role::Weight)
        || !years.iter().all(|year| (0..100).contains(year))
    {
        return;
    }
    let full: Vec<i32> = years.iter().map(|year| date::in_century(*year)).collect();
    let [as_trials, in_full] = [span(years), span(&full)].map(|(first, last)| last.abs_diff(first) + 1);
    let has_zero = column.content.filled().all(|text| text.len() == 2)
        && column.content.filled().any(|text| text.starts_with('0'));
    let is_calendar = match plan.options.years {
        Some(given) => in_full <= given && (given < as_trials || !plan.reading.is_simulated),
        None => !plan.reading.is_simulated || (has_zero && in_full < as_trials),
    };
    if is_calendar {
        years.copy_from_slice(&full);
        warnings.push(Warning::new("century_assumed", "Years of two digits were read as 1950 to 2049."));
    }
}

/// Days count from 1 unless one is less, and a whole day stands for its middle. `years` are those of the calendar,
/// or empty.
fn days_to_times(days: &mut [f64], years: &[i32]) {
    let origin = if days.par_iter().any(|day| *day < 1.0) { 0.0 } else { 1.0 };
    let middle = if days.par_iter().all(|day| *day == f64::from(*day as i32)) { 0.5 } else { 0.0 };
    let longest = if days.par_iter().any(|day| day - origin + middle > 365.0) { 366 } else { 365 };
    days.par_iter_mut().enumerate().for_each(|(row, day)| {
        let calendar = years.get(row).and_then(|year| Date::new(*year as i16, 1, 1).ok());
        *day = ((*day - origin + middle) / f64::from(calendar.map_or(longest, Date::days_in_year))).min(1.0);
    });
}

fn sample_count(plan: &Plan, ids: &[u32], warnings: &mut Vec<Warning>) -> usize {
    let Some(&largest) = ids.iter().max() else { return 1 };
    plan.options.samples.unwrap_or_else(|| {
        let message = format!(
            "The largest `SampleId`, {largest}, was taken as the number of samples. If the run drew more, \
                give `samples`."
        );
        let choices = [
            Choice::new("samples", largest, format!("There are {largest}")),
            Choice::new("samples", "?", "There are more"),
        ];
        warnings.push(Warning::new("samples_inferred", message).offering(choices));
        largest
    }) as usize
}
