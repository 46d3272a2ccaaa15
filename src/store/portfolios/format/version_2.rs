//! Version 2, which stores a table column by column. A column that the table lacks is empty.
//!
//! - Years: the first label as an i64; periods; samples; the classes; and the columns of the periods' weights, and of the
//!   losses' years, amounts, times, events, classes and sums insured.
//! - Events: the classes; and the columns of their rates, means, sds, exposures and classes. NaN is absent.
//!
//! The classes are a list, each a list of its labels, and each of those a name and a value.

use super::columns::{Reader, Writer};
use crate::import::{EventLosses, YearLosses};
use crate::loss::{Calendar, Claims, Classes, Event, Rows};

pub fn write_years(YearLosses { rows, calendar, .. }: &YearLosses) -> Vec<Vec<u8>> {
    let mut out = Writer::default();
    out.bytes(&calendar.first_year.to_le_bytes());
    out.count(calendar.periods);
    out.count(calendar.samples);
    write_classes(&mut out, &rows.classes);
    out.reals(&calendar.weights);
    out.wholes(&rows.years);
    out.reals(&rows.claims.amounts);
    out.reals(&rows.claims.times);
    out.wholes(&rows.claims.events);
    out.wholes(&rows.claims.classes);
    out.reals(&rows.claims.sums_insured);
    out.0
}

pub fn read_years(reader: &mut Reader) -> Option<YearLosses> {
    let (first_year, periods, samples) = (i64::from_le_bytes(reader.bytes()?), reader.count()?, reader.count()?);
    let (classes, weights, years) = (read_classes(reader)?, reader.reals()?, reader.wholes()?);
    let claims = Claims {
        amounts: reader.reals()?,
        times: reader.reals()?,
        events: reader.wholes()?,
        classes: reader.wholes()?,
        sums_insured: reader.reals()?,
    };
    let calendar = Calendar { first_year, periods, samples, weights };
    (claims.len() == years.len()).then_some(YearLosses {
        rows: Rows { years, claims, classes },
        calendar,
        kept_amounts_only: false,
    })
}

pub fn write_events(EventLosses { events, class_numbers, classes }: &EventLosses) -> Vec<Vec<u8>> {
    let mut out = Writer::default();
    write_classes(&mut out, classes);
    let fields: [fn(&Event) -> Option<f64>; 4] =
        [|event| Some(event.rate), |event| Some(event.mean), |event| event.sd, |event| event.exposure];
    for field in fields {
        out.reals(&events.iter().map(|event| field(event).unwrap_or(f64::NAN)).collect::<Vec<_>>());
    }
    out.wholes(class_numbers);
    out.0
}

pub fn read_events(reader: &mut Reader) -> Option<EventLosses> {
    let classes = read_classes(reader)?;
    let (rates, means, sds, exposures) = (reader.reals()?, reader.reals()?, reader.reals()?, reader.reals()?);
    let present = |number: &f64| (!number.is_nan()).then_some(*number);
    let event = |i: usize| {
        Some(Event {
            rate: rates[i],
            mean: *means.get(i)?,
            sd: present(sds.get(i)?),
            exposure: present(exposures.get(i)?),
        })
    };
    Some(EventLosses {
        events: (0..rates.len()).map(event).collect::<Option<_>>()?,
        class_numbers: reader.wholes()?,
        classes,
    })
}

fn write_classes(out: &mut Writer, classes: &Classes) {
    let is_labelled = !classes.values().is_empty();
    out.count(if is_labelled { classes.count() } else { 0 });
    for labels in classes.iter().filter(|_| is_labelled) {
        out.count(labels.len());
        labels.iter().flat_map(|(name, value)| [name, value]).for_each(|text| out.text(text));
    }
}

fn read_classes(reader: &mut Reader) -> Option<Classes> {
    let mut classes = Classes::default();
    let numbers = reader.list(|reader| {
        let labels = reader.list(|reader| Some((reader.text()?, reader.text()?)))?;
        classes.class_of(&labels.into_iter().collect()).ok()
    })?;
    numbers.iter().zip(0..).all(|(number, place)| *number == place).then_some(classes)
}
