//! Stored portfolios, which never change.

mod cache;
mod chunks;
mod format;
mod library;

pub use cache::Cache;

use super::{Owner, Page, Paging, Retry, Store, Written, new_id, not_found, now, retry, sql};
use crate::import::{Imported, Summary};
use crate::refusal::{Cause, Refusal, Result};
use serde::Serialize;
use utoipa::ToSchema;

/// A stored portfolio. Requests name it as `{"type": "stored", "id": …}`.
#[derive(Serialize, ToSchema)]
pub struct StoredPortfolio {
    #[schema(example = "019b3a5e-7c41-7d02-9f6b-5a1c8e20d4b7")]
    pub id: String,
    #[schema(example = "Property 2016-2025")]
    pub name: Option<String>,
    #[schema(format = DateTime)]
    pub created_at: String,
    #[serde(flatten)]
    pub summary: Summary,
}

/// A portfolio ready to be stored. Making one is work for the pool.
pub struct NewPortfolio {
    name: Option<String>,
    summary: String,
    chunks: Vec<Vec<u8>>,
}

impl NewPortfolio {
    pub fn new(name: Option<String>, Imported { contents, summary, .. }: &Imported) -> Result<Self> {
        let summary = serde_json::to_string(summary).map_err(Refusal::internal)?;
        Ok(Self { name, summary, chunks: chunks::cut(format::encode(contents)) })
    }
}

type Record = (String, Option<String>, String, String);

fn described((id, name, created_at, summary): Record) -> Result<StoredPortfolio> {
    Ok(StoredPortfolio { id, name, created_at, summary: serde_json::from_str(&summary).map_err(Refusal::internal)? })
}

impl Store {
    pub async fn add_portfolio(&self, owner: &Owner, new: NewPortfolio, retry: Option<&Retry>) -> Result<Written> {
        let (id, is_chunked) = (new_id(), new.chunks.len() > 1);
        let written = self.write_portfolio(owner, &id, new, retry).await;
        if is_chunked && written.as_ref().is_ok_and(|written| written.replayed) {
            self.delete_chunks(&id).await?;
        }
        written
    }

    async fn write_portfolio(
        &self,
        owner: &Owner,
        id: &str,
        mut new: NewPortfolio,
        retry: Option<&Retry>,
    ) -> Result<Written> {
        let (first, count) = (new.chunks.remove(0), new.chunks.len());
        self.add_chunks(id, new.chunks).await?;
        let mut link = self.write().await?;
        let written = retry::claim(&mut link, owner, retry, id, 1).await?;
        if !written.replayed {
            chunks::confirm(&mut link, id, count).await?;
            let insert = sql(
                "INSERT INTO portfolios (id, owner, name, created_at, summary, data) VALUES ($1, $2, $3, $4, $5, $6)",
            );
            insert.bind(id).bind(owner).bind(new.name).bind(now()).bind(new.summary).bind(first).run(&mut link).await?;
            link.commit().await?;
        }
        Ok(written)
    }

    pub async fn portfolio(&self, owner: &Owner, id: &str) -> Result<StoredPortfolio> {
        let query = sql("SELECT id, name, created_at, summary FROM portfolios WHERE owner = $1 AND id = $2");
        let record = query.bind(owner).bind(id).optional(&mut self.read().await?).await?;
        described(record.ok_or_else(|| not_found("portfolio"))?)
    }

    pub async fn portfolios(&self, owner: &Owner, paging: &Paging) -> Result<Page<StoredPortfolio>> {
        let query =
            sql("SELECT id, name, created_at, summary FROM portfolios WHERE owner = $1 AND id < $2 ORDER BY id \
                DESC LIMIT $3");
        let records =
            query.bind(owner).bind(paging.before_id()).bind(paging.rows()).all(&mut self.read().await?).await?;
        Ok(paging.page(records.into_iter().map(described).collect::<Result<_>>()?, |portfolio| portfolio.id.clone()))
    }

    pub async fn delete_portfolio(&self, owner: &Owner, id: &str) -> Result<()> {
        let in_use = |refusal: Refusal| match refusal.cause {
            Cause::Conflict => {
                let detail =
                    format!("A quote uses this portfolio, so it must stay. GET /quotes?portfolio={id} lists them.");
                Refusal::new(Cause::Conflict, detail)
            }
            _ => refusal,
        };
        let mut link = self.write().await?;
        let delete = sql("DELETE FROM portfolios WHERE owner = $1 AND id = $2").bind(owner).bind(id);
        if delete.run(&mut link).await.map_err(in_use)? == 0 {
            return Err(not_found("portfolio"));
        }
        retry::forget(&mut link, id).await?;
        link.commit().await?;
        self.cache.forget(id);
        // It is gone whether or not this succeeds. What is left is swept up later.
        let _ = self.delete_chunks(id).await;
        Ok(())
    }
}
