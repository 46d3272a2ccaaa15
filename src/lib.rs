//! Reinsurance pricing, with an honest error on every figure.
//!
//! The product is the `cession` program and its HTTP API. The library offers the same computing routes in process:
//!
//! ```
//! let request = r#"{"layers": [{"limit": 100, "attachment": 50}], "claims": [{"amount": 80}]}"#;
//! let report: serde_json::Value = serde_json::from_str(&cession::answer("settle", request)?)?;
//! assert_eq!(report["layers"][0]["recovery"], 30.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod budget;
mod cli;
mod engine;
mod export;
mod http;
mod import;
mod jobs;
mod loss;
mod numeric;
mod ranges;
mod refusal;
mod request;
mod risk;
mod store;
mod treaty;
mod work;

pub use cli::run;
pub use refusal::Refusal;

/// Answers the JSON `request` as `POST /{route}` would, on the calling thread and rayon's current pool.
pub fn answer(route: &str, request: &str) -> Result<String, Refusal> {
    let unknown = || Refusal::new(refusal::Cause::Invalid, format!("There is no computing route `{route}`."));
    let context = analysis::Context { budget: &budget::Budget::default(), library: &loss::Library::new() };
    Ok(analysis::Route::named(route).ok_or_else(unknown)?.answer(request, context)?.body)
}
