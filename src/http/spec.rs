//! The OpenAPI document, and the page that shows it.

use super::App;
use super::problem::MEDIA_TYPE;
use axum::Router;
use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::sync::Arc;
use utoipa::OpenApi;
use utoipa_swagger_ui::{Config, SwaggerUi};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Cession",
        description = "Reinsurance pricing. Money is a plain number in the caller's unit, and rates and shares are \
            fractions: 1 is 100%. Beside each figure `x` stands `x_error`: a 95% half-width if it was simulated or read \
            from a table of years, and an estimate of the numerical error if it is exact. A figure that does not exist \
            is null."
    ),
    tags(
        (name = "compute", description = "Questions that are answered at once, and leave nothing behind."),
        (name = "operations", description = "For whoever runs the service.")
    )
)]
struct Outline;

pub fn outline() -> utoipa::openapi::OpenApi {
    Outline::openapi()
}

pub fn routes(api: utoipa::openapi::OpenApi) -> Router<Arc<App>> {
    let mut document = serde_json::to_value(api).unwrap_or_default();
    close_requests(&mut document);
    describe_problems(&mut document);
    let document = Bytes::from(format!("{document:#}\n"));
    // The online validator is the only part of the page that would need a network.
    let page = SwaggerUi::new("/docs").config(Config::from("/openapi.json").validator_url("none"));
    Router::new()
        .route("/openapi.json", get(async move || ([(CONTENT_TYPE, "application/json")], document)))
        .merge(page)
}

/// Every error is a problem document, so a handler need only give the status and what it means.
fn describe_problems(document: &mut Value) {
    let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for operation in paths.filter_map(Value::as_object_mut).flat_map(|methods| methods.values_mut()) {
        let responses = operation["responses"].as_object_mut().into_iter().flatten();
        for (_, response) in responses.filter(|(status, _)| status.as_str() >= "400") {
            response["content"] = json!({MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}});
        }
    }
}

/// Says of every object that a request can hold that unknown fields are refused. Answers stay open, so they can grow.
fn close_requests(document: &mut Value) {
    let operations = document["paths"].as_object().into_iter().flat_map(|paths| paths.values());
    let operations = operations.filter_map(Value::as_object).flat_map(|methods| methods.values());
    let (mut waiting, mut seen) = (Vec::new(), BTreeSet::new());
    operations.for_each(|operation| close(&mut operation["requestBody"].clone(), &mut waiting));
    while let Some(reference) = waiting.pop() {
        if let Some(schema) = document.pointer_mut(&reference[1..]).filter(|_| seen.insert(reference.clone())) {
            close(schema, &mut waiting);
        }
    }
}

fn close(schema: &mut Value, references: &mut Vec<String>) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(|item| close(item, references)),
        Value::Object(members) => {
            references.extend(members.get("$ref").and_then(Value::as_str).map(String::from));
            members.values_mut().for_each(|member| close(member, references));
            if members.contains_key("properties") {
                members.insert("additionalProperties".into(), false.into());
            }
        }
        _ => {}
    }
}
