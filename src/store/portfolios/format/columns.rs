//! Numbers as bytes, singly and in columns.
//!
//! A column is its length, and then its values in blocks of 65,536.
//!
//! A block of whole numbers is a series of runs of equal values. A run starts with a count, 4·|d| + 2·s + r, where d is
//! its value less that of the run before in the block (or less 0), s is 1 if d is negative, and r is 1 if the run has
//! more than one value. Its length then follows.
//!
//! A block of real numbers starts with a byte that says how each is written: 0 as an f64, 1 as a count of hundredths, and
//! 2 as a count that picks from a list of f64, which comes first.

use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

pub const BLOCK: usize = 1 << 16;

const IN_FULL: u8 = 0;
const IN_HUNDREDTHS: u8 = 1;
const FROM_LIST: u8 = 2;

/// Enough for the days of ordinary and leap years, or their hours.
const LONGEST_LIST: usize = 1 << 14;
/// Below this, hundredths take no more room than an f64.
const MOST_HUNDREDTHS: u64 = 1 << 53;

/// The pieces so far. Each block is written on its own core, and is a piece.
#[derive(Default)]
pub struct Writer(pub Vec<Vec<u8>>);

#[inline]
fn put_count(bytes: &mut Vec<u8>, mut count: u64) {
    // Up to four bytes are written without a branch on their number, which no processor could foresee.
    if count < 1 << 28 {
        let length = (count | 1).ilog2() as usize / 7 + 1;
        let spread = (0..4).fold(0, |all, place| all | (count as u32 >> (7 * place) & 0x7f) << (8 * place));
        bytes.extend_from_slice(&(spread | 0x0080_8080 >> (8 * (4 - length))).to_le_bytes());
        return bytes.truncate(bytes.len() - (4 - length));
    }
    while count >= 0x80 {
        bytes.push(count as u8 | 0x80);
        count >>= 7;
    }
    bytes.push(count as u8);
}

impl Writer {
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.0.push(bytes.into());
    }

    pub fn count(&mut self, count: usize) {
        let mut bytes = Vec::new();
        put_count(&mut bytes, count as u64);
        self.0.push(bytes);
    }

    pub fn text(&mut self, text: &str) {
        self.count(text.len());
        self.bytes(text.as_bytes());
    }

    pub fn wholes(&mut self, column: &[u32]) {
        self.count(column.len());
        self.0.par_extend(column.par_chunks(BLOCK).map(runs));
    }

    pub fn reals(&mut self, column: &[f64]) {
        self.count(column.len());
        let shortest = |block| in_hundredths(block).or_else(|| from_list(block)).unwrap_or_else(|| in_full(block));
        self.0.par_extend(column.par_chunks(BLOCK).map(shortest));
    }
}

fn runs(block: &[u32]) -> Vec<u8> {
    let (mut bytes, mut before) = (Vec::new(), 0);
    for run in block.chunk_by(|a, b| a == b) {
        let step = 4 * u64::from(run[0].abs_diff(before)) + 2 * u64::from(run[0] < before);
        put_count(&mut bytes, step + u64::from(run.len() > 1));
        if run.len() > 1 {
            put_count(&mut bytes, run.len() as u64);
        }
        before = run[0];
    }
    bytes
}

fn in_full(block: &[f64]) -> Vec<u8> {
    [IN_FULL].into_iter().chain(block.iter().flat_map(|number| number.to_le_bytes())).collect()
}

fn in_hundredths(block: &[f64]) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(4 * block.len());
    bytes.push(IN_HUNDREDTHS);
    for number in block {
        let hundredths = (100.0 * number + 0.5) as i64;
        if hundredths as u64 >= MOST_HUNDREDTHS || (hundredths as f64 / 100.0).to_bits() != number.to_bits() {
            return None;
        }
        put_count(&mut bytes, hundredths as u64);
    }
    Some(bytes)
}

/// None if the numbers seldom repeat.
fn from_list(block: &[f64]) -> Option<Vec<u8>> {
    let (mut places, mut list, mut picks) = (HashMap::new(), Vec::new(), Vec::with_capacity(2 * block.len()));
    for number in block {
        let place = *places.entry(number.to_bits()).or_insert_with(|| {
            list.push(*number);
            list.len() - 1
        });
        put_count(&mut picks, Some(place as u64).filter(|_| place < LONGEST_LIST)?);
    }
    let mut bytes = vec![FROM_LIST];
    put_count(&mut bytes, list.len() as u64);
    bytes.extend(list.iter().flat_map(|number| number.to_le_bytes()));
    bytes.extend(picks);
    (list.len() < block.len()).then_some(bytes)
}

/// The bytes that are still to be read. Each method gives None if they run out or make no sense.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    #[inline]
    pub fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }

    #[inline]
    fn long_count(&mut self) -> Option<u64> {
        let mut count = 0;
        for shift in (0..56).step_by(7) {
            let [byte] = self.bytes()?;
            count |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(count);
            }
        }
        None
    }

    #[inline]
    pub fn count(&mut self) -> Option<usize> {
        u32::try_from(self.long_count()?).ok().map(|count| count as usize)
    }

    #[inline]
    pub fn real(&mut self) -> Option<f64> {
        self.bytes().map(f64::from_le_bytes)
    }

    pub fn text(&mut self) -> Option<String> {
        let length = self.count()?;
        String::from_utf8(self.0.split_off(..length)?.into()).ok()
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.count().filter(|count| *count <= self.0.len())?;
        (0..count).map(|_| item(self)).collect()
    }

    pub fn wholes(&mut self) -> Option<Vec<u32>> {
        let (length, mut before) = (self.count()?, 0_u32);
        let mut column = Vec::with_capacity(length.min(self.0.len().saturating_mul(BLOCK)));
        while column.len() < length {
            let (step, start) = (self.long_count()?, if column.len().is_multiple_of(BLOCK) { 0 } else { before });
            let size = u32::try_from(step / 4).ok()?;
            before = if step & 2 == 0 { start.checked_add(size)? } else { start.checked_sub(size)? };
            let run = if step & 1 == 0 { 1 } else { self.count().filter(|run| *run <= BLOCK)? };
            column.extend(std::iter::repeat_n(before, run));
        }
        (column.len() == length).then_some(column)
    }

    pub fn reals(&mut self) -> Option<Vec<f64>> {
        let length = self.count().filter(|length| *length <= self.0.len())?;
        let mut column = Vec::with_capacity(length);
        while column.len() < length {
            let [form] = self.bytes()?;
            let list = if form == FROM_LIST { self.list(Self::real)? } else { Vec::new() };
            for _ in 0..BLOCK.min(length - column.len()) {
                column.push(match form {
                    IN_FULL => self.real()?,
                    IN_HUNDREDTHS => self.long_count()? as i64 as f64 / 100.0,
                    _ => *list.get(self.count()?)?,
                });
            }
        }
        Some(column)
    }
}
