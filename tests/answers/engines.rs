//! The engines against each other, and against closed forms.

use crate::random::Random;
use crate::*;

#[track_caller]
pub fn assert_agree(one: &Value, other: &Value, names: &[&str], request: &Value) {
    for name in names {
        let ((a, a_error), (b, b_error)) = (figure(one, name), figure(other, name));
        let room = 2.5 * (a_error + b_error);
        assert!((a - b).abs() <= room, "{name}: {a} ± {a_error} against {b} ± {b_error}: {request}");
    }
}

#[track_caller]
fn assert_exact_agrees_with_simulation(mut contract: Value, seed: u64) {
    contract["layers"][0]["quoted_premium"] = 31.7.into();
    let request = &with(&contract, json!({"levels": [0.93], "cedent_loading": 0.3, "expenses": 0.1}));
    let (exact, sampled) = (ask("price", request), ask("price", &with(request, simulated(50_000, seed))));
    assert_eq!(exact["method"]["type"], "exact", "{request}");
    let (exact, sampled) = (&exact["layers"][0], &sampled["layers"][0]);
    assert_agree(exact, sampled, &["premium", "pure_premium", "expected_reinstatement_premium"], request);
    assert_agree(exact, sampled, &["expected_recovery", "sd_recovery", "cedent_score"], request);
    assert_agree(exact, sampled, &["attachment_probability", "exhaustion_probability"], request);
    assert_agree(&exact["tail"][0], &sampled["tail"][0], &["var", "cvar"], request);
    assert_agree(&exact["quote"], &sampled["quote"], &["expected_profit", "loss_probability"], request);
}

#[test]
fn every_figure_agrees_with_simulation() {
    (0..120).for_each(|seed| assert_exact_agrees_with_simulation(Random::new(2000 + seed).contract(), seed));
}

#[test]
fn time_and_claim_counting_agree_with_simulation() {
    for seed in 0..60 {
        let mut random = Random::new(3000 + seed);
        let (mut portfolio, mut principle) =
            (random.collective(), json!({"type": "standard_deviation", "loading": 0.2}));
        if seed % 3 == 0 {
            (portfolio["seasonality"], principle) = (json!([1, 0, 4, 2]), json!({"type": "pure"}));
        }
        let (basis, counting) = (random.pick(&["calendar", "exposure"]), random.pick(&["amount", "claims"]));
        let layer = json!({
            "limit": random.amount(50.0, 200.0), "attachment": random.amount(0.0, 100.0),
            "reinstatements": {"count": 2, "rates": [1, 0.5], "time_basis": basis, "counting": counting},
        });
        assert_exact_agrees_with_simulation(
            json!({"portfolio": portfolio, "layers": [layer], "principle": principle}),
            seed,
        );
    }
}

#[test]
fn premium_terms_agree_with_simulation() {
    let terms = [
        json!({"type": "swing", "factor": 0.8, "minimum": 0.5, "maximum": 2}),
        json!({"type": "profit_commission", "share": 0.3, "expenses": 0.1}),
        json!({"type": "sliding_scale", "points": [[0.5, 0.3], [0.9, 0.1]]}),
        json!({"type": "no_claims_bonus", "share": 0.2}),
    ];
    for seed in 0..30 {
        let mut random = Random::new(4000 + seed);
        let layer =
            json!({"limit": 150, "attachment": 50, "aggregate_limit": 500, "premium_terms": random.pick(&terms)});
        assert_exact_agrees_with_simulation(with(&random.contract(), json!({"layers": [layer]})), seed);
    }
}

/// Two claims a year, each 80 or 190 with equal chance, make four equally likely years.
#[test]
fn a_table_of_every_possible_year_agrees_with_the_exact_engine() {
    let losses = [80, 80, 80, 190, 190, 80, 190, 190].into_iter().enumerate();
    let losses: Vec<_> = losses.map(|(i, loss)| json!({"year": i / 2, "loss": loss})).collect();
    let mut model = one_loss(json!({"type": "empirical", "values": [80, 190]}));
    model["frequency"]["count"] = 2.into();
    for seed in 0..60 {
        let contract = Random::new(seed).contract();
        let priced = |portfolio: &Value| ask("price", &with(&contract, json!({"portfolio": portfolio})));
        let table = priced(&json!({"type": "year_losses", "years": 4, "losses": losses}));
        assert_eq!(table["method"]["type"], "table");
        assert_honest(&priced(&model)["layers"][0], "premium", number(&table["layers"][0]["premium"]));
    }
}

/// For a Lomax, S(x)^(1/rho) is the Lomax with alpha/rho, whose mean is scale/(alpha/rho − 1). For compound Poisson
/// exponential claims, ln E exp(aS) = λ·a·μ/(1 − aμ), and the Esscher premium is its derivative.
#[test]
fn unlimited_layers_match_closed_forms() {
    let hazard = json!({"type": "distortion", "loss": {"type": "proportional_hazard", "rho": 1.25}});
    let cases = [
        (one_loss(json!({"type": "lomax", "scale": 100, "alpha": 1.5})), hazard, 500.0),
        (poisson(3.0, exponential(100.0)), json!({"type": "exponential", "risk_aversion": 0.004}), 500.0),
        (poisson(3.0, exponential(100.0)), json!({"type": "esscher", "tilt": 0.005}), 1200.0),
        (poisson(2.0, pareto(100.0, 1.1)), json!({"type": "pure"}), 2200.0),
    ];
    for (portfolio, principle, premium) in cases {
        let answer = ask("price", &json!({"portfolio": portfolio, "layers": [{}], "principle": principle}));
        assert_honest(&answer["layers"][0], "premium", premium);
        assert_close(&answer["layers"][0]["premium"], premium, 1e-5);
    }
}

/// Successive grids put this deductible at places in its cell that once passed for convergence. For one exponential
/// loss the premium is the integral of its survival function.
#[test]
fn a_deductible_between_grid_points_has_an_honest_error() {
    let layer = json!({"limit": 100, "attachment": 0, "aggregate_deductible": 37.7});
    let answer = ask("price", &json!({"portfolio": one_loss(exponential(100.0)), "layers": [layer]}));
    assert_honest(&answer["layers"][0], "premium", 100.0 * ((-0.377f64).exp() - (-1f64).exp()));
}

/// Three claims from twelve values that share no lattice, against the table of all 1,728 equally likely years.
#[test]
fn probabilities_and_quantiles_of_atoms_off_the_grid_have_honest_errors() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let values: Vec<f64> = (0..12).map(|_| random.between(1.0, 300.0)).collect();
        let loss = |i: usize| json!({"year": i / 3, "loss": values[i / 3 / 12usize.pow(i as u32 % 3) % 12]});
        let table =
            json!({"type": "year_losses", "years": 1728, "losses": (0..3 * 1728).map(loss).collect::<Vec<_>>()});
        let mut model = one_loss(json!({"type": "empirical", "values": values}));
        model["frequency"]["count"] = 3.into();
        let layer = json!({"limit": 150, "attachment": 40, "aggregate_deductible": 130, "aggregate_limit": 190});
        let [truth, found] = [table, model].map(|portfolio| {
            ask("price", &json!({"portfolio": portfolio, "layers": [layer], "levels": [0.6]}))["layers"][0].take()
        });
        for name in ["premium", "attachment_probability", "exhaustion_probability"] {
            assert_honest(&found, name, number(&truth[name]));
        }
        assert_honest(&found["tail"][0], "var", number(&truth["tail"][0]["var"]));
    }
}

#[test]
fn an_infinite_variance_is_null_and_its_simulated_mean_still_has_an_honest_error() {
    let request = json!({"portfolio": poisson(2.0, pareto(100.0, 1.25)), "layers": [{"attachment": 0}]});
    for answer in [ask("price", &request), ask("price", &with(&request, simulated(100_000, 1)))] {
        let (premium, error) = figure(&answer["layers"][0], "premium");
        assert!(answer["layers"][0]["sd_recovery"].is_null() && answer["layers"][0]["rate_on_line"].is_null());
        assert!((premium - 1000.0).abs() <= 2.0 * error && error < 20.0, "{premium} ± {error}");
    }
}

/// A total loss 3 times in 100 years would be missing from more than half of all such tables, and costs 3.
#[test]
fn one_small_recovery_does_not_make_a_short_table_look_precise() {
    let table = json!({"type": "year_losses", "years": 20, "losses": [{"year": 7, "loss": 101}]});
    let answer = ask("price", &json!({"portfolio": table, "layers": [{"limit": 100, "attachment": 100}]}));
    assert_honest(&answer["layers"][0], "premium", 3.0);
}

/// The mean is the closed form's.
#[test]
fn a_narrow_severity_is_simulated_like_any_other() {
    let portfolio = poisson(50.0, json!({"type": "gamma", "shape": 5e4, "scale": 0.02}));
    let request = json!({"portfolio": portfolio, "layers": [{"attachment": 0}]});
    assert_honest(&ask("price", &with(&request, simulated(20_000, 1)))["layers"][0], "premium", 5e4);
}

#[test]
fn a_tolerance_that_is_out_of_reach_is_said() {
    let answer = ask("price", &with(&Random::new(7).contract(), exactly(1e-14)));
    assert_eq!(answer["warnings"][0]["code"], "tolerance_not_reached");
}

#[test]
fn a_seed_gives_the_same_answer_on_any_number_of_threads() {
    for seed in 0..6 {
        let request = with(&Random::new(seed).contract(), json!({"levels": [0.99], "programme": true}));
        let on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| ask("price", &with(&request, simulated(30_000, 9))))
        };
        assert_eq!(on(1), on(5));
    }
}

/// Pinned, so that a dependency cannot change a quoted figure unnoticed. The exact premium is 24.979771.
#[test]
fn a_seed_gives_the_same_answer_in_every_build() {
    let layer = json!({"limit": 100, "attachment": 100, "reinstatements": {"count": 1, "rate": 1}});
    let request = json!({"portfolio": poisson(0.5, pareto(100.0, 1.2)), "layers": [layer]});
    let layer = &ask("price", &with(&request, simulated(10_000, 42)))["layers"][0];
    assert_honest(layer, "premium", 24.979_771);
    assert_close(&layer["premium"], 24.903_170_286_424_093, 1e-12);
}

#[test]
fn a_programme_adds_up() {
    let request: Value = serde_json::from_str(include_str!("../../examples/price-programme.json")).unwrap();
    let [exact, sampled] =
        [json!({}), simulated(100_000, 3)].map(|method| ask("price", &with(&request, method))["programme"].take());
    assert_close(&sampled["gross"]["mean"], number(&sampled["ceded"]["mean"]) + number(&sampled["net"]["mean"]), 1e-9);
    // The mean of this Pareto, capped at 100 thresholds, is threshold·(3 − 2/√100).
    assert_honest(&exact["gross"], "mean", 2.0 * 2e6 * 2.8);
    for name in ["gross", "ceded", "net"] {
        assert_agree(&exact[name], &sampled[name], &["mean", "sd"], &request);
    }
}
