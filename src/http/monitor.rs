//! The port of a worker, which has probes and metrics and nothing else.

use super::problem::Problem;
use super::{health, metrics};
use crate::jobs::Worker;
use axum::Router;
use axum::routing::get;
use metrics_exporter_prometheus::PrometheusHandle;
use std::sync::Arc;

pub fn router(worker: Arc<Worker>, recorder: PrometheusHandle) -> Router {
    let store = worker.store.clone();
    let scrape =
        async move || metrics::scrape(&recorder, &worker.store, &worker.memory, &[("jobs", worker.load())]).await;
    Router::new()
        .route("/health", get(health::get_health))
        .route("/ready", get(async move || health::ready(&store).await))
        .route("/metrics", get(scrape))
        .fallback(async || Problem::no_route())
}
