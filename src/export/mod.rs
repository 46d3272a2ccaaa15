//! Files for people to open.

mod sheet;

pub use sheet::{Cell, Sheet};
