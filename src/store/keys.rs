//! API keys. A token has 244 random bits, so a plain SHA-256 of it is as safe to store as a slow hash would be.

use super::{Owner, Store, now, sql};
use crate::refusal::Result;
use sha2::{Digest, Sha256};
use sqlx::FromRow;
use uuid::Uuid;

#[derive(FromRow)]
pub struct Key {
    pub id: String,
    pub owner: String,
    pub label: Option<String>,
    pub hash: Vec<u8>,
    /// Requests a second, if not the service's usual limit.
    pub rate_limit: Option<i64>,
    pub created_at: String,
    pub revoked_at: Option<String>,
}

pub fn hash_token(token: &[u8]) -> [u8; 32] {
    Sha256::digest(token).into()
}

impl Store {
    /// Returns the key's id and its token, which is not kept. The token holds the id, so a leaked one can be revoked.
    pub async fn create_key(&self, owner: &Owner, label: Option<&str>, rate: Option<u32>) -> Result<(String, String)> {
        let random = || Uuid::new_v4().simple().to_string();
        let id = random()[..12].to_owned();
        let token = format!("cession_{id}_{}{}", random(), random());
        let mut link = self.write().await?;
        sql("INSERT INTO api_keys (id, owner, label, hash, rate_limit, created_at) VALUES ($1, $2, $3, $4, $5, $6)")
            .bind(&id)
            .bind(owner)
            .bind(label)
            .bind(hash_token(token.as_bytes()).to_vec())
            .bind(rate.map(i64::from))
            .bind(now())
            .run(&mut link)
            .await?;
        link.commit().await?;
        Ok((id, token))
    }

    /// All keys, also the revoked ones, from the oldest.
    pub async fn keys(&self) -> Result<Vec<Key>> {
        sql("SELECT id, owner, label, hash, rate_limit, created_at, revoked_at FROM api_keys ORDER BY created_at, id")
            .all(&mut self.read().await?)
            .await
    }

    /// Returns whether there is such a key.
    pub async fn revoke_key(&self, id: &str) -> Result<bool> {
        let mut link = self.write().await?;
        let revoke = sql("UPDATE api_keys SET revoked_at = COALESCE(revoked_at, $2) WHERE id = $1");
        let found = revoke.bind(id).bind(now()).run(&mut link).await? > 0;
        link.commit().await?;
        Ok(found)
    }
}
