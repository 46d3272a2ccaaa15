//! The year's total as sorted atoms with running sums, so that a candidate costs a few dozen steps however many
//! atoms there are.

use super::offer::Market;
use super::search::{Band, Score, Search};
use crate::budget::Budget;
use crate::numeric::sorted_distinct;
use crate::refusal::Result;
use crate::risk::{Distortion, Outcome, Outcomes, YearMoments};
use crate::treaty::Layer;

/// The atoms within a layer are merged into about this many runs, each keeping its mean and variance.
const RUNS: usize = 20;

pub struct Ladder {
    /// In rising order.
    values: Vec<f64>,
    /// Σ p, Σ p·x and Σ p·x² from each atom on, and then zeros.
    above: Vec<[f64; 3]>,
}

impl Ladder {
    /// From values in rising order with their probabilities.
    pub fn new(atoms: impl Iterator<Item = (f64, f64)>) -> Self {
        let (values, mut above): (Vec<f64>, Vec<[f64; 3]>) = atoms.map(|(x, p)| (x, [p, p * x, p * x * x])).unzip();
        above.push([0.0; 3]);
        for i in (0..values.len()).rev() {
            above[i] = std::array::from_fn(|k| above[i][k] + above[i + 1][k]);
        }
        Self { values, above }
    }

    pub fn distorted(&self, distortion: &Distortion) -> Self {
        let weights: Vec<f64> = self.above.iter().map(|sums| distortion.at(sums[0])).collect();
        Self::new(self.values.iter().zip(weights.windows(2)).map(|(x, pair)| (*x, pair[0] - pair[1])))
    }

    /// The least value that is exceeded with at most this probability.
    pub fn exceeded(&self, probability: f64) -> f64 {
        let index = self.above[1..].partition_point(|sums| sums[0] > probability * (1.0 + 1e-11));
        self.values.get(index).or(self.values.last()).copied().unwrap_or(0.0)
    }

    /// Atoms that stand for the total, as far as a layer over this band can tell. No run straddles a corner.
    fn merged(&self, band: Band, corners: &[f64]) -> Vec<(f64, f64)> {
        let index = |x: f64| self.values.partition_point(|value| *value <= x);
        let (first, last) = (index(band.attachment), index(band.attachment + band.limit));
        let mut atoms = Vec::with_capacity(2 * RUNS + 6);
        atoms.push((0.0, self.above[0][0] - self.above[first][0]));
        let mass = |i: usize| self.above[i][0].sqrt().sqrt();
        // Equal steps in the fourth root of the survival function resolve both the bulk and the tail.
        let level = |run: usize| (mass(first) + (mass(last) - mass(first)) * run as f64 / RUNS as f64).powi(4);
        let even =
            (1..RUNS).map(level).map(|level| first + self.above[first..last].partition_point(|sums| sums[0] > level));
        let mut edges: Vec<usize> =
            even.chain(corners.iter().map(|&x| index(x).clamp(first, last))).chain([first, last]).collect();
        edges.sort_unstable();
        for &[from, to] in edges.array_windows() {
            if to > from {
                let [p, sum, square] = std::array::from_fn(|k| self.above[from][k] - self.above[to][k]);
                let (low, high) = (self.values[from], self.values[to - 1]);
                let (gap, spread) = (sum - p * low, square - 2.0 * low * sum + p * low * low);
                let reach = (spread / gap).max(gap / p).min(high - low);
                let moved = if gap > 0.0 && reach > 0.0 { (gap / reach).min(p) } else { 0.0 };
                atoms.extend([(low, p - moved), (low + reach, moved)]);
            }
        }
        atoms.push((band.attachment + band.limit, self.above[last][0]));
        atoms.retain(|atom| atom.1 > 0.0);
        atoms
    }

    /// Amounts to try as attachments and as ends, which crowd around the VaR. Limited layers end below `top`.
    pub fn marks(&self, market: &Market, tail: f64, (top, unlimited): (f64, bool)) -> (Vec<f64>, Vec<f64>) {
        let (var, reach) = (self.exceeded(tail), self.above[self.values.partition_point(|value| *value <= 0.0)][0]);
        let by_chance = |steps: u32| {
            (1..steps).map(move |i| self.exceeded(reach * (tail / reach).powf(f64::from(i) / f64::from(steps))))
        };
        let beyond = |shares: &'static [f64]| shares.iter().map(|share| self.exceeded(share * tail.min(reach)));
        let far = beyond(if market.objective.is_var() { &[] } else { &[0.5, 0.2, 0.05, 1e-2, 1e-3] });
        let attachments = (1..=12)
            .map(|i| var * f64::from(i) / 12.0)
            .chain(by_chance(8))
            .chain([self.exceeded(0.9 * reach)])
            .chain(far);
        let ends = by_chance(4)
            .chain(beyond(&[1.0, 0.5, 0.15, 0.03, 1e-3, 1e-5, 1e-8]))
            .filter(|end| *end < top)
            .chain([if unlimited { f64::INFINITY } else { top }]);
        (sorted_distinct(attachments.filter(|mark| *mark < top).collect()), sorted_distinct(ends.collect()))
    }
}

/// The year's total, plain and under each distortion of the principle.
pub struct Annual<'a> {
    pub market: &'a Market,
    pub plain: Ladder,
    pub distorted: Vec<(&'a Distortion, Ladder)>,
    /// Whether nothing that matters lies above the last total.
    pub is_complete: bool,
}

/// A layer's outcomes, with those under each distortion.
pub struct Ceded<'a> {
    pub plain: Vec<Outcome>,
    pub distorted: Vec<(&'a Distortion, Vec<Outcome>)>,
}

impl Outcomes for Ceded<'_> {
    fn all(&self) -> &[Outcome] {
        &self.plain
    }

    fn distorted(&self, distortion: &Distortion, _rank: fn(&Outcome) -> f64) -> Vec<Outcome> {
        self.distorted.iter().find(|pair| pair.0 == distortion).map_or_else(Vec::new, |pair| pair.1.clone())
    }
}

impl Ceded<'_> {
    /// Everything that the cedent pays rises with the total, so its VaR and CVaR add up by parts. `gross` is the
    /// total's own VaR and objective.
    pub fn score(&self, market: &Market, layer: &Layer, (var, gross): (f64, f64)) -> Score {
        let points = self.plain.iter().map(|year| (year.probability, [year.recovery, year.reinstated, 0.0]));
        let premium = market.premium(layer, &YearMoments::of_points(points), Some(self));
        let cost = |year: &Outcome| market.paid(layer, premium, year.recovery, year.reinstated) - year.recovery;
        let at_var = Market::outcome(layer, (var, 1.0));
        let worse = self.plain.iter().filter(|year| year.recovery > at_var.recovery && !market.objective.is_var());
        let beyond: f64 = worse.map(|year| year.probability * (cost(year) - cost(&at_var))).sum();
        Score { premium, objective: gross + cost(&at_var) + beyond / (1.0 - market.objective.level()) }
    }
}

impl Annual<'_> {
    /// Hands a search over these totals to `find`. `gross` is their VaR and objective, and `last` is as for the marks.
    pub fn search<T>(
        &self,
        gross: (f64, f64),
        last: (f64, bool),
        budget: &Budget,
        find: impl FnOnce(&Search) -> Result<T>,
    ) -> Result<T> {
        let market = self.market;
        let score = |band: Band| {
            budget.spend(if market.is_iterative() { 3e4 } else { 4e3 })?;
            let layer = market.layer(band);
            let score = |corners: &[f64]| {
                let outcomes = |ladder: &Ladder| {
                    ladder.merged(band, corners).into_iter().map(|atom| Market::outcome(&layer, atom)).collect()
                };
                let distorted =
                    self.distorted.iter().map(|(distortion, ladder)| (*distortion, outcomes(ladder))).collect();
                Ceded { plain: outcomes(&self.plain), distorted }.score(market, &layer, gross)
            };
            let first = score(&[gross.0]);
            // Premium terms bend at recoveries that are known only once the premium is.
            let bends =
                layer.premium_terms.filter(|_| first.premium.is_finite()).map(|terms| terms.kinks(first.premium));
            Ok(bends.map_or(first, |[low, high]| score(&[gross.0, band.attachment + low, band.attachment + high])))
        };
        let (attachments, ends) = self.plain.marks(market, 1.0 - market.objective.level(), last);
        find(&Search {
            score: &score,
            attachments,
            ends,
            wide_limits: if self.is_complete { market.wide_limits(last.0, 0.0) } else { Vec::new() },
            corner: gross.0,
            constraints: market.constraints,
            gross: gross.1,
            precision: 1e-4,
        })
    }
}
