//! What a random result is worth.

mod distortion;
mod measure;
mod outcomes;
mod premium;
mod principle;

pub use distortion::{Distortion, Transform};
pub use measure::{Linearised, Measure, Weights};
pub use outcomes::{Outcome, Outcomes, RECOVERY, REINSTATED, TOTAL, YearMoments};
pub use principle::{BalanceAt, Basis, Principle};
