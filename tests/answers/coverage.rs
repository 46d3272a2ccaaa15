//! Reported errors cover the truth as often as they claim to.

use crate::random::Random;
use crate::*;

fn premium(contract: &Value, method: Value) -> (f64, f64) {
    figure(&ask("price", &with(contract, method))["layers"][0], "premium")
}

/// The truth is the same engine at a tolerance a thousand times finer.
#[test]
fn the_exact_error_covers_a_much_finer_grid_in_99_percent_of_500_contracts() {
    let mut missed = Vec::new();
    for seed in 0..500 {
        let contract = Random::new(seed).contract();
        let ((rough, error), (fine, _)) = (premium(&contract, exactly(1e-5)), premium(&contract, exactly(1e-8)));
        assert!(error <= 1e-5 * rough, "{error} on {rough}: {contract}");
        assert!((rough - fine).abs() <= 4.0 * error, "{rough} ± {error} against {fine}: {contract}");
        missed.extend(((rough - fine).abs() > error).then_some(seed));
    }
    assert!(missed.len() <= 5, "{missed:?}");
}

/// Unlike a finer grid, the reference shares no code with the engine.
#[test]
fn the_exact_error_covers_a_plain_reference() {
    for seed in 0..40 {
        let mut random = Random::new(600 + seed);
        let severity = match seed % 4 {
            0 => pareto(10.0, random.between(0.8, 1.5)),
            1 => json!({"type": "lognormal", "mean": 100, "cv": random.between(0.5, 3.0)}),
            2 => json!({"type": "gamma", "shape": random.between(0.4, 3.0), "scale": 80}),
            _ => json!({"type": "weibull", "shape": random.between(0.5, 2.0), "scale": 100}),
        };
        let (rate, limit, attachment) =
            (random.between(0.5, 5.0), random.amount(40.0, 200.0), random.amount(20.0, 100.0));
        let (deductible, rho) = (random.below(3), random.pick(&[1.0, 1.5]));
        // Reinstated once at 100%, after a deductible of so many half limits.
        let (truth, slack) = reference::extrapolated(24, |cells| {
            let total = reference::total(rate, &reference::survival(&severity), (limit, attachment), cells, 3);
            let (first, step) = (deductible * cells / 2, limit / cells as f64);
            let used = |limits: usize| {
                reference::distorted(&total, first..first + limits * cells, step, |chance| chance.powf(1.0 / rho))
            };
            used(2) / (1.0 + used(1) / limit)
        });
        let layer = json!({
            "limit": limit, "attachment": attachment, "aggregate_deductible": deductible as f64 * limit / 2.0,
            "reinstatements": {"count": 1, "rate": 1},
        });
        let principle = json!({"type": "distortion", "loss": {"type": "proportional_hazard", "rho": rho}});
        let contract = json!({"portfolio": poisson(rate, severity), "layers": [layer], "principle": principle});
        let (premium, error) = premium(&contract, json!({}));
        assert!(
            slack < 1e-5 * truth && (premium - truth).abs() <= error + slack,
            "{premium} ± {error}, not {truth} ± {slack}: {contract}"
        );
    }
}

/// Many of these losses are U-shaped, and end inside the layer.
#[test]
fn the_exact_error_covers_a_finer_grid_on_a_long_event_table() {
    for seed in 0..5 {
        let mut random = Random::new(seed);
        let event = |_| {
            let mean = random.between(10.0, 60.0);
            json!({"rate": 0.01, "mean": mean, "sd": mean * random.between(0.5, 1.7), "exposure": mean * random.between(4.0, 8.0)})
        };
        let portfolio = json!({"type": "event_losses", "events": (0..600).map(event).collect::<Vec<_>>()});
        let layer = json!({"limit": 200, "attachment": 50, "reinstatements": {"count": 1, "rate": 1}});
        let contract = json!({"portfolio": portfolio, "layers": [layer]});
        let ((rough, error), (fine, _)) = (premium(&contract, exactly(1e-4)), premium(&contract, exactly(1e-7)));
        assert!((rough - fine).abs() <= error, "{rough} ± {error} against {fine}");
    }
}

/// Of 400 intervals, 95% ± 3 standard errors should cover. The truth is the exact engine's.
#[track_caller]
fn assert_covers(contract: &Value, years: u64, sampling: &str) {
    let (truth, _) = premium(contract, exactly(1e-7));
    let covers = |seed: &u64| {
        let mut method = simulated(years, *seed);
        method["method"]["sampling"] = sampling.into();
        let (premium, error) = premium(contract, method);
        (premium - truth).abs() <= error
    };
    let covered = (0..400).filter(covers).count();
    assert!((367..=393).contains(&covered), "{covered} of 400 with {sampling} sampling: {contract}");
}

fn working_layer() -> Value {
    let layer = json!({"limit": 3e6, "attachment": 2e6, "reinstatements": {"count": 2, "rate": 1}});
    json!({"portfolio": poisson(20.0, json!({"type": "lognormal", "mu": 13, "sigma": 1.5})), "layers": [layer]})
}

#[test]
fn the_simulated_interval_covers_95_percent_on_a_working_layer() {
    assert_covers(&working_layer(), 10_000, "plain");
    assert_covers(&working_layer(), 10_000, "stratified");
}

#[test]
fn the_simulated_interval_covers_95_percent_on_a_layer_hit_once_in_1000_years() {
    let layer = json!({"limit": 1e4, "attachment": 1e4, "reinstatements": {"count": 1, "rate": 1}});
    let contract = json!({"portfolio": poisson(1.0, pareto(100.0, 1.5)), "layers": [layer]});
    assert_covers(&contract, 400_000, "plain");
    assert_covers(&contract, 400_000, "stratified");
}

#[test]
fn the_simulated_interval_covers_95_percent_under_a_distortion() {
    let principle = json!({"type": "distortion", "loss": {"type": "wang", "lambda": 0.3}});
    assert_covers(&with(&working_layer(), json!({"principle": principle})), 6000, "plain");
}

#[test]
fn the_simulated_interval_covers_at_least_95_percent_of_random_contracts() {
    let covers = |seed: &u64| {
        let contract = Random::new(1000 + seed).contract();
        let ((truth, slack), (premium, error)) =
            (premium(&contract, json!({})), premium(&contract, simulated(20_000, *seed)));
        assert!((premium - truth).abs() <= 2.5 * error + slack, "{premium} ± {error} against {truth}: {contract}");
        (premium - truth).abs() <= error + slack
    };
    let covered = (0..300).filter(covers).count();
    assert!(covered >= 274, "{covered} of 300");
}

/// Years worse than any in the sample carry a part of this premium.
#[test]
fn the_simulated_interval_covers_a_steep_distortion() {
    let principle = json!({"type": "distortion", "loss": {"type": "proportional_hazard", "rho": 3}});
    let layers = [json!({"limit": 3, "attachment": 3})];
    let contract = json!({"portfolio": poisson(2.0, pareto(1.0, 1.5)), "layers": layers, "principle": principle});
    let (truth, _) = premium(&contract, json!({}));
    let covers = |seed: &u64| {
        let (premium, error) = premium(&contract, simulated(20_000, *seed));
        (premium - truth).abs() <= error
    };
    let covered = (0..100).filter(covers).count();
    assert!(covered >= 89, "{covered} of 100");
}

/// 808 of 8,000 years reach the cap of 18, and the others recover 10. A true share of 9.6% is within the sampling error
/// of that count, and would make the CVaR 10 + 0.96·8.
#[test]
fn a_tail_that_only_just_lies_at_the_cap_has_an_error() {
    let tail = |at_cap: u32| {
        let losses = (0..8000).map(|year| json!({"year": year, "loss": if year < at_cap { 30 } else { 10 }}));
        let table = json!({"type": "year_losses", "years": 8000, "losses": losses.collect::<Vec<_>>()});
        let layer = json!({"type": "stop_loss", "limit": 18, "attachment": 0});
        ask("price", &json!({"portfolio": table, "layers": [layer], "levels": [0.9]}))["layers"][0]["tail"][0].take()
    };
    assert_honest(&tail(808), "cvar", 10.0 + 0.96 * 8.0);
    assert_eq!(figure(&tail(2000), "cvar"), (18.0, 0.0));
}
