//! The year's total as sorted atoms with running sums, so that a candidate costs a few dozen steps however many
//! atoms there are.

use super::market::Market;
use super::search::{Band, Candidates, Reach, Score, Scorer, Search};
use crate::budget::Budget;
use crate::numeric::sorted_distinct;
use crate::refusal::Result;
use crate::risk::{Distortion, Outcome, Outcomes};
use crate::treaty::Layer;
use crate::work;

/// The atoms within a layer are merged into about this many runs, each keeping its mean and variance.
const RUNS: usize = 20;

/// Attachments are tried at so many even steps up to the VaR, and at so many even steps in the logarithm of the chance of
/// exceeding them. So many ends are tried in the second way.
const EVEN_ATTACHMENTS: u32 = 12;
const ATTACHMENTS_BY_CHANCE: u32 = 8;
const ENDS_BY_CHANCE: u32 = 4;

/// Beyond the VaR, attachments and ends are tried where these shares of the tail remain.
const FAR_ATTACHMENTS: [f64; 5] = [0.5, 0.2, 0.05, 1e-2, 1e-3];
const FAR_ENDS: [f64; 7] = [1.0, 0.5, 0.15, 0.03, 1e-3, 1e-5, 1e-8];

/// Polishing narrows a step of the scan to this share.
const PRECISION: f64 = 1e-4;

/// The total's own VaR, and its objective.
#[derive(Clone, Copy)]
pub struct Gross {
    pub var: f64,
    pub objective: f64,
}

pub struct SortedTotals {
    /// In rising order.
    values: Vec<f64>,
    /// Σ p, Σ p·x and Σ p·x² from each atom on, and then zeros.
    above: Vec<[f64; 3]>,
}

impl SortedTotals {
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

    /// P(total > 0).
    fn active(&self) -> f64 {
        self.above[self.values.partition_point(|value| *value <= 0.0)][0]
    }

    pub fn exceeded_by_share_of_active(&self, share: f64) -> f64 {
        self.exceeded(share * self.active())
    }

    /// A search whose attachments and ends lie closest around the VaR of these amounts. `worst_year` is the most that
    /// a year's claims add up to, and `gross` the objective with no layer.
    pub fn search<'a>(
        &self,
        market: &Market,
        candidates: &'a dyn Candidates,
        reach: Reach,
        worst_year: f64,
        gross: f64,
    ) -> Search<'a> {
        let (tail, active) = (market.objective.tail(), self.active());
        let var = self.exceeded(tail);
        let by_chance = |steps: u32| {
            (1..steps).map(move |i| self.exceeded(active * (tail / active).powf(f64::from(i) / f64::from(steps))))
        };
        let beyond = |shares: &'static [f64]| shares.iter().map(|share| self.exceeded(share * tail.min(active)));
        let attachments = (1..=EVEN_ATTACHMENTS)
            .map(|i| var * f64::from(i) / f64::from(EVEN_ATTACHMENTS))
            .chain(by_chance(ATTACHMENTS_BY_CHANCE))
            .chain([self.exceeded_by_share_of_active(0.9)])
            .chain(beyond(if market.objective.is_var() { &[] } else { &FAR_ATTACHMENTS }));
        let ends = by_chance(ENDS_BY_CHANCE).chain(beyond(&FAR_ENDS)).filter(|end| *end < reach.top);
        Search {
            candidates,
            sketch: None,
            attachments: sorted_distinct(attachments.filter(|mark| *mark < reach.top).collect()),
            ends: sorted_distinct(ends.chain([if reach.unlimited { f64::INFINITY } else { reach.top }]).collect()),
            wide_limits: if reach.is_complete { market.wide_limits(reach.top, worst_year) } else { Vec::new() },
            corner: var,
            constraints: market.constraints,
            gross,
            precision: PRECISION,
        }
    }
}

/// The year's total, plain and under each distortion of the principle.
pub struct Annual<'a> {
    pub market: &'a Market,
    pub plain: SortedTotals,
    pub distorted: Vec<(&'a Distortion, SortedTotals)>,
    pub gross: Gross,
    pub budget: &'a Budget,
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
    pub fn score(&self, market: &Market, layer: &Layer, gross: Gross) -> Score {
        let premium = market.premium(layer, &Outcome::moments(&self.plain), Some(self));
        // π̃(f(X)) − f(X): what the layer adds to the cedent's cost.
        let added = |year: &Outcome| market.paid(layer, premium, year.recovery, year.reinstated) - year.recovery;
        let at_var = Market::outcomes(layer, [(gross.var, 1.0)].into_iter())[0];
        let objective = match market.objective.is_var() {
            true => var_of_exposure(gross, added(&at_var)),
            false => {
                let worse = self.plain.iter().filter(|year| year.recovery > at_var.recovery);
                let excess: f64 = worse.map(|year| year.probability * (added(year) - added(&at_var))).sum();
                cvar_of_exposure(gross, added(&at_var) + excess / market.objective.tail())
            }
        };
        Score { premium, objective }
    }
}

/// VaR(T̃) = VaR(X) − f(VaR(X)) + π̃(f(VaR(X))), since every part rises with X (Campana and Ferretti 2019, theorem 3.1).
/// For a layer that ends at the VaR it is a + π̃, as in eq. 18.
fn var_of_exposure(gross: Gross, added_at_var: f64) -> f64 {
    gross.var + added_at_var
}

/// CVaR(T̃) = CVaR(X) − CVaR(f(X)) + CVaR(π̃(f(X))), for the same reason (theorem 3.2).
fn cvar_of_exposure(gross: Gross, added_in_tail: f64) -> f64 {
    gross.objective + added_in_tail
}

impl Annual<'_> {
    pub fn search(&self, reach: Reach) -> Search<'_> {
        Search { corner: self.gross.var, ..self.plain.search(self.market, self, reach, 0.0, self.gross.objective) }
    }

    fn score(&self, band: Band) -> Result<Score> {
        let (market, layer) = (self.market, self.market.layer(band));
        self.budget.spend(if market.is_iterative() { work::CANDIDATE_BY_TRIAL } else { work::CANDIDATE })?;
        let score = |corners: &[f64]| {
            let outcomes = |totals: &SortedTotals| Market::outcomes(&layer, totals.merged(band, corners).into_iter());
            let distorted = self.distorted.iter().map(|(distortion, totals)| (*distortion, outcomes(totals))).collect();
            Ceded { plain: outcomes(&self.plain), distorted }.score(market, &layer, self.gross)
        };
        let first = score(&[self.gross.var]);
        // Premium terms bend at recoveries that are known only once the premium is.
        let Some(terms) = layer.premium_terms.as_ref().filter(|_| first.premium.is_finite()) else { return Ok(first) };
        let bends = terms.kinks(first.premium / market.gross_up()).into_iter().chain(terms.kinks(first.premium));
        Ok(score(&bends.map(|recovery| band.attachment + recovery).chain([self.gross.var]).collect::<Vec<_>>()))
    }
}

impl Candidates for Annual<'_> {
    fn at(&self, attachment: f64) -> Result<Scorer<'_>> {
        Ok(Box::new(move |limit| self.score(Band { attachment, limit })))
    }
}
