//! A band of sums insured in one cell, such as `100,001 - 250,000`, `up to 1m` or `5m+`.

use super::number::{self, Value};
use crate::import::options::Decimal;

const BETWEEN: [&str; 5] = [" to ", " bis ", "-", "–", " à "];
const BELOW: [&str; 8] = ["<=", "<", "≤", "up to", "under", "below", "less than", "bis"];
const ABOVE: [&str; 9] = [">=", ">", "≥", "over", "above", "more than", "from", "über", "ab"];
const AND_ABOVE: [&str; 5] = ["+", "and above", "and over", "or more", "and more"];
const SCALES: [(&str, f64); 6] = [("k", 1e3), ("m", 1e6), ("mn", 1e6), ("mio", 1e6), ("million", 1e6), ("bn", 1e9)];

/// An average may lie outside its band by this share, through rounding.
const SLACK: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub from: Option<f64>,
    pub to: Option<f64>,
}

impl Bounds {
    pub fn is_known(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    pub fn holds(&self, size: f64) -> bool {
        size >= (1.0 - SLACK) * self.from.unwrap_or(0.0) && size <= (1.0 + SLACK) * self.to.unwrap_or(f64::MAX)
    }
}

/// `text` is in lower case.
pub fn parse(text: &str, decimal: Option<Decimal>) -> Option<Bounds> {
    let amount = |text: &str| scaled(text, decimal).map(|(number, scale)| number * scale.unwrap_or(1.0));
    let after = |words: &[&str]| words.iter().find_map(|word| text.strip_prefix(word));
    let opening = after(&ABOVE).unwrap_or(text);
    let between = BETWEEN.iter().find_map(|word| {
        let (from, to) = opening.split_once(word)?;
        let ((from, own), (to, scale)) =
            (scaled(from, decimal)?, scaled(to.trim_start_matches([' ', '<', '=']), decimal)?);
        // `1-2m` states its scale once.
        let from = from * own.or(scale.filter(|_| from < to)).unwrap_or(1.0);
        let to = to * scale.unwrap_or(1.0);
        (from < to).then_some(Bounds { from: Some(from), to: Some(to) })
    });
    let below = || after(&BELOW).and_then(amount).map(|to| Bounds { from: None, to: Some(to) });
    let lower = || after(&ABOVE).or_else(|| AND_ABOVE.iter().find_map(|word| text.strip_suffix(word)));
    between.or_else(below).or_else(|| Some(Bounds { from: Some(amount(lower()?)?), to: None }))
}

/// A number, and the scale that follows it.
fn scaled(text: &str, decimal: Option<Decimal>) -> Option<(f64, Option<f64>)> {
    let text = text.trim();
    let suffixed = SCALES.iter().find_map(|(suffix, scale)| Some((text.strip_suffix(suffix)?.trim(), Some(*scale))));
    let (digits, scale) = suffixed.unwrap_or((text, None));
    let number = match (number::parse(digits.as_bytes())?.value, decimal) {
        (Value::Plain(number) | Value::Shows(number, _), _)
        | (Value::Either { point: number, .. }, Some(Decimal::Point))
        | (Value::Either { comma: number, .. }, Some(Decimal::Comma)) => number,
        // Bounds are round.
        (Value::Either { point, comma }, None) => {
            if scale.is_some() {
                point.min(comma)
            } else {
                point.max(comma)
            }
        }
    };
    (number >= 0.0).then_some((number, scale))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_its_bounds() {
        let bounds = |text| parse(text, None).map(|bounds| (bounds.from, bounds.to));
        for text in ["1,000,000 - 2,500,000", "1m to 2.5m", "1-2.5m", "€1.000.000 – €2.500.000", "> 1m - <= 2500k"]
        {
            assert_eq!(bounds(text), Some((Some(1e6), Some(2.5e6))), "{text}");
        }
        assert_eq!(["up to 500,000", "<500k"].map(bounds), [Some((None, Some(5e5))); 2]);
        assert_eq!(["5m+", "over 5 mio"].map(bounds), [Some((Some(5e6), None)); 2]);
        assert_eq!(["2020-03-15", "2019-20", "fire", "5"].map(bounds), [None; 4]);
    }
}
