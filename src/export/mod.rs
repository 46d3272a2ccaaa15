//! What people read and open: tables, charts and spreadsheets.

mod chart;
mod figure;
mod quote_sheet;
mod sheet;
mod table;
mod words;

pub use chart::{USUAL_WIDTH, WIDTHS};
pub use quote_sheet::{QuoteSheet, SheetLayer, Technical, basis, style_policy};
pub use sheet::{Cell, Sheet, money_format, percent_format};
pub use words::layer_names;

use crate::analysis::{self, Context, Route, for_all_routes};
use crate::refusal::{Result, Warning};
use chart::Charted;
use serde::{Deserialize, Serialize};
use std::time::Duration;
use table::Tabled;

/// The forms in which a report is wanted.
#[derive(Clone, Copy, Default)]
pub struct Forms {
    pub json: bool,
    pub table: bool,
    pub xlsx: bool,
    /// In pixels.
    pub chart_width: Option<u32>,
}

/// One report, in each form that was wanted.
pub struct Presented {
    pub json: Option<String>,
    pub table: Option<String>,
    pub xlsx: Option<Vec<u8>>,
    pub chart: Option<String>,
    /// From the parsed request to the finished report.
    pub compute: Duration,
}

/// Answers the request once.
pub fn present(route: Route, json: &str, context: Context, forms: Forms) -> Result<Presented> {
    macro_rules! any {
        ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {
            match route {
                $(Route::$variant => {
                    let (request, report, compute) = analysis::report::<analysis::$request>(json, context)?;
                    let (method, warnings) = (&report.method, &for_people(&report.warnings, &report));
                    let draw = |width| request.chart(&report)?.svg(width, method, warnings);
                    let spreadsheet = || table::xlsx($name, &request.tables(&report), method, warnings);
                    Ok(Presented {
                        json: forms.json.then(|| serde_json::to_string_pretty(&report).unwrap_or_default()),
                        table: forms.table.then(|| table::text(&request.tables(&report), method, warnings)),
                        xlsx: forms.xlsx.then(spreadsheet).transpose()?,
                        chart: forms.chart_width.map(draw).transpose()?,
                        compute,
                    })
                })+
            }
        };
    }
    for_all_routes!(any)
}

/// The warnings, with the report's layers called by their names.
fn for_people(warnings: &[Warning], report: &impl Serialize) -> Vec<Warning> {
    #[derive(Deserialize)]
    struct Layer {
        name: Option<String>,
        terms: String,
    }
    #[derive(Default, Deserialize)]
    struct Report {
        #[serde(default)]
        layers: Vec<Layer>,
        layer: Option<Layer>,
    }
    let mut warnings = warnings.to_vec();
    if !warnings.is_empty() {
        let report: Report =
            serde_json::to_vec(report).and_then(|json| serde_json::from_slice(&json)).unwrap_or_default();
        let names = words::layer_names(report.layers.iter().chain(&report.layer).map(|it| (&it.name, &it.terms)));
        warnings.iter_mut().for_each(|warning| warning.message = words::with_layer_names(&warning.message, &names));
    }
    warnings
}
