//! A row of cells, from a text file or a workbook.

use crate::refusal::Result;
use encoding_rs::WINDOWS_1252;
use std::borrow::Cow;

/// Rows that can be read from the top, any number of times.
pub trait Sheet {
    /// Passes on each row that is not blank, for as long as `each` answers true.
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()>;
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// As a spreadsheet would show it: from 1, and counting blank rows.
    pub number: usize,
    pub bytes: Vec<u8>,
    /// Where each cell lies in `bytes`.
    pub spans: Vec<(usize, usize)>,
    /// Beside `spans` in a workbook, whose numbers need no reading. Otherwise empty.
    pub numbers: Vec<Option<f64>>,
}

impl Row {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spans.clear();
        self.numbers.clear();
    }

    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// Without the spaces around it. A cell past the row's end is empty.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.spans.get(column).map_or(&[], |&(start, end)| self.bytes[start..end].trim_ascii())
    }

    pub fn text(&self, column: usize) -> Cow<'_, str> {
        decode(self.cell(column))
    }

    pub fn typed(&self, column: usize) -> Option<f64> {
        self.numbers.get(column).copied().flatten()
    }

    /// The columns that hold something.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.width()).filter(|&column| match self.cell(column) {
            [] => false,
            [b'!'..=b'~', ..] => true,
            _ => !self.text(column).is_empty(),
        })
    }

    pub fn is_blank(&self) -> bool {
        self.filled().next().is_none()
    }
}

/// Each cell is decoded by itself, so that a stray byte in a description spoils nothing else.
pub fn decode(cell: &[u8]) -> Cow<'_, str> {
    let padding = |letter: char| letter.is_whitespace() || matches!(letter, '\0' | '\x1a' | '\u{feff}' | '\u{200b}');
    match std::str::from_utf8(cell) {
        Ok(text) => text.trim_matches(padding).into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(cell).0.trim_matches(padding).to_owned().into(),
    }
}
