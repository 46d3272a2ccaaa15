//! A premium's range, against closed forms and against the truth behind made-up submissions.

use super::{band, listing, pareto_layer, price, warned};
use crate::{ask, assert_close, assert_honest, loaded, number, pareto, poisson, with};
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, LogNormal, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use serde_json::{Value, json};
use statrs::distribution::{ContinuousCDF, Gamma};

const LOSSES: [f64; 12] = [1.1, 1.15, 1.2, 1.3, 1.35, 1.5, 1.7, 1.9, 2.3, 2.9, 4.2, 9.0];
const YEARS: i64 = 4;

fn fitted(fields: Value) -> Value {
    let losses = listing(YEARS as usize, (0..).zip(LOSSES).map(|(i, loss)| (i % YEARS, loss)));
    ask("fit", &with(&json!({"portfolio": losses, "threshold": 1}), fields))["portfolio"].clone()
}

fn fitted_pareto() -> Value {
    fitted(json!({"families": ["pareto"]}))
}

/// With priors 1/mean and 1/alpha both posteriors are gammas. The premium's distribution is then one integral over alpha.
#[test]
fn a_poisson_pareto_has_the_range_of_its_gamma_posteriors() {
    let count = LOSSES.len() as f64;
    let (rate, alpha) =
        (Gamma::new(count, YEARS as f64).unwrap(), Gamma::new(count, LOSSES.map(f64::ln).iter().sum()).unwrap());
    let alphas: Vec<f64> = (0..2000).map(|i| alpha.inverse_cdf((f64::from(i) + 0.5) / 2000.0)).collect();
    for (limit, attachment, level) in [(1.0, 1.0, 0.9), (5.0, 5.0, 0.9), (20.0, 20.0, 0.9), (5.0, 5.0, 0.5)] {
        let request = json!({"portfolio": fitted_pareto(), "layers": [band(limit, attachment)], "range_level": level});
        let range = &ask("price", &request)["layers"][0]["premium_range"];
        let over_alphas = |of: &dyn Fn(f64) -> f64| {
            alphas.iter().map(|alpha| of(pareto_layer(1.0, *alpha, limit, attachment))).sum::<f64>() / 2000.0
        };
        let mean = over_alphas(&|loss| loss * count / YEARS as f64);
        assert_close(&range["mean"], mean, 0.02);
        assert_honest(range, "mean", mean);
        for (end, share) in [("low", (1.0 - level) / 2.0), ("high", (1.0 + level) / 2.0)] {
            let below = |factor: f64| over_alphas(&|loss| rate.cdf(factor * number(&range[end]) / loss));
            assert!(below(0.96) < share && share < below(1.04), "{end} of {range}");
        }
    }
}

/// Each truth has three claims a year above 1, and is seen for ten years.
#[test]
fn the_range_covers_the_truth_nine_times_in_ten() {
    const TRIALS: u64 = 150;
    type Claim = fn(&mut Xoshiro256PlusPlus) -> f64;
    let truths: [(f64, Value, Claim); 3] = [
        (3.0, pareto(1.0, 1.8), |rng| (1.0 - rng.random::<f64>()).powf(-1.0 / 1.8)),
        (3.0, json!({"type": "generalized_pareto", "threshold": 1, "scale": 0.8, "shape": 0.35}), |rng| {
            1.0 + 0.8 * ((1.0 - rng.random::<f64>()).powf(-0.35) - 1.0) / 0.35
        }),
        (6.0, json!({"type": "lognormal", "mu": 0, "sigma": 1}), |rng| LogNormal::new(0.0, 1.0).unwrap().sample(rng)),
    ];
    let layers = json!([band(5.0, 5.0)]);
    let (mut covered, mut far_too_low) = (0.0, 0.0);
    for (seeds, (rate, severity, claim)) in (0..).step_by(TRIALS as usize).zip(truths) {
        let truth = number(&price(&poisson(rate, severity.clone()), layers.clone())["layers"][0]["premium"]);
        let trial = |seed: u64| {
            let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
            let count: f64 = Poisson::new(10.0 * rate).unwrap().sample(rng);
            let losses = listing(10, (0..count as usize).map(|_| (rng.random_range(0..10), claim(rng))));
            let model = &ask("fit", &json!({"portfolio": losses, "threshold": 1}))["portfolio"];
            let range = &price(model, layers.clone())["layers"][0]["premium_range"];
            ["low", "mean", "high"].map(|name| number(&range[name]) / truth)
        };
        let ranges: Vec<[f64; 3]> = (seeds..seeds + TRIALS).into_par_iter().map(trial).collect();
        let share = |holds: fn(&&[f64; 3]) -> bool| ranges.iter().filter(holds).count() as f64 / TRIALS as f64;
        let (own, low) = (share(|[low, _, high]| *low <= 1.0 && 1.0 <= *high), share(|[_, mean, _]| *mean < 0.1));
        println!("{severity}: covered in {own:.3}, mean under a tenth in {low:.3}");
        assert!(own >= 0.8, "{severity} is covered in {own}");
        (covered, far_too_low) = (covered + own / 3.0, far_too_low + low / 3.0);
    }
    assert!((0.85..=0.96).contains(&covered) && far_too_low <= 0.015, "{covered} and {far_too_low}");
}

/// The independent way is to price each draw as a portfolio of its own.
#[test]
fn the_range_goes_through_the_terms_and_the_principle() {
    let mut model = fitted_pareto();
    model["fitted"]["draws"] = model["fitted"]["draws"].as_array().unwrap().iter().step_by(10).cloned().collect();
    let layer = json!({"limit": 3, "attachment": 2, "aggregate_deductible": 1, "share": 0.5, "reinstatements": {"count": 1, "rate": 1}});
    let wang = json!({"type": "distortion", "loss": {"type": "wang", "lambda": 0.3}});
    for principle in [loaded(0.2), json!({"type": "standard_deviation", "loading": 0.3}), wang] {
        let on = |portfolio: Value| {
            ask("price", &json!({"portfolio": portfolio, "layers": [layer], "principle": principle, "expenses": 0.1}))["layers"][0].clone()
        };
        let draws = model["fitted"]["draws"].as_array().unwrap();
        let own =
            |draw: &Value| number(&on(poisson(3.0 * number(&draw["factor"]), draw["severity"].clone()))["premium"]);
        let mean = draws.iter().map(own).sum::<f64>() / draws.len() as f64;
        assert_close(&on(model.clone())["premium_range"]["mean"], mean, 2e-3);
    }
}

/// Pure premiums add up, and independent errors partly cancel.
#[test]
fn the_range_survives_being_combined() {
    let range = |parts: Vec<Value>| {
        let range =
            &price(&json!({"type": "combined", "parts": parts}), json!([band(2.0, 2.0)]))["layers"][0]["premium_range"];
        (number(&range["mean"]), number(&range["high"]) - number(&range["low"]))
    };
    let (one, other) = (fitted_pareto(), fitted(json!({"families": ["lomax"]})));
    let ((mean, width), (other_mean, other_width)) = (range(vec![one.clone()]), range(vec![other.clone()]));
    let known = pareto_layer(1.0, 2.0, 2.0, 2.0);
    let beside_known = range(vec![one.clone(), poisson(1.0, pareto(1.0, 2.0))]);
    assert!((beside_known.0 - mean - known).abs() < 1e-8 && (beside_known.1 - width).abs() < 1e-8);
    assert!((range(vec![one.clone(), one.clone()]).1 - 2.0 * width).abs() < 1e-8);
    let both = range(vec![one, other]);
    assert!(
        (both.0 - mean - other_mean).abs() < 1e-8 && (both.1 / width.hypot(other_width) - 1.0).abs() < 0.12,
        "{both:?}"
    );
}

/// Twelve losses leave a fair chance of an alpha below 1.
#[test]
fn an_unlimited_layer_has_no_mean_until_the_claims_are_capped() {
    let mut model = fitted_pareto();
    let answer = price(&model, json!([{"attachment": 5}, band(5.0, 5.0)]));
    assert!(
        answer["layers"][0]["premium_range"]["mean"].is_null()
            && answer["layers"][0]["premium_range"]["low"].is_number()
    );
    assert!(warned(&answer, "best_fit_far_from_mean").contains("Layer 0"));
    model["severity"]["cap"] = json!(10);
    let capped = &price(&model, json!([{"attachment": 5}]))["layers"][0]["premium_range"];
    assert_close(&capped["mean"], number(&answer["layers"][1]["premium_range"]["mean"]), 1e-8);
}

#[test]
fn a_light_best_fit_draws_a_warning_and_no_range_fails_on_its_tiny_premiums() {
    let losses = listing(5, (0..20).map(|i| (i % 5, 1.0 + 0.05 * (i + 1) as f64)));
    let model = &ask("fit", &json!({"portfolio": losses, "threshold": 1}))["portfolio"];
    let layers = json!([with(&band(5.0, 5.0), json!({"reinstatements": {"count": 1, "rate": 1}})), band(50.0, 50.0)]);
    let wang = json!({"type": "distortion", "loss": {"type": "wang", "lambda": 0.3}});
    let answer = ask("price", &json!({"portfolio": model, "layers": layers, "principle": wang}));
    assert!(warned(&answer, "best_fit_far_from_mean").contains("Layer 0"));
    assert!([0, 1].iter().all(|i| answer["layers"][i]["premium_range"]["mean"].is_number()), "{answer}");
}

#[test]
fn every_route_says_what_the_fit_leaves_out() {
    let (model, reinstated) = (fitted_pareto(), json!({"reinstatements": {"count": 1, "rate": 1}}));
    let (high, low) = (with(&band(2.0, 2.0), reinstated.clone()), with(&band(2.0, 0.5), reinstated));
    let quoted = with(&high, json!({"quoted_premium": 1.5}));
    let (expected, cvar) = (json!({"type": "expected"}), json!({"type": "cvar", "level": 0.9}));
    for (route, fields, best_fit_alone, below_threshold) in [
        ("price", json!({"layers": [high]}), false, false),
        ("price", json!({"layers": [low]}), false, true),
        ("price", json!({"layers": [high], "programme": true}), true, true),
        ("solve", json!({"layer": high, "vary": "attachment", "target": {"premium": 0.5}}), true, false),
        ("reinstatements", json!({"layer": high, "principle": {"type": "pure"}}), true, false),
        ("calibrate", json!({"layers": [quoted], "family": "wang"}), true, false),
        ("ruin", json!({"income": {"rate": 20}, "capital": 20}), true, true),
        ("optimize", json!({"measure": cvar, "principle": loaded(0.2)}), true, true),
        (
            "indifference",
            json!({"layers": [high], "utility": expected, "capital": cvar, "cost_of_capital": 0.1}),
            true,
            true,
        ),
    ] {
        let answer = ask(route, &with(&json!({"portfolio": model}), fields));
        let warns = |code| !warned(&answer, code).is_empty();
        assert_eq!((warns("best_fit_alone"), warns("below_threshold")), (best_fit_alone, below_threshold), "{route}");
        assert_eq!(answer.to_string().contains("\"premium_range\""), matches!(route, "price" | "solve"), "{route}");
    }
}

#[test]
fn a_layer_past_what_a_table_has_seen_draws_a_warning() {
    let losses = listing(2, [(1, 6.0), (1, 7.0), (2, 9.0)]);
    let stop_loss = |limit: f64| json!({"type": "stop_loss", "limit": limit, "attachment": 10});
    let answer = price(&losses, json!([band(4.0, 5.0), band(5.0, 5.0), stop_loss(3.0), stop_loss(4.0)]));
    let named = [0, 1, 2, 3].map(|i| warned(&answer, "beyond_data").contains(&format!("Layer {i}")));
    assert_eq!(named, [false, true, false, true]);
}
