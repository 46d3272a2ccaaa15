//! Gives each request an id, counts it and logs it. Only the route's pattern is recorded: never a header, a query or a
//! body, where keys and losses are.

use axum::extract::{MatchedPath, Request};
use axum::http::header::HeaderName;
use axum::http::{self, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use metrics::{Label, counter, histogram};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;
use tower_http::request_id::{MakeRequestId, RequestId};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// tower-http's `TraceLayer` could pass the route to the log only in a span, at a cost to every request.
pub async fn observe(mut request: Request, next: Next) -> Response {
    let (start, method) = (Instant::now(), method_name(request.method()));
    if !request.headers().get_all(REQUEST_ID).iter().all(|id| is_plain(id.as_bytes())) {
        request.headers_mut().remove(REQUEST_ID);
    }
    let path = request.extensions().get::<MatchedPath>().cloned();
    let route = path.as_ref().map_or("none", MatchedPath::as_str);
    let response = next.run(request).await;
    let request_id = response.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok());
    let (status, seconds) = (response.status(), start.elapsed().as_secs_f64());

    let labels = vec![Label::new("method", method), Label::new("route", route.to_owned())];
    histogram!("cession_request_seconds", labels.clone()).record(seconds);
    let labels = labels.into_iter().chain([Label::new("status", status.as_str().to_owned())]);
    counter!("cession_requests_total", labels.collect::<Vec<_>>()).increment(1);

    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(request_id, method, route, status = status.as_u16(), seconds, "request")
        };
    }
    // A line costs about as much as a small price, so by default only failures and changes to records get one.
    let changed = matches!(status, StatusCode::CREATED | StatusCode::ACCEPTED | StatusCode::NO_CONTENT)
        || (status.is_success() && matches!(method, "POST" | "PATCH") && route.contains('{'));
    match status {
        StatusCode::INTERNAL_SERVER_ERROR => log!(error),
        _ if changed => log!(info),
        _ => log!(debug),
    }
    response
}

/// A label must have few values, whatever callers invent.
fn method_name(method: &Method) -> &'static str {
    let known = ["POST", "GET", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    known.into_iter().find(|name| method == *name).unwrap_or("other")
}

/// Whether a caller's own id is fit for a log.
fn is_plain(id: &[u8]) -> bool {
    (1..=64).contains(&id.len()) && id.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:=".contains(byte))
}

/// A keyed hash of a count, which needs no system call and does not show one broker how busy the others are.
#[derive(Clone)]
pub struct NewId;

impl MakeRequestId for NewId {
    fn make_request_id<B>(&mut self, _: &http::Request<B>) -> Option<RequestId> {
        use std::hash::{BuildHasher, RandomState};
        static COUNT: AtomicU64 = AtomicU64::new(0);
        static SECRET: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let id = format!("{:016x}", SECRET.hash_one(COUNT.fetch_add(1, Relaxed)));
        HeaderValue::try_from(id).ok().map(RequestId::new)
    }
}
