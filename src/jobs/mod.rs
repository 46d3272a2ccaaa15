//! Work that runs apart from any request.

mod chunk;
mod lane;
mod standby;
mod worker;

pub use lane::Lane;
pub use worker::Worker;
