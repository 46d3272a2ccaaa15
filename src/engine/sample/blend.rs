//! Many events' uncertain losses as one curve, whose quantiles can then be tabulated like any other's.
//!
//! The events' densities are added on one grid of the logarithm of the loss, and integrated from the top down.

use crate::loss::{Component, Curve};
use crate::numeric::{roots, vector};
use rayon::prelude::*;

/// Fine enough for an error below 1e-6 on the narrowest event that is admitted.
const STEP: f64 = 1.0 / 40.0;
/// The rule of sixth order for one step, from the points around it.
const RULE: [f64; 6] = [11.0, -93.0, 802.0, 802.0, -93.0, 11.0];
const MARGIN: usize = 2;

/// The work for one event.
pub const COST: f64 = 2500.0;

pub struct Blend {
    /// The logarithm of the loss at the first point.
    first: f64,
    /// At each point, the weight of the losses above it and its fall in one step.
    points: Vec<[f64; 2]>,
}

impl Blend {
    /// Whether this is a beta that is wide, and smooth at its end.
    pub fn admits(part: &Component) -> bool {
        matches!(part.curve, Curve::Beta { a, b, .. } if b >= 5.0 && 16.0 * b >= a * (a + b + 1.0) && part.cap.is_infinite())
    }

    /// Of the losses above `floor`, or with none, from where they are too small to matter.
    pub fn new(events: &[&Component], floor: f64) -> Option<Self> {
        let weight: f64 = events.iter().map(|event| event.weight).sum();
        let typical = events.iter().map(|event| event.weight * event.curve.large_claim()).sum::<f64>() / weight;
        let (lowest, end) =
            (floor.max(1e-9 * typical), events.iter().map(|event| event.curve.end()).fold(0.0, f64::max));
        let (first, count) =
            (lowest.ln(), ((end / lowest).ln() / STEP).ceil().clamp(1.0, 1e4) as usize + 2 * MARGIN + 3);
        let ln_losses: Vec<f64> = (0..count).map(|i| first + STEP * (i as f64 - MARGIN as f64)).collect();
        let losses: Vec<f64> = ln_losses.iter().map(|ln| ln.exp()).collect();
        let add_up = |events: &[&Component]| {
            let mut density = vec![0.0; count];
            for event in events {
                let Curve::Beta { a, b, ln_beta, exposure } = event.curve else { continue };
                let (scale, mut peak) = (event.weight.ln() - ln_beta - a * exposure.ln(), 0.0);
                for ((sum, loss), ln_loss) in
                    density.iter_mut().zip(&losses).zip(&ln_losses).take_while(|point| *point.0.1 < exposure)
                {
                    let own = (scale + a * ln_loss + (b - 1.0) * (-loss / exposure).ln_1p()).exp();
                    (*sum, peak) = (*sum + own, own.max(peak));
                    if own < 1e-12 * peak {
                        break;
                    }
                }
            }
            (density, events.iter().map(|event| event.weight * event.curve.survival(lowest)).sum::<f64>())
        };
        let (mut density, mut reach) = (vec![0.0; count], 0.0);
        for (part, own) in events.par_chunks(256).map(add_up).collect::<Vec<_>>() {
            vector::add_scaled(&mut density, &part, STEP);
            reach += own;
        }
        let mut above = 0.0;
        let point = |around: &[f64]| {
            above += (vector::dot(around, &RULE) / 1440.0).max(0.0);
            [above, around[MARGIN]]
        };
        let mut points: Vec<_> = density.windows(RULE.len()).rev().map(point).collect();
        points.reverse();
        // Far out in the events' tails the grid is too coarse, which their own distribution functions reveal.
        let agrees = (points[0][0] - reach).abs() <= 1e-7 * reach;
        agrees.then_some(Self { first, points })
    }

    /// The weight of the losses above the lowest.
    pub fn weight(&self) -> f64 {
        self.points[0][0]
    }

    /// The loss above which this much weight lies, by Hermite's cubic between two points.
    pub fn exceeded(&self, weight: f64) -> f64 {
        let cell = self.points.partition_point(|point| point[0] >= weight).clamp(1, self.points.len() - 1) - 1;
        let ([left, left_fall], [right, right_fall]) = (self.points[cell], self.points[cell + 1]);
        let drop = left - right;
        let miss = |t: f64| {
            weight - left
                + t * (left_fall
                    + t * (3.0 * drop - 2.0 * left_fall - right_fall + t * (left_fall + right_fall - 2.0 * drop)))
        };
        let t = if weight < left && weight > right {
            roots::between(miss, (0.0, weight - left), (1.0, weight - right), 1e-10)
        } else {
            0.0
        };
        (self.first + STEP * (cell as f64 + t)).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loss::Severity;

    /// The independent method is the sum of the events' own incomplete beta functions.
    #[test]
    fn the_blend_follows_its_events() {
        let mut severity = Severity::default();
        for (mean, sd, exposure) in [(100.0, 27.0, 900.0), (300.0, 600.0, 9e4), (40.0, 30.0, 250.0)] {
            severity.add_event(1.0, mean, sd, exposure);
        }
        assert!(severity.curves.iter().all(Blend::admits));
        for floor in [0.0, 90.0] {
            let blend = Blend::new(&severity.curves.iter().collect::<Vec<_>>(), floor).unwrap();
            for weight in (1..100).map(|i| f64::from(i) / 100.0 * blend.weight()) {
                let above: f64 = severity.curves.iter().map(|part| part.curve.survival(blend.exceeded(weight))).sum();
                assert!((above - weight).abs() < 1e-6 * blend.weight(), "{above} against {weight}");
            }
        }
    }
}
