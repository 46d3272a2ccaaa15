//! A triangle with a column for each valuation, such as `12, 24, 36` or `Paid 2019, O/S 2019, Paid 2020, O/S 2020`.

use super::draft::Draft;
use crate::import::columns::{Column, Kind, Meaning, Part, Term};
use crate::refusal::Choice;

/// A number that rises with the valuation that a column's heading names.
fn stage(column: &Column) -> Option<f64> {
    column.valuation.as_ref().map(|valuation| valuation.stage)
}

/// Its heading without that.
fn series(column: &Column) -> &str {
    column.valuation.as_ref().map_or("", |valuation| &valuation.series)
}

/// Groups the columns of `latest_of` by valuation.
pub fn settle(draft: &mut Draft) {
    let table = draft.table;
    let is_same = |a: &usize, b: &usize| {
        let (a, b) = (&table.columns[*a], &table.columns[*b]);
        stage(a).is_some() && stage(a) == stage(b) && series(a) != series(b)
    };
    let valuations: Vec<Vec<usize>> = draft.reading.losses.chunk_by(is_same).map(<[_]>::to_vec).collect();
    let of_row = |columns: &[usize], row: usize| {
        let filled = columns.iter().map(|it| table.columns[*it].content.numbers[row]).filter(|it| !it.is_nan());
        filled.reduce(|a, b| a + b)
    };
    let (rows, last) = (0..table.columns[0].content.numbers.len(), &valuations[valuations.len() - 1]);
    let has_fallen = |row: &usize| {
        of_row(last, *row) == Some(0.0) && valuations.iter().any(|columns| of_row(columns, *row) > Some(0.0))
    };
    let (fallen, has_blanks) =
        (rows.clone().filter(has_fallen).count(), rows.clone().any(|it| of_row(last, it).is_none()));
    // In a triangle, most origins have not reached the last valuation. Few claims close at nil.
    draft.reading.pads_with_zeros = !has_blanks && 3 * fallen >= rows.len();
    if !has_blanks && fallen > 0 {
        let taken =
            if draft.reading.pads_with_zeros { "valuations that are yet to come" } else { "claims that closed at nil" };
        draft.warn("zeros_in_triangle", format!("Zeros at the end of a row were taken for {taken}."), []);
    }
    draft.reading.valuations = valuations;
}

/// Each series of free columns that has several valuations.
fn find(draft: &Draft) -> Vec<Vec<usize>> {
    let could_be = |column: &Column| {
        matches!(column.meaning, Meaning::Amount(_) | Meaning::Unknown | Meaning::Development | Meaning::Aside)
            && matches!(column.content.kind, Kind::Numbers | Kind::Empty)
            && !column.terms.has_any(&[Term::Limit, Term::Deductible, Term::Ratio])
            && stage(column).is_some()
    };
    let mut columns = draft.free(could_be);
    columns.sort_by_key(|column| series(draft.column(*column)));
    let is_same = |a: &usize, b: &usize| series(draft.column(*a)) == series(draft.column(*b));
    columns.chunk_by(is_same).filter(|series| series.len() > 1).map(<[_]>::to_vec).collect()
}

/// Whether one of these columns is in a triangle.
pub fn has_any(draft: &Draft, columns: &[usize]) -> bool {
    find(draft).concat().iter().any(|column| columns.contains(column))
}

/// The ways to read any triangle among the free columns, the likeliest first.
pub fn choices(draft: &Draft) -> Vec<Choice> {
    let all = find(draft);
    let of_part = |part: Part| all.iter().find(|series| draft.column(series[0]).meaning == Meaning::Amount(part));
    let in_parts =
        of_part(Part::Paid).zip(of_part(Part::Outstanding)).map(|(paid, unpaid)| [&paid[..], unpaid].concat());
    let is_whole = |series: &&Vec<usize>| match draft.column(series[0]).meaning {
        Meaning::Amount(Part::Paid) => in_parts.is_none(),
        Meaning::Amount(Part::Outstanding | Part::Expense | Part::Recovery) => false,
        _ => true,
    };
    let mut triangles: Vec<Vec<usize>> = all.iter().filter(is_whole).cloned().chain(in_parts.clone()).collect();
    triangles.sort_by_key(|columns| draft.column(columns[0]).meaning != Meaning::Amount(Part::Incurred));
    triangles.into_iter().flat_map(|columns| ways_to_read(draft, columns)).collect()
}

fn ways_to_read(draft: &Draft, mut columns: Vec<usize>) -> Vec<Choice> {
    let (table, stage_of) = (draft.table, |column: &usize| stage(draft.column(*column)).unwrap_or(0.0));
    let is_one_series = series(draft.column(columns[0])) == series(draft.column(columns[columns.len() - 1]));
    columns.sort_by(|a, b| stage_of(a).total_cmp(&stage_of(b)));
    let value = columns.iter().map(|column| table.reference(*column)).collect::<Vec<_>>().join(",");
    let span = format!("{} to {}", table.label(columns[0]), table.label(columns[columns.len() - 1]));
    let latest = Choice::new("latest_of", &value, format!("{span} are valuations: take the latest"));
    let added = Choice::new("loss_columns", &value, format!("{span} are movements: add them"));
    let steps = || {
        let numbers = |column: usize| table.columns[column].content.numbers.iter();
        columns
            .windows(2)
            .flat_map(move |pair| numbers(pair[0]).zip(numbers(pair[1])))
            .filter(|(a, b)| **a > 0.0 && **b > 0.0)
    };
    // A valuation seldom falls far, whereas later movements are mostly smaller than earlier ones.
    let falls = steps().filter(|(before, after)| **after < 0.8 * **before).count();
    match () {
        () if !is_one_series => vec![latest],
        () if 3 * falls > steps().count() => vec![added, latest],
        () => vec![latest, added],
    }
}
