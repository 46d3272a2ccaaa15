//! The command line: the server by default, each computing route as a subcommand, the worker and the keys.

mod compute;
mod keys;
mod loss_file;
mod progress;
mod serve;
mod settings;
mod signal;
mod worker;

use crate::analysis::Route;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use std::io::{self, Write};
use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Reinsurance pricing, with an honest error on every figure.
///
/// With no subcommand, serves the HTTP API, which documents itself at /docs. Each computing subcommand answers the same
/// JSON request as its route, without a server.
#[derive(Parser)]
#[command(name = "cession", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    service: Option<Service>,
    #[command(flatten)]
    serve: serve::Settings,
}

#[derive(Subcommand)]
enum Service {
    /// Show how a loss file is read, without storing it
    #[command(display_order = 1000)]
    Inspect(Box<loss_file::Inspect>),
    /// Compute the jobs in a database, beside the servers that share it
    #[command(display_order = 1000)]
    Worker(worker::Settings),
    /// Make, list and revoke API keys
    #[command(display_order = 1000)]
    Keys(keys::Keys),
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
        None => Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).run(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

impl Cli {
    fn run(&self) -> Outcome {
        tokio::runtime::Runtime::new()?.block_on(async {
            match &self.service {
                None => self.serve.serve().await,
                Some(Service::Worker(worker)) => worker.work().await,
                Some(Service::Inspect(inspect)) => inspect.run(),
                Some(Service::Keys(keys)) => {
                    settings::Logging::warnings().start()?;
                    keys.run().await
                }
            }
        })
    }
}

/// A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Outcome {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
