//! The exact engine: each claim is spread onto a grid with its mean kept, the year's total is compounded, and the
//! step is refined and extrapolated until the figures settle.

mod compound;
mod crowd;
mod fourier;
mod grid;
mod layer;
mod needs;
mod pro_rata;
mod refine;
mod stream;
mod total;

pub use grid::Grid;
pub use layer::{LayerYear, price};
pub use needs::Needs;
pub use refine::{Meter, Progress, Refinement};
pub use stream::{Stream, streams};
pub use total::Total;

/// The most work that is spent on one grid.
pub const EFFORT: f64 = 6e8;
