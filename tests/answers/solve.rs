//! Solving for a term, against closed forms and `/price`.

use crate::random::Random;
use crate::*;

/// The premium of 100 xs a on two exponential claims a year is 200·(1 − 1/e)·exp(−a/100).
#[test]
fn an_attachment_matches_the_closed_form() {
    let request = json!({"portfolio": poisson(2.0, exponential(100.0)), "layer": {"limit": 100}, "vary": "attachment"});
    let answer = ask("solve", &with(&request, json!({"target": {"rate_on_line": 0.01}})));
    assert_honest(&answer, "value", 100.0 * (200.0 * (1.0 - (-1f64).exp())).ln());
    let refusal = try_ask("solve", &with(&request, json!({"target": {"premium": 500}}))).unwrap_err();
    assert!(refusal.starts_with("/target/premium") && refusal.contains("from about 0 to about 126.4"), "{refusal}");
}

#[test]
fn each_term_is_found_again_from_its_own_premium() {
    for seed in 0..40 {
        let mut random = Random::new(9000 + seed);
        let portfolio =
            if seed % 5 == 0 { random.table(200) } else { poisson(2.0, pareto(40.0, random.between(1.0, 2.5))) };
        let vary = random.pick(&["attachment", "limit", "aggregate_deductible", "reinstatement_rate"]);
        let mut layer = json!({
            "limit": random.between(50.0, 200.0), "attachment": random.between(20.0, 150.0),
            "aggregate_deductible": random.between(5.0, 40.0),
            "reinstatements": {"count": 2, "rate": random.between(0.2, 2.0)},
        });
        let request = json!({"portfolio": portfolio, "principle": random.principle(), "expenses": 0.1});
        let premium =
            ask("price", &with(&with(&request, exactly(1e-8)), json!({"layers": [layer]})))["layers"][0]["premium"]
                .take();
        let term = layer.pointer_mut(&format!("/{}", vary.replace("reinstatement_", "reinstatements/"))).unwrap();
        let truth = number(&std::mem::replace(term, json!(7)));
        let solved =
            ask("solve", &with(&request, json!({"layer": layer, "vary": vary, "target": {"premium": premium}})));
        assert_honest(&solved, "value", truth);
        assert_close(&solved["layer"]["premium"], number(&premium), 2e-5);
    }
}

/// The rate on line at the limit m is (min(m, 13) − 6.5)/2m. It peaks at 0.25, and is 0.24 at 12.5.
#[test]
fn a_sharp_peak_on_a_short_table_is_found() {
    let table = json!({"type": "year_losses", "years": 2, "losses": [{"year": 1, "loss": 13}]});
    for limit in [1, 2, 10] {
        let layer = json!({"limit": limit, "attachment": 0, "aggregate_deductible": 6.5});
        let request = json!({"portfolio": table, "layer": layer, "vary": "limit"});
        let solve = |rate: f64| try_ask("solve", &with(&request, json!({"target": {"rate_on_line": rate}})));
        assert_close(&solve(0.24).unwrap()["value"], 12.5, 1e-5);
        let refusal = solve(0.9).unwrap_err();
        assert!(refusal.contains("to about 0.25") || refusal.contains("to about 0.24"), "{refusal}");
    }
}
