//! The account of how a file was read. It is stored as JSON, so a field added later needs a default.

use super::Contents;
use super::columns::Columns;
use super::names::Role;
use super::options::{DateOrder, Decimal, Separator};
use super::walk::Tally;
use crate::refusal::Warning;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What a portfolio holds, and how its file was read.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[schema(as = PortfolioSummary)]
pub struct Summary {
    /// The type of portfolio. A loss file gives `year_losses` or `event_losses`.
    #[serde(rename = "type")]
    #[schema(example = "year_losses")]
    pub kind: String,
    /// The losses or events that were kept, or null if the portfolio is no table.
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
    pub reading: Reading,
    /// Every column of the file, in order.
    pub columns: Vec<Column>,
    /// Every row that is neither blank, the header nor a loss.
    pub left_out: Vec<LeftOut>,
    pub warnings: Vec<Warning>,
}

/// The form that the file was found to have. What does not apply, or never came into question, is absent.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[schema(as = FileReading)]
pub struct Reading {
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
}

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[schema(as = FileColumn)]
pub struct Column {
    #[schema(example = "Gross incurred")]
    pub name: String,
    pub read_as: Role,
    /// What decided it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(inline)]
    pub by: Option<Basis>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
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
}

impl Summary {
    pub(super) fn of_table(contents: &Contents, reading: Reading, columns: &Columns, tally: Tally) -> Self {
        let (kind, table, mean) = match contents {
            Contents::Years(table) => ("year_losses", Some(table), Some(table.mean())),
            Contents::Events(all) => ("event_losses", None, Some(all.iter().map(|it| it.rate * it.mean).sum())),
            Contents::Json(_) => ("", None, None),
        };
        Self {
            kind: kind.into(),
            rows: Some(tally.rows),
            years: table.map(|table| table.periods * table.samples),
            samples: table.map(|table| table.samples).filter(|samples| *samples > 1),
            expected_annual_loss: mean,
            reading,
            columns: columns.all.clone(),
            left_out: tally.left_out,
            warnings: [columns.warnings.clone(), tally.warnings].concat(),
        }
    }
}
