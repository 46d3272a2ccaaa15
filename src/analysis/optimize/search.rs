//! Finds the best attachment and limit. The objective is flat and need not be convex, so each is scanned and then
//! polished, the limit anew for every attachment.

use super::Constraints;
use crate::numeric::{roots, sorted_distinct};
use crate::refusal::Result;
use rayon::prelude::*;
use std::sync::OnceLock;

/// The frontier spends these shares of the optimum's premium.
const FRONTIER: [f64; 7] = [0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.82];

/// The objective must fall by this share to justify a dearer layer.
const TIE: f64 = 1e-11;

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

pub type Scored = (Band, Score);

pub struct Search<'a> {
    pub score: &'a (dyn Fn(Band) -> Result<Score> + Sync),
    /// Amounts worth trying as an attachment, and as the end of a layer, which may be infinite. Both rise.
    pub attachments: Vec<f64>,
    pub ends: Vec<f64>,
    /// Limits worth trying although the layer then ends above every loss, in rising order.
    pub wide_limits: Vec<f64>,
    /// An end at which the objective has a kink.
    pub corner: f64,
    pub constraints: Constraints,
    /// The objective with no layer.
    pub gross: f64,
    /// Polishing narrows a step of the scan to this share.
    pub precision: f64,
}

struct Pass<'a> {
    search: &'a Search<'a>,
    budget: f64,
    precision: f64,
    /// Every so many of the amounts are tried.
    stride: usize,
    failure: &'a OnceLock<crate::refusal::Refusal>,
}

fn better(a: Option<Scored>, b: Option<Scored>) -> Option<Scored> {
    let Some((first, second)) = a.zip(b) else { return a.or(b) };
    let (gap, tie) = (second.1.objective - first.1.objective, TIE * first.1.objective.abs());
    if gap < -tie || (gap <= tie && second.1.premium < first.1.premium * (1.0 - TIE)) { b } else { a }
}

impl Search<'_> {
    /// The best band within `budget`, unless buying nothing is as good.
    pub fn best(&self, budget: Option<f64>) -> Result<Option<Scored>> {
        self.pass(budget.unwrap_or(f64::INFINITY), self.precision, 1)
    }

    /// Good bands for several premiums below this one.
    pub fn frontier(&self, premium: f64) -> Result<Vec<Band>> {
        let found = FRONTIER.par_iter().map(|share| self.pass(share * premium, 0.03, 3));
        Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().map(|(band, _)| band).collect())
    }

    fn pass(&self, budget: f64, precision: f64, stride: usize) -> Result<Option<Scored>> {
        let failure = OnceLock::new();
        let best = Pass { search: self, budget, precision, stride, failure: &failure }.best();
        failure.into_inner().map_or(Ok(best.filter(|best| best.1.objective < self.gross * (1.0 - 1e-8))), Err)
    }
}

impl Pass<'_> {
    fn score(&self, attachment: f64, limit: f64) -> Score {
        (self.search.score)(Band { attachment, limit }).unwrap_or_else(|refusal| {
            let _ = self.failure.set(refusal);
            Score { premium: f64::NAN, objective: f64::NAN }
        })
    }

    fn feasible(&self, attachment: f64, limit: f64) -> Option<Scored> {
        let score = (limit > 1e-12 * attachment).then(|| self.score(attachment, limit))?;
        (score.premium <= self.budget && score.objective.is_finite()).then_some((Band { attachment, limit }, score))
    }

    fn best(&self) -> Option<Scored> {
        let least = self.search.constraints.min_attachment.unwrap_or(0.0);
        let marks = self.search.attachments.iter().rev().step_by(self.stride).copied().filter(|mark| *mark > least);
        let attachments = sorted_distinct(marks.chain([least]).collect());
        let scanned: Vec<_> = attachments.par_iter().map(|&attachment| self.best_limit(attachment)).collect();
        let valleys = valleys(&scanned, if self.stride == 1 { 2 } else { 1 });
        let polished =
            valleys.par_iter().map(|&i| self.polish(&attachments, i, |attachment| self.best_limit(attachment)));
        let best = polished.collect::<Vec<_>>().into_iter().chain(scanned).fold(None, better)?;
        let exact = self.budget.is_finite() && self.stride == 1;
        [0.0, 1.0]
            .into_iter()
            .filter(|_| exact)
            .map(|growth| self.spend_the_rest(best.0, growth, least))
            .fold(Some(best), better)
    }

    /// Lowers the attachment until the budget is spent, with the limit growing by `growth` times as much. Golden section
    /// only comes near a corner where the budget meets another bound.
    fn spend_the_rest(&self, band: Band, growth: f64, least: f64) -> Option<Scored> {
        let most = self.search.constraints.max_limit.unwrap_or(f64::INFINITY);
        let moved = |by: f64| (band.attachment - by, (band.limit + growth * by).min(most));
        let overspent = |by: f64| {
            if moved(by).0 < least { f64::NAN } else { self.score(moved(by).0, moved(by).1).premium - self.budget }
        };
        let (attachment, limit) =
            moved(roots::first_above(overspent, 0.0, 1e-3 * band.attachment.max(1e-60))? * (1.0 - 1e-9));
        // The corner is recognised by its exact limit.
        let at_corner = band.limit == self.search.corner - band.attachment && growth == 1.0;
        self.feasible(attachment, if at_corner { (self.search.corner - attachment).min(most) } else { limit })
    }

    /// The best of what golden section meets between the neighbours of the `i`-th amount.
    fn polish(&self, amounts: &[f64], i: usize, candidate: impl Fn(f64) -> Option<Scored>) -> Option<Scored> {
        let (low, high) = (amounts[i.saturating_sub(1)], amounts[(i + 1).min(amounts.len() - 1)]);
        let mut best = None;
        let objective = |amount: f64| {
            let found = candidate(amount);
            best = better(best, found);
            found.map_or(f64::MAX, |found| found.1.objective)
        };
        if high.is_finite() && high > low {
            roots::minimum(objective, low, high, self.precision);
        }
        best
    }

    /// The limits to scan, in rising order.
    fn limits(&self, attachment: f64) -> Vec<f64> {
        let Search { ends, wide_limits, corner, constraints, .. } = self.search;
        let reaching_all = ends.last().map_or(f64::INFINITY, |end| end - attachment);
        let widest = wide_limits.last().map_or(reaching_all, |widest| widest.max(reaching_all));
        let most = constraints.max_limit.unwrap_or(f64::INFINITY).min(widest);
        let within = ends.iter().rev().step_by(self.stride).chain([corner]).map(|end| end - attachment);
        let beyond = wide_limits.iter().step_by(self.stride).copied();
        sorted_distinct(within.chain(beyond).filter(|limit| *limit > 0.0 && *limit < most).chain([most]).collect())
    }

    fn best_limit(&self, attachment: f64) -> Option<Scored> {
        let mut limits = self.limits(attachment);
        let (mut scanned, mut cheaper) = (Vec::new(), (0.0, -self.budget));
        for (i, &limit) in limits.clone().iter().enumerate().filter(|(_, limit)| **limit > 1e-12 * attachment) {
            let score = self.score(attachment, limit);
            if score.premium > self.budget {
                // Larger limits are dearer still, so the last is the one that spends the budget.
                limits.truncate(i);
                if limit.is_finite() {
                    let overspent = |limit: f64| self.score(attachment, limit).premium - self.budget;
                    let tolerance = 1e-2 * self.precision;
                    let spending = roots::between(overspent, cheaper, (limit, score.premium - self.budget), tolerance);
                    limits.push(spending * (1.0 - 2.0 * tolerance));
                    scanned.push(self.feasible(attachment, limits[i]));
                }
                break;
            }
            cheaper = if score.premium.is_nan() { cheaper } else { (limit, score.premium - self.budget) };
            scanned.push(score.objective.is_finite().then_some((Band { attachment, limit }, score)));
        }
        let limits = &limits[limits.len().saturating_sub(scanned.len())..];
        let best = scanned.iter().copied().fold(None, better)?;
        let i = limits.iter().position(|limit| *limit == best.0.limit)?;
        // An end of the range or the corner is kept unless the objective falls on leaving it.
        let falls = |direction: f64| {
            let nearby = (best.0.limit * (1.0 + direction * 1e-3)).min(limits[limits.len() - 1]);
            self.feasible(attachment, nearby).is_some_and(|other| other.1.objective < best.1.objective * (1.0 - TIE))
        };
        if best.0.limit.is_infinite() || self.stride > 1 || !(falls(-1.0) || i + 1 < limits.len() && falls(1.0)) {
            return Some(best);
        }
        let finite: Vec<f64> =
            [0.0].into_iter().chain(limits.iter().copied().filter(|limit| limit.is_finite())).collect();
        better(Some(best), self.polish(&finite, i + 1, |limit| self.feasible(attachment, limit)))
    }
}

/// The indices of the `count` lowest local minima.
fn valleys(scanned: &[Option<Scored>], count: usize) -> Vec<usize> {
    let height = |i: usize| scanned.get(i).copied().flatten().map_or(f64::INFINITY, |found| found.1.objective);
    let mut valleys: Vec<usize> =
        (0..scanned.len()).filter(|&i| height(i) < height(i.wrapping_sub(1)) && height(i) <= height(i + 1)).collect();
    valleys.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
    valleys.truncate(count);
    valleys
}
