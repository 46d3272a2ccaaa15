//! Errors as problem documents (RFC 9457).

use crate::refusal::{Cause, Choice, Fault, Refusal};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

pub const MEDIA_TYPE: &str = "application/problem+json";

/// Why a request was not answered (RFC 9457).
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    /// A stable name for programs to test.
    #[serde(rename = "type")]
    #[schema(example = "urn:cession:invalid")]
    kind: String,
    #[schema(example = "The request has a wrong value")]
    title: &'static str,
    #[schema(example = 422)]
    status: u16,
    /// All the faults in one text.
    #[schema(example = "/layers/0/share: Must be above 0 and at most 1, not 25.")]
    detail: String,
    errors: Vec<Fault>,
    /// For a doubt about a file, the options that would settle it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    choices: Vec<Choice>,
}

impl Problem {
    pub fn new(status: StatusCode, kind: &str, title: &'static str, detail: impl Into<String>) -> Self {
        let detail = detail.into();
        let errors = vec![Fault { pointer: String::new(), detail: detail.clone() }];
        Self {
            kind: format!("urn:cession:{kind}"),
            title,
            status: status.as_u16(),
            detail,
            errors,
            choices: Vec::new(),
        }
    }

    pub fn no_route() -> Self {
        Self::new(
            StatusCode::NOT_FOUND,
            "not-found",
            "No such route",
            "There is nothing at this path. /docs lists the routes.",
        )
    }

    pub fn wrong_method() -> Self {
        let detail = "This path does not take that method. The `Allow` header lists those it does.";
        Self::new(StatusCode::METHOD_NOT_ALLOWED, "wrong-method", "Method not allowed", detail)
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let (unprocessable, unavailable) = (StatusCode::UNPROCESSABLE_ENTITY, StatusCode::SERVICE_UNAVAILABLE);
        let (status, kind, title) = match refusal.cause {
            Cause::Malformed => (StatusCode::BAD_REQUEST, "malformed", "The body cannot be read"),
            Cause::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "too-large", "The body is too large"),
            Cause::Invalid => (unprocessable, "invalid", "The request has a wrong value"),
            Cause::NoSolution => (unprocessable, "no-solution", "The question has no finite answer"),
            Cause::Unsupported => (unprocessable, "unsupported", "This method cannot answer the question"),
            Cause::TooMuchWork => (unprocessable, "too-much-work", "The request is too much work"),
            Cause::Busy => (unavailable, "busy", "The service is busy"),
            Cause::Stopped => (unavailable, "stopped", "The computation was stopped"),
            Cause::Stalled => (StatusCode::REQUEST_TIMEOUT, "stalled", "The body did not arrive in time"),
            Cause::NotFound => (StatusCode::NOT_FOUND, "not-found", "No such record"),
            Cause::Conflict => (StatusCode::CONFLICT, "conflict", "The record's state forbids this"),
            Cause::Stale => (StatusCode::PRECONDITION_FAILED, "stale", "The record has changed"),
            Cause::TooMany => (StatusCode::TOO_MANY_REQUESTS, "too-many", "Too many requests"),
            Cause::Unavailable => (unavailable, "unavailable", "The database is unavailable"),
            Cause::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal", "The service failed"),
        };
        let detail = refusal.to_string();
        Self { errors: refusal.faults, choices: refusal.choices, ..Self::new(status, kind, title, detail) }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, [(header::CONTENT_TYPE, MEDIA_TYPE)], axum::Json(self)).into_response();
        if matches!(status, StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS) {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        if status == StatusCode::UNSUPPORTED_MEDIA_TYPE {
            response.headers_mut().insert(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        }
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
