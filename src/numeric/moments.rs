//! Means and covariances of a few variables.

use super::vector;
use std::array::from_fn;

#[derive(Clone, Copy, Debug)]
pub struct Moments<const N: usize> {
    pub weight: f64,
    pub mean: [f64; N],
    pub covariance: [[f64; N]; N],
}

impl<const N: usize> Default for Moments<N> {
    fn default() -> Self {
        Self::zeros(0.0)
    }
}

impl<const N: usize> Moments<N> {
    /// Variables that are all zero, with this weight.
    pub fn zeros(weight: f64) -> Self {
        Self { weight, mean: [0.0; N], covariance: [[0.0; N]; N] }
    }

    /// Of weighted points, in two passes so that a small variance beside a large mean keeps its digits.
    pub fn of_points(points: impl Iterator<Item = (f64, [f64; N])> + Clone) -> Self {
        let mut moments = Self::default();
        for (weight, x) in points.clone() {
            moments.weight += weight;
            moments.mean = from_fn(|i| moments.mean[i] + weight * x[i]);
        }
        if moments.weight == 0.0 {
            return moments;
        }
        moments.mean = moments.mean.map(|sum| sum / moments.weight);
        let mut sums = [[0.0; N]; N];
        for (weight, x) in points {
            let gap: [f64; N] = from_fn(|i| x[i] - moments.mean[i]);
            sums = from_fn(|i| from_fn(|j| sums[i][j] + weight * gap[i] * gap[j]));
        }
        Self { covariance: sums.map(|row| row.map(|sum| sum / moments.weight)), ..moments }
    }

    /// Of equally weighted rows. An empty column stands for zeros.
    pub fn of_columns(columns: [&[f64]; N], rows: usize) -> Self {
        let weight = rows as f64;
        let mean = columns.map(|column| vector::sum(column) / weight.max(1.0));
        let product = |i: usize, j: usize| vector::centred_dot(columns[i], mean[i], columns[j], mean[j]);
        let lower: [[f64; N]; N] = from_fn(|i| from_fn(|j| if j <= i { product(i, j) / weight.max(1.0) } else { 0.0 }));
        Self { weight, mean, covariance: from_fn(|i| from_fn(|j| lower[i.max(j)][i.min(j)])) }
    }

    /// Of both sets of points together (Chan, Golub and LeVeque 1979).
    pub fn pooled(&self, other: &Self) -> Self {
        if self.weight == 0.0 || other.weight == 0.0 {
            return if self.weight == 0.0 { *other } else { *self };
        }
        let weight = self.weight + other.weight;
        let (p, q) = (self.weight / weight, other.weight / weight);
        let gap: [f64; N] = from_fn(|i| other.mean[i] - self.mean[i]);
        let covariance = |i: usize, j: usize| p * self.covariance[i][j] + q * other.covariance[i][j];
        Self {
            weight,
            mean: from_fn(|i| p * self.mean[i] + q * other.mean[i]),
            covariance: from_fn(|i| from_fn(|j| covariance(i, j) + p * q * gap[i] * gap[j])),
        }
    }

    /// Of the sum of two independent sets of variables.
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            weight: 1.0,
            mean: from_fn(|i| self.mean[i] + other.mean[i]),
            covariance: from_fn(|i| from_fn(|j| self.covariance[i][j] + other.covariance[i][j])),
        }
    }

    /// Of the sum of so many independent copies.
    pub fn times(&self, copies: f64) -> Self {
        let covariance = self.covariance.map(|row| row.map(|entry| copies * entry));
        Self { weight: self.weight, mean: self.mean.map(|mean| copies * mean), covariance }
    }

    /// Sets one variable's mean, and marks its covariances as unknown.
    pub fn know_only_mean(&mut self, variable: usize, mean: f64) {
        self.mean[variable] = mean;
        for other in 0..N {
            (self.covariance[variable][other], self.covariance[other][variable]) = (f64::NAN, f64::NAN);
        }
    }

    /// Cov(a·X, b·X). A variable with no coefficient is left out, even if its own moments are unknown.
    pub fn covariance_of(&self, a: [f64; N], b: [f64; N]) -> f64 {
        let pairs = (0..N).flat_map(|i| (0..N).map(move |j| (i, j)));
        pairs.filter(|&(i, j)| a[i] != 0.0 && b[j] != 0.0).map(|(i, j)| a[i] * b[j] * self.covariance[i][j]).sum()
    }

    /// Var(a·X).
    pub fn variance_of(&self, a: [f64; N]) -> f64 {
        let infinite = (0..N).any(|i| a[i] != 0.0 && self.covariance[i][i] == f64::INFINITY);
        match self.covariance_of(a, a) {
            _ if infinite => f64::INFINITY,
            ..=0.0 => 0.0,
            variance => variance,
        }
    }
}
