//! What can happen: how many claims, how large, and when.

mod claim;
mod curve;
mod frequency;
mod portfolio;
mod season;
mod severity;
mod table;

pub use claim::Claim;
pub use curve::Curve;
pub use frequency::{Frequency, FrequencySpec};
pub use portfolio::{Event, Library, Model, Portfolio, PortfolioSpec, Source};
pub use season::Season;
pub use severity::{Component, Severity, SeveritySpec};
pub use table::{Loss, Row, YearTable, Years};
