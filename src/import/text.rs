//! Rows of separated text.
//!
//! The `csv` crate lets a stray quote swallow the rows after it without a word, and has no limit on a row's length.
//! Neither will do here, so rows are split by hand.

use super::header::{self, Header};
use super::options::Separator;
use super::row::{Row, Sheet};
use super::stream::Stream;
use super::{MOST_BYTES, Options, invalid};
use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use clap::ValueEnum;
use std::io::{Read, Seek};

const LONGEST_ROW: usize = 1 << 16;

/// How much of a file may come before its header.
const OPENING_BYTES: u64 = 4 << 20;

pub struct Text<'a, F> {
    file: &'a mut F,
    options: &'a Options,
    budget: &'a Budget,
    most_bytes: u64,
    pub separator: Separator,
}

/// Tries each separator on the first rows, and keeps the one that makes the most convincing table of them.
pub fn open<'a, F: Read + Seek>(
    file: &'a mut F,
    options: &'a Options,
    budget: &'a Budget,
) -> Result<(Text<'a, F>, Header)> {
    let mut text = Text { file, options, budget, most_bytes: OPENING_BYTES, separator: Separator::Comma };
    let (mut best, mut obstacle) = (None::<(Separator, Header)>, None);
    for &separator in Separator::value_variants() {
        // Spaces also stand inside names and numbers, so they are a last resort.
        let is_needless = separator == Separator::Space && best.as_ref().is_some_and(|best| best.1.merit().2 > 0);
        if options.separator.map_or(is_needless, |chosen| chosen != separator) {
            continue;
        }
        text.separator = separator;
        let (rows, outcome) = header::sample(&mut text, options);
        obstacle = obstacle.or(outcome.err().filter(|refusal| refusal.cause != Cause::TooLarge));
        if let Some(header) = Header::find(rows, options)
            && best.as_ref().is_none_or(|best| header.merit() > best.1.merit())
        {
            best = Some((separator, header));
        }
    }
    let (separator, header) = best.ok_or_else(|| obstacle.unwrap_or_else(header::no_table))?;
    Ok((Text { separator, most_bytes: MOST_BYTES, ..text }, header))
}

impl<F: Read + Seek> Sheet for Text<'_, F> {
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let mut stream = Stream::open(self.file, self.options, self.most_bytes)?;
        let (mut text, mut row) = (Vec::new(), Row { number: 1, ..Row::default() });
        loop {
            self.budget.spend(0.0)?;
            let is_last = !stream.append_to(&mut text)?;
            if is_last {
                text.extend(b"\n");
            }
            let mut rest = text.as_slice();
            while let Some(length) = split(rest, self.separator.byte(), &mut row)? {
                if !row.is_blank() && !each(&row)? {
                    return Ok(());
                }
                rest = &rest[length..];
                row.number += 1;
            }
            if is_last {
                return if rest.is_empty() { Ok(()) } else { Err(open_quote(&row)) };
            }
            if rest.len() > LONGEST_ROW {
                let (number, most) = (row.number, LONGEST_ROW >> 10);
                return Err(invalid(format!(
                    "Row {number} is longer than the limit of {most} KiB. Look for a quote (\") that is not closed."
                )));
            }
            text.drain(..text.len() - rest.len());
        }
    }
}

fn open_quote(row: &Row) -> Refusal {
    let (number, column) = (row.number, row.width() + 1);
    invalid(format!("Row {number}, column {column} opens a quote (\") that is not closed. Close it or remove it."))
}

/// Fills `row` from the start of `text`, and gives its length with the line end. None if it does not end in `text`.
fn split(text: &[u8], separator: u8, row: &mut Row) -> Result<Option<usize>> {
    let ends_cell = |byte: &u8| *byte == separator || matches!(byte, b'\n' | b'\r');
    let past_spaces = |at: usize| at + text[at..].iter().take_while(|byte| **byte == b' ').count();
    row.clear();
    let mut at = 0;
    loop {
        let start = row.bytes.len();
        at = past_spaces(at);
        let is_quoted = text.get(at) == Some(&b'"');
        while text.get(at) == Some(&b'"') {
            let Some(length) = text[at + 1..].iter().position(|byte| *byte == b'"') else { return Ok(None) };
            // A doubled quote stands for one.
            let doubled = usize::from(text.get(at + length + 2) == Some(&b'"'));
            row.bytes.extend_from_slice(&text[at + 1..at + 1 + length + doubled]);
            at += length + 2;
        }
        let Some(length) = text[at..].iter().position(ends_cell) else { return Ok(None) };
        let rest = &text[at..at + length];
        if is_quoted && !rest.trim_ascii().is_empty() && row.bytes[start..].iter().any(|byte| b"\r\n".contains(byte)) {
            return Err(open_quote(row));
        }
        row.bytes.extend_from_slice(rest);
        at += length + 1;
        let is_padding = separator == b' ' && !is_quoted && length == 0;
        row.spans.extend((!is_padding).then_some((start, row.bytes.len())));
        match (text[at - 1], text.get(at)) {
            (b'\r', None) => return Ok(None),
            (b'\r', Some(b'\n')) => return Ok(Some(at + 1)),
            (b'\r' | b'\n', _) => return Ok(Some(at)),
            _ => {}
        }
    }
}
