//! Risk profiles as cedents send them. Each file is of the same three bands.

use super::*;
use serde_json::{Value, json};

const ASSUMED: &str = "--loss-ratio 0.5 --swiss-re 3";

#[track_caller]
fn bands(file: &str, flags: &str, field: &str) -> Value {
    let Contents::Json(text) = try_read(file, flags).unwrap().contents else { panic!("no profile") };
    serde_json::from_str::<Value>(&text).unwrap()["bands"]
        .as_array()
        .unwrap()
        .iter()
        .map(|band| band[field].clone())
        .collect()
}

#[test]
fn every_layout_gives_the_same_bands() {
    for file in [
        "Average sum insured,Number of risks,Premium\n400,10,60\n1500,4,30\n8000,2,14\n",
        "From,To,Risks,Total sum insured,GWP\n0,1000,10,4000,60\n1001,5000,4,6000,30\n5001,and above,2,16000,14\nTotal,,16,26000,104\n",
        "Lower,Upper,Policy count,Sum insured,Premium\n0,1000,10,4000,60\n1000,5000,4,6000,30\n5000,,2,16000,14\n,,16,26000,104\n",
        "Band;No. of policies;Sum insured;Premium;% of premium\nup to 1k;10;400;60;58%\n1k - 5k;4;1500;30;29%\n5k+;2;8000;14;13%\n",
        "Band,,Count,TSI,Premium\n0,1000,10,4000,60\n1001,5000,4,6000,30\n5001,9000,2,16000,14\n9001,20000,0,0,0\n",
    ] {
        assert_eq!(bands(file, ASSUMED, "sum_insured"), json!([400.0, 1500.0, 8000.0]), "{file}");
        let summary = assert_mean(file, ASSUMED, 52.0);
        assert!(
            summary.kind == "risk_profile" && summary.warnings.iter().all(|it| it.code == "total_left_out"),
            "{summary:?}"
        );
    }
}

#[test]
fn what_a_profile_leaves_open_is_named() {
    let file = "Sum insured,Risks,Premium\n4000,10,60\n6000,4,30\n";
    assert_doubt(file, ASSUMED, "`Sum insured`", "total_sum_insured_column=Sum insured", 45.0);
    assert_refused("Average sum insured,Premium\n400,60\n", "--swiss-re 3", &["risk profile", "`loss_ratio`"]);
    assert_refused("Year,Loss\n2020,5\n", ASSUMED, &["`premium_column`", "`loss_ratio`"]);
    let bounds = "From,To,Premium\n0,1000,60\n1000,5000,\n5000,9000,14\n";
    assert_eq!(bands(bounds, ASSUMED, "sum_insured"), json!([500.0, 7000.0]));
    let warnings = summary(bounds, ASSUMED).warnings;
    assert!(
        warnings.iter().any(|it| it.code == "band_without_premium" && it.message.ends_with(": 3.")),
        "{warnings:?}"
    );
    assert!(warnings.iter().any(|it| it.code == "band_sizes_assumed"));
    assert_refused(bounds.replace("9000", ""), ASSUMED, &["Row 4", "no size"]);
    assert_refused("From,To,Risks,TSI\u{20},Premium\n1000,5000,4,6,30\n5000,9000,2,16,14\n", ASSUMED, &["one unit"]);
    assert_doubt("Year,Average SI,Premium\n2023,400,60\n2024,420,66\n", ASSUMED, "`Year`", "where=Year:2024", 33.0);
    assert_doubt("Average SI,Premium\n400,60\n1500,30\n625,90\n", ASSUMED, "last row", "last_row=total", 45.0);
}

#[test]
fn a_band_may_state_its_own_terms() {
    let file = "Policy limit,Deductible,Share,Loss ratio,c,Premium\n1000,10,100%,60%,2,50\n5000,50,40%,45%,4,20\n";
    assert_mean(file, "", 39.0);
    assert_eq!(
        ["limit", "deductible", "share"].map(|field| bands(file, "", field)),
        [json!([1000.0, 5000.0]), json!([10.0, 50.0]), json!([1.0, 0.4])]
    );
}

#[test]
fn a_profile_is_read_from_its_own_rows() {
    let file = "Sum insured,Premium\n1000,50\n9000,30\n\nPremiums by year\n2020,7000\n";
    let summary = summary(file, "--loss-ratio 0.5 --swiss-re 3 --range 1:3");
    assert!(summary.rows == Some(2) && summary.left_out.is_empty());
}
