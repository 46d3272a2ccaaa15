//! What one cell says, as people write it.

pub mod band;
mod currency;
pub mod date;
pub mod number;
pub mod valuation;
pub mod year;

pub use currency::Currency;

use encoding_rs::WINDOWS_1252;
use std::borrow::Cow;

/// Each cell is decoded by itself, so that a stray byte in a description spoils nothing else.
pub fn decode(cell: &[u8]) -> Cow<'_, str> {
    let padding = |letter: char| letter.is_whitespace() || matches!(letter, '\0' | '\x1a' | '\u{feff}' | '\u{200b}');
    match std::str::from_utf8(cell) {
        Ok(text) => text.trim_matches(padding).into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(cell).0.trim_matches(padding).to_owned().into(),
    }
}

/// Whether the cell is empty, or holds a program's word for that.
pub fn is_missing(cell: &[u8]) -> bool {
    const WORDS: [&str; 9] = ["", "null", "na", "n/a", "n.a.", "#n/a", "nan", "none", "\\n"];
    !cell.first().is_some_and(u8::is_ascii_digit) && WORDS.iter().any(|word| decode(cell).eq_ignore_ascii_case(word))
}
