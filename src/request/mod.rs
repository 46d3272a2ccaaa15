//! From bytes to a typed request, or to a refusal that points at each field at fault.
//!
//! Every body is held against the same schema that the OpenAPI document publishes, so a range or a limit is stated
//! once, on its field. Rules that join several fields are checked where the request is resolved.

mod check;
mod query;
mod shape;
pub mod shorthand;
mod stored;

pub use stored::{may_name_stored, stored_ids};

pub use query::parse_query;

use crate::refusal::{Cause, Refusal, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use std::borrow::Cow;
use utoipa::ToSchema;

/// The largest JSON body, in bytes.
pub const MOST_BYTES: usize = 16 << 20;

/// The text of a JSON body in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(body: &[u8]) -> Result<Cow<'_, str>> {
    // JSON opens with an ASCII character, so a zero byte beside it gives UTF-16 away.
    let (encoding, mark) = Encoding::for_bom(body).unwrap_or(match body {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    encoding.decode_without_bom_handling_and_without_replacement(&body[mark..]).ok_or_else(|| {
        let valid = &body[..Encoding::utf8_valid_up_to(body)];
        let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
        let column = valid.iter().rev().take_while(|&&byte| byte != b'\n').count() + 1;
        let detail =
            format!("The body is not {} text at line {line} column {column}. Save it as UTF-8.", encoding.name());
        Refusal::new(Cause::Malformed, detail)
    })
}

pub fn too_large(most_bytes: usize) -> Refusal {
    Refusal::new(Cause::TooLarge, format!("The body is larger than the limit of {} MiB. Send less.", most_bytes >> 20))
}

pub fn parse<T: DeserializeOwned + ToSchema + 'static>(text: &str) -> Result<T> {
    let malformed = |error| Refusal::new(Cause::Malformed, format!("The body is not JSON: {error}."));
    let raw: &RawValue = serde_json::from_str(text).map_err(malformed)?;
    check::nesting(text)?;
    let spelt_out = check::against(shape::of::<T>(), raw)?;
    serde_json::from_str(&spelt_out).map_err(|error| Refusal::new(Cause::Invalid, format!("{error}.")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    #[derive(Debug, serde::Deserialize, ToSchema)]
    struct Terms {
        attachment: Option<f64>,
        aggregate_deductible: Option<f64>,
        scope: Option<BTreeMap<String, Vec<String>>>,
    }

    fn refusal(json: &str) -> String {
        parse::<Terms>(json).unwrap_err().to_string()
    }

    #[test]
    fn the_trades_other_words_lead_to_ours() {
        for word in ["retention", "Deductible", "priority", "excess"] {
            assert!(refusal(&format!(r#"{{"{word}": 1}}"#)).contains("Did you mean `attachment`?"), "{word}");
        }
    }

    #[test]
    fn a_fault_in_a_map_is_pointed_at() {
        assert!(refusal(r#"{"scope": {"peril": "wind"}}"#).starts_with("/scope/peril: Send a list"));
        assert!(refusal(r#"{"scope": {"a/b": [1]}}"#).starts_with("/scope/a~1b/0: Send text"));
        assert!(refusal(r#"{"scope": {"a": [], "a": []}}"#).contains("twice"));
        let Terms { attachment, aggregate_deductible, scope } = parse(r#"{"scope": {"peril": ["wind"]}}"#).unwrap();
        assert_eq!((attachment.or(aggregate_deductible), &*scope.unwrap()["peril"][0]), (None, "wind"));
    }
}
