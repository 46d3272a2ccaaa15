//! Figures from the literature.

use crate::*;
use statrs::distribution::{DiscreteCDF, Poisson};

/// The contract of Lazosová (2002), with the parameters of her tables.
fn lazosova(rate: f64, mean: f64, count: usize) -> Value {
    let reinstatements = json!({"count": count, "rate": 1, "time_basis": "calendar", "counting": "claims"});
    let request = json!({
        "portfolio": {"type": "layer_moments", "rate": rate, "mean": mean, "variance": 0.35},
        "layers": [{"limit": 1, "reinstatements": reinstatements}],
        "principle": {"type": "standard_deviation", "loading": 0.05, "balance_at": "pure"},
        "cedent_loading": 0.4,
    });
    let mut answer = ask("price", &request);
    assert_eq!(answer["warnings"][0]["code"], "impossible_variance");
    answer["layers"][0].take()
}

/// Tables 1, 2 and 4, in ten-thousandths. The rows are λ, and the columns E Y from 0.1 to 0.5.
#[test]
fn every_cell_of_lazosovas_tables() {
    let pure = [
        [99, 198, 295, 392, 487],
        [474, 928, 1364, 1783, 2186],
        [865, 1670, 2422, 3126, 3786],
        [1163, 2224, 3195, 4088, 4911],
        [1380, 2620, 3739, 4755, 5681],
    ];
    let loaded = [
        [193, 295, 397, 500, 604],
        [673, 1127, 1566, 1991, 2402],
        [1128, 1923, 2670, 3373, 4034],
        [1463, 2504, 3463, 4348, 5167],
        [1702, 2916, 4016, 5018, 5934],
    ];
    let score = [
        [226, 332, 442, 555, 671],
        [1018, 1549, 2100, 2668, 3251],
        [2063, 3135, 4249, 5398, 6576],
        [3115, 4727, 6407, 8137, 9907],
        [4144, 6295, 8533, 10838, 13191],
    ];
    for (row, rate) in [0.1, 0.5, 1.0, 1.5, 2.0].into_iter().enumerate() {
        for (column, mean) in [0.1, 0.2, 0.3, 0.4, 0.5].into_iter().enumerate() {
            let layer = lazosova(rate, mean, 1);
            for (name, table) in [("pure_premium", pure), ("premium", loaded), ("cedent_score", score)] {
                let rounded = (1e4 * number(&layer[name])).round();
                assert_eq!(rounded, f64::from(table[row][column]), "{name} at λ = {rate}, E Y = {mean}");
            }
        }
    }
}

/// Equations 3 and 6 as printed, with the P(n) of equation 4.
#[test]
fn lazosovas_printed_formulas() {
    for (rate, mean, count) in [(0.3, 0.2, 0), (0.7, 0.45, 1), (2.5, 0.3, 2), (4.0, 0.6, 5)] {
        let (n, claims) = (f64::from(count), Poisson::new(rate).unwrap());
        let p = |n: f64| if n < 0.0 { 0.0 } else { claims.cdf(n as u64) };
        let time_left = rate / 2.0 * p(n - 2.0) + n * (1.0 - p(n - 1.0)) - n * (n + 1.0) / (2.0 * rate) * (1.0 - p(n));
        let premium = (rate * p(n - 1.0) + (n + 1.0) * (1.0 - p(n))) / (1.0 / mean + time_left);
        let layer = lazosova(rate, mean, count as usize);
        assert_close(&layer["pure_premium"], premium, 1e-11);
        let paid = 1.0 + number(&layer["expected_reinstatement_premium"]) / number(&layer["premium"]);
        assert_close(&paid.into(), 1.0 + mean * time_left, 1e-11);
    }
}

/// Table 3 prints 1.3521 for this cell. With no reinstatement, equation 10 is Z = Π + the claims after the first.
#[test]
fn lazosovas_table_3_by_her_own_definitions() {
    let (rate, mean, variance, none) = (2.0, 0.5, 0.35, (-2f64).exp());
    let pure = mean * (1.0 - none);
    let premium = pure + 0.05 * ((variance + mean * mean) * (1.0 - none) - pure * pure).sqrt();
    // The first two moments of (N − 1)₊.
    let (later, square) = (rate - 1.0 + none, rate + (rate - 1.0) * (rate - 1.0) - none);
    let kept_variance = later * variance + mean * mean * (square - later * later);
    assert_close(&lazosova(rate, mean, 0)["cedent_score"], premium + mean * later + 0.4 * kept_variance.sqrt(), 1e-10);
}

/// Section 7, as printed.
#[test]
fn lazosovas_unlimited_reinstatements() {
    let (rate, mean, variance) = (1.5, 0.4, 0.1);
    let reinstatements = json!({"count": "unlimited", "rate": 1, "time_basis": "calendar", "counting": "claims"});
    let request = json!({
        "portfolio": {"type": "layer_moments", "rate": rate, "mean": mean, "variance": variance},
        "layers": [{"limit": 1, "reinstatements": reinstatements}],
        "principle": {"type": "standard_deviation", "loading": 0.05, "balance_at": "pure"},
    });
    let paid: f64 = 1.0 + mean * rate / 2.0;
    let pure = rate * mean / paid;
    let balance = rate * (pure * pure / 12.0 + (pure / 2.0 - 1.0).powi(2)) * (variance + mean * mean);
    let layer = &ask("price", &request)["layers"][0];
    assert_close(&layer["pure_premium"], pure, 1e-12);
    assert_close(&layer["premium"], pure + 0.05 / paid * balance.sqrt(), 1e-12);
}

/// The premiums of Kazi-Tani (2018), section 3.1.
#[test]
fn kazi_tanis_example_pays_23() {
    let reinstatements = json!({"count": 2, "rates": [0.8, 0.5]});
    let layers = [json!({"limit": 100, "attachment": 100, "quoted_premium": 10, "reinstatements": reinstatements})];
    let claims = [150, 190, 200].map(|amount| json!({"amount": amount}));
    let layer = &ask("settle", &json!({"layers": layers, "claims": claims}))["layers"][0];
    for (i, premium) in [4.0, 6.0, 3.0].into_iter().enumerate() {
        assert_close(&layer["claims"][i]["reinstatement_premium"], premium, 1e-12);
    }
    assert_close(&layer["total_premium"], 23.0, 1e-12);
}

/// The premiums on Charpentier's slides. Two exponential claims of 100 a year have a mean and a deviation of 200, and
/// the cumulant 2·(1/(1 − 100r) − 1).
#[test]
fn each_principle_matches_its_closed_form_on_a_compound_poisson() {
    for (principle, premium) in [
        (loaded(0.1), 220.0),
        (json!({"type": "standard_deviation", "loading": 0.2}), 240.0),
        (json!({"type": "variance", "loading": 0.002}), 280.0),
        (json!({"type": "exponential", "risk_aversion": 0.002}), 250.0),
        (json!({"type": "esscher", "tilt": 0.002}), 312.5),
    ] {
        for layer in [json!({"attachment": 0}), json!({"attachment": 0, "aggregate_limit": 2e4})] {
            let request =
                json!({"portfolio": poisson(2.0, exponential(100.0)), "layers": [layer], "principle": principle});
            assert_honest(&ask("price", &request)["layers"][0], "premium", premium);
        }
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
