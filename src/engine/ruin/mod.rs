//! Ruin: the surplus, which is capital plus income less claims, falling below zero.

mod classical;
mod curve;
mod lundberg;
mod paths;
mod surplus;
mod tilt;
mod transform;

pub use classical::Classical;
pub use paths::{Paths, Ruined};
pub use surplus::Surplus;
