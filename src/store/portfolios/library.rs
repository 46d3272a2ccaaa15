//! Loads the stored portfolios that a request names.

use super::format;
use crate::budget::{Budget, REQUEST_MEMORY};
use crate::loss::{Library, Portfolio, Stored};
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
            library.insert(id, Stored { portfolio, warnings: Vec::new() });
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::{self, Options};
    use crate::store::Cache;

    async fn replica(folder: &tempfile::TempDir) -> Store {
        let url = format!("sqlite://{}", folder.path().join("shared.db").display());
        Store { cache: Cache::new(1 << 20), ..Store::open(&url).await.unwrap() }
    }

    #[tokio::test]
    async fn a_cached_portfolio_is_still_its_owners_alone_and_ends_when_another_replica_deletes_it() {
        let (folder, owner) = (tempfile::tempdir().unwrap(), Owner::default());
        let (here, there) = (replica(&folder).await, replica(&folder).await);
        let read = import::read(&mut std::io::Cursor::new("Rate,Loss\n1,5"), &Options::default(), &Budget::default());
        let id = there.add_portfolio(&owner, None, read.unwrap().into()).await.unwrap().id;
        let request = serde_json::json!({"portfolio": {"type": "stored", "id": id}}).to_string();
        assert!(here.library(&owner, &request).await.unwrap().contains_key(&id) && here.cache.get(&id).is_some());
        assert!(here.library(&Owner::new("rival"), &request).await.unwrap().is_empty());
        there.delete_portfolio(&owner, &id).await.unwrap();
        assert!(here.library(&owner, &request).await.unwrap().is_empty());
    }

    #[tokio::test]
    async fn only_a_request_that_names_one_needs_the_database() {
        let (folder, owner) = (tempfile::tempdir().unwrap(), Owner::default());
        let store = replica(&folder).await;
        store.database.close().await;
        let inline = r#"{"portfolio": {"type": "collective"}, "layers": [{"name": "stored"}]}"#;
        assert!(store.library(&owner, inline).await.unwrap().is_empty());
        let refusal = store.library(&owner, r#"{"portfolio": {"type": "stored", "id": "a"}}"#).await.unwrap_err();
        assert_eq!(refusal.cause, Cause::Unavailable);
    }
}
