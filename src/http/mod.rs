//! Routes, errors, keys, and the bounded bridge from tokio to the rayon pool.

mod accept;
mod access;
mod body;
mod compute;
mod conditions;
mod encoding;
mod extract;
mod health;
mod jobs;
mod keyring;
mod layers;
mod metrics;
mod monitor;
mod observe;
mod origins;
mod page;
mod pool;
mod portfolios;
mod problem;
mod quotes;
mod server;
mod spec;

pub use keyring::{Keyring, Openness};
pub use metrics::record as record_metrics;
pub use monitor::router as monitor;
pub use origins::Origins;
pub use pool::Pool;
pub use portfolios::Uploads;
pub use server::{Limits, serve};

use crate::store::Store;
use axum::Router;
use axum::middleware::from_fn_with_state;
use metrics_exporter_prometheus::PrometheusHandle;
use problem::Problem;
use std::sync::Arc;
use std::time::Duration;
use utoipa_axum::router::OpenApiRouter;

/// What the handlers share.
pub struct App {
    pub pool: Pool,
    pub store: Arc<Store>,
    pub uploads: Uploads,
    pub keyring: Keyring,
    pub origins: Origins,
    pub metrics: PrometheusHandle,
    /// How long a request may wait and compute.
    pub deadline: Duration,
    /// How long a client may be silent.
    pub client_timeout: Duration,
}

type Routes = OpenApiRouter<Arc<App>>;

pub fn router(app: Arc<App>) -> Router {
    let guarded = [compute::routes(), portfolios::routes(), quotes::routes(), jobs::routes(), metrics::routes()];
    let guarded = guarded.into_iter().fold(Routes::with_openapi(spec::outline()), Routes::merge);
    let guarded_paths: Vec<_> = guarded.get_openapi().paths.paths.keys().cloned().collect();
    // What is merged from here on needs no key.
    let routes = guarded.route_layer(from_fn_with_state(app.clone(), access::guard));
    let (router, api) = routes.merge(health::routes()).split_for_parts();
    let router = router
        .merge(spec::routes(api, &guarded_paths))
        .merge(page::routes())
        .fallback(async || Problem::no_route())
        .method_not_allowed_fallback(async || Problem::wrong_method());
    layers::wrap(router.with_state(app.clone()), app.deadline, app.origins.cors())
}
