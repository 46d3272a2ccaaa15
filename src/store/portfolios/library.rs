//! Loads the stored portfolios that a request names.

use super::format;
use crate::budget::{Budget, REQUEST_MEMORY};
use crate::import::Resolved;
use crate::loss::{Library, Stored};
use crate::refusal::{Cause, Refusal, Result, Warning};
use crate::request;
use crate::store::{Owner, Store, sql};
use tokio::task::spawn_blocking;

/// A longer request is searched off the runtime's threads.
const SHORT_REQUEST: usize = 16 << 10;

/// No book may name more.
const MOST_IDS: usize = 5500;

/// The part of a portfolio's summary that goes with every answer.
#[derive(serde::Deserialize)]
struct Warned {
    warnings: Vec<Warning>,
}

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
            return Err(Refusal::invalid("portfolio", format!("Name at most {MOST_IDS} stored portfolios.")));
        }
        for id in ids {
            // Another replica may have deleted it, and the cache knows no owners, so the database is always asked.
            let owned = sql("SELECT summary FROM portfolios WHERE owner = $1 AND id = $2").bind(owner).bind(&id);
            let Some((summary,)) = owned.optional::<(String,)>(&mut self.read().await?).await? else { continue };
            let Some(Resolved { portfolio, bytes: size }) = self.resolved(&id).await? else { continue };
            let Warned { mut warnings } = serde_json::from_str(&summary).map_err(Refusal::internal)?;
            warnings.extend(self.cache.warning(bytes + size).filter(|_| self.cache.warning(bytes).is_none()));
            bytes += size;
            let most = self.cache.most_bytes.max(REQUEST_MEMORY as usize);
            if bytes > most && !library.is_empty() {
                let detail = format!(
                    "These portfolios take more than the {} MiB that a request may hold. Combine fewer, or raise \
                     CESSION_CACHE_MIB.",
                    most >> 20
                );
                return Err(Refusal::new(Cause::TooMuchWork, detail));
            }
            library.insert(id, Stored { portfolio, warnings });
        }
        Ok(library)
    }

    async fn resolved(&self, id: &str) -> Result<Option<Resolved>> {
        if let Some(cached) = self.cache.get(id) {
            return Ok(Some(cached));
        }
        let turn = self.cache.loading.clone().lock_owned().await;
        if let Some(cached) = self.cache.get(id) {
            return Ok(Some(cached));
        }
        let Some(data) = self.data_of(id).await? else { return Ok(None) };
        // This runs to its end even if the caller leaves, so that the next one finds it in the cache.
        let (cache, id) = (self.cache.clone(), id.to_owned());
        let load = move || {
            let (_turn, contents) = (turn, format::decode(&data)?);
            drop(data);
            let resolved = contents.resolve(&Budget::default())?;
            cache.keep(&id, resolved.clone());
            Ok(Some(resolved))
        };
        spawn_blocking(load).await.map_err(Refusal::internal)?
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::{self, Options};
    use crate::store::portfolios::NewPortfolio;
    use crate::store::{Cache, Retry, Written};

    async fn replica(folder: &tempfile::TempDir) -> Store {
        let url = format!("sqlite://{}", folder.path().join("shared.db").display());
        Store { cache: Cache::new(1 << 20), ..Store::open(&url).await.unwrap() }
    }

    async fn add(store: &Store, retry: Option<&Retry>) -> Written {
        let mut file = std::io::Cursor::new("Year,Loss\n2019,5\n2020,7.125\n");
        let read = import::read(&mut file, &Options::default(), &Budget::default()).unwrap();
        store.add_portfolio(&Owner::default(), NewPortfolio::new(None, &read).unwrap(), retry).await.unwrap()
    }

    async fn chunk_owners(store: &Store) -> Vec<String> {
        let owners = sql("SELECT DISTINCT portfolio_id FROM portfolio_chunks ORDER BY 1");
        owners.all::<(String,)>(&mut store.read().await.unwrap()).await.unwrap().into_iter().map(|(id,)| id).collect()
    }

    #[tokio::test]
    async fn no_chunks_outlive_their_portfolio_a_twin_or_an_upload_that_was_cut_short() {
        let folder = tempfile::tempdir().unwrap();
        let store = replica(&folder).await;
        let mut link = store.write().await.unwrap();
        for (id, time) in [("stale", "2001-01-01T00:00:00.000Z".into()), ("under way", crate::store::now())] {
            let insert = sql("INSERT INTO portfolio_chunks VALUES ($1, 1, $2, $3)");
            insert.bind(id).bind(time).bind(vec![0_u8]).run(&mut link).await.unwrap();
        }
        link.commit().await.unwrap();
        let retry = Retry::new("key", "POST /portfolios", b"");
        let (first, twin) = (add(&store, Some(&retry)).await, add(&store, Some(&retry)).await);
        assert!(twin.replayed && twin.id == first.id);
        assert_eq!(chunk_owners(&store).await, [&first.id, "under way"]);
        assert_eq!(store.resolved(&first.id).await.unwrap().unwrap().portfolio.mean(), Some(6.0625));
        store.delete_portfolio(&Owner::default(), &first.id).await.unwrap();
        assert_eq!(chunk_owners(&store).await, ["under way"]);
    }

    #[tokio::test]
    async fn a_cached_portfolio_is_still_its_owners_alone_and_ends_when_another_replica_deletes_it() {
        let (folder, owner) = (tempfile::tempdir().unwrap(), Owner::default());
        let (here, there) = (replica(&folder).await, replica(&folder).await);
        let id = add(&there, None).await.id;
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
