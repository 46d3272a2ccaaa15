//! Optimal layers, against closed forms and brute force.

use crate::random::Random;
use crate::*;

/// For one exponential loss with mean 500, at the level 0.98.
fn optimum(measure: &str, fields: Value) -> Value {
    let request = json!({"portfolio": one_loss(exponential(500.0)), "measure": {"type": measure, "level": 0.98}});
    ask("optimize", &with(&request, fields))
}

/// Under an expected-value premium, the attachment is where the survival function is 1/(1 + loading).
#[test]
fn an_exponential_loss_matches_the_closed_form() {
    let (attachment, var) = (500.0 * 1.3f64.ln(), 500.0 * 50f64.ln());
    let [by_var, by_cvar] = ["var", "cvar"].map(|measure| optimum(measure, json!({"principle": loaded(0.3)})));
    assert_close(&by_var["attachment"], attachment, 1e-3);
    assert_close(&by_var["limit"], var - attachment, 1e-4);
    assert_honest(&by_var, "objective", attachment + 500.0 - 1.3 * 500.0 / 50.0);
    assert_eq!(by_var["optimality"], "best_contract");
    assert!(by_cvar["limit"].is_null() && by_cvar["optimality"] == "best_contract");
    assert_honest(&by_cvar, "objective", attachment + 500.0);
    let dear = optimum("cvar", json!({"principle": loaded(60.0)}));
    assert!(dear["buy"] == false && dear["premium"] == 0.0);
    assert_honest(&dear, "objective", var + 500.0);
}

/// With P·(1 + S/limit) to pay, a wider layer has a smaller premium at the VaR, so the best does not end there.
#[test]
fn a_reinstatement_premium_is_diluted_by_a_wide_layer() {
    let answer =
        optimum("var", json!({"principle": loaded(0.3), "premium_terms": {"type": "reinstatement", "rate": 1}}));
    assert!(answer["limit"].is_null() && answer["warnings"][0]["code"] == "limit_unbounded");
    assert_honest(&answer, "objective", 500.0 * 1.3f64.ln() + 500.0);
}

/// Campana and Ferretti (2019), theorem 3.1: the objective is the attachment plus the schedule at the limit, so cover
/// is bought for as long as the schedule's slope is below 1.
#[test]
fn a_schedule_is_followed_until_it_is_too_steep() {
    let answer =
        optimum("var", json!({"premium_terms": {"type": "schedule", "points": [[0, 50], [600, 200], [700, 350]]}}));
    assert_honest(&answer, "objective", 500.0 * 50f64.ln() - 400.0);
    assert_close(&answer["limit"], 600.0, 1e-3);
    assert_eq!(answer["optimality"], "best_contract");
}

/// Of equally likely years.
fn measured(mut costs: Vec<f64>, measure: &Value) -> f64 {
    costs.sort_by(f64::total_cmp);
    let (level, count) = (number(&measure["level"]), costs.len() as f64);
    let var = costs[(level * count - 1e-9) as usize];
    let excess = costs.iter().map(|cost| (cost - var).max(0.0)).sum::<f64>() / count;
    if measure["type"] == "var" { var } else { var + excess / (1.0 - level) }
}

fn claims_by_year(table: &Value) -> Vec<Vec<f64>> {
    let mut years = vec![Vec::new(); number(&table["years"]) as usize];
    for row in table["losses"].as_array().unwrap() {
        years[number(&row["year"]) as usize].push(number(&row["loss"]));
    }
    years
}

fn random_question(random: &mut Random, portfolio: Value) -> Value {
    json!({
        "portfolio": portfolio,
        "measure": {"type": random.pick(&["var", "cvar"]), "level": random.pick(&[0.9, 0.95])},
        "principle": random.principle(),
        "constraints": random.pick(&[json!({}), json!({"budget": 25}), json!({"max_limit": 180, "min_attachment": 90})]),
    })
}

/// The layers of a grid that the constraints allow, each with its answer from `/price`.
fn brute_force(request: &Value, terms: Value, levels: Value) -> Vec<(f64, f64, Value)> {
    let bound = |name: &str, otherwise: f64| request["constraints"][name].as_f64().unwrap_or(otherwise);
    let grid =
        (0..9).flat_map(|i| [30.0, 80.0, 180.0, 300.0, 500.0, 900.0].map(|limit| (f64::from(i * i) * 9.0, limit)));
    let allowed =
        grid.filter(|&(from, limit)| from >= bound("min_attachment", 0.0) && limit <= bound("max_limit", 1e9));
    let priced = |(attachment, limit): (f64, f64)| {
        let layers = [with(&terms, json!({"attachment": attachment, "limit": limit}))];
        let (portfolio, principle) = (&request["portfolio"], &request["principle"]);
        let asked = json!({"portfolio": portfolio, "layers": layers, "principle": principle, "levels": levels});
        let layer = try_ask("price", &asked).ok()?["layers"][0].take();
        (number(&layer["premium"]) <= bound("budget", 1e9)).then_some((attachment, limit, layer))
    };
    allowed.filter_map(priced).collect()
}

/// With a fixed premium, the objective is the gross one, less that of the recovery, plus the premium.
#[test]
fn no_layer_on_a_grid_beats_the_exact_optimum() {
    for seed in 0..16 {
        let mut random = Random::new(7000 + seed);
        let mut portfolio = random.collective();
        portfolio["severity"]["cap"] = 700.into();
        let request = random_question(&mut random, portfolio);
        let (answer, measure) = (ask("optimize", &request), &request["measure"]);
        let ((best, error), (gross, gross_error)) = (figure(&answer, "objective"), figure(&answer, "gross_objective"));
        assert_eq!(answer["method"]["type"], "exact", "{request}");
        assert!(number(&answer["premium"]) <= request["constraints"]["budget"].as_f64().unwrap_or(1e9));
        for (attachment, limit, layer) in brute_force(&request, json!({"type": "stop_loss"}), json!([measure["level"]]))
        {
            let (premium, relief) =
                (figure(&layer, "premium"), figure(&layer["tail"][0], measure["type"].as_str().unwrap()));
            let (rival, room) = (gross + premium.0 - relief.0, error + gross_error + premium.1 + relief.1);
            assert!(best <= rival + room, "{limit} xs {attachment} has {rival}: {request} {answer}");
        }
    }
}

#[test]
fn no_layer_on_a_grid_beats_the_optimum_on_a_table() {
    for seed in 0..19 {
        let mut random = Random::new(8000 + seed);
        // The last tables are so long that the search runs on a sketch of them.
        let is_long = seed >= 16;
        let (table, per_claim) = (random.table(if is_long { 26_000 } else { 400 }), is_long || seed % 2 == 0);
        let years = claims_by_year(&table);
        let terms =
            if per_claim { json!({"reinstatements": {"count": 1, "rate": 0.5}}) } else { json!({"type": "stop_loss"}) };
        let basis = if per_claim { with(&terms, json!({"basis": "occurrence"})) } else { json!({}) };
        let request = with(&random_question(&mut random, table), basis);
        let objective = |attachment: f64, limit: f64, premium: f64| {
            let cost = |claims: &Vec<f64>| {
                let (gross, loss) =
                    (claims.iter().sum::<f64>(), |amount: &f64| (amount - attachment).clamp(0.0, limit));
                let recovery =
                    if per_claim { claims.iter().map(loss).sum::<f64>().min(2.0 * limit) } else { loss(&gross) };
                gross - recovery + premium * (1.0 + f64::from(per_claim) * 0.5 * (recovery / limit).min(1.0))
            };
            measured(years.iter().map(cost).collect(), &request["measure"])
        };
        let answer = ask("optimize", &request);
        let (best, error) = figure(&answer, "objective");
        let [attachment, limit, premium] =
            ["attachment", "limit", "premium"].map(|name| answer[name].as_f64().unwrap_or(1e30));
        assert_close(&answer["objective"], objective(attachment, limit, premium), 1e-9);
        // The years are the same, so the search is held to far less than the table's own error.
        for (attachment, limit, layer) in brute_force(&request, terms, json!([])) {
            let rival = objective(attachment, limit, number(&layer["premium"]));
            assert!(
                best <= rival + 0.05 * error,
                "{limit} xs {attachment} has {rival}, not {best} ± {error}, with seed {seed}"
            );
        }
        let frontier = answer["frontier"].as_array().unwrap().iter();
        assert!(
            frontier
                .map(|point| (number(&point["premium"]), number(&point["objective"])))
                .is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1)
        );
    }
}

/// Under a fixed expected-value premium, a layer is the best of all contracts with slopes in [0, 1].
#[test]
fn no_piecewise_linear_contract_beats_the_optimum() {
    let mut random = Random::new(9);
    let table = random.table(500);
    let totals: Vec<f64> = claims_by_year(&table).iter().map(|claims| claims.iter().sum()).collect();
    for measure in ["var", "cvar"].map(|kind| json!({"type": kind, "level": 0.95})) {
        let answer = ask("optimize", &json!({"portfolio": table, "measure": measure, "principle": loaded(0.6)}));
        for _ in 0..500 {
            let width = random.between(20.0, 200.0);
            let slopes: Vec<f64> =
                (0..40).map(|i| (random.between(-1.0, 1.5) + 0.3 * f64::from(i)).clamp(0.0, 1.0)).collect();
            let part = |total: f64, (i, slope): (usize, &f64)| slope * (total - i as f64 * width).clamp(0.0, width);
            let ceded = |total: f64| slopes.iter().enumerate().map(|piece| part(total, piece)).sum::<f64>();
            let premium = 1.6 * totals.iter().map(|&total| ceded(total)).sum::<f64>() / 500.0;
            let rival = measured(totals.iter().map(|&total| total - ceded(total) + premium).collect(), &measure);
            assert!(number(&answer["objective"]) <= rival * (1.0 + 1e-7), "{rival} beats {answer}");
        }
    }
}

#[test]
fn simulation_agrees_with_the_exact_optimum_on_a_tail_with_no_variance() {
    let fields = json!({"portfolio": poisson(2.0, pareto(100.0, 1.6)), "principle": loaded(0.5)});
    let [exact, sampled] = [json!({}), simulated(100_000, 1)].map(|method| optimum("cvar", with(&fields, method)));
    for name in ["objective", "gross_objective"] {
        assert_honest(&sampled, name, number(&exact[name]));
    }
}

/// The exact optimum reaches some thirty times higher than the simulation's ceiling.
#[test]
fn a_simulated_optimum_that_lies_beyond_the_sample_is_refused() {
    let request = json!({
        "portfolio": poisson(3.0, pareto(100.0, 1.8)),
        "measure": {"type": "cvar", "level": 0.99},
        "principle": {"type": "standard_deviation", "loading": 0.3},
    });
    assert!(number(&ask("optimize", &request)["limit"]) > 3e5);
    assert!(
        try_ask("optimize", &with(&request, simulated(20_000, 1))).unwrap_err().starts_with("/constraints/max_limit")
    );
}

/// An unlimited layer above a costs 650·exp(−a/500), and leaves a CVaR of a plus that.
#[test]
fn a_binding_budget_is_spent_and_its_error_covers_the_closed_form() {
    let fields = json!({"principle": loaded(0.3), "constraints": {"budget": 100}});
    for basis in ["aggregate", "occurrence"] {
        let answer = optimum("cvar", with(&fields, json!({"basis": basis})));
        assert_honest(&answer, "objective", 500.0 * 6.5f64.ln() + 100.0);
        assert_close(&answer["premium"], 100.0, 1e-4);
    }
}

/// Once the commission is used up the premium is fixed, so every further unit of limit lowers the CVaR.
#[test]
fn a_profit_commission_leaves_the_best_layer_unlimited() {
    let terms = json!({"type": "profit_commission", "share": 0.3, "expenses": 0.1});
    assert!(optimum("cvar", json!({"principle": loaded(0.3), "premium_terms": terms}))["limit"].is_null());
}

/// The truth is the exact optimum. Years worse than any in the sample carry a part of this premium.
#[test]
fn a_simulated_optimum_allows_for_what_a_steep_distortion_has_not_seen() {
    let request = json!({
        "portfolio": poisson(2.0, json!({"type": "lognormal", "mean": 100, "cv": 2})),
        "measure": {"type": "cvar", "level": 0.99}, "constraints": {"max_limit": 20_000},
        "principle": {"type": "distortion", "loss": {"type": "proportional_hazard", "rho": 2}},
    });
    let (truth, slack) = figure(&ask("optimize", &request), "objective");
    let covers = |seed: &u64| {
        let (objective, error) = figure(&ask("optimize", &with(&request, simulated(10_000, *seed))), "objective");
        (objective - truth).abs() <= error + slack
    };
    let covered = (0..30).filter(covers).count();
    assert!(covered >= 26, "{covered} of 30");
}

/// Campana and Ferretti (2019), theorem 3.2. Under the convex schedule the first 600 of cover cost half of what they save.
#[test]
fn under_cvar_only_a_convex_schedule_proves_a_layer_the_best_contract() {
    let under = |points: Value| optimum("cvar", json!({"premium_terms": {"type": "schedule", "points": points}}));
    let convex = under(json!([[0, 0], [600, 300], [700, 450]]));
    assert_honest(&convex, "objective", 500.0 * 50f64.ln() + 500.0 - 300.0);
    assert_eq!(convex["optimality"], "best_contract");
    assert_eq!(under(json!([[0, 0], [600, 540], [700, 590]]))["optimality"], "best_layer");
}
