//! Finds the stored portfolios that a request names, before the request itself is read.

use serde::Deserialize;
use std::collections::BTreeSet;

#[derive(Deserialize)]
struct Request {
    portfolio: Part,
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
    let mut waiting: Vec<Part> = serde_json::from_str(request).into_iter().map(|it: Request| it.portfolio).collect();
    let mut ids = BTreeSet::new();
    while let Some(Part { kind, id, parts }) = waiting.pop() {
        ids.extend(id.filter(|id| kind.as_deref() == Some("stored") && id.len() <= 100 && !id.contains('\0')));
        waiting.extend(parts);
    }
    ids
}
