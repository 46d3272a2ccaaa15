//! What a random result is worth.

mod distortion;
mod outcomes;
mod principle;

pub use distortion::{Distortion, Transform};
pub use outcomes::{Outcome, Outcomes, RECOVERY, REINSTATED, TOTAL, YearMoments, distorted_sample};
pub use principle::Principle;
