//! Years that lie far from all the others. Systems write a date such as 1 January 1900 where they have none, which
//! would spread the losses over a century.

use super::plan::Plan;
use super::records::Records;
use super::tally::Tally;
use crate::import::summary::Reason;
use crate::import::values::year::CALENDAR;
use crate::import::wording::invalid;
use crate::refusal::{Choice, Result, Warning};
use std::collections::BTreeMap;

const LONGEST_GAP: i32 = 25;

/// Where the calendars of spreadsheets and databases begin or end.
const STAND_INS: [i32; 8] = [1753, 1899, 1900, 1901, 1904, 1970, 2099, 9999];

pub fn settle(plan: &Plan, records: &mut Records, tally: &mut Tally) -> Result<()> {
    if plan.reading.is_simulated || (plan.options.years.is_some() && !plan.skip.isolated) {
        return Ok(());
    }
    let mut counts = BTreeMap::<i32, usize>::new();
    records.years.iter().for_each(|year| *counts.entry(*year).or_default() += 1);
    let years: Vec<i32> = counts.keys().copied().collect();
    let runs: Vec<&[i32]> = years.chunk_by(|a, b| b.abs_diff(*a) <= LONGEST_GAP as u32).collect();
    let weight = |run: &&&[i32]| (!is_stand_in(run), run.iter().map(|year| counts[year]).sum::<usize>());
    let Some(main) = runs.iter().max_by_key(weight).filter(|run| runs.len() > 1 && CALENDAR.contains(&run[0])) else {
        return Ok(());
    };
    if plan.skip.isolated {
        let is_kept: Vec<bool> = records.years.iter().map(|year| main.contains(year)).collect();
        tally.retain(records, &is_kept, Reason::Undated);
        records.weights.retain(|year, _| main.contains(year));
        return Ok(());
    }
    let (first, last, stray) = (years[0], years[years.len() - 1], runs.iter().find(|run| *run != main).unwrap_or(main));
    let doubt = format!(
        "The year {} lies far from the others, and may stand for an unknown date. Leave out its losses with `skip`, or \
         count every year from {first} to {last} with `years`.",
        stray[0]
    );
    let all_years = Choice::new("years", last.abs_diff(first) + 1, format!("The losses run from {first} to {last}"));
    let choices = plan.without_isolated().into_iter().chain([all_years]);
    if runs.iter().any(|run| run != main && is_stand_in(run)) {
        return Err(invalid(doubt).offering(choices));
    }
    tally.warnings.push(Warning::new("year_isolated", format!("Every year was counted. {doubt}")).offering(choices));
    Ok(())
}

fn is_stand_in(run: &[i32]) -> bool {
    run.iter().all(|year| STAND_INS.contains(year))
}
