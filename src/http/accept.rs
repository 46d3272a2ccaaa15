//! Whether a caller wants a table, a chart or a spreadsheet in place of JSON.

use super::extract::Params;
use super::problem::Problem;
use crate::export::{Forms, USUAL_WIDTH};
use axum::http::header::{ACCEPT, CONTENT_SECURITY_POLICY, HeaderName, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, Uri};
use serde::Deserialize;
use utoipa::ToSchema;

pub const TABLE: &str = "text/plain";
pub const CHART: &str = "image/svg+xml";
pub const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/// Tables and charts hold users' text, so a browser that opens one must run and load nothing.
pub const INERT: [(HeaderName, &str); 2] =
    [(CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];

#[derive(Deserialize, ToSchema)]
pub struct ChartQuery {
    /// With `Accept: image/svg+xml`, this is the chart's width in pixels. It is 720 by default.
    #[schema(minimum = 280, maximum = 2000)]
    width: Option<u32>,
}

pub struct Wanted {
    pub media_type: &'static str,
    pub forms: Forms,
}

impl Wanted {
    /// `None` stands for JSON.
    pub fn by(headers: &HeaderMap, uri: &Uri) -> Result<Option<Self>, Problem> {
        Ok(match headers.get(ACCEPT).and_then(|accept| preferred(accept.to_str().ok()?)) {
            Some(CHART) => {
                let width = Params::<ChartQuery>::of(uri)?.0.width.unwrap_or(USUAL_WIDTH);
                Some(Self { media_type: CHART, forms: Forms { chart_width: Some(width), ..Forms::default() } })
            }
            Some(XLSX) => Some(Self { media_type: XLSX, forms: Forms { xlsx: true, ..Forms::default() } }),
            Some(_) => {
                Some(Self { media_type: "text/plain; charset=utf-8", forms: Forms { table: true, ..Forms::default() } })
            }
            None => None,
        })
    }
}

/// Another form must be named, and rank above JSON: many HTTP libraries list `text/plain` beside it unasked.
fn preferred(accept: &str) -> Option<&'static str> {
    if matches!(accept, "*/*" | "application/json") {
        return None;
    }
    let quality = |wanted: &str| {
        accept.split(',').find_map(|range| {
            let mut parts = range.split(';').map(str::trim);
            parts.next().filter(|name| name.eq_ignore_ascii_case(wanted))?;
            Some(parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok()).unwrap_or(1.0))
        })
    };
    let offers: [(&str, f32); 3] = [TABLE, CHART, XLSX].map(|name| (name, quality(name).unwrap_or(0.0)));
    let (name, best) = offers.into_iter().reduce(|best, next| if next.1 > best.1 { next } else { best })?;
    let beats_json = || match quality("application/json") {
        Some(json) => best > json,
        None => quality("application/*").or_else(|| quality("*/*")).is_none_or(|any| best >= any),
    };
    (best > 0.0 && beats_json()).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_is_given_unless_another_form_is_preferred_to_it() {
        for (accept, expected) in [
            ("*/*", None),
            ("", None),
            ("application/json, text/plain, */*", None),
            ("text/plain, application/json, application/*+json, */*", None),
            ("text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", None),
            ("text/plain;q=0", None),
            ("text/plain;q=0.5, */*", None),
            ("text/plain;q=NaN", None),
            ("Text/Plain; charset=utf-8", Some(TABLE)),
            ("text/plain, */*; q=0.01", Some(TABLE)),
            ("application/json;q=0.9, image/svg+xml", Some(CHART)),
            ("image/svg+xml, */*", Some(CHART)),
            (XLSX, Some(XLSX)),
        ] {
            assert_eq!(preferred(accept), expected, "{accept}");
        }
    }
}
