//! Figures for people. `web/page/figures.js` follows the same rules, and `tests/figures.json` holds both to them.

use std::fmt::{self, Display};

/// What a figure counts, which sets how it is written and the most digits that are worth reading.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Unit {
    Money,
    /// An amount that may fall below zero, such as a profit.
    Gain,
    Percent,
    /// A probability.
    Chance,
    Number,
}

/// What stands for a figure that does not exist.
pub const NONE: &str = "–";

/// However large its error, a figure keeps this many digits, so that it moves when a term does.
const LEAST_DIGITS: i32 = 3;
/// A smaller probability reads best as odds.
const REMOTE: f64 = 1e-3;
/// Sizes outside this range take an exponent.
const ORDINARY: std::ops::Range<f64> = 1e-6..1e15;

/// How all the figures of one column are written.
#[derive(Clone, Copy)]
pub enum Notation {
    Decimal(Unit),
    Exponent(Unit),
    Odds,
}

pub struct Written {
    pub value: String,
    /// `± 8`, or a range in brackets. There is none if the value is right to within one in its last digit.
    pub doubt: Option<String>,
}

impl Display for Written {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.value)?;
        self.doubt.iter().try_for_each(|doubt| write!(out, " {doubt}"))
    }
}

impl From<String> for Written {
    fn from(value: String) -> Self {
        Self { value, doubt: None }
    }
}

impl Unit {
    pub fn notation(self, column: impl IntoIterator<Item = f64>) -> Notation {
        let sizes: Vec<f64> = column.into_iter().map(f64::abs).filter(|size| size.is_finite() && *size > 0.0).collect();
        let largest = sizes.iter().copied().reduce(f64::max);
        if self == Self::Chance && sizes.iter().any(|size| *size < REMOTE) {
            Notation::Odds
        } else if largest.is_some_and(|size| !ORDINARY.contains(&size)) {
            Notation::Exponent(self)
        } else {
            Notation::Decimal(self)
        }
    }

    /// A figure that stands alone.
    pub fn with_error(self, value: f64, error: f64) -> String {
        self.notation([value]).write(value, error).to_string()
    }

    /// A term or a sum that has no error, in full.
    pub fn plain(self, value: f64) -> String {
        if !self.is_amount() || !ORDINARY.contains(&value.abs()) {
            return self.brief(value, 6);
        }
        let text = grouped(value, (5 - magnitude(value)).max(2));
        text.trim_end_matches('0').trim_end_matches('.').into()
    }

    /// As brokers write it (5m, 250k, 12.5%), to at most this many digits.
    pub fn brief(self, value: f64, digits: usize) -> String {
        let short = |value: f64| format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
        let value: f64 = short(value) + 0.0;
        match value.abs() {
            size if !size.is_finite() => NONE.into(),
            size if size != 0.0 && !ORDINARY.contains(&size) => format!("{value:e}"),
            _ if self.is_fraction() => format!("{}%", short(value * 100.0)),
            1e9.. if self.is_amount() => format!("{}bn", short(value / 1e9)),
            1e6.. if self.is_amount() => format!("{}m", short(value / 1e6)),
            1e3.. if self.is_amount() => format!("{}k", short(value / 1e3)),
            _ => value.to_string(),
        }
    }

    fn is_amount(self) -> bool {
        matches!(self, Self::Money | Self::Gain)
    }

    fn is_fraction(self) -> bool {
        matches!(self, Self::Percent | Self::Chance)
    }
}

impl Notation {
    pub fn write(self, value: f64, error: f64) -> Written {
        match self {
            _ if !(value.is_finite() && error.is_finite()) => NONE.to_string().into(),
            Self::Odds => odds(value, error),
            Self::Decimal(unit) if value.abs().max(error) < ORDINARY.start => unit.plain(0.0).into(),
            // What rounding has left of a zero.
            Self::Exponent(unit) if value.abs() < ORDINARY.start && ORDINARY.contains(&error) => {
                Self::Decimal(unit).write(0.0, error + value.abs())
            }
            Self::Exponent(_) if value.abs().max(error) < 1e-300 => "0".to_string().into(),
            Self::Decimal(unit) if unit.is_fraction() => self.digits(unit, 100.0 * value, 100.0 * error),
            Self::Decimal(unit) | Self::Exponent(unit) => self.digits(unit, value, error),
        }
    }

    /// The error has two digits, as in JCGM 100:2008, 7.2.6. It is rounded up, and covers the value's rounding too.
    fn digits(self, unit: Unit, value: f64, error: f64) -> Written {
        let finest = self.finest_place(magnitude(value.abs().max(error)));
        let error_place = finest.max(magnitude(error) - 1);
        let place = error_place.min(magnitude(value) + 1 - LEAST_DIGITS).max(finest.min(error_place - LEAST_DIGITS));
        let shown = (value / step(place)).round() * step(place);
        let doubt = rounded_up(error + (value - shown).abs(), error_place);
        let write = |number: f64| self.number(number, error_place);
        if doubt == 0.0 && matches!(self, Self::Decimal(_)) && !unit.is_fraction() {
            return unit.plain(value).into();
        }
        let (low, high) = (-rounded_up(error - value, error_place), rounded_up(value + error, error_place));
        let passes_certainty = unit == Unit::Chance && shown + doubt > 100.0;
        let doubt = if doubt < 1.5 * step(place) {
            None
        } else if doubt > shown.abs() || passes_certainty {
            let low = if unit == Unit::Gain || value < 0.0 { low } else { low.max(0.0) };
            Some(format!("({} to {})", write(low), write(if passes_certainty { high.min(100.0) } else { high })))
        } else {
            Some(format!("± {}", write(doubt)))
        };
        Written { value: self.number(shown, place), doubt }
    }

    /// The power of ten of the last digit that is worth reading, in a figure whose first digit has the power `first`.
    fn finest_place(self, first: i32) -> i32 {
        match self {
            Self::Decimal(unit) if unit.is_amount() => (first - 4).min(0),
            Self::Decimal(unit) if unit.is_fraction() => (first + 1 - LEAST_DIGITS).min(-2),
            _ => first - 3,
        }
    }

    fn number(self, number: f64, place: i32) -> String {
        match self {
            Self::Decimal(unit) if number == 0.0 => unit.plain(0.0),
            Self::Decimal(unit) => grouped(number, -place) + if unit.is_fraction() { "%" } else { "" },
            _ if number == 0.0 => "0".into(),
            _ => format!("{number:.*e}", (magnitude(number) - place).max(0) as usize),
        }
    }
}

/// Such as "1 in 13,100".
fn odds(chance: f64, error: f64) -> Written {
    let years = |chance: f64, round: fn(f64) -> f64| {
        let years = 1.0 / chance.clamp(1e-300, 1.0);
        let place = magnitude(years) + 1 - LEAST_DIGITS;
        let years = round(years / step(place)) * step(place);
        if years < ORDINARY.end { grouped(years, -place) } else { format!("{years:.2e}") }
    };
    let likeliest = years(chance + error, f64::floor);
    if chance + error <= 0.0 {
        return "never".to_string().into();
    }
    if chance <= error / 10.0 {
        return format!("under 1 in {likeliest}").into();
    }
    let doubt = if chance <= error {
        Some(format!("(up to 1 in {likeliest})"))
    } else {
        let last_digit = step(magnitude(1.0 / chance) + 1 - LEAST_DIGITS);
        let shows = 1.0 / (chance - error) - 1.0 / chance > last_digit / 2.0;
        shows.then(|| format!("({likeliest} to {})", years(chance - error, f64::ceil)))
    };
    Written { value: format!("1 in {}", years(chance, f64::round)), doubt }
}

/// The power of ten of the first digit. That of zero is below any other.
fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor().max(-400.0) as i32
}

fn step(place: i32) -> f64 {
    10f64.powi(place.max(-305))
}

/// The slack keeps binary fractions, such as 0.07 / 0.01, from costing a whole step.
fn rounded_up(value: f64, place: i32) -> f64 {
    (value / step(place) - 1e-9).ceil() * step(place) + 0.0
}

fn grouped(value: f64, decimals: i32) -> String {
    let mut text = format!("{:.*}", decimals.max(0) as usize, value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)).for_each(|at| text.insert(at, ','));
    if value < 0.0 { format!("-{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::Unit::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Each column was worked from the rules in docs/page.md.
    #[test]
    fn columns_are_written_by_the_rules() {
        type Column = (String, Vec<(f64, f64, String)>);
        for (unit, cells) in serde_json::from_str::<Vec<Column>>(include_str!("../../tests/figures.json")).unwrap() {
            let unit = [Money, Gain, Percent, Chance, Number].into_iter().find(|it| format!("{it:?}") == unit).unwrap();
            let notation = unit.notation(cells.iter().map(|cell| cell.0));
            for (value, error, expected) in cells {
                assert_eq!(notation.write(value, error).to_string(), expected);
            }
        }
        assert_eq!(Number.with_error(f64::INFINITY, 0.0), "–");
    }

    #[test]
    fn money_is_brief_on_an_axis_and_whole_in_an_account() {
        assert_eq!([5e6, 25e4, 999_999.0, 1.5e9, 0.0].map(|x| Money.brief(x, 3)), ["5m", "250k", "1m", "1.5bn", "0"]);
        assert_eq!([1_234_567.891, 5e6, 0.125].map(|x| Money.plain(x)), ["1,234,567.89", "5,000,000", "0.125"]);
        assert_eq!(Percent.brief(0.07, 3), "7%");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn what_is_written_covers_what_was_computed(size in -20.0..20.0, relative in -9.0..1.0, unit in 0..3usize) {
            let (value, error) = (10f64.powf(size), 10f64.powf(size + relative));
            let read = |text: &str| text.replace([',', '(', ')'], "").replace('%', "e-2").parse::<f64>().unwrap();
            let text = [Money, Percent, Number][unit].with_error(value, error);
            let words: Vec<_> = text.split(' ').collect();
            let shown = read(words[0]);
            let is_noise = value < 1e-6 && error >= 1e-6;
            prop_assert!(is_noise || (shown - value).abs() <= 0.005 * value, "{text} has fewer than three digits");
            let (low, high) = match words[1..] {
                ["±", doubt] => (shown - read(doubt), shown + read(doubt)),
                [low, "to", high] => (read(low), read(high)),
                _ => (0.99 * shown, 1.01 * shown),
            };
            let slack = 1e-6 * error + 1e-14 * value;
            prop_assert!(low >= 0.0 && low <= (value - error).max(0.0) + slack && high >= value + error - slack, "{text}");
        }
    }
}
