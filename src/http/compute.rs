//! The computing routes, which differ only in their request and report.

use super::accept::{self, ChartQuery, Wanted};
use super::extract::Params;
use super::problem::Problem;
use super::{App, Routes};
use crate::analysis::{self, Analysis, Context, Route, for_all_routes};
use crate::export;
use crate::loss::Library;
use crate::request;
use crate::store::Owner;
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_TYPE, HeaderName};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use std::sync::Arc;
use std::time::Duration;
use utoipa::openapi::path::{HttpMethod, OperationBuilder, PathItem};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::{ContentBuilder, HeaderBuilder, PathsBuilder, Ref, RefOr, Required, ResponseBuilder, Schema};
use utoipa::{IntoParams, PartialSchema, ToSchema};
use utoipa_axum::router::UtoipaMethodRouter;

const SERVER_TIMING: HeaderName = HeaderName::from_static("server-timing");

pub fn routes() -> Routes {
    macro_rules! all {
        ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {
            Routes::new()$(.routes(documented::<analysis::$request>(Route::$variant)))+
        };
    }
    for_all_routes!(all)
}

async fn post_question(route: Route, app: &App, owner: Owner, request: Request) -> Result<Response, Problem> {
    let wanted = Wanted::by(request.headers(), request.uri())?;
    let mut body = app.read_body(request.into_body(), request::MOST_BYTES).await?;
    if route == Route::Book
        && let Some(spelt_out) = app.store.book_with_quotes(&owner, &request::decode(&body)?).await?
    {
        body = spelt_out.into();
    }
    let library = if request::may_name_stored(&body) {
        app.store.library(&owner, &request::decode(&body)?).await?
    } else {
        Library::new()
    };
    let Some(Wanted { media_type, forms }) = wanted else {
        let answer = move |budget: &_| route.answer(&request::decode(&body)?, Context { budget, library: &library });
        let answer = app.pool.run(answer).await?;
        return Ok(timed("application/json", answer.compute, answer.body));
    };
    let present = move |budget: &_| {
        export::present(route, &request::decode(&body)?, Context { budget, library: &library }, forms)
    };
    let answer = app.pool.run(present).await?;
    let body = answer.table.or(answer.chart).map(String::into_bytes).or(answer.xlsx).unwrap_or_default();
    Ok((accept::INERT, timed(media_type, answer.compute, body)).into_response())
}

fn timed(media_type: &'static str, compute: Duration, body: impl IntoResponse) -> Response {
    let timing = format!("compute;dur={:.4}", compute.as_secs_f64() * 1e3);
    ([(CONTENT_TYPE, media_type)], [(SERVER_TIMING, timing)], body).into_response()
}

/// A route's handler with its part of the OpenAPI document. The request type's own comment describes it.
fn documented<A: Analysis>(route: Route) -> UtoipaMethodRouter<Arc<App>> {
    fn content<T: ToSchema>(schemas: &mut Vec<(String, RefOr<Schema>)>) -> ContentBuilder {
        schemas.push((T::name().into(), T::schema()));
        T::schemas(schemas);
        ContentBuilder::new().schema(Some(Ref::from_schema_name(T::name())))
    }
    let mut schemas = Vec::new();
    let example = content::<A>(&mut schemas).example(serde_json::from_str(route.example()).ok());
    let timing =
        HeaderBuilder::new().schema(Some(String::schema())).description(Some("`compute;dur=`, in milliseconds."));
    let text = || ContentBuilder::new().schema(Some(String::schema())).build();
    let report = ResponseBuilder::new()
        .description("The answer: as JSON, or as a table, a chart or a spreadsheet if `Accept` prefers one.")
        .header("Server-Timing", timing.build())
        .content("application/json", content::<A::Report>(&mut schemas).build())
        .content(accept::TABLE, text())
        .content(accept::CHART, text())
        .content(accept::XLSX, ContentBuilder::new().build());
    let description = if let RefOr::T(Schema::Object(request)) = A::schema() { request.description } else { None };
    let operation = OperationBuilder::new()
        .operation_id(Some(route.name()))
        .tag("compute")
        .summary(Some(route.summary()))
        .description(description)
        .parameters(Some(Params::<ChartQuery>::into_params(|| None)))
        .request_body(Some(
            RequestBodyBuilder::new()
                .required(Some(Required::True))
                .content("application/json", example.build())
                .build(),
        ))
        .response("200", report);
    let paths = PathsBuilder::new().path(format!("/{}", route.name()), PathItem::new(HttpMethod::Post, operation));
    let handler = async move |State(app): State<Arc<App>>, owner: Owner, request: Request| {
        post_question(route, &app, owner, request).await
    };
    (schemas, paths.build(), post(handler))
}
