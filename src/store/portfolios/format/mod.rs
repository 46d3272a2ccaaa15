//! The bytes of a stored portfolio. Every later release must read them, so a change needs a new version.
//!
//! A version byte, a kind byte, the contents, and the CRC-32 of all before it. The kinds are 0 for JSON, whose contents
//! are its text, 1 for a table of years and 2 for one of events. Counts are unsigned LEB128, and other numbers
//! little-endian. A list or a text has its length before it.

mod columns;
mod version_1;
mod version_2;

use crate::import::Contents;
use crate::refusal::{Cause, Refusal, Result};
use columns::Reader;

const VERSION: u8 = 2;
const JSON: u8 = 0;
const YEARS: u8 = 1;
const EVENTS: u8 = 2;

/// In pieces, which are to be joined.
pub fn encode(contents: &Contents) -> Vec<Vec<u8>> {
    let (kind, mut pieces) = match contents {
        Contents::Json(text) => (JSON, vec![text.as_bytes().into()]),
        Contents::Years(table) => (YEARS, version_2::write_years(table)),
        Contents::Events(table) => (EVENTS, version_2::write_events(table)),
    };
    pieces.insert(0, vec![VERSION, kind]);
    pieces.push(checksum(&pieces).into());
    pieces
}

fn checksum(pieces: &[impl AsRef<[u8]>]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    pieces.iter().for_each(|piece| crc.update(piece.as_ref()));
    crc.sum().to_le_bytes()
}

pub fn decode(data: &[u8]) -> Result<Contents> {
    if data.first() > Some(&VERSION) {
        let detail = "A newer release of Cession stored this portfolio. Run that release.";
        return Err(Refusal::new(Cause::Unsupported, detail));
    }
    let read = || match data.split_last_chunk().filter(|(body, sum)| checksum(&[body]) == **sum)?.0 {
        [1 | 2, JSON, text @ ..] => String::from_utf8(text.into()).ok().map(Contents::Json),
        [1, YEARS, table @ ..] => version_1::read_years(&mut Reader(table)).map(Contents::Years),
        [1, EVENTS, table @ ..] => version_1::read_events(&mut Reader(table)).map(Contents::Events),
        [2, YEARS, table @ ..] => version_2::read_years(&mut Reader(table)).map(Contents::Years),
        [2, EVENTS, table @ ..] => version_2::read_events(&mut Reader(table)).map(Contents::Events),
        _ => None,
    };
    read().ok_or_else(|| Refusal::internal("a stored portfolio is damaged"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::{EventLosses, YearLosses};
    use crate::loss::{Calendar, Claims, Classes, Event, Labels, Rows};
    use rand::{RngExt, SeedableRng};

    fn table(years: Vec<u32>, claims: Claims, classes: Classes, weights: &[f64]) -> YearLosses {
        let calendar = Calendar { first_year: 2001, periods: 2, samples: 100, weights: weights.into() };
        YearLosses { rows: Rows { years, claims, classes }, calendar, kept_amounts_only: false }
    }

    fn two_losses(times: &[f64], weights: &[f64]) -> YearLosses {
        let claims = Claims { amounts: vec![1.5, 2.5], times: times.into(), ..Claims::default() };
        table(vec![0, 150], claims, Classes::default(), weights)
    }

    fn two_events() -> EventLosses {
        let events = vec![
            Event { rate: 0.25, mean: 100.0, sd: Some(10.0), exposure: Some(400.0) },
            Event { rate: 2.0, mean: 3.0, sd: None, exposure: None },
        ];
        EventLosses { events, ..EventLosses::default() }
    }

    fn perils() -> Classes {
        let mut classes = Classes::default();
        for peril in ["wind", "quake"] {
            classes.class_of(&Labels::from([("peril".into(), peril.into())])).unwrap();
        }
        classes
    }

    /// All that it holds, without the order of a hash table.
    fn described(contents: &Contents) -> String {
        let listed = |classes: &Classes| format!("{:?}", classes.iter().collect::<Vec<_>>());
        match contents {
            Contents::Json(text) => text.clone(),
            Contents::Years(YearLosses { rows, calendar, kept_amounts_only }) => {
                format!("{:?}", (&rows.years, &rows.claims, listed(&rows.classes), calendar, kept_amounts_only))
            }
            Contents::Events(table) => format!("{:?}", (&table.events, &table.class_numbers, listed(&table.classes))),
        }
    }

    /// The bytes were made from the format's description with Python's `struct` and `zlib`.
    #[test]
    fn version_1_is_still_read() {
        let old = |table| Contents::Years(YearLosses { kept_amounts_only: true, ..table });
        for (contents, hex) in [
            (Contents::Json("{}".into()), "01007b7dc515877b"),
            (
                old(two_losses(&[0.75, 0.25], &[0.125, 0.875])),
                "0101d1070000026402000000000000c03f000000000000ec3f02000000000000d03f000000000000e83f020001000000\
                 000000f83f9601000000000000000440d4b32971",
            ),
            (
                old(two_losses(&[], &[])),
                "0101d107000002640001000000000000f87f0200000000000000f83f960100000000000004405827eb5d",
            ),
            (
                Contents::Events(two_events()),
                "010202000000000000d03f00000000000059400000000000002440000000000000794000000000000000400000000000\
                 000840000000000000f87f000000000000f87fa68e8e6c",
            ),
        ] {
            assert_eq!(described(&decode(&hex::decode(hex).unwrap()).unwrap()), described(&contents));
        }
    }

    /// The same holds of these.
    #[test]
    fn version_2_is_pinned() {
        let claims = Claims {
            amounts: vec![1.5, 2.5, 0.07],
            times: vec![0.125, 0.375, 0.125],
            events: vec![0, 0, 2],
            classes: vec![1, 1, 0],
            sums_insured: vec![0.001, 0.002, 0.003],
        };
        for (contents, hex) in [
            (
                Contents::Years(table(vec![150, 150, 3], claims, perils(), &[0.25, 0.75])),
                "0201d1070000000000000264020105706572696c0477696e640105706572696c057175616b650201194b03d90402ce04\
                 03019601fa0107030202000000000000c03f000000000000d83f00010003010208030502060300fca9f1d24d62503ffc\
                 a9f1d24d62603ffa7e6abc7493683faf96cbfe",
            ),
            (
                Contents::Events(two_events()),
                "020200020119c8010201904eac0202000000000000002440000000000000f87f02000000000000007940000000000000\
                 f87f008064a39e",
            ),
        ] {
            assert_eq!(hex::encode(encode(&contents).concat()), hex);
            assert_eq!(described(&decode(&hex::decode(hex).unwrap()).unwrap()), described(&contents));
        }
    }

    #[test]
    fn any_column_comes_back_to_the_bit() {
        let (mut random, rows) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), columns::BLOCK + 1000);
        let claims = Claims {
            amounts: (0..rows)
                .map(|row| if row == rows - 9 { 1e30 } else { random.random_range(0..1_u64 << 45) as f64 / 100.0 })
                .collect(),
            times: (0..rows).map(|_| random.random_range(0..365) as f64 / 365.0).collect(),
            events: (0..rows).map(|_| random.random()).collect(),
            classes: (0..rows).map(|row| (row / 7 % 2) as u32).collect(),
            sums_insured: (0..rows).map(|_| random.random()).collect(),
        };
        let contents =
            Contents::Years(table((0..rows).map(|_| random.random_range(0..200)).collect(), claims, perils(), &[]));
        assert!(described(&decode(&encode(&contents).concat()).unwrap()) == described(&contents));
    }

    #[test]
    fn damage_and_later_versions_are_refused() {
        let bytes = encode(&Contents::Years(two_losses(&[], &[]))).concat();
        for i in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[i] ^= 1;
            assert_eq!(decode(&changed).unwrap_err().cause, if i == 0 { Cause::Unsupported } else { Cause::Internal });
            assert!(decode(&bytes[..i]).is_err());
        }
    }
}
