//! Whether the service is up.

use super::problem::Problem;
use super::{App, Routes};
use crate::store::Store;
use axum::Json;
use axum::extract::State;
use serde::Serialize;
use std::sync::Arc;
use utoipa::ToSchema;
use utoipa_axum::routes;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_health)).routes(routes!(get_ready))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Health {
    #[schema(example = "ok")]
    status: &'static str,
    /// The program's version.
    #[schema(example = "0.1.0")]
    version: &'static str,
}

/// See that the process is alive
///
/// Touches nothing else, so it suits a liveness probe.
#[utoipa::path(get, path = "/health", tag = "operations", responses((status = 200, description = "Alive.", body = Health)))]
pub(super) async fn get_health() -> Json<Health> {
    Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") })
}

/// See that the database answers
///
/// While it does not, the routes that need no storage still work.
#[utoipa::path(get, path = "/ready", tag = "operations", responses(
    (status = 200, description = "Ready.", body = Health),
    (status = 503, description = "The database is unavailable."),
))]
async fn get_ready(State(app): State<Arc<App>>) -> Result<Json<Health>, Problem> {
    ready(&app.store).await
}

pub(super) async fn ready(store: &Store) -> Result<Json<Health>, Problem> {
    store.check().await?;
    Ok(get_health().await)
}
