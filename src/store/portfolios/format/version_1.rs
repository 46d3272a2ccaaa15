//! Version 1, which kept no events, labels or sums insured. It is only read.
//!
//! - Years: the first label as an i32; periods; samples; the list of weights as f64; the list of distinct times as f64;
//!   the count of losses; and for each loss its year less the one before, the index of its time, and its amount as an
//!   f64. A NaN time is unknown. With one distinct time the index is left out, and with none the time itself stands
//!   there as an f64.
//! - Events: their count, and the rate, mean, sd and exposure of each as f64, NaN if absent.

use super::columns::Reader;
use crate::import::{EventLosses, YearLosses};
use crate::loss::{Calendar, Event, Row};

pub fn read_years(reader: &mut Reader) -> Option<YearLosses> {
    let (first_year, periods, samples) = (i32::from_le_bytes(reader.bytes()?).into(), reader.count()?, reader.count()?);
    let (weights, times, mut year) = (reader.list(Reader::real)?, reader.list(Reader::real)?, 0);
    let losses = reader.list(|reader| {
        year += reader.count()?;
        let time = match times[..] {
            [] => reader.real()?,
            [time] => time,
            _ => *times.get(reader.count()?)?,
        };
        Some(Row { year: year as u32, time, amount: reader.real()? })
    })?;
    (year < periods.checked_mul(samples)?).then(|| YearLosses {
        rows: losses.into_iter().collect(),
        calendar: Calendar { first_year, periods, samples, weights },
        kept_amounts_only: true,
    })
}

pub fn read_events(reader: &mut Reader) -> Option<EventLosses> {
    let present = |number: f64| (!number.is_nan()).then_some(number);
    let events = reader.list(|reader| {
        Some(Event {
            rate: reader.real()?,
            mean: reader.real()?,
            sd: present(reader.real()?),
            exposure: present(reader.real()?),
        })
    })?;
    Some(EventLosses { events, ..EventLosses::default() })
}
