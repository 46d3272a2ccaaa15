//! Changes quotes, by the rules of a negotiation.

use super::read::{no_such_version, state};
use super::{Headlines, QuoteStatus, Revision};
use crate::refusal::{Cause, Refusal, Result, require};
use crate::store::{Link, Owner, Retry, Store, Written, new_id, now, retry, sql};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

/// A version to be stored.
pub struct Priced {
    pub note: Option<String>,
    pub request: String,
    pub answer: String,
    /// The stored portfolios that the request names.
    pub portfolios: Vec<String>,
}

/// Changes to a quote. What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(as = QuoteAmendment)]
pub struct Amendment {
    status: Option<QuoteStatus>,
    /// This puts that version on the table. With `status: "bound"` it is the version that is bound.
    #[schema(value_type = Option<u32>, minimum = 1)]
    version: Option<f64>,
    #[schema(max_length = 200)]
    name: Option<String>,
    #[schema(max_length = 200)]
    cedent: Option<String>,
}

pub enum Change {
    CounterOffer(Priced),
    Amend(Amendment),
}

impl Store {
    pub async fn create_quote(
        &self,
        owner: &Owner,
        [name, cedent]: [Option<String>; 2],
        priced: Priced,
        retry: Option<&Retry>,
    ) -> Result<Written> {
        let mut link = self.write().await?;
        let written = retry::claim(&mut link, owner, retry, &new_id(), 1).await?;
        if !written.replayed {
            let (id, status) = (&written.id, QuoteStatus::Draft);
            let first = Revision { name, cedent, status, version: 1, versions: 1, revision: 1, updated_at: now() };
            let insert = sql("INSERT INTO quotes (id, owner, created_at, revision) VALUES ($1, $2, $3, 1)");
            insert.bind(id).bind(owner).bind(&first.updated_at).run(&mut link).await?;
            add_version(&mut link, id, &first, priced).await?;
            add_revision(&mut link, id, first).await?;
            link.commit().await?;
        }
        Ok(written)
    }

    /// `seen` lists the revisions of which one must be current, if the caller set that condition.
    pub async fn change_quote(
        &self,
        owner: &Owner,
        id: &str,
        change: Change,
        seen: Option<&[i64]>,
        retry: Option<&Retry>,
    ) -> Result<Written> {
        let mut link = self.write().await?;
        let old = lock(&mut link, owner, id).await?;
        let written = retry::claim(&mut link, owner, retry, id, old.revision + 1).await?;
        if written.replayed {
            return Ok(written);
        }
        old.must_be_among(seen)?;
        let changed = match &change {
            Change::CounterOffer(_) => {
                Revision { version: old.versions + 1, versions: old.versions + 1, ..old.clone() }
            }
            Change::Amend(amendment) => old.amended(amendment, seen.is_some())?,
        };
        if changed == old {
            return Ok(Written { revision: old.revision, ..written });
        }
        old.must_be_open()?;
        let new = Revision { revision: written.revision, updated_at: now(), ..changed };
        if let Change::CounterOffer(priced) = change {
            add_version(&mut link, id, &new, priced).await?;
        }
        sql("UPDATE quotes SET revision = $2 WHERE id = $1").bind(id).bind(new.revision).run(&mut link).await?;
        add_revision(&mut link, id, new).await?;
        link.commit().await?;
        Ok(written)
    }

    pub async fn delete_quote(&self, owner: &Owner, id: &str, seen: Option<&[i64]>) -> Result<()> {
        let mut link = self.write().await?;
        let quote = lock(&mut link, owner, id).await?;
        quote.must_be_among(seen)?;
        if quote.status != QuoteStatus::Draft {
            let detail = format!("This quote is {}, so it is kept. Only a draft can be deleted.", quote.status.word());
            return Err(Refusal::new(Cause::Conflict, detail));
        }
        sql("DELETE FROM quotes WHERE id = $1").bind(id).run(&mut link).await?;
        retry::forget(&mut link, id).await?;
        link.commit().await
    }
}

impl Revision {
    pub fn must_be_among(&self, seen: Option<&[i64]>) -> Result<()> {
        if seen.is_none_or(|seen| seen.contains(&self.revision)) {
            return Ok(());
        }
        let detail = format!(
            "The quote has changed since you read it, and its ETag is now \"{}\". Read it again before you change it.",
            self.revision
        );
        Err(Refusal::new(Cause::Stale, detail))
    }

    pub fn must_be_open(&self) -> Result<()> {
        let frozen = "This quote is bound, so it cannot change. Make a new quote.";
        if self.status == QuoteStatus::Bound { Err(Refusal::new(Cause::Conflict, frozen)) } else { Ok(()) }
    }

    fn amended(&self, amendment: &Amendment, was_seen: bool) -> Result<Self> {
        use QuoteStatus::*;
        let version = amendment.version.map_or(self.version, |version| version as i64);
        require!(version <= self.versions, "version", "{}", no_such_version(version, self.versions));
        let status = amendment.status.unwrap_or(self.status);
        let conflict = |detail| Err(Refusal::new(Cause::Conflict, detail).at("status"));
        match (self.status, status) {
            (Offered | Declined, Draft) => conflict("A quote never returns to draft. Add a version, or decline it."),
            (Declined, Bound) => conflict("This quote was declined. Set it to `offered` before you bind it."),
            // Binding cannot be undone, so it must not fall on a counter-offer that the caller has not seen.
            (Draft | Offered, Bound) if self.versions > 1 && amendment.version.is_none() && !was_seen => {
                let detail = format!("This quote has {} versions. Say which to bind, or send If-Match.", self.versions);
                Err(Refusal::invalid("version", detail))
            }
            _ => Ok(Self {
                status,
                version,
                name: amendment.name.clone().or_else(|| self.name.clone()),
                cedent: amendment.cedent.clone().or_else(|| self.cedent.clone()),
                ..self.clone()
            }),
        }
    }
}

/// Makes other writers of this quote wait for the transaction, and reads the quote.
async fn lock(link: &mut Link, owner: &Owner, id: &str) -> Result<Revision> {
    sql("UPDATE quotes SET revision = revision WHERE id = $1 AND owner = $2").bind(id).bind(owner).run(link).await?;
    state(link, owner, id).await
}

async fn add_revision(link: &mut Link, id: &str, revision: Revision) -> Result<()> {
    let search = [&revision.name, &revision.cedent].map(|text| text.as_deref().unwrap_or_default().to_lowercase());
    sql(
        "INSERT INTO quote_revisions (quote_id, revision, updated_at, status, version, versions, name, cedent, search) \
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
    )
    .bind(id)
    .bind(revision.revision)
    .bind(revision.updated_at)
    .bind(revision.status.word())
    .bind(revision.version)
    .bind(revision.versions)
    .bind(revision.name)
    .bind(revision.cedent)
    .bind(search.join("\n"))
    .run(link)
    .await
    .map(drop)
}

async fn add_version(link: &mut Link, id: &str, revision: &Revision, priced: Priced) -> Result<()> {
    let answer: Value = priced.answer.parse().map_err(Refusal::internal)?;
    let (layers, seed) = (Headlines::to_store(&answer).map_err(Refusal::internal)?, answer["method"]["seed"].as_i64());
    sql("INSERT INTO quote_versions \
         (quote_id, version, created_at, program_version, seed, note, layers, answer, request) \
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)")
    .bind(id)
    .bind(revision.version)
    .bind(&revision.updated_at)
    .bind(env!("CARGO_PKG_VERSION"))
    .bind(seed)
    .bind(priced.note)
    .bind(layers)
    .bind(priced.answer)
    .bind(priced.request)
    .run(link)
    .await?;
    for portfolio in priced.portfolios {
        let tie = sql("INSERT INTO quote_portfolios (quote_id, portfolio_id) VALUES ($1, $2) ON CONFLICT DO NOTHING");
        tie.bind(id).bind(portfolio).run(link).await?;
    }
    Ok(())
}
