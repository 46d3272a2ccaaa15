//! Reads quotes.

use super::{Quote, QuoteStatus, QuoteSummary, Revision, Version, VersionSummary};
use crate::refusal::{Cause, Refusal, Result};
use crate::store::{Link, Owner, Page, Paging, Store, not_found, sql};
use sqlx::AssertSqlSafe;

const REVISION: &str = "r.name, r.cedent, r.status, r.version, r.versions, r.revision, r.updated_at";
const PROVENANCE: &str = "v.note, v.created_at AS priced_at, v.program_version, v.seed";

/// A quote is listed if it meets every condition that is given.
pub struct QuoteFilter {
    pub status: Option<QuoteStatus>,
    pub cedent: Option<String>,
    /// A part of the name or the cedent, in any letter case.
    pub search: Option<String>,
    pub portfolio: Option<String>,
    /// Times in the form of [`crate::store::now`].
    pub created_from: Option<String>,
    pub created_to: Option<String>,
}

impl Store {
    /// The quote as it stands, or as it stood at a `revision`.
    pub async fn quote(&self, owner: &Owner, id: &str, revision: Option<i64>) -> Result<Quote> {
        let select = sql(AssertSqlSafe(format!(
            "SELECT q.id, q.created_at, {REVISION}, {PROVENANCE}, v.layers, v.request, v.answer FROM quotes q \
             JOIN quote_revisions r ON r.quote_id = q.id AND r.revision = COALESCE($3, q.revision) \
             JOIN quote_versions v ON v.quote_id = q.id AND v.version = r.version \
             WHERE q.id = $1 AND q.owner = $2"
        )));
        let quote = select.bind(id).bind(owner).bind(revision).optional(&mut self.read().await?).await?;
        quote.ok_or_else(|| not_found("quote"))
    }

    pub async fn quotes(&self, owner: &Owner, filter: &QuoteFilter, paging: &Paging) -> Result<Page<QuoteSummary>> {
        let escaped = |text: &String| text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");
        let select = sql(AssertSqlSafe(format!(
            "SELECT q.id, q.created_at, {REVISION}, {PROVENANCE}, v.layers FROM quotes q \
             JOIN quote_revisions r ON r.quote_id = q.id AND r.revision = q.revision \
             JOIN quote_versions v ON v.quote_id = q.id AND v.version = r.version \
             WHERE q.owner = $1 AND q.id < $2 \
             AND ($3 IS NULL OR r.status = $3) AND ($4 IS NULL OR r.cedent = $4) \
             AND ($5 IS NULL OR r.search LIKE $5 ESCAPE '!') \
             AND ($6 IS NULL OR q.id IN (SELECT quote_id FROM quote_portfolios WHERE portfolio_id = $6)) \
             AND ($7 IS NULL OR q.created_at >= $7) AND ($8 IS NULL OR q.created_at <= $8) \
             ORDER BY q.id DESC LIMIT $9"
        )))
        .bind(owner)
        .bind(paging.before_id())
        .bind(filter.status.map(QuoteStatus::word))
        .bind(filter.cedent.as_deref())
        .bind(filter.search.as_ref().map(|text| format!("%{}%", escaped(text))))
        .bind(filter.portfolio.as_deref())
        .bind(filter.created_from.as_deref())
        .bind(filter.created_to.as_deref())
        .bind(paging.rows());
        Ok(paging.page(select.all(&mut self.read().await?).await?, |quote: &QuoteSummary| quote.id.clone()))
    }

    pub async fn quote_state(&self, owner: &Owner, id: &str) -> Result<Revision> {
        state(&mut self.read().await?, owner, id).await
    }

    pub async fn quote_history(&self, owner: &Owner, id: &str, paging: &Paging) -> Result<Page<Revision>> {
        let link = &mut self.read().await?;
        state(link, owner, id).await?;
        let select = sql(AssertSqlSafe(format!(
            "SELECT {REVISION} FROM quote_revisions r WHERE quote_id = $1 AND revision > $2 ORDER BY revision LIMIT $3"
        )));
        let rows = select.bind(id).bind(paging.after_number()?).bind(paging.rows()).all(link).await?;
        Ok(paging.page(rows, |row: &Revision| row.revision.to_string()))
    }

    pub async fn quote_versions(&self, owner: &Owner, id: &str, paging: &Paging) -> Result<Page<VersionSummary>> {
        let link = &mut self.read().await?;
        state(link, owner, id).await?;
        let select = sql(AssertSqlSafe(format!(
            "SELECT v.version, {PROVENANCE}, v.layers FROM quote_versions v \
             WHERE quote_id = $1 AND version > $2 ORDER BY version LIMIT $3"
        )));
        let rows = select.bind(id).bind(paging.after_number()?).bind(paging.rows()).all(link).await?;
        Ok(paging.page(rows, |row: &VersionSummary| row.version.to_string()))
    }

    pub async fn quote_version(&self, owner: &Owner, id: &str, version: i64) -> Result<Version> {
        let link = &mut self.read().await?;
        let versions = state(link, owner, id).await?.versions;
        let select = sql(AssertSqlSafe(format!(
            "SELECT v.version, {PROVENANCE}, v.layers, v.request, v.answer FROM quote_versions v \
             WHERE quote_id = $1 AND version = $2"
        )));
        let missing = || Refusal::new(Cause::NotFound, no_such_version(version, versions));
        select.bind(id).bind(version).optional(link).await?.ok_or_else(missing)
    }
}

pub(super) async fn state(link: &mut Link, owner: &Owner, id: &str) -> Result<Revision> {
    let select = sql(AssertSqlSafe(format!(
        "SELECT {REVISION} FROM quotes q JOIN quote_revisions r ON r.quote_id = q.id AND r.revision = q.revision \
         WHERE q.id = $1 AND q.owner = $2"
    )));
    select.bind(id).bind(owner).optional(link).await?.ok_or_else(|| not_found("quote"))
}

pub(super) fn no_such_version(version: i64, versions: i64) -> String {
    format!("This quote has no version {version}. Choose one from 1 to {versions}.")
}
