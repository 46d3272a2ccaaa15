//! Answers one request without a server.

use super::loss_file::LossFile;
use super::{Outcome, print, progress};
use crate::analysis::{Context, Route};
use crate::budget::{Budget, JOB_WORK, Memory, REQUEST_MEMORY};
use crate::export::{self, Forms, USUAL_WIDTH, WIDTHS};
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
    /// How to print the answer
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also draw the answer, as SVG, in this file
    #[arg(long, value_name = "FILE", conflicts_with = "example")]
    chart: Option<PathBuf>,
    /// The width of the chart
    #[arg(long, value_name = "PIXELS", requires = "chart", default_value_t = USUAL_WIDTH)]
    #[arg(value_parser = clap::value_parser!(u32).range(WIDTHS))]
    chart_width: u32,
    /// Also write the answer's tables, as a spreadsheet, to this file
    #[arg(long, value_name = "FILE", conflicts_with = "example")]
    xlsx: Option<PathBuf>,
    #[command(flatten)]
    loss_file: LossFile,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Json,
    Table,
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
        let mut text = request::decode(&body)?.into_owned();
        let library = progress::showing(&budget, || self.loss_file.attach(&mut text))?;
        let context = Context { budget: &budget, library: &library };
        let forms = Forms {
            json: self.format == Format::Json,
            table: self.format == Format::Table,
            xlsx: self.xlsx.is_some(),
            chart_width: self.chart.as_ref().map(|_| self.chart_width),
        };
        let answer = progress::showing(&budget, || export::present(route, &text, context, forms))?;
        // The answer is printed first, so that a wrong path does not lose a long computation.
        print(answer.json.or(answer.table).unwrap_or_default().trim_end())?;
        let files =
            [self.chart.as_ref().zip(answer.chart.map(String::into_bytes)), self.xlsx.as_ref().zip(answer.xlsx)];
        for (file, contents) in files.into_iter().flatten() {
            std::fs::write(file, contents).map_err(|error| format!("Cannot write {}: {error}.", file.display()))?;
        }
        Ok(())
    }
}

/// Reads one byte past the limit, which is enough to refuse.
fn read(file: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> = if file == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(file)?) };
    let mut body = Vec::new();
    source.take(request::MOST_BYTES as u64 + 1).read_to_end(&mut body)?;
    Ok(body)
}
