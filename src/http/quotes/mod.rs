//! The routes of quotes.

mod export;
mod read;
mod sheet;
mod write;

use super::Routes;
use crate::store::Quote;
use axum::Json;
use axum::http::header::ETAG;
use axum::response::IntoResponse;
use utoipa_axum::routes;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(write::create_quote, read::list_quotes))
        .routes(routes!(read::get_quote, write::amend_quote, write::delete_quote))
        .routes(routes!(write::add_quote_version, read::list_quote_versions))
        .routes(routes!(read::get_quote_version))
        .routes(routes!(read::list_quote_history))
        .routes(routes!(read::compare_quote_versions))
        .routes(routes!(sheet::get_quote_sheet))
        .routes(routes!(export::export_quote))
        .routes(routes!(export::export_quotes))
}

fn tagged(quote: Quote) -> impl IntoResponse {
    ([(ETAG, format!("\"{}\"", quote.summary.state.revision))], Json(quote))
}
