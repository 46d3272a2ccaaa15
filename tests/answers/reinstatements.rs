//! Reinstatement rates, against `/price` and closed forms.

use crate::random::Random;
use crate::*;

#[test]
fn solved_rates_give_back_the_initial_premium() {
    for seed in 0..60 {
        let mut random = Random::new(5000 + seed);
        let portfolio =
            if seed % 6 == 0 { random.table(300) } else { poisson(random.between(1.0, 6.0), random.severity()) };
        let (limit, attachment) = (random.amount(40.0, 100.0), random.amount(0.0, 80.0));
        let mut layer = json!({"limit": limit, "attachment": attachment, "share": 0.4, "reinstatements": {"count": 2}});
        let mut principle = json!({"type": "distortion", "loss": random.distortion()});
        match seed % 5 {
            0 => layer["aggregate_deductible"] = random.amount(0.0, 60.0).into(),
            1 => principle["premium"] = random.distortion(),
            2 => (layer["reinstatements"]["time_basis"], principle) = ("calendar".into(), loaded(0.2)),
            3 => (layer["reinstatements"]["counting"], principle) = ("claims".into(), json!({"type": "pure"})),
            _ => {}
        }
        let solved = ask("reinstatements", &json!({"portfolio": portfolio, "layer": layer, "principle": principle}));
        layer["reinstatements"]["rates"] = solved["rates"].clone();
        let priced = ask("price", &json!({"portfolio": portfolio, "layers": [layer], "principle": principle}));
        assert_close(&priced["layers"][0]["premium"], number(&solved["initial_premium"]), 5e-5);
    }
}

fn total_losses(probabilities: [f64; 2], principle: &Value) -> Value {
    let portfolio = json!({"type": "total_losses", "probabilities": probabilities});
    let layer = json!({"limit": 100, "reinstatements": {"count": 1, "rate": 0.5}});
    ask("reinstatements", &json!({"portfolio": portfolio, "layer": layer, "principle": principle}))
}

/// Campana and Ferretti (2011), equation 32, with g₁(p) = p and g₂(p) = √p.
#[test]
fn total_losses_match_the_closed_form() {
    let loss = json!({"type": "proportional_hazard", "rho": 2});
    let answer =
        total_losses([0.25, 0.04], &json!({"type": "distortion", "loss": loss, "premium": {"type": "identity"}}));
    assert_honest(&answer, "initial_premium", 50.0);
    assert_close(&answer["rates"][0], 1.6, 1e-12);
    assert_close(&answer["local_premiums"][0], 160.0, 1e-12);
    assert!(answer["rates_feasible"][0] == false && answer["local_premiums_feasible"][0] == false);
    assert_close(&answer["sensitivities"][0]["largest_feasible_probability"], 0.125 * 0.125, 1e-12);
}

/// The independent method is central differences of the local premium itself.
#[test]
fn the_gradient_and_hessian_match_finite_differences() {
    let (point, step) = ([0.3, 0.08], 1e-5);
    for (loss, premium) in [
        (json!({"type": "wang", "lambda": 0.4}), json!({"type": "dual_power", "exponent": 2.5})),
        (json!({"type": "proportional_hazard", "rho": 1.5}), json!({"type": "wang", "lambda": 0.2})),
    ] {
        let principle = json!({
            "type": "distortion", "loss": loss, "premium": premium,
            "loss_transform": {"type": "power", "exponent": 0.8},
            "premium_transform": {"type": "power", "exponent": 1.3},
        });
        let slope = |axis: usize, of: &str| {
            let moved = |sign: f64| std::array::from_fn(|i| point[i] + sign * step * f64::from(i == axis));
            let at = |sign: f64| number(total_losses(moved(sign), &principle).pointer(of).unwrap());
            (at(1.0) - at(-1.0)) / (2.0 * step)
        };
        let found = &total_losses(point, &principle)["sensitivities"][0];
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            assert_close(&found["gradient"][i], slope(i, "/local_premiums/0"), 1e-6);
            assert_close(&found["hessian"][i][j], slope(j, &format!("/sensitivities/0/gradient/{i}")), 1e-6);
        }
    }
}

#[test]
fn a_reinstatement_that_is_never_called_on_has_no_rate() {
    let layer = json!({"limit": 100, "attachment": 0, "reinstatements": {"count": 2}});
    let answer = ask("reinstatements", &json!({"portfolio": one_loss(exponential(100.0)), "layer": layer}));
    assert_eq!(answer["rates"], json!([0.0, null]));
    assert_eq!(answer["warnings"][0]["code"], "reinstatement_unused");
}

/// Campana and Ferretti (2011), equation 21, on the plain reference's totals: cᵢ = m·W₂(Lᵢ)/(P·W₁(Lᵢ₋₁)).
#[test]
fn the_errors_of_the_rates_cover_a_plain_reference() {
    let (severity, limit) = (json!({"type": "lomax", "scale": 200, "alpha": 2.5}), 100.0);
    let principle = json!({"type": "distortion", "loss": {"type": "proportional_hazard", "rho": 1.5}, "premium": {"type": "identity"}});
    let layer = json!({"limit": limit, "attachment": 60, "reinstatements": {"count": 2}});
    let request = json!({"portfolio": poisson(2.0, severity.clone()), "layer": layer, "principle": principle});
    for i in 1..=2 {
        let (truth, slack) = reference::extrapolated(40, |cells| {
            let total = reference::total(2.0, &reference::survival(&severity), (limit, 60.0), cells, 3);
            let cover = |i: usize, power: f64| {
                reference::distorted(&total, i * cells..(i + 1) * cells, limit / cells as f64, |chance| {
                    chance.powf(power)
                })
            };
            limit * cover(i, 1.0 / 1.5) / (cover(0, 1.0 / 1.5) * cover(i - 1, 1.0))
        });
        let covers = |method: Value| {
            let answer = ask("reinstatements", &with(&request, method));
            let (rate, error) = (number(&answer["rates"][i - 1]), number(&answer["rates_error"][i - 1]));
            assert!(error < 0.2 * truth, "{rate} ± {error}");
            (rate - truth).abs() <= error + slack
        };
        assert!(covers(exactly(1e-4)) && slack < 1e-6);
        let covered = (0..50).filter(|seed| covers(simulated(10_000, *seed))).count();
        assert!(covered >= 44, "{covered} of 50");
    }
}
