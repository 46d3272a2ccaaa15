//! Expected values are sums of the few amounts in each file.

mod layouts;
mod ledgers;
mod profiles;
mod properties;
mod rivals;
mod rows;
mod saved_as;
mod tables;

use super::summary::{Reason, Role};
use super::*;
use crate::loss::{Event, Row};
use crate::refusal::Cause;
use clap::Parser;
use std::io::Cursor;

#[derive(Parser)]
#[command(args_override_self = true)]
struct Line {
    #[command(flatten)]
    options: Options,
}

fn try_read(file: impl AsRef<[u8]>, flags: &str) -> Result<Imported> {
    read_with(file, flags.split_whitespace())
}

fn read_with<'a>(file: impl AsRef<[u8]>, flags: impl Iterator<Item = &'a str>) -> Result<Imported> {
    let options = Line::parse_from(["test"].into_iter().chain(flags)).options;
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
fn events(file: impl AsRef<[u8]>, flags: &str) -> Vec<Event> {
    let Contents::Events(table) = try_read(file, flags).unwrap().contents else { panic!("no table of events") };
    table.events
}

/// In order of year and time.
#[track_caller]
fn losses(file: impl AsRef<[u8]>, flags: &str) -> Vec<Row> {
    let YearLosses { rows, calendar, .. } = table(file, flags);
    crate::loss::YearTable::new(rows, calendar).rows().collect()
}

#[track_caller]
fn amounts(file: impl AsRef<[u8]>, flags: &str) -> Vec<f64> {
    losses(file, flags).iter().map(|loss| loss.amount).collect()
}

#[track_caller]
fn assert_mean(file: impl AsRef<[u8]>, flags: &str, mean: f64) -> Summary {
    let summary = summary(file, flags);
    crate::numeric::assert_close(summary.expected_annual_loss.unwrap(), mean, 1e-12);
    summary
}

/// The file is read with no doubt but those that any listing draws.
#[track_caller]
fn assert_sure(file: impl AsRef<[u8]>, flags: &str, mean: f64) -> Summary {
    let summary = assert_mean(file, flags, mean);
    let is_usual = |code: &str| ["years_inferred", "same_time"].contains(&code);
    assert!(summary.warnings.iter().all(|warning| is_usual(&warning.code)), "{:?}", summary.warnings);
    summary
}

/// A refusal or a warning has these words and offers `option=value`, which then gives this mean without that doubt.
#[track_caller]
fn assert_doubt(file: impl AsRef<[u8]>, flags: &str, words: &str, choice: &str, mean: f64) {
    let doubts = |read: Result<Imported>| match read {
        Ok(read) => read.summary.warnings.into_iter().map(|warning| (warning.message, warning.choices)).collect(),
        Err(refusal) => vec![(refusal.to_string(), refusal.choices)],
    };
    let (before, (option, value)) = (doubts(try_read(&file, flags)), choice.split_once('=').unwrap());
    let offers = |choices: &[crate::refusal::Choice]| choices.iter().any(|it| it.option == option && it.value == value);
    let doubt = before.iter().find(|(text, choices)| text.contains(words) && offers(choices));
    let (doubt, _) = doubt.unwrap_or_else(|| panic!("{before:#?}"));
    let flag = format!("--{}={value}", option.replace('_', "-"));
    let settled = read_with(&file, flags.split_whitespace().chain([flag.as_str()])).unwrap().summary;
    crate::numeric::assert_close(settled.expected_annual_loss.unwrap(), mean, 1e-12);
    assert!(settled.warnings.iter().all(|warning| warning.message != *doubt), "{doubt}");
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
