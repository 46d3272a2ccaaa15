//! Loss files on the command line.

use super::{Outcome, print};
use crate::budget::{Budget, JOB_WORK, Memory};
use crate::import::{self, Imported, MOST_BYTES, Options};
use crate::loss::{Library, Stored};
use crate::request;
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// What a request calls the file, to combine it with other portfolios.
const ID: &str = "file";

/// Nobody shares this process, so only the limit on rows bounds a file.
const MEMORY: u64 = 1 << 40;

#[derive(clap::Args)]
pub struct Inspect {
    /// The loss file or JSON portfolio, or - to read it from standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
}

impl Inspect {
    pub fn run(&self) -> Outcome {
        print(&serde_json::to_string_pretty(&read(&self.file, &self.options)?.summary)?)
    }
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct LossFile {
    /// A loss file or JSON portfolio, which becomes the request's `portfolio`. To combine it with others, name it in
    /// the request as {"type": "stored", "id": "file"}
    #[arg(long, value_name = "FILE")]
    portfolio: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
}

impl LossFile {
    /// Makes the request refer to the file, if there is one, and gives the library that then holds it.
    pub fn attach(&self, request: &mut String) -> Outcome<Library> {
        let Some(path) = &self.portfolio else {
            let idle = "The options for reading a loss file need --portfolio FILE.";
            return if self.options == Options::default() { Ok(Library::new()) } else { Err(idle.into()) };
        };
        if !request::stored_ids(request).contains(ID)
            && let Ok(mut members) = serde_json::from_str::<BTreeMap<String, &RawValue>>(request)
        {
            let stored = serde_json::value::to_raw_value(&serde_json::json!({"type": "stored", "id": ID}))?;
            members.insert("portfolio".into(), &stored);
            *request = serde_json::to_string(&members)?;
        }
        let Imported { contents, summary, .. } = read(path, &self.options)?;
        let portfolio = contents.resolve(&Budget::default())?.portfolio;
        Ok(Library::from([(ID.into(), Stored { portfolio, warnings: summary.warnings })]))
    }
}

fn read(path: &Path, options: &Options) -> Outcome<Imported> {
    let mut file = open(path).map_err(|error| format!("Cannot read {}: {error}.", path.display()))?;
    let imported = import::read(&mut file, options, &Budget::new(JOB_WORK, Memory::new(MEMORY)));
    Ok(imported.map_err(|refusal| format!("{}: {refusal}", path.display()))?)
}

/// A file is read more than once, so a pipe is first copied, up to a byte past the limit.
fn open(path: &Path) -> io::Result<File> {
    let pipe: Box<dyn Read> = match (path != "-").then(|| File::open(path)).transpose()? {
        Some(file) if file.metadata()?.is_file() => return Ok(file),
        Some(pipe) => Box::new(pipe),
        None => Box::new(io::stdin()),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut pipe.take(MOST_BYTES + 1), &mut copy)?;
    Ok(copy)
}
