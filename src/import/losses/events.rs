//! An event loss table: a rate and a loss for each event, with perhaps its uncertainty.

use super::labels::Classified;
use super::periods::{self, MOST_SPOILT, OASIS_ROUNDING};
use super::plan::Plan;
use super::records::Records;
use crate::import::contents::EventLosses;
use crate::import::summary::{Layout, Role};
use crate::import::wording::invalid;
use crate::loss::Event;
use crate::refusal::{Result, Warning};

/// A standard deviation that no beta has becomes this share of the bound.
const SHARE_OF_LARGEST_SD: f64 = 0.999;

/// Models compute in single precision, so a total loss can pass its exposure by this share.
const HAIR: f64 = 1e-6;

/// A rate that is printed exactly as one over a whole number is believed, down to this. Below it, too many other
/// numbers of periods are printed alike.
const LEAST_BELIEVED: f64 = 1e-5;

pub fn finish(
    plan: &Plan,
    mut records: Records,
    classified: Classified,
    warnings: &mut Vec<Warning>,
) -> Result<(EventLosses, Layout)> {
    if plan.reading.has_oasis_rates {
        restore_rates(plan, &mut records, warnings)?;
    }
    if let Some(years) = plan.options.years.filter(|_| plan.reading.counts_over_years) {
        records.rates.iter_mut().for_each(|count| *count /= f64::from(years));
    }
    let mut reduced = Vec::new();
    let event = |row: usize| {
        let (mean, number) = (records.amounts[row], records.row_numbers[row]);
        let mut event = Event { rate: records.rates[row], mean, sd: None, exposure: None };
        if let Some(&sd) = records.deviations.get(row).filter(|sd| **sd > 0.0) {
            let (exposure, label) = (records.exposures[row], plan.column(Role::Exposure));
            if exposure < mean * (1.0 - HAIR) {
                let label = plan.table.label(label);
                return Err(invalid(format!(
                    "Row {number}, column {label}: {exposure} is below the mean loss, {mean}. Mend either."
                )));
            }
            event.exposure = Some(exposure.max(mean));
            let is_possible = sd < event.largest_sd() * (1.0 - 1e-9);
            event.sd = Some(if is_possible { sd } else { SHARE_OF_LARGEST_SD * event.largest_sd() });
            reduced.extend((!is_possible).then_some(number));
        }
        Ok(event)
    };
    let events = (0..records.len()).map(event).collect::<Result<_>>()?;
    if let Some(first) = reduced.first() {
        let message = format!(
            "In {} of the events, first in row {first}, the standard deviation is more than any loss with that mean \
             and exposure can have. It was reduced to just under the most possible, keeping the mean.",
            reduced.len()
        );
        warnings.push(Warning::new("sd_reduced", message));
    }
    let layout = if plan.reading.has(Role::SampleType) { Layout::OasisMelt } else { Layout::EventTable };
    Ok((EventLosses { events, class_numbers: classified.numbers, classes: classified.classes }, layout))
}

/// Oasis prints 1/800,000 as 0.000001, which is 20% low. Each rate is a count over the number of periods.
fn restore_rates(plan: &Plan, records: &mut Records, warnings: &mut Vec<Warning>) -> Result<()> {
    let (label, Records { rates, amounts, row_numbers, .. }) = (plan.label(Role::Rate), records);
    let are_rounded = rates.iter().all(|rate| periods::has_six_decimals(*rate));
    let Some(periods) = plan.options.years else {
        let mean: f64 = rates.iter().zip(&*amounts).map(|(rate, amount)| rate * amount).sum();
        let share = OASIS_ROUNDING * amounts.iter().sum::<f64>() / mean;
        let least = rates.iter().copied().fold(f64::MAX, f64::min);
        let is_whole = |number: f64| (number - number.round()).abs() < 1e-6;
        let are_exact =
            least >= LEAST_BELIEVED && is_whole(1.0 / least) && rates.iter().all(|rate| is_whole(rate / least));
        if are_rounded && share > MOST_SPOILT && !are_exact {
            let message = format!(
                "{label} has only six decimals, which leaves the expected loss uncertain by {:.1}%. Give the run's \
                 number of periods as `years`, and the rates are restored as counts over that.",
                100.0 * share.min(1.0)
            );
            warnings.push(Warning::new("rates_rounded", message).offering(periods::stating_years()));
        }
        return Ok(());
    };
    for (rate, number) in rates.iter_mut().zip(&*row_numbers) {
        // An event that never occurs has a rate of 0, unless one occurrence would be printed so too.
        if *rate > 0.0 || 1.0 / f64::from(periods) < OASIS_ROUNDING {
            *rate = periods::restore(*rate, periods).ok_or_else(|| {
                invalid(format!(
                    "Row {number}, column {label}: {rate} is no count over {periods} periods. Check `years`."
                ))
            })?;
        }
    }
    if are_rounded && f64::from(periods) * OASIS_ROUNDING > 0.5 {
        let message =
            format!("Over more than a million periods, several counts share each {label}. The nearest was taken.");
        warnings.push(Warning::new("rates_rounded", message));
    }
    Ok(())
}
