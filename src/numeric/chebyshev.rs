//! A smooth function on [−1, 1] as a sum of Chebyshev polynomials (Trefethen 2013, chapters 3 and 19).

use std::array::from_fn;
use std::f64::consts::PI;

const DEGREE: usize = 16;
pub const NODES: usize = DEGREE + 1;

/// One term more than the degree leaves room for an integral.
#[derive(Clone, Copy, Debug)]
pub struct Chebyshev([f64; NODES + 1]);

impl Chebyshev {
    /// From 1 down to −1.
    pub fn nodes() -> [f64; NODES] {
        from_fn(|j| (PI * j as f64 / DEGREE as f64).cos())
    }

    /// Through these values at the nodes.
    pub fn through(values: &[f64; NODES]) -> Self {
        let half_at_ends = |i: usize| if i == 0 || i == DEGREE { 0.5 } else { 1.0 };
        let term = |k: usize| {
            let each = (0..NODES).map(|j| half_at_ends(j) * values[j] * (PI * (j * k) as f64 / DEGREE as f64).cos());
            half_at_ends(k) * 2.0 / DEGREE as f64 * each.sum::<f64>()
        };
        Self(from_fn(|k| if k < NODES { term(k) } else { 0.0 }))
    }

    /// By Clenshaw's recurrence.
    pub fn at(&self, t: f64) -> f64 {
        let step = |(last, before): (f64, f64), term: &f64| (term + 2.0 * t * last - before, last);
        let (last, before) = self.0[1..].iter().rev().fold((0.0, 0.0), step);
        self.0[0] + t * last - before
    }

    /// The integral from t up to 1, of a series that came from [`Self::through`].
    pub fn integral_to_end(&self) -> Self {
        let term = |k: usize| self.0.get(k).map_or(0.0, |term| if k == 0 { 2.0 * term } else { *term });
        let mut terms = from_fn(|k| if k == 0 { 0.0 } else { (term(k + 1) - term(k - 1)) / (2 * k) as f64 });
        terms[0] = -terms.iter().sum::<f64>();
        Self(terms)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }

    /// The terms that were cut off are taken to be no more than twice the last few that were kept.
    pub fn error(&self) -> f64 {
        2.0 * self.0[DEGREE - 2..].iter().map(|term| term.abs()).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The integral of exp is a closed form.
    #[test]
    fn a_series_follows_a_function_and_its_integral_within_its_error() {
        let series = Chebyshev::through(&Chebyshev::nodes().map(|t| (4.0 * t).exp()));
        for t in [-1.0, -0.31, 0.52, 0.99f64] {
            assert!((series.at(t) - (4.0 * t).exp()).abs() < series.error());
            assert!((series.integral_to_end().at(t) - (4f64.exp() - (4.0 * t).exp()) / 4.0).abs() < 1e-8);
        }
        assert!(series.error() < 1e-5);
    }
}
