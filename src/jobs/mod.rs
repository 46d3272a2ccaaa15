//! Work that runs apart from any request.

mod chunk;
mod lane;
mod standby;
mod turns;
mod worker;

pub use lane::{Lane, QuickLane};
pub use worker::Worker;
