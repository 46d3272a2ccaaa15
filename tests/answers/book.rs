//! Books and exceedance curves, against their definitions.

use crate::random::Random;
use crate::*;

fn table(losses: &[f64]) -> Value {
    let rows = (1..).zip(losses).filter(|row| *row.1 > 0.0).map(|(year, loss)| json!({"year": year, "loss": loss}));
    json!({"type": "year_losses", "years": losses.len(), "losses": rows.collect::<Vec<_>>()})
}

fn whole(losses: &[f64]) -> Value {
    json!({"portfolio": table(losses), "layers": [{"attachment": 0}]})
}

fn cvar(level: f64) -> Value {
    json!({"type": "cvar", "level": level})
}

/// The worst half is the year of 12 and half of each of the two years of 6. The second table starts a year later.
#[test]
fn tied_years_share_their_weight_and_labels_line_the_tables_up() {
    let (contracts, candidates) =
        ([whole(&[6.0, 2.0, 4.0, 0.0]), whole(&[0.0, 4.0, 8.0, 1.0])], [whole(&[0.0, 0.0, 0.0, 8.0])]);
    let request =
        json!({"contracts": contracts, "candidates": candidates, "measure": cvar(0.5), "cost_of_capital": 0.25});
    let answer = ask("book", &request);
    assert_close(&answer["book"]["risk"], 9.0, 1e-12);
    for (contract, (contribution, marginal)) in [(4.0, 3.0), (5.0, 4.0)].into_iter().enumerate() {
        assert_close(&answer["contracts"][contract]["contribution"], contribution, 1e-12);
        assert_close(&answer["contracts"][contract]["marginal"], marginal, 1e-12);
    }
    assert_close(&answer["candidates"][0]["marginal"], 1.5, 1e-12);
    assert_close(&answer["candidates"][0]["marginal_price"], (2.0 + 0.25 * 1.5) / 1.25, 1e-12);
}

/// The claim of 150 recovers 100 and pays 10 for the reinstatement.
#[test]
fn a_result_is_net_of_reinstatement_premiums_and_a_missing_premium_is_named() {
    let layer = json!({"limit": 100, "attachment": 50, "reinstatements": {"count": 1, "rate": 1}});
    let book = |layer: Value| {
        ask(
            "book",
            &json!({"contracts": [{"portfolio": table(&[150.0, 0.0]), "layers": [layer]}], "measure": cvar(0.5)}),
        )
    };
    assert_close(&book(with(&layer, json!({"quoted_premium": 10})))["book"]["risk"], 90.0, 1e-12);
    let assumed = book(layer);
    assert_close(&assumed["book"]["risk"], 100.0 - 50.0 / 1.5, 1e-12);
    assert_eq!(assumed["warnings"][0]["code"], "premium_assumed");
}

/// A book's risk is the distortion premium that `/price` gives for the sum of its tables.
#[test]
fn contributions_add_up_to_the_risk_and_exceed_the_marginals() {
    for seed in 0..30 {
        let mut random = Random::new(19_000 + seed);
        let (years, measure) = (random.pick(&[7, 300, 9000]), random.distortion());
        let mut draw = |_| (0..years).map(|_| random.amount(0.0, 400.0).max(200.0) - 200.0).collect::<Vec<_>>();
        let tables: [Vec<f64>; 3] = std::array::from_fn(&mut draw);
        let answer = ask("book", &json!({"contracts": tables.each_ref().map(|own| whole(own)), "measure": measure}));
        let sum: Vec<f64> = (0..years).map(|year| tables.iter().map(|own| own[year]).sum()).collect();
        let premium = ask("price", &with(&whole(&sum), json!({"principle": {"type": "distortion", "loss": measure}})));
        assert_close(&answer["book"]["risk"], number(&premium["layers"][0]["premium"]), 1e-9);

        let contracts = answer["contracts"].as_array().unwrap();
        assert_close(&answer["book"]["risk"], contracts.iter().map(|own| number(&own["contribution"])).sum(), 1e-9);
        assert!(contracts.iter().all(|own| number(&own["marginal"]) <= number(&own["contribution"]) + 1e-9));
    }
}

/// Two independent unit exponentials add up to a gamma, whose CVaR above v is (v² + 2v + 2)/(v + 1), and each
/// contributes half of that. One alone has the CVaR 1 − ln(1 − level).
#[test]
fn the_errors_cover_the_closed_form_about_95_percent_of_the_time() {
    for (years, var) in [(1500, 5.0f64), (9000, 1.7)] {
        let (level, risk) = (1.0 - (1.0 + var) * (-var).exp(), (var * var + 2.0 * var + 2.0) / (var + 1.0));
        let truths = [("contribution", risk / 2.0), ("marginal", risk - 1.0 + (1.0 - level).ln())];
        let mut covered = 0;
        for seed in 0..40 {
            let mut random = Random::new(20_000 + seed);
            let contracts =
                [(); 2].map(|()| whole(&(0..years).map(|_| -random.between(0.0, 1.0).ln()).collect::<Vec<_>>()));
            let answer = ask("book", &json!({"contracts": contracts, "measure": cvar(level)}));
            for (name, truth) in truths {
                let (value, error) = figure(&answer["contracts"][0], name);
                assert!(error < 0.6 * truth, "{name}: {value} ± {error}");
                covered += u32::from((value - truth).abs() <= error);
            }
        }
        assert!(covered >= 70, "{covered} of 80 on {years} years");
    }
}

#[test]
fn tables_that_are_not_of_the_same_years_are_refused() {
    let shifted = json!({"portfolio": {"type": "year_losses", "years": 2, "losses": [{"year": 2020, "loss": 1}]}, "layers": [{}]});
    let modelled = json!({"portfolio": poisson(1.0, exponential(1.0)), "layers": [{}]});
    for (second, start) in [
        (whole(&[1.0, 2.0, 3.0]), "/contracts/1/portfolio/years: This table has 3 years"),
        (shifted, "/contracts/1/portfolio/years: The book's losses run from year 1 to 2020"),
        (modelled, "/contracts/1/portfolio: A book needs"),
        (json!({"quote": "none"}), "/contracts/1/quote: No stored quote"),
    ] {
        let refusal =
            try_ask("book", &json!({"contracts": [whole(&[1.0, 2.0]), second], "measure": cvar(0.5)})).unwrap_err();
        assert!(refusal.starts_with(start), "{refusal}");
    }
}

/// P(largest ≤ x) = exp(−λ·S(x)), and the layer takes 100 off a claim above 200.
#[test]
fn the_largest_event_of_a_modelled_year_matches_the_closed_form() {
    let layers = [json!({"limit": 100, "attachment": 100})];
    let request =
        json!({"portfolio": poisson(2.0, exponential(100.0)), "layers": layers, "programme": true, "levels": [0.99]});
    let (exact, var) = (ask("price", &request), 100.0 * (2.0 / -0.99f64.ln()).ln());
    assert_honest(&exact["programme"]["gross"]["occurrence_tail"][0], "var", var);
    assert_honest(&exact["programme"]["net"]["occurrence_tail"][0], "var", var - 100.0);
    let sampled = ask("price", &with(&request, simulated(100_000, 3)));
    for side in ["gross", "net"] {
        let [exact, sampled] = [&exact, &sampled].map(|answer| &answer["programme"][side]["occurrence_tail"][0]);
        crate::engines::assert_agree(exact, sampled, &["var", "cvar"], &request);
    }
}

/// Of ten years, the return period 5 is the second largest.
#[test]
fn the_upper_quantile_is_the_year_of_that_rank() {
    let request = with(&whole(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0]), json!({"levels": [0.8]}));
    for (quantile, var) in [("lower", 8.0), ("upper", 9.0)] {
        assert_eq!(ask("price", &with(&request, json!({"quantile": quantile})))["layers"][0]["tail"][0]["var"], var);
    }
}

/// The truth is the same table in two halves, each too short to be blended.
#[test]
fn a_long_event_table_is_blended_within_its_errors() {
    let mut random = Random::new(21);
    let event = |_| {
        let mean = 10.0 * random.between(1e-3, 1.0).powf(-0.8);
        json!({"rate": 1e-3, "mean": mean, "sd": mean * random.between(0.3, 2.0), "exposure": mean * random.between(20.0, 200.0)})
    };
    let events: Vec<Value> = (0..5000).map(event).collect();
    let of = |events: &[Value]| json!({"type": "event_losses", "events": events});
    let layers =
        json!([{"attachment": 0}, {"limit": 300, "attachment": 200, "reinstatements": {"count": 1, "rate": 1}}]);
    let [blended, apart] =
        [of(&events), json!({"type": "combined", "parts": [of(&events[..2500]), of(&events[2500..])]})]
            .map(|portfolio| ask("price", &json!({"portfolio": portfolio, "layers": layers})));
    for i in 0..2 {
        let ((premium, error), (truth, slack)) =
            (figure(&blended["layers"][i], "premium"), figure(&apart["layers"][i], "premium"));
        assert!((premium - truth).abs() <= error + slack, "{premium} ± {error} against {truth}");
        assert!(1e-7 * premium < error && error < 2e-5 * premium, "{premium} ± {error}");
    }
}

/// By arithmetic, on one year with a loss of 10 and one without, at a quote of 5. The bonus hands back 1 in the second.
/// The swing takes 5 more in the first, and hands back 2.5 in the second.
#[test]
fn what_premium_terms_hand_back_is_part_of_the_result() {
    let bonus = json!({"type": "no_claims_bonus", "share": 0.2});
    let swing = json!({"type": "swing", "factor": 1, "minimum": 0.5, "maximum": 2});
    for (terms, mean, worst) in [(bonus, 5.5, 10.0), (swing, 3.75, 5.0)] {
        let layer = json!({"limit": 10, "attachment": 0, "quoted_premium": 5, "premium_terms": terms});
        let contracts = json!([{"portfolio": table(&[10.0, 0.0]), "layers": [layer]}]);
        let request =
            json!({"contracts": contracts, "candidates": contracts, "measure": cvar(0.5), "cost_of_capital": 0});
        let answer = ask("book", &request);
        assert_close(&answer["book"]["mean"], mean, 1e-12);
        assert_close(&answer["contracts"][0]["contribution"], worst, 1e-12);
        assert_close(&answer["candidates"][0]["marginal_price"], mean, 1e-12);
    }
}
