//! Tells a row of totals from a loss: by its label, and by adding up.

use crate::import::rows::Row;

const WORDS: [&str; 21] = [
    "total",
    "totals",
    "subtotal",
    "sub-total",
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

const LONGEST_LABEL: usize = 60;

pub struct Label {
    pub column: usize,
    /// The cell says `Total` and no more, unlike `Total 2020` or `Total loss of vessel`.
    pub is_bare: bool,
}

/// The surest label in any column that `counts`.
#[inline]
pub fn label(row: &Row, counts: impl Fn(usize) -> bool) -> Option<Label> {
    // Most rows of a large file are all digits.
    if has_letters(&row.bytes) { label_in_words(row, counts) } else { None }
}

/// Eight bytes at a time. Digits, signs and the usual separators all lie below 0x40.
#[inline]
fn has_letters(bytes: &[u8]) -> bool {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = bytes
        .last_chunk()
        .map_or_else(|| rest.iter().fold(0, |all, byte| all | u64::from(*byte)), |word| u64::from_le_bytes(*word));
    words.iter().fold(last, |all, word| all | u64::from_le_bytes(*word)) & u64::from_le_bytes([0xc0; 8]) != 0
}

#[inline(never)]
fn label_in_words(row: &Row, counts: impl Fn(usize) -> bool) -> Option<Label> {
    let labelled = |column: usize| {
        let cell = Some(row.cell(column)).filter(|cell| (3..=LONGEST_LABEL).contains(&cell.len()))?;
        cell.iter().find(|byte| **byte >= b'A').filter(|_| counts(column))?;
        let text = row.text(column);
        let mut words = text.split_whitespace().map(|word| word.trim_matches(|letter: char| !letter.is_alphanumeric()));
        let first = words.find(|word| !word.is_empty())?;
        let last = words.rfind(|word| !word.is_empty());
        let is_prefix = ["grand", "sub"].iter().any(|prefix| first.eq_ignore_ascii_case(prefix));
        let is_bare = last.is_none() || (is_prefix && words.next().is_none());
        (is_word(first) || last.is_some_and(is_word)).then_some(Label { column, is_bare })
    };
    (0..row.width()).filter_map(labelled).max_by_key(|label| label.is_bare)
}

fn is_word(word: &str) -> bool {
    if word.is_ascii() {
        WORDS.iter().any(|known| known.eq_ignore_ascii_case(word))
    } else {
        WORDS.contains(&word.to_lowercase().as_str())
    }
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

    /// Adds the losses of later rows.
    pub fn extend(&mut self, later: Self) {
        for sum in [&mut self.all, &mut self.section] {
            *sum = Sum { amount: sum.amount + later.all.amount, rows: sum.rows + later.all.rows };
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
