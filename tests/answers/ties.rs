//! Amounts that are equal on paper and differ in a double's last digit. Expected values are decimal arithmetic.

use crate::*;

fn quota_share(share: f64) -> Value {
    json!({"type": "quota_share", "share": share})
}

/// Two years, with one loss each.
fn table(first: f64, second: f64) -> Value {
    json!({"type": "year_losses", "years": 2, "losses": [{"year": 1, "loss": first}, {"year": 2, "loss": second}]})
}

fn last_layer(route: &str, request: &Value) -> Value {
    ask(route, request)["layers"].as_array_mut().and_then(Vec::pop).unwrap()
}

#[test]
fn a_loss_that_ties_with_the_franchise_counts_in_full_on_every_engine() {
    let as_loss_ratio = json!([{"unit": "subject_premium", "franchise": 0.07}]);
    let behind_quota_share = json!([quota_share(0.55), {"franchise": 2.7e6, "inuring": 2}]);
    for (layers, claim, recovery) in [(as_loss_ratio, 7e6, 7e6), (behind_quota_share, 6e6, 2.7e6)] {
        let terms = json!({"layers": layers, "subject_premium": 1e8});
        let settled = |amount: f64| last_layer("settle", &with(&terms, json!({"claims": [{"amount": amount}]})));
        assert_close(&settled(claim)["recovery"], recovery, 1e-12);
        assert_eq!(settled(claim - 0.01)["recovery"], 0.0);

        let constant = one_loss(json!({"type": "constant", "value": claim}));
        let capped = one_loss(with(&pareto(claim / 2.0, 1.0), json!({"cap": claim})));
        for (portfolio, chance) in [(constant, 1.0), (capped, 0.5), (table(claim, 1.0), 0.5)] {
            let priced = last_layer("price", &with(&terms, json!({"portfolio": portfolio})));
            assert_close(&priced["expected_recovery"], chance * recovery, 1e-9);
        }
    }
}

#[test]
fn an_event_that_adds_up_to_the_franchise_counts_in_full() {
    let claims = [406_750.30, 344_906.85, 248_342.85].map(|amount| json!({"amount": amount, "event": 1}));
    let layer = last_layer("settle", &json!({"layers": [{"per": "event", "franchise": 1e6}], "claims": claims}));
    assert_close(&layer["recovery"], 1e6, 1e-12);
}

#[test]
fn a_loss_that_ties_with_the_attachment_keeps_the_no_claims_bonus() {
    let bonus = json!({"premium_terms": {"type": "no_claims_bonus", "share": 0.2}, "quoted_premium": 1e6});
    let stop_loss = json!({"type": "stop_loss", "limit": 0.2, "attachment": 0.57, "unit": "subject_premium"});
    let request = json!({"layers": [with(&stop_loss, bonus.clone())], "subject_premium": 1e8});
    let settled = last_layer("settle", &with(&request, json!({"claims": [{"amount": 57e6}]})));
    assert_eq!((number(&settled["recovery"]), number(&settled["total_premium"])), (0.0, 8e5));

    // The years recover 0 and 3m, and pay 0.8 and 1 of the premium.
    let layers = json!([quota_share(0.7), with(&bonus, json!({"limit": 5e6, "attachment": 3e6, "inuring": 2}))]);
    for portfolio in [table(1e7, 2e7), one_loss(json!({"type": "empirical", "values": [1e7, 2e7]}))] {
        let priced = last_layer("price", &json!({"portfolio": portfolio, "layers": layers}));
        assert_close(&priced["attachment_probability"], 0.5, 1e-9);
        assert_close(&priced["premium"], 1.5e6 / 0.9, 1e-6);
    }
}

#[test]
fn an_event_that_adds_up_to_the_attachment_uses_no_reinstatement() {
    let once = json!({"count": 0, "counting": "claims"});
    let layer = json!({"limit": 1, "attachment": 0.3, "per": "event", "reinstatements": once});
    let claims = json!([{"amount": 0.1, "event": 1}, {"amount": 0.2, "event": 1}, {"amount": 10}]);
    assert_eq!(last_layer("settle", &json!({"layers": [layer], "claims": claims}))["recovery"], 1.0);
}

#[test]
fn a_year_that_breaks_even_is_no_loss() {
    let layers = json!([{"limit": 5, "attachment": 0.1, "quoted_premium": 0.3}]);
    for portfolio in [table(0.4, 2.0), one_loss(json!({"type": "empirical", "values": [0.4, 2.0]}))] {
        let priced = last_layer("price", &json!({"portfolio": portfolio, "layers": layers}));
        assert_honest(&priced["quote"], "loss_probability", 0.5);
    }
}

/// The capital of 3m and the income of 5.7m so far just pay the loss.
#[test]
fn a_surplus_of_exactly_zero_is_not_ruin() {
    let table = json!({"type": "year_losses", "years": 2, "losses": [{"year": 1, "loss": 8.7e6, "time": 0.57}]});
    for (capital, probability) in [(3e6, 0.0), (3e6 - 0.01, 0.5)] {
        let request = json!({"portfolio": table, "income": {"rate": 1e7}, "capital": capital, "horizon": 1});
        assert_eq!(ask("ruin", &request)["probability"], probability);
    }
}

#[test]
fn a_loss_ratio_is_worded_as_a_round_amount() {
    let layers = json!([{"unit": "subject_premium", "franchise": 0.28}]);
    let layer = last_layer("settle", &json!({"layers": layers, "subject_premium": 6e6, "claims": []}));
    assert!(layer["terms"].as_str().unwrap().contains("franchise 1.68m "), "{layer}");
}
