//! The exact engine: each claim is spread onto a grid with its mean kept, the year's total is compounded, and the
//! step is refined and extrapolated until the figures settle.

mod compound;
mod fourier;
mod grid;
mod largest;
mod lattice;
mod layer;
mod many_claims;
mod plan;
mod pro_rata;
mod refine;
mod requirements;
mod stream;
mod term;
mod total;
mod work_limit;

pub use grid::Grid;
pub use largest::largest_claim;
pub use lattice::Digits;
pub use layer::{LayerYear, price};
pub use refine::{Progress, Refinement};
pub use requirements::Requirements;
pub use stream::{Stream, allow_for_blend, streams, streams_beside_tables};
pub use total::Total;
pub use work_limit::WorkLimit;

/// The most work that is spent on one grid.
pub const EFFORT: f64 = 6e8;

/// How closely the headline figure is wanted, relative to itself, and the most work to spend on that.
#[derive(Clone, Copy)]
pub struct Accuracy {
    pub tolerance: f64,
    pub effort: f64,
}
