//! Experience rating, against arithmetic on a short listing.

use super::{assert_refused, band, listing, pareto_layer, price, warned};
use crate::{ask, assert_close, number, pareto, poisson, with};
use serde_json::{Value, json};

/// At 100% a year up to 2023 the claims become 24, 12 and 16, so 10 xs 10 pays 12, nothing and 6.
fn submission() -> Value {
    json!({
        "portfolio": listing(3, [(2020, 3.0), (2020, 1.5), (2022, 8.0)]),
        "history": [{"year": 2022, "premium": 300, "development": 1.5}, {"year": 2020, "premium": 100}, {"year": 2021, "premium": 200}],
        "inflation": 1,
        "subject_premium": 250,
        "layers": [band(10.0, 10.0)],
    })
}

#[test]
fn the_rates_follow_from_the_years() {
    let layer = &ask("experience", &submission())["layers"][0];
    let column =
        |name: &str| layer["years"].as_array().unwrap().iter().map(|year| number(&year[name])).collect::<Vec<_>>();
    assert_eq!(
        [column("year"), column("claims"), column("ultimate")],
        [[2020.0, 2021.0, 2022.0], [2.0, 0.0, 1.0], [12.0, 0.0, 9.0]]
    );
    assert_close(&layer["burning_cost"], 21.0 / 600.0, 1e-12);
    assert_close(&layer["cape_cod"], 18.0 / 500.0, 1e-12);
    assert_close(&layer["expected_loss"], 9.0, 1e-12);
    // The years miss their premiums' share by 8.5, −7 and −1.5, and Student's t for three years is 4.303.
    assert_close(&layer["burning_cost_error"], 4.303 * (123.5f64 * 1.5).sqrt() / 600.0, 1e-4);
}

#[test]
fn a_slips_terms_apply_to_each_year() {
    let layers = json!([
        {"limit": 10, "attachment": 10, "aggregate_deductible": 7, "share": 0.5},
        {"type": "stop_loss", "unit": "subject_premium", "attachment": 0.2, "limit": 0.1, "inuring": 2},
    ]);
    let answer = ask("experience", &with(&submission(), json!({"layers": layers})));
    // 2020 keeps 36 − 2.5, of which the stop loss takes 10% xs 20% of that year's own premium.
    assert_eq!([0, 1].map(|i| number(&answer["layers"][i]["years"][0]["loss"])), [2.5, 10.0]);
}

/// From the start of 2022 to the middle of 2023 is a year and a half.
#[test]
fn a_claim_may_be_trended_from_its_date() {
    let portfolio = json!({"type": "year_losses", "years": 3, "losses": [{"year": 2022, "loss": 5, "time": 0}]});
    let answer = ask("experience", &with(&submission(), json!({"portfolio": portfolio, "trend": "dates"})));
    assert_close(&answer["layers"][0]["years"][2]["loss"], 5.0 * 8f64.sqrt() - 10.0, 1e-12);
    assert_refused("experience", &with(&submission(), json!({"trend": "dates"})), "/trend", "date");
}

/// The prior sends 0.8 claims a year into the lower layer, and the history is worth two years.
#[test]
fn the_blend_follows_buhlmann_and_its_model_prices_to_it() {
    let upper = json!({"limit": 30, "attachment": 20, "share": 0.4, "aggregate_deductible": 5, "reinstatements": {"count": 1, "rate": 1}});
    for layers in [json!([band(10.0, 10.0)]), json!([band(10.0, 10.0), upper])] {
        let prior = json!({"portfolio": poisson(3.2, pareto(5.0, 2.0)), "cv": 0.5});
        let answer = ask("experience", &with(&submission(), json!({"prior": prior, "layers": layers})));
        let (credibility, prior_loss) = (1.6 / (1.6 + 4.0), 3.2 * pareto_layer(5.0, 2.0, 10.0, 10.0));
        assert_close(&answer["layers"][0]["credibility"], credibility, 1e-9);
        assert_close(&answer["layers"][0]["blended_loss"], credibility * 9.0 + (1.0 - credibility) * prior_loss, 1e-9);
        let priced = price(&answer["portfolio"], layers);
        assert_eq!(priced["warnings"][0]["code"], "blend_taken_as_true");
        for (priced, rated) in priced["layers"].as_array().unwrap().iter().zip(answer["layers"].as_array().unwrap()) {
            assert_close(&priced["expected_recovery"], number(&rated["blended_loss"]), 1e-5);
        }
    }
}

#[test]
fn a_fault_in_the_history_names_its_year() {
    let years = |years: &[i64]| {
        with(
            &submission(),
            json!({"history": years.iter().map(|year| json!({"year": year, "premium": 9})).collect::<Vec<_>>()}),
        )
    };
    assert_refused("experience", &years(&[2020, 2021, 2020]), "/history/2/year", "2020");
    assert_refused("experience", &years(&[2019, 2021, 2022]), "/history", "2020 is missing");
    assert_refused("experience", &years(&[1, 2, 3]), "/history", "2020, 2022");
    assert!(warned(&ask("experience", &years(&[2020, 2022])), "missing_years").contains("2021"));
    assert!(warned(&ask("experience", &years(&[2021, 2022])), "losses_outside_history").contains("2020"));
    let mut request = submission();
    (0..3).for_each(|i| request["history"][i]["reporting_threshold"] = json!(1.5));
    assert!(warned(&ask("experience", &request), "incomplete_years").contains("in 2020, where"));
    request["layers"][0]["term"] = json!({"years": 3});
    assert_refused("experience", &request, "/layers/0/term", "a year at a time");
}
