//! A currency, by its code or its sign.

use crate::import::wording::is_among;
use std::fmt::{self, Display};

const SIGNS: &str = "$ ¥ ₹ ₩ ₽ ₺ ₪ ฿ ₱ ¤ 円 元 KR KR. FR. RS. FT";
const CODES: &str = "AED ARS AUD BGN BMD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES \
    KRW MAD MXN MYR NGN NOK NZD PEN PHP PLN QAR RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR";

/// Signs that mean one currency.
const SYNONYMS: [(&str, &str); 12] = [
    ("€", "EUR"),
    ("£", "GBP"),
    ("US$", "USD"),
    ("A$ AU$", "AUD"),
    ("C$ CA$", "CAD"),
    ("HK$", "HKD"),
    ("NZ$", "NZD"),
    ("R$", "BRL"),
    ("S$", "SGD"),
    ("SFR.", "CHF"),
    ("KČ", "CZK"),
    ("ZŁ", "PLN"),
];

/// Signs, each with the codes that it may stand for.
const SHARED_SIGNS: [(&str, &str); 8] = [
    ("$", "USD CAD AUD NZD HKD SGD BMD MXN ARS CLP COP TWD"),
    ("¥ 円 元", "JPY CNY RMB"),
    ("KR KR.", "SEK NOK DKK ISK"),
    ("FR.", "CHF"),
    ("₹ RS.", "INR"),
    ("₩", "KRW"),
    ("₺", "TRY"),
    ("FT", "HUF"),
];

const LONGEST: usize = 24;

/// In capitals, padded with zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Currency([u8; LONGEST]);

impl Currency {
    /// The currency that a sign or a code stands for, if it is one.
    pub fn known(text: &str) -> Option<Self> {
        let code = Some(text).filter(|text| (1..=4).contains(&text.len()))?.to_uppercase();
        // Most words are in none of the lists, which a search for the text shows quickly.
        if code.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !CODES.contains(&code) && !SIGNS.contains(&code) {
            return None;
        }
        let synonym = SYNONYMS.iter().find(|(signs, _)| is_among(&code, signs)).map(|(_, code)| Self::spelt(code));
        synonym.or_else(|| (is_among(&code, SIGNS) || is_among(&code, CODES)).then(|| Self::spelt(&code)))
    }

    /// That which a title such as `Claims in JPY` names.
    pub fn in_title(text: &str) -> Option<Self> {
        let words = text.split(|letter: char| !letter.is_alphabetic());
        words.filter(|word| word.len() == 3 && *word == word.to_uppercase()).find_map(Self::known)
    }

    /// Whatever a column of currencies calls one.
    pub fn named(text: &str) -> Self {
        if text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_uppercase()) {
            return Self::spelt(text);
        }
        Self::known(text).unwrap_or_else(|| Self::spelt(&text.to_uppercase()))
    }

    /// That of a spreadsheet's number format, such as `[$€-407] #,##0` or `#,##0 "CHF"`.
    pub fn of_format(format: &str) -> Option<Self> {
        let (mut rest, mut literals) = (format.split(';').next()?, String::new());
        while let Some((before, after)) = rest.split_once('[') {
            let (bracketed, after) = after.split_once(']')?;
            // `[$-409]` is a locale alone.
            match bracketed.strip_prefix('$').and_then(|unit| unit.split('-').next()) {
                Some("") | None => (literals, rest) = (literals + before, after),
                Some(unit) => return Some(Self::named(unit.trim())),
            }
        }
        let literals = (literals + rest).replace('\\', "");
        // `_€` only leaves the room of a sign.
        let mut parts = literals.split('_');
        let shown = parts.next().into_iter().chain(parts.map(|part| &part[part.ceil_char_boundary(1)..]));
        shown.flat_map(|part| part.split(['"', ' ', '#', '0', ',', '*', '(', ')', '-', '?'])).find_map(Self::known)
    }

    fn spelt(text: &str) -> Self {
        let (mut bytes, length) = ([0; LONGEST], text.floor_char_boundary(LONGEST));
        bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
        Self(bytes)
    }

    fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).unwrap_or_default().trim_end_matches('\0')
    }

    /// Whether this is a sign, such as `$`, that the other currency uses.
    pub fn is_sign_of(self, other: Self) -> bool {
        SHARED_SIGNS.iter().any(|(signs, codes)| is_among(self.as_str(), signs) && is_among(other.as_str(), codes))
    }

    pub fn may_be(self, other: Self) -> bool {
        self == other || self.is_sign_of(other) || other.is_sign_of(self)
    }
}

impl Display for Currency {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_format_shows_its_currency() {
        let of = |format| Currency::of_format(format).map(|currency| currency.to_string()).unwrap_or_default();
        let formats = ["[$€-407] #,##0", "#,##0.00\\ \"CHF\"", "_(\"$\"* #,##0_)", "[Red]\\£#,##0", "0 [$USD]"];
        assert_eq!(formats.map(of), ["EUR", "CHF", "$", "GBP", "USD"]);
        assert_eq!(["General", "[$-409]d-mmm-yy", "#,##0\\ _€;\\-#,##0\\ _€", "0.0%"].map(of), [""; 4]);
    }
}
