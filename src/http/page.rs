//! The quoting page, which is built into the program.

use super::App;
use crate::export;
use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::routing::{MethodRouter, get};
use std::sync::{Arc, LazyLock};

/// Only the page's own files run, and no string can become markup. Charts and the quote sheet are shown from blobs,
/// which inherit this policy.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "default-src 'none'; script-src 'self'; style-src 'self' {}; img-src 'self' blob:; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
        export::style_policy()
    )
});

macro_rules! files {
    ($($name:literal),+ $(,)?) => {
        &[$((concat!("/page/", $name), include_str!(concat!("../../web/page/", $name)))),+]
    };
}

const FILES: &[(&str, &str)] = files![
    "answers.js",
    "api.js",
    "base.css",
    "book.js",
    "cedent.js",
    "chart.js",
    "comparison.js",
    "controls.css",
    "dom.js",
    "draft.js",
    "figures.js",
    "fit.js",
    "form.js",
    "icon.svg",
    "jobs.js",
    "main.js",
    "model.js",
    "negotiation.js",
    "numbers.js",
    "overview.js",
    "pasted.js",
    "portfolio.js",
    "pricing.js",
    "question.js",
    "quotes.js",
    "reading.js",
    "records.js",
    "reports.css",
    "reports.js",
    "saving.js",
    "slip.js",
    "submission.js",
    "tabs.js",
    "terms.js",
    "tower.css",
    "tower.js",
    "views.css",
    "words.js",
];

pub fn routes() -> Router<Arc<App>> {
    let others = [
        ("/", include_str!("../../web/page/index.html")),
        ("/page/claims.csv", include_str!("../../examples/claims.csv")),
    ];
    FILES.iter().chain(&others).fold(Router::new(), |router, (path, text)| router.route(path, file(path, text)))
}

fn file(path: &str, text: &'static str) -> MethodRouter<Arc<App>> {
    let media_type = match path.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("csv") => "text/csv; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_SECURITY_POLICY, POLICY.as_str()),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "no-referrer"),
        // After an upgrade, no old module may meet a new one.
        (CACHE_CONTROL, "no-cache"),
    ];
    get(async move || (headers, text))
}
