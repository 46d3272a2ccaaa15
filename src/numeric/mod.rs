//! Mathematics that knows nothing of insurance.

pub mod chebyshev;
pub mod circle;
pub mod discrete;
mod estimate;
mod moments;
mod payoff;
pub mod quadrature;
pub mod roots;
pub mod special;
pub mod vector;

pub use estimate::{Estimate, Estimates};
pub use moments::Moments;
pub use payoff::{Payoff, Slice};

/// Amounts that differ by less than this share are equal but for rounding, as 0.1 + 0.2 and 0.3 are. A franchise or a
/// no-claims bonus would turn that last digit into money.
pub const TIE: f64 = 1e-13;

/// The least amount that counts as reaching `level`.
#[inline(always)]
pub fn least_reaching(level: f64) -> f64 {
    level * (1.0 - TIE)
}

/// The part of `amount` that falls in the band `width` xs `floor`. One that ties with the floor has none.
#[inline(always)]
pub fn excess(amount: f64, floor: f64, width: f64) -> f64 {
    // Comparisons compile to single vector instructions, which `f64::max` and its care for NaN do not.
    let above = if amount > floor + TIE * floor.abs() { amount - floor } else { 0.0 };
    if above < width { above } else { width }
}

/// Linear interpolation through points of rising x, continuing the end segments outwards.
pub fn interpolate(points: &[[f64; 2]], x: f64) -> f64 {
    let right = points.partition_point(|point| point[0] <= x).clamp(1, points.len() - 1);
    let ([x0, y0], [x1, y1]) = (points[right - 1], points[right]);
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

/// The least q ≤ `most` that makes every fraction a whole number of q-ths, up to rounding.
pub fn common_denominator(fractions: impl IntoIterator<Item = f64>, most: usize) -> Option<usize> {
    let mut common = 1.0;
    for fraction in fractions {
        // The denominators of a continued fraction's convergents are the only candidates.
        let x: f64 = fraction * common;
        let (mut rest, mut before, mut q) = (x, 0.0, 1.0);
        while x * q != (x * q) as i64 as f64 && (x * q - (x * q).round()).abs() > 1e-13 * (x + common) * q {
            rest = 1.0 / rest.fract();
            (before, q) = (q, rest.floor() * q + before);
            if q * common > most as f64 || q.is_nan() {
                return None;
            }
        }
        common *= q;
    }
    Some(common as usize)
}

/// Rounded to so many significant digits.
pub fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub fn sorted_distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

#[cfg(test)]
pub(crate) fn assert_close(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "got {got:e}, wanted {want:e}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_amounts_share_a_lattice_and_an_irrational_has_none() {
        assert_eq!(common_denominator([(133.3 - 100.0) / 200.0, 0.25], 10_000), Some(2000));
        assert_eq!(common_denominator([2f64.sqrt()], 10_000), None);
    }
}
