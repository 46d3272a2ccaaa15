//! Who may call, and how often.

use super::App;
use super::pool::CALLER;
use super::problem::Problem;
use crate::refusal::{Cause, Refusal};
use crate::store::Owner;
use axum::extract::{Request, State};
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use std::sync::Arc;

/// Lets a request through with its [`Owner`], or refuses it before its body is read.
pub async fn guard(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Result<Response, Problem> {
    let owner = admit(&app, request.method(), request.headers()).await?;
    request.extensions_mut().insert(owner.clone());
    Ok(CALLER.scope(owner, next.run(request)).await)
}

async fn admit(app: &App, method: &Method, headers: &HeaderMap) -> Result<Owner, Problem> {
    let unauthorized = |detail| Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", "A valid key is needed", detail);
    let caller = match bearer_token(headers) {
        Some(token) => app.keyring.holder_of(token).await?.ok_or_else(|| {
            unauthorized("This key is unknown or revoked. Ask whoever runs the service for a new one.")
        })?,
        None => {
            let anyone = app.keyring.anyone();
            let anyone =
                anyone.ok_or_else(|| unauthorized("Send your key in the header `Authorization: Bearer KEY`."))?;
            app.origins.protect_open_service(method, headers)?;
            anyone.clone()
        }
    };
    if !caller.may_call() {
        let detail = format!("Your rate limit is {} a second. Slow down, or send a batch to /jobs.", caller.rate);
        return Err(Refusal::new(Cause::TooMany, detail).into());
    }
    Ok(caller.owner.clone())
}

/// Another scheme, such as the `Basic` of a proxy in front, is not ours to judge.
fn bearer_token(headers: &HeaderMap) -> Option<&[u8]> {
    let (scheme, token) = headers.get(AUTHORIZATION)?.as_bytes().split_at_checked(7)?;
    scheme.eq_ignore_ascii_case(b"bearer ").then(|| token.trim_ascii())
}
