//! Finds the columns that are sums of others, which settles what no heading could.

use crate::import::columns::{Column, Meaning, Part};

/// Every subset of the other columns is tried, so there may not be many.
const MOST_PARTS: usize = 14;

/// A sum may fail in one row of this many, as hand-made files do.
const ROWS_PER_SLIP: usize = 50;

/// The members of every set of `others` that adds up to `whole`, by their places in that list. None may be all zeros.
pub fn parts(whole: &Column, others: &[&Column]) -> Vec<usize> {
    let totals = &whole.content.numbers;
    // Rows of zeros would add up whatever the columns.
    let mut rows: Vec<usize> = (0..totals.len()).filter(|row| !totals[*row].is_nan()).collect();
    rows.sort_by_key(|row| totals[*row] == 0.0);
    let others = &others[..others.len().min(MOST_PARTS)];
    let unit = if others.iter().all(|other| other.content.present().all(|n| n.fract() == 0.0)) { 1.0 } else { 0.01 };
    let members = |set: u32| (0..others.len()).filter(move |place| set >> place & 1 == 1);
    let adds_up = |set: u32, deducts_recoveries: bool| {
        let amount = |other: &Column, row: usize| match other.content.numbers[row] {
            number if number.is_nan() => 0.0,
            number if deducts_recoveries && other.meaning == Meaning::Amount(Part::Recovery) => -number.abs(),
            number => number,
        };
        let fails = |row: &&usize| {
            let (sum, total) = (members(set).map(|place| amount(others[place], **row)).sum::<f64>(), totals[**row]);
            let rounding = (unit * f64::from(set.count_ones() - 1)).min(1e-3 * total.abs());
            (sum - total).abs() > rounding + 1e-9 * total.abs()
        };
        // Twins must agree throughout: paid and incurred differ only in the few claims that are open.
        let slips = if set.count_ones() == 1 { 0 } else { (rows.len() / ROWS_PER_SLIP).min(5) };
        rows.iter().filter(fails).nth(slips).is_none()
    };
    let has_recoveries = others.iter().any(|other| other.meaning == Meaning::Amount(Part::Recovery));
    let sets = (1..1 << others.len()).filter(|set| adds_up(*set, false) || (has_recoveries && adds_up(*set, true)));
    if rows.is_empty() { Vec::new() } else { members(sets.fold(0, |all, set| all | set)).collect() }
}
