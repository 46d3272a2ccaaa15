//! The OpenAPI document, and the page that shows it.

mod generators;

use super::App;
use super::problem::{MEDIA_TYPE, Problem};
use crate::analysis::Route;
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
    components(schemas(Problem)),
    tags(
        (name = "compute", description = "Questions that are answered at once, and leave nothing behind."),
        (name = "portfolios", description = "Loss files that are uploaded once, and priced against by their id."),
        (name = "quotes", description = "Prices that are kept, with every counter-offer."),
        (name = "jobs", description = "Long computations and batches, which run apart from the request."),
        (name = "operations", description = "For whoever runs the service.")
    )
)]
struct Outline;

pub fn outline() -> utoipa::openapi::OpenApi {
    Outline::openapi()
}

/// A request that the route answers, for the examples of others.
pub fn example(route: Route) -> Value {
    route.example().parse().unwrap_or_default()
}

/// `guarded` lists the paths that need a key.
pub fn routes(api: utoipa::openapi::OpenApi, guarded: &[String]) -> Router<Arc<App>> {
    let mut document = serde_json::to_value(api).unwrap_or_default();
    close_requests(&mut document);
    generators::suit(&mut document);
    describe_problems(&mut document, guarded);
    let document = Bytes::from(format!("{document:#}\n"));
    // The online validator is the only part of the page that would need a network.
    let page = SwaggerUi::new("/docs").config(Config::from("/openapi.json").validator_url("none"));
    Router::new()
        .route("/openapi.json", get(async move || ([(CONTENT_TYPE, "application/json")], document)))
        .merge(page)
}

/// Adds the answers that operations have in common. Every error is a problem document, so a handler need only give the
/// status and the meaning of its own.
fn describe_problems(document: &mut Value, guarded: &[String]) {
    document["components"]["securitySchemes"] = json!({"key": {
        "type": "http", "scheme": "bearer",
        "description": "A key from `cession keys create`. A service that has no keys needs none."
    }});
    for (path, methods) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in methods.as_object_mut().into_iter().flatten() {
            let (is_guarded, has_body) = (guarded.contains(path), operation.get("requestBody").is_some());
            let has_input = has_body || operation.to_string().contains(r#""in":"query""#);
            let common = [
                ("400", has_body, "The body is not JSON."),
                ("401", is_guarded, "The key is missing, unknown or revoked."),
                ("403", is_guarded, "A service without keys was called from another origin, or by another name."),
                ("404", path.contains('{'), "You have no such record."),
                ("408", has_body, "The body arrived too slowly."),
                ("413", has_body, "The body is too large."),
                ("415", has_body, "The body has a `Content-Encoding` other than gzip."),
                ("422", has_input && method == "get", "A wrong parameter."),
                ("422", has_input, "A wrong value, a figure that is infinite or has no solution, or too much work."),
                ("429", is_guarded, "You have reached your limit. Try again after `Retry-After` seconds."),
                (
                    "503",
                    is_guarded,
                    "The service is busy, or its database is down. Try again after `Retry-After` seconds.",
                ),
            ];
            if is_guarded {
                operation["security"] = json!([{"key": []}, {}]);
            }
            let Some(responses) = operation["responses"].as_object_mut() else { continue };
            for (status, _, description) in common.into_iter().filter(|(_, applies, _)| *applies) {
                responses.entry(status).or_insert(json!({"description": description}));
            }
            responses.sort_keys();
            for (_, response) in responses.iter_mut().filter(|(status, _)| status.as_str() >= "400") {
                response["content"] = json!({MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}});
            }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{self, Analysis, for_all_routes};
    use crate::store::{Comparison, Quote};
    use std::collections::BTreeMap;
    use utoipa::ToSchema;

    /// Of two types with one name, the document would keep either, and say nothing.
    #[test]
    fn no_two_schemas_share_a_name() {
        let mut schemas = Vec::new();
        macro_rules! gather {
            ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {$(
                analysis::$request::schemas(&mut schemas);
                <analysis::$request as Analysis>::Report::schemas(&mut schemas);
            )+};
        }
        for_all_routes!(gather);
        for gather in [Problem::schemas, Quote::schemas, Comparison::schemas] {
            gather(&mut schemas);
        }
        let mut seen = BTreeMap::new();
        for (name, schema) in schemas {
            let schema = serde_json::to_value(schema).unwrap();
            assert_eq!(*seen.entry(name.clone()).or_insert_with(|| schema.clone()), schema, "{name}");
        }
    }
}
