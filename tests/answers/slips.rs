//! The terms of real slips: against arithmetic, closed forms, and each engine against the others.

use crate::engines::assert_agree;
use crate::random::Random;
use crate::*;

fn priced(portfolio: &Value, layer: Value) -> Value {
    ask("price", &json!({"portfolio": portfolio, "layers": [layer]}))["layers"][0].take()
}

#[test]
fn every_term_is_priced_alike_by_the_exact_engine_and_by_simulation() {
    let mut exact_ones = 0;
    for seed in 0..120 {
        let mut random = Random::new(15_000 + seed);
        let request = json!({
            "portfolio": random.perils(), "layers": [random.slip()], "principle": random.principle(),
            "subject_premium": 900, "levels": [0.9],
        });
        let (auto, sampled) = (ask("price", &request), ask("price", &with(&request, simulated(40_000, seed + 2))));
        let (auto, sampled) = (&auto["layers"][0], &sampled["layers"][0]);
        assert_agree(auto, sampled, &["premium", "expected_recovery", "sd_recovery", "rate"], &request);
        assert_agree(auto, sampled, &["attachment_probability", "exhaustion_probability"], &request);
        assert_agree(&auto["tail"][0], &sampled["tail"][0], &["var", "cvar"], &request);
        exact_ones += u32::from(auto["method"] == "exact");
    }
    assert!(exact_ones > 80, "{exact_ones}");
}

/// The independent method is `/settle`, year by year.
#[test]
fn a_table_prices_every_term_as_its_years_settle() {
    for seed in 0..60 {
        let (mut random, years) = (Random::new(16_000 + seed), 30);
        let table = random.labelled_table(years);
        let mut layers = [random.slip(), random.slip(), json!({"type": "surplus", "line": 200, "lines": 3})];
        for (i, layer) in layers.iter_mut().enumerate() {
            (layer["term"], layer["inuring"]) = (Value::Null, (1 + 3 * random.below(2) + i).into());
        }
        let programme = json!({"layers": layers, "programme": true, "subject_premium": 900});
        let settle = |year: u32| {
            let own = table["losses"].as_array().unwrap().iter().filter(|loss| loss["year"] == year);
            let claim = |loss: &Value| {
                let [time, event, labels, sum] = ["time", "event", "labels", "sum_insured"].map(|name| &loss[name]);
                json!({"amount": loss["loss"], "time": time, "event": event, "labels": labels, "sum_insured": sum})
            };
            ask("settle", &with(&programme, json!({"claims": own.map(claim).collect::<Vec<_>>()})))
        };
        let (settled, answer): (Vec<Value>, _) =
            ((0..years).map(settle).collect(), ask("price", &with(&programme, json!({"portfolio": table}))));
        for i in 0..layers.len() {
            let mean =
                settled.iter().map(|year| number(&year["layers"][i]["recovery"])).sum::<f64>() / f64::from(years);
            assert!((number(&answer["layers"][i]["expected_recovery"]) - mean).abs() < 1e-9, "layer {i}: {programme}");
        }
    }
}

#[test]
fn a_scope_and_its_exclusion_add_up_to_the_whole_and_so_do_two_periods() {
    for seed in 0..30 {
        let mut random = Random::new(17_000 + seed);
        let portfolio = if seed % 2 == 0 { random.perils() } else { random.labelled_table(100) };
        let layer = json!({"limit": random.amount(40.0, 250.0), "attachment": random.amount(0.0, 100.0)});
        let mean = |terms: Value| number(&priced(&portfolio, with(&layer, terms))["expected_recovery"]);
        let (whole, wind, time) = (mean(json!({})), json!({"peril": ["WIND"]}), random.between(0.1, 0.9));
        assert_close(&(mean(json!({"scope": wind})) + mean(json!({"exclusions": wind}))).into(), whole, 1e-9);
        let [early, late] =
            [(0.0, time), (time, 1.0)].map(|(from, to)| mean(json!({"period": {"from": from, "to": to}})));
        assert_close(&(early + late).into(), whole, 1e-9);
    }
}

#[test]
fn a_layer_per_event_is_one_per_claim_where_each_claim_is_its_own_event() {
    for seed in 0..30 {
        let mut random = Random::new(18_000 + seed);
        let (portfolio, layer) = (if seed % 2 == 0 { random.portfolio() } else { random.table(100) }, random.layer());
        let per_event = priced(&portfolio, with(&layer, json!({"per": "event"})));
        assert_close(&per_event["premium"], number(&priced(&portfolio, layer)["premium"]), 1e-12);
    }
}

/// For exponential claims, E[X; X ≥ f] = (f + mean)·exp(−f/mean).
#[test]
fn a_franchise_matches_the_closed_form_with_and_without_a_grid() {
    let (portfolio, truth) = (poisson(2.0, exponential(100.0)), 2.0 * 250.0 * (-1.5f64).exp());
    for aggregate_limit in [Value::Null, json!(2e4)] {
        let layer = priced(&portfolio, json!({"franchise": 150, "aggregate_limit": aggregate_limit}));
        assert_eq!(layer["method"], "exact");
        assert_honest(&layer, "premium", truth);
    }
}

/// Each year recovers 100 with probability p = 1 − 1/e, and the term pays for the first two such years of three.
#[test]
fn a_limit_over_three_years_matches_the_binomial_sum() {
    let (portfolio, p) = (poisson(1.0, json!({"type": "constant", "value": 100})), 1.0 - (-1f64).exp());
    let layer = priced(
        &portfolio,
        json!({"limit": 100, "attachment": 0, "aggregate_limit": 100, "term": {"years": 3, "limit": 200}}),
    );
    assert_eq!(layer["method"], "exact");
    assert_honest(&layer, "premium", 100.0 * (3.0 * p - p.powi(3)));
    assert_honest(&layer, "rate_on_line", p - p.powi(3) / 3.0);
}

#[test]
fn a_term_that_means_nothing_on_its_portfolio_is_refused_with_the_cure() {
    let model = with(&poisson(1.0, exponential(100.0)), json!({"labels": {"peril": "wind"}}));
    let untimed = json!({"type": "year_losses", "years": 2, "losses": [{"year": 1, "loss": 5}]});
    for (portfolio, layer, field, cure) in [
        (&model, json!({"type": "surplus", "line": 10, "lines": 4}), "/layers/0/type", "sum_insured"),
        (&model, json!({"scope": {"peril": ["wnd"]}}), "/layers/0/scope/peril/0", "`wind`"),
        (&model, json!({"limit": 0.2, "unit": "subject_premium"}), "/layers/0/unit", "subject_premium"),
        (&untimed, json!({"period": {"from": 0, "to": 0.5}}), "/layers/0/period", "`time`"),
    ] {
        let refusal = try_ask("price", &json!({"portfolio": portfolio, "layers": [layer]})).unwrap_err();
        assert!(refusal.starts_with(field) && refusal.contains(cure), "{refusal}");
    }
}

/// A scope on a model is the same as a model of that peril alone, on every route that takes a layer.
#[test]
fn the_other_routes_see_a_scope() {
    let peril = |name: &str, mean: f64| with(&poisson(1.5, exponential(mean)), json!({"labels": {"peril": name}}));
    let (wind, both) =
        (peril("wind", 100.0), json!({"type": "combined", "parts": [peril("wind", 100.0), peril("fire", 300.0)]}));
    let layer = json!({"limit": 100, "attachment": 80, "reinstatements": {"count": 1, "rate": 1}});
    let scoped = with(&layer, json!({"scope": {"peril": ["wind"]}}));
    let solve = json!({"vary": "attachment", "target": {"premium": 20}});
    for (route, rest, name) in [("solve", solve, "value"), ("reinstatements", json!({}), "initial_premium")] {
        let [alone, among] = [(&wind, &layer), (&both, &scoped)]
            .map(|(portfolio, layer)| ask(route, &with(&rest, json!({"portfolio": portfolio, "layer": layer}))));
        assert_agree(&alone, &among, &[name], &rest);
    }

    let premium = number(&priced(&wind, layer)["premium"]);
    let neutral =
        json!({"utility": {"type": "expected"}, "capital": {"type": "cvar", "level": 0.9}, "cost_of_capital": 0});
    let answer = ask("indifference", &with(&neutral, json!({"portfolio": both, "layers": [scoped]})));
    let (price, error) = figure(&answer["layers"][0], "price");
    assert!((price - premium).abs() <= 1.5 * error, "{price} ± {error} against {premium}");

    // A free cover of all the fire leaves the wind.
    let cedent = json!({"income": {"rate": 200}, "capital": 400, "horizon": 2});
    let cover = json!([{"attachment": 0, "scope": {"peril": ["fire"]}, "quoted_premium": 0}]);
    let alone = ask("ruin", &with(&cedent, json!({"portfolio": wind})));
    for method in [json!({}), simulated(50_000, 1)] {
        let among = ask("ruin", &with(&with(&cedent, method), json!({"portfolio": both, "layers": cover})));
        assert_agree(&alone, &among, &["probability"], &cedent);
    }
}

/// The middle of 1 July is 181.5 days into a year of 365.
#[test]
fn a_dated_loss_near_a_periods_end_is_named_until_the_end_is_a_date() {
    let table = json!({"type": "year_losses", "years": 1, "losses": [{"year": 1, "loss": 10, "time": 181.5 / 365.0}]});
    for (from, recovery, is_named) in [(0.5, 0.0, true), (0.496, 10.0, false), (0.25, 10.0, false)] {
        let layer = json!({"limit": 10, "attachment": 0, "period": {"from": from, "to": 1}});
        let answer = ask("price", &json!({"portfolio": table, "layers": [layer]}));
        assert_eq!(answer["layers"][0]["expected_recovery"], recovery);
        assert_eq!(answer["warnings"].to_string().contains("loss_near_period_end"), is_named, "{from}");
    }
}

#[test]
fn a_quota_share_of_a_part_that_is_quoted_on_the_whole_premium_is_named() {
    let half = json!({"type": "quota_share", "share": 0.5});
    let second = with(&half, json!({"inuring": 2}));
    for (layers, is_named) in [
        (json!([half, second]), true),
        (json!([with(&half, json!({"period": {"from": 0, "to": 0.5}}))]), true),
        (json!([half, with(&second, json!({"quoted_rate": 0.5}))]), false),
        (json!([{"limit": 5, "attachment": 5}, second]), false),
    ] {
        let request = json!({"portfolio": poisson(2.0, exponential(10.0)), "layers": layers, "subject_premium": 30});
        assert_eq!(ask("price", &request)["warnings"].to_string().contains("quote_on_whole_premium"), is_named);
    }
}
