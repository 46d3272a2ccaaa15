//! Ruin, against closed forms, and exact against simulated.

use crate::random::Random;
use crate::*;

/// One exponential claim a year, with mean 1.
fn unit_claims(income: f64, fields: Value) -> Value {
    ask("ruin", &with(&json!({"portfolio": poisson(1.0, exponential(1.0)), "income": {"rate": income}}), fields))
}

/// For exponential claims ψ(u) = exp(−Ru)/(1 + θ) with R = θ/(1 + θ), and every light-tail approximation is exact.
#[test]
fn exponential_claims_match_the_closed_form_however_rare_ruin_is() {
    for capital in [0.0, 0.3, 10.0, 110.0, 600.0] {
        let (answer, truth) = (unit_claims(1.25, json!({"capital": capital})), 0.8 * (-0.2f64 * capital).exp());
        assert_honest(&answer, "probability", truth);
        assert_close(&answer["probability"], truth, 1e-5);
        assert_honest(&answer, "adjustment_coefficient", 0.2);
        for name in ["cramer_lundberg", "de_vylder", "beekman_bowers", "renyi"] {
            assert_close(&answer["approximations"][name], truth, 1e-7);
        }
        assert!(
            answer["approximations"]["subexponential"].is_null()
                && answer["not_applicable"]["subexponential"].is_string()
        );
    }
    assert_honest(&unit_claims(1.25, json!({"target_probability": 1e-6})), "capital", 5.0 * 8e5f64.ln());
    assert_eq!(unit_claims(1.0, json!({"capital": 1000}))["probability"], 1.0);
}

/// For claims of 1, 1 − ψ(u) = (1 − a)·Σₖ exp(a(u − k))·(a(k − u))ᵏ/k! over k ≤ u, with a = λ/c: the waiting time of
/// the M/D/1 queue.
#[test]
fn constant_claims_match_the_closed_form() {
    for capital in [0.4, 1.0, 2.7, 6.0] {
        let gap = |k: i32| 0.8 * (f64::from(k) - capital);
        let term = |k: i32| (-gap(k)).exp() * gap(k).powi(k) / (1..=k).map(f64::from).product::<f64>();
        let answer = unit_claims(
            1.25,
            json!({"portfolio": poisson(1.0, json!({"type": "constant", "value": 1})), "capital": capital}),
        );
        assert_honest(&answer, "probability", 1.0 - 0.2 * (0..=capital as i32).map(term).sum::<f64>());
    }
}

#[test]
fn a_heavy_tail_reaches_its_subexponential_asymptote() {
    let answer = unit_claims(2.5, json!({"portfolio": poisson(1.0, pareto(1.0, 2.5)), "capital": 1e7}));
    assert_close(&answer["probability"], number(&answer["approximations"]["subexponential"]), 1e-4);
}

fn random_cedent(random: &mut Random, cap: f64) -> Value {
    let layers = [
        json!([]),
        json!([{"type": "quota_share", "share": 0.3}]),
        json!([{"attachment": 130, "limit": 200, "reinstatements": {"count": "unlimited", "rate": 0.5}}]),
    ];
    json!({
        "portfolio": poisson(random.between(0.5, 4.0), with(&random.severity(), json!({"cap": cap}))),
        "income": {"principle": loaded(random.between(0.1, 0.6))},
        "layers": random.pick(&layers),
    })
}

#[test]
fn exact_and_simulated_ruin_agree_on_light_and_heavy_tails() {
    let covers = |seed: &u64| {
        let mut random = Random::new(10_000 + seed);
        let question = json!({"capital": random.between(0.0, 1500.0), "horizon": random.between(0.3, 4.0)});
        let request = with(&random_cedent(&mut random, 1e5), question);
        let [(truth, slack), (probability, error)] = [exactly(1e-3), simulated(20_000, *seed)]
            .map(|method| figure(&ask("ruin", &with(&request, method)), "probability"));
        assert!(
            (probability - truth).abs() <= 2.0 * error + slack,
            "{probability} ± {error} against {truth}: {request}"
        );
        (probability - truth).abs() <= error + slack
    };
    let covered = (0..100).filter(covers).count();
    assert!(covered >= 89, "{covered} of 100");
}

#[test]
fn rare_ruin_is_simulated_to_a_few_percent() {
    for (severity, capital) in [(exponential(1.0), 35.0), (pareto(0.6, 2.5), 5000.0)] {
        let question = json!({"portfolio": poisson(2.0, severity), "capital": capital, "horizon": 2});
        let [(truth, _), (probability, error)] = [exactly(1e-3), simulated(100_000, 1)]
            .map(|method| figure(&unit_claims(2.4, with(&question, method)), "probability"));
        let close = error < 0.1 * truth && (probability - truth).abs() < 1.5 * error;
        assert!(truth < 1e-8 && close, "{probability} ± {error} against {truth}");
    }
}

#[test]
fn ruin_falls_with_capital_rises_with_the_horizon_and_stays_under_its_bounds() {
    for seed in 0..20 {
        let request = with(&random_cedent(&mut Random::new(11_000 + seed), 500.0), exactly(1e-3));
        let at = |capital: f64, horizon: Option<f64>| {
            ask("ruin", &with(&request, json!({"capital": capital, "horizon": horizon})))
        };
        let rising = [at(900.0, Some(1.0)), at(600.0, Some(1.0)), at(600.0, Some(3.0)), at(600.0, None)];
        assert!(rising.is_sorted_by(|a, b| number(&a["probability"]) < number(&b["probability"])), "{request}");
        for answer in rising {
            let bounds = ["finite_time_bound", "lundberg_bound"].map(|name| answer["approximations"][name].as_f64());
            let ordered = [answer["probability"].as_f64()].into_iter().chain(bounds).flatten().is_sorted();
            assert!(ordered && bounds[1].is_some(), "{answer}");
        }
    }
}

#[test]
fn a_simulated_capital_and_quota_share_curve_agree_with_the_exact_ones() {
    let sweep = json!({"type": "quota_share", "retained": [0, 0.5, 0.8, 1]});
    let question = json!({"target_probability": 0.01, "horizon": 5, "sweep": sweep});
    let (exact, mut misses) = (unit_claims(1.1, question.clone()), Vec::new());
    let miss = |sampled: &Value, exact: &Value, name: &str| {
        let (value, error) = figure(sampled, name);
        (value - number(&exact[name])).abs() / error
    };
    for seed in 0..8 {
        let question = with(&question, simulated(100_000, seed));
        misses.push(miss(&unit_claims(1.1, question.clone()), &exact, "capital"));
        let curve =
            unit_claims(1.1, with(&question, json!({"capital": exact["capital"], "target_probability": 0.005})));
        misses.extend((1..4).map(|i| miss(&curve["sweep"][i], &exact["sweep"][i], "probability")));
        assert!(curve["sweep"][0]["probability"] == 0.0 && curve["largest_meeting_target"] == 0.8);
    }
    // Of 32 intervals at 95%, more than three miss in one run of fourteen.
    assert!(
        misses.iter().filter(|miss| **miss > 1.0).count() <= 3 && misses.iter().all(|miss| *miss < 2.0),
        "{misses:?}"
    );
}

/// At a retention of 0.3 the net income, 1.2 − 1.5·exp(−0.3), is below the net claims, 1 − exp(−0.3).
#[test]
fn dear_reinsurance_is_marked_where_it_raises_ruin() {
    let sweep = json!({"type": "excess_of_loss", "retentions": [0.3, 2.5]});
    let answer =
        unit_claims(1.2, json!({"capital": 8, "target_probability": 1e-4, "principle": loaded(0.5), "sweep": sweep}));
    assert!(answer["sweep"][0]["probability"] == 1.0 && answer["sweep"][0]["raises_ruin"] == true);
    assert!(answer["best"] == 2.5 && answer["sweep"][1]["raises_ruin"] == false);
    assert!(answer["largest_meeting_target"].is_null() && answer["warnings"][0]["code"] == "target_not_met");
}

/// One claim of 100 falls at a uniform time t. The cedent keeps 40, pays 20 to reinstate, and has earned 80t net, so a
/// capital of 30 is gone if t < 3/8.
#[test]
fn a_reinstatement_premium_falls_due_at_the_claim() {
    let layer = json!({"limit": 60, "attachment": 40, "quoted_premium": 20, "reinstatements": {"count": 1, "rate": 1}});
    let ruin = |portfolio: &Value, capital: f64| {
        unit_claims(100.0, json!({"portfolio": portfolio, "capital": capital, "horizon": 1, "layers": [layer]}))
    };
    let model = one_loss(json!({"type": "constant", "value": 100}));
    assert_honest(&ruin(&model, 30.0), "probability", 0.375);
    let safe = ruin(&model, 61.0);
    assert!(safe["probability"] == 0.0 && number(&safe["probability_error"]) > 0.0);
    let losses: Vec<_> =
        (0..8).map(|year| json!({"year": year, "loss": 100, "time": (f64::from(year) + 0.5) / 8.0})).collect();
    let table = ruin(&json!({"type": "year_losses", "years": 8, "losses": losses}), 30.0);
    assert!(table["probability"] == 0.375 && table["method"]["type"] == "table");
}

/// With no income and no capital, any claim is ruin.
#[test]
fn a_cedent_with_no_income_is_ruined_by_its_total() {
    assert_honest(&unit_claims(0.0, json!({"capital": 0, "horizon": 0.5})), "probability", 1.0 - (-0.5f64).exp());
}

#[test]
fn two_quota_shares_in_turn_are_one() {
    let share = |share: f64, inuring: u32| json!({"type": "quota_share", "share": share, "inuring": inuring});
    let answer = unit_claims(1.25, json!({"capital": 5, "layers": [share(0.5, 2), share(0.5, 1)]}));
    assert_honest(&answer, "probability", 0.8 * (-0.2f64 * 5.0 / 0.25).exp());
}

#[test]
fn a_short_table_gives_its_capital_with_a_warning() {
    let question = json!({"portfolio": Random::new(1).table(1000), "target_probability": 0.005, "horizon": 1});
    let answer = unit_claims(300.0, question);
    assert!(
        answer["probability"].as_f64().unwrap() <= 0.005 + 1e-12 && answer["warnings"][0]["code"] == "thin_tail_sample"
    );
}

/// With no income, ruin is the year's total exceeding the capital, which the exact pricing engine gives.
#[test]
fn rare_ruin_is_simulated_well_for_every_frequency() {
    for frequency in [
        json!({"type": "negative_binomial", "mean": 1, "variance": 4}),
        json!({"type": "binomial", "trials": 8, "probability": 0.3}),
        json!({"type": "fixed", "count": 2}),
    ] {
        let portfolio = json!({"type": "collective", "frequency": frequency, "severity": pareto(1.0, 2.2)});
        let layers = json!([{"type": "stop_loss", "attachment": 80, "limit": 10}]);
        let truth = number(
            &ask("price", &json!({"portfolio": portfolio, "layers": layers}))["layers"][0]["attachment_probability"],
        );
        let question = json!({"portfolio": portfolio, "capital": 80, "horizon": 1});
        let (probability, error) = figure(&unit_claims(0.0, with(&question, simulated(100_000, 1))), "probability");
        assert!(
            error < 0.06 * truth && (probability - truth).abs() < 1.5 * error,
            "{probability} ± {error} against {truth}"
        );
    }
}

/// The deepest deficit of a surplus is a geometric sum of ladder heights, whose moments are m₂/(2m₁) and m₃/(3m₁). Beekman
/// and Bowers match a gamma to its first two moments, given that it is positive. These claims are gamma(2, 1).
#[test]
fn the_approximations_hold_on_claims_that_are_not_exponential() {
    let (loading, capital, [m1, m2, m3]) = (0.25, 30.0, [2.0, 6.0, 24.0f64]);
    let claims = poisson(1.0, json!({"type": "gamma", "shape": 2, "scale": 1}));
    let answer = unit_claims((1.0 + loading) * m1, json!({"portfolio": claims, "capital": capital}));
    let (height, square, steps) = (m2 / (2.0 * m1), m3 / (3.0 * m1), (1.0 + loading) / loading);
    let mean = steps * height;
    let variance = steps * (square - height * height) + steps * (steps - 1.0) * height * height;
    let tail = statrs::function::gamma::gamma_ur(mean * mean / variance, capital * mean / variance);
    assert_close(&answer["approximations"]["beekman_bowers"], tail / (1.0 + loading), 1e-9);
    assert_close(&answer["approximations"]["renyi"], (-capital / mean).exp() / (1.0 + loading), 1e-9);
    for (name, nearness) in [("beekman_bowers", 0.03), ("de_vylder", 0.01), ("cramer_lundberg", 1e-4)] {
        assert_close(&answer["approximations"][name], number(&answer["probability"]), nearness);
    }
}

/// For exponential claims κ(r) = r/(1 − r) − 1.25r, and −10r + 2κ(r) is least at r = 0.6.
#[test]
fn gerbers_bound_matches_the_closed_form() {
    let answer = unit_claims(1.25, json!({"capital": 10, "horizon": 2}));
    assert_close(&answer["approximations"]["finite_time_bound"], (-4.5f64).exp(), 1e-6);
}
