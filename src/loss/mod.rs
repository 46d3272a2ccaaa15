//! What can happen: how many claims, how large, and when.

mod blend;
mod claim;
mod curve;
mod exposure;
mod fitted;
mod frequency;
mod labels;
mod model;
mod part;
mod portfolio;
mod profile;
mod season;
mod severity;
mod table;
mod tail;
mod years;

pub use blend::{Blend, Fidelity};
pub use claim::Claim;
pub use curve::{Curve, PiecewisePareto, pareto_layer_moment};
pub use exposure::ExposureCurve;
pub use fitted::{DrawSpec, Fitted, FittedSpec};
pub use frequency::{Frequency, FrequencySpec};
pub use labels::{Classes, LONGEST_LABEL, Labels, MOST_CLASSES, MOST_LABELS, folded};
pub use model::{Model, Source, TablePart};
pub use part::LEAST_REACH;
pub use portfolio::{Event, EventId, EventNumbers, Library, Portfolio, PortfolioSpec, Stored};
pub use profile::Band;
pub use season::Season;
pub use severity::{Component, Severity, SeveritySpec};
pub use table::{Calendar, Cut, Row, Rows, YearTable};
pub use tail::Tail;
pub use years::{Claims, Columns, Kind, Loss, Order, Years};
