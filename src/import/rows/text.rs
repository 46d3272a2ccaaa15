//! Rows of separated text.
//!
//! The `csv` crate lets a stray quote swallow the rows after it without a word, and has no limit on a row's length.
//! Neither will do here, so rows are split by hand.

use super::{Row, Sheet};
use crate::budget::Budget;
use crate::import::bytes::{File, Stream};
use crate::import::options::{Options, Separator};
use crate::import::wording::invalid;
use crate::refusal::{Refusal, Result};

const LONGEST_ROW: usize = 1 << 16;

/// Tests cut even small files into many blocks.
const BLOCK_BYTES: usize = if cfg!(test) { 1 } else { 1 << 19 };

pub struct Text<'a> {
    pub file: &'a mut dyn File,
    pub options: &'a Options,
    pub budget: &'a Budget,
    pub separator: Separator,
    pub most_bytes: u64,
}

impl Text<'_> {
    pub fn blocks(&mut self) -> Result<Blocks<'_>> {
        Ok(Blocks { stream: Some(Stream::open(self.file, self.options, self.most_bytes)?), rest: Vec::new(), size: 1 })
    }
}

impl Sheet for Text<'_> {
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let (budget, mut splitter) = (self.budget, Splitter::new(self.separator));
        for block in self.blocks()? {
            budget.spend(0.0)?;
            if !splitter.feed(&block?, &mut *each)? {
                return Ok(());
            }
        }
        splitter.finish()
    }
}

/// The text in blocks that end at a line end, which unless it stands in quotes is the end of a row.
pub struct Blocks<'a> {
    /// None once it has ended.
    stream: Option<Stream<'a>>,
    rest: Vec<u8>,
    /// The first block is short, for those who only want to see the first rows.
    size: usize,
}

impl Blocks<'_> {
    /// Whether the text is in another encoding than the file, and so of another length.
    pub fn is_decoded(&self) -> bool {
        self.stream.as_ref().is_some_and(Stream::is_decoded)
    }
}

impl Iterator for Blocks<'_> {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut stream, mut block) = (self.stream.take()?, Vec::with_capacity(self.size + 2 * LONGEST_ROW));
        block.append(&mut self.rest);
        let least = block.len() + std::mem::replace(&mut self.size, BLOCK_BYTES);
        while block.len() < least {
            match stream.append_to(&mut block) {
                Ok(true) => {}
                Ok(false) => return Some(Ok([block.as_slice(), b"\n"].concat())),
                Err(refusal) => return Some(Err(refusal)),
            }
        }
        if let Some(end) = memchr::memrchr(b'\n', &block) {
            self.rest = block.split_off(end + 1);
        }
        self.stream = Some(stream);
        Some(Ok(block))
    }
}

/// Cuts blocks into rows.
pub struct Splitter {
    separator: u8,
    /// The start of a row that runs on into the next block.
    unfinished: Vec<u8>,
    row: Row,
}

impl Splitter {
    pub fn new(separator: Separator) -> Self {
        Self { separator: separator.byte(), unfinished: Vec::new(), row: Row { number: 1, ..Row::default() } }
    }

    /// How many rows have gone by, blank or not.
    pub fn rows(&self) -> usize {
        self.row.number - 1
    }

    pub fn is_between_rows(&self) -> bool {
        self.unfinished.is_empty()
    }

    /// Counts rows that were split elsewhere.
    pub fn pass(&mut self, rows: usize) {
        self.row.number += rows;
    }

    /// Passes on each row that is not blank, for as long as `each` answers true. Returns its last answer.
    pub fn feed(&mut self, block: &[u8], mut each: impl FnMut(&Row) -> Result<bool>) -> Result<bool> {
        let joined = (!self.is_between_rows()).then(|| [&self.unfinished, block].concat());
        let mut rest = joined.as_deref().unwrap_or(block);
        while let Some(length) = split(rest, self.separator, &mut self.row)? {
            if length > LONGEST_ROW {
                return Err(too_long(&self.row));
            }
            if !self.row.is_blank() && !each(&self.row)? {
                return Ok(false);
            }
            rest = &rest[length..];
            self.row.number += 1;
        }
        self.unfinished = rest.into();
        if rest.len() > LONGEST_ROW { Err(too_long(&self.row)) } else { Ok(true) }
    }

    pub fn finish(self) -> Result<()> {
        if self.is_between_rows() { Ok(()) } else { Err(open_quote(&self.row)) }
    }
}

fn too_long(row: &Row) -> Refusal {
    let (number, most) = (row.number, LONGEST_ROW >> 10);
    invalid(format!("Row {number} is longer than the limit of {most} KiB. Look for a quote (\") that is not closed."))
}

fn open_quote(row: &Row) -> Refusal {
    let (number, column) = (row.number, row.width() + 1);
    invalid(format!("Row {number}, column {column} opens a quote (\") that is not closed. Close it or remove it."))
}

/// Fills `row` from the start of `text`, and gives its length with the line end. None if it does not end in `text`.
#[inline]
fn split(text: &[u8], separator: u8, row: &mut Row) -> Result<Option<usize>> {
    row.clear();
    let mut start = 0;
    // Most rows have no quotes, and are their own cells.
    for at in marks(text, separator).take_while(|_| separator != b' ') {
        let line_end = match text[at..] {
            [b'\r', b'\n', ..] => 2,
            [b'"', ..] | [b'\r'] => break,
            [b'\r' | b'\n', ..] => 1,
            _ => 0,
        };
        row.spans.push((start, at));
        start = at + 1;
        if line_end > 0 {
            row.bytes.extend_from_slice(&text[..at]);
            return Ok(Some(at + line_end));
        }
    }
    split_quoted(text, separator, row)
}

/// The places of separators, line ends and quotes, found eight bytes at a time.
fn marks(text: &[u8], separator: u8) -> impl Iterator<Item = usize> {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    // The high bit of each byte that differs (Warren 2012, section 6-1).
    let differs = |word: u64, byte: u8| {
        let rest = word ^ u64::from_le_bytes([byte; 8]);
        ((rest & LOW_BITS) + LOW_BITS) | rest
    };
    let (mut words, mut end, mut found) = (text.as_chunks().0.iter(), 0, 0);
    std::iter::from_fn(move || {
        while found == 0 {
            let word = u64::from_le_bytes(*words.next()?);
            let others = differs(word, separator) & differs(word, b'\n') & differs(word, b'\r') & differs(word, b'"');
            (found, end) = (!(others | LOW_BITS), end + 8);
        }
        let place = end - 8 + found.trailing_zeros() as usize / 8;
        found &= found - 1;
        Some(place)
    })
}

#[inline(never)]
fn split_quoted(text: &[u8], separator: u8, row: &mut Row) -> Result<Option<usize>> {
    let ends_cell = |byte: &u8| *byte == separator || matches!(byte, b'\n' | b'\r');
    let past_spaces = |at: usize| at + text[at..].iter().take_while(|byte| **byte == b' ').count();
    row.clear();
    let mut at = 0;
    loop {
        let start = row.bytes.len();
        at = past_spaces(at);
        let is_quoted = text.get(at) == Some(&b'"');
        row.has_quotes |= is_quoted;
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
