//! Tables that stand side by side, and so would be read as the columns of one.

use crate::import::columns::{Column, Kind, Meaning, Moment, Outline, Table, year_in};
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
    let blocks: Vec<Block> = spans(table).into_iter().map(|span| Block::of(table, span)).collect();
    let stands_apart =
        |block: &Block| blocks.iter().any(|other| other.range != block.range && block.is_apart_from(other));
    let of_losses: Vec<&Block> = blocks.iter().filter(|block| block.has_amounts).collect();
    let ranges: Vec<Range> = of_losses.iter().filter(|block| stands_apart(block)).map(|block| block.range).collect();
    match ranges[..] {
        [losses] if of_losses.len() == 1 => Beside::Other { losses },
        [] | [_] => Beside::Nothing,
        _ => {
            let are_alike = of_losses.iter().all(|block| block.outline.is_like(&of_losses[0].outline));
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
fn spans(table: &Table) -> Vec<Span<usize>> {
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

struct Block {
    range: Range,
    outline: Outline,
    has_amounts: bool,
    /// Amounts alone are more likely another view of the same rows.
    has_only_amounts: bool,
    has_years: bool,
    /// How many of the first rows it fills, if it fills no others.
    length: Option<usize>,
}

impl Block {
    fn of(table: &Table, span: Span<usize>) -> Self {
        let meanings = || table.columns[span.clone()].iter().map(|column| column.meaning);
        let is_amount = |meaning: Meaning| matches!(meaning, Meaning::Amount(_));
        let mut fills = table.header.sample.iter().map(|row| span.clone().any(|column| !row.cell(column).is_empty()));
        let length = fills.by_ref().take_while(|is_filled| *is_filled).count();
        Self {
            range: Range::columns(span.start, span.end - 1),
            outline: Outline::of(&table.header.names[span.clone()]),
            has_amounts: meanings().any(is_amount),
            has_only_amounts: meanings().all(is_amount),
            has_years: meanings().any(|it| it == Meaning::Trial || it.moment().is_some_and(|it| it <= Moment::Treaty)),
            length: fills.all(|is_filled| !is_filled).then_some(length),
        }
    }

    /// Different tables repeat their headings, or each has its own years and its own length.
    fn is_apart_from(&self, other: &Self) -> bool {
        let differ_in_length = self.length.zip(other.length).is_some_and(|(own, other)| own != other);
        (self.outline.is_like(&other.outline) && !self.has_only_amounts && !other.has_only_amounts)
            || (self.has_years && other.has_years && differ_in_length)
    }
}

/// The columns of a table such as `Rank, 2018, 2019, 2020`, which has no claims that could run across them.
fn column_for_each_year(table: &Table) -> Option<Vec<Range>> {
    let is_year = |column: &usize| year_in(&table.columns[*column].name).is_some();
    let (years, others): (Vec<usize>, Vec<usize>) = (0..table.columns.len()).partition(is_year);
    let is_of_rows = |column: &usize| {
        let meaning = table.columns[*column].meaning;
        meaning.says_when()
            || matches!(
                meaning,
                Meaning::Amount(_) | Meaning::ClaimId | Meaning::Rate | Meaning::Frequency | Meaning::Premium
            )
    };
    let hold_numbers = years.iter().all(|it| matches!(table.columns[*it].content.kind, Kind::Numbers | Kind::Empty));
    (years.len() > 1 && hold_numbers && !others.iter().any(is_of_rows))
        .then(|| years.iter().map(|&column| Range::columns(column, column)).collect())
}
