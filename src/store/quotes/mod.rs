//! Quotes. A version is what was asked and answered; a revision is how the quote stood after a change of any kind.
//! Both are only ever added.

mod book;
mod compare;
mod headlines;
mod read;
mod write;

pub use compare::Comparison;
pub use headlines::{Headlines, QuoteTotal, QuotedLayer};
pub use read::QuoteFilter;
pub use write::{Amendment, Change, Priced};

use super::column::{Json, words};
use crate::analysis::{PriceReport, PriceRequest};
use serde::Serialize;
use serde_json::value::RawValue;
use sqlx::FromRow;
use utoipa::ToSchema;

words! {
    /// A quote starts as a draft and never returns to one. A declined quote can be offered again. A bound one is frozen.
    QuoteStatus { Draft = "draft", Offered = "offered", Bound = "bound", Declined = "declined" }
}

/// How a quote stood after a change.
#[derive(Clone, FromRow, PartialEq, Serialize, ToSchema)]
#[schema(as = QuoteRevision)]
pub struct Revision {
    #[schema(example = "Property cat 2027")]
    pub name: Option<String>,
    #[schema(example = "Example Mutual")]
    pub cedent: Option<String>,
    #[sqlx(try_from = "String")]
    pub status: QuoteStatus,
    /// The version on the table: the latest, unless an earlier one was chosen.
    #[schema(example = 2)]
    pub version: i64,
    /// How many versions there are.
    #[schema(example = 2)]
    pub versions: i64,
    /// Counts the changes of any kind. In quotation marks it is the `ETag`.
    #[schema(example = 3)]
    pub revision: i64,
    #[schema(format = DateTime, example = "2026-12-14T10:05:00.000Z")]
    pub updated_at: String,
}

/// A quote, with the headline figures of the version on the table.
#[derive(FromRow, Serialize, ToSchema)]
pub struct QuoteSummary {
    #[schema(example = "019b1c4e-7a52-7d31-9c0e-5b8f2a6d4e17")]
    pub id: String,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub state: Revision,
    #[schema(format = DateTime, example = "2026-12-14T09:30:00.000Z")]
    pub created_at: String,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub provenance: Provenance,
    #[serde(flatten)]
    #[sqlx(rename = "layers", try_from = "String")]
    pub headlines: Headlines,
}

/// A quote, with the whole of the version on the table.
#[derive(FromRow, Serialize, ToSchema)]
pub struct Quote {
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub summary: QuoteSummary,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub exchange: Exchange,
}

/// When, why and by what a version was priced.
#[derive(FromRow, Serialize, ToSchema)]
#[schema(as = QuoteProvenance)]
pub struct Provenance {
    #[schema(example = "Broker asks for a lower attachment")]
    pub note: Option<String>,
    #[schema(format = DateTime, example = "2026-12-14T10:05:00.000Z")]
    pub priced_at: String,
    /// The release that priced it.
    #[schema(example = "0.1.0")]
    pub program_version: String,
    /// The seed of the simulation, or null if nothing was simulated.
    pub seed: Option<i64>,
}

/// The request as it was sent, with any shorthand spelt out, and the answer as it was given. Neither is ever computed again.
#[derive(FromRow, Serialize, ToSchema)]
#[schema(as = QuoteExchange)]
pub struct Exchange {
    #[sqlx(try_from = "String")]
    #[schema(value_type = PriceRequest)]
    pub request: Json<Box<RawValue>>,
    #[sqlx(try_from = "String")]
    #[schema(value_type = PriceReport)]
    pub answer: Json<Box<RawValue>>,
}

/// A version, with its headline figures.
#[derive(FromRow, Serialize, ToSchema)]
#[schema(as = QuoteVersionSummary)]
pub struct VersionSummary {
    #[schema(example = 2)]
    pub version: i64,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub provenance: Provenance,
    #[serde(flatten)]
    #[sqlx(rename = "layers", try_from = "String")]
    pub headlines: Headlines,
}

/// The whole of a version.
#[derive(FromRow, Serialize, ToSchema)]
#[schema(as = QuoteVersion)]
pub struct Version {
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub summary: VersionSummary,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub exchange: Exchange,
}
