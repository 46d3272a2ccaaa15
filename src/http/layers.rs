//! What every request passes through, whatever its route.

use super::conditions::IfNoneMatch;
use super::encoding;
use super::observe::{NewId, observe};
use super::problem::Problem;
use crate::refusal::{Cause, Refusal};
use crate::store::deadline;
use axum::Router;
use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::http::header::X_CONTENT_TYPE_OPTIONS;
use axum::middleware::{Next, from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use std::any::Any;
use std::time::Duration;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::CorsLayer;
use tower_http::request_id::{PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::set_header::SetResponseHeaderLayer;

pub fn wrap(router: Router, deadline: Duration, cors: Option<CorsLayer>) -> Router {
    // In each group, the first is the outermost.
    let outer = (
        from_fn(observe),
        SetRequestIdLayer::x_request_id(NewId),
        PropagateRequestIdLayer::x_request_id(),
        SetResponseHeaderLayer::overriding(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
    );
    let inner = (encoding::compression(), CatchPanicLayer::custom(panicked), from_fn_with_state(deadline, answer));
    match cors {
        Some(cors) => router.layer((outer, cors, inner)),
        None => router.layer((outer, inner)),
    }
}

/// Hands the route a plain body, holds it to the deadline, and leaves out an answer that the caller has.
async fn answer(State(allowance): State<Duration>, request: Request, next: Next) -> Result<Response, Problem> {
    let late = || {
        let detail = format!(
            "No answer was ready within {} s, as the service is busy or its database is silent. Try again, or send a \
             long computation to /jobs.",
            allowance.as_secs()
        );
        Refusal::new(Cause::Stopped, detail)
    };
    let copies = IfNoneMatch::of(&request);
    let response = deadline::within(allowance, next.run(encoding::decoded(request)?)).await.ok_or_else(late)?;
    Ok(copies.spare(response))
}

fn panicked(_: Box<dyn Any + Send>) -> Response {
    Problem::from(Refusal::internal("a handler panicked")).into_response()
}

#[cfg(test)]
mod tests {
    use super::*;
    use axum::body::Body;
    use hyper::service::Service;
    use hyper_util::service::TowerToHyperService;

    #[tokio::test]
    async fn a_handler_that_panics_is_answered_for_with_a_problem_and_a_request_id() {
        async fn fails() {
            panic!("on purpose")
        }
        let router = wrap(Router::new().fallback(fails), Duration::from_secs(60), None);
        let response = TowerToHyperService::new(router).call(Request::new(Body::empty())).await.unwrap();
        assert_eq!(response.status(), 500);
        assert_eq!(response.headers()["content-type"], "application/problem+json");
        assert_eq!(response.headers()["x-request-id"].len(), 16);
    }
}
