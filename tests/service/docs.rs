//! The README, the manual and the examples, followed as a new user would.

use crate::app::{TestApp, cession};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Blocks that use these start a server, or need a machine that a test does not have.
const NOT_RUN: [&str; 6] = ["cargo ", "docker ", "npm ", "cession worker", "cession --origins", "scripts/"];

fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [files_in("docs", "md"), files_in(".", "md")].concat()
}

fn blocks(page: &Path, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).map(String::from).collect()
}

#[test]
fn every_example_is_answered() {
    for file in files_in("examples", "json") {
        let route = file.file_stem().unwrap().to_str().unwrap().split('-').next().unwrap();
        let output = cession().arg(route).arg(&file).output().unwrap();
        assert!(output.status.success(), "{file:?}: {}", String::from_utf8_lossy(&output.stderr));
        assert!(!String::from_utf8_lossy(&output.stdout).contains("tolerance_not_reached"), "{file:?}");
    }
}

#[test]
fn the_readme_shows_the_real_answer() {
    let readme = Path::new("README.md");
    let curl = blocks(readme, "sh").into_iter().find(|block| block.starts_with("curl")).unwrap();
    let request = curl.split('\'').nth(3).unwrap().as_bytes();
    let answer = TestApp::start().send("POST", "/price", &[("Accept", "text/plain")], request).text().to_owned();
    let shown = blocks(readme, "text")[0].replace("…\n", "");
    assert!(shown.contains("5m xs 4m") && answer.starts_with(&shown), "{answer}");
}

#[test]
fn each_wording_recovers_what_its_page_says() {
    let page = std::fs::read_to_string("docs/slips.md").unwrap();
    let wordings: Vec<&str> = page.split("```json").skip(1).collect();
    for (request, rest) in wordings.iter().map(|wording| wording.split_once("```\n\nRecovers ").unwrap()) {
        let answer: Value = serde_json::from_str(&cession::answer("settle", request).unwrap()).unwrap();
        for (i, shown) in rest.split_once(".\n").unwrap().0.split(" and ").enumerate() {
            let recovery = answer["layers"][i]["recovery"].as_f64().unwrap();
            assert!((recovery - shown.parse::<f64>().unwrap()).abs() < 1e-9, "{recovery}: {request}");
        }
    }
    assert!(wordings.len() >= 9);
}

#[test]
fn every_result_of_the_papers_names_a_function_and_a_test_that_exist() {
    let tests: String =
        files_in("tests/answers", "rs").iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
    let page = std::fs::read_to_string("docs/papers.md").unwrap();
    let rows: Vec<Vec<&str>> =
        page.lines().filter(|row| row.contains("` in `")).map(|row| row.split('`').collect()).collect();
    for row in &rows {
        let (function, file, test) = (row[1], row[3], row[5]);
        let code = std::fs::read_to_string(Path::new("src").join(file)).unwrap();
        assert!(code.contains(&format!("fn {function}(")) && tests.contains(&format!("fn {test}(")), "{row:?}");
    }
    assert!(rows.len() > 40);
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        for link in std::fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let link = link.split(')').next().unwrap();
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(link.starts_with("http") || target.exists(), "{page:?}: {link}");
            let anchor = |line: &str| {
                line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-").replace(['\'', '?', ',', '`'], "")
            };
            let text = std::fs::read_to_string(target).unwrap_or_default();
            assert!(heading.is_empty() || text.lines().any(|line| anchor(line) == heading), "{page:?}: {link}");
        }
    }
}

/// Each page's commands are one script, run against a new service.
#[test]
#[ignore = "needs bash, curl and jq"]
fn the_commands_on_every_page_work() {
    let program = Path::new(env!("CARGO_BIN_EXE_cession")).parent().unwrap();
    for page in pages() {
        let (app, folder) = (TestApp::start(), tempfile::tempdir().unwrap());
        let runnable = blocks(&page, "sh").into_iter().filter(|block| !NOT_RUN.iter().any(|word| block.contains(word)));
        let commands =
            runnable.collect::<String>().replace("http://localhost:8080", &app.url).replace("localhost:8080", &app.url);
        let prelude = format!(
            "set -euo pipefail; ln -s '{}/examples' .; PATH='{}':$PATH; curl() {{ command curl --fail-with-body --noproxy '*' \"$@\"; }}",
            env!("CARGO_MANIFEST_DIR"),
            program.display(),
        );
        let settings = app.database.command();
        let settings = settings.get_envs().filter_map(|(name, value)| Some((name, value?)));
        let output = Command::new("bash")
            .args(["-c", &format!("{prelude}\n{commands}")])
            .envs(settings)
            .current_dir(&folder)
            .output()
            .unwrap();
        let [out, error] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
        assert!(output.status.success(), "{page:?}: {error}\n{}", out.lines().last().unwrap_or_default());
    }
}
