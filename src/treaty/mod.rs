//! Who pays. The arithmetic of a contract stands here once, for every engine and for settlement.

mod layer;
mod premium_terms;
mod programme;
mod reinstatements;
mod slip;
mod terms;

pub use layer::{Layer, LayerType, Ledger};
pub use premium_terms::PremiumTerms;
pub use programme::{Programme, Tally};
pub use reinstatements::{Counting, Reinstatements, ReinstatementsSpec, TimeBasis};
pub use slip::{money, rounded};
pub use terms::LayerSpec;
