//! Portfolio and treaty in, figures with their errors out.

mod closed_form;
pub mod exact;
mod figures;
mod method;
mod on_model;
mod pricing;
pub mod ruin;
pub mod sample;
mod study;
mod tilt;

pub use figures::{About, Detail, Figure, Figures, Question, Subject};
pub use method::{Engine, GridUsed, Method, MethodUsed, Sampling, Simulation};
pub use on_model::OnModel;
pub use pricing::{Priced, check_terms, price};
pub use study::Study;
pub use tilt::Weighting;
