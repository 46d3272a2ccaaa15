//! Tells the row that names a table's columns from titles above it and losses below.

use super::headings::{Named, meaning_of, year_in};
use super::meaning::Meaning;
use crate::import::rows::Row;
use crate::import::values::{number, year};
use std::cmp::Reverse;
use std::collections::HashSet;

/// The header is looked for among this many rows that are not blank.
pub const OPENING_ROWS: usize = 200;
const LONGEST_NAME: usize = 201;

pub fn headings(row: &Row) -> Vec<String> {
    let name = |column| row.text(column).chars().filter(|letter| *letter != '\0').take(LONGEST_NAME).collect();
    (0..row.width()).map(name).collect()
}

/// A row that repeats only `Paid` and `O/S`, or only years, is told apart by merged cells in the row above. Gives its
/// index, and the headings of both rows together.
pub fn in_two_rows(rows: &[Row]) -> Option<(usize, Vec<String>)> {
    const DEEPEST: usize = 20;
    let joined = |index: usize| {
        let (upper, lower) = (&rows[index - 1], headings(&rows[index]));
        let twice = repeated(&lower);
        let is_of_amounts = |name: &String| matches!(meaning_of(name), Meaning::Amount(_)) || year_in(name).is_some();
        if twice.len() < 2 || !twice.iter().copied().all(is_of_amounts) || rows[index].number != upper.number + 1 {
            return None;
        }
        let heading = |(column, own): (usize, &String)| match upper.filled().rfind(|it| *it <= column) {
            Some(merged) if twice.contains(own) => format!("{own} {}", upper.text(merged)),
            _ if own.is_empty() => upper.text(column).into(),
            _ => own.clone(),
        };
        let names = lower.iter().enumerate().map(heading).map(|name| name.chars().take(LONGEST_NAME).collect());
        let names: Vec<String> = names.collect();
        (repeated(&names).is_empty() && Named::of(names.iter()).is_of_losses()).then_some((index, names))
    };
    (1..rows.len().min(DEEPEST)).find_map(joined)
}

fn repeated(names: &[String]) -> HashSet<&String> {
    let mut seen = HashSet::new();
    names.iter().filter(|name| !name.is_empty() && !seen.insert(*name)).collect()
}

/// The row of words that names the most kinds of column, and then the fullest.
pub fn likeliest_header(rows: &[Row]) -> Option<usize> {
    let mut rows_with_values = 0;
    let merit = |(index, row): (usize, &Row)| {
        let (filled, values) = (row.filled().count(), row.values());
        // A header may hold a year or two, but not once the losses have begun.
        rows_with_values += usize::from(values >= 2);
        if filled < 2 || (values > 0 && rows_with_values > 10) {
            return None;
        }
        let named = Named::of(row.filled().map(|column| row.text(column)));
        let heads_stages = is_series(row) && (rows_with_values == 1 || named.says_when());
        let is_fit = values == 0 || heads_stages || (filled >= values + 2 && named.is_of_losses());
        is_fit.then(|| (named.kinds(), filled, Reverse(index)))
    };
    rows.iter().take(OPENING_ROWS).enumerate().filter_map(merit).max().map(|(.., Reverse(index))| index)
}

/// Whether a row's values are a triangle's stages or a run of years: `12, 24, 36`, `2018, 2019, 2020`, or dates.
fn is_series(row: &Row) -> bool {
    const LONGEST_STEP: f64 = 12.0;
    let values: Vec<usize> = row.filled().filter(|&column| row.is_number(column) || row.is_date(column)).collect();
    let whole = |column: &usize| match number::parse(row.cell(*column))?.value {
        number::Value::Plain(number) if number.fract() == 0.0 => Some(number),
        _ => None,
    };
    let is_even = values.iter().map(whole).collect::<Option<Vec<f64>>>().is_some_and(|numbers| {
        let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let are_years = numbers.iter().all(|number| year::CALENDAR.contains(&(*number as i32)));
        let is_headed = are_years || values.len() < row.filled().count();
        is_headed && steps.iter().all(|step| *step == steps[0] && (1.0..=LONGEST_STEP).contains(&step.abs()))
    });
    let are_dates = values.iter().all(|&column| row.is_date(column) && !row.is_number(column));
    values.len() >= 3 && (is_even || are_dates)
}
