//! Reads a request's body, up to a limit.

use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use axum::body::{Body, Bytes, HttpBody};
use http_body_util::LengthLimitError;
use std::error::Error;

/// A body that announces more than `most_bytes` is refused before any of it is read.
pub async fn read(body: Body, most_bytes: usize) -> Result<Bytes> {
    if body.size_hint().lower() > most_bytes as u64 {
        return Err(request::too_large(most_bytes));
    }
    axum::body::to_bytes(body, most_bytes).await.map_err(|error| match error.source() {
        Some(cause) if cause.is::<LengthLimitError>() => request::too_large(most_bytes),
        _ => Refusal::new(Cause::Malformed, "The body broke off before its end. Send it again."),
    })
}
