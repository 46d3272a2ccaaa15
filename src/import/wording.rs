//! How a file's faults are put into words.

use crate::refusal::{Cause, Refusal};
use std::fmt::Display;

const LONGEST_QUOTE: usize = 40;
pub const MOST_LISTED: usize = 20;

/// A fault in the file or its options, which no JSON pointer can name.
pub fn invalid(detail: impl Into<String>) -> Refusal {
    Refusal::new(Cause::Invalid, detail)
}

pub fn damaged(error: impl Display) -> Refusal {
    Refusal::new(Cause::Malformed, format!("The file is damaged or cut short ({error}). Save it and send it again."))
}

pub fn too_large(most_bytes: u64) -> Refusal {
    let most = most_bytes >> 20;
    let detail =
        format!("Unpacked, the file is larger than the limit of {most} MiB. Leave out columns, or small losses.");
    Refusal::new(Cause::TooLarge, detail)
}

/// Enough of a user's text to recognise it.
pub fn quoted(text: &str) -> String {
    let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
    let brief: String = text.chars().take(LONGEST_QUOTE).map(printable).collect();
    format!("`{brief}{}`", if text.chars().nth(LONGEST_QUOTE).is_some() { "…" } else { "" })
}

pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().take(MOST_LISTED + 1).collect();
    if let Some(one_too_many) = items.get_mut(MOST_LISTED) {
        *one_too_many = "…".into();
    }
    items.join(", ")
}

/// Text without its letter case, spaces and punctuation.
pub fn plain(text: &str) -> String {
    text.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a list of words, with spaces between them, has this one.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}
