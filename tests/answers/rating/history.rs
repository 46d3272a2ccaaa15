//! Fits to years that differ in their business and in what they report.

use super::listing;
use crate::{ask, assert_close, number};
use serde_json::{Value, json};

fn fit(losses: Value, families: Value) -> Value {
    let history =
        json!([{"year": 1, "premium": 50, "reporting_threshold": 2}, {"year": 2, "premium": 150, "development": 1.5}]);
    ask(
        "fit",
        &json!({"portfolio": losses, "threshold": 1, "history": history, "subject_premium": 100, "families": families}),
    )
}

/// alpha = n / Σ ln(x/floor), and the first year counts as half a year that sees one claim in 2^alpha.
#[test]
fn a_pareto_has_its_closed_form() {
    let report = fit(listing(2, [(1, 1.5), (1, 4.0), (2, 2.0), (2, 4.0)]), json!(["pareto"]));
    let alpha = 3.0 / 16f64.ln();
    assert_close(&report["portfolio"]["severity"]["alpha"], alpha, 1e-12);
    assert_close(&report["portfolio"]["frequency"]["mean"], 3.0 / (1.0 + 0.5 / 2f64.powf(alpha)), 1e-12);
    assert_eq!(json!([report["years"][0]["complete_from"], report["years"][0]["losses"]]), json!([2.0, 1]));
}

/// The losses are a family's own quantiles, of which the first year reports only the larger. Its fit must be as good as
/// the truth, and find the true number of claims.
#[test]
fn every_family_allows_for_what_a_year_leaves_out() {
    type Exceeded = fn(f64) -> f64;
    let truths: [(&str, Exceeded); 7] = [
        ("exponential", |p| 1.0 - 1.5 * p.ln()),
        ("gamma", |p| 1.0 - 1.5 * p.ln()),
        ("weibull", |p| (1.0 - p.ln()).powf(1.5)),
        ("generalized_pareto", |p| 3.0 * p.powf(-0.4) - 2.0),
        ("lomax", |p| 3.0 * p.powf(-0.4) - 2.0),
        ("burr", |p| (2.0 / p - 1.0).sqrt()),
        ("lognormal", |p| (std::f64::consts::SQRT_2 * statrs::function::erf::erfc_inv(p)).exp()),
    ];
    for (family, exceeded) in truths {
        let year =
            |year: i64, count: u32| (0..count).map(move |i| (year, exceeded((f64::from(i) + 0.5) / f64::from(count))));
        let report = fit(listing(2, year(1, 500).chain(year(2, 1000))), json!([family]));
        assert_close(&report["counts"]["mean"], 1000.0, 3e-3);
        assert!(number(&report["fits"][0]["goodness"]["kolmogorov_smirnov"]) < 3e-3, "{family}");
        let factors =
            report["portfolio"]["fitted"]["draws"].as_array().unwrap().iter().map(|draw| number(&draw["factor"]));
        assert!((factors.clone().sum::<f64>() / factors.count() as f64 - 1.0).abs() < 3e-3, "{family}");
    }
}
