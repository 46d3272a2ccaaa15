//! Reads, lists and compares quotes.

use super::tagged;
use crate::http::App;
use crate::http::conditions::IfNoneMatch;
use crate::http::extract::{Id, PageQuery, Params};
use crate::http::problem::Problem;
use crate::refusal::{Refusal, Result};
use crate::store::{
    Comparison, Owner, Page, Paging, Quote, QuoteFilter, QuoteStatus, QuoteSummary, Revision, Version, VersionSummary,
};
use crate::work;
use axum::Json;
use axum::extract::State;
use axum::response::IntoResponse;
use serde::Deserialize;
use std::sync::Arc;
use utoipa::ToSchema;

/// Defines a query that has the filters of quotes, and then its own fields. A query's schema cannot be composed.
macro_rules! filtered_query {
    ($name:ident { $($own:tt)* }) => {
        #[derive(serde::Deserialize, utoipa::ToSchema)]
        pub struct $name {
            status: Option<$crate::store::QuoteStatus>,
            /// This is the cedent's exact name.
            #[schema(max_length = 200)]
            cedent: Option<String>,
            /// This is a part of the name or the cedent, in any letter case.
            #[schema(max_length = 200)]
            search: Option<String>,
            /// This is the id of a stored portfolio that any version uses.
            #[schema(max_length = 40)]
            portfolio: Option<String>,
            /// This is the first day on which the quote may have been made, in UTC.
            #[schema(format = Date)]
            created_from: Option<String>,
            /// This is the last such day.
            #[schema(format = Date)]
            created_to: Option<String>,
            $($own)*
        }

        impl $name {
            fn filter(&self) -> $crate::refusal::Result<$crate::store::QuoteFilter> {
                let texts = [&self.cedent, &self.search, &self.portfolio, &self.created_from, &self.created_to];
                $crate::http::quotes::read::filter(self.status, texts.map(Clone::clone))
            }
        }
    };
}
pub(super) use filtered_query;

pub(super) fn filter(status: Option<QuoteStatus>, texts: [Option<String>; 5]) -> Result<QuoteFilter> {
    let [cedent, search, portfolio, from, to] = texts;
    let time = |field: &str, day: Option<String>, clock: &str| {
        day.map(|day| match jiff::civil::Date::strptime("%Y-%m-%d", day) {
            Ok(day) if day.year() >= 0 => Ok(format!("{day}T{clock}Z")),
            _ => Err(Refusal::invalid(field, "Send a day as 2026-12-31.")),
        })
        .transpose()
    };
    let created_from = time("created_from", from, "00:00:00.000")?;
    Ok(QuoteFilter {
        status,
        cedent,
        search,
        portfolio,
        created_from,
        created_to: time("created_to", to, "23:59:59.999")?,
    })
}

filtered_query!(QuotesQuery {
    /// This is the most quotes on a page. It is 50 by default.
    #[schema(minimum = 1, maximum = 500)]
    limit: Option<u32>,
    /// This is the `next` of the page before.
    #[schema(max_length = 40)]
    after: Option<String>,
});

/// List quotes
///
/// The newest come first, each with the headline figures of the version on the table.
#[utoipa::path(
    get, path = "/quotes", tag = "quotes", params(Params<QuotesQuery>),
    responses((status = 200, description = "A page of quotes.", body = Page<QuoteSummary>))
)]
pub async fn list_quotes(
    State(app): State<Arc<App>>,
    owner: Owner,
    Params(query): Params<QuotesQuery>,
) -> Result<Json<Page<QuoteSummary>>, Problem> {
    Ok(Json(app.store.quotes(&owner, &query.filter()?, &Paging::new(query.limit, query.after)).await?))
}

/// Get a quote
///
/// It comes with the request and the answer of the version on the table.
#[utoipa::path(
    get, path = "/quotes/{id}", tag = "quotes", params(("id" = String, Path, description = "The quote's id."), IfNoneMatch),
    responses(
        (status = 200, description = "The quote.", body = Quote, headers(("ETag" = String))),
        (status = 304, description = "It has not changed.", headers(("ETag" = String))),
    )
)]
pub async fn get_quote(State(app): State<Arc<App>>, owner: Owner, Id(id): Id) -> Result<impl IntoResponse, Problem> {
    Ok(tagged(app.store.quote(&owner, &id, None).await?))
}

/// List a quote's versions
///
/// The first comes first, each with its headline figures.
#[utoipa::path(
    get, path = "/quotes/{id}/versions", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), Params<PageQuery>),
    responses((status = 200, description = "A page of versions.", body = Page<VersionSummary>))
)]
pub async fn list_quote_versions(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<PageQuery>,
) -> Result<Json<Page<VersionSummary>>, Problem> {
    Ok(Json(app.store.quote_versions(&owner, &id, &query.into()).await?))
}

/// Get one version of a quote
///
/// The request as it was sent and the answer as it was given, with the seed and the release that priced it.
#[utoipa::path(
    get, path = "/quotes/{id}/versions/{version}", tag = "quotes",
    params(
        ("id" = String, Path, description = "The quote's id."),
        ("version" = i64, Path, description = "The first is 1.", minimum = 1, example = 1),
    ),
    responses((status = 200, description = "The version.", body = Version))
)]
pub async fn get_quote_version(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id((id, version)): Id<(String, i64)>,
) -> Result<Json<Version>, Problem> {
    Ok(Json(app.store.quote_version(&owner, &id, version).await?))
}

/// List a quote's history
///
/// How the quote stood after each change, from the first: when it was offered, countered, renamed, declined or bound.
#[utoipa::path(
    get, path = "/quotes/{id}/history", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), Params<PageQuery>),
    responses((status = 200, description = "A page of revisions.", body = Page<Revision>))
)]
pub async fn list_quote_history(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<PageQuery>,
) -> Result<Json<Page<Revision>>, Problem> {
    Ok(Json(app.store.quote_history(&owner, &id, &query.into()).await?))
}

#[derive(Deserialize, ToSchema)]
pub struct CompareQuery {
    /// This is the version to compare from. It is the one before `to` by default.
    #[schema(minimum = 1, maximum = 1000000000)]
    from: Option<i64>,
    /// This is the version to compare to. It is the latest by default.
    #[schema(minimum = 1, maximum = 1000000000)]
    to: Option<i64>,
}

/// Compare two versions of a quote
///
/// Says which terms changed, and what all the changes together did to the technical and the quoted premiums.
#[utoipa::path(
    get, path = "/quotes/{id}/compare", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), Params<CompareQuery>),
    responses((status = 200, description = "The differences.", body = Comparison))
)]
pub async fn compare_quote_versions(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<CompareQuery>,
) -> Result<Json<Comparison>, Problem> {
    let to = query.to.unwrap_or(app.store.quote_state(&owner, &id).await?.versions);
    let from = app.store.quote_version(&owner, &id, query.from.unwrap_or((to - 1).max(1))).await?;
    let to = app.store.quote_version(&owner, &id, to).await?;
    let bytes = (from.exchange.request.0.get().len() + to.exchange.request.0.get().len()) as f64;
    let comparison = app.pool.run(move |budget| {
        budget.spend(work::JSON_BYTE_TWICE * bytes)?;
        budget.hold(work::bytes::JSON_BYTE * bytes)?;
        Comparison::of(&from, &to).map_err(Refusal::internal)
    });
    Ok(Json(comparison.await?))
}
