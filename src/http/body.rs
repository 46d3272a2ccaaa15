//! Reads a request's body, within limits of size, time and memory.

use super::App;
use crate::budget::Reservation;
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use crate::store::deadline;
use crate::work;
use axum::body::{Body, Bytes, HttpBody};
use futures_util::stream::try_unfold;
use futures_util::{Stream, StreamExt, TryStreamExt};
use serde::de::DeserializeOwned;
use std::error::Error;
use std::pin::pin;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};
use utoipa::ToSchema;

/// A body must arrive at this many bytes a second, once the client's timeout is used up.
const SLOWEST_RATE: f64 = 16_384.0;

/// Bytes that count against the service's memory until the last view of them is dropped.
struct Counted {
    bytes: Vec<u8>,
    reservation: Reservation,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// The body's chunks, for as long as they come in time and stay within the size. A body that announces more than
/// `most_bytes` is refused before any of it is read.
pub fn paced(
    body: Body,
    most_bytes: usize,
    patience: Duration,
) -> Result<impl Stream<Item = Result<Bytes>> + Send + 'static> {
    if body.size_hint().lower() > most_bytes as u64 {
        return Err(request::too_large(most_bytes));
    }
    let start = Instant::now();
    Ok(try_unfold((body.into_data_stream(), 0), move |(mut chunks, length)| async move {
        let earned = start + Duration::from_secs_f64(length as f64 / SLOWEST_RATE);
        let stalled = |_| Refusal::new(Cause::Stalled, "The body arrived too slowly. Send it again.");
        let arrival = timeout_at(earned.min(Instant::now()) + patience, chunks.next());
        let Some(chunk) = deadline::apart(arrival).await.map_err(stalled)? else { return Ok(None) };
        let chunk = chunk.map_err(broken)?;
        let length = length + chunk.len();
        if length > most_bytes { Err(request::too_large(most_bytes)) } else { Ok(Some((chunk, (chunks, length)))) }
    }))
}

/// Why a body could not be read: its decoder's reason, or else the connection's end.
pub(super) fn broken(error: axum::Error) -> Refusal {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    let cut_off = || Refusal::new(Cause::Malformed, "The body broke off before its end. Send it again.");
    causes.find_map(|cause| cause.downcast_ref::<Refusal>().cloned()).unwrap_or_else(cut_off)
}

impl App {
    /// Reads JSON off the network's threads, which a large body would hold up.
    pub(super) async fn parse<T: DeserializeOwned + ToSchema + Send + 'static>(&self, body: &Bytes) -> Result<T> {
        let body = body.clone();
        self.pool
            .run(move |budget| {
                budget
                    .spend(work::JSON_BYTE * body.len() as f64)
                    .and_then(|()| request::parse(&request::decode(&body)?))
            })
            .await
    }

    /// Memory is counted as the bytes arrive, so that an announcement alone takes none from other callers.
    pub(super) async fn read_body(&self, body: Body, most_bytes: usize) -> Result<Bytes> {
        let memory = self.pool.memory();
        let (most_bytes, announced) = ((most_bytes as u64).min(memory.size()) as usize, body.size_hint().lower());
        let mut chunks = pin!(paced(body, most_bytes, self.client_timeout)?);
        let mut body = Counted { bytes: Vec::new(), reservation: Reservation::new(memory.clone()) };
        while let Some(chunk) = chunks.try_next().await? {
            let length = body.bytes.len() + chunk.len();
            body.reservation.grow(chunk.len() as u64)?;
            if length > body.bytes.capacity() && 8 * length as u64 >= announced {
                // An eighth has come, so the announcement is in earnest. This spares the largest copies.
                body.bytes.reserve((announced as usize).saturating_sub(body.bytes.len()));
            }
            body.bytes.extend_from_slice(&chunk);
        }
        Ok(Bytes::from_owner(body))
    }
}
