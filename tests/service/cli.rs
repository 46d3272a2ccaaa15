//! The subcommands.

use crate::app::{TestApp, cession};
use serde_json::Value;
use std::io::Write;
use std::process::Stdio;

#[test]
fn a_subcommand_gives_the_same_answer_as_its_route() {
    let request = std::fs::read("examples/price.json").unwrap();
    let served = TestApp::start().send("POST", "/price", &[], &request).json();
    let mut piped = cession().args(["price", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    piped.stdin.take().unwrap().write_all(&request).unwrap();
    for output in [piped.wait_with_output(), cession().args(["price", "examples/price.json"]).output()] {
        assert_eq!(serde_json::from_slice::<Value>(&output.unwrap().stdout).unwrap(), served);
    }
}

#[test]
fn a_refusal_names_the_field_and_fails() {
    let output = cession().args(["price", "examples/settle.json"]).output().unwrap();
    assert!(!output.status.success() && output.stdout.is_empty());
    assert!(String::from_utf8(output.stderr).unwrap().contains("/portfolio: Missing"));
}

#[test]
fn help_names_the_subcommands_and_settings() {
    let help = String::from_utf8(cession().arg("--help").output().unwrap().stdout).unwrap();
    assert!(["price", "settle", "--bind", "CESSION_BIND"].iter().all(|word| help.contains(word)), "{help}");
}
