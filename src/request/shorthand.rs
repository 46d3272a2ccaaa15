//! A layer in a broker's shorthand, such as `25% of 10m xs 10m, 1@50%, 1@100%, aad 2.5m`.

use serde_json::{Map, Value, json};

/// The schema in whose place a string will do.
pub const STANDS_FOR: &str = "Layer";
pub const LONGEST: usize = 500;
pub const EXAMPLE: &str = "25% of 10m xs 10m, 1@50%, 1@100%, aad 2.5m";

const MOST_REINSTATEMENTS: f64 = 100.0;
const UNLIMITED: &str = "unlimited";
/// Each with its power of ten.
const SUFFIXES: [(&str, i32); 3] = [("k", 3), ("m", 6), ("bn", 9)];
const AGGREGATES: [(&str, &str); 2] = [("aad", "aggregate_deductible"), ("aal", "aggregate_limit")];

/// `N@R%`. An unlimited count is infinite.
struct Run {
    count: f64,
    rate: f64,
}

/// The layer as its JSON object, or what is wrong with the text. Ranges are left to the layer's schema.
pub fn parse(text: &str) -> Result<Value, String> {
    if text.chars().count() > LONGEST {
        return Err(format!("Shorten this to {LONGEST} characters, or send the layer as an object."));
    }
    let mut reader = Reader { rest: text, currency: None };
    let mut layer = reader.attempt(Reader::band).ok_or_else(|| not_understood(text))?;
    let mut runs = Vec::new();
    while reader.has_another_term() {
        if let Some(run) = reader.attempt(Reader::run) {
            runs.push(run);
            continue;
        }
        let (field, amount) = reader.attempt(Reader::aggregate).ok_or_else(|| not_understood(reader.rest))?;
        if layer.insert(field.into(), amount.into()).is_some() {
            return Err(format!("This gives the {} twice. Keep one.", field.replace('_', " ")));
        }
    }
    if !runs.is_empty() {
        layer.insert("reinstatements".into(), reinstatements(&runs)?);
    }
    // A field that is left out is unlimited.
    layer.retain(|_, value| !value.is_null());
    Ok(layer.into())
}

fn reinstatements(runs: &[Run]) -> Result<Value, String> {
    let count: f64 = runs.iter().map(|run| run.count).sum();
    match runs {
        [only] if count.is_infinite() => Ok(json!({"count": UNLIMITED, "rate": only.rate})),
        _ if count > MOST_REINSTATEMENTS => {
            Err(format!("Give at most {MOST_REINSTATEMENTS} reinstatements, or `{UNLIMITED}@100%` and no others."))
        }
        [only] => Ok(json!({"count": count as u32, "rate": only.rate})),
        _ => {
            let rates: Vec<f64> =
                runs.iter().flat_map(|run| std::iter::repeat_n(run.rate, run.count as usize)).collect();
            Ok(json!({"count": rates.len(), "rates": rates}))
        }
    }
}

/// Quotes the term that `rest` starts with. A comma before a digit may be part of its number.
fn not_understood(rest: &str) -> String {
    let mut commas = rest.match_indices(',').map(|(at, _)| at);
    let end = commas.find(|&at| at > 0 && !rest[at + 1..].starts_with(|next: char| next.is_ascii_digit()));
    format!(
        "`{}` is not understood. Write a layer as `{EXAMPLE}`: a share if there is one, the band, and then \
         reinstatements (free ones as `2@0%`), `aad` or `aal`. For other terms, send an object.",
        rest[..end.unwrap_or(rest.len())].trim()
    )
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    rest: &'a str,
    /// The sign that an amount has had, which no other may contradict.
    currency: Option<&'static str>,
}

impl Reader<'_> {
    /// Reads nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn has_another_term(&mut self) -> bool {
        self.word(",");
        !self.rest.trim().is_empty()
    }

    fn band(&mut self) -> Option<Map<String, Value>> {
        let share = self.attempt(|reader| reader.percentage().filter(|_| reader.word("of").is_some()));
        let limit = self.limit()?;
        self.word("xs")?;
        let attachment = self.last_amount()?;
        let fields = [("limit", limit.into()), ("attachment", attachment.into()), ("share", share.into())];
        Some(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    fn run(&mut self) -> Option<Run> {
        let count = self.word(UNLIMITED).map(|()| f64::INFINITY).or_else(|| self.digits().parse().ok())?;
        self.word("@")?;
        Some(Run { count, rate: self.percentage()? })
    }

    fn aggregate(&mut self) -> Option<(&'static str, f64)> {
        let (word, field) = AGGREGATES.into_iter().find(|(word, _)| self.word(word).is_some())?;
        let unlimited = (word == "aal" && self.word(UNLIMITED).is_some()).then_some(f64::INFINITY);
        Some((field, unlimited.or_else(|| self.last_amount())?))
    }

    fn limit(&mut self) -> Option<f64> {
        self.word(UNLIMITED).map(|()| f64::INFINITY).or_else(|| self.amount())
    }

    /// An amount that ends a term. Only a keyword may run on from it, so `5million` is refused whole.
    fn last_amount(&mut self) -> Option<f64> {
        let amount = self.amount()?;
        let keywords = ["aad", "aal", UNLIMITED];
        let runs_on = self.rest.starts_with(|next: char| next.is_alphabetic() || "@%.".contains(next));
        (!runs_on || keywords.iter().any(|word| self.clone().word(word).is_some())).then_some(amount)
    }

    fn amount(&mut self) -> Option<f64> {
        if let Some(sign) = ["$", "£", "€"].into_iter().find(|sign| self.word(sign).is_some()) {
            (*self.currency.get_or_insert(sign) == sign).then_some(())?;
        }
        let number = self.number()?;
        let suffix = SUFFIXES.into_iter().find(|(suffix, _)| self.word(suffix).is_some());
        shifted(&number, suffix.map_or(0, |(_, power)| power))
    }

    fn percentage(&mut self) -> Option<f64> {
        let number = self.number()?;
        self.word("%")?;
        shifted(&number, -2)
    }

    /// Its digits and point. Commas part whole thousands, so the decimal comma of `2,5m` is never misread.
    fn number(&mut self) -> Option<String> {
        let mut number = self.digits();
        if (1..=3).contains(&number.len()) && !number.starts_with('0') {
            while let Some(thousand) = self.attempt(Self::thousand) {
                number += &thousand;
            }
        }
        if let Some(rest) = self.rest.strip_prefix('.').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
            self.rest = rest;
            number = format!("{number}.{}", self.digits());
        }
        Some(number).filter(|number| !number.is_empty())
    }

    /// The three digits after a comma or a space, unless they count reinstatements, as in `5m xs 250,100@0%`.
    fn thousand(&mut self) -> Option<String> {
        self.rest = self.rest.strip_prefix([',', ' ']).filter(|rest| !rest.starts_with(char::is_whitespace))?;
        Some(self.digits()).filter(|digits| digits.len() == 3 && self.word("@").is_none())
    }

    fn digits(&mut self) -> String {
        let text = self.rest.trim_start();
        self.rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        text[..text.len() - self.rest.len()].into()
    }

    fn word(&mut self, word: &str) -> Option<()> {
        let (start, rest) = self.rest.trim_start().split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then(|| self.rest = rest)
    }
}

/// The point is moved in the text, because 1.1 × 1e6 is not 1,100,000 in binary.
fn shifted(number: &str, power: i32) -> Option<f64> {
    format!("{number}e{power}").parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn every_part_is_read_whatever_the_case_and_the_spaces() {
        let expected = json!({"limit": 10e6, "attachment": 1.1e6, "share": 0.07, "aggregate_deductible": 2.5e6,
            "reinstatements": {"count": 3, "rates": [0.5, 1.0, 1.0]}});
        for text in [
            "7% of 10m xs 1.1m, 1@50%, 2@100%, aad 2.5m",
            "7%OF10MXS1,100,000,1@50%,AAD2500K,2@100%",
            " 7 % of $0.01 bn xs $1 100 000 , aad 2.5m 1 @ 50 % 2 @ 100 % ",
        ] {
            assert_eq!(parse(text).as_ref(), Ok(&expected), "{text}");
        }
        assert_eq!(parse("Unlimited xs 5m, aal 9m"), Ok(json!({"attachment": 5e6, "aggregate_limit": 9e6})));
        assert_eq!(parse("5 xs 250,100@0%").unwrap()["reinstatements"], json!({"count": 100, "rate": 0.0}));
        assert_eq!(parse("5 xs 5, unlimited@50%").unwrap()["reinstatements"]["count"], "unlimited");
    }

    #[test]
    fn what_could_be_misread_is_refused_and_quoted() {
        for (text, words) in [
            ("5m xs 5m, 2 free, aad 1m", "`2 free`"),
            ("2,5m xs 5m", "`2,5m xs 5m`"),
            ("5m xs 2,5m", "`5m`"),
            ("5m xs 5million", "`5m xs 5million`"),
            ("5m xs 5.000.000", "`5m xs 5.000.000`"),
            ("5m xs 52@100%", "`5m xs 52@100%`"),
            ("5m xs 5m, 2@100", "`2@100`"),
            ("5m xs 5m, 1.5@100%", "`1.5@100%`"),
            ("0.25 of 5m xs 5m", "`0.25 of 5m xs 5m`"),
            ("$5m xs €5m", "`$5m xs €5m`"),
            ("5m xs 5m, aad 1m, aad 2m", "twice"),
            ("5m xs 5m, 1@0%, 99999999999@1%", "at most 100"),
            ("5m xs 5m, 1@0%, unlimited@100%", "no others"),
        ] {
            assert!(parse(text).is_err_and(|detail| detail.contains(words)), "{text}: {:?}", parse(text));
        }
    }

    fn spelt(amount: u64, style: usize) -> String {
        let (millions, thousands, units) = (amount / 1_000_000, amount / 1000 % 1000, amount % 1000);
        match style {
            0 => amount.to_string(),
            1 => format!("{millions},{thousands:03},{units:03}"),
            2 => format!("{}.{units:03}K", amount / 1000),
            _ => format!("{millions}.{thousands:03}{units:03} m"),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]
        #[test]
        fn a_layer_reads_back_as_it_was_written(
            amounts in [1_000_000..999_999_999u64, 1_000_000..999_999_999u64], style in 0..4usize,
            count in 0..=100u32, rate in 0..300u32, gap in " {0,2}",
        ) {
            let [limit, attachment] = amounts.map(|amount| spelt(amount, style));
            let expected = json!({"limit": amounts[0] as f64, "attachment": amounts[1] as f64,
                "reinstatements": {"count": count, "rate": f64::from(rate) / 100.0}});
            prop_assert_eq!(parse(&format!("{limit}{gap}xs{gap}{attachment},{gap}{count}{gap}@{rate}%")), Ok(expected));
        }

        #[test]
        fn any_text_is_refused_or_has_every_word_used(
            text in r"(5m xs 5|\PC{0,3})( |,|\.|@|%|[0-9]{1,3}|k|m|bn|xs|of|aad|aal|unlimited|1@5%|€|\PC){0,8}",
        ) {
            if let Ok(layer) = parse(&text) {
                prop_assert!(layer["attachment"].as_f64().is_some_and(|amount| amount >= 0.0));
                prop_assert_eq!(text.contains('@'), layer.get("reinstatements").is_some());
                prop_assert_eq!(text.to_lowercase().contains("aad"), layer.get("aggregate_deductible").is_some());
            }
        }
    }
}
