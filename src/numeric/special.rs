//! Special functions, defined on their whole range and accurate in the far tail.

use statrs::function::{erf::erfc_inv, gamma::checked_gamma_ur};
use std::f64::consts::SQRT_2;
use std::sync::OnceLock;

pub use libm::lgamma as ln_gamma;

/// So many standard errors make a two-sided 95% interval.
pub const NORMAL_95: f64 = 1.959_963_984_540_054;

/// P(Z > z) for a standard normal Z.
pub fn normal_survival(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// The z with P(Z > z) = `probability`.
pub fn normal_exceeded(probability: f64) -> f64 {
    SQRT_2 * erfc_inv(2.0 * probability)
}

/// The regularised upper incomplete gamma function.
pub fn gamma_survival(shape: f64, x: f64) -> f64 {
    match x {
        ..=0.0 => 1.0,
        f64::INFINITY => 0.0,
        // statrs takes any x below 1e-15 for zero, which is far out for a small shape.
        ..1e-10 => -(shape * x.ln() - ln_gamma(shape + 1.0)).exp_m1(),
        _ => checked_gamma_ur(shape, x).unwrap_or(f64::NAN),
    }
}

pub fn ln_beta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    if large < 1e3 {
        return ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b);
    }
    // Stirling's series, with the large terms cancelled by hand.
    let correction = |x: f64| (1.0 - 1.0 / (30.0 * x * x)) / (12.0 * x);
    let fall = small * large.ln() + (a + b - 0.5) * (small / large).ln_1p() - small;
    ln_gamma(small) - fall + correction(large) - correction(a + b)
}

/// P(B > x) for a beta variable, and x^a·(1 − x)^b / B(a, b), from which its partial moments follow.
/// The caller gives 1 − x too, so that neither end loses digits.
///
/// statrs ends this continued fraction after 140 terms whether or not it has converged, and
/// recomputes B(a, b), which a table of events needs once for each event.
pub fn beta_survival(a: f64, b: f64, ln_beta: f64, x: f64, rest: f64) -> (f64, f64) {
    if x <= 0.0 || rest <= 0.0 {
        return (f64::from(x <= 0.0), 0.0);
    }
    let ln_rest = if x < 1e-3 { (-x).ln_1p() } else { rest.ln() };
    let kernel = (a * x.ln() + b * ln_rest - ln_beta).exp();
    let below_bulk = x < (a + 1.0) / (a + b + 2.0);
    let survival = match (kernel > 0.0, below_bulk) {
        (false, _) => f64::from(below_bulk),
        (true, true) => 1.0 - kernel * beta_fraction(a, b, x) / a,
        (true, false) => kernel * beta_fraction(b, a, rest) / b,
    };
    (survival, kernel)
}

/// The continued fraction of Abramowitz and Stegun (1964), 26.5.8, by its forward recurrence.
fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    let (mut top_before, mut bottom_before) = (1.0, 1.0);
    let (mut top, mut bottom) = (1.0, 1.0 - (a + b) * x / (a + 1.0));
    for m in 1..20_000 {
        let m = f64::from(m);
        let middle = a + 2.0 * m;
        let even = m * (b - m) * x / ((middle - 1.0) * middle);
        let odd = -(a + m) * (a + b + m) * x / (middle * (middle + 1.0));
        (top_before, bottom_before) = (top + even * top_before, bottom + even * bottom_before);
        let (next_top, next_bottom) = (top_before + odd * top, bottom_before + odd * bottom);
        if (next_top * bottom - top * next_bottom).abs() <= 1e-14 * (next_top * bottom).abs() {
            return next_top / next_bottom;
        }
        (top, bottom) = (next_top, next_bottom);
        if bottom.abs() < 1e-100 {
            [top, bottom, top_before, bottom_before] = [top, bottom, top_before, bottom_before].map(|v| v * 1e100);
        }
    }
    f64::NAN
}

/// How many standard errors make a two-sided 95% interval, given the degrees of freedom.
pub fn student_95(freedom: usize) -> f64 {
    static KNOWN: [OnceLock<f64>; 256] = [const { OnceLock::new() }; 256];
    KNOWN.get(freedom).map_or_else(|| find_student_95(freedom), |known| *known.get_or_init(|| find_student_95(freedom)))
}

fn find_student_95(freedom: usize) -> f64 {
    let v = freedom as f64;
    let ln_beta = ln_beta(0.5, v / 2.0);
    let miss = |t: f64| 0.05 - beta_survival(0.5, v / 2.0, ln_beta, t * t / (v + t * t), v / (v + t * t)).0;
    super::roots::between(miss, (1.9, miss(1.9)), (13.0, miss(13.0)), 1e-9)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn beta_matches_its_closed_forms() {
        let survival = |a, b, x| beta_survival(a, b, ln_beta(a, b), x, 1.0 - x).0;
        assert_close(survival(1.0, 300.0, 0.5), 0.5f64.powi(300), 1e-11);
        assert_close(survival(1.0, 1e7, 1e-8), (1e7 * (-1e-8f64).ln_1p()).exp(), 1e-12);
        assert_close(survival(0.5, 0.5, 0.25), 2.0 / 3.0, 1e-13);
        assert_close(survival(1e6, 1e6, 0.5), 0.5, 1e-8);
    }

    /// Abramowitz and Stegun (1964), table 26.10.
    #[test]
    fn student_matches_the_tables() {
        assert_close(student_95(1), 12.706, 1e-4);
        assert_close(student_95(10), 2.228, 1e-4);
    }
}
