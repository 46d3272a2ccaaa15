//! The headers that make a request conditional: `Idempotency-Key`, `If-Match` and `If-None-Match`.

use super::problem::Problem;
use crate::refusal::{Cause, Refusal};
use crate::store::{Retry, Written};
use axum::extract::{FromRequestParts, Request};
use axum::http::header::{ETAG, HeaderName, IF_MATCH, IF_NONE_MATCH};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{AppendHeaders, IntoResponse, Response};
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::{ObjectBuilder, Type};

const LONGEST_KEY: usize = 255;
const CODINGS: [&str; 5] = ["gzip", "br", "zstd", "deflate", "gunzip"];

/// The caller's `Idempotency-Key`, if any, and the method and path that it came with.
pub struct IdempotencyKey(Option<(String, String)>);

impl<S: Sync> FromRequestParts<S> for IdempotencyKey {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let Some(key) = parts.headers.get("idempotency-key") else { return Ok(Self(None)) };
        match key.to_str() {
            Ok(key) if (1..=LONGEST_KEY).contains(&key.len()) => {
                Ok(Self(Some((key.into(), format!("{} {}", parts.method, parts.uri.path())))))
            }
            _ => {
                let detail = format!("Idempotency-Key must be 1 to {LONGEST_KEY} ASCII characters, such as a UUID.");
                Err(Refusal::new(Cause::Invalid, detail).into())
            }
        }
    }
}

impl IdempotencyKey {
    pub fn with(&self, body: &[u8]) -> Option<Retry> {
        self.0.as_ref().map(|(key, target)| Retry::new(key, target, body))
    }
}

/// Tells the caller if an earlier request made the write.
pub fn replay_header(written: &Written) -> AppendHeaders<Option<(HeaderName, &'static str)>> {
    AppendHeaders(written.replayed.then_some((HeaderName::from_static("idempotent-replayed"), "true")))
}

/// The revisions that `If-Match` names, if it sets a condition.
pub struct IfMatch(pub Option<Vec<i64>>);

impl<S: Sync> FromRequestParts<S> for IfMatch {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let tags: Vec<_> = tags(&parts.headers, IF_MATCH).collect();
        let revisions = tags.iter().filter_map(|tag| tag.parse().ok());
        Ok(Self((!tags.is_empty() && tags != ["*"]).then(|| revisions.collect())))
    }
}

/// The tags of the copies that a reader already has.
pub struct IfNoneMatch(Vec<String>);

impl IfNoneMatch {
    pub fn of(request: &Request) -> Self {
        let tags = tags(request.headers(), IF_NONE_MATCH).filter(|_| request.method().is_safe());
        Self(tags.map(String::from).collect())
    }

    /// 304 in place of an answer that the reader has.
    pub fn spare(&self, response: Response) -> Response {
        let own = response.headers().get(ETAG).filter(|_| response.status() == StatusCode::OK);
        let is_held = |own: &str| self.0.iter().any(|tag| tag == "*" || tag == bare(own));
        match own.filter(|own| own.to_str().is_ok_and(is_held)) {
            Some(own) => (StatusCode::NOT_MODIFIED, [(ETAG, own.clone())]).into_response(),
            None => response,
        }
    }
}

fn tags(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    headers.get_all(name).into_iter().flat_map(|header| header.to_str().unwrap_or_default().split(',')).map(bare)
}

/// Shells drop a tag's quotation marks, and proxies that compress put `W/` before it or `-gzip` after it. None of that
/// changes which revision is meant.
fn bare(tag: &str) -> &str {
    let mut tag = tag.trim().trim_start_matches("W/").trim_matches('"');
    while let Some(rest) = CODINGS.iter().find_map(|coding| tag.strip_suffix(coding)?.strip_suffix(['-', ';'])) {
        tag = rest.trim_end_matches(['-', '"']);
    }
    tag
}

impl IntoParams for IdempotencyKey {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let description = "Your own name for this write, such as a UUID. A retry with the same key and body changes \
                           nothing more, and answers with the same record and `Idempotent-Replayed: true`.";
        header("Idempotency-Key", description, ObjectBuilder::new().min_length(Some(1)).max_length(Some(LONGEST_KEY)))
    }
}

impl IntoParams for IfMatch {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let description = "The `ETag` that you last saw, such as `\"3\"`. If the quote has changed since, nothing is \
                           written and the answer is 412.";
        header("If-Match", description, ObjectBuilder::new())
    }
}

impl IntoParams for IfNoneMatch {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let description =
            "The `ETag` of the copy that you have. If the quote has not changed since, the answer is 304.";
        header("If-None-Match", description, ObjectBuilder::new())
    }
}

fn header(name: &str, description: &str, schema: ObjectBuilder) -> Vec<Parameter> {
    let header = ParameterBuilder::new().name(name).parameter_in(ParameterIn::Header).description(Some(description));
    vec![header.schema(Some(schema.schema_type(Type::String))).build()]
}
