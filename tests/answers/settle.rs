//! Settlement, against arithmetic on the contract's terms.

use crate::random::Random;
use crate::*;

#[test]
fn claims_apply_in_order_of_time_and_are_reported_in_the_order_sent() {
    let request = json!({
        "layers": [{
            "limit": 100, "attachment": 50, "share": 0.5, "quoted_premium": 20,
            "reinstatements": {"count": 1, "rate": 1, "time_basis": "calendar"},
        }],
        "claims": [{"amount": 400, "time": 0.75}, {"amount": 110, "time": 0.5}, {"amount": 300, "time": 0.9}],
    });
    let layer = &ask("settle", &request)["layers"][0];
    // 60 is restored with half the year left, and 40 with a quarter. The last claim finds 40 of cover.
    for (i, (recovery, premium)) in [(50.0, 2.0), (30.0, 6.0), (20.0, 0.0)].into_iter().enumerate() {
        assert_close(&layer["claims"][i]["recovery"], recovery, 1e-12);
        assert_close(&layer["claims"][i]["reinstatement_premium"], premium, 1e-12);
    }
    assert_close(&layer["total_premium"], 28.0, 1e-12);
    assert_eq!(layer["remaining_cover"], 0.0);
}

#[test]
fn gross_is_ceded_plus_net_in_every_year_and_a_table_prices_as_it_settles() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let mut layers = [
            random.layer(),
            json!({"type": "quota_share", "share": random.between(0.1, 0.9)}),
            json!({"type": "stop_loss", "limit": 200, "attachment": random.between(0.0, 300.0)}),
            random.layer(),
        ];
        layers.iter_mut().enumerate().for_each(|(i, layer)| layer["inuring"] = (4 * random.below(3) + i).into());
        let programme = json!({"layers": layers, "programme": true});
        let amounts: Vec<f64> = (0..random.below(9)).map(|_| random.between(0.0, 400.0)).collect();
        let claims: Vec<_> = amounts.iter().map(|amount| json!({"amount": amount})).collect();
        let settled = ask("settle", &with(&programme, json!({"claims": claims})));
        let [ceded, net] = ["ceded", "net"].map(|name| number(&settled["programme"][name]));
        assert!(net >= 0.0 && (ceded + net - amounts.iter().sum::<f64>()).abs() < 1e-9, "{settled}");

        let losses: Vec<_> = amounts.iter().map(|amount| json!({"year": 1, "loss": amount})).collect();
        let table = json!({"portfolio": {"type": "year_losses", "years": 1, "losses": losses}});
        let priced = ask("price", &with(&programme, table));
        assert!((number(&priced["programme"]["net"]["mean"]) - net).abs() < 1e-9, "{priced}");
    }
}

#[test]
fn a_label_that_no_claim_has_is_named() {
    let claims = json!([{"amount": 5, "labels": {"peril": "wind"}}]);
    let settle = |scope| ask("settle", &json!({"claims": claims, "layers": [{"attachment": 0, "exclusions": scope}]}));
    assert_eq!(settle(json!({"perl": ["wind"]}))["warnings"][0]["code"], "label_unknown");
    assert_eq!(settle(json!({"Peril": ["flood"]}))["warnings"], json!([]));
}
