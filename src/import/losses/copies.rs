//! Losses that have the date and the very amount of another, as when a claim is entered twice, or an event's total
//! stands beside each of its claimants.

use super::plan::Plan;
use super::records::{Key, NO_KEY, Records, key};
use super::repeats::{self, Repeat};
use super::tally::Tally;
use crate::import::summary::{Reason, Role};
use crate::numeric::to_digits;
use crate::refusal::Warning;
use foldhash::HashMap;

/// Amounts of no more significant digits than this agree by chance, or by custom.
const ROUND_DIGITS: usize = 4;
/// Copies that come to less than this share of the losses could not change the answer.
const NEGLIGIBLE: f64 = 0.005;
/// A longer listing is searched only on request.
const MOST_LOSSES: usize = 1_000_000;

pub fn settle(plan: &Plan, records: &mut Records, tally: &mut Tally) {
    let is_searched = plan.reading.has(Role::Date) && !plan.reading.is_simulated && records.len() <= MOST_LOSSES;
    if plan.skip.copies {
        let mut is_kept = vec![true; records.len()];
        find(records).iter().for_each(|copy| is_kept[copy.row] = false);
        tally.retain(records, &is_kept, Reason::Copy);
    } else if is_searched && plan.options.claim_rows.is_none() {
        tally.warnings.extend(doubt(plan, records));
    }
}

/// An amount that comes back on other days too is a standard settlement, and no copy.
fn find(records: &Records) -> Vec<Repeat> {
    let day = |row: usize| key((records.years.get(row), records.times.get(row).map(|time| time.to_bits())));
    let likeness = |(row, amount): (usize, &f64)| key((day(row), amount.to_bits()));
    let mut copies = repeats::find(&records.amounts.iter().enumerate().map(likeness).collect::<Vec<_>>(), &[], &[]);
    copies.retain(|copy| to_digits(records.amounts[copy.row], ROUND_DIGITS) != records.amounts[copy.row]);
    let mut only_day: HashMap<u64, Key> =
        copies.iter().map(|copy| (records.amounts[copy.row].to_bits(), day(copy.row))).collect();
    for (row, amount) in records.amounts.iter().enumerate() {
        if let Some(known) = only_day.get_mut(&amount.to_bits()).filter(|known| **known != day(row)) {
            *known = NO_KEY;
        }
    }
    copies.retain(|copy| only_day[&records.amounts[copy.row].to_bits()] != NO_KEY);
    copies
}

fn doubt(plan: &Plan, records: &Records) -> Option<Warning> {
    let (copies, amount) = (find(records), |copy: &Repeat| records.amounts[copy.row]);
    let largest = copies.iter().max_by(|a, b| amount(a).total_cmp(&amount(b)))?;
    let share = copies.iter().map(amount).sum::<f64>() / records.amounts.iter().sum::<f64>();
    let (split, keeping) = repeats::split_by(plan, records, &copies);
    let message = format!(
        "{} of the losses, such as {} in {}, have the date and the very amount of another. All were counted, and they \
         are {:.1}% of the total. If they are copies, leave them out with `skip`.{split}",
        copies.len(),
        amount(largest),
        records.years[largest.row],
        100.0 * share
    );
    (share > NEGLIGIBLE)
        .then(|| Warning::new("repeated_loss", message).offering([plan.skipping("copies")]).offering(keeping))
}
