//! The bytes of a large portfolio, in chunks that are each written in a moment, so that other writes can come between.
//!
//! The first chunk is the portfolio's own `data`, and is written last. Until then nobody can see the others.

use crate::refusal::{Cause, Refusal, Result};
use crate::store::{Link, Store, now, sql};
use jiff::{SignedDuration, Timestamp};

const CHUNK_BYTES: usize = if cfg!(test) { 16 } else { 4 << 20 };

/// Chunks that have no portfolio after so long were left by an upload or a deletion that was cut short.
const GRACE: SignedDuration = SignedDuration::from_hours(1);

/// There is at least one.
pub fn cut(pieces: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let size = pieces.iter().map(Vec::len).sum::<usize>();
    let mut chunks: Vec<Vec<u8>> =
        (0..size.div_ceil(CHUNK_BYTES).max(1)).map(|_| Vec::with_capacity(size.min(CHUNK_BYTES))).collect();
    let mut written = 0;
    for piece in pieces {
        let mut rest = piece.as_slice();
        while !rest.is_empty() {
            let (fitting, later) = rest.split_at(rest.len().min(CHUNK_BYTES - written % CHUNK_BYTES));
            chunks[written / CHUNK_BYTES].extend_from_slice(fitting);
            (written, rest) = (written + fitting.len(), later);
        }
    }
    chunks
}

/// Makes sure, in the transaction that adds a portfolio, that none of its chunks was swept away meanwhile.
pub async fn confirm(link: &mut Link, id: &str, count: usize) -> Result<()> {
    let stored = sql("SELECT COUNT(*) FROM portfolio_chunks WHERE portfolio_id = $1").bind(id);
    if count == 0 || stored.optional::<(i64,)>(link).await? == Some((count as i64,)) {
        return Ok(());
    }
    Err(Refusal::new(Cause::Unavailable, "The database took too long to store the file. Send it again."))
}

impl Store {
    pub(super) async fn add_chunks(&self, id: &str, chunks: Vec<Vec<u8>>) -> Result<()> {
        if !chunks.is_empty() {
            self.sweep_chunks().await?;
        }
        for (number, data) in (1_i64..).zip(chunks) {
            let insert =
                sql("INSERT INTO portfolio_chunks (portfolio_id, number, created_at, data) VALUES ($1, $2, $3, $4)");
            let mut link = self.write().await?;
            insert.bind(id).bind(number).bind(now()).bind(data).run(&mut link).await?;
            link.commit().await?;
        }
        Ok(())
    }

    /// None if there is no such portfolio, or if it was deleted while it was being read.
    pub(super) async fn data_of(&self, id: &str) -> Result<Option<Vec<u8>>> {
        // Storage version 1 kept a portfolio of any size in one piece.
        let size = sql("SELECT CAST(octet_length(data) AS BIGINT) FROM portfolios WHERE id = $1").bind(id);
        let Some((size,)) = size.optional::<(i64,)>(&mut self.read().await?).await? else { return Ok(None) };
        let first = sql("SELECT data FROM portfolios WHERE id = $1").bind(id).fetching(size as usize);
        let Some((mut data,)) = first.optional::<(Vec<u8>,)>(&mut self.read().await?).await? else { return Ok(None) };
        for number in 1_i64.. {
            let next =
                sql("SELECT data FROM portfolio_chunks WHERE portfolio_id = $1 AND number = $2").bind(id).bind(number);
            let Some((chunk,)) = next.optional::<(Vec<u8>,)>(&mut self.read().await?).await? else { break };
            data.extend(chunk);
        }
        let exists = sql("SELECT id FROM portfolios WHERE id = $1").bind(id);
        Ok(exists.optional::<(String,)>(&mut self.read().await?).await?.map(|_| data))
    }

    /// Only those of a portfolio that does not exist.
    pub(super) async fn delete_chunks(&self, id: &str) -> Result<()> {
        let numbers = sql("SELECT number FROM portfolio_chunks WHERE portfolio_id = $1").bind(id);
        let numbers = numbers.all::<(i64,)>(&mut self.read().await?).await?;
        for (number,) in numbers {
            let delete = sql("DELETE FROM portfolio_chunks WHERE portfolio_id = $1 AND number = $2 \
                              AND NOT EXISTS (SELECT id FROM portfolios WHERE id = $1)");
            let mut link = self.write().await?;
            delete.bind(id).bind(number).run(&mut link).await?;
            link.commit().await?;
        }
        Ok(())
    }

    async fn sweep_chunks(&self) -> Result<()> {
        let orphans =
            sql("SELECT portfolio_id FROM portfolio_chunks WHERE portfolio_id NOT IN (SELECT id FROM portfolios) \
                           GROUP BY portfolio_id HAVING MAX(created_at) < $1");
        let orphans =
            orphans.bind(format!("{:.3}", Timestamp::now() - GRACE)).all::<(String,)>(&mut self.read().await?).await?;
        for (id,) in orphans {
            self.delete_chunks(&id).await?;
        }
        Ok(())
    }
}
