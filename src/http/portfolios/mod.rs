//! Stores, lists and deletes portfolios.

mod upload;

pub use upload::Uploads;

use super::conditions::{IdempotencyKey, replay_header};
use super::extract::{Id, PageQuery, Params};
use super::problem::Problem;
use super::{App, Routes};
use crate::budget::Budget;
use crate::import::{self, Imported, Options};
use crate::loss::PortfolioSpec;
use crate::refusal::{Refusal, Warning};
use crate::store::{NewPortfolio, Owner, Page, Retry, StoredPortfolio, Written};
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

/// A loss file: CSV or TSV, perhaps gzipped; xlsx or xls; Parquet; or a zip archive of one of those.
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
/// the file is told from its content, and the answer says how each column was read and which rows were left out. A column
/// that could change the answer is used, or else named in a refusal or a warning, whose `choices` hold the parameters
/// that would settle it. A stored portfolio never changes.
#[utoipa::path(post, path = "/portfolios", tag = "portfolios", params(Params<Options>, IdempotencyKey),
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
        (status = 413, description = "More than 4 GiB, too many rows, or more than the memory can hold."),
        (status = 422, description = "A bad cell, named by row and column, or a doubt that a parameter must settle."),
        (status = 503, description = "The service is busy, or its database is down."),
    )
)]
async fn post_portfolio(
    State(app): State<Arc<App>>,
    owner: Owner,
    key: IdempotencyKey,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let upload = upload::receive(&app, request, key.with(&[]).is_some()).await?;
    let retry = key.with(&upload.fingerprint());
    let Kept { written, warning } = match app.store.replay(&owner, retry.as_ref()).await? {
        Some(written) => Kept { written, warning: None },
        None => read_and_keep(&app, &owner, upload, retry.as_ref()).await?,
    };
    let mut stored = app.store.portfolio(&owner, &written.id).await?;
    stored.summary.warnings.extend(warning);
    Ok((StatusCode::CREATED, [(LOCATION, format!("/portfolios/{}", stored.id))], replay_header(&written), Json(stored)))
}

struct Kept {
    written: Written,
    /// If the cache has no room for it.
    warning: Option<Warning>,
}

/// The table is made ready to price while its bytes are written, so that its first price need not read them back.
async fn read_and_keep(app: &App, owner: &Owner, upload: Upload, retry: Option<&Retry>) -> Result<Kept, Refusal> {
    let Upload { file, options, may_have_lost_lines, turn: _turn, .. } = upload;
    let file = Mutex::new(file);
    let read = move |budget: &Budget| {
        let imported = import::read(&mut *file.lock().unwrap_or_else(PoisonError::into_inner), &options, budget)?;
        Ok((NewPortfolio::new(options.name.clone(), &imported)?, imported))
    };
    let hinted = |refusal| if may_have_lost_lines { upload::hint(refusal) } else { refusal };
    let (new, Imported { contents, memory: _memory, .. }) = app.pool.run(read).await.map_err(hinted)?;
    let contents = Mutex::new(Some(contents));
    let resolve = move |budget: &Budget| {
        // A trial run ends here, before it has taken the contents.
        budget.spend(import::WORK)?;
        let contents = contents.lock().unwrap_or_else(PoisonError::into_inner).take();
        contents.map(|contents| contents.resolve(budget)).transpose()
    };
    let (written, resolved) = tokio::join!(app.store.add_portfolio(owner, new, retry), app.pool.run(resolve));
    let (written, resolved) = (written?, resolved.ok().flatten());
    let warning = resolved.as_ref().and_then(|resolved| app.store.cache.warning(resolved.bytes));
    resolved.into_iter().for_each(|resolved| app.store.cache.keep(&written.id, resolved));
    Ok(Kept { written, warning })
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
