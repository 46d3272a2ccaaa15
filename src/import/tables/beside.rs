//! Tables that stand side by side, and so would be read as the columns of one.

use crate::import::columns::{Column, Header, Kind, Meaning, Table, header};
use crate::import::range::Range;
use crate::import::wording::{MOST_LISTED, invalid, listed, plain};
use crate::refusal::{Choice, Refusal};
use std::ops::Range as Span;

pub enum Beside {
    Nothing,
    /// One table holds losses, and what stands beside it has rows of its own, such as premiums by year.
    Other {
        losses: Range,
    },
    Rivals(Refusal),
}

pub fn find(table: &Table) -> Beside {
    if let Some(years) = column_for_each_year(table) {
        let detail = "Each column is headed by a year, and no other says when a loss happened. If each lists the \
            losses of its year, name them with `range`.";
        return Beside::Rivals(invalid(detail).offering([Choice::new("range", Range::join(&years), "Add the years")]));
    }
    let blocks = blocks(table);
    let is_apart = |block: &Span<usize>| blocks.iter().any(|other| other != block && are_apart(table, block, other));
    let holds_losses = |block: &&Span<usize>| {
        table.columns[(*block).clone()].iter().any(|column| matches!(column.meaning, Meaning::Amount(_)))
    };
    let of_losses: Vec<&Span<usize>> = blocks.iter().filter(holds_losses).filter(|block| is_apart(block)).collect();
    let ranges: Vec<Range> = of_losses.iter().map(|block| Range::columns(block.start, block.end - 1)).collect();
    match ranges[..] {
        [] => Beside::Nothing,
        [losses] => Beside::Other { losses },
        _ => {
            let names = |block: &Span<usize>| &table.header.names[block.clone()];
            let are_alike = of_losses.iter().all(|block| Header::are_alike(names(of_losses[0]), names(block)));
            let one = |range: &Range| Choice::new("range", range, format!("Read only columns {range}"));
            let all = are_alike.then(|| Choice::new("range", Range::join(&ranges), "Add the tables"));
            let detail = format!(
                "Tables stand side by side, in columns {}. Say which to read with `range`.",
                listed(ranges.iter().map(Range::to_string))
            );
            Beside::Rivals(invalid(detail).offering(ranges.iter().take(MOST_LISTED).map(one).chain(all)))
        }
    }
}

/// Runs of columns. One ends at a blank column, or where its first heading comes again.
fn blocks(table: &Table) -> Vec<Span<usize>> {
    let mut blocks: Vec<Span<usize>> = Vec::new();
    for (place, Column { name, content, .. }) in table.columns.iter().enumerate() {
        let begins_again =
            |block: &Span<usize>| !name.is_empty() && plain(&table.columns[block.start].name) == plain(name);
        match blocks.last_mut() {
            _ if name.is_empty() && content.kind == Kind::Empty => {}
            Some(block) if block.end == place && !begins_again(block) => block.end += 1,
            _ => blocks.push(place..place + 1),
        }
    }
    blocks.retain(|block| block.len() > 1);
    blocks
}

/// Whether two runs of columns are different tables: they repeat their headings, or each has its own years and length.
fn are_apart(table: &Table, a: &Span<usize>, b: &Span<usize>) -> bool {
    let says_when = |block: &Span<usize>| table.columns[block.clone()].iter().any(|column| column.meaning.says_when());
    let has_row = |block: &Span<usize>| -> Vec<bool> {
        table.header.sample.iter().map(|row| row.filled().any(|column| block.contains(&column))).collect()
    };
    let is_unbroken = |block: &Span<usize>| has_row(block).is_sorted_by(|above, below| *above || !*below);
    let differ_in_length = || has_row(a) != has_row(b) && is_unbroken(a) && is_unbroken(b);
    let [names_a, names_b] = [a, b].map(|block| &table.header.names[block.clone()]);
    Header::are_alike(names_a, names_b) || (says_when(a) && says_when(b) && differ_in_length())
}

/// The columns of a table such as `Rank, 2018, 2019, 2020`, which has no claims that could run across them.
fn column_for_each_year(table: &Table) -> Option<Vec<Range>> {
    let is_year = |column: &usize| header::year_in(&table.columns[*column].name).is_some();
    let (years, others): (Vec<usize>, Vec<usize>) = (0..table.columns.len()).partition(is_year);
    let is_of_rows = |column: &usize| {
        let meaning = table.columns[*column].meaning;
        meaning.says_when()
            || matches!(meaning, Meaning::Amount(_) | Meaning::Rate | Meaning::Frequency | Meaning::Premium)
    };
    let hold_numbers = years.iter().all(|it| matches!(table.columns[*it].content.kind, Kind::Numbers | Kind::Empty));
    (years.len() > 1 && hold_numbers && !others.iter().any(is_of_rows))
        .then(|| years.iter().map(|&column| Range::columns(column, column)).collect())
}
