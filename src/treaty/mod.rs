//! Who pays. The arithmetic of a contract stands here once, for every engine and for settlement.

mod booking;
mod claim_terms;
mod layer;
mod needs;
mod overlap;
mod premium_terms;
mod programme;
mod reinstatements;
mod scope;
mod slip;
mod tally;
mod terms;

pub use booking::{Books, Entries};
pub use claim_terms::{Per, Period};
pub use layer::{Layer, LayerType, Ledger};
pub use premium_terms::{Brokerage, PremiumTerms};
pub use programme::{Party, Programme, Purchase};
pub use reinstatements::{Counting, Reinstatements, ReinstatementsSpec, TimeBasis};
pub use slip::{money, rounded};
pub use tally::Tally;
pub use terms::{LayerSpec, Setting};
