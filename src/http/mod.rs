//! Routes, errors, and the bounded bridge from tokio to the rayon pool.

mod body;
mod compute;
mod extract;
mod health;
mod pool;
mod problem;
mod spec;

pub use pool::Pool;

use crate::store::Store;
use axum::Router;
use problem::Problem;
use std::sync::Arc;
use std::time::Duration;
use utoipa_axum::router::OpenApiRouter;

/// What the handlers share.
pub struct App {
    pub pool: Pool,
    pub store: Arc<Store>,
    /// How long a client may be silent.
    pub client_timeout: Duration,
}

type Routes = OpenApiRouter<Arc<App>>;

pub fn router(app: App) -> Router {
    let routes = Routes::with_openapi(spec::outline()).merge(compute::routes()).merge(health::routes());
    let (router, api) = routes.split_for_parts();
    router
        .merge(spec::routes(api))
        .fallback(async || Problem::no_route())
        .method_not_allowed_fallback(async || Problem::wrong_method())
        .with_state(Arc::new(app))
}
