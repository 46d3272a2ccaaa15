//! A year with more to it than its digits.

use super::date::in_century;
use std::ops::RangeInclusive;

/// Labels in this range are years of the calendar.
pub const CALENDAR: RangeInclusive<i32> = 1600..=2200;

/// The first year of 2019/20, 2019-2020 or 19/20.
pub fn of_split(text: &str) -> Option<i32> {
    let (first, second) = without_letters(text).split_once(['/', '-', '–'])?;
    let (first, second) = (in_full(first.trim())?, in_full(second.trim())?);
    ((second - first).rem_euclid(100) == 1).then_some(first)
}

/// The same, or a year behind letters, as in UY2019 or FY 19.
pub fn parse(text: &str) -> Option<i32> {
    let digits = without_letters(text);
    let says_year = text[..text.len() - digits.len()].contains(['y', 'Y']);
    of_split(text).or_else(|| in_full(digits).filter(|_| says_year))
}

fn without_letters(text: &str) -> &str {
    text.trim_start_matches(|letter: char| letter.is_ascii_alphabetic() || letter == ' ')
}

fn in_full(digits: &str) -> Option<i32> {
    let year = digits.parse::<u16>().ok()?.into();
    if digits.len() == 2 { Some(in_century(year)) } else { CALENDAR.contains(&year).then_some(year) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_treaty_year_is_labelled_by_its_start() {
        assert_eq!(["1999/00", "1999-2000", "99/00", "UY 1999", "FY99/00"].map(parse), [Some(1999); 5]);
        assert_eq!(["2019/21", "2019-07", "C2019", "19", ""].map(parse), [None; 5]);
    }
}
