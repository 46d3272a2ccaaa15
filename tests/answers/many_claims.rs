//! Aggregate terms on thousands or millions of claims a year.

use crate::random::Random;
use crate::*;
use statrs::distribution::{Binomial, Discrete, NegativeBinomial, Poisson};
use statrs::function::gamma::gamma_ur;

fn stop_loss(portfolio: Value, attachment: f64, limit: Option<f64>) -> Value {
    let layer = json!({"type": "stop_loss", "attachment": attachment, "limit": limit});
    json!({"portfolio": portfolio, "layers": [layer], "levels": [0.995], "method": {"type": "exact"}})
}

/// Given their number, gamma claims add up to a gamma, so the truth is a sum over the count.
#[test]
fn gamma_claims_match_the_sum_over_their_number() {
    for seed in 0..18 {
        let mut random = Random::new(seed);
        let (mean, shape) = (10f64.powf(random.between(2.7, 4.7)).round(), random.between(0.1, 4.0));
        let (frequency, variance, chance): (_, _, Box<dyn Fn(u64) -> f64>) = match seed % 3 {
            0 => (json!({"type": "poisson", "mean": mean}), mean, Box::new(|n| Poisson::new(mean).unwrap().pmf(n))),
            1 => (
                json!({"type": "negative_binomial", "mean": mean, "variance": 4.0 * mean}),
                4.0 * mean,
                Box::new(|n| NegativeBinomial::new(mean / 3.0, 0.25).unwrap().pmf(n)),
            ),
            _ => (json!({"type": "fixed", "count": mean}), 0.0, Box::new(|n| f64::from(n as f64 == mean))),
        };
        let counts = (mean - 10.0 * variance.sqrt()).max(1.0) as u64..=(mean + 12.0 * variance.sqrt()) as u64;
        let sum = |given: &dyn Fn(f64) -> f64| counts.clone().map(|n| chance(n) * given(n as f64 * shape)).sum::<f64>();
        let exceeds = |x: f64| sum(&|shape| gamma_ur(shape, x));
        let excess = |x: f64| sum(&|shape| shape * gamma_ur(shape + 1.0, x) - x * gamma_ur(shape, x));

        let sd = (mean * shape + variance * shape * shape).sqrt();
        let (attachment, limit) = (mean * shape + sd * random.between(-1.0, 2.5), random.pick(&[None, Some(4.0 * sd)]));
        let severity = json!({"type": "gamma", "shape": shape, "scale": 1});
        let portfolio = json!({"type": "collective", "frequency": frequency, "severity": severity});
        let answer = ask("price", &stop_loss(portfolio, attachment, limit));
        let layer = &answer["layers"][0];
        assert_eq!(answer["warnings"], json!([]));
        assert_honest(layer, "premium", excess(attachment) - limit.map_or(0.0, |limit| excess(attachment + limit)));
        assert_honest(layer, "attachment_probability", exceeds(attachment));
        let (var, error) = figure(&layer["tail"][0], "var");
        assert!(exceeds(attachment + var + error) < 0.005 && exceeds(attachment + var - error) > 0.005);
    }
}

/// A stop loss from 0 is the whole total, whose moments are those of a compound Poisson.
#[test]
fn a_million_heavy_claims_keep_their_mean_and_variance() {
    let portfolio = poisson(1e6, json!({"type": "lognormal", "mean": 1000, "cv": 3}));
    let layer = &ask("price", &stop_loss(portfolio, 0.0, Some(2e9)))["layers"][0];
    assert_honest(layer, "premium", 1e9);
    assert_honest(layer, "sd_recovery", 1e6 * 10f64.sqrt());
    assert_close(&layer["sd_recovery"], 1e6 * 10f64.sqrt(), 1e-4);
}

/// The total lies on a lattice whose gap is that between the two values. The truth is a sum over a binomial count.
#[test]
fn claims_of_two_sizes_have_an_honest_error_although_their_total_is_lumpy() {
    let (small, large) = (263.629_000_891, 3_206.084_529_337);
    for count in [40_000, 150_000] {
        let (claims, chances) = (count as f64, Binomial::new(0.5, count).unwrap());
        let attachment = claims * (small + large) / 2.0 + 3100.0 * claims.sqrt();
        let totals = (0..=count).map(|n| (claims * small + n as f64 * (large - small) - attachment, chances.pmf(n)));
        let paying = totals.filter(|total| total.0 > 0.0);
        let mut portfolio = one_loss(json!({"type": "empirical", "values": [small, large]}));
        portfolio["frequency"]["count"] = count.into();
        let layer = &ask("price", &stop_loss(portfolio, attachment, Some(1e7)))["layers"][0];
        assert_honest(layer, "premium", paying.clone().map(|(recovery, chance)| recovery * chance).sum());
        assert_honest(layer, "attachment_probability", paying.map(|total| total.1).sum());
    }
}

/// E (N − k)₊ = k·P(N = k) for a Poisson with mean k, which Stirling's series gives.
#[test]
fn equal_claims_neither_underflow_nor_hide_their_rounding() {
    for mean in [5000.0, 9e5] {
        let request = stop_loss(poisson(mean, json!({"type": "constant", "value": 1})), mean, Some(2e4));
        let layer = &ask("price", &request)["layers"][0];
        let stirling = (mean / std::f64::consts::TAU).sqrt() * (-1.0 / (12.0 * mean)).exp();
        assert_honest(layer, "premium", stirling);
        assert_close(&layer["premium"], stirling, 1e-8);
    }
}

/// Both ends of the layer lie among lumps 1,000 apart. Given the count, the claims of 1,001 are binomial.
#[test]
fn the_lumps_at_the_two_ends_of_a_layer_do_not_cancel_in_its_error() {
    let given = |n: u64| {
        let (chances, least) = (Binomial::new(0.5, n).unwrap(), 1000.0 * n as f64 - 4_999_200.0);
        (n / 2 - 250..n / 2 + 250).map(|k| chances.pmf(k) * (least + k as f64).clamp(0.0, 6500.0)).sum::<f64>()
    };
    let truth = (4400..5600).map(|n| Poisson::new(5000.0).unwrap().pmf(n) * given(n)).sum();
    let portfolio = poisson(5000.0, json!({"type": "empirical", "values": [1000, 1001]}));
    let request = with(&stop_loss(portfolio, 4_999_200.0, Some(6500.0)), json!({"levels": []}));
    assert_honest(&ask("price", &request)["layers"][0], "premium", truth);
}

/// The layer attaches within the narrow peak of 14 large claims and all the small ones. The truth is a sum over both counts.
#[test]
fn many_small_claims_keep_their_spread_beside_a_few_large_ones() {
    let (small, large) = (Poisson::new(9e4).unwrap(), Poisson::new(9.0).unwrap());
    let in_peak: f64 = (87_500..92_500).map(|n| small.pmf(n) * gamma_ur(n as f64, 89_700.0)).sum();
    let truth = large.pmf(14) * in_peak + (15..60).map(|n| large.pmf(n)).sum::<f64>();
    let parts = [poisson(9e4, exponential(1.0)), poisson(9.0, json!({"type": "constant", "value": 14_000}))];
    let answer = ask("price", &stop_loss(json!({"type": "combined", "parts": parts}), 285_700.0, Some(2500.0)));
    assert_honest(&answer["layers"][0], "attachment_probability", truth);
    assert_close(&answer["layers"][0]["attachment_probability"], truth, 1e-3);
}

/// The net result is the gross up to the attachment, and the gross less the limit above the layer.
#[test]
fn the_net_of_a_lone_stop_loss_follows_from_the_gross() {
    let request = stop_loss(poisson(1.2e5, exponential(1.0)), 120_200.0, Some(300.0));
    let programme = &ask("price", &with(&request, json!({"programme": true})))["programme"];
    for name in ["var", "cvar"] {
        let ((gross, slack), (net, error)) =
            (figure(&programme["gross"]["tail"][0], name), figure(&programme["net"]["tail"][0], name));
        assert!((gross - 300.0 - net).abs() <= error + slack && error < 1.0, "{net} ± {error} against {gross}");
    }
}

/// The cedent is left with the attachment and the premium of an unlimited stop loss, which `/price` gives.
#[test]
fn the_best_layer_is_found_within_a_narrow_peak_of_small_claims() {
    for (claims, better) in [(100.0, 9_122_657.0), (1000.0, 9_729_215.0)] {
        let catastrophes = poisson(0.5, with(&pareto(2e7, 1.5), json!({"cap": 5e8})));
        let portfolio =
            json!({"type": "combined", "parts": [poisson(claims, exponential(1e7 / claims)), catastrophes]});
        let market = json!({"portfolio": portfolio, "principle": loaded(0.2)});
        let best = ask("optimize", &with(&market, json!({"measure": {"type": "cvar", "level": 0.99}})));
        let priced = ask("price", &with(&market, json!({"layers": [{"type": "stop_loss", "attachment": better}]})));
        let truth = better + number(&priced["layers"][0]["premium"]);
        assert_honest(&best, "objective", truth);
        assert_close(&best["objective"], truth, 1e-4);
    }
}
