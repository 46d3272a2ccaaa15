//! The losses above the threshold, and how well a curve describes them.

use super::{Exceedance, Goodness};
use crate::loss::Curve;
use crate::numeric::special::ln_gamma;
use std::f64::consts::TAU;

const CURVE_POINTS: usize = 100;
/// A group of losses holds at most one in so many of those between it and the nearer end of the list.
const GROUP_FINENESS: usize = 16;

#[derive(Clone, Copy)]
pub struct Point {
    pub amount: f64,
    pub ln_amount: f64,
    /// Its year's losses are known from here up.
    pub floor: f64,
    pub weight: f64,
    /// Its part of all losses above the threshold. A size that only some years report counts for more.
    share: f64,
}

/// The losses that are truncated at one amount.
#[derive(Clone, Copy)]
pub struct Floor {
    pub amount: f64,
    weight: f64,
}

/// A year, or as many like years as its weight.
#[derive(Clone, Copy)]
pub struct CountedYear {
    /// Of a year in the history.
    pub label: Option<i64>,
    /// Of its losses above its floor.
    pub count: usize,
    pub weight: f64,
    /// Its business whose losses are known, over that of the year to be priced.
    pub exposure: f64,
    pub floor: f64,
}

pub struct Sample {
    pub threshold: f64,
    /// In rising order.
    pub points: Vec<Point>,
    /// Of all points, which is their number unless the years are weighted.
    pub weight: f64,
    /// In rising order.
    pub floors: Vec<Floor>,
    pub years: Vec<CountedYear>,
    /// How much of an independent year each year tells.
    pub independence: f64,
}

impl Point {
    pub fn new(amount: f64, floor: f64, weight: f64) -> Self {
        Self { amount, ln_amount: amount.ln(), floor, weight, share: 0.0 }
    }
}

impl Sample {
    pub fn new(threshold: f64, mut points: Vec<Point>, mut years: Vec<CountedYear>, independence: f64) -> Self {
        points.sort_unstable_by(|a, b| a.floor.total_cmp(&b.floor));
        let floor =
            |same: &[Point]| Floor { amount: same[0].floor, weight: same.iter().map(|point| point.weight).sum() };
        let floors = points.chunk_by(|a, b| a.floor == b.floor).map(floor).collect();

        points.sort_unstable_by(|a, b| a.amount.total_cmp(&b.amount));
        years.sort_by(|a, b| a.floor.total_cmp(&b.floor));
        let (mut rising_years, mut reporting) = (years.iter().peekable(), 0.0);
        for point in &mut points {
            while let Some(year) = rising_years.next_if(|year| year.floor < point.amount) {
                reporting += year.weight * year.exposure;
            }
            point.share = point.weight / reporting;
        }
        let rate: f64 = points.iter().map(|point| point.share).sum();
        points.iter_mut().for_each(|point| point.share /= rate);
        Self { threshold, weight: points.iter().map(|point| point.weight).sum(), points, floors, years, independence }
    }

    /// The same likelihood from a few hundred points, however many the losses. Those near either end stay as they are.
    /// Each group of the others becomes two points with its mean and variance.
    pub fn grouped(&self) -> Self {
        let (mut points, mut from) = (Vec::new(), 0);
        while from < self.points.len() {
            let size = (from.min(self.points.len() - from) / GROUP_FINENESS).max(1);
            let group = &self.points[from..from + size];
            from += size;
            if size <= 2 {
                points.extend_from_slice(group);
                continue;
            }
            let weight: f64 = group.iter().map(|point| point.weight).sum();
            let mean =
                |of: &dyn Fn(&Point) -> f64| group.iter().map(|point| point.weight * of(point)).sum::<f64>() / weight;
            let centre = mean(&|point| point.ln_amount);
            let sd = mean(&|point| (point.ln_amount - centre).powi(2)).sqrt();
            let share = group.iter().map(|point| point.share).sum::<f64>() / 2.0;
            let half = |ln_amount: f64| Point { share, ..Point::new(ln_amount.exp(), group[0].floor, weight / 2.0) };
            points.extend([centre - sd, centre + sd].map(half));
        }
        Self { points, floors: self.floors.clone(), years: self.years.clone(), ..*self }
    }

    /// Whether some year's losses are known only from above the threshold.
    pub fn has_higher_floors(&self) -> bool {
        self.years.iter().any(|year| year.floor > self.threshold)
    }

    /// The share of the curve's losses above the threshold that exceed `amount`.
    pub fn reach(&self, curve: &Curve, amount: f64) -> f64 {
        if amount > self.threshold {
            (curve.ln_survival(amount) - curve.ln_survival(self.threshold)).exp()
        } else {
            1.0
        }
    }

    /// How many years like the one to be priced would show as many losses as all the past years do.
    pub fn exposure_under(&self, curve: &Curve) -> f64 {
        self.years.iter().map(|year| year.weight * year.exposure * self.reach(curve, year.floor)).sum()
    }

    /// The mean over the losses of a function of where each is truncated.
    pub fn mean_at_floors(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.floors.iter().map(|floor| floor.weight / self.weight * of(floor.amount)).sum()
    }

    pub fn smallest(&self) -> f64 {
        self.points.first().map_or(0.0, |point| point.amount)
    }

    pub fn largest(&self) -> f64 {
        self.points.last().map_or(0.0, |point| point.amount)
    }

    pub fn independent_losses(&self) -> f64 {
        self.weight * self.independence
    }

    pub fn mean(&self, of: impl Fn(&Point) -> f64) -> f64 {
        self.points.iter().map(|point| point.weight * of(point)).sum::<f64>() / self.weight
    }

    /// Each point with the shares of the losses before it and up to it.
    fn steps(&self) -> impl Iterator<Item = (&Point, f64, f64)> {
        self.points.iter().scan(0.0, |sum, point| {
            let before = std::mem::replace(sum, *sum + point.share);
            Some((point, before, *sum))
        })
    }

    /// The lower quantile.
    pub fn quantile(&self, level: f64) -> f64 {
        self.steps().find(|step| step.2 >= level - 1e-12).map_or(self.largest(), |step| step.0.amount)
    }

    /// Half the points are evenly spaced in rank, and half in its logarithm, counted from the largest loss.
    pub fn exceedance(&self) -> Exceedance {
        let (size, half) = (self.points.len(), CURVE_POINTS / 2);
        let ranks = (0..half).flat_map(|i| {
            let share = i as f64 / (half - 1) as f64;
            [(size as f64).powf(share), 1.0 + share * (size - 1) as f64].map(|rank| rank.round() as usize)
        });
        let ranks: Vec<usize> = if size <= CURVE_POINTS { (1..=size).collect() } else { ranks.collect() };
        let amounts =
            crate::numeric::sorted_distinct(ranks.iter().map(|rank| self.points[size - rank].amount).collect());
        let mut steps = self.steps();
        let observed = amounts.iter().filter_map(|amount| steps.find(|step| step.0.amount == *amount));
        Exceedance { observed: observed.map(|step| 1.0 - step.1).collect(), amounts }
    }

    /// Σ (ln f(x) − ln S(floor)).
    pub fn log_likelihood(&self, curve: &Curve) -> f64 {
        let mean_ln_density = match *curve {
            Curve::GeneralizedPareto { scale, shape, .. } => {
                (1.0 + shape) * self.mean(|point| curve.ln_survival(point.amount)) - scale.ln()
            }
            Curve::Lognormal { mu, sigma } => {
                let spread = self.mean(|point| point.ln_amount + 0.5 * ((point.ln_amount - mu) / sigma).powi(2));
                -spread - (sigma * TAU.sqrt()).ln()
            }
            Curve::Gamma { shape, scale } => {
                let kernel = self.mean(|point| (shape - 1.0) * point.ln_amount - point.amount / scale);
                kernel - shape * scale.ln() - ln_gamma(shape)
            }
            Curve::Weibull { shape, scale } => {
                let ln_scale = scale.ln();
                let ln_hazard = |point: &Point| shape * (point.ln_amount - ln_scale);
                shape.ln() + self.mean(|point| ln_hazard(point) - ln_hazard(point).exp() - point.ln_amount)
            }
            Curve::Burr { alpha, gamma, scale } => {
                let ln_scale = scale.ln();
                let kernel = |point: &Point| {
                    let ln_odds = gamma * (point.ln_amount - ln_scale);
                    ln_odds - (alpha + 1.0) * ln_1p_exp(ln_odds) - point.ln_amount
                };
                (alpha * gamma).ln() + self.mean(kernel)
            }
            _ => f64::NAN,
        };
        self.weight * (mean_ln_density - self.mean_at_floors(|floor| curve.ln_survival(floor)))
    }

    pub fn goodness(&self, curve: &Curve) -> Goodness {
        // Under the curve, each loss's chance of being exceeded given its own floor is uniform.
        let reached: Vec<f64> = self.floors.iter().map(|floor| curve.ln_survival(floor.amount)).collect();
        let ln_chance = |point: &Point| {
            let floor = self.floors.partition_point(|floor| floor.amount < point.floor);
            ((curve.ln_survival(point.amount) - reached[floor]).min(0.0), point.weight / self.weight)
        };
        let mut chances: Vec<(f64, f64)> = self.points.iter().map(ln_chance).collect();
        chances.sort_by(|a, b| b.0.total_cmp(&a.0));
        // A² = n·∫ (Fₙ − F)² / (F·(1 − F)) dF, summed by parts over the steps of Fₙ so that weights can differ.
        let (mut after, mut gap, mut sum) = (0.0, 0.0f64, 0.0);
        for (ln_above, share) in chances {
            let before = after;
            after += share;
            let below = -ln_above.exp_m1();
            gap = gap.max(below - before).max(after - below);
            sum += (after - before) * ((before + after) * below.ln() + (2.0 - before - after) * ln_above);
        }
        let anderson_darling = Some(-self.weight * (1.0 + sum)).filter(|distance| distance.is_finite());
        Goodness { kolmogorov_smirnov: gap, anderson_darling }
    }
}

/// ln(1 + eˣ).
pub fn ln_1p_exp(x: f64) -> f64 {
    if x > 40.0 { x } else { x.exp().ln_1p() }
}
