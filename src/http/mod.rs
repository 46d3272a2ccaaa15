//! Routes, errors, and the bounded bridge from tokio to the rayon pool.

mod body;
mod compute;
mod health;
mod pool;
mod problem;
mod spec;

pub use pool::Pool;

use axum::Router;
use problem::Problem;
use std::sync::Arc;
use utoipa_axum::router::OpenApiRouter;

/// What the handlers share.
pub struct App {
    pub pool: Pool,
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
