//! What can happen: how many claims, how large, and when.

mod claim;
#[allow(dead_code, reason = "for exposure rating")]
mod curve;
mod frequency;
mod labels;
mod model;
mod portfolio;
mod season;
mod severity;
mod table;
mod tail;
mod years;

pub use claim::Claim;
#[allow(unused_imports, reason = "for exposure rating")]
pub use curve::{Curve, Insured, Mbbefd, PiecewisePareto, pareto_layer_moment};
pub use frequency::{Frequency, FrequencySpec};
pub use labels::{Classes, LONGEST_LABEL, Labels, MOST_LABELS, folded};
pub use model::{Model, Source, TablePart};
pub use portfolio::{Event, EventId, EventNumbers, Library, Portfolio, PortfolioSpec, Stored};
pub use season::Season;
pub use severity::{Component, Severity, SeveritySpec};
pub use table::{Calendar, Cut, Row, Rows, YearTable};
pub use tail::Tail;
pub use years::{Claims, Columns, Kind, Loss, Order, Years};
