//! Expected values are sums of the few amounts in each file.

mod layouts;
mod properties;
mod rows;
mod saved_as;

use super::summary::Reason;
use super::*;
use clap::Parser;
use std::io::Cursor;

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    options: Options,
}

fn try_read(file: impl AsRef<[u8]>, flags: &str) -> Result<Imported> {
    let options = Line::parse_from(["test"].into_iter().chain(flags.split_whitespace())).options;
    read(&mut Cursor::new(file.as_ref()), &options, &Budget::default())
}

#[track_caller]
fn summary(file: impl AsRef<[u8]>, flags: &str) -> Summary {
    try_read(file, flags).unwrap().summary
}

#[track_caller]
fn table(file: impl AsRef<[u8]>, flags: &str) -> YearLosses {
    let Contents::Years(table) = try_read(file, flags).unwrap().contents else { panic!("no table of years") };
    table
}

#[track_caller]
fn amounts(file: impl AsRef<[u8]>, flags: &str) -> Vec<f64> {
    table(file, flags).losses.iter().map(|loss| loss.amount).collect()
}

#[track_caller]
fn assert_mean(file: impl AsRef<[u8]>, flags: &str, mean: f64) -> Summary {
    let summary = summary(file, flags);
    crate::numeric::assert_close(summary.expected_annual_loss.unwrap(), mean, 1e-12);
    summary
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &str, mentions: &[&str]) {
    let text = try_read(file, flags).map(|read| read.summary).unwrap_err().to_string();
    assert!(mentions.iter().all(|word| text.contains(word)), "{text}");
}

impl Summary {
    fn warns(&self, code: &str) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }

    fn rows_left_out(&self, reason: Reason) -> usize {
        self.left_out.iter().filter(|left_out| left_out.reason == reason).map(|left_out| left_out.rows).sum()
    }
}
