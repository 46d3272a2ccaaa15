//! The valuation that a triangle's heading names, such as `Dev 24`, `Paid 2020` or `Incurred at Dec 31, 2020`.

use super::date::{self, Value};
use crate::import::options::DateOrder;
use crate::import::wording::plain;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Valuation {
    /// The rest of the heading.
    pub series: String,
    /// It rises with time.
    pub stage: f64,
}

/// Of each heading that names one. Unless `order` says how dates are written, any heading may show it for all.
pub fn of_each(headings: &[String], order: Option<DateOrder>) -> Vec<Option<Valuation>> {
    let shown = |heading: &String| match date::parse(heading[stamp(heading)?].as_bytes(), false)?.value {
        Value::Shows(_, order) => Some(order),
        _ => None,
    };
    let order = order.or_else(|| headings.iter().find_map(shown)).unwrap_or(DateOrder::Dmy);
    let of = |heading: &String| {
        let stamp = stamp(heading)?;
        let series = plain(&[&heading[..stamp.start], &heading[stamp.end..]].concat());
        Some(Valuation { series, stage: stage(&heading[stamp], order)? })
    };
    headings.iter().map(of).collect()
}

/// The runs of letters that name a month, each with its place and its number.
fn months(text: &str) -> impl Iterator<Item = (Range<usize>, i32)> {
    text.split(|letter: char| !letter.is_alphabetic()).filter_map(move |word| {
        let (month, start) = (date::month_named(&word.to_lowercase())?, text.find(word)?);
        Some((start..start + word.len(), month))
    })
}

/// The place of the numbers and the month, leaving out a unit such as `(000s)`.
fn stamp(heading: &str) -> Option<Range<usize>> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let first = heading.find(is_digit)?;
    let end = heading[first..].find(['(', '[']).map_or(heading.len(), |unit| first + unit);
    let digits = first..heading[..end].rfind(is_digit)? + 1;
    Some(months(&heading[..end]).fold(digits, |all, (month, _)| all.start.min(month.start)..all.end.max(month.end)))
}

fn stage(stamp: &str, order: DateOrder) -> Option<f64> {
    /// More than the days, the months or the quarters of a year.
    const PARTS: f64 = 400.0;
    let within = |year: i32, part: i32| Some(f64::from(year) + f64::from(part) / PARTS);
    let of_date = |date: jiff::civil::Date| within(date.year().into(), date.day_of_year().into());
    let numbers: Vec<i32> = stamp.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect();
    let as_date = date::parse(stamp.as_bytes(), order == DateOrder::Ymd).map(|written| written.value);
    match (as_date, months(stamp).next(), &numbers[..]) {
        (Some(Value::Either { mdy, .. }), ..) if order == DateOrder::Mdy => of_date(mdy),
        (Some(Value::Plain(date) | Value::Shows(date, _) | Value::Either { dmy: date, .. }), ..) => of_date(date),
        (None, Some((_, month)), &[year @ ..100]) => within(date::in_century(year), month),
        // Such as `H1 2020` or `2020 H1`.
        (None, None, &[part @ ..100, year @ 1000..=9999] | &[year @ 1000..=9999, part @ ..100]) => within(year, part),
        _ => stamp.parse().ok().or(numbers.first().map(|&number| number.into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each list is in the order of the calendar.
    #[test]
    fn each_way_of_naming_valuations_puts_them_in_order() {
        let lists = [
            "6|12|120",
            "Dev 0.5|Dev 1|Dev 10",
            "Paid 2019 (000s)|Paid 2020 (000s)",
            "At Dec 31, 2019|At Jun 30, 2020|At Dec 31, 2020",
            "Incurred Dec-19|Incurred Jun-20|Incurred Dec-20",
            "Jun 2020|Dec 2020|Mar 2021",
            "Q4 2019|Q1 2020|Q2 2020",
            "H2 2019|H1 2020|H2 2020",
            "2020 Q1|2020 Q3|2021 Q1",
            "2009/10|2012/13|2013/14",
            "3/1/2020|6/30/2020|12/1/2020",
            "1/3/2020|30/6/2020|1/12/2020",
        ];
        for list in lists {
            let headings: Vec<String> = list.split('|').map(String::from).collect();
            let all: Vec<Valuation> = of_each(&headings, None).into_iter().map(Option::unwrap).collect();
            assert!(all.array_windows().all(|[a, b]| a.series == b.series && a.stage < b.stage), "{all:?}");
        }
    }
}
