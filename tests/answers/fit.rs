//! Fits against SciPy 1.17, closed forms, and the prices that they lead to.

use crate::{assert_close, try_ask};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

fn table(years: usize, losses: impl IntoIterator<Item = (usize, f64)>) -> Value {
    let losses: Vec<_> = losses.into_iter().map(|(year, loss)| json!({"year": 2001 + year, "loss": loss})).collect();
    json!({"type": "year_losses", "years": years, "losses": losses})
}

/// Quantiles of a Burr at multiples of the golden ratio, 161 of them above 2.
fn burr_losses() -> Value {
    let loss =
        |i: usize| 10.0 * ((1.0 - ((i + 1) as f64 * 0.618_033_988_7).fract()).powf(-1.0 / 3.0) - 1.0).powf(1.0 / 1.6);
    table(10, (0..200).map(|i| (i % 10, loss(i))))
}

/// SciPy minimised −Σ logpdf + n·logsf(2). Its standard errors are from that function's Hessian.
#[test]
fn truncated_fits_match_scipy_and_are_ranked_by_aic() {
    let report = try_ask("fit", &json!({"portfolio": burr_losses(), "threshold": 2})).unwrap();
    type Known = (&'static str, &'static [(f64, f64)], [f64; 3]);
    let known: [Known; 7] = [
        ("exponential", &[(4.531_324_5, 0.357_118)], [-404.273_302_8, 0.035_817, 0.347_307]),
        ("lognormal", &[(1.561_252_1, 0.080_429), (0.686_695_9, 0.059_802)], [-403.539_816_1, 0.013_211, 0.032_002]),
        ("gamma", &[(1.317_730_5, 0.389_233), (3.835_010_6, 0.781_149)], [-403.925_348_6, 0.021_240, 0.120_978]),
        ("weibull", &[(1.083_187_8, 0.129_715), (4.943_249_7, 0.704_745)], [-404.069_103_2, 0.022_775, 0.175_431]),
        (
            "generalized_pareto",
            &[(4.619_240_3, 0.493_682), (-0.019_43, 0.072_204)],
            [-404.238_839_3, 0.031_957, 0.290_462],
        ),
        (
            "burr",
            &[(3.520_56, 3.828_8), (1.537_457, 0.485_845), (11.524_95, 11.090_1)],
            [-403.498_724, 0.010_234, 0.020_86],
        ),
        ("pareto", &[(0.994_555_5, 0.078_382)], [-435.357_033_1, 0.180_984, 10.620_416]),
    ];
    let fits = report["fits"].as_array().unwrap();
    for (fit, (family, parameters, [likelihood, gap, tails])) in
        fits.iter().filter(|fit| fit["family"] != "lomax").zip(known)
    {
        assert_eq!(fit["family"], family);
        for (parameter, (value, error)) in fit["parameters"].as_array().unwrap().iter().zip(parameters) {
            assert_close(&fit["severity"][parameter["name"].as_str().unwrap()], *value, 1e-4);
            assert_close(&parameter["standard_error"], *error, 1e-3);
        }
        assert_close(&fit["log_likelihood"], likelihood, 1e-9);
        assert_close(&fit["aic"], 2.0 * (parameters.len() as f64 - likelihood), 1e-9);
        assert_close(&fit["goodness"]["kolmogorov_smirnov"], gap, 2e-4);
        assert_close(&fit["goodness"]["anderson_darling"], tails, 2e-4);
    }
    // The tail is lighter than any Lomax's, so that fit runs to its limit.
    assert!(fits.len() == 8 && fits[5]["parameters"][0]["standard_error"].is_null());
    assert!(report["warnings"].to_string().contains("fit_at_limit"));
}

#[test]
fn every_fit_prices_a_thin_layer_at_the_threshold_at_the_observed_rate() {
    let report = try_ask("fit", &json!({"portfolio": burr_losses(), "threshold": 2})).unwrap();
    let portfolio =
        |fit: &Value| json!({"type": "collective", "frequency": fit["frequency"], "severity": fit["severity"]});
    assert!(["frequency", "severity"].iter().all(|part| report["portfolio"][part] == report["fits"][0][part]));
    for fit in report["fits"].as_array().unwrap() {
        let price =
            try_ask("price", &json!({"portfolio": portfolio(fit), "layers": [{"limit": 1e-5, "attachment": 2}]}));
        assert_close(&price.unwrap()["layers"][0]["premium"], 16.1e-5, 1e-4);
    }
}

#[test]
fn the_curves_share_at_most_a_hundred_points() {
    let report = try_ask("fit", &json!({"portfolio": burr_losses(), "threshold": 2, "families": ["pareto"]})).unwrap();
    let (curve, fit) = (&report["exceedance"], &report["fits"][0]);
    let last = curve["amounts"].as_array().unwrap().len() - 1;
    assert!((50..100).contains(&last) && curve["observed"][0] == 1.0);
    assert_close(&curve["observed"][last], 1.0 / 161.0, 1e-12);
    assert_close(&fit["exceedance"][last], (2.0 / curve["amounts"][last].as_f64().unwrap()).powf(0.994_555_5), 1e-6);
}

/// Excesses with quartiles 10 and 30 give 2^(1/q) = 30/10 − 1, so q = 1, and d = 10²/(30 − 20) = 10.
#[test]
fn the_quartile_estimate_follows_lazosova() {
    let losses = table(1, [101.0, 110.0, 130.0, 900.0].map(|loss| (0, loss)));
    let estimate = &try_ask("fit", &json!({"portfolio": losses, "threshold": 100})).unwrap()["quartile_estimate"];
    assert_eq!(json!([estimate["alpha"], estimate["scale"], estimate["exceedance"][1]]), json!([1.0, 10.0, 0.5]));
}

/// At 100% a year the losses become 40, 40 and 160, so alpha = 3 / ln(2·2·8).
#[test]
fn losses_are_inflated_before_the_threshold_applies() {
    let losses = table(3, [(0, 5.0), (1, 10.0), (2, 80.0), (2, 9.0)]);
    let request =
        json!({"portfolio": losses, "threshold": 20, "inflation": 1, "to_year": 2004, "families": ["pareto"]});
    let report = try_ask("fit", &request).unwrap();
    assert_close(&report["portfolio"]["severity"]["alpha"], 3.0 / 32f64.ln(), 1e-12);
    assert!(report["warnings"].to_string().contains("threshold_too_low"));
}

/// SciPy maximised the likelihood of `nbinom` over its size, at the mean count of 3.6.
#[test]
fn counts_that_vary_widely_are_negative_binomial() {
    let years = [0, 1, 9, 2, 0, 14, 3, 1, 0, 6].into_iter().enumerate().flat_map(|(year, count)| vec![year; count]);
    let losses = table(10, years.enumerate().map(|(i, year)| (year, 11.0 + i as f64)));
    let mut request = json!({"portfolio": losses, "threshold": 10, "families": ["exponential"]});
    let report = try_ask("fit", &request).unwrap();
    assert_close(&report["counts"]["frequency"]["variance"], 24.636_480, 1e-6);
    assert_close(&report["counts"]["negative_binomial_aic"], 51.488_336_13, 1e-9);
    assert_close(&report["counts"]["poisson_aic"], 75.887_176_18, 1e-9);
    // Thinning to the threshold keeps the size, mean² / (variance − mean).
    let mean = 3.6 * (10.0f64 / 18.5).exp();
    assert_close(
        &report["portfolio"]["frequency"]["variance"],
        mean + mean * mean * (24.636_480 - 3.6) / 3.6 / 3.6,
        1e-6,
    );
    request["frequency"] = json!("poisson");
    assert_eq!(try_ask("fit", &request).unwrap()["counts"]["frequency"], json!({"type": "poisson", "mean": 3.6}));
}

#[test]
fn what_cannot_be_fitted_is_refused_by_its_field() {
    let events = json!({"type": "event_losses", "events": [{"rate": 1, "mean": 5}]});
    for (request, field) in [
        (json!({"portfolio": events, "threshold": 1}), "/portfolio"),
        (json!({"portfolio": burr_losses(), "threshold": 1e6}), "/threshold"),
        (json!({"portfolio": table(1, [(0, 5.0); 4]), "threshold": 1}), "/threshold"),
        (json!({"portfolio": burr_losses(), "threshold": 0, "families": ["pareto"]}), "/families"),
        (json!({"portfolio": burr_losses(), "threshold": 1, "inflation": 0.05, "to_year": 26}), "/inflation"),
    ] {
        assert!(try_ask("fit", &request).unwrap_err().starts_with(field), "{field}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// The generalised Pareto contains the Pareto and the exponential, and the gamma and the Weibull the exponential.
    #[test]
    fn a_wider_family_fits_no_worse_and_the_portfolio_can_be_priced(
        excesses in prop::collection::vec(-4.0..4.0f64, 3..40),
        ln_threshold in -20.0..40.0f64,
    ) {
        let threshold = ln_threshold.exp();
        let losses = table(5, excesses.iter().enumerate().map(|(i, ln)| (i % 5, threshold * (1.0 + ln.exp()))));
        let report = try_ask("fit", &json!({"portfolio": losses, "threshold": threshold})).unwrap();
        let likelihood = |family: &str| {
            let fit = report["fits"].as_array().unwrap().iter().find(|fit| fit["family"] == family);
            fit.unwrap()["log_likelihood"].as_f64().unwrap()
        };
        let of_exponential = ["generalized_pareto", "gamma", "weibull"].map(|wide| (wide, "exponential"));
        for (wide, narrow) in of_exponential.into_iter().chain([("generalized_pareto", "pareto")]) {
            prop_assert!(likelihood(wide) >= likelihood(narrow) - 1e-6, "{wide} below {narrow}");
        }
        let layers = json!([{"limit": threshold, "attachment": threshold}]);
        prop_assert_eq!(try_ask("price", &json!({"portfolio": report["portfolio"], "layers": layers})).err(), None);
    }
}
