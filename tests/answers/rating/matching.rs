//! A matched model gives its targets back when it is priced.

use super::{assert_refused, band, pareto_layer, price, warned};
use crate::{ask, assert_close, assert_honest, exactly, figure, number, poisson, simulated, with};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

fn target(limit: f64, attachment: f64, expected_loss: f64) -> Value {
    json!({"limit": limit.is_finite().then_some(limit), "attachment": attachment, "expected_loss": expected_loss})
}

#[track_caller]
fn assert_given_back(targets: &[Value]) {
    let model = &ask("match", &json!({"layers": targets}))["portfolio"];
    let layers = targets.iter().map(|target| json!({"limit": target["limit"], "attachment": target["attachment"]}));
    for (priced, target) in price(model, layers.collect())["layers"].as_array().unwrap().iter().zip(targets) {
        assert_close(&priced["expected_recovery"], number(&target["expected_loss"]), 1e-7);
    }
}

#[test]
fn a_tower_from_one_pareto_gives_that_pareto() {
    let layers = [(1.0, 1.0), (3.0, 2.0), (20.0, 10.0)]
        .map(|(limit, from)| target(limit, from, 4.0 * pareto_layer(1.0, 1.7, limit, from)));
    let model = &ask("match", &json!({"layers": layers}))["portfolio"];
    assert_close(&model["frequency"]["mean"], 4.0, 1e-9);
    model["severity"]["alphas"].as_array().unwrap().iter().for_each(|alpha| assert_close(alpha, 1.7, 1e-9));
    assert!(warned(&price(model, json!([band(1.0, 0.5)])), "below_threshold").contains("Layer 0"));
}

#[test]
fn layers_may_start_at_zero_be_unlimited_or_hold_one_another() {
    const ALL: f64 = f64::INFINITY;
    assert_given_back(&[target(5.0, 0.0, 9.0), target(ALL, 5.0, 2.0)]);
    assert_given_back(&[target(ALL, 20.0, 0.5), target(ALL, 5.0, 3.0), target(ALL, 10.0, 2.0)]);
    assert_given_back(&[target(10.0, 5.0, 3.0), target(5.0, 5.0, 1.501)]);
    assert_given_back(&[target(5.0, 5.0, 1.0)]);
}

/// The independent method is simulation. The knots lie off the layer's grid, and one piece holds no claims.
#[test]
fn aggregate_terms_on_a_piecewise_pareto_have_honest_errors() {
    let severity = json!({"type": "piecewise_pareto", "thresholds": [1, 2.137, 3.3, 4.71], "alphas": [0.7, 0, 9, 1.2]});
    let layer =
        json!({"limit": 5, "attachment": 1.5, "aggregate_deductible": 2, "reinstatements": {"count": 1, "rate": 1}});
    let request = json!({"portfolio": poisson(2.0, severity), "layers": [layer]});
    let priced = |method: Value| ask("price", &with(&request, method))["layers"][0].clone();
    let (fine, (drawn, half_width)) =
        (number(&priced(exactly(1e-8))["premium"]), figure(&priced(simulated(200_000, 1)), "premium"));
    assert!((fine - drawn).abs() < 2.0 * half_width, "{fine} against {drawn} ± {half_width}");
    [1e-2, 1e-3, 1e-5].into_iter().for_each(|tolerance| assert_honest(&priced(exactly(tolerance)), "premium", fine));
}

#[test]
fn a_return_period_is_that_of_the_years_largest_loss() {
    let periods = [(100.0, 90.0), (2.0, 10.0), (10.0, 40.0)];
    let request = json!({"return_periods": periods.map(|(years, loss)| json!({"years": years, "loss": loss}))});
    let answer =
        price(&ask("match", &request)["portfolio"], periods.iter().map(|(_, loss)| band(1.0, *loss)).collect());
    for (i, (years, _)) in periods.iter().enumerate() {
        assert_close(&answer["layers"][i]["attachment_probability"], 1.0 / years, 1e-8);
    }
}

#[test]
fn targets_that_no_model_meets_are_refused_by_their_entry() {
    for (second, words) in [
        (target(5.0, 10.0, 1.1), "must fall"),
        (target(9.0, 5.0, 0.9), "must be larger"),
        (target(5.0, 7.0, 0.5), "overlaps"),
    ] {
        assert_refused("match", &json!({"layers": [target(5.0, 5.0, 1.0), second]}), "/layers/1", words);
    }
    let periods = json!({"return_periods": [{"years": 5, "loss": 9}, {"years": 50, "loss": 8}]});
    assert_refused("match", &periods, "/return_periods/1", "rarer");
    assert_refused("match", &with(&periods, json!({"layers": [target(5.0, 5.0, 1.0)]})), "/layers", "either");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// Riegel (2018): rates on line that fall strictly can always be met.
    #[test]
    fn any_tower_with_falling_rates_on_line_is_met(
        steps in prop::collection::vec((0.05..5.0f64, 0.02..0.99f64, prop::bool::weighted(0.2)), 1..25),
    ) {
        let (mut attachment, mut rate_on_line, mut targets) = (1.0, 2.0, Vec::new());
        for (width, fall, has_gap) in steps {
            rate_on_line *= fall;
            targets.push(target(width * attachment, attachment, rate_on_line * width * attachment));
            attachment *= 1.0 + width + f64::from(has_gap);
        }
        assert_given_back(&targets);
    }
}
