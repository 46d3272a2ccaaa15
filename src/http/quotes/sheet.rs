//! The quote sheet: what the other side may see of a quote.

use crate::export::{self, QuoteSheet, SheetLayer, Technical};
use crate::http::App;
use crate::http::accept::XLSX;
use crate::http::extract::{Id, Params};
use crate::http::problem::Problem;
use crate::numeric::Estimate;
use crate::refusal::{Refusal, Result};
use crate::store::{Owner, Quote, QuotedLayer};
use crate::treaty::{LayerSpec, Setting, money};
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;
use std::sync::Arc;
use utoipa::ToSchema;

/// What it costs to read a byte of the stored request, in units of work and in bytes of memory.
const BYTE_WORK: f64 = 50.0;
const BYTE_MEMORY: f64 = 20.0;

/// `html`, the default, is a page to print.
#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum SheetFormat {
    #[default]
    Html,
    Xlsx,
}

#[derive(Deserialize, ToSchema)]
pub struct SheetQuery {
    format: Option<SheetFormat>,
    /// This adds the technical premiums and their basis, which are left out by default.
    technical: Option<bool>,
}

/// Get a quote sheet to send to the other side
///
/// One page with the terms on the table, the quoted premiums, their total and the tower. It never has notes or other
/// versions.
#[utoipa::path(
    get, path = "/quotes/{id}/sheet", tag = "quotes",
    params(("id" = String, Path, description = "The quote's id."), Params<SheetQuery>),
    responses((status = 200, description = "The sheet.", content(
        (String = "text/html"), ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
    )))
)]
pub async fn get_quote_sheet(
    State(app): State<Arc<App>>,
    owner: Owner,
    Id(id): Id,
    Params(query): Params<SheetQuery>,
) -> Result<Response, Problem> {
    let quote = app.store.quote(&owner, &id, None).await?;
    let (format, has_technical) = (query.format.unwrap_or_default(), query.technical.unwrap_or(false));
    let bytes = app.pool.run(move |budget| {
        let size = quote.exchange.request.0.get().len() as f64;
        budget.spend(BYTE_WORK * size)?;
        budget.hold(BYTE_MEMORY * size)?;
        let sheet = sheet(&quote, has_technical)?;
        match format {
            SheetFormat::Html => sheet.html().map(String::into_bytes),
            SheetFormat::Xlsx => sheet.xlsx().map_err(Refusal::internal),
        }
    });
    let (media_type, disposition) = match format {
        SheetFormat::Html => ("text/html; charset=utf-8", "inline; filename=\"quote-sheet.html\""),
        SheetFormat::Xlsx => (XLSX, "attachment; filename=\"quote-sheet.xlsx\""),
    };
    let policy = format!("default-src 'none'; style-src {}; frame-ancestors 'none'", export::style_policy());
    let headers = [(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, disposition), (CONTENT_SECURITY_POLICY, &policy)];
    Ok((headers, bytes.await?).into_response())
}

fn sheet(Quote { summary, exchange }: &Quote, has_technical: bool) -> Result<QuoteSheet> {
    let read = |json: &RawValue| json.get().parse::<Value>().map_err(Refusal::internal);
    let (request, state, quoted) = (read(&exchange.request.0)?, &summary.state, &summary.headlines.layers);
    let specs = Vec::<LayerSpec>::deserialize(&request["layers"]).map_err(Refusal::internal)?;
    let subject_premium = request["subject_premium"].as_f64();
    let layers = specs.iter().zip(quoted).map(|(spec, quoted)| {
        Ok(SheetLayer {
            layer: spec.resolve(Setting::without_claims(subject_premium))?,
            terms: quoted.terms.clone() + &rate_terms(spec),
            quoted: quoted.quoted_premium,
            quoted_rate_on_line: quoted.quoted_rate_on_line,
            technical: technical(quoted).filter(|_| has_technical),
        })
    });
    let subject = subject_premium.map(|premium| format!("Subject premium {}", money(premium)));
    let names = export::layer_names(quoted.iter().map(|layer| (&layer.name, &layer.terms)));
    let day = state.updated_at.parse::<jiff::Timestamp>().map_err(Refusal::internal)?.strftime("%-d %B %Y");
    let standing = format!("Version {}, {}", state.version, state.status.word());
    Ok(QuoteSheet {
        title: state.name.clone().unwrap_or_else(|| "Quote".into()),
        facts: state.cedent.iter().cloned().chain(subject).chain([standing, day.to_string()]).collect(),
        layers: layers.collect::<Result<_>>()?,
        basis: if has_technical { Some(export::basis(&request, &read(&exchange.answer.0)?, &names)) } else { None },
    })
}

/// A slip's words leave the premium out, and an adjustable one is more than its amount.
fn rate_terms(spec: &LayerSpec) -> String {
    let rate = spec.quoted_rate.map(|rate| format!("; rate {}% of the subject premium", (rate * 1e10).round() / 1e8));
    let minimum = spec.minimum_premium.map(|minimum| format!("; minimum premium {} for 100%", money(minimum)));
    rate.into_iter().chain(minimum).collect()
}

fn technical(layer: &QuotedLayer) -> Option<Technical> {
    let range = layer.premium_range.and_then(|range| Some([range.low?, range.high.unwrap_or(f64::INFINITY)]));
    Some(Technical { premium: Estimate::new(layer.premium?, layer.premium_error?), range })
}
