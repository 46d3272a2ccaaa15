//! Figures for Prometheus.

use super::{App, Routes};
use crate::budget::Memory;
use crate::store::Store;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use metrics::{describe_counter, describe_gauge, describe_histogram, gauge};
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};
use std::sync::Arc;
use std::time::Duration;
use utoipa_axum::routes;

const BUCKETS: [f64; 13] = [1e-4, 2.5e-4, 1e-3, 2.5e-3, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 5.0, 10.0, 30.0];

/// A scrape must not wait long for a database that is down.
const DATABASE_WAIT: Duration = Duration::from_secs(1);

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_metrics))
}

/// Starts recording for this process. Call it once, inside the runtime.
pub fn record() -> Result<PrometheusHandle, BuildError> {
    let recorder = PrometheusBuilder::new().set_buckets(&BUCKETS)?.install_recorder()?;
    describe_counter!("cession_requests_total", "Requests answered.");
    describe_histogram!("cession_request_seconds", "Time from a request's head to its answer.");
    describe_counter!("cession_job_items_total", "Items of jobs that this process computed.");
    describe_gauge!("cession_connections", "Open connections.");
    describe_gauge!("cession_computations", "Requests or items of jobs that are computing or waiting to.");
    describe_gauge!("cession_memory_held_bytes", "The part of the memory budget that is in use.");
    describe_gauge!("cession_database_up", "1 if the database answers.");
    describe_gauge!("cession_job_items_waiting", "Items without a result, in the whole database.");
    let upkeep = recorder.clone();
    tokio::spawn(async move {
        // Timings pile up until they are folded into their buckets.
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            upkeep.run_upkeep();
        }
    });
    Ok(recorder)
}

/// Read the service's metrics
///
/// In Prometheus's text format: requests by route and status, their times, the queues, memory and the database.
#[utoipa::path(
    get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "The metrics.", body = String, content_type = "text/plain"))
)]
async fn get_metrics(State(app): State<Arc<App>>) -> Response {
    scrape(&app.metrics, &app.store, app.pool.memory(), &app.pool.loads()).await
}

/// `loads` has the name and the load of each lane.
pub(super) async fn scrape(
    recorder: &PrometheusHandle,
    store: &Store,
    memory: &Memory,
    loads: &[(&'static str, usize)],
) -> Response {
    let waiting = tokio::time::timeout(DATABASE_WAIT, store.items_waiting()).await.ok().and_then(Result::ok);
    gauge!("cession_database_up").set(u8::from(waiting.is_some()));
    gauge!("cession_job_items_waiting").set(waiting.map_or(f64::NAN, |items| items as f64));
    gauge!("cession_memory_held_bytes").set(memory.held() as f64);
    for &(lane, load) in loads {
        gauge!("cession_computations", "lane" => lane).set(load as f64);
    }
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], recorder.render()).into_response()
}
