//! Searches and rare events: no wrong answer with a small error.

use crate::random::Random;
use crate::*;
use statrs::distribution::{Binomial, Discrete, Poisson};

/// The short form runs by default. `STUDY=10 cargo test --release --test answers searches` runs ten times as many.
fn runs(short: u64) -> u64 {
    short * std::env::var("STUDY").map_or(1, |times| times.parse().unwrap())
}

/// The truth is a sum over the number of claims: 40 xs 0 with one free reinstatement leaves what exceeds 80.
#[test]
fn a_limit_wider_than_any_claim_buys_more_annual_cover() {
    let request = json!({
        "portfolio": poisson(3.0, json!({"type": "constant", "value": 10})),
        "measure": {"type": "cvar", "level": 0.99}, "principle": loaded(0.3),
        "basis": "occurrence", "reinstatements": {"count": 1}, "constraints": {"max_limit": 40},
    });
    let mean =
        |of: fn(f64) -> f64| (0..60).map(|n| Poisson::new(3.0).unwrap().pmf(n) * of(10.0 * n as f64)).sum::<f64>();
    let truth = 1.3 * mean(|total| total.min(80.0)) + mean(|total| (total - 80.0).max(0.0)) / 0.01;
    let answer = ask("optimize", &request);
    assert_close(&answer["limit"], 40.0, 1e-3);
    let (objective, error) = figure(&answer, "objective");
    assert!((objective - truth).abs() <= 1.5 * error && error < 0.05 * truth, "{objective} ± {error}, not {truth}");
}

/// With free reinstatements a layer leaves the net that `/price` gives, and costs its premium.
#[test]
fn no_layer_within_the_constraints_beats_the_optimum_on_bounded_claims() {
    for seed in 0..runs(12) {
        let mut random = Random::new(11_000 + seed);
        let values: Vec<f64> = (0..1 + random.below(3)).map(|_| random.amount(20.0, 100.0)).collect();
        let portfolio = match seed % 3 {
            0 => poisson(random.between(1.0, 5.0), json!({"type": "empirical", "values": values})),
            1 => poisson(random.between(1.0, 5.0), with(&random.severity(), json!({"cap": 100}))),
            _ => random.table(500),
        };
        let (measure, principle) = (random.pick(&["var", "cvar"]), loaded(random.between(0.1, 0.6)));
        let (widest, reinstatements) = (random.between(100.0, 600.0), json!({"count": random.below(2)}));
        let request = json!({
            "portfolio": portfolio, "measure": {"type": measure, "level": 0.95}, "principle": principle,
            "basis": "occurrence", "reinstatements": reinstatements, "constraints": {"max_limit": widest},
        });
        let (best, error) = figure(&ask("optimize", &with(&request, simulated(20_000, seed))), "objective");
        for (attachment, limit) in
            [0.0, 30.0].into_iter().flat_map(|from| [0.2, 0.5, 1.0].map(|part| (from, part * widest)))
        {
            let layers = [json!({"attachment": attachment, "limit": limit, "reinstatements": reinstatements})];
            let asked = json!({"portfolio": portfolio, "layers": layers, "principle": principle, "programme": true, "levels": [0.95]});
            let priced = ask("price", &with(&asked, simulated(20_000, seed + 1)));
            let (net, premium) =
                (figure(&priced["programme"]["net"]["tail"][0], measure), figure(&priced["layers"][0], "premium"));
            let (rival, room) = (net.0 + premium.0, error + net.1 + premium.1);
            assert!(best <= rival + room, "{limit} xs {attachment} has {rival}, not {best}: {request}");
        }
    }
}

/// The truth comes from an independent Fourier inversion with a step of 0.002, which leaves it 5e-6 in doubt. The best
/// layer ends at the VaR, where the objective has a corner.
#[test]
fn the_error_of_an_aggregate_optimum_under_var_covers_the_truth() {
    let request = json!({
        "portfolio": poisson(15.0, json!({"type": "weibull", "shape": 1.4, "scale": 1.8})),
        "measure": {"type": "var", "level": 0.995}, "constraints": {"max_limit": 8.7},
        "principle": {"type": "distortion", "loss": {"type": "dual_power", "exponent": 3.7}},
    });
    let answer = ask("optimize", &request);
    let (objective, error) = figure(&answer, "objective");
    assert!((objective - 39.608_007).abs() <= error + 5e-6, "{objective} ± {error}");
    assert_honest(&answer, "objective", number(&answer["attachment"]) + number(&answer["premium"]));
}

/// The truth is the same search at a tolerance a hundred times finer. Only the VaR of claims with a few sizes may fall
/// short of the tolerance: it sits on an atom, which a grid places no better than its step.
#[test]
fn aggregate_optima_reach_their_tolerance_and_keep_their_errors() {
    for seed in 0..runs(30) {
        let mut random = Random::new(12_000 + seed);
        let request = json!({
            "portfolio": poisson(random.between(1.0, 20.0), with(&random.severity(), json!({"cap": 2000}))),
            "measure": {"type": random.pick(&["var", "cvar"]), "level": random.pick(&[0.95, 0.995])},
            "principle": {"type": "distortion", "loss": random.distortion()},
            "constraints": {"max_limit": random.between(200.0, 2000.0)},
        });
        let answer = ask("optimize", &request);
        let ((objective, error), (fine, slack)) =
            (figure(&answer, "objective"), figure(&ask("optimize", &with(&request, exactly(1e-7))), "objective"));
        assert!((objective - fine).abs() <= error + slack, "{objective} ± {error} against {fine}: {request}");
        let on_an_atom = request["measure"]["type"] == "var" && request["portfolio"].to_string().contains("\"value");
        assert!(on_an_atom || !answer["warnings"].to_string().contains("tolerance_not_reached"), "{request}");
    }
}

/// The roots come from an independent Panjer recursion. The rate on line peaks between them.
#[test]
fn a_humped_rate_on_line_gives_the_nearest_root_and_names_the_other() {
    let from = |limit: f64| {
        let layer =
            json!({"limit": limit, "attachment": 1.7, "aggregate_deductible": 1.9, "reinstatements": {"count": 2}});
        let portfolio = poisson(7.6, exponential(1.3));
        ask(
            "solve",
            &json!({"portfolio": portfolio, "layer": layer, "vary": "limit", "target": {"rate_on_line": 0.37}}),
        )
    };
    let (wide, narrow) = (from(3.0), from(0.5));
    assert_close(&wide["value"], 2.933_373_274, 1e-4);
    assert!(number(&narrow["value"]) < 2.0);
    assert_close(&narrow["layer"]["rate_on_line"], 0.37, 1e-4);
    assert!([wide, narrow].iter().all(|answer| answer["warnings"][0]["code"] == "other_solutions"));
}

/// The truth comes from an independent solution of the renewal equation on a far finer grid.
#[test]
fn ruin_for_ever_keeps_its_error_where_a_layer_leaves_an_atom() {
    let request = json!({
        "portfolio": poisson(0.57, json!({"type": "lognormal", "mean": 2.5, "cv": 1.7, "cap": 19})),
        "income": {"rate": 1.9}, "capital": 7.5, "layers": [{"limit": 6.8, "attachment": 2.8, "quoted_premium": 0.489}],
    });
    let (probability, error) = figure(&ask("ruin", &request), "probability");
    assert!((probability - 0.164_426_5).abs() <= error + 5e-8, "{probability} ± {error}");
}

/// The truth comes from Seal's formula, computed independently.
#[test]
fn ruin_through_the_top_of_a_layer_is_found_with_every_seed() {
    let request = json!({
        "portfolio": poisson(5.7, json!({"type": "generalized_pareto", "threshold": 0.55, "scale": 0.75, "shape": 0.12})),
        "income": {"rate": 10.5}, "horizon": 1, "capital": 29,
        "layers": [{"limit": 9.4, "attachment": 4.7, "quoted_premium": 0.171}],
    });
    for seed in 0..12 {
        let (probability, error) = figure(&ask("ruin", &with(&request, simulated(20_000, seed))), "probability");
        assert!((probability - 7.806_26e-7).abs() <= 2.0 * error && error < 4e-7, "{probability} ± {error}");
    }
}

/// The truth is the exact engine's, whose capital for a random target makes the probability anything from 1e-9 to 1e-2.
#[test]
fn rare_ruin_under_limited_layers_is_covered_in_92_percent_of_runs() {
    let (count, mut missed) = (runs(50), [0, 0]);
    for seed in 0..count {
        let mut random = Random::new(13_000 + seed);
        let severity = match seed % 4 {
            0 => json!({"type": "generalized_pareto", "threshold": 50, "scale": 75, "shape": random.between(0.0, 0.3)}),
            1 => json!({"type": "lognormal", "mean": 100, "cv": random.between(0.5, 1.5)}),
            2 => json!({"type": "weibull", "shape": random.between(0.6, 1.5), "scale": 100}),
            _ => json!({"type": "gamma", "shape": random.between(0.5, 3.0), "scale": 60}),
        };
        let cedent = json!({
            "portfolio": poisson(random.between(1.0, 8.0), severity), "horizon": random.pick(&[1, 2]),
            "income": {"principle": loaded(random.between(0.1, 0.5))},
            "layers": [{"limit": random.between(200.0, 1200.0), "attachment": random.between(100.0, 500.0)}],
        });
        let target = json!({"target_probability": 10f64.powf(-random.between(2.0, 9.0))});
        let capital = ask("ruin", &with(&with(&cedent, target), exactly(1e-2)))["capital"].take();
        let request = with(&cedent, json!({"capital": capital}));
        let (truth, slack) = figure(&ask("ruin", &with(&request, exactly(1e-3))), "probability");
        for (missed, paths) in missed.iter_mut().zip([json!(10_000), Value::Null]) {
            let method = json!({"method": {"type": "simulation", "paths": paths, "seed": seed}});
            let (probability, error) = figure(&ask("ruin", &with(&request, method)), "probability");
            assert!(
                (probability - truth).abs() < 5.0 * error + slack,
                "{probability} ± {error}, not {truth}: {request}"
            );
            *missed += u64::from((probability - truth).abs() > error + slack);
        }
    }
    assert!(missed.iter().all(|missed| 100 * missed <= 8 * count), "{missed:?} of {count}");
}

/// Given their number, the large claims are binomial, so the truth is a double sum.
#[test]
fn stop_losses_on_thousands_of_claims_of_two_sizes_keep_their_errors() {
    for seed in 0..runs(24) {
        let mut random = Random::new(14_000 + seed);
        let (rate, small, chance) =
            (random.between(6.0, 9.5).exp(), random.amount(50.0, 500.0), random.between(0.05, 0.5));
        let large = small * if seed % 3 == 0 { random.between(1.0, 1.02) } else { random.between(1.5, 12.0) };
        let moment = |k: i32| rate * ((1.0 - chance) * small.powi(k) + chance * large.powi(k));
        let attachment = moment(1) + random.between(-0.5, 2.5) * moment(2).sqrt();
        let limit = random.between(-4.0, 1.0).exp() * moment(2).sqrt();

        let around = |mean: f64| (mean - 9.0 * mean.sqrt()).max(0.0) as u64..(mean + 9.0 * mean.sqrt() + 9.0) as u64;
        let given = |n: u64| {
            let large_ones = Binomial::new(chance, n).unwrap();
            let recovery = |k: u64| (n as f64 * small + k as f64 * (large - small) - attachment).clamp(0.0, limit);
            around(chance * n as f64)
                .filter(|k| recovery(*k) > 0.0)
                .map(|k| large_ones.pmf(k) * recovery(k))
                .sum::<f64>()
        };
        let truth: f64 = around(rate).map(|n| Poisson::new(rate).unwrap().pmf(n) * given(n)).sum();

        let severity = json!({"type": "empirical", "values": [small, large], "weights": [1.0 - chance, chance]});
        let layers = [json!({"type": "stop_loss", "attachment": attachment, "limit": limit})];
        let request = json!({"portfolio": poisson(rate, severity), "layers": layers, "method": {"type": "exact"}});
        let (premium, error) = figure(&ask("price", &request)["layers"][0], "premium");
        // The sum of so many terms has an error of its own.
        assert!((premium - truth).abs() <= error + 1e-10 * truth, "{premium} ± {error}, not {truth}: {request}");
    }
}

/// Both are shares of the premium: 100 less 15, less the 5 of profit after an allowance of 20.
#[test]
fn a_commission_and_a_profit_commission_both_come_off_the_premium() {
    let terms = json!({"type": "profit_commission", "share": 1, "expenses": 0.2});
    let layer =
        json!({"type": "quota_share", "share": 1, "commission": 0.15, "quoted_premium": 100, "premium_terms": terms});
    let answer = ask("settle", &json!({"layers": [layer], "claims": [{"amount": 75}]}));
    assert_close(&answer["layers"][0]["total_premium"], 80.0, 1e-12);
}
