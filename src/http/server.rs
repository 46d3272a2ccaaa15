//! Accepts connections, drops clients that stall, and drains at the end.

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Sleep, sleep, timeout};

/// The most that a request's line and headers may take, and so what an idle connection may hold.
const MOST_HEAD_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub struct Limits {
    /// Further connections wait in the system's backlog.
    pub connections: u32,
    /// How long a client may take over a request's head, stay idle, or leave an answer unread.
    pub client_timeout: Duration,
    /// How long requests in hand may take after the signal to stop.
    pub grace: Duration,
}

/// Serves until `stop`, then closes the port and finishes the requests in hand.
pub async fn serve(listener: TcpListener, router: Router, limits: Limits, stop: impl Future<Output = ()>) {
    let (places, (drain, draining)) = (Arc::new(Semaphore::new(limits.connections as usize)), watch::channel(()));
    let accepting = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await.inspect_err(|error| tracing::warn!(%error, "cannot accept"))
            else {
                // Most likely there is no file descriptor left, and trying at once would only spin.
                sleep(Duration::from_millis(100)).await;
                continue;
            };
            let (router, draining) = (router.clone(), draining.clone());
            tokio::spawn(async move {
                let open = metrics::gauge!("cession_connections");
                open.increment(1);
                converse(stream, router, limits.client_timeout, draining).await;
                open.decrement(1);
                drop(place);
            });
        }
    };
    tokio::select! {
        () = stop => {}
        () = accepting => {}
    }
    drop((listener, drain));
    if timeout(limits.grace, places.acquire_many(limits.connections)).await.is_err() {
        tracing::warn!("stopping with requests unanswered");
    }
}

async fn converse(stream: TcpStream, router: Router, patience: Duration, mut draining: watch::Receiver<()>) {
    let _ = stream.set_nodelay(true);
    let mut client = Client { stream, patience, stalled: None };
    {
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(patience).max_buf_size(MOST_HEAD_BYTES);
        let mut connection =
            pin!(builder.serve_connection(TokioIo::new(&mut client), TowerToHyperService::new(router)));
        let ended = tokio::select! {
            biased;
            ended = &mut connection => ended,
            _ = draining.changed() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        if ended.is_err() {
            return;
        }
    }
    // Closing on unread bytes resets the connection, and a client still sending a refused body would lose the refusal.
    let discarding = async {
        while let Ok(Ok(())) = timeout(Duration::from_millis(200), client.stream.readable()).await {
            match client.stream.try_read(&mut [0; 16 << 10]) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Ok(0) | Err(_) => break,
                Ok(_) => tokio::task::coop::consume_budget().await,
            }
        }
    };
    let _ = timeout(Duration::from_secs(5), discarding).await;
}

/// A connection whose writes fail once the client has read nothing for too long.
struct Client {
    stream: TcpStream,
    patience: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Client {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Client {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(self: Pin<&mut Self>, context: &mut Context, parts: &[IoSlice]) -> Poll<io::Result<usize>> {
        let Self { stream, patience, stalled } = self.get_mut();
        if let Poll::Ready(written) = Pin::new(stream).poll_write_vectored(context, parts) {
            *stalled = None;
            return Poll::Ready(written);
        }
        ready!(stalled.get_or_insert_with(|| Box::pin(sleep(*patience))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
