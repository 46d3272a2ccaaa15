//! What handlers take from a request's head. Each is refused with a problem document.

use super::problem::Problem;
use crate::refusal::{Cause, Refusal};
use crate::request;
use crate::store::{Owner, Paging};
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::Uri;
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use utoipa::openapi::path::{Parameter, ParameterIn};
use utoipa::{IntoParams, ToSchema};

impl<S: Sync> FromRequestParts<S> for Owner {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        // A stored route that was left outside the guard must fail, not serve everyone as one owner.
        parts.extensions.get::<Self>().cloned().ok_or_else(|| Refusal::internal("a route has no guard").into())
    }
}

/// The `{…}` parts of the path. One that no record could have is not found.
pub struct Id<T = String>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Id<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        match Path::from_request_parts(parts, state).await {
            // PostgreSQL takes no zero byte in text.
            Ok(Path(id)) if !parts.uri.path().contains("%00") => Ok(Self(id)),
            _ => Err(Refusal::new(Cause::NotFound, "No record has such an id.").into()),
        }
    }
}

/// The query string, checked against the schema of `T`. `params(Params<T>)` documents it from the same schema.
pub struct Params<T>(pub T);

impl<S: Sync, T: DeserializeOwned + ToSchema + 'static> FromRequestParts<S> for Params<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        Self::of(&parts.uri)
    }
}

impl<T: DeserializeOwned + ToSchema + 'static> Params<T> {
    pub fn of(uri: &Uri) -> Result<Self, Problem> {
        let unreadable = |_| Refusal::new(Cause::Malformed, "The query cannot be read. Send name=value pairs.");
        let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(uri).map_err(unreadable)?;
        Ok(Self(request::parse_query(&pairs)?))
    }
}

impl<T: ToSchema> IntoParams for Params<T> {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let (schema, mut named) = (json!(T::schema()), Vec::new());
        T::schemas(&mut named);
        let parameter = |(name, property): (&String, &Value)| {
            // A parameter is left out, never null, and its schema stands in place.
            let choices = property["oneOf"].as_array().into_iter().flatten();
            let mut own = choices.into_iter().find(|choice| choice["type"] != "null").unwrap_or(property).clone();
            let description = own.as_object_mut()?.remove("description").or(property.get("description").cloned());
            if let Some(target) = own["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
                own = json!(named.iter().find(|(name, _)| name == target)?.1);
            }
            if own["type"].is_array() {
                own["type"] = own["type"][0].clone();
            }
            let required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            let parameter =
                json!({"name": name, "in": "query", "description": description, "required": required, "schema": own});
            serde_json::from_value(parameter).ok()
        };
        schema["properties"].as_object().into_iter().flatten().filter_map(parameter).collect()
    }
}

/// The query of a list that has no filters.
#[derive(Deserialize, ToSchema)]
pub struct PageQuery {
    /// This is the most items on a page. It is 50 by default.
    #[schema(minimum = 1, maximum = 500)]
    limit: Option<u32>,
    /// This is the `next` of the page before.
    #[schema(max_length = 40)]
    after: Option<String>,
}

impl From<PageQuery> for Paging {
    fn from(query: PageQuery) -> Self {
        Self::new(query.limit, query.after)
    }
}
