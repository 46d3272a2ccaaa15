//! The headers that make a write safe: `Idempotency-Key` and `If-Match`.

use super::problem::Problem;
use crate::refusal::{Cause, Refusal};
use crate::store::{Retry, Written};
use axum::extract::FromRequestParts;
use axum::http::header::{HeaderName, IF_MATCH};
use axum::http::request::Parts;
use axum::response::AppendHeaders;
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::{ObjectBuilder, Type};

const LONGEST_KEY: usize = 255;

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
        let headers = parts.headers.get_all(IF_MATCH).iter().map(|header| header.to_str().unwrap_or_default());
        let tags: Vec<_> = headers.flat_map(|header| header.split(',')).map(str::trim).collect();
        // Shells drop the quotation marks, and proxies that compress add `W/`. Neither changes which revision is meant.
        let revisions = tags.iter().filter_map(|tag| tag.trim_start_matches("W/").trim_matches('"').parse().ok());
        Ok(Self((!tags.is_empty() && tags != ["*"]).then(|| revisions.collect())))
    }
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

fn header(name: &str, description: &str, schema: ObjectBuilder) -> Vec<Parameter> {
    let header = ParameterBuilder::new().name(name).parameter_in(ParameterIn::Header).description(Some(description));
    vec![header.schema(Some(schema.schema_type(Type::String))).build()]
}
