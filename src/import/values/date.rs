//! A date as people write it. A time of day after it is passed over.

use super::decode;
use crate::import::options::DateOrder;
use jiff::Span;
use jiff::civil::{Date, date};

/// In English, German, French, Spanish, Italian and Dutch. Three letters or more of a name will do.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
];
const FILLERS: &str = "t st nd rd th er of de 年 月 日 년 월 일 mon monday tue tues tuesday wed wednesday thu thur thurs \
    thursday fri friday sat saturday sun sunday";

/// A month or a quarter alone stands for its middle.
const MID_MONTH: i32 = 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// The same in any order.
    Plain(Date),
    /// A date only in this order.
    Shows(Date, DateOrder),
    /// Such as 03/04/2020.
    Either { dmy: Date, mdy: Date },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    pub value: Value,
    pub lacks_century: bool,
}

/// A spreadsheet's count of days, from 1927 to 2119, or digits such as 20200315, 202003 and IBM's 1200315.
pub fn of_number(number: f64) -> Option<Date> {
    let digits = number as i32;
    match number {
        10_000.0..80_000.0 => date(1899, 12, 30).checked_add(Span::new().days(digits)).ok(),
        190_001.0..=220_012.0 if number.fract() == 0.0 => civil(digits / 100, digits % 100, MID_MONTH),
        1e6..1.5e6 if number.fract() == 0.0 => civil(1900 + digits / 10_000, digits / 100 % 100, digits % 100),
        1e7..1e8 if number.fract() == 0.0 => civil(digits / 10_000, digits / 100 % 100, digits % 100),
        _ => None,
    }
}

fn civil(year: i32, month: i32, day: i32) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

pub fn month_named(word: &str) -> Option<i32> {
    let is_named = |month: &usize| MONTHS[*month].split(' ').any(|name| name.starts_with(word));
    let mut months = (0..12).filter(is_named);
    months.next().filter(|_| word.chars().count() >= 3 && months.next().is_none()).map(|month| month as i32 + 1)
}

/// Such as 2020-03-15, which is what programs write.
fn of_iso(cell: &[u8]) -> Option<Date> {
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, digit| digit.is_ascii_digit().then(|| 10 * sum + i32::from(digit - b'0')))
    };
    let [_, _, _, _, b'-', _, _, b'-', _, _] = cell else { return None };
    civil(number(&cell[..4])?, number(&cell[5..7])?, number(&cell[8..])?)
}

/// Such as Q1 2020 or 2020Q1.
fn of_quarter(text: &str) -> Option<Date> {
    let (before, after) = text.split_once(['Q', 'q'])?;
    let (quarter, rest) = after.split_at_checked(1)?;
    let year = if before.is_empty() { rest } else { Some(before).filter(|_| rest.is_empty())? };
    let year = Some(year.trim_matches([' ', '-', '/'])).filter(|year| year.len() == 4)?;
    civil(year.parse().ok()?, 3 * quarter.parse::<i32>().ok()? - 1, MID_MONTH)
}

/// The year that two digits stand for, from 1950 to 2049.
pub fn in_century(year: i32) -> i32 {
    year + if year < 50 { 2000 } else { 1900 }
}

/// `year_first` says that a year of two digits leads, which no date can show by itself.
pub fn parse(cell: &[u8], year_first: bool) -> Option<Written> {
    if !cell.iter().any(u8::is_ascii_digit) {
        return None;
    }
    match of_iso(cell).or_else(|| of_quarter(&decode(cell))) {
        Some(date) => Some(Written { value: Value::Plain(date), lacks_century: false }),
        None => of_words(&decode(cell), year_first),
    }
}

fn of_words(text: &str, year_first: bool) -> Option<Written> {
    let mut rest = match text.split_once(':') {
        Some((before, _)) => before.trim_end_matches(|letter: char| letter.is_ascii_digit()),
        None => text,
    };
    // Each number with its count of digits.
    let (mut numbers, mut month) = (Vec::with_capacity(4), None);
    while let Some(first) = rest.chars().next().filter(|_| numbers.len() <= 3) {
        let run = |belongs: fn(char) -> bool| rest.find(|letter| !belongs(letter)).unwrap_or(rest.len());
        let mut length = first.len_utf8();
        if first.is_ascii_digit() {
            length = run(|letter| letter.is_ascii_digit());
            numbers.push((rest[..length].parse::<i32>().ok()?, length));
        } else if first.is_alphabetic() {
            length = run(char::is_alphabetic);
            let word = rest[..length].to_lowercase();
            if !FILLERS.split(' ').any(|filler| filler == word) && month.replace(month_named(&word)?).is_some() {
                return None;
            }
        } else if !first.is_whitespace() && !"-/.,'".contains(first) {
            return None;
        }
        rest = &rest[length..];
    }
    let in_full = |year: i32, digits| if digits == 4 { year } else { in_century(year) };
    let plain = |year, digits, month, day| Some((Value::Plain(civil(in_full(year, digits), month, day)?), digits));
    let (value, digits) = match (month, numbers.as_slice()) {
        (None, &[(year, 4), (month, ..=2), (day, ..=2)]) | (Some(month), &[(year, 4), (day, ..=2)]) => {
            plain(year, 4, month, day)?
        }
        (None, &[(year, 2), (month, ..=2), (day, ..=2)]) | (Some(month), &[(year, 2), (day, ..=2)]) if year_first => {
            plain(year, 2, month, day)?
        }
        (Some(month), &[(day, ..=2), (year, digits @ (2 | 4))]) => plain(year, digits, month, day)?,
        (Some(month), &[(year, 4)]) => plain(year, 4, month, MID_MONTH)?,
        (None, &[(year, 4), (month, 2)] | &[(month, 2), (year, 4)]) if text.contains(['-', '/']) => {
            plain(year, 4, month, MID_MONTH)?
        }
        (None, &[(first, ..=2), (second, ..=2), (year, digits @ (2 | 4))]) => {
            let year = in_full(year, digits);
            let value = match (civil(year, second, first), civil(year, first, second)) {
                (Some(dmy), Some(mdy)) if dmy == mdy => Value::Plain(dmy),
                (Some(dmy), Some(mdy)) => Value::Either { dmy, mdy },
                (Some(date), None) => Value::Shows(date, DateOrder::Dmy),
                (None, date) => Value::Shows(date?, DateOrder::Mdy),
            };
            (value, digits)
        }
        _ => return None,
    };
    Some(Written { value, lacks_century: digits == 2 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_same_day() {
        let texts = "2020-03-15|2020/3/15|2020-03-15T14:30:00Z|15.03.2020|15/03/20|3/15/2020 2:30 PM|\
            15-Mar-20|15MAR2020|March 15th, 2020|Sunday, 15 March 2020|\
            15. März 2020|15 de marzo de 2020|2020年3月15日|2020-03";
        for text in texts.split('|') {
            let Some(Written { value: Value::Plain(day) | Value::Shows(day, _), .. }) = parse(text.as_bytes(), false)
            else {
                panic!("{text}")
            };
            assert_eq!(day, date(2020, 3, 15), "{text}");
        }
        assert_eq!([43905.7, 20_200_315.0, 202_003.0, 1_200_315.0].map(of_number), [Some(date(2020, 3, 15)); 4]);
        assert_eq!(["Q1 2020", "2020-q1"].map(of_quarter), [Some(date(2020, 2, 15)); 2]);
    }

    #[test]
    fn what_is_no_day_is_none() {
        for text in ["", "2020", "2021-02-29", "13/13/2020", "1234.12", "Q5 2020", "15 jui 2020", "1.250.000", "14:30"]
        {
            assert_eq!(parse(text.as_bytes(), false), None, "{text}");
        }
    }
}
