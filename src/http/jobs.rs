//! The routes of jobs.

use super::conditions::{IdempotencyKey, replay_header};
use super::extract::{Id, Params};
use super::problem::Problem;
use super::{App, Routes, spec};
use crate::analysis::{self, Route, for_all_routes};
use crate::budget::Budget;
use crate::refusal::{At, Refusal, Result};
use crate::request;
use crate::store::{Item, JobStatus, JobSummary, NewItem, Owner, Page, Paging};
use crate::work;
use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use std::sync::Arc;
use utoipa::ToSchema;
use utoipa_axum::routes;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_job, list_jobs))
        .routes(routes!(get_job, delete_job))
        .routes(routes!(list_job_items))
        .routes(routes!(cancel_job))
}

/// Either one `route` with its `request`, or a batch of `items`.
#[derive(Deserialize, ToSchema)]
struct NewJob {
    #[schema(max_length = 200)]
    name: Option<String>,
    route: Option<Route>,
    /// This is the body that the route takes.
    #[schema(value_type = Option<Object>)]
    request: Option<Box<RawValue>>,
    #[schema(min_items = 1, max_items = 10000)]
    items: Option<Vec<NewItem>>,
}

/// What became of a request. Both are absent until it has a result.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = JobOutcome)]
struct Outcome {
    /// What the route answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    answer: Option<Box<RawValue>>,
    /// Why there is no answer. Its pointers lead into the `request`.
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<Problem>,
}

/// A job. If it has only one item, that item's outcome comes with it.
#[derive(Serialize, ToSchema)]
struct Job {
    #[serde(flatten)]
    summary: JobSummary,
    #[serde(flatten)]
    outcome: Outcome,
}

/// One request of a job, and what became of it.
#[derive(Serialize, ToSchema)]
struct JobItem {
    #[serde(flatten)]
    state: Item,
    #[serde(flatten)]
    outcome: Outcome,
}

impl From<Item> for JobItem {
    fn from(mut state: Item) -> Self {
        let outcome = match state.take_result() {
            Some(Err(refusal)) => Outcome { answer: None, problem: Some(refusal.into()) },
            result => Outcome { answer: result.and_then(Result::ok), problem: None },
        };
        Self { state, outcome }
    }
}

#[derive(Deserialize, ToSchema)]
struct StatusQuery {
    status: Option<JobStatus>,
    /// This is the most on a page. It is 50 by default.
    #[schema(minimum = 1, maximum = 500)]
    limit: Option<u32>,
    /// This is the `next` of the page before.
    #[schema(max_length = 40)]
    after: Option<String>,
}

/// Queue a request, or a batch of them
///
/// Takes what any computing route takes, and allows each request 240 times the work. A single request is checked
/// against its route's schema at once. In a batch, a wrong `request` fails alone and the others go on. The job is on
/// disk before the answer is sent, and is finished even if its worker dies.
#[utoipa::path(
    post, path = "/jobs", tag = "jobs", params(IdempotencyKey),
    request_body(content = NewJob, examples(
        ("single" = (summary = "One request", value = json!({"route": "price", "request": spec::example(Route::Price)}))),
        ("batch" = (summary = "A batch", value = json!({"name": "January renewals", "items": [
            {"name": "Example Mutual", "route": "price", "request": spec::example(Route::Price)},
            {"name": "Last year's account", "route": "settle", "request": spec::example(Route::Settle)},
        ]}))),
    )),
    responses((status = 202, description = "The job is queued.", body = Job, headers(("Location" = String))))
)]
async fn create_job(
    State(app): State<Arc<App>>,
    owner: Owner,
    key: IdempotencyKey,
    body: Body,
) -> Result<impl IntoResponse, Problem> {
    let body = app.read_body(body, request::MOST_BYTES).await?;
    let (retry, sent) = (key.with(&body), body.clone());
    let written = match app.store.replay(&owner, retry.as_ref()).await? {
        Some(written) => written,
        None => {
            let (name, items) = app.pool.run(move |budget| read_job(&sent, budget)).await?;
            app.store.create_job(&owner, name, &items, retry.as_ref()).await?
        }
    };
    let location = [(LOCATION, format!("/jobs/{}", written.id))];
    Ok((StatusCode::ACCEPTED, location, replay_header(&written), job(&app, &owner, &written.id).await?))
}

fn read_job(body: &[u8], budget: &Budget) -> Result<(Option<String>, Vec<NewItem>)> {
    macro_rules! check {
        ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {
            |route, json| match route { $(Route::$variant => request::parse::<analysis::$request>(json).map(drop),)+ }
        };
    }
    let check: fn(Route, &str) -> Result<()> = for_all_routes!(check);
    budget.spend(work::JSON_BYTE_TWICE * body.len() as f64)?;
    let NewJob { name, route, request, items } = request::parse(&request::decode(body)?)?;
    match (route, request, items) {
        (None, None, Some(items)) => Ok((name, items)),
        (Some(route), Some(request), None) => {
            check(route, request.get()).at("request")?;
            Ok((name, vec![NewItem { name: None, route, request }]))
        }
        (.., Some(_)) => Err(Refusal::invalid("items", "Send either `items`, or `route` and `request`, not both.")),
        (route, ..) => {
            let missing = if route.is_none() { "route" } else { "request" };
            Err(Refusal::invalid(missing, "Missing. Send a `route` with its `request`, or a list of `items`."))
        }
    }
}

async fn job(app: &App, owner: &Owner, id: &str) -> Result<Json<Job>> {
    let (summary, mut outcome) = (app.store.job(owner, id).await?, Outcome::default());
    if summary.total == 1 && summary.finished_at.is_some() {
        let only = app.store.job_items(owner, id, None, &Paging::new(None, None)).await?.items.pop();
        outcome = only.map(|item| JobItem::from(item).outcome).unwrap_or_default();
    }
    Ok(Json(Job { summary, outcome }))
}

/// List jobs
///
/// The newest come first.
#[utoipa::path(
    get, path = "/jobs", tag = "jobs", params(Params<StatusQuery>),
    responses((status = 200, description = "A page of jobs.", body = Page<JobSummary>))
)]
async fn list_jobs(
    State(app): State<Arc<App>>,
    owner: Owner,
    Params(query): Params<StatusQuery>,
) -> Result<Json<Page<JobSummary>>, Problem> {
    Ok(Json(app.store.jobs(&owner, query.status, &Paging::new(query.limit, query.after)).await?))
}

/// See how far a job has come
///
/// Ask until `finished_at` is set. A job of one request then has its `answer` or its `problem` here, and a batch has
/// them under `/jobs/{id}/items`.
#[utoipa::path(
    get, path = "/jobs/{id}", tag = "jobs", params(("id" = String, Path, description = "The job's id.")),
    responses((status = 200, description = "The job.", body = Job))
)]
async fn get_job(State(app): State<Arc<App>>, owner: Owner, Id(id): Id) -> Result<Json<Job>, Problem> {
    Ok(job(&app, &owner, &id).await?)
}

/// List a job's items with their results
///
/// They come in the order sent, and can be read while the job runs. A page of large answers may hold fewer than `limit`.
#[utoipa::path(
    get, path = "/jobs/{id}/items", tag = "jobs",
    params(("id" = String, Path, description = "The job's id."), Params<StatusQuery>),
    responses((status = 200, description = "A page of items.", body = Page<JobItem>))
)]
async fn list_job_items(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<StatusQuery>,
) -> Result<Json<Page<JobItem>>, Problem> {
    let Page { items, next } =
        app.store.job_items(&owner, &id, query.status, &Paging::new(query.limit, query.after)).await?;
    Ok(Json(Page { items: items.into_iter().map(JobItem::from).collect(), next }))
}

/// Cancel a job
///
/// Running items are stopped, and those that have a result keep it.
#[utoipa::path(
    post, path = "/jobs/{id}/cancel", tag = "jobs", params(("id" = String, Path, description = "The job's id.")),
    responses(
        (status = 200, description = "The job, cancelled.", body = Job),
        (status = 409, description = "The job has already finished."),
    )
)]
async fn cancel_job(State(app): State<Arc<App>>, owner: Owner, Id(id): Id) -> Result<Json<Job>, Problem> {
    app.store.cancel_job(&owner, &id).await?;
    Ok(job(&app, &owner, &id).await?)
}

/// Delete a job and its results
///
/// A job that is still running is stopped.
#[utoipa::path(
    delete, path = "/jobs/{id}", tag = "jobs", params(("id" = String, Path, description = "The job's id.")),
    responses((status = 204, description = "Deleted."))
)]
async fn delete_job(State(app): State<Arc<App>>, owner: Owner, Id(id): Id) -> Result<StatusCode, Problem> {
    app.store.delete_job(&owner, &id).await?;
    Ok(StatusCode::NO_CONTENT)
}
