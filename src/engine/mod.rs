//! Portfolio and treaty in, figures with their errors out.

mod closed_form;
pub mod exact;
mod figures;
mod method;
mod pricing;
pub mod ruin;
pub mod sample;
mod study;
mod tilt;

pub use figures::{Figure, Figures, Question};
pub use method::{Engine, GridUsed, Method, MethodUsed, Sampling, Simulation};
pub use pricing::{Priced, check_terms, price};
pub use study::Study;
pub use tilt::Tilted;
