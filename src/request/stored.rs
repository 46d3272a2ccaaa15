//! Finds the stored portfolios that a request names, before the request itself is read.

use serde::Deserialize;
use std::collections::BTreeSet;

#[derive(Deserialize)]
struct Request {
    portfolio: Option<Part>,
    #[serde(default)]
    contracts: Vec<Request>,
    #[serde(default)]
    candidates: Vec<Request>,
    prior: Option<Box<Request>>,
}

#[derive(Deserialize)]
struct Part {
    #[serde(rename = "type")]
    kind: Option<String>,
    id: Option<String>,
    #[serde(default)]
    parts: Vec<Part>,
}

/// False only if the body surely names none. The word may hide in an escape, or behind the zero bytes of UTF-16.
pub fn may_name_stored(body: &[u8]) -> bool {
    let has = |word: &[u8]| memchr::memmem::find(body, word).is_some();
    has(b"stored") || has(b"\\u006") || has(b"\\u007") || body.iter().take(4).any(|byte| *byte == 0)
}

/// Empty for a request that is ill formed, which is refused when it is read.
pub fn stored_ids(request: &str) -> BTreeSet<String> {
    let Ok(Request { portfolio, contracts, candidates, prior }) = serde_json::from_str(request) else {
        return BTreeSet::new();
    };
    let others = contracts.into_iter().chain(candidates).chain(prior.map(|prior| *prior));
    let others = others.filter_map(|other| other.portfolio);
    let (mut waiting, mut ids): (Vec<Part>, _) = (others.chain(portfolio).collect(), BTreeSet::new());
    while let Some(Part { kind, id, parts }) = waiting.pop() {
        ids.extend(id.filter(|id| kind.as_deref() == Some("stored") && id.len() <= 100 && !id.contains('\0')));
        waiting.extend(parts);
    }
    ids
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_portfolio_is_found_wherever_a_request_may_have_one() {
        let at = |id| serde_json::json!({"portfolio": {"type": "combined", "parts": [{"type": "stored", "id": id}]}});
        let request = serde_json::json!({
            "portfolio": at("a")["portfolio"], "prior": at("b"), "contracts": [at("c")], "candidates": [at("d")]
        });
        assert_eq!(Vec::from_iter(super::stored_ids(&request.to_string())), ["a", "b", "c", "d"]);
    }
}
