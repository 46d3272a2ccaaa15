//! Loads the stored portfolios that a request names.

use super::format;
use crate::budget::{Budget, REQUEST_MEMORY};
use crate::loss::{Library, Portfolio};
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use crate::store::{Owner, Store, sql};
use tokio::task::spawn_blocking;

/// A longer request is searched off the runtime's threads.
const SHORT_REQUEST: usize = 16 << 10;

/// No request may combine more.
const MOST_IDS: usize = 100;

impl Store {
    /// The owner's portfolios that a computing request names. Other ids are left for the computation to refuse by their
    /// place. A request that names none does not touch the database.
    pub async fn library(&self, owner: &Owner, request: &str) -> Result<Library> {
        let (mut library, mut bytes) = (Library::new(), 0);
        if !request::may_name_stored(request.as_bytes()) {
            return Ok(library);
        }
        let ids = if request.len() <= SHORT_REQUEST {
            request::stored_ids(request)
        } else {
            let request = request.to_owned();
            spawn_blocking(move || request::stored_ids(&request)).await.map_err(Refusal::internal)?
        };
        if ids.len() > MOST_IDS {
            return Err(Refusal::invalid("portfolio", format!("Combine at most {MOST_IDS} in all.")));
        }
        for id in ids {
            let Some((portfolio, size)) = self.resolved(owner, &id).await? else { continue };
            bytes += size as u64;
            if bytes > REQUEST_MEMORY && !library.is_empty() {
                let most = REQUEST_MEMORY >> 20;
                let detail =
                    format!("These portfolios take more than the {most} MiB that a request may hold. Combine fewer.");
                return Err(Refusal::new(Cause::TooMuchWork, detail));
            }
            library.insert(id, portfolio);
        }
        Ok(library)
    }

    async fn resolved(&self, owner: &Owner, id: &str) -> Result<Option<(Portfolio, usize)>> {
        // Another replica may have deleted it, and the cache knows no owners, so the database is always asked.
        let owned = sql("SELECT id FROM portfolios WHERE owner = $1 AND id = $2").bind(owner).bind(id);
        if owned.optional::<(String,)>(&mut self.read().await?).await?.is_none() {
            return Ok(None);
        }
        if let Some(cached) = self.cache.get(id) {
            return Ok(Some(cached));
        }
        let turn = self.cache.loading.clone().lock_owned().await;
        if let Some(cached) = self.cache.get(id) {
            return Ok(Some(cached));
        }
        let data = sql("SELECT data FROM portfolios WHERE id = $1").bind(id);
        let Some((data,)) = data.optional::<(Vec<u8>,)>(&mut self.read().await?).await? else { return Ok(None) };
        // This runs to its end even if the caller leaves, so that the next one finds it in the cache.
        let (cache, id) = (self.cache.clone(), id.to_owned());
        let load = move || {
            let (_turn, contents) = (turn, format::decode(&data)?);
            drop(data);
            let bytes = contents.bytes();
            let portfolio = contents.resolve(&Budget::default())?;
            cache.keep(&id, portfolio.clone(), bytes);
            Ok(Some((portfolio, bytes)))
        };
        spawn_blocking(load).await.map_err(Refusal::internal)?
    }
}
