//! Tells a row of totals from a loss: by its label, by what it lacks, and by adding up.

use super::names::plain;
use super::row::Row;
use super::walk::Table;

const WORDS: [&str; 20] = [
    "total",
    "totals",
    "subtotal",
    "grandtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtsumme",
    "gesamtergebnis",
    "ergebnis",
    "zwischensumme",
    "insgesamt",
    "totale",
    "totaal",
    "totaux",
    "somme",
    "suma",
    "average",
    "итого",
    "合計",
];

pub struct Label {
    pub column: usize,
    /// The cell says `Total` and no more, unlike `Total 2020` or `Total loss of vessel`.
    pub is_bare: bool,
}

pub fn label(table: Table, row: &Row) -> Option<Label> {
    let is_word = |word: &str| WORDS.contains(&plain(word).as_str());
    let labelled = |column: usize| {
        let cell = row.cell(column);
        let has_letters = |byte: &u8| *byte >= b'A' && !matches!(byte, b'e' | b'E');
        if cell.len() > 60 || !cell.iter().any(has_letters) || table.columns.is_ignored(column) {
            return None;
        }
        let text = row.text(column);
        let is_bare = is_word(&text);
        let mut words = text.split_whitespace();
        (is_bare || words.next().is_some_and(is_word) || words.next_back().is_some_and(is_word))
            .then_some(Label { column, is_bare })
    };
    (0..row.width()).filter_map(labelled).max_by_key(|label| label.is_bare)
}

/// The losses so far: all of them, and those since the last subtotal.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    all: Sum,
    section: Sum,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    amount: f64,
    rows: usize,
}

impl Sum {
    /// Up to the rounding of the rows to whole units, where that is too fine to be met by chance.
    fn is(self, amount: f64) -> bool {
        let rounding = (0.5 * (self.rows as f64 + 1.0).sqrt()).min(1e-5 * amount);
        amount > 0.0 && (self.amount - amount).abs() <= rounding.max(1e-10 * amount)
    }
}

impl Sums {
    pub fn add(&mut self, amount: f64) {
        for sum in [&mut self.all, &mut self.section] {
            *sum = Sum { amount: sum.amount + amount, rows: sum.rows + 1 };
        }
    }

    pub fn end_section(&mut self) {
        self.section = Sum::default();
    }

    /// How many rows add up to this amount, or 0 if none do.
    pub fn rows_making(&self, amount: f64) -> usize {
        [self.all, self.section].iter().find(|sum| sum.is(amount)).map_or(0, |sum| sum.rows)
    }
}
