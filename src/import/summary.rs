//! The account of how a file was read. It is stored as JSON, so a field added later needs a default.

use super::options::{DateOrder, Decimal, Separator};
use crate::refusal::Warning;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use utoipa::ToSchema;

/// What a portfolio holds, and how its file was read.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[schema(as = PortfolioSummary)]
pub struct Summary {
    /// The type of portfolio. A loss file gives `year_losses`, `event_losses` or `risk_profile`.
    #[serde(rename = "type")]
    #[schema(example = "year_losses")]
    pub kind: String,
    /// The losses, events or bands that were kept, or null if the portfolio is no table.
    #[schema(example = 48)]
    pub rows: Option<usize>,
    /// The years in a table of years. Each sample of each Oasis period is one.
    #[schema(example = 10)]
    pub years: Option<usize>,
    /// The samples of each period, if there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<usize>,
    /// Null if it is infinite, or if the portfolio describes only one layer's claims.
    #[schema(example = 9812400.0)]
    pub expected_annual_loss: Option<f64>,
    pub reading: Form,
    /// Every column of the file, in order.
    pub columns: Vec<ColumnUse>,
    /// Every row that is neither blank, the header nor a loss.
    pub left_out: Vec<LeftOut>,
    /// Each label that a layer's `scope` may name, with the values that it takes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(example = json!({"cause": ["fire", "storm"]}))]
    pub labels: BTreeMap<String, Vec<String>>,
    /// These go with every answer that rests on the portfolio.
    pub warnings: Vec<Warning>,
}

/// The form that the file was found to have. What does not apply, or never came into question, is absent.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[schema(as = FileReading)]
pub struct Form {
    #[schema(inline)]
    pub format: Format,
    #[schema(inline)]
    pub layout: Layout,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header_row: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub separator: Option<Separator>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Json,
    #[default]
    Text,
    Xlsx,
    Xls,
    Parquet,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Layout {
    #[default]
    Portfolio,
    ClaimsListing,
    YearTable,
    EventTable,
    OasisSplt,
    OasisMplt,
    OasisMelt,
    RiskProfile,
}

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[schema(as = FileColumn)]
pub struct ColumnUse {
    #[schema(example = "Gross incurred")]
    pub name: String,
    pub read_as: Role,
    /// What decided it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub by: Option<Basis>,
}

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ColumnRole)]
pub enum Role {
    Loss,
    Date,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Time,
    Weight,
    SampleId,
    SampleType,
    SummaryId,
    /// Of the claim or of the event.
    Id,
    Rate,
    Sd,
    SdIndependent,
    SdCorrelated,
    Exposure,
    Currency,
    AsAt,
    SumInsured,
    Label,
    Premium,
    Risks,
    TotalSumInsured,
    Band,
    BandFrom,
    BandTo,
    Limit,
    Deductible,
    Share,
    LossRatio,
    Curve,
    /// It only chooses rows.
    Filter,
    Unused,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    Option,
    Name,
    Content,
}

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
pub struct LeftOut {
    #[schema(inline)]
    pub reason: Reason,
    pub rows: usize,
    /// Counted from 1, as a spreadsheet does.
    pub first_row: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Title,
    Units,
    RepeatedHeader,
    Note,
    Total,
    OtherSummary,
    OtherSampleType,
    Statistic,
    /// By `where` or `without`.
    NotSelected,
    /// By `skip`, as are the next three.
    Negative,
    Empty,
    Undated,
    Copy,
    /// It is part of an earlier row's claim or event.
    Added,
    /// Its claim has a later valuation.
    Superseded,
}
