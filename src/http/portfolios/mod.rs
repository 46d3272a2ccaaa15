//! Stores, lists and deletes portfolios.

mod upload;

pub use upload::Uploads;

use super::extract::{Id, PageQuery, Params};
use super::problem::Problem;
use super::{App, Routes};
use crate::import::{self, Options};
use crate::loss::PortfolioSpec;
use crate::store::{NewPortfolio, Owner, Page, StoredPortfolio};
use axum::Json;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::IntoResponse;

use std::sync::{Arc, Mutex, PoisonError};
use upload::Upload;
use utoipa::ToSchema;
use utoipa_axum::routes;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(post_portfolio, list_portfolios)).routes(routes!(get_portfolio, delete_portfolio))
}

/// A loss file: CSV or TSV, either of them gzipped, or xlsx.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(value_type = String, format = Binary)]
struct LossFile(Vec<u8>);

/// The query's parameters may also be fields of the form.
#[derive(ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
struct LossFileForm {
    #[schema(value_type = String, format = Binary)]
    file: Vec<u8>,
}

/// Store a loss file or a JSON portfolio
///
/// Reads claims listings, year-event loss tables, event loss tables, and Oasis SPLT, MPLT and MELT files. The form of
/// the file is told from its content, and the answer says how each column was read and which rows were left out. A file
/// that could be read in two ways is refused, naming the parameter that settles it. A stored portfolio never changes.
#[utoipa::path(post, path = "/portfolios", tag = "portfolios", params(Params<Options>),
    request_body(content(
        (String = "text/csv", example = json!(include_str!("../../../examples/claims.csv"))),
        (PortfolioSpec = "application/json",
            example = json!({"type": "event_losses", "events": [{"rate": 0.02, "mean": 4e7}]})),
        (LossFile = "application/octet-stream"),
        (LossFileForm = "multipart/form-data"),
    )),
    responses(
        (status = 201, description = "Stored.", body = StoredPortfolio,
            headers(("Location" = String, description = "Its path."))),
        (status = 400, description = "The file is damaged, or the JSON or the form cannot be read."),
        (status = 408, description = "The file arrived too slowly."),
        (status = 413, description = "More than 1 GiB, before or after decompression, or too many rows."),
        (status = 422, description = "A bad cell, named by row and column, or a doubt that a parameter must settle."),
        (status = 503, description = "The service is busy, or its database is down."),
    )
)]
async fn post_portfolio(
    State(app): State<Arc<App>>,
    owner: Owner,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let Upload { file, options, may_have_lost_lines, turn: _turn } = upload::receive(&app, request).await?;
    let (file, name) = (Mutex::new(file), options.name.clone());
    let read = move |budget: &_| {
        import::read(&mut *file.lock().unwrap_or_else(PoisonError::into_inner), &options, budget)
            .map(NewPortfolio::from)
    };
    let new = app
        .pool
        .run(read)
        .await
        .map_err(|refusal| if may_have_lost_lines { upload::hint(refusal) } else { refusal })?;
    let stored = app.store.add_portfolio(&owner, name, new).await?;
    Ok((StatusCode::CREATED, [(LOCATION, format!("/portfolios/{}", stored.id))], Json(stored)))
}

/// List your portfolios
///
/// The newest come first.
#[utoipa::path(get, path = "/portfolios", tag = "portfolios", params(Params<PageQuery>), responses(
    (status = 200, description = "One page.", body = Page<StoredPortfolio>),
    (status = 422, description = "A wrong parameter."),
    (status = 503, description = "The database is down."),
))]
async fn list_portfolios(
    State(app): State<Arc<App>>,
    owner: Owner,
    Params(query): Params<PageQuery>,
) -> Result<Json<Page<StoredPortfolio>>, Problem> {
    Ok(Json(app.store.portfolios(&owner, &query.into()).await?))
}

/// Describe a portfolio
///
/// Gives the same account as when it was stored.
#[utoipa::path(get, path = "/portfolios/{id}", tag = "portfolios", params(("id" = String, Path)), responses(
    (status = 200, description = "What it holds, and how its file was read.", body = StoredPortfolio),
    (status = 404, description = "You have no such portfolio."),
    (status = 503, description = "The database is down."),
))]
async fn get_portfolio(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
) -> Result<Json<StoredPortfolio>, Problem> {
    Ok(Json(app.store.portfolio(&owner, &id).await?))
}

/// Delete a portfolio
///
/// One that a quote uses stays, so that the quote can always show what it was priced on.
#[utoipa::path(delete, path = "/portfolios/{id}", tag = "portfolios", params(("id" = String, Path)), responses(
    (status = 204, description = "Deleted."),
    (status = 404, description = "You have no such portfolio."),
    (status = 409, description = "A quote uses it."),
    (status = 503, description = "The database is down."),
))]
async fn delete_portfolio(State(app): State<Arc<App>>, owner: Owner, Id(id): Id) -> Result<StatusCode, Problem> {
    app.store.delete_portfolio(&owner, &id).await?;
    Ok(StatusCode::NO_CONTENT)
}
