//! A plain method that shares nothing with the engines, to hold them against: claims rounded to a fine grid, and the
//! year's total by adding one claim at a time.

use statrs::distribution::{ContinuousCDF, Discrete, Gamma, LogNormal, Poisson, Weibull};

/// P(claim > x), for a severity as a request states it.
pub fn survival(severity: &serde_json::Value) -> Box<dyn Fn(f64) -> f64> {
    let of = |name: &str| severity[name].as_f64().unwrap_or(f64::NAN);
    let (scale, shape, alpha, threshold) = (of("scale"), of("shape"), of("alpha"), of("threshold"));
    match severity["type"].as_str().unwrap() {
        "pareto" => Box::new(move |x| (threshold / x).powf(alpha).min(1.0)),
        "lomax" => Box::new(move |x| (scale / (scale + x)).powf(alpha)),
        "gamma" => Box::new(move |x| Gamma::new(shape, 1.0 / scale).unwrap().sf(x)),
        "weibull" => Box::new(move |x| Weibull::new(shape, scale).unwrap().sf(x)),
        _ => {
            let variance = (1.0 + of("cv") * of("cv")).ln();
            let claim = LogNormal::new(of("mean").ln() - variance / 2.0, variance.sqrt()).unwrap();
            Box::new(move |x| claim.sf(x))
        }
    }
}

/// The probabilities that a Poisson year's losses to `limit` xs `attachment` are 0, 1, 2, … steps, where the limit is
/// `cells` steps. The last is that of `limits` whole limits or more.
pub fn total(
    rate: f64,
    above: &dyn Fn(f64) -> f64,
    (limit, attachment): (f64, f64),
    cells: usize,
    limits: usize,
) -> Vec<f64> {
    let (step, last) = (limit / cells as f64, cells * limits);
    // The mean of the survival function over each cell, by Simpson's rule.
    let in_cell = |j: usize| {
        let at = |part: f64| above(attachment + (j as f64 + part) * step);
        if j < cells { (at(0.0) + 4.0 * at(0.5) + at(1.0)) / 6.0 } else { 0.0 }
    };
    let claim: Vec<f64> = (0..=cells).map(|j| if j == 0 { 1.0 } else { in_cell(j - 1) } - in_cell(j)).collect();

    let (count, mut given, mut total) = (Poisson::new(rate).unwrap(), vec![0.0; last + 1], vec![0.0; last + 1]);
    given[0] = 1.0;
    for claims in 0..(20.0 + 4.0 * rate) as u64 {
        total.iter_mut().zip(&given).for_each(|(total, given)| *total += count.pmf(claims) * given);
        let mut next = vec![0.0; last + cells + 1];
        for (before, chance) in given.iter().enumerate() {
            next[before..].iter_mut().zip(&claim).for_each(|(next, claim)| *next += chance * claim);
        }
        next[last] = next[last..].iter().sum();
        next.truncate(last + 1);
        given = next;
    }
    total
}

/// The mean under the distortion g of the part of the total between so many steps.
pub fn distorted(total: &[f64], steps: std::ops::Range<usize>, step: f64, g: impl Fn(f64) -> f64) -> f64 {
    steps.map(|j| step * g(total[j + 1..].iter().sum())).sum()
}

/// A figure on grids of so many cells, twice and four times as many, extrapolated in the square of the step. It comes
/// with the last change in the extrapolation as its error.
pub fn extrapolated(cells: usize, figure: impl Fn(usize) -> f64) -> (f64, f64) {
    let [coarse, middle, fine] = [cells, 2 * cells, 4 * cells].map(figure);
    let (rough, best) = ((4.0 * middle - coarse) / 3.0, (4.0 * fine - middle) / 3.0);
    (best, (best - rough).abs() + 1e-12 * best.abs())
}
