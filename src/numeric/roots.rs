//! Roots and minima of functions of one variable.

/// The root between two points at which `f` has opposite signs (Brent 1973), to `tolerance` relative.
pub fn between(mut f: impl FnMut(f64) -> f64, low: (f64, f64), high: (f64, f64), tolerance: f64) -> f64 {
    let ((mut a, mut fa), (mut b, mut fb)) = (low, high);
    let (mut c, mut fc, mut step, mut earlier) = (a, fa, b - a, b - a);
    for _ in 0..300 {
        if (fb > 0.0) == (fc > 0.0) {
            (c, fc, step, earlier) = (a, fa, b - a, b - a);
        }
        if fc.abs() < fb.abs() {
            (a, fa) = (b, fb);
            (b, fb, c, fc) = (c, fc, a, fa);
        }
        let (least, half) = (tolerance.max(f64::EPSILON) * b.abs() + f64::MIN_POSITIVE, (c - b) / 2.0);
        if half.abs() <= least || fb == 0.0 {
            break;
        }
        let s = fb / fa;
        let proposed = if a == c {
            2.0 * half * s / (s - 1.0)
        } else {
            let (q, r) = (fa / fc, fb / fc);
            -s * (2.0 * half * q * (q - r) - (b - a) * (r - 1.0)) / ((q - 1.0) * (r - 1.0) * (s - 1.0))
        };
        let sound = proposed / half > 0.0 && proposed.abs() < (1.5 * half.abs()).min(earlier.abs() / 2.0);
        (earlier, step) = if sound && earlier.abs() >= least { (step, proposed) } else { (half, half) };
        (a, fa) = (b, fb);
        b += if step.abs() > least { step } else { least.copysign(half) };
        fb = f(b);
    }
    b
}

/// The first root at or above `start` of a function that is negative before it, walking in steps that double
/// from `step`. A hump that pokes above zero between two steps is found too.
pub fn first_above(mut f: impl FnMut(f64) -> f64, start: f64, step: f64) -> Option<f64> {
    let mut last = (start, f(start));
    if last.1 >= 0.0 {
        return Some(start);
    }
    let (mut before, mut step, mut rising) = (last, step, true);
    for _ in 0..120 {
        let next = (last.0 + step, f(last.0 + step));
        if next.1 >= 0.0 {
            return Some(between(f, last, next, 1e-14));
        }
        if next.1.is_nan() {
            break;
        }
        if rising && next.1 < last.1 {
            let (top, depth) = minimum(|x| -f(x), before.0, next.0, 1e-9);
            if depth <= 0.0 {
                return Some(between(f, before, (top, -depth), 1e-14));
            }
        }
        rising = next.1 >= last.1;
        (before, last, step) = (last, next, step * 2.0);
    }
    None
}

/// The least number from 0 to `most` at which `holds` does, given that it goes on holding, or else `most`. Positive
/// doubles are ordered as their bits, so this bisection is exact, even across a jump.
pub fn least_where(holds: impl Fn(f64) -> bool, most: f64) -> f64 {
    let (mut low, mut high) = (0, most.to_bits());
    while low < high {
        let middle = u64::midpoint(low, high);
        (low, high) = if holds(f64::from_bits(middle)) { (low, middle) } else { (middle + 1, high) };
    }
    f64::from_bits(low)
}

/// A minimum in `low..high` and its value, by golden section to `tolerance` of the range.
pub fn minimum(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64, tolerance: f64) -> (f64, f64) {
    const GOLDEN: f64 = 0.618_033_988_749_894_9;
    let mut at = |x: f64| (x, f(x));
    let (mut left, mut right) = (at(high - GOLDEN * (high - low)), at(low + GOLDEN * (high - low)));
    for _ in 0..(tolerance.ln() / GOLDEN.ln()).ceil() as usize {
        if left.1 <= right.1 {
            (high, right) = (right.0, left);
            left = at(high - GOLDEN * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = at(low + GOLDEN * (high - low));
        }
    }
    if left.1 <= right.1 { left } else { right }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_smooth_root_takes_few_steps() {
        let mut calls = 0;
        let counted = |x: f64| {
            calls += 1;
            x * x * x - 2.0
        };
        assert_close(between(counted, (0.0, -2.0), (2.0, 6.0), 1e-15), 2f64.cbrt(), 1e-14);
        assert!(calls < 14, "{calls} calls");
    }

    #[test]
    fn the_smaller_root_of_a_narrow_hump_is_found() {
        assert_close(first_above(|x| 1e-4 - (x - 5.0) * (x - 5.0), 0.0, 1.0).unwrap(), 4.99, 1e-12);
        assert_eq!(first_above(|x| -1.0 - (x - 5.0) * (x - 5.0), 0.0, 1.0), None);
    }
}
