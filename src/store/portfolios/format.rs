//! The bytes of a stored portfolio. Every later release must read them, so a change needs a new version.
//!
//! A version byte, a kind byte, the contents, and the CRC-32 of all before it. Counts are unsigned LEB128, and other
//! numbers little-endian. Version 1 has these kinds:
//!
//! - 0, JSON: its text.
//! - 1, years: the first label as an i32; periods; samples; the count of weights and each as an f64; the count of
//!   distinct times and each as an f64; the count of losses; and for each loss its year less the one before, the index
//!   of its time, and its amount as an f64. A NaN time is unknown. With one distinct time the index is left out, and
//!   with none the time itself stands there as an f64.
//! - 2, events: their count, and the rate, mean, sd and exposure of each as f64, NaN if absent.

use crate::import::{Contents, YearLosses};
use crate::loss::{Event, Row};
use crate::refusal::{Cause, Refusal, Result};
use std::collections::BTreeSet;

const VERSION: u8 = 1;

/// As many as an index of two bytes can tell apart.
const MOST_DISTINCT_TIMES: usize = 1 << 14;

struct Writer(Vec<u8>);

impl Writer {
    fn count(&mut self, mut count: usize) {
        while count >= 0x80 {
            self.0.push(count as u8 | 0x80);
            count >>= 7;
        }
        self.0.push(count as u8);
    }

    fn number(&mut self, number: f64) {
        self.0.extend(number.to_le_bytes());
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.count(numbers.len());
        numbers.iter().for_each(|number| self.number(*number));
    }

    fn years(&mut self, table: &YearLosses) {
        let mut distinct = BTreeSet::new();
        let are_few = table.losses.iter().all(|loss| {
            distinct.insert(loss.time.to_bits());
            distinct.len() <= MOST_DISTINCT_TIMES
        });
        let times: Vec<f64> = distinct.into_iter().filter(|_| are_few).map(f64::from_bits).collect();
        self.0.reserve(table.losses.len() * if are_few { 11 } else { 17 });
        self.0.extend(table.first_year.to_le_bytes());
        self.count(table.periods);
        self.count(table.samples);
        self.numbers(&table.weights);
        self.numbers(&times);
        self.count(table.losses.len());
        let mut year = 0;
        for loss in &table.losses {
            self.count((loss.year - std::mem::replace(&mut year, loss.year)) as usize);
            match times.len() {
                0 => self.number(loss.time),
                1 => {}
                _ => self.count(times.partition_point(|time| time.to_bits() < loss.time.to_bits())),
            }
            self.number(loss.amount);
        }
    }
}

pub fn encode(contents: &Contents) -> Vec<u8> {
    let mut out = Writer(vec![VERSION]);
    match contents {
        Contents::Json(text) => out.0.extend([0].iter().chain(text.as_bytes())),
        Contents::Years(table) => {
            out.0.push(1);
            out.years(table);
        }
        Contents::Events(events) => {
            out.0.push(2);
            out.count(events.len());
            let numbers =
                events.iter().flat_map(|event| [Some(event.rate), Some(event.mean), event.sd, event.exposure]);
            numbers.for_each(|number| out.number(number.unwrap_or(f64::NAN)));
        }
    }
    out.0.extend(checksum(&out.0));
    out.0
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }

    fn count(&mut self) -> Option<usize> {
        let mut count = 0;
        for shift in (0..32).step_by(7) {
            let [byte] = self.bytes()?;
            count |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(count);
            }
        }
        None
    }

    fn number(&mut self) -> Option<f64> {
        self.bytes().map(f64::from_le_bytes)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.count().filter(|count| *count <= self.0.len() / 8)?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(item(self)?);
        }
        Some(items)
    }

    fn years(&mut self) -> Option<YearLosses> {
        let (first_year, periods, samples) = (i32::from_le_bytes(self.bytes()?), self.count()?, self.count()?);
        let (weights, times, mut year) = (self.list(Self::number)?, self.list(Self::number)?, 0);
        let losses = self.list(|reader| {
            year += reader.count()?;
            let time = match times[..] {
                [] => reader.number()?,
                [time] => time,
                _ => *times.get(reader.count()?)?,
            };
            Some(Row { year: year as u32, time, amount: reader.number()? })
        })?;
        (year < periods.checked_mul(samples)?).then_some(YearLosses { losses, first_year, periods, samples, weights })
    }

    fn event(&mut self) -> Option<Event> {
        let present = |number: f64| (!number.is_nan()).then_some(number);
        Some(Event {
            rate: self.number()?,
            mean: self.number()?,
            sd: present(self.number()?),
            exposure: present(self.number()?),
        })
    }
}

pub fn decode(data: &[u8]) -> Result<Contents> {
    if data.first() > Some(&VERSION) {
        return Err(Refusal::new(
            Cause::Unsupported,
            "A newer release of Cession stored this portfolio. Run that release.",
        ));
    }
    let read = || match data.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum)?.0 {
        [1, 0, text @ ..] => String::from_utf8(text.into()).ok().map(Contents::Json),
        [1, 1, table @ ..] => Reader(table).years().map(Contents::Years),
        [1, 2, events @ ..] => Reader(events).list(Reader::event).map(Contents::Events),
        _ => None,
    };
    read().ok_or_else(|| Refusal::internal("a stored portfolio is damaged"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn years(times: impl IntoIterator<Item = f64>, weights: &[f64]) -> Contents {
        let loss = |(i, time)| Row { year: 150 * (i as u32).min(1), amount: 1.5 + i as f64, time };
        let losses = times.into_iter().enumerate().map(loss).collect();
        Contents::Years(YearLosses { losses, first_year: 2001, periods: 2, samples: 100, weights: weights.into() })
    }

    /// The bytes were made from the description above with Python's `struct` and `zlib`.
    #[test]
    fn version_1_is_pinned() {
        let events = vec![
            Event { rate: 0.25, mean: 100.0, sd: Some(10.0), exposure: Some(400.0) },
            Event { rate: 2.0, mean: 3.0, sd: None, exposure: None },
        ];
        for (contents, hex) in [
            (Contents::Json("{}".into()), "01007b7dc515877b"),
            (
                years([0.75, 0.25], &[0.125, 0.875]),
                "0101d1070000026402000000000000c03f000000000000ec3f02000000000000d03f000000000000e83f020001000000\
                 000000f83f9601000000000000000440d4b32971",
            ),
            (
                years([f64::NAN; 2], &[]),
                "0101d107000002640001000000000000f87f0200000000000000f83f960100000000000004405827eb5d",
            ),
            (
                Contents::Events(events),
                "010202000000000000d03f00000000000059400000000000002440000000000000794000000000000000400000000000\
                 000840000000000000f87f000000000000f87fa68e8e6c",
            ),
        ] {
            let bytes: Vec<u8> =
                (0..hex.len() / 2).map(|i| u8::from_str_radix(&hex[2 * i..][..2], 16).unwrap()).collect();
            assert_eq!(encode(&contents), bytes);
            assert_eq!(format!("{:?}", decode(&bytes).unwrap()), format!("{contents:?}"));
        }
    }

    #[test]
    fn many_distinct_times_come_back_whole() {
        for count in [200, MOST_DISTINCT_TIMES, MOST_DISTINCT_TIMES + 1] {
            let contents = years((0..count).map(|i| i as f64 / 20_000.0), &[]);
            assert_eq!(format!("{:?}", decode(&encode(&contents)).unwrap()), format!("{contents:?}"));
        }
    }

    #[test]
    fn damage_and_later_versions_are_refused() {
        let bytes = encode(&years([0.5], &[]));
        for i in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[i] ^= 2;
            assert_eq!(decode(&changed).unwrap_err().cause, if i == 0 { Cause::Unsupported } else { Cause::Internal });
            assert!(decode(&bytes[..i]).is_err());
        }
    }
}
