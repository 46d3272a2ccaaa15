//! The exact engine: each claim is spread onto a grid with its mean kept, the year's total is compounded, and the
//! step is refined and extrapolated until the figures settle.

mod compound;
mod grid;
mod layer;
mod pro_rata;
mod refine;
mod total;

pub use grid::{Grid, Needs, Stream, streams};
pub use layer::{LayerYear, price};
pub use refine::{Progress, Refinement};
pub use total::Total;
