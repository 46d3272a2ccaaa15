//! Answers one request without a server.

use super::loss_file::LossFile;
use super::{Outcome, print, progress};
use crate::analysis::{Context, Route};
use crate::budget::{Budget, JOB_WORK, Memory, REQUEST_MEMORY};
use crate::request;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Request {
    /// The JSON request, or - to read it from standard input
    #[arg(required_unless_present = "example")]
    file: Option<PathBuf>,
    /// Print a request to start from
    #[arg(long, conflicts_with = "file")]
    example: bool,
    #[command(flatten)]
    loss_file: LossFile,
}

impl Request {
    pub fn answer(&self, route: Route) -> Outcome {
        let Some(file) = &self.file else { return print(route.example().trim_end()) };
        let body = read(file).map_err(|error| format!("Cannot read {}: {error}.", file.display()))?;
        if body.len() > request::MOST_BYTES {
            return Err(request::too_large(request::MOST_BYTES).into());
        }
        // Nobody else waits for this process, so it may take as long as a job.
        let budget = Budget::new(JOB_WORK, Memory::new(REQUEST_MEMORY));
        let (mut text, mut warnings) = (request::decode(&body)?.into_owned(), Vec::new());
        let library = progress::showing(&budget, || self.loss_file.attach(&mut text, &mut warnings))?;
        let context = Context { budget: &budget, library: &library };
        let answer = progress::showing(&budget, || route.answer(&text, context))?;
        let mut report: serde_json::Value = serde_json::from_str(&answer.body)?;
        if let Some(all) = report["warnings"].as_array_mut() {
            all.extend(warnings.iter().map(|warning| serde_json::json!(warning)));
        }
        print(&serde_json::to_string_pretty(&report)?)
    }
}

/// Reads one byte past the limit, which is enough to refuse.
fn read(file: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> = if file == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(file)?) };
    let mut body = Vec::new();
    source.take(request::MOST_BYTES as u64 + 1).read_to_end(&mut body)?;
    Ok(body)
}
