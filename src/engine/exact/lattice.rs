//! One stream of claims on the points 0, 1, 2, ….

use crate::loss::Frequency;

/// How well a faint tail must be known.
#[derive(Clone, Copy, PartialEq)]
pub enum Digits {
    /// To a rounding error of the bulk's size.
    BesideBulk,
    /// To many digits of its own.
    Own,
}

pub struct Lattice {
    pub frequency: Frequency,
    /// P(claim > 0).
    pub reach: f64,
    /// P(claim > j), for as long as that is above 0.
    pub survival: Vec<f64>,
    /// How many of those lie below 0.
    pub lead: usize,
}

impl Lattice {
    /// From P(claim > j) for j = 0, 1, …; the claim ends one step after the last.
    pub fn new(frequency: Frequency, mut survival: Vec<f64>) -> Self {
        survival.truncate(survival.partition_point(|chance| *chance > 0.0));
        Self::signed(frequency, survival, 0)
    }

    /// With a `lead`, the weights may be negative and only the transform can use them. The first must then be 0.
    pub fn signed(frequency: Frequency, survival: Vec<f64>, lead: usize) -> Self {
        Self { frequency, reach: survival.first().copied().unwrap_or(0.0), survival, lead }
    }

    /// The probability of the point with this index, but none at the first.
    #[inline]
    pub fn mass(&self, j: usize) -> f64 {
        if j == 0 { 0.0 } else { self.survival[j - 1] - self.survival.get(j).unwrap_or(&0.0) }
    }

    pub fn masses(&self) -> impl Iterator<Item = f64> {
        (0..=self.survival.len()).map(|j| self.mass(j))
    }

    /// E claimᵏ, for points a `step` apart.
    pub fn moment(&self, k: i32, step: f64) -> f64 {
        self.masses().enumerate().map(|(j, mass)| mass * ((j as f64 - self.lead as f64) * step).powi(k)).sum()
    }
}
