//! Figures from the literature.

use crate::*;

/// Lazosová (2002), tables 1, 2 and 4, to their four decimals.
#[test]
fn lazosova_pro_rata_temporis() {
    for (rate, mean, printed) in [(0.5, 0.4, [0.1783, 0.1991, 0.2668]), (2.0, 0.5, [0.5681, 0.5934, 1.3191])] {
        let reinstatements = json!({"count": 1, "rate": 1, "time_basis": "calendar", "counting": "claims"});
        let request = json!({
            "portfolio": {"type": "layer_moments", "rate": rate, "mean": mean, "variance": 0.35},
            "layers": [{"limit": 1, "reinstatements": reinstatements}],
            "principle": {"type": "standard_deviation", "loading": 0.05, "balance_at": "pure"},
            "cedent_loading": 0.4,
        });
        let answer = ask("price", &request);
        for (name, printed) in ["pure_premium", "premium", "cedent_score"].into_iter().zip(printed) {
            assert_close(&answer["layers"][0][name], printed, 5e-5 / printed);
        }
        assert_eq!(answer["warnings"][0]["code"], "impossible_variance");
    }
}

/// Wang (2000), table 1, which prints whole numbers.
#[test]
fn wang_layers_of_a_pareto_risk() {
    for (limit, attachment, printed) in [(5e4, 5e4, 845.0), (1e5, 1e5, 769.0), (1e5, 2e5, 414.0)] {
        let request = json!({
            "portfolio": one_loss(json!({"type": "lomax", "scale": 2000, "alpha": 1.2})),
            "layers": [{"limit": limit, "attachment": attachment}],
            "principle": {"type": "distortion", "loss": {"type": "wang", "lambda": 0.1}},
        });
        assert_close(&ask("price", &request)["layers"][0]["premium"], printed, 1.0 / printed);
    }
}

/// Thorin and Wikstad (1973): unit exponential claims, one a year.
#[test]
fn thorin_and_wikstad_finite_horizon_ruin() {
    for (income, capital, horizon, printed) in
        [(1.1, 0, 100, 0.88997), (1.0, 100, 1000, 0.02749), (0.9, 100, 1000, 0.57207)]
    {
        let portfolio = poisson(1.0, exponential(1.0));
        let request =
            json!({"portfolio": portfolio, "income": {"rate": income}, "capital": capital, "horizon": horizon});
        assert_close(&ask("ruin", &request)["probability"], printed, 2e-5 / printed);
    }
}
