//! The program as users meet it: over HTTP and on the command line.

mod access;
mod app;
mod cli;
mod crashes;
mod database;
mod docs;
mod failover;
mod forms;
mod fuzz;
mod jobs;
mod load;
mod operations;
mod owners;
mod page;
mod portfolios;
mod protocol;
mod proxies;
mod quotes;
mod relay;
mod releases;
mod spec;
mod storage;
