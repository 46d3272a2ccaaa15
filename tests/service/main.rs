//! The program as users meet it: over HTTP and on the command line.

mod app;
mod cli;
mod portfolios;
mod protocol;
mod spec;
