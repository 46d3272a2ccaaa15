//! The losses above the threshold, and how well a curve describes them.

use super::{Exceedance, FitRequest, Goodness};
use crate::budget::Budget;
use crate::loss::{Curve, Row, YearTable};
use crate::numeric::special::ln_gamma;
use crate::refusal::{Result, Warning, require};
use std::f64::consts::TAU;

const CURVE_POINTS: usize = 100;

#[derive(Clone, Copy)]
pub struct Point {
    pub amount: f64,
    pub ln_amount: f64,
    pub weight: f64,
}

pub struct Sample {
    pub threshold: f64,
    /// In rising order.
    pub points: Vec<Point>,
    /// Of all points, which is their number unless the years are weighted.
    pub weight: f64,
    /// The weight of the years with 0, 1, 2, … losses.
    pub years_by_count: Vec<f64>,
    /// How much of an independent year each year tells.
    pub independence: f64,
    pub to_year: Option<i64>,
}

impl Sample {
    pub fn above(
        table: &YearTable,
        request: &FitRequest,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (threshold, growth) = (request.threshold, 1.0 + request.inflation.unwrap_or(0.0));
        let rows: Vec<Row> = table.rows().collect();
        let label = |loss: Option<&Row>| table.calendar.first_year + loss.map_or(0, |loss| i64::from(loss.year));
        let (first, last) = (label(rows.first()), label(rows.last()));
        let to_year = request.to_year.map_or(last, |year| year as i64);
        let factor = |year: i64| growth.powf((to_year - year) as f64);
        let steepest = factor(first).max(factor(last));
        require!(
            steepest <= 1e6 && factor(first).min(factor(last)) >= 1e-6,
            "inflation",
            "From the years {first} to {last} up to {to_year}, this changes losses over a millionfold. Check \
             `to_year`, and leave inflation out for simulated years."
        );
        let smallest = rows.iter().map(|loss| loss.amount).fold(f64::INFINITY, f64::min);
        if growth != 1.0 && smallest * steepest > threshold {
            let message = format!(
                "The smallest loss, {smallest}, would be {:.6e} from the most inflated year. If the table leaves out \
                 smaller ones, some years lack losses above the `threshold`: raise it to that.",
                smallest * steepest
            );
            warnings.push(Warning::new("threshold_too_low", message));
        }

        let (mut points, mut years_by_count) = (Vec::new(), vec![table.years as f64]);
        for year in rows.chunk_by(|a, b| a.year == b.year) {
            let (weight, factor, before) = (table.weight(year[0].year), factor(label(year.first())), points.len());
            let amounts = year.iter().map(|loss| loss.amount * factor).filter(|x| *x > threshold && weight > 0.0);
            points.extend(amounts.map(|amount| Point { amount, ln_amount: amount.ln(), weight }));
            let count = points.len() - before;
            years_by_count.resize(years_by_count.len().max(count + 1), 0.0);
            years_by_count[count] += weight;
            years_by_count[0] -= weight;
        }
        years_by_count[0] = years_by_count[0].max(0.0);
        budget.hold(32.0 * points.len() as f64)?;
        budget.spend(300.0 * points.len() as f64 + 2000.0 * years_by_count.len() as f64)?;
        points.sort_unstable_by(|a, b| a.amount.total_cmp(&b.amount));
        Ok(Self {
            weight: points.iter().map(|point| point.weight).sum(),
            independence: table.effective_years / table.years as f64,
            to_year: request.inflation.map(|_| to_year),
            threshold,
            points,
            years_by_count,
        })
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

    /// Each point with the shares of the weight before it and up to it.
    fn steps(&self) -> impl Iterator<Item = (&Point, f64, f64)> {
        self.points.iter().scan(0.0, |sum, point| {
            let before = std::mem::replace(sum, *sum + point.weight);
            Some((point, before / self.weight, *sum / self.weight))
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

    /// Σ ln f(x) − n·ln S(threshold).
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
        self.weight * (mean_ln_density - curve.ln_survival(self.threshold))
    }

    pub fn goodness(&self, curve: &Curve) -> Goodness {
        // A² = n·∫ (Fₙ − F)² / (F·(1 − F)) dF, summed by parts over the steps of Fₙ so that weights can differ.
        let (reached, mut gap, mut sum) = (curve.ln_survival(self.threshold), 0.0f64, 0.0);
        for (point, before, after) in self.steps() {
            let ln_above = (curve.ln_survival(point.amount) - reached).min(0.0);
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
