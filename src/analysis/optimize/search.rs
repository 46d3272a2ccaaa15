//! Finds the best attachment and limit. The objective is flat and need not be convex, so each is scanned and then
//! polished, the limit anew for every attachment.

use super::Constraints;
use crate::numeric::{roots, sorted_distinct};
use crate::refusal::{Refusal, Result};
use rayon::prelude::*;
use std::sync::OnceLock;

/// The frontier spends these shares of the optimum's premium.
const FRONTIER: [f64; 7] = [0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.82];

/// Its search polishes to this share of a step, and tries only one amount in so many.
const FRONTIER_PRECISION: f64 = 0.05;
const FRONTIER_STRIDE: usize = 3;

/// The objective must fall by this share to justify a dearer layer, and by this to justify any.
const TIE: f64 = 1e-11;
const LEAST_GAIN: f64 = 1e-8;

/// A limit below this share of its attachment is lost in rounding.
const THINNEST: f64 = 1e-12;

/// An amount is moved by this share to see which way the objective falls.
const NUDGE: f64 = 1e-3;

/// min((x − a)₊, b), the form of the best contract (Campana and Ferretti 2019, eq. 7 and 13).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub attachment: f64,
    pub limit: f64,
}

/// NaN if the band has no premium.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub premium: f64,
    pub objective: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Scored {
    pub band: Band,
    pub score: Score,
}

/// Scores each limit at one attachment.
pub type Scorer<'a> = Box<dyn Fn(f64) -> Result<Score> + 'a>;

pub trait Candidates: Sync {
    fn at(&self, attachment: f64) -> Result<Scorer<'_>>;
}

/// How high a layer may reach.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The largest loss that is known.
    pub top: f64,
    /// Whether a layer may have no limit.
    pub unlimited: bool,
    /// Whether nothing that matters lies above the top, so that a layer may end there too.
    pub is_complete: bool,
}

pub struct Search<'a> {
    pub candidates: &'a dyn Candidates,
    /// A quicker way to score them almost alike. It finds the attachment, and the frontier.
    pub sketch: Option<&'a dyn Candidates>,
    /// Amounts worth trying as an attachment, and as the end of a layer, which may be infinite. Both rise.
    pub attachments: Vec<f64>,
    pub ends: Vec<f64>,
    /// Limits worth trying although the layer then ends above every loss, in rising order.
    pub wide_limits: Vec<f64>,
    /// An end at which the objective has a kink: the VaR, where the best layer under VaR ends (theorem 3.1, eq. 9).
    pub corner: f64,
    pub constraints: Constraints,
    /// The objective with no layer.
    pub gross: f64,
    /// Polishing narrows a step of the scan to this share.
    pub precision: f64,
}

/// One search within one budget.
struct Pass<'a> {
    search: &'a Search<'a>,
    budget: f64,
    least_attachment: f64,
    precision: f64,
    /// Every so many of the amounts are tried.
    stride: usize,
    failure: OnceLock<Refusal>,
}

fn better(a: Option<Scored>, b: Option<Scored>) -> Option<Scored> {
    let Some((Scored { score: first, .. }, Scored { score: second, .. })) = a.zip(b) else { return a.or(b) };
    let (gap, tie) = (second.objective - first.objective, TIE * first.objective.abs());
    if gap < -tie || (gap <= tie && second.premium < first.premium * (1.0 - TIE)) { b } else { a }
}

impl Search<'_> {
    /// The best band within `budget`, unless buying nothing is as good.
    pub fn best(&self, budget: Option<f64>) -> Result<Option<Scored>> {
        let (budget, least_attachment) =
            (budget.unwrap_or(f64::INFINITY), self.constraints.min_attachment.unwrap_or(0.0));
        Pass { search: self, budget, least_attachment, precision: self.precision, stride: 1, failure: OnceLock::new() }
            .run()
    }

    /// Good bands for several premiums below the best one's. Less money buys cover that starts no lower.
    pub fn frontier(&self, best: Scored) -> Result<Vec<Band>> {
        let pass = |share: &f64| Pass {
            search: self,
            budget: share * best.score.premium,
            least_attachment: best.band.attachment,
            precision: FRONTIER_PRECISION,
            stride: FRONTIER_STRIDE,
            failure: OnceLock::new(),
        };
        let found = FRONTIER.par_iter().map(|share| pass(share).run()).collect::<Result<Vec<_>>>()?;
        Ok(found.into_iter().flatten().map(|found| found.band).collect())
    }
}

/// The limits at one attachment.
struct Column<'a> {
    pass: &'a Pass<'a>,
    attachment: f64,
    scorer: Option<Scorer<'a>>,
}

impl Pass<'_> {
    fn run(self) -> Result<Option<Scored>> {
        let best = self.best().filter(|best| best.score.objective < self.search.gross * (1.0 - LEAST_GAIN));
        self.failure.into_inner().map_or(Ok(best), Err)
    }

    /// The first refusal is kept for the end, so that the searches need not pass it on.
    fn noted<T>(&self, result: Result<T>) -> Option<T> {
        result.map_err(|refusal| self.failure.set(refusal)).ok()
    }

    fn at(&self, attachment: f64) -> Column<'_> {
        Column { pass: self, attachment, scorer: self.noted(self.search.candidates.at(attachment)) }
    }

    fn best_in_sketch(&self, attachment: f64) -> Option<Scored> {
        let candidates = self.search.sketch.unwrap_or(self.search.candidates);
        Column { pass: self, attachment, scorer: self.noted(candidates.at(attachment)) }.best_limit()
    }

    fn is_thorough(&self) -> bool {
        self.stride == 1
    }

    fn best(&self) -> Option<Scored> {
        let marks = self.search.attachments.iter().rev().step_by(self.stride).copied();
        let attachments = sorted_distinct(
            marks.filter(|mark| *mark > self.least_attachment).chain([self.least_attachment]).collect(),
        );
        let scanned: Vec<_> = attachments.par_iter().map(|&attachment| self.best_in_sketch(attachment)).collect();
        let valleys = valleys(&scanned, if self.is_thorough() { 2 } else { 1 });
        let polished =
            valleys.par_iter().map(|&i| self.polish(&attachments, i, |attachment| self.best_in_sketch(attachment)));
        let mut found: Vec<_> = polished.collect();
        found.push(scanned.into_iter().fold(None, better));
        if self.is_thorough() && self.search.sketch.is_some() {
            found = found.par_iter().flatten().map(|rough| self.at(rough.band.attachment).best_limit()).collect();
        }
        let best = found.into_iter().fold(None, better)?;
        let growths = [0.0, 1.0].into_iter().filter(|_| self.budget.is_finite() && self.is_thorough());
        growths.map(|growth| self.spend_the_rest(best.band, growth)).fold(Some(best), better)
    }

    /// Lowers the attachment until the budget is spent, with the limit growing by `growth` times as much. Golden section
    /// only comes near a corner where the budget meets another bound.
    fn spend_the_rest(&self, band: Band, growth: f64) -> Option<Scored> {
        let most = self.search.constraints.max_limit.unwrap_or(f64::INFINITY);
        let moved = |by: f64| Band { attachment: band.attachment - by, limit: (band.limit + growth * by).min(most) };
        let overspent = |by: f64| match moved(by) {
            lower if lower.attachment < self.least_attachment => f64::NAN,
            lower => self.at(lower.attachment).score(lower.limit).premium - self.budget,
        };
        let Band { attachment, limit } =
            moved(roots::first_above(overspent, 0.0, NUDGE * band.attachment.max(1e-60))? * (1.0 - 1e-9));
        // The corner is recognised by its exact limit.
        let at_corner = band.limit == self.search.corner - band.attachment && growth == 1.0;
        self.at(attachment).feasible(if at_corner { (self.search.corner - attachment).min(most) } else { limit })
    }

    /// The best of what golden section meets between the neighbours of the `i`-th amount.
    fn polish(&self, amounts: &[f64], i: usize, candidate: impl Fn(f64) -> Option<Scored>) -> Option<Scored> {
        let (low, high) = (amounts[i.saturating_sub(1)], amounts[(i + 1).min(amounts.len() - 1)]);
        let mut best = None;
        let objective = |amount: f64| {
            let found = candidate(amount);
            best = better(best, found);
            found.map_or(f64::MAX, |found| found.score.objective)
        };
        if high.is_finite() && high > low {
            roots::minimum(objective, low, high, self.precision);
        }
        best
    }
}

impl Column<'_> {
    fn score(&self, limit: f64) -> Score {
        let score = self.scorer.as_ref().and_then(|scorer| self.pass.noted(scorer(limit)));
        score.unwrap_or(Score { premium: f64::NAN, objective: f64::NAN })
    }

    fn within_budget(&self, limit: f64, score: Score) -> Option<Scored> {
        let band = Band { attachment: self.attachment, limit };
        (score.premium <= self.pass.budget && score.objective.is_finite()).then_some(Scored { band, score })
    }

    fn feasible(&self, limit: f64) -> Option<Scored> {
        if limit > THINNEST * self.attachment { self.within_budget(limit, self.score(limit)) } else { None }
    }

    /// The limits to scan, in rising order.
    fn limits(&self) -> Vec<f64> {
        let (Search { ends, wide_limits, corner, constraints, .. }, stride) = (self.pass.search, self.pass.stride);
        let reaching_all = ends.last().map_or(f64::INFINITY, |end| end - self.attachment);
        let widest = wide_limits.last().map_or(reaching_all, |widest| widest.max(reaching_all));
        let most = constraints.max_limit.unwrap_or(f64::INFINITY).min(widest);
        let within = ends.iter().rev().step_by(stride).chain([corner]).map(|end| end - self.attachment);
        let all = within.chain(wide_limits.iter().step_by(stride).copied()).filter(|limit| *limit < most).chain([most]);
        sorted_distinct(all.filter(|limit| *limit > THINNEST * self.attachment).collect())
    }

    /// Each limit that is tried, with its score if it is feasible. Where the budget runs out, the last one spends it.
    fn scan(&self) -> Vec<(f64, Option<Scored>)> {
        let (budget, mut scanned) = (self.pass.budget, Vec::new());
        let mut cheaper = (0.0, -budget);
        for limit in self.limits() {
            let score = self.score(limit);
            if score.premium > budget {
                if limit.is_finite() {
                    let (overspent, tolerance) =
                        (|limit: f64| self.score(limit).premium - budget, 1e-2 * self.pass.precision);
                    let spending = roots::between(overspent, cheaper, (limit, score.premium - budget), tolerance)
                        * (1.0 - 2.0 * tolerance);
                    scanned.push((spending, self.feasible(spending)));
                }
                break;
            }
            cheaper = if score.premium.is_nan() { cheaper } else { (limit, score.premium - budget) };
            scanned.push((limit, self.within_budget(limit, score)));
        }
        scanned
    }

    fn best_limit(&self) -> Option<Scored> {
        let (limits, scanned): (Vec<f64>, Vec<_>) = self.scan().into_iter().unzip();
        let best = scanned.into_iter().fold(None, better)?;
        let i = limits.iter().position(|limit| *limit == best.band.limit)?;
        // An end of the range or the corner is kept unless the objective falls on leaving it.
        let falls = |direction: f64| {
            let nearby = (best.band.limit * (1.0 + direction * NUDGE)).min(limits[limits.len() - 1]);
            self.feasible(nearby).is_some_and(|other| other.score.objective < best.score.objective * (1.0 - TIE))
        };
        if best.band.limit.is_infinite()
            || !self.pass.is_thorough()
            || !(falls(-1.0) || i + 1 < limits.len() && falls(1.0))
        {
            return Some(best);
        }
        let finite: Vec<f64> =
            [0.0].into_iter().chain(limits.iter().copied().filter(|limit| limit.is_finite())).collect();
        better(Some(best), self.pass.polish(&finite, i + 1, |limit| self.feasible(limit)))
    }
}

/// The indices of the `count` lowest local minima.
fn valleys(scanned: &[Option<Scored>], count: usize) -> Vec<usize> {
    let height = |i: usize| scanned.get(i).copied().flatten().map_or(f64::INFINITY, |found| found.score.objective);
    let mut valleys: Vec<usize> =
        (0..scanned.len()).filter(|&i| height(i) < height(i.wrapping_sub(1)) && height(i) <= height(i + 1)).collect();
    valleys.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
    valleys.truncate(count);
    valleys
}
