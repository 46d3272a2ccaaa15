//! Idempotency keys: a write that is sent twice happens once.

use super::{Link, Owner, Store, sql};
use crate::refusal::{Cause, Refusal, Result};
use sha2::{Digest, Sha256};

/// A caller's name for one write, and a digest of what was sent under it.
pub struct Retry {
    name: String,
    fingerprint: String,
}

/// The record as a write left it.
pub struct Written {
    pub id: String,
    pub revision: i64,
    /// Whether an earlier request with the same key made the write.
    pub replayed: bool,
}

impl Retry {
    pub fn new(name: &str, target: &str, body: &[u8]) -> Self {
        let digest = Sha256::new().chain_update(target).chain_update([0]).chain_update(body).finalize();
        Self { name: name.into(), fingerprint: hex::encode(digest) }
    }

    async fn earlier(&self, link: &mut Link, owner: &Owner) -> Result<Option<Written>> {
        let row = sql("SELECT fingerprint, record_id, revision FROM idempotency_keys WHERE owner = $1 AND name = $2");
        match row.bind(owner).bind(&self.name).optional::<(String, String, i64)>(link).await? {
            Some((fingerprint, ..)) if fingerprint != self.fingerprint => Err(Refusal::new(
                Cause::Invalid,
                "This Idempotency-Key was used for a different request. Send a new key with each new request.",
            )),
            row => Ok(row.map(|(_, id, revision)| Written { id, revision, replayed: true })),
        }
    }
}

impl Store {
    /// What an earlier request with the same key wrote. Asking first spares a retry the computing.
    pub async fn replay(&self, owner: &Owner, retry: Option<&Retry>) -> Result<Option<Written>> {
        match retry {
            Some(retry) => retry.earlier(&mut self.read().await?, owner).await,
            None => Ok(None),
        }
    }
}

/// Takes the key for this transaction. If a twin took it first, the answer is `replayed`, and nothing may be written.
pub(super) async fn claim(
    link: &mut Link,
    owner: &Owner,
    retry: Option<&Retry>,
    id: &str,
    revision: i64,
) -> Result<Written> {
    if let Some(retry) = retry {
        let insert = sql("INSERT INTO idempotency_keys (owner, name, fingerprint, record_id, revision) \
                          VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING");
        if insert.bind(owner).bind(&retry.name).bind(&retry.fingerprint).bind(id).bind(revision).run(link).await? == 0 {
            let deleted = || Refusal::new(Cause::Busy, "What this Idempotency-Key made was just deleted. Try again.");
            return retry.earlier(link, owner).await?.ok_or_else(deleted);
        }
    }
    Ok(Written { id: id.into(), revision, replayed: false })
}

/// A key lasts as long as its record.
pub(super) async fn forget(link: &mut Link, id: &str) -> Result<()> {
    sql("DELETE FROM idempotency_keys WHERE record_id = $1").bind(id).run(link).await.map(drop)
}
