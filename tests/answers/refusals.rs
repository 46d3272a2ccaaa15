//! Each refusal points at its field, and says what to do.

use crate::*;

#[track_caller]
fn assert_refused(route: &str, request: &Value, words: &[&str]) {
    let refusal = try_ask(route, request).expect_err("a refusal");
    assert!(words.iter().all(|word| refusal.contains(word)), "{refusal}");
}

fn pricing(layer: Value) -> Value {
    json!({"portfolio": poisson(1.0, pareto(100.0, 1.5)), "layers": [layer]})
}

#[test]
fn a_wrong_field_is_named_even_inside_a_tagged_object() {
    let good = pricing(json!({"limit": 100, "attachment": 100}));
    let severity = |severity: Value| with(&good, json!({"portfolio": poisson(1.0, severity)}));
    assert_refused("price", &severity(pareto(100.0, -1.0)), &["/portfolio/severity/alpha", "at least 0.05"]);
    assert_refused("price", &severity(json!({"type": "log-normal"})), &["/portfolio/severity/type", "`lognormal`?"]);
    assert_refused("price", &severity(json!({"type": "exponential", "maen": 3})), &["/severity/maen", "`mean`?"]);
    assert_refused("price", &pricing(json!({"limit": "5m"})), &["/layers/0/limit", "a plain number"]);
    assert_refused("price", &pricing(json!({"limit": 5, "share": 25})), &["/layers/0/share", "35%"]);
    assert_refused("price", &with(&good, json!({"levels": [0.005]})), &["/levels/0", "0.995"]);
}

#[test]
fn terms_that_disagree_are_refused() {
    let short = json!({"limit": 5, "reinstatements": {"count": 2, "rates": [1]}});
    assert_refused("price", &pricing(short), &["/layers/0/reinstatements/rates"]);
    let capped = json!({"limit": 5, "aggregate_limit": 7, "reinstatements": {"count": 2}});
    assert_refused("price", &pricing(capped), &["/layers/0/aggregate_limit", "15"]);
    let overlapping = json!({"layers": [{"limit": 100, "attachment": 100}, {"limit": 100, "attachment": 150}]});
    let alternatives = with(&pricing(json!({})), overlapping);
    assert_eq!(ask("price", &alternatives)["layers"].as_array().unwrap().len(), 2);
    assert_refused("price", &with(&alternatives, json!({"programme": true})), &["/layers/1", "more than the loss"]);
}

#[test]
fn an_infinite_premium_is_refused_with_the_cure() {
    let unlimited = pricing(json!({"attachment": 100}));
    let hazard = json!({"type": "distortion", "loss": {"type": "proportional_hazard", "rho": 1.5}});
    for principle in [json!({"type": "variance", "loading": 1}), json!({"type": "esscher", "tilt": 1e-9}), hazard] {
        assert_refused(
            "price",
            &with(&unlimited, json!({"principle": principle})),
            &["/layers/0", "infinite", "limit"],
        );
    }
}

#[test]
fn requests_past_a_limit_are_refused() {
    let good = pricing(json!({"limit": 100, "attachment": 100}));
    assert_refused("price", &with(&good, simulated(1_000_000_000_000, 1)), &["more work", "years"]);
    assert_refused("price", &with(&good, json!({"layers": vec![json!({}); 201]})), &["/layers", "at most 200"]);
    assert_refused(
        "price",
        &pricing(json!({"limit": 1, "reinstatements": {"count": 101}})),
        &["/reinstatements/count"],
    );
    assert_refused("price", &(0..30).fold(json!([]), |inner, _| json!([inner])), &["nested"]);
}

#[test]
fn questions_with_no_sound_answer_say_what_to_send() {
    let layer = json!({"limit": 100, "attachment": 100, "reinstatements": {"count": 1}});
    let about = |fields: Value| with(&json!({"portfolio": poisson(1.0, pareto(100.0, 1.5))}), fields);
    let ruin = about(json!({"income": {"rate": 400}, "capital": 100}));
    assert_refused("ruin", &with(&ruin, json!({"layers": [layer]})), &["/horizon", "by the year", "Send a `horizon`"]);
    let wild = json!({"portfolio": poisson(1.0, pareto(100.0, 0.9)), "income": {"principle": {"type": "pure"}}});
    assert_refused("ruin", &with(&ruin, wild), &["/income/principle", "infinite", "`rate`"]);
    assert_refused(
        "ruin",
        &about(json!({"income": {"rate": 300}, "target_probability": 0.01})),
        &["certain", "horizon"],
    );
    let spread = json!({"layer": layer, "principle": {"type": "standard_deviation", "loading": 0.1}});
    assert_refused("reinstatements", &about(spread), &["/principle", "`distortion`"]);
    let utility = json!({"type": "semi_deviation", "weight": 0.5, "order": 2});
    let worth = json!({"layers": [layer], "utility": utility, "capital": {"type": "expected"}, "cost_of_capital": 0});
    assert_refused("indifference", &about(worth), &["/utility", "`cap`"]);
}
