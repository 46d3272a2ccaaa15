//! A calibration finds the principle that made its quotes.

use super::{assert_refused, band, pareto_layer, warned};
use crate::{ask, assert_close, number, pareto, poisson, with};
use serde_json::{Value, json};

fn market(quotes: [f64; 2], family: &str) -> Value {
    let layers = [(1.0, quotes[0]), (4.0, quotes[1])]
        .map(|(size, quote)| with(&band(size, size), json!({"quoted_premium": quote})));
    json!({"portfolio": poisson(0.4, pareto(1.0, 1.5)), "layers": layers, "family": family})
}

#[test]
fn every_family_gives_back_the_member_that_made_the_quotes() {
    let distortion = |loss: Value| json!({"type": "distortion", "loss": loss});
    for (family, value, principle) in [
        ("expected_value", 0.3, json!({"type": "expected_value", "loading": 0.3})),
        ("standard_deviation", 0.2, json!({"type": "standard_deviation", "loading": 0.2})),
        ("variance", 0.05, json!({"type": "variance", "loading": 0.05})),
        ("exponential", 0.2, json!({"type": "exponential", "risk_aversion": 0.2})),
        ("esscher", 0.1, json!({"type": "esscher", "tilt": 0.1})),
        ("cost_of_capital", 0.08, json!({"type": "cost_of_capital", "rate": 0.08, "level": 0.995})),
        ("proportional_hazard", 1.4, distortion(json!({"type": "proportional_hazard", "rho": 1.4}))),
        ("wang", -0.1, distortion(json!({"type": "wang", "lambda": -0.1}))),
        ("dual_power", 1.8, distortion(json!({"type": "dual_power", "exponent": 1.8}))),
        ("cvar", 0.6, distortion(json!({"type": "cvar", "level": 0.6}))),
    ] {
        let mut layers =
            [1.0, 2.0, 4.0].map(|size| with(&band(size, size), json!({"reinstatements": {"count": 1, "rate": 1}})));
        let terms = json!({"portfolio": poisson(0.4, pareto(1.0, 1.5)), "layers": layers, "expenses": 0.1});
        let priced = ask("price", &with(&terms, json!({"principle": principle})));
        (0..2).for_each(|i| layers[i]["quoted_premium"] = priced["layers"][i]["premium"].clone());
        let answer = ask("calibrate", &with(&terms, json!({"layers": layers, "family": family})));
        assert_close(&answer["value"], value, 1e-3);
        let again = ask("price", &with(&terms, json!({"principle": answer["principle"]})));
        assert_close(&again["layers"][2]["premium"], number(&priced["layers"][2]["premium"]), 1e-4);
        assert_close(&answer["layers"][2]["premium"], number(&again["layers"][2]["premium"]), 1e-4);
    }
}

/// One factor for all layers is best at the geometric mean of their own.
#[test]
fn quotes_that_disagree_are_met_halfway() {
    let pure = [1.0, 4.0].map(|size| 0.4 * pareto_layer(1.0, 1.5, size, size));
    let answer = ask("calibrate", &market([1.125 * pure[0], 2.0 * pure[1]], "expected_value"));
    assert_close(&answer["principle"]["loading"], 0.5, 1e-7);
    assert_close(&answer["layers"][1]["difference"], 0.5 * pure[1], 1e-7);
    assert!(warned(&answer, "quote_missed").contains("Layer 1"));
}

#[test]
fn a_quote_out_of_reach_is_named() {
    let answer = ask("calibrate", &market([0.3, 0.01], "standard_deviation"));
    assert!(warned(&answer, "quote_out_of_reach").starts_with("Layer 1"), "{answer}");
    assert!(
        warned(&ask("calibrate", &market([50.0, 0.5], "cost_of_capital")), "quote_out_of_reach").contains("the most")
    );
    assert_refused("calibrate", &market([0.3, 0.0], "wang"), "/layers/1/quoted_premium", "premium of 0");
    let unquoted = with(&market([1.0, 1.0], "wang"), json!({"layers": [band(1.0, 1.0)]}));
    assert_refused("calibrate", &unquoted, "/layers/0/quoted_premium", "at least one");
}
