//! Richardson extrapolation over ever finer grids, which gives both a figure and its error.

use crate::budget::Budget;
use crate::numeric::Estimate;
use crate::refusal::{Cause, Refusal, Result};
use std::cell::Cell;

/// The work up to which a grid is refined for the sake of side figures alone.
const SIDE_EFFORT: f64 = 2e7;

/// Counts the work of one refinement, within the request's budget.
pub struct Meter<'a> {
    budget: &'a Budget,
    effort: f64,
    spent: Cell<f64>,
    /// Small sums are saved up, since each payment is an atomic operation.
    owed: Cell<f64>,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget, effort: f64) -> Self {
        Self { budget, effort, spent: Cell::new(0.0), owed: Cell::new(0.0) }
    }

    #[inline]
    pub fn spend(&self, work: f64) -> Result<()> {
        self.spent.set(self.spent.get() + work);
        self.owed.set(self.owed.get() + work);
        if self.owed.get() < 2e4 && self.spent.get() <= self.effort { Ok(()) } else { self.pay(work) }
    }

    #[cold]
    fn pay(&self, work: f64) -> Result<()> {
        if self.spent.get() > self.effort || work.is_nan() {
            self.owed.set(0.0);
            return Err(Refusal::unsupported(
                "The exact engine would need a longer grid than it may use: the claims are too many, or too small \
                 beside the terms.",
            ));
        }
        self.budget.spend(self.owed.take())
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        // A budget that this overdraws refuses its next payment.
        let _ = self.budget.spend(self.owed.get());
    }
}

/// How far the figures have settled.
#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Unsettled,
    /// The headline figure is good, and the others are refined only while that is cheap.
    Headline,
    Settled,
}

impl Progress {
    pub fn of(headline: bool, others: bool) -> Self {
        match (headline, others) {
            (false, _) => Self::Unsettled,
            (true, false) => Self::Headline,
            (true, true) => Self::Settled,
        }
    }
}

/// How a quantity depends on the step h.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refinement {
    /// Not at all: every claim lies on the coarsest grid.
    None,
    /// As a series in h that starts at h².
    Regular,
    /// With jumps as terms or atoms move within their cells. The grids are then chosen to share no points, so that
    /// one accident of position does not repeat, and the error looks two steps back.
    Irregular,
}

impl Refinement {
    /// `measure` gives the figures with each coarsest cell cut into so many parts. Returns them with the last such number.
    pub fn run(
        self,
        meter: &Meter,
        mut measure: impl FnMut(usize) -> Result<Vec<f64>>,
        progress: impl Fn(&[Estimate]) -> Progress,
    ) -> Result<(Vec<Estimate>, usize)> {
        if self == Self::None {
            return Ok((measure(1)?.into_iter().map(Estimate::closed_form).collect(), 1));
        }
        let irregular = usize::from(self == Self::Irregular);
        let (mut parts, mut levels) = (2 + irregular, 0);
        let (mut trails, mut best) = (Vec::<Trail>::new(), None);
        loop {
            let before = meter.spent.get();
            match measure(parts) {
                Ok(values) => {
                    trails.resize(values.len(), Trail::default());
                    let gain = (parts as f64 / (parts / 2) as f64).powi(2);
                    trails.iter_mut().zip(values).for_each(|(trail, value)| trail.push(value, gain));
                    levels += 1;
                }
                // A root that only just exists may be missing on a coarse grid.
                Err(refusal) if refusal.cause == Cause::NoSolution && parts < 16 => levels = 0,
                Err(refusal) if refusal.cause == Cause::Unsupported => return best.ok_or(refusal),
                Err(refusal) => return Err(refusal),
            }
            if levels >= 3 + irregular {
                let estimates: Vec<_> = trails.iter().map(|trail| trail.estimate(self, levels)).collect();
                let (spent, next) = (meter.spent.get(), 2.0 * (meter.spent.get() - before));
                let at_rounding = estimates
                    .iter()
                    .all(|figure| figure.is_within(2.0 * Estimate::ROUNDING) || !figure.value.is_finite());
                let done = match progress(&estimates) {
                    Progress::Settled => true,
                    Progress::Headline => spent + next > SIDE_EFFORT,
                    Progress::Unsettled => at_rounding || spent + next > meter.effort,
                };
                if done {
                    return Ok((estimates, parts));
                }
                best = Some((estimates, parts));
            }
            parts = 2 * parts + irregular;
        }
    }
}

/// One figure on the last few grids.
#[derive(Clone, Copy, Default)]
struct Trail {
    value: f64,
    change: f64,
    /// Latest first.
    extrapolated: [f64; 4],
}

impl Trail {
    /// `gain` is the factor by which h² has just fallen.
    fn push(&mut self, value: f64, gain: f64) {
        self.change = value - self.value;
        self.value = value;
        let [a, b, c, _] = self.extrapolated;
        self.extrapolated = [value + self.change / (gain - 1.0), a, b, c];
    }

    /// If the error left after extrapolation falls like any power of h from the first on, the last change in the
    /// extrapolated value bounds it. The other terms guard against that change being small by accident.
    fn estimate(&self, refinement: Refinement, levels: usize) -> Estimate {
        let moved = |back: usize| {
            if levels > back + 2 { (self.extrapolated[back] - self.extrapolated[back + 1]).abs() } else { 0.0 }
        };
        let error = match refinement {
            Refinement::Irregular => (2.0 * moved(0)).max(moved(1)).max(moved(2) / 4.0),
            _ if levels == 3 => moved(0).max(self.change.abs() / 128.0),
            _ => moved(0).max(moved(1) / 16.0),
        };
        if self.extrapolated[0].is_finite() && self.extrapolated[1].is_finite() {
            Estimate::closed_form(self.extrapolated[0]).with_error_at_least(error)
        } else {
            Estimate::new(self.value, self.value.abs())
        }
    }
}
