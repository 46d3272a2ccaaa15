//! Receives a file, as the body or as part of a form. A large one waits in a temporary file, not in memory.

use crate::http::App;
use crate::http::body::paced;
use crate::import::{MOST_BYTES, Options};
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use axum::body::Bytes;
use axum::extract::{Query, Request};
use axum::http::header::CONTENT_TYPE;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use multer::Multipart;
use sha2::{Digest, Sha256};
use std::io::Write;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tempfile::SpooledTempFile;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// So much is gathered for each write. A smaller file never reaches the disk.
const BATCH: usize = 1 << 20;
const MOST_LARGE_UPLOADS: usize = 8;
const MOST_FIELDS: usize = 80;
const LONGEST_FIELD: usize = 4096;

/// Turns for uploads that reach the disk, which bound the space that they take.
pub struct Uploads(Arc<Semaphore>);

impl Default for Uploads {
    fn default() -> Self {
        Self(Semaphore::new(MOST_LARGE_UPLOADS).into())
    }
}

pub struct Upload {
    pub file: SpooledTempFile,
    pub options: Options,
    /// `curl -d` labels a file a form, and strips its line ends.
    pub may_have_lost_lines: bool,
    pub turn: Option<OwnedSemaphorePermit>,
    /// Of the file so far, if a retry may have to be told from another upload.
    digest: Option<Sha256>,
    pairs: Vec<(String, String)>,
}

pub async fn receive(app: &App, request: Request, may_be_retried: bool) -> Result<Upload> {
    let (head, body) = request.into_parts();
    let unreadable = |_| Refusal::new(Cause::Malformed, "The query cannot be read. Send name=value pairs.");
    let Query(mut pairs) = Query::<Vec<(String, String)>>::try_from_uri(&head.uri).map_err(unreadable)?;
    let (options, chunks) = (request::parse_query(&pairs)?, paced(body, MOST_BYTES as usize, app.client_timeout)?);
    let media_type = head.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let is = |kind| media_type.to_ascii_lowercase().starts_with(kind);
    let (file, digest) = (SpooledTempFile::new(BATCH), may_be_retried.then(Sha256::new));
    let mut upload = Upload { file, options, may_have_lost_lines: false, turn: None, digest, pairs: pairs.clone() };
    if !is("multipart/form-data") {
        upload.may_have_lost_lines = is("application/x-www-form-urlencoded");
        return upload.filled(&app.uploads, chunks).await;
    }

    // The form's parser holds whatever precedes a part's data, so it may not run far ahead of what has been taken.
    let ahead = Arc::new(AtomicUsize::new(0));
    // The empty last chunk brings a pause before the end, without which it can miss a first boundary that has just
    // come.
    let chunks = chunks.chain(stream::iter([Ok(Bytes::new())])).and_then({
        let ahead = ahead.clone();
        move |chunk| {
            let is_near = ahead.fetch_add(chunk.len(), Relaxed) < 16 * BATCH;
            async move {
                // It also reads on for as long as there is more, unless it is made to pause.
                tokio::task::yield_now().await;
                if is_near { Ok(chunk) } else { Err(bad_form("it has no parts")) }
            }
        }
    });
    let mut form = Multipart::new(chunks, multer::parse_boundary(media_type).map_err(form_error)?);
    let (mut has_file, mut file_name) = (false, None);
    while let Some(mut field) = form.next_field().await.map_err(form_error)? {
        let name = field.name().unwrap_or_default().to_owned();
        if name == "file" || field.file_name().is_some() {
            if std::mem::replace(&mut has_file, true) {
                return Err(Refusal::invalid("file", "The form has two files. Send one at a time."));
            }
            file_name = field.file_name().map(|name| name.chars().filter(|it| !it.is_control()).take(200).collect());
            let taken = field.map_err(form_error).inspect_ok(|_| ahead.store(0, Relaxed));
            upload = upload.filled(&app.uploads, taken).await?;
            continue;
        }
        let mut value = Vec::new();
        while let Some(chunk) = field.chunk().await.map_err(form_error)? {
            value.extend_from_slice(&chunk);
            if value.len() > LONGEST_FIELD || pairs.len() > MOST_FIELDS {
                return Err(bad_form("its fields are too long or too many for options"));
            }
        }
        // A browser sends the fields that were left empty too.
        pairs.extend((!value.is_empty()).then(|| (name, String::from_utf8_lossy(&value).into_owned())));
    }
    if !has_file {
        return Err(Refusal::invalid("file", "Missing. Send the loss file as the form's part `file`."));
    }
    upload.options = request::parse_query(&pairs)?;
    upload.options.name = upload.options.name.or(file_name);
    upload.pairs = pairs;
    Ok(upload)
}

impl Upload {
    /// The same for the same file and options, whatever the boundary of a form.
    pub fn fingerprint(&self) -> Vec<u8> {
        let mut pairs = self.pairs.clone();
        pairs.sort();
        let digest = self.digest.clone().unwrap_or_default().finalize();
        [digest.as_slice(), serde_json::json!([pairs, self.options.name]).to_string().as_bytes()].concat()
    }

    async fn filled(mut self, uploads: &Uploads, chunks: impl Stream<Item = Result<Bytes>>) -> Result<Self> {
        let mut chunks = pin!(chunks.fuse());
        let mut batch = next_batch(&mut chunks).await?;
        while !batch.is_empty() {
            if batch.len() >= BATCH && self.turn.is_none() {
                let busy = |_| Refusal::new(Cause::Busy, "Too many large files are being uploaded. Try again shortly.");
                self.turn = Some(uploads.0.clone().try_acquire_owned().map_err(busy)?);
            }
            // One batch is written while the next arrives.
            (self, batch) = tokio::try_join!(self.with(batch), next_batch(&mut chunks))?;
        }
        Ok(self)
    }

    async fn with(mut self, batch: Vec<u8>) -> Result<Self> {
        let write = move || {
            self.may_have_lost_lines &= memchr::memchr3(b'\n', b'\r', b'{', &batch).is_none();
            self.digest.iter_mut().for_each(|digest| digest.update(&batch));
            self.file.write_all(&batch).map(|()| self)
        };
        let written = tokio::task::spawn_blocking(write).await;
        let failed = |error| Refusal::internal(format_args!("cannot write an upload to the temporary folder: {error}"));
        written.map_err(Refusal::internal)?.map_err(failed)
    }
}

/// Empty at the end of the file.
async fn next_batch(chunks: &mut (impl Stream<Item = Result<Bytes>> + Unpin)) -> Result<Vec<u8>> {
    let mut batch = Vec::new();
    while batch.len() < BATCH
        && let Some(chunk) = chunks.try_next().await?
    {
        // A file that comes in several chunks may well fill the batch.
        if !batch.is_empty() {
            batch.reserve(BATCH + chunk.len() - batch.len());
        }
        batch.extend_from_slice(&chunk);
    }
    Ok(batch)
}

pub fn hint(mut refusal: Refusal) -> Refusal {
    for fault in refusal.faults.iter_mut().take(1) {
        fault.detail += " The body has no line ends: with curl, send it by `--data-binary @FILE`, not `-d`.";
    }
    refusal
}

fn bad_form(reason: impl std::fmt::Display) -> Refusal {
    Refusal::new(Cause::Malformed, format!("The form cannot be read: {reason}. Send the loss file as its part `file`."))
}

fn form_error(error: multer::Error) -> Refusal {
    match error {
        multer::Error::StreamReadFailed(cause) => match cause.downcast::<Refusal>() {
            Ok(refusal) => *refusal,
            Err(cause) => cause.downcast().map_or_else(bad_form, |inner| form_error(*inner)),
        },
        error => bad_form(error),
    }
}
