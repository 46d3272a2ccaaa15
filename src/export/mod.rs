//! What people read and open: tables, charts and spreadsheets.

mod chart;
mod figure;
mod sheet;
mod table;
mod words;

pub use chart::{USUAL_WIDTH, WIDTHS};
pub use sheet::{Cell, Sheet};

use crate::analysis::{self, Context, Route, for_all_routes};
use crate::refusal::{Result, Warning};
use chart::Charted;
use std::time::Duration;
use table::Tabled;

/// The forms in which a report is wanted.
#[derive(Clone, Copy, Default)]
pub struct Forms {
    pub json: bool,
    pub table: bool,
    /// In pixels.
    pub chart_width: Option<u32>,
}

/// One report, in each form that was wanted.
pub struct Presented {
    pub json: Option<String>,
    pub table: Option<String>,
    pub chart: Option<String>,
    /// From the parsed request to the finished report.
    pub compute: Duration,
}

/// Answers the request once. `earlier` warnings, such as those of a loss file, join the report's own.
pub fn present(route: Route, json: &str, context: Context, forms: Forms, earlier: &[Warning]) -> Result<Presented> {
    macro_rules! any {
        ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {
            match route {
                $(Route::$variant => {
                    let (request, mut report, compute) = analysis::report::<analysis::$request>(json, context)?;
                    report.warnings.extend_from_slice(earlier);
                    let (method, warnings) = (&report.method, &report.warnings);
                    let draw = |width| request.chart(&report)?.svg(width, method, warnings);
                    Ok(Presented {
                        json: forms.json.then(|| serde_json::to_string_pretty(&report).unwrap_or_default()),
                        table: forms.table.then(|| table::text(&request.tables(&report), method, warnings)),
                        chart: forms.chart_width.map(draw).transpose()?,
                        compute,
                    })
                })+
            }
        };
    }
    for_all_routes!(any)
}
