//! gzip, on the way in and on the way out.

use super::problem::Problem;
use crate::refusal::{Cause, Refusal, Result};
use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_ENCODING, CONTENT_LENGTH};
use bytes::Buf;
use flate2::write::MultiGzDecoder;
use futures_util::StreamExt;
use futures_util::stream::try_unfold;
use std::io::Write;
use std::mem::take;
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::{NotForContentType, Predicate, SizeAbove};

/// A shorter answer leaves in a few packets anyway.
const SHORTEST_COMPRESSED: u64 = 8 << 10;

pub fn compression() -> CompressionLayer<impl Predicate> {
    // A workbook is a zip file already.
    let worthwhile = SizeAbove::new(SHORTEST_COMPRESSED).and(NotForContentType::const_new("application/vnd.openxml"));
    CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(worthwhile)
}

/// The request as it was before its `Content-Encoding`. The body is unpacked as it is read, so limits on size apply to
/// what comes out.
pub fn decoded(mut request: Request) -> Result<Request, Problem> {
    let headers = request.headers().get_all(CONTENT_ENCODING).iter();
    let codings = headers.flat_map(|header| header.to_str().unwrap_or("?").split(','));
    let codings = codings.map(|coding| coding.trim().to_ascii_lowercase());
    let codings: Vec<_> = codings.filter(|coding| !coding.is_empty() && coding != "identity").collect();
    if codings.is_empty() || request.body().is_end_stream() {
        return Ok(request);
    }
    if codings != ["gzip"] && codings != ["x-gzip"] {
        let detail = "Send the body as it is, or compressed once with `Content-Encoding: gzip`.";
        let title = "The body's encoding is not supported";
        return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported-encoding", title, detail));
    }
    request.headers_mut().remove(CONTENT_ENCODING);
    request.headers_mut().remove(CONTENT_LENGTH);
    Ok(request.map(|body| {
        let (chunks, decoder) = (body.into_data_stream(), MultiGzDecoder::new(Vec::new()));
        Body::from_stream(try_unfold(Unpacking { chunks, packed: Bytes::new(), decoder }, Unpacking::next))
    }))
}

/// tower-http's decoder ends at the first member of a gzip stream, and files that were joined have several.
struct Unpacking {
    chunks: BodyDataStream,
    /// What is left of the last chunk.
    packed: Bytes,
    decoder: MultiGzDecoder<Vec<u8>>,
}

impl Unpacking {
    /// A step unpacks some tens of KiB at most, however tightly they were packed.
    async fn next(mut self) -> Result<Option<(Bytes, Self)>> {
        let damaged = || {
            let detail =
                "The body is not whole gzip, though `Content-Encoding` says so. Compress it and send it again.";
            Refusal::new(Cause::Malformed, detail)
        };
        tokio::task::coop::consume_budget().await;
        if self.packed.is_empty() {
            let Some(chunk) = self.chunks.next().await else {
                self.decoder.try_finish().map_err(|_| damaged())?;
                let rest = take(self.decoder.get_mut());
                return Ok((!rest.is_empty()).then(|| (rest.into(), self)));
            };
            self.packed = chunk.map_err(super::body::broken)?;
        }
        if !self.packed.is_empty() {
            let used = self.decoder.write(&self.packed).ok().filter(|used| *used > 0).ok_or_else(damaged)?;
            self.packed.advance(used);
        }
        Ok(Some((take(self.decoder.get_mut()).into(), self)))
    }
}
