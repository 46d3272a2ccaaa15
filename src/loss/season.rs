//! When in the year claims happen.

use crate::numeric::{interpolate, sorted_distinct};
use crate::refusal::{Result, require};

/// Points of time and the share of the year's claims expected by then. None at all means an even spread.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Season(Vec<[f64; 2]>);

impl Season {
    /// From the weights of equal parts of the year.
    pub fn new(weights: Option<&[f64]>) -> Result<Self> {
        let Some(weights) = weights else { return Ok(Self::default()) };
        let total: f64 = weights.iter().sum();
        require!(total > 0.0, "seasonality", "At least one weight must be above 0.");
        if weights.iter().all(|weight| *weight == weights[0]) {
            return Ok(Self::default());
        }
        let mut points = vec![[0.0, 0.0]];
        weights.iter().fold(0.0, |sum, weight| {
            points.push([points.len() as f64 / weights.len() as f64, (sum + weight) / total]);
            sum + weight
        });
        Ok(Self(points))
    }

    /// The season of several portfolios together, each with its expected number of claims.
    pub fn blend<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        if parts.clone().all(|(_, season)| season.is_even()) {
            return Self::default();
        }
        let total: f64 = parts.clone().map(|part| part.0).sum();
        let edges = sorted_distinct(parts.clone().flat_map(|part| part.1.0.iter().map(|point| point[0])).collect());
        let point = |&time: &f64| {
            [time, parts.clone().map(|(claims, season)| claims * season.elapsed(time)).sum::<f64>() / total]
        };
        Self(edges.iter().map(point).collect())
    }

    /// The season of the claims between two times, with that period taken as the whole year.
    pub fn within(&self, from: f64, to: f64) -> Self {
        let (before, share) = (self.elapsed(from), self.elapsed(to) - self.elapsed(from));
        if self.is_even() || share <= 0.0 {
            return Self::default();
        }
        let inner = self.0.iter().filter(|[time, _]| from < *time && *time < to);
        let inner = inner.map(|[time, elapsed]| [(time - from) / (to - from), (elapsed - before) / share]);
        Self([[0.0, 0.0]].into_iter().chain(inner).chain([[1.0, 1.0]]).collect())
    }

    pub fn is_even(&self) -> bool {
        self.0.is_empty()
    }

    /// The times between which claims come at a steady pace, from 0 to 1.
    pub fn edges(&self) -> Vec<f64> {
        if self.is_even() { vec![0.0, 1.0] } else { self.0.iter().map(|point| point[0]).collect() }
    }

    /// The share of the year's claims expected by `time`.
    pub fn elapsed(&self, time: f64) -> f64 {
        if self.is_even() { time } else { interpolate(&self.0, time).clamp(0.0, 1.0) }
    }

    /// Claims expected per unit of time, as a multiple of the year's average.
    pub fn pace(&self, time: f64) -> f64 {
        if self.is_even() {
            return 1.0;
        }
        let right = self.0.partition_point(|point| point[0] <= time).clamp(1, self.0.len() - 1);
        (self.0[right][1] - self.0[right - 1][1]) / (self.0[right][0] - self.0[right - 1][0])
    }

    /// The time by which this share of the year's claims is expected.
    pub fn time_of(&self, share: f64) -> f64 {
        if self.is_even() {
            return share;
        }
        let right = self.0.partition_point(|point| point[1] < share).clamp(1, self.0.len() - 1);
        let ([t0, s0], [t1, s1]) = (self.0[right - 1], self.0[right]);
        if s1 > s0 { t0 + (t1 - t0) * (share - s0) / (s1 - s0) } else { t1 }
    }
}
