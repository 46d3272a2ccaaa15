//! The computing routes in process, from the request's text to the answer's. See docs/performance.md.

mod common;

use common::time;
use divan::Bencher;
use serde_json::{Value, json};

fn main() {
    divan::main();
}

fn poisson(mean: f64, severity: Value) -> Value {
    json!({"type": "collective", "frequency": {"type": "poisson", "mean": mean}, "severity": severity})
}

fn layer(limit: f64, attachment: f64, count: u32) -> Value {
    json!({"limit": limit, "attachment": attachment, "reinstatements": {"count": count, "rate": 1}})
}

/// Uncertain losses with a Pareto spread of means, about six of them above 1m a year.
fn events(count: u32) -> Value {
    let event = |i: u32| {
        let mean = 6e5 * ((f64::from(i) + 0.5) / f64::from(count)).powf(-0.7);
        json!({"rate": 12.0 / f64::from(count), "mean": mean, "sd": 0.8 * mean, "exposure": mean * f64::from(8 + i % 23)})
    };
    json!({"type": "event_losses", "events": (0..count).map(event).collect::<Vec<_>>()})
}

/// About six claims a year reach it, whatever the family.
fn tower(family: &str, method: Value) -> Value {
    let portfolio = match family {
        "lognormal" => poisson(20.0, json!({"type": "lognormal", "mu": 13, "sigma": 1.5})),
        "pareto" => poisson(6.0, json!({"type": "pareto", "threshold": 1e6, "alpha": 1.2})),
        "gamma" => poisson(20.0, json!({"type": "gamma", "shape": 0.4, "scale": 2.5e6})),
        _ => events(1000),
    };
    json!({"portfolio": portfolio, "layers": [layer(1e6, 1e6, 4), layer(3e6, 2e6, 2), layer(5e6, 5e6, 1)], "method": method})
}

mod exact {
    use super::*;

    #[divan::bench]
    fn one_layer(bencher: Bencher) {
        let portfolio = poisson(0.5, json!({"type": "pareto", "threshold": 100, "alpha": 1.2}));
        time(bencher, "price", &json!({"portfolio": portfolio, "layers": [layer(100.0, 100.0, 1)]}));
    }

    #[divan::bench(args = [3, 20, 200])]
    fn layers(bencher: Bencher, count: usize) {
        let mut request = tower("lognormal", json!({"type": "exact", "tolerance": 1e-4}));
        request["layers"] = request["layers"].as_array().unwrap().iter().cycle().take(count).cloned().collect();
        time(bencher, "price", &request);
    }
}

#[divan::bench_group(sample_count = 10, sample_size = 1)]
mod simulation {
    use super::*;

    #[divan::bench(args = ["lognormal", "pareto", "gamma", "events"])]
    fn million_years(bencher: Bencher, family: &str) {
        time(bencher, "price", &tower(family, json!({"type": "simulation", "years": 1e6})));
    }

    #[divan::bench(args = [1, 2])]
    fn ten_million_years_on_threads(bencher: Bencher, threads: usize) {
        let request = tower("lognormal", json!({"type": "simulation", "years": 1e7})).to_string();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        bencher.bench_local(|| pool.install(|| cession::answer("price", &request).unwrap()));
    }

    fn to_tolerance(bencher: Bencher, layer: Value, tolerance: f64, sampling: &str) {
        let mut request =
            tower("lognormal", json!({"type": "simulation", "tolerance": tolerance, "sampling": sampling}));
        request["layers"] = json!([layer]);
        assert!(!cession::answer("price", &request.to_string()).unwrap().contains("tolerance_not_reached"));
        time(bencher, "price", &request);
    }

    #[divan::bench(args = ["plain", "stratified"])]
    fn working_layer_to_tolerance(bencher: Bencher, sampling: &str) {
        to_tolerance(bencher, layer(3e6, 2e6, 2), 2e-4, sampling);
    }

    /// Hit once in 1,000 years.
    #[divan::bench(args = ["plain", "stratified"])]
    fn remote_layer_to_tolerance(bencher: Bencher, sampling: &str) {
        to_tolerance(bencher, layer(150e6, 151.5e6, 1), 5e-4, sampling);
    }
}

#[divan::bench_group(sample_count = 10, sample_size = 1)]
mod decisions {
    use super::*;

    #[divan::bench(args = ["indifference", "optimize", "optimize-occurrence", "price-programme", "reinstatements", "solve"])]
    fn example(bencher: Bencher, name: &str) {
        let request = serde_json::from_slice(&std::fs::read(format!("examples/{name}.json")).unwrap()).unwrap();
        time(bencher, name.split('-').next().unwrap(), &request);
    }

    /// As the page asks for it.
    #[divan::bench(args = ["lognormal", "pareto", "gamma"])]
    fn tower_with_its_net(bencher: Bencher, family: &str) {
        let mut request = tower(family, json!({"type": "auto"}));
        (request["programme"], request["levels"]) = (true.into(), json!([0.9, 0.99, 0.995]));
        time(bencher, "price", &request);
    }
}

#[divan::bench_group(sample_count = 20, sample_size = 1)]
mod ruin {
    use super::*;

    /// One claim a year, with a mean of 1.
    fn cedent(family: &str, capital: f64) -> Value {
        let severity = match family {
            "exponential" => json!({"type": "exponential", "mean": 1}),
            "gamma" => json!({"type": "gamma", "shape": 0.5, "scale": 2}),
            _ => json!({"type": "lognormal", "mean": 1, "cv": 1.5}),
        };
        let method = json!({"type": "exact", "tolerance": 1e-4});
        json!({"portfolio": poisson(1.0, severity), "income": {"rate": 1.25}, "capital": capital, "method": method})
    }

    #[divan::bench(args = ["exponential", "gamma", "lognormal"])]
    fn for_ever(bencher: Bencher, family: &str) {
        time(bencher, "ruin", &cedent(family, 40.0));
    }

    #[divan::bench(args = ["exponential", "gamma", "lognormal"])]
    fn ten_years(bencher: Bencher, family: &str) {
        let mut request = cedent(family, 15.0);
        (request["horizon"], request["method"]) = (10.into(), json!({"type": "auto"}));
        time(bencher, "ruin", &request);
    }

    #[divan::bench(args = [1, 100], sample_count = 5)]
    fn simulated_quota_share_points(bencher: Bencher, points: u32) {
        let mut request = cedent("lognormal", 5.0);
        let retained: Vec<f64> = (1..=points).map(|i| f64::from(i) / f64::from(points)).collect();
        (request["horizon"], request["method"]) = (10.into(), json!({"type": "simulation", "paths": 200_000}));
        request["sweep"] = json!({"type": "quota_share", "retained": retained});
        time(bencher, "ruin", &request);
    }
}
