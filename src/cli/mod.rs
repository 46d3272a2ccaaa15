//! The command line: the server by default, and each computing route as a subcommand.

mod compute;
mod serve;

use crate::analysis::Route;
use clap::{Args, CommandFactory, FromArgMatches, Parser};
use std::process::ExitCode;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Reinsurance pricing, with an honest error on every figure.
///
/// With no subcommand, serves the HTTP API, which documents itself at /docs. Each computing subcommand answers the same
/// JSON request as its route, without a server.
#[derive(Parser)]
#[command(name = "cession", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(flatten)]
    serve: serve::Settings,
}

/// Runs the program with the process's arguments and environment.
pub fn run() -> ExitCode {
    let subcommand =
        |route: &Route| compute::Request::augment_args(clap::Command::new(route.name())).about(route.summary());
    let matches = Cli::command().subcommands(Route::ALL.iter().map(subcommand)).get_matches();
    let outcome = match matches.subcommand().and_then(|(name, arguments)| Some((Route::named(name)?, arguments))) {
        Some((route, arguments)) => {
            compute::Request::from_arg_matches(arguments).unwrap_or_else(|error| error.exit()).answer(route)
        }
        None => Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).serve.serve(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
