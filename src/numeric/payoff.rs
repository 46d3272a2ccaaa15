//! A continuous, non-decreasing, piecewise-linear function that starts at zero.

use super::{excess, sorted_distinct};

/// `slope` times the part of the argument in `width` xs `from`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    pub from: f64,
    pub width: f64,
    pub slope: f64,
}

impl Slice {
    pub fn to(&self) -> f64 {
        self.from + self.width
    }
}

/// Slices in rising order, which do not overlap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Payoff(Vec<Slice>);

impl Payoff {
    pub fn identity() -> Self {
        Self::band(0.0, f64::INFINITY)
    }

    pub fn band(from: f64, width: f64) -> Self {
        Self(vec![Slice { from, width, slope: 1.0 }])
    }

    /// Σ factor × payoff, which must not decrease anywhere.
    pub fn sum(terms: &[(f64, &Self)]) -> Self {
        let slices = || terms.iter().flat_map(|(factor, payoff)| payoff.0.iter().map(move |slice| (factor, slice)));
        let edges = sorted_distinct(slices().flat_map(|(_, slice)| [slice.from, slice.to()]).collect());
        let part = |edge: &[f64]| {
            let covering = slices().filter(|(_, slice)| slice.from <= edge[0] && edge[1] <= slice.to());
            let slope = covering.map(|(factor, slice)| factor * slice.slope).sum();
            Slice { from: edge[0], width: edge[1] - edge[0], slope }
        };
        Self(edges.windows(2).map(part).filter(|slice| slice.slope > 1e-12).collect())
    }

    /// Each slice, with the value at which it starts.
    pub fn slices(&self) -> impl Iterator<Item = (f64, Slice)> + Clone {
        self.0
            .iter()
            .scan(0.0, |value, slice| Some((std::mem::replace(value, *value + slice.slope * slice.width), *slice)))
    }

    pub fn at(&self, x: f64) -> f64 {
        self.0.iter().fold(0.0, |sum, slice| sum + slice.slope * excess(x, slice.from, slice.width))
    }

    /// The largest argument at which the value is still at most `value`.
    pub fn inverse(&self, value: f64) -> f64 {
        let crossing = self.slices().find(|(start, slice)| value < start + slice.slope * slice.width);
        crossing.map_or(f64::INFINITY, |(start, slice)| slice.from + (value - start) / slice.slope)
    }

    /// The part of this payoff in `width` xs `floor`.
    pub fn layer(&self, floor: f64, width: f64) -> Self {
        let part = |(start, slice): (f64, Slice)| {
            let skipped = (floor - start).max(0.0);
            let kept = (slice.slope * slice.width - skipped).min(width - (start - floor).max(0.0));
            (kept > 0.0).then(|| Slice { from: slice.from + skipped / slice.slope, width: kept / slice.slope, ..slice })
        };
        Self(self.slices().filter_map(part).collect())
    }
}
