//! Makes and changes quotes.

use super::tagged;
use crate::analysis::{Context, PriceRequest, Route};
use crate::http::conditions::{IdempotencyKey, IfMatch, replay_header};
use crate::http::extract::Id;
use crate::http::problem::Problem;
use crate::http::{App, spec};
use crate::refusal::{At, Result};
use crate::request;
use crate::store::{Amendment, Change, Owner, Priced, Quote, Written};
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::IntoResponse;
use serde::Deserialize;
use serde_json::value::RawValue;
use std::sync::Arc;
use utoipa::ToSchema;

/// A request to price and keep.
#[derive(Deserialize, ToSchema)]
struct NewQuote {
    #[schema(max_length = 200)]
    name: Option<String>,
    /// This is who buys the cover.
    #[schema(max_length = 200)]
    cedent: Option<String>,
    /// This is kept with the first version.
    #[schema(max_length = 2000)]
    note: Option<String>,
    #[schema(value_type = PriceRequest)]
    request: Box<RawValue>,
}

/// New terms for a quote, given in full.
#[derive(Deserialize, ToSchema)]
struct CounterOffer {
    /// This says why the terms changed.
    #[schema(max_length = 2000)]
    note: Option<String>,
    #[schema(value_type = PriceRequest)]
    request: Box<RawValue>,
}

/// Price a request and keep it as a quote
///
/// `request` is what `/price` takes. It is kept with its answer, its seed and the program's version, as version 1 of a
/// draft. The quote is on disk before the answer is sent.
#[utoipa::path(
    post, path = "/quotes", tag = "quotes", params(IdempotencyKey),
    request_body(content = NewQuote, example = json!({
        "name": "Property cat 2027", "cedent": "Example Mutual", "request": spec::example(Route::Price)
    })),
    responses(
        (status = 201, description = "The quote.", body = Quote, headers(("ETag" = String), ("Location" = String))),
        (status = 409, description = "A portfolio that it names was deleted meanwhile."),
    )
)]
pub async fn create_quote(
    State(app): State<Arc<App>>,
    owner: Owner,
    key: IdempotencyKey,
    body: Body,
) -> Result<impl IntoResponse, Problem> {
    let body = app.read_body(body, request::MOST_BYTES).await?;
    let retry = key.with(&body);
    let written = match app.store.replay(&owner, retry.as_ref()).await? {
        Some(written) => written,
        None => {
            let NewQuote { name, cedent, note, request } = app.parse(&body).await?;
            let priced = price(&app, &owner, note, request).await?;
            app.store.create_quote(&owner, [name, cedent], priced, retry.as_ref()).await?
        }
    };
    let location = format!("/quotes/{}", written.id);
    Ok((StatusCode::CREATED, [(LOCATION, location)], as_written(&app, &owner, written).await?.1))
}

/// Add a counter-offer to a quote
///
/// Prices the new terms, keeps them as the next version and puts that on the table. Earlier versions and the status
/// stay as they are.
#[utoipa::path(
    post, path = "/quotes/{id}/versions", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), IdempotencyKey, IfMatch),
    request_body(content = CounterOffer, example = json!({
        "note": "Broker asks for a lower attachment", "request": spec::example(Route::Price)
    })),
    responses(
        (status = 201, description = "The quote, at its new version.", body = Quote,
            headers(("ETag" = String), ("Location" = String))),
        (status = 409, description = "The quote is bound."),
        (status = 412, description = "The quote has changed since `If-Match`."),
    )
)]
pub async fn add_quote_version(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    key: IdempotencyKey,
    IfMatch(seen): IfMatch,
    body: Body,
) -> Result<impl IntoResponse, Problem> {
    let body = app.read_body(body, request::MOST_BYTES).await?;
    let retry = key.with(&body);
    // Read before the key is looked up, so that a twin's write is either replayed or not yet seen.
    let state = app.store.quote_state(&owner, &id).await?;
    let written = match app.store.replay(&owner, retry.as_ref()).await? {
        Some(written) => written,
        None => {
            // The transaction checks these again. Here they spare the pricing.
            state.must_be_among(seen.as_deref())?;
            state.must_be_open()?;
            let CounterOffer { note, request } = app.parse(&body).await?;
            let change = Change::CounterOffer(price(&app, &owner, note, request).await?);
            app.store.change_quote(&owner, &id, change, seen.as_deref(), retry.as_ref()).await?
        }
    };
    let (version, quote) = as_written(&app, &owner, written).await?;
    Ok((StatusCode::CREATED, [(LOCATION, format!("/quotes/{id}/versions/{version}"))], quote))
}

/// Offer, bind, decline or rename a quote
///
/// Binding freezes the quote for good. So to bind one that has several versions, name the `version` or send `If-Match`.
#[utoipa::path(
    patch, path = "/quotes/{id}", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), IdempotencyKey, IfMatch),
    request_body(content = Amendment, example = json!({"status": "offered", "version": 1})),
    responses(
        (status = 200, description = "The quote.", body = Quote, headers(("ETag" = String))),
        (status = 409, description = "The quote is bound, or cannot take this status from the one it has."),
        (status = 412, description = "The quote has changed since `If-Match`."),
    )
)]
pub async fn amend_quote(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    key: IdempotencyKey,
    IfMatch(seen): IfMatch,
    body: Body,
) -> Result<impl IntoResponse, Problem> {
    let body = app.read_body(body, request::MOST_BYTES).await?;
    let change = Change::Amend(app.parse(&body).await?);
    let written = app.store.change_quote(&owner, &id, change, seen.as_deref(), key.with(&body).as_ref()).await?;
    Ok(as_written(&app, &owner, written).await?.1)
}

/// Delete a draft
///
/// A quote that was ever offered, bound or declined is kept.
#[utoipa::path(
    delete, path = "/quotes/{id}", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), IfMatch),
    responses(
        (status = 204, description = "Deleted, with all its versions."),
        (status = 409, description = "The quote is not a draft."),
        (status = 412, description = "The quote has changed since `If-Match`."),
    )
)]
pub async fn delete_quote(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    IfMatch(seen): IfMatch,
) -> Result<StatusCode, Problem> {
    app.store.delete_quote(&owner, &id, seen.as_deref()).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn price(app: &App, owner: &Owner, note: Option<String>, request: Box<RawValue>) -> Result<Priced> {
    let request = Arc::<str>::from(request.get());
    let library = app.store.library(owner, &request).await.at("request")?;
    let (portfolios, text) = (library.keys().cloned().collect(), request.clone());
    let answer = app.pool.run(move |budget| Route::Price.answer(&text, Context { budget, library: &library })).await;
    Ok(Priced { note, answer: answer.at("request")?.body, request: request.to_string(), portfolios })
}

/// The quote as a write left it, whatever has happened since, and the version that was then on the table.
async fn as_written(app: &App, owner: &Owner, written: Written) -> Result<(i64, impl IntoResponse + use<>)> {
    let quote = app.store.quote(owner, &written.id, Some(written.revision)).await?;
    Ok((quote.summary.state.version, (replay_header(&written), tagged(quote))))
}
