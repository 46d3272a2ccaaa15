//! The exponential and Esscher principles, under which rare years carry the premium.

use crate::*;

fn averse(risk_aversion: f64) -> Value {
    json!({"type": "exponential", "risk_aversion": risk_aversion})
}

fn esscher(tilt: f64) -> Value {
    json!({"type": "esscher", "tilt": tilt})
}

fn lognormal() -> Value {
    poisson(3.0, json!({"type": "lognormal", "mu": 4, "sigma": 1.2}))
}

/// A premium on an aggregate limit that is never reached comes from the grid.
#[test]
fn the_closed_form_agrees_with_the_grid() {
    for frequency in [
        json!({"type": "poisson", "mean": 2}),
        json!({"type": "negative_binomial", "mean": 2, "variance": 3}),
        json!({"type": "binomial", "trials": 7, "probability": 0.3}),
    ] {
        for principle in [averse(0.004), esscher(0.004)] {
            let layer = json!({"limit": 200, "attachment": 50, "share": 0.7});
            let layers = [with(&layer, json!({"aggregate_limit": 2e4})), layer];
            let portfolio = with(&lognormal(), json!({"frequency": frequency}));
            let answer = ask("price", &json!({"portfolio": portfolio, "layers": layers, "principle": principle}));
            assert!(answer["method"]["grids"][0].is_object());
            assert_honest(&answer["layers"][0], "premium", number(&answer["layers"][1]["premium"]));
        }
    }
}

/// The integrand r·exp(rx)·S(x) fades to 1e-23 and then rises. The truth is Simpson's rule over the whole layer.
#[test]
fn a_heavy_tail_that_counts_only_near_the_limit_is_not_missed() {
    let (r, limit, cells) = (0.125, 800.0, 400_000);
    let integrand = |x: f64| r * (r * x).exp() * (1.0 + x).powi(-15);
    let step = limit / f64::from(cells);
    let cell = |x: f64| step * (integrand(x) + 4.0 * integrand(x + step / 2.0) + integrand(x + step)) / 6.0;
    let gain: f64 = (0..cells).map(|i| cell(f64::from(i) * step)).sum();
    let portfolio = poisson(1.0, json!({"type": "lomax", "scale": 1, "alpha": 15}));
    let answer = ask("price", &json!({"portfolio": portfolio, "layers": [{"limit": limit}], "principle": averse(r)}));
    assert_close(&answer["layers"][0]["premium"], gain / r, 1e-8);
}

/// The truth is the closed form's. Two-claim years, which a sample hardly sees, carry much of these premiums.
#[test]
fn a_simulated_premium_covers_the_truth_or_is_refused() {
    let (mut answered, mut missed) = (0, 0);
    for (attachment, limit, principle) in [
        (0.0, 3150.0, averse(0.002)),
        (1333.0, 320.0, averse(0.02)),
        (1043.0, 700.0, esscher(0.005)),
        (1427.0, 180.0, esscher(0.02)),
        (100.0, 300.0, averse(0.004)),
        (500.0, 500.0, esscher(0.004)),
    ] {
        let layers = [json!({"limit": limit, "attachment": attachment})];
        let request = json!({"portfolio": lognormal(), "layers": layers, "principle": principle});
        let truth = number(&ask("price", &request)["layers"][0]["premium"]);
        for seed in 0..20 {
            match try_ask("price", &with(&request, simulated(50_000, seed))) {
                Ok(answer) => {
                    let (premium, error) = figure(&answer["layers"][0], "premium");
                    (answered, missed) = (answered + 1, missed + usize::from((premium - truth).abs() > error));
                }
                Err(refusal) => assert!(refusal.contains("too rare"), "{refusal}"),
            }
        }
    }
    assert!(answered >= 40 && 20 * missed <= answered, "{missed} of {answered}");
}

/// The truth is the exact premium from `/price`.
#[test]
fn the_best_occurrence_layer_is_not_one_that_the_sample_underprices() {
    for (principle, reinstatements) in
        [(averse(0.007), json!(null)), (esscher(0.002), json!(null)), (averse(0.004), json!({"count": 2, "rate": 1}))]
    {
        let market = json!({"portfolio": lognormal(), "principle": principle});
        let question = json!({"measure": {"type": "cvar", "level": 0.995}, "basis": "occurrence", "reinstatements": reinstatements});
        let best = ask("optimize", &with(&with(&market, question), simulated(20_000, 1)));
        let layer = json!({"limit": best["limit"], "attachment": best["attachment"], "reinstatements": reinstatements});
        let priced = ask("price", &with(&with(&market, json!({"layers": [layer]})), exactly(1e-7)));
        assert_honest(&best, "premium", number(&priced["layers"][0]["premium"]));
    }
}

/// Independent parts add their cumulants. The table's years lose 1, 3, 0 and 0 to the layer.
#[test]
fn a_table_among_the_parts_is_priced_under_a_tilt() {
    let table = json!({"type": "year_losses", "years": 4, "losses": [{"year": 1, "loss": 3}, {"year": 2, "loss": 7}]});
    let portfolio = json!({"type": "combined", "parts": [poisson(1.0, exponential(2.0)), table]});
    let request = json!({"portfolio": portfolio, "layers": [{"limit": 3, "attachment": 2}], "principle": averse(0.1)});
    let of_model = (-1f64).exp() * (1.0 - (-1.2f64).exp()) / 0.4;
    let truth = of_model + ((0.1f64.exp() + 0.3f64.exp() + 2.0) / 4.0).ln() / 0.1;
    assert_honest(&ask("price", &request)["layers"][0], "premium", truth);
}
