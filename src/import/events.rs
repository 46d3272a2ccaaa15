//! An event loss table: a rate and a loss for each event, with perhaps its uncertainty.

use super::Contents;
use super::cells::Cells;
use super::names::Role;
use super::row::Sheet;
use super::summary::Layout;
use super::walk::{self, Table, Tally};
use crate::loss::Event;
use crate::refusal::{Cause, Refusal, Result, Warning};
use std::collections::HashMap;

const MOST_EVENTS: usize = 2_000_000;
const MOST_RATE: f64 = 1e6;
const ROW_BYTES: usize = 200;

/// A standard deviation that no beta has becomes this share of the bound.
const SHARE_OF_LARGEST_SD: f64 = 0.999;

pub fn read<'a>(
    table: Table<'a>,
    sheet: &mut dyn Sheet,
    cells: &mut Cells<'a>,
    tally: &mut Tally,
) -> Result<(Contents, Layout)> {
    let columns = table.columns;
    let spreads: Vec<Role> =
        [Role::Sd, Role::SdIndependent, Role::SdCorrelated].into_iter().filter(|role| columns.has(*role)).collect();
    let (mut events, mut rows_by_id, mut reduced) = (Vec::new(), HashMap::new(), Vec::new());
    walk::losses(table, sheet, cells, tally, ROW_BYTES, |cells, row, mean| {
        if events.len() == MOST_EVENTS {
            let detail = format!("The file has more than the limit of {MOST_EVENTS} events. Leave out the small ones.");
            return Err(Refusal::new(Cause::TooLarge, detail));
        }
        let rate = cells.fraction(row, Role::Rate)?;
        if rate > MOST_RATE {
            return Err(cells.fault(row, Role::Rate, format_args!("must be at most {MOST_RATE} a year.")));
        }
        if let Some(id) = columns.place(Role::Id).map(|column| row.cell(column)) {
            if id.is_empty() || id.len() > 100 {
                return Err(cells.fault(row, Role::Id, "names no event. Remove the row if it is a total."));
            }
            if let Some(earlier) = rows_by_id.insert(Box::<[u8]>::from(id), row.number) {
                let what = format!(
                    "is also in row {earlier}. Add up the parts of one event, or if these are different events pass \
                     over this column with `ignore`."
                );
                return Err(cells.fault(row, Role::Id, what));
            }
        }
        // The independent and the correlated part add in full, as in the models that write them.
        let sd = spreads.iter().map(|role| cells.amount(row, *role)).sum::<Result<f64>>()?;
        let mut event = Event { rate, mean, sd: None, exposure: None };
        if sd > 0.0 {
            let exposure = cells.amount(row, Role::Exposure)?;
            // Models compute in single precision, so a total loss can pass its exposure by a hair.
            if exposure < mean * (1.0 - 1e-6) {
                return Err(cells.fault(
                    row,
                    Role::Exposure,
                    format_args!("is below the mean loss, {mean}. Mend either."),
                ));
            }
            event.exposure = Some(exposure.max(mean));
            let is_possible = sd < event.largest_sd() * (1.0 - 1e-9);
            event.sd = Some(if is_possible { sd } else { SHARE_OF_LARGEST_SD * event.largest_sd() });
            reduced.extend((!is_possible).then_some(row.number));
        }
        events.push(event);
        Ok(())
    })?;
    if let Some(first) = reduced.first() {
        let message = format!(
            "In {} of the events, first in row {first}, the standard deviation is more than any loss with that mean \
             and exposure can have. It was reduced to just under the most possible, keeping the mean.",
            reduced.len()
        );
        tally.warnings.push(Warning::new("sd_reduced", message));
    }
    Ok((Contents::Events(events), if columns.has(Role::SampleType) { Layout::OasisMelt } else { Layout::EventTable }))
}
