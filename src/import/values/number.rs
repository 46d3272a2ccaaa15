//! A number as people write it.

use super::{Currency, decode};
use crate::import::options::Decimal;

/// A whole number of so many digits is exact, and so is its quotient by a power of ten, to the last bit (Clinger 1990).
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// The same with either decimal mark.
    Plain(f64),
    /// A number only if this is the decimal mark.
    Shows(f64, Decimal),
    /// Such as 1,234.
    Either { point: f64, comma: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    pub value: Value,
    pub currency: Option<Currency>,
    /// The value is already divided by 100.
    pub is_percent: bool,
}

pub fn parse(cell: &[u8]) -> Option<Number> {
    match bare(cell) {
        Some(value) => Some(Number { value, currency: None, is_percent: false }),
        None => dressed(without_footnote(&decode(cell))),
    }
}

/// The number in `1.5m` or `$25K`, and what its letters multiply it by.
pub fn abbreviated(cell: &[u8]) -> Option<(Number, f64)> {
    const SUFFIXES: [(&str, f64); 6] = [("k", 1e3), ("mm", 1e6), ("m", 1e6), ("mn", 1e6), ("b", 1e9), ("bn", 1e9)];
    let text = decode(cell).to_lowercase();
    SUFFIXES.iter().find_map(|(suffix, factor)| Some((parse(text.strip_suffix(suffix)?.as_bytes())?, *factor)))
}

/// Such as the marks in `1,250*` and `1,250 (2)`.
fn without_footnote(text: &str) -> &str {
    match text.as_bytes() {
        [.., b'0'..=b'9', b' ', b'(', b'1'..=b'9', b')'] | [.., b'0'..=b'9', b' ', b'[', b'1'..=b'9', b']'] => {
            &text[..text.len() - 4]
        }
        _ => text.trim_end_matches(['*', '†']),
    }
}

/// What programs write, and so nearly every cell of a large file.
#[inline]
pub fn bare(cell: &[u8]) -> Option<Value> {
    let (mut digits, mut point) = (0_u64, None);
    for (place, byte) in cell.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ ..=9 => digits = digits.wrapping_mul(10).wrapping_add(digit.into()),
            _ if *byte == b'.' && point.is_none() => point = Some(place),
            _ => return None,
        }
    }
    let Some(whole) = point else {
        return (1..=EXACT_DIGITS).contains(&cell.len()).then_some(Value::Plain(digits as i64 as f64));
    };
    let decimals = cell.len() - whole - 1;
    let value = match whole + decimals {
        0 => return None,
        _ if decimals == 3 && whole <= 3 && cell[0] != b'0' => return None,
        1..=EXACT_DIGITS => digits as i64 as f64 / POWERS_OF_TEN[decimals],
        _ => of_many_digits(cell)?,
    };
    Some(Value::Shows(value, Decimal::Point))
}

/// Kept apart, as are the other rare ways of a row, so that the usual one stays short.
#[inline(never)]
fn of_many_digits(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell).ok()
}

/// Accountants write a dash for an amount of nothing.
pub fn is_nil(cell: &[u8]) -> bool {
    ["-", "--", "–", "—", "−", "nil"].iter().any(|nil| decode(cell).eq_ignore_ascii_case(nil))
}

fn dressed(text: &str) -> Option<Number> {
    if text.len() > 400 {
        return None;
    }
    let ascii = |letter: char| match letter {
        '！'..='～' => char::from_u32(letter as u32 - 0xfee0).unwrap_or(letter),
        '−' | '–' => '-',
        '’' => '\'',
        '￥' => '¥',
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    };
    let text: String = text.chars().map(ascii).collect();
    // Spreadsheets keep a number as text by writing '12 or ="12".
    let text = text.trim_start_matches(['\'', '=']).trim_matches('"');
    let Some(first) = text.find(|letter: char| letter.is_ascii_digit()) else {
        // The accounting format writes zero as a currency sign and a dash.
        let sign = text.strip_suffix('-').or(text.strip_prefix('-'))?;
        return Some(Number {
            value: Value::Plain(0.0),
            currency: Some(Currency::known(sign.trim())?),
            is_percent: false,
        });
    };
    let opens_with_mark =
        text[..first].strip_suffix(['.', ',']).is_some_and(|head| !head.ends_with(char::is_alphabetic));
    let (start, end) = (first - usize::from(opens_with_mark), text.rfind(|letter: char| letter.is_ascii_digit())? + 1);
    let (before, after) = (&text[..start], &text[end..]);
    let after = [",-", ".-", "."].iter().find_map(|no_cents| after.strip_prefix(no_cents)).unwrap_or(after);
    let dress = format!("{before} {after}");
    let is_negative = dress.contains('-') || (before.contains('(') && after.contains(')'));
    let signs: &[char] = if is_negative { &['-', '(', ')', ' '] } else { &['+', ' '] };
    let (currency, is_percent) = match dress.trim_matches(signs) {
        "" => (None, false),
        "%" => (None, true),
        unit => (Some(Currency::known(unit)?), false),
    };
    let (digits, exponent) = match text[start..end].split_once(['e', 'E']) {
        Some((digits, exponent)) => (digits, Some(exponent.parse::<i16>().ok()?)),
        None => (&text[start..end], None),
    };
    let read = |mark| {
        let (sign, shift) = (if is_negative { "-" } else { "" }, if is_percent { 2 } else { 0 });
        let digits = ungrouped(digits, mark, exponent.is_none())?;
        format!("{sign}{digits}e{}", i32::from(exponent.unwrap_or(0)) - shift).parse::<f64>().ok()
    };
    let value = match (read('.'), read(',')) {
        (Some(point), Some(comma)) if point == comma => Value::Plain(point),
        (Some(point), Some(comma)) => Value::Either { point, comma },
        (Some(value), None) => Value::Shows(value, Decimal::Point),
        (None, Some(value)) => Value::Shows(value, Decimal::Comma),
        (None, None) => return None,
    };
    Some(Number { value, currency, is_percent })
}

/// The digits with a decimal point and no thousands marks, if they make a number with this decimal mark.
fn ungrouped(digits: &str, mark: char, may_group: bool) -> Option<String> {
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let Some(thousands) = whole.chars().find(|letter| !letter.is_ascii_digit()) else {
        return is_digits(fraction).then(|| format!("0{whole}.{fraction}"));
    };
    let groups: Vec<&str> = whole.split(thousands).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return None };
    // India groups by two above the thousands: 12,34,567.
    let is_regular = |size| middle.iter().all(|group| group.len() == size) && (1..=size).contains(&first.len());
    let is_grouped =
        (is_regular(3) || (thousands == ',' && is_regular(2))) && last.len() == 3 && !first.starts_with('0');
    let whole = groups.concat();
    (may_group && ".,' ".contains(thousands) && is_grouped && is_digits(&whole) && is_digits(fraction))
        .then(|| format!("{whole}.{fraction}"))
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};
    use super::Value::{Either, Plain, Shows};
    use super::*;

    #[test]
    fn each_spelling_gives_its_value_and_what_it_shows_of_the_mark() {
        for (text, value) in [
            ("1234", Plain(1234.0)),
            ("1 234", Plain(1234.0)),
            ("１２", Plain(12.0)),
            ("=\"12\"", Plain(12.0)),
            ("1e3", Plain(1000.0)),
            ("$ -", Plain(0.0)),
            ("(12)", Plain(-12.0)),
            ("12-", Plain(-12.0)),
            ("Fr. 1'200.-", Plain(1200.0)),
            ("0.125", Shows(0.125, Point)),
            (".125", Shows(0.125, Point)),
            ("0,125", Shows(0.125, Comma)),
            ("1234,567", Shows(1234.567, Comma)),
            ("1\u{a0}234,567", Shows(1234.567, Comma)),
            ("1,234E+03", Shows(1234.0, Comma)),
            ("1.250.000 €", Shows(1_250_000.0, Comma)),
            ("USD 1,250,000.50", Shows(1_250_000.5, Point)),
            ("12,34,567", Shows(1_234_567.0, Point)),
            ("0.7%", Shows(0.007, Point)),
            ("1,234", Either { point: 1234.0, comma: 1.234 }),
            ("1.234", Either { point: 1.234, comma: 1234.0 }),
        ] {
            assert_eq!(parse(text.as_bytes()).map(|number| number.value), Some(value), "{text}");
        }
    }

    #[test]
    fn bare_numbers_agree_with_the_standard_library_to_the_bit() {
        for step in 1..20_000_u64 {
            let digits = (step.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (step % 50)).to_string();
            let (whole, fraction) = digits.split_at(4.max(step as usize % 17).min(digits.len()));
            let text = format!("{whole}.{fraction}");
            assert_eq!(bare(text.as_bytes()), Some(Shows(text.parse().unwrap(), Point)), "{text}");
        }
    }

    #[test]
    fn what_is_not_plainly_a_number_is_none() {
        let texts = "|-|.|nan|inf|n/a|#REF!|12k|1.5m|EUR 2 m|about 12|1,23,4|1.2.3|12 34|1-2|2020-01-02|<5|(5|0x10|1e";
        for text in texts.split('|') {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
