//! What can happen: how many claims, how large, and when.

mod claim;
#[allow(dead_code, reason = "for exposure rating")]
mod curve;
mod frequency;
mod portfolio;
mod season;
mod severity;
mod table;

pub use claim::Claim;
#[allow(unused_imports, reason = "for exposure rating")]
pub use curve::{Curve, Insured, Mbbefd, PiecewisePareto, pareto_layer_moment};
pub use frequency::{Frequency, FrequencySpec};
pub use portfolio::{Event, Library, Model, Portfolio, PortfolioSpec, Source};
pub use season::Season;
pub use severity::{Component, Severity, SeveritySpec};
pub use table::{Loss, Row, YearTable, Years};
