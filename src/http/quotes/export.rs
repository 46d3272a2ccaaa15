//! Quotes as spreadsheets, with a row for each layer.

use super::read::filtered_query;
use crate::budget::Reservation;
use crate::export::{Cell, Sheet, money_format, percent_format};
use crate::http::App;
use crate::http::accept::XLSX;
use crate::http::extract::{Id, Params};
use crate::http::problem::Problem;
use crate::refusal::{Cause, Refusal, Result};
use crate::store::{Owner, Paging, QuotedLayer, Revision, VersionSummary};
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use std::sync::Arc;
use utoipa::ToSchema;

const MOST_ROWS: usize = 50_000;
/// About what a row costs in memory, in bytes, and to write, in units of work.
const ROW_BYTES: u64 = 4096;
const ROW_WORK: f64 = 4e4;
const PAGE: Option<u32> = Some(200);

const WHOLE: &str = "0";

/// `csv` is the default.
#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Format {
    #[default]
    Csv,
    Xlsx,
}

#[derive(Deserialize, ToSchema)]
pub struct FormatQuery {
    format: Option<Format>,
}

filtered_query!(ExportQuery { format: Option<Format>, });

/// Export every version of a quote
///
/// A row for each layer of each version. Text stays text: in CSV, a name that starts with `=`, `+`, `-` or `@` gets a
/// leading apostrophe.
#[utoipa::path(
    get, path = "/quotes/{id}/export", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), Params<FormatQuery>),
    responses((status = 200, description = "The spreadsheet.", content(
        (String = "text/csv"), ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
    )))
)]
pub async fn export_quote(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<FormatQuery>,
) -> Result<Response, Problem> {
    let (state, mut rows, mut after) = (app.store.quote_state(&owner, &id).await?, Rows::new(&app), None);
    loop {
        let page = app.store.quote_versions(&owner, &id, &Paging::new(PAGE, after)).await?;
        page.items.iter().try_for_each(|version| rows.add(&id, &state, version))?;
        after = page.next;
        if after.is_none() {
            return Ok(rows.file(&app, &format!("quote-{id}"), query.format).await?);
        }
    }
}

/// Export quotes
///
/// A row for each layer of the version on the table, of every quote that the filters let through, up to 50,000 rows.
#[utoipa::path(
    get, path = "/quotes/export", tag = "quotes", params(Params<ExportQuery>),
    responses((status = 200, description = "The spreadsheet.", content(
        (String = "text/csv"), ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
    )))
)]
pub async fn export_quotes(
    State(app): State<Arc<App>>,
    owner: Owner,
    Params(query): Params<ExportQuery>,
) -> Result<Response, Problem> {
    let (filter, mut rows, mut after) = (query.filter()?, Rows::new(&app), None);
    loop {
        let page = app.store.quotes(&owner, &filter, &Paging::new(PAGE, after)).await?;
        for quote in page.items {
            let version = VersionSummary {
                version: quote.state.version,
                provenance: quote.provenance,
                headlines: quote.headlines,
            };
            rows.add(&quote.id, &quote.state, &version)?;
        }
        after = page.next;
        if after.is_none() {
            return Ok(rows.file(&app, "quotes", query.format).await?);
        }
    }
}

struct Row<'a> {
    id: &'a str,
    state: &'a Revision,
    version: &'a VersionSummary,
    layer: &'a QuotedLayer,
}

type Column = (&'static str, fn(&Row) -> Cell);

/// Programs read these by position, so a new one goes last.
const COLUMNS: [Column; 26] = [
    ("quote_id", |row| Cell::Text(row.id.into())),
    ("name", |row| text(&row.state.name)),
    ("cedent", |row| text(&row.state.cedent)),
    // Only the version on the table has the quote's status: the others were not bound.
    ("status", |row| {
        Cell::Text(if row.version.version == row.state.version { row.state.status.word() } else { "superseded" }.into())
    }),
    ("version", |row| Cell::Number(row.version.version as f64, WHOLE)),
    ("priced_at", |row| Cell::Time(row.version.provenance.priced_at.clone())),
    ("layer", |row| text(&row.layer.name)),
    ("terms", |row| Cell::Text(row.layer.terms.clone())),
    ("premium", |row| number(row.layer.premium, money_format)),
    ("premium_error", |row| number(row.layer.premium_error, money_format)),
    ("rate_on_line", |row| number(row.layer.rate_on_line, percent_format)),
    ("rate_on_line_error", |row| number(row.layer.rate_on_line_error, percent_format)),
    ("expected_recovery", |row| number(row.layer.expected_recovery, money_format)),
    ("expected_recovery_error", |row| number(row.layer.expected_recovery_error, money_format)),
    ("quoted_premium", |row| number(row.layer.quoted_premium, money_format)),
    ("method", |row| Cell::Text(row.layer.method.clone())),
    ("seed", |row| number(row.version.provenance.seed.map(|seed| seed as f64), |_| WHOLE)),
    ("program_version", |row| Cell::Text(row.version.provenance.program_version.clone())),
    ("note", |row| text(&row.version.provenance.note)),
    ("quoted_rate_on_line", |row| number(row.layer.quoted_rate_on_line, percent_format)),
    ("quoted_ratio", |row| number(row.layer.quoted_ratio, percent_format)),
    ("rate", |row| number(row.layer.rate, percent_format)),
    ("quoted_rate", |row| number(row.layer.quoted_rate, percent_format)),
    ("premium_low", |row| number(row.layer.premium_range.and_then(|range| range.low), money_format)),
    ("premium_high", |row| number(row.layer.premium_range.and_then(|range| range.high), money_format)),
    ("warnings", |row| text(&row.version.headlines.layers.first().and_then(|first| first.warnings.clone()))),
];

fn text(text: &Option<String>) -> Cell {
    text.clone().map_or(Cell::Empty, Cell::Text)
}

fn number(number: Option<f64>, format: fn(f64) -> &'static str) -> Cell {
    number.map_or(Cell::Empty, |number| Cell::Number(number, format(number)))
}

struct Rows {
    rows: Vec<Vec<Cell>>,
    memory: Reservation,
}

impl Rows {
    fn new(app: &App) -> Self {
        Self { rows: Vec::new(), memory: Reservation::new(app.pool.memory().clone()) }
    }

    fn add(&mut self, id: &str, state: &Revision, version: &VersionSummary) -> Result<()> {
        for layer in &version.headlines.layers {
            if self.rows.len() == MOST_ROWS {
                let detail = format!("The export has more than {MOST_ROWS} rows. Filter the quotes, by day or cedent.");
                return Err(Refusal::new(Cause::TooMuchWork, detail));
            }
            let warnings = version.headlines.layers[0].warnings.as_ref().map_or(0, String::len);
            self.memory.grow(ROW_BYTES + 2 * warnings as u64)?;
            self.rows.push(COLUMNS.iter().map(|(_, cell)| cell(&Row { id, state, version, layer })).collect());
        }
        Ok(())
    }

    async fn file(self, app: &App, name: &str, format: Option<Format>) -> Result<Response> {
        let sheet = Sheet { name: "Quotes", headings: COLUMNS.map(|(heading, _)| heading).into(), rows: self.rows };
        let format = format.unwrap_or_default();
        let bytes = app.pool.run(move |budget| {
            budget.spend(ROW_WORK * sheet.rows.len() as f64)?;
            match format {
                Format::Csv => sheet.csv().map_err(Refusal::internal),
                Format::Xlsx => sheet.xlsx().map_err(Refusal::internal),
            }
        });
        let (media_type, ending) = match format {
            Format::Csv => ("text/csv; charset=utf-8", "csv"),
            Format::Xlsx => (XLSX, "xlsx"),
        };
        let disposition = format!("attachment; filename=\"{name}.{ending}\"");
        Ok(([(CONTENT_TYPE, media_type)], [(CONTENT_DISPOSITION, disposition)], bytes.await?).into_response())
    }
}
