//! Indifference prices, against their bounds, `/price` and closed forms.

use crate::random::Random;
use crate::*;

fn asking(portfolio: Value, layer: &Value, utility: &Value, capital: &Value, cost: f64) -> Value {
    json!({"portfolio": portfolio, "layers": [layer], "utility": utility, "capital": capital, "cost_of_capital": cost})
}

/// Kazi-Tani (2018), equation 3.6.
#[test]
fn the_price_lies_between_its_bounds_for_coherent_measures() {
    for seed in 0..80 {
        let mut random = Random::new(6000 + seed);
        let [utility, capital] = [(); 2].map(|()| match random.below(3) {
            0 => json!({"type": "expected"}),
            1 => json!({"type": "semi_deviation", "weight": random.between(0.0, 1.0), "order": random.pick(&[1.0, 2.0, 2.5])}),
            _ => json!({"type": "cvar", "level": random.between(0.5, 0.99)}),
        });
        let mut request = asking(random.table(300), &random.layer(), &utility, &capital, random.between(0.0, 0.2));
        if seed % 2 == 0 {
            request["existing"] = json!([with(&random.layer(), json!({"inuring": 0, "quoted_premium": 20}))]);
        }
        let layer = &ask("indifference", &request)["layers"][0];
        let [lower, price, upper] = ["lower", "price", "upper"].map(|name| number(&layer[name]));
        assert!(lower <= price + 1e-9 && price <= upper + 1e-9, "{layer}");
    }
}

#[test]
fn a_risk_neutral_cedent_pays_the_pure_premium() {
    let mut random = Random::new(1);
    let (table, layer, neutral) = (random.table(500), random.layer(), json!({"type": "expected"}));
    let pure = number(&ask("price", &json!({"portfolio": table, "layers": [layer]}))["layers"][0]["premium"]);
    assert_close(
        &ask("indifference", &asking(table, &layer, &neutral, &neutral, 0.1))["layers"][0]["price"],
        pure,
        1e-9,
    );
}

/// For one loss, VaR and CVaR fall by those of the recovery. The entropic measure of compound Poisson claims Y is
/// λ·∫ exp(ay)·P(Y > y) dy.
#[test]
fn the_interval_covers_closed_forms_about_95_percent_of_the_time() {
    let (layer, neutral) = (&json!({"limit": 100, "attachment": 100}), &json!({"type": "expected"}));
    let (recovery, once) = (100.0 * ((-1f64).exp() - (-2f64).exp()), || one_loss(exponential(100.0)));
    let (cvar, var) = (&json!({"type": "cvar", "level": 0.95}), &json!({"type": "var", "level": 0.8}));
    let (entropic, decay) = (&json!({"type": "entropic", "risk_aversion": 0.001}), 0.01 - 0.001);
    let cases = [
        (asking(once(), layer, neutral, cvar, 0.1), (recovery + 10.0) / 1.1),
        (asking(once(), layer, neutral, var, 0.5), (recovery + 0.5 * (100.0 * 5f64.ln() - 100.0)) / 1.5),
        (
            asking(poisson(2.0, exponential(100.0)), &json!({"attachment": 100}), entropic, neutral, 0.0),
            2.0 * f64::exp(-100.0 * decay) / decay,
        ),
    ];
    for (request, truth) in cases {
        let covers = |seed: &u64| {
            let mut request = with(&request, simulated(4000, *seed));
            request["method"]["sampling"] = "plain".into();
            let (price, error) = figure(&ask("indifference", &request)["layers"][0], "price");
            (price - truth).abs() <= error
        };
        let covered = (0..200).filter(covers).count();
        assert!((181..200).contains(&covered), "{covered} of 200: {request}");
    }
}

#[test]
fn the_papers_experiment_gives_prices_that_fall_with_the_attachment() {
    let answer = ask("indifference", &serde_json::from_str(include_str!("../../examples/indifference.json")).unwrap());
    let prices: Vec<f64> = answer["layers"].as_array().unwrap().iter().map(|layer| number(&layer["price"])).collect();
    assert!(prices.len() == 33 && prices.is_sorted_by(|a, b| a > b), "{prices:?}");
}

/// The true price is 63.17, and half a million years once gave 37.5 ± 1.6.
#[test]
fn an_entropic_measure_that_rests_on_undrawn_years_is_refused() {
    let portfolio = poisson(2.0, with(&pareto(2.0, 1.5), json!({"cap": 500})));
    let (layer, entropic) =
        (json!({"limit": 100, "attachment": 100}), json!({"type": "entropic", "risk_aversion": 0.015}));
    let refusal =
        try_ask("indifference", &asking(portfolio, &layer, &entropic, &json!({"type": "expected"}), 0.0)).unwrap_err();
    assert!(refusal.starts_with("/utility") && refusal.contains("risk_aversion"), "{refusal}");
}

/// The truths come from listing every combination of up to 15 occurrences of each event.
#[test]
fn the_error_covers_a_var_that_jumps_between_atoms() {
    for (events, attachment, limit, count, truth) in [
        ([(0.6, 3.2), (0.026, 27.6), (1.7, 6.8)], 6.6, 4.5, 3, 0.502_352_18),
        ([(0.39, 3.3), (0.04, 1.0), (1.38, 1.33)], 1.29, 2.5, 0, 0.862_655_88),
    ] {
        let request = json!({
            "portfolio": {"type": "event_losses", "events": events.map(|(rate, mean)| json!({"rate": rate, "mean": mean}))},
            "layers": [{"limit": limit, "attachment": attachment, "reinstatements": {"count": count, "rate": 1}}],
            "utility": {"type": "expected"}, "capital": {"type": "var", "level": 0.99}, "cost_of_capital": 0.1,
        });
        let covers = |seed: &u64| {
            let (price, error) =
                figure(&ask("indifference", &with(&request, simulated(10_000, *seed)))["layers"][0], "price");
            (price - truth).abs() <= error
        };
        let covered = (1..=100).filter(covers).count();
        assert!(covered >= 89, "{covered} of 100");
    }
}

/// The years lose 0, 0, 0 and 8, so the mean is 2, and only the last is above it: √(6²/4) = 3.
#[test]
fn the_semi_deviation_counts_only_the_bad_years() {
    let table = json!({"type": "year_losses", "years": 4, "losses": [{"year": 1, "loss": 8}]});
    let utility = json!({"type": "semi_deviation", "weight": 0.5, "order": 2});
    let request = asking(table, &json!({"limit": 10, "attachment": 0}), &utility, &json!({"type": "expected"}), 0.0);
    assert_close(&ask("indifference", &request)["layers"][0]["price"], 2.0 + 0.5 * 3.0, 1e-9);
}
