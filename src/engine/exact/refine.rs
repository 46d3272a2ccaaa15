//! Richardson extrapolation over ever finer grids, which gives both a figure and its error.

use super::WorkLimit;
use crate::numeric::{Estimate, Estimates};
use crate::refusal::{Cause, Result};

/// The work up to which a grid is refined for the sake of side figures alone.
const SIDE_EFFORT: f64 = 2e7;

/// A root that only just exists may be missing on a grid of fewer parts than this.
const COARSE: usize = 16;

/// How far the figures have settled.
#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Unsettled,
    /// The headline figure is good, and the others are refined only while that is cheap.
    Headline,
    Settled,
}

impl Progress {
    pub fn settled_if(is_good: bool) -> Self {
        if is_good { Self::Settled } else { Self::Unsettled }
    }
}

/// How a figure depends on the step h.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refinement {
    /// Not at all: every claim lies on the coarsest grid.
    None,
    /// As a series in h that starts at h².
    Regular,
    /// With jumps as terms or atoms move within their cells. The grids are then chosen to share no points, so that
    /// one accident of position does not repeat, and the error looks further back.
    Irregular,
}

/// Figures with their errors, and the parts into which the finest grid cut each of the coarsest cells.
pub struct Refined<T> {
    pub figures: T,
    pub parts: usize,
}

impl Refinement {
    /// The number of parts on each grid in turn: 2, 4, 8, … or 3, 7, 15, ….
    fn parts(self) -> impl Iterator<Item = usize> {
        (1..usize::BITS - 1).map(move |level| if self == Self::Irregular { (2 << level) - 1 } else { 1 << level })
    }

    /// The fewest grids that give an error, and as many as are taken while that is cheap.
    fn grids(self) -> (usize, usize) {
        if self == Self::Irregular { (4, 5) } else { (3, 3) }
    }

    /// `measure` gives the figures on a grid of so many parts, each with any error that extrapolation cannot see.
    pub fn run<'a, On: AsRef<WorkLimit<'a>>, T: Estimates>(
        self,
        on: &mut On,
        mut measure: impl FnMut(&mut On, usize) -> Result<T>,
        progress: impl Fn(&T) -> Progress,
    ) -> Result<Refined<T>> {
        if self == Self::None {
            let mut figures = measure(on, 1)?;
            figures
                .each()
                .for_each(|figure| *figure = figure.with_error_at_least(Estimate::ROUNDING * figure.value.abs()));
            return Ok(Refined { figures, parts: 1 });
        }
        let ((fewest, usual), mut trails, mut grids) = (self.grids(), Vec::<Trail>::new(), 0);
        let mut best = None;
        for parts in self.parts() {
            let before = on.as_ref().spent;
            let mut figures = match measure(on, parts) {
                Ok(figures) => figures,
                Err(refusal) if refusal.cause == Cause::NoSolution && parts < COARSE => {
                    grids = 0;
                    continue;
                }
                Err(refusal) if refusal.cause == Cause::Unsupported => return best.ok_or(refusal),
                Err(refusal) => return Err(refusal),
            };
            grids += 1;
            let gain = (parts as f64 / (parts / 2) as f64).powi(2);
            trails.resize(figures.each().count(), Trail::default());
            trails.iter_mut().zip(figures.each()).for_each(|(trail, figure)| trail.push(*figure, gain));
            if grids < fewest {
                continue;
            }
            trails.iter().zip(figures.each()).for_each(|(trail, figure)| *figure = trail.estimate(self, grids));
            // The next grid takes about twice the work of this one.
            let after_next = 3.0 * on.as_ref().spent - 2.0 * before;
            let is_done = match progress(&figures) {
                Progress::Settled if grids >= usual => true,
                Progress::Settled | Progress::Headline => after_next > SIDE_EFFORT,
                Progress::Unsettled => {
                    after_next > on.as_ref().most || trails.iter().all(|trail| trail.is_as_good_as_it_gets(self, grids))
                }
            };
            best = Some(Refined { figures, parts });
            if is_done {
                break;
            }
        }
        best.ok_or_else(WorkLimit::exceeded)
    }
}

/// One figure on the last few grids.
#[derive(Clone, Copy, Default)]
struct Trail {
    /// With the error that extrapolation cannot see.
    latest: Estimate,
    /// Whether that error fell with the step.
    unseen_falls: bool,
    change: f64,
    /// Latest first.
    extrapolated: [f64; 4],
}

impl Trail {
    /// `gain` is the factor by which h² has just fallen.
    fn push(&mut self, figure: Estimate, gain: f64) {
        (self.change, self.unseen_falls) = (figure.value - self.latest.value, figure.error < 0.8 * self.latest.error);
        self.latest = figure;
        let [a, b, c, _] = self.extrapolated;
        self.extrapolated = [figure.value + self.change / (gain - 1.0), a, b, c];
    }

    /// If the error left after extrapolation falls like any power of h from the first on, the last change in the
    /// extrapolated value bounds it. The other terms guard against that change being small by accident: each is an
    /// earlier change, shrunk by no more than the error should have shrunk since.
    fn step_error(&self, refinement: Refinement, grids: usize) -> f64 {
        let moved = |back: usize| {
            if grids > back + 2 { (self.extrapolated[back] - self.extrapolated[back + 1]).abs() } else { 0.0 }
        };
        match refinement {
            Refinement::Irregular => (2.0 * moved(0)).max(moved(1)).max(moved(2) / 4.0),
            _ if grids == 3 => moved(0).max(self.change.abs() / 128.0),
            _ => moved(0).max(moved(1) / 16.0),
        }
    }

    fn estimate(&self, refinement: Refinement, grids: usize) -> Estimate {
        if self.extrapolated[0].is_finite() && self.extrapolated[1].is_finite() {
            let error = self.step_error(refinement, grids) + self.latest.error;
            Estimate::closed_form(self.extrapolated[0]).with_error_at_least(error)
        } else {
            Estimate::new(self.latest.value, self.latest.value.abs())
        }
    }

    /// Whether what is left of its error is rounding, or something else that a finer grid would not lessen.
    fn is_as_good_as_it_gets(&self, refinement: Refinement, grids: usize) -> bool {
        let (Estimate { value, error: unseen }, step_error) = (self.latest, self.step_error(refinement, grids));
        let rounding = 2.0 * Estimate::ROUNDING * value.abs();
        !value.is_finite() || step_error + unseen <= rounding || (step_error <= unseen && !self.unseen_falls)
    }
}
