//! Risk profiles, against their exposure curves' own formulas.

use super::{assert_refused, band, price, warned};
use crate::{ask, assert_close, figure, simulated, with};
use serde_json::{Value, json};

fn profile(curve: Value, bands: Value) -> Value {
    json!({"type": "risk_profile", "loss_ratio": 0.5, "curve": curve, "bands": bands})
}

/// Bernegger (1997), section 3.1, with its special cases.
fn mbbefd(b: f64, g: f64, x: f64) -> f64 {
    match x.min(1.0) {
        x if g == 1.0 || b == 0.0 => x,
        x if b == 1.0 => (1.0 + (g - 1.0) * x).ln() / g.ln(),
        x if b * g == 1.0 => (1.0 - b.powf(x)) / (1.0 - b),
        x => (((g - 1.0) * b + (1.0 - g * b) * b.powf(x)) / (1.0 - b)).ln() / (g * b).ln(),
    }
}

/// With H(y) = G(D + min(y/s, U)), a layer expects its part of H's rise.
#[test]
fn every_curve_gives_a_layer_its_part_of_the_expected_loss() {
    type Curve = Box<dyn Fn(f64) -> f64>;
    let mut curves: Vec<(Value, Curve)> = vec![
        (json!({"type": "swiss_re", "c": 4}), Box::new(|x| mbbefd(0.1f64.exp(), 5.04f64.exp(), x / 100.0))),
        (json!({"type": "riebesell", "z": 0.3}), Box::new(|x| x.powf(1.3f64.log2()))),
        (
            json!({"type": "severity", "severity": {"type": "lomax", "scale": 9, "alpha": 2}}),
            Box::new(|x| x / (9.0 + x)),
        ),
        (
            json!({"type": "severity", "severity": {"type": "pareto", "threshold": 8, "alpha": 2}}),
            Box::new(|x| if x < 8.0 { x } else { 16.0 - 64.0 / x }),
        ),
        (json!({"type": "exposure_table", "points": [[0.2, 0.6]]}), Box::new(|x| (0.03 * x).min(0.5 + 0.005 * x))),
        (
            json!({"type": "increased_limits", "points": [[0, 0], [10, 1], [110, 2]]}),
            Box::new(|x| (0.1 * x).min(0.9 + 0.01 * x)),
        ),
    ];
    for (b, g) in [(1.0, 20.0), (0.125, 8.0), (0.01, 5.0), (30.0, 2.0), (5.0, 1.0), (0.0, 3.0)] {
        curves.push((json!({"type": "mbbefd", "b": b, "g": g}), Box::new(move |x| mbbefd(b, g, x / 100.0))));
    }
    for ((spec, curve), (deductible, limit, share)) in
        curves.iter().flat_map(|curve| [(curve, (0.0, 200.0, 1.0)), (curve, (5.0, 60.0, 0.4))])
    {
        let risks =
            json!([{"premium": 80, "sum_insured": 100, "deductible": deductible, "limit": limit, "share": share}]);
        let policy = |paid: f64| curve((deductible + (paid / share).min(limit)).min(100.0));
        let layers = [(2.0, 0.0), (10.0, 3.0), (500.0, 15.0)];
        let answer =
            price(&profile(spec.clone(), risks), layers.iter().map(|&(limit, from)| band(limit, from)).collect());
        for (i, (limit, from)) in layers.into_iter().enumerate() {
            let part = (policy(from + limit) - policy(from)) / (policy(1e9) - policy(0.0));
            assert_close(&answer["layers"][i]["expected_recovery"], 40.0 * part, 1e-9);
        }
    }
}

/// The independent method is simulation.
#[test]
fn aggregate_terms_on_a_profile_are_exact() {
    let risks = json!([
        {"premium": 60, "sum_insured": 40},
        {"premium": 50, "sum_insured": 300, "deductible": 3, "share": 0.35, "curve": {"type": "swiss_re", "c": 4.5}},
        {"premium": 30, "limit": 70, "curve": {"type": "riebesell", "z": 0.2}},
    ]);
    let layer =
        json!({"limit": 50, "attachment": 10, "aggregate_deductible": 7, "reinstatements": {"count": 1, "rate": 1}});
    let principle = json!({"type": "distortion", "loss": {"type": "wang", "lambda": 0.3}});
    let request = json!({"portfolio": profile(json!({"type": "swiss_re", "c": 2}), risks), "layers": [layer], "principle": principle});
    let (exact, drawn) = (ask("price", &request), ask("price", &with(&request, simulated(200_000, 1))));
    let ((exactly, error), (roughly, half_width)) =
        (figure(&exact["layers"][0], "premium"), figure(&drawn["layers"][0], "premium"));
    assert!(exact["method"]["type"] == "exact" && error < 1e-5 * exactly);
    assert!((exactly - roughly).abs() < 2.0 * half_width, "{exactly} against {roughly} ± {half_width}");
}

/// Four lines of 10 take nothing of 10, three quarters of 40, and two fifths of the insurer's half of 200.
#[test]
fn a_surplus_sees_the_sums_insured() {
    let risks = json!([{"premium": 8, "sum_insured": 10}, {"premium": 8, "sum_insured": 40}, {"premium": 10, "sum_insured": 200, "share": 0.5}]);
    let answer = price(
        &profile(json!({"type": "swiss_re", "c": 3}), risks),
        json!([{"type": "surplus", "line": 10, "lines": 4}]),
    );
    assert_close(&answer["layers"][0]["expected_recovery"], 0.75 * 4.0 + 0.4 * 5.0, 1e-9);
}

#[test]
fn a_fault_in_a_profile_is_named() {
    let (swiss_re, risk) = (json!({"type": "swiss_re", "c": 3}), json!({"premium": 8, "sum_insured": 10}));
    let table = |points: Value| json!({"type": "exposure_table", "points": points});
    for (curve, second, pointer, words) in [
        (table(json!([[0.2, 0.1], [0.5, 0.7]])), risk.clone(), "curve/points/1", "not concave"),
        (table(json!([[20, 50]])), risk.clone(), "curve/points/0", "fractions"),
        (
            json!({"type": "increased_limits", "points": [[10, 1]]}),
            json!({"premium": 1, "limit": 11}),
            "bands/1/limit",
            "end at 10",
        ),
        (swiss_re.clone(), json!({"premium": 1}), "bands/1/sum_insured", "or both"),
        (swiss_re.clone(), with(&risk, json!({"deductible": 10})), "bands/1/deductible", "below"),
        (Value::Null, risk.clone(), "bands/0/curve", "whole profile"),
    ] {
        let request = json!({"portfolio": profile(curve, json!([risk, second])), "layers": [band(1.0, 1.0)]});
        assert_refused("price", &request, &format!("/portfolio/{pointer}"), words);
    }
    let answer = price(&profile(swiss_re, json!([risk, {"premium": 0, "sum_insured": 90}])), json!([band(1.0, 1.0)]));
    assert!(warned(&answer, "band_without_premium").contains("/bands/1"));
}
