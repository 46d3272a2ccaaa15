//! Computes a year's total on a grid, and on ever finer ones.
//!
//! The first stretch of the grid covers the bulk of the total. Where more is needed, each further stretch reaches four
//! times as far with a longer step, and only its new part is kept.

use super::lattice::Lattice;
use super::many_claims::Slant;
use super::plan::{MOST_POINTS, Plan, Spreading, cells_to};
use super::total::{Beyond, Total};
use super::{Digits, Progress, Refinement, Requirements, Stream, WorkLimit, compound};
use crate::budget::Budget;
use crate::engine::GridUsed;
use crate::numeric::{Estimate, Estimates};
use crate::refusal::Result;
use crate::risk::Distortion;
use crate::work;

/// A tail below this share of what went before no longer counts.
const NEGLIGIBLE: f64 = 1e-10;

/// Each further stretch reaches so many times as far.
const GROWTH: usize = 4;

/// No step is longer than this, so that its square stays in range.
const LONGEST_STEP: f64 = 1e150;

/// Regular grids nest, and refinement takes at least three, so the claims are put on the third at once.
const THIRD_GRID: usize = 8;

/// The grid on which the doubt about many claims is measured.
const DOUBTED_GRID: usize = 7;

/// The recursion's scale is a difference of logarithms as large as the count, which rounds by this much for each claim.
const ROUNDING_PER_CLAIM: f64 = 1e-14;

/// The claims on a lattice, and the survival function of their total.
pub(super) struct Stretch {
    pub lattices: Vec<Lattice>,
    pub survival: Vec<f64>,
}

pub struct Grid<'a> {
    pub streams: &'a [Stream<'a>],
    needs: Requirements<'a>,
    plan: Plan,
    pub(super) work: WorkLimit<'a>,
    slant: Slant,
    /// On a regular grid, the finest number of parts so far, and each stream's cells on it.
    finest_parts: usize,
    finest_cells: Vec<Vec<f64>>,
}

impl<'a> AsRef<WorkLimit<'a>> for Grid<'a> {
    fn as_ref(&self) -> &WorkLimit<'a> {
        &self.work
    }
}

/// The mean of a claim's survival function in each of the first `points` steps, as far as it reaches.
fn claim_cells(stream: &Stream, step: f64, points: usize, work: &mut WorkLimit) -> Result<Vec<f64>> {
    let cells = ((stream.largest / step * (1.0 - 1e-12)).ceil().max(1.0)).min(points as f64);
    work.spend(stream.claim.cost(cells))?;
    Ok(stream.claim.cells(0.0, step, cells as usize))
}

impl<'a> Grid<'a> {
    /// `streams` must not be empty. `effort` is the most work to spend.
    pub fn new(streams: &'a [Stream<'a>], needs: Requirements<'a>, budget: &'a Budget, effort: f64) -> Result<Self> {
        let mut work = WorkLimit::new(budget, effort);
        let plan = Plan::choose(streams, &needs, &mut work)?;
        let mut grid =
            Self { streams, needs, plan, work, slant: Slant::None, finest_parts: 0, finest_cells: Vec::new() };
        // A lattice that holds the claims exactly, or a step that follows a tilt, must serve all the way.
        if grid.plan.refinement == Refinement::None || grid.needs.tilt > 0.0 {
            grid.lengthen()?;
        }
        Ok(grid)
    }

    /// Keeps the digits of a faint tail, although the requirements did not ask for that.
    pub fn keep_digits(&mut self) {
        self.plan.digits = Digits::Own;
    }

    /// Doubles the first stretch until no other is needed.
    fn lengthen(&mut self) -> Result<()> {
        let step = self.plan.step;
        while !self.reaches_end(step * self.plan.cells as f64) {
            let total = Total::new(step, self.stretch(step, self.plan.cells, None)?.survival);
            if self.is_enough(&total) {
                break;
            }
            self.plan.cells = cells_to((2.0 * total.top()).min(self.plan.extent.end), step)?;
        }
        Ok(())
    }

    fn reaches_end(&self, top: f64) -> bool {
        top >= self.plan.extent.wanted * (1.0 - 1e-12)
    }

    /// Whether what lies above this total can be told from its moments, or from one claim's tail.
    fn is_enough(&self, total: &Total) -> bool {
        let (tail, needs) = (total.tail(), &self.needs);
        let first_paying = total.cells().find(|cell| cell.to > needs.start).map(|cell| cell.chance);
        if needs.tilt > 0.0 {
            return first_paying == Some(0.0) || (total.top() > needs.start && self.tilt_has_faded(total));
        }
        tail == 0.0
            || total.top() >= self.plan.extent.least
                && 4.0 * tail < 1.0 - needs.highest_level()
                && (!needs.floating_kinks || first_paying.is_some_and(|chance| tail <= NEGLIGIBLE * chance))
                && needs.principle.distortions().into_iter().flatten().all(|g| self.distortion_has_faded(g, total))
    }

    /// Whether P(total > z)·exp(tilt·z) has fallen far below its peak.
    fn tilt_has_faded(&self, total: &Total) -> bool {
        let cells = total.cells().filter(|cell| cell.to > self.needs.start && cell.chance > 0.0);
        let tilted = cells.map(|cell| cell.chance.ln() + self.needs.tilt * cell.to);
        tilted.clone().last().unwrap_or(f64::MIN) - tilted.fold(f64::MIN, f64::max) < 1.2 * NEGLIGIBLE.ln()
    }

    /// Whether the distorted tail is negligible, or is so far out that a large total is one large claim.
    fn distortion_has_faded(&self, distortion: &Distortion, total: &Total) -> bool {
        let (top, tail, start) = (total.top(), total.tail(), self.needs.start);
        let some_cells = total.cells().filter(|cell| cell.to > start).step_by(total.len() / 64 + 1);
        let so_far = some_cells.map(|cell| distortion.at(cell.chance) * (cell.to - start)).fold(0.0, f64::max);
        let one_claim: f64 = self.streams.iter().map(|it| it.frequency.mean() * it.claim.survival(top)).sum();
        let mean: f64 = total.cells().map(|cell| cell.chance * (cell.to - cell.from)).sum();
        distortion.at(tail) * top <= NEGLIGIBLE * so_far || (mean < 10.0 * NEGLIGIBLE * top && tail < 2.0 * one_claim)
    }

    pub fn spend(&mut self, work: f64) -> Result<()> {
        self.work.spend(work)
    }

    pub(super) fn spend_on(&mut self, points: usize) -> Result<()> {
        if points as f64 <= MOST_POINTS {
            self.spend(work::GRID_POINT * points as f64)
        } else {
            Err(WorkLimit::exceeded())
        }
    }

    /// From 0 over `points` steps, for the whole year or by `time`.
    fn stretch(&mut self, step: f64, points: usize, time: Option<f64>) -> Result<Stretch> {
        self.spend_on(points)?;
        let cells = self.streams.iter().map(|stream| claim_cells(stream, step, points, &mut self.work));
        let lattices = self.streams.iter().zip(cells).map(|(stream, cells)| Ok(lattice(stream, cells?, time)));
        let lattices = lattices.collect::<Result<_>>()?;
        self.compound(lattices, points)
    }

    pub(super) fn compound(&mut self, lattices: Vec<Lattice>, points: usize) -> Result<Stretch> {
        Ok(Stretch { survival: compound::survival(&lattices, points, self.plan.digits, &mut self.work)?, lattices })
    }

    fn first_stretch(&mut self, parts: usize, time: Option<f64>) -> Result<Stretch> {
        let (step, points) = (self.step(parts), self.plan.cells * parts);
        if !(matches!(self.plan.spreading, Spreading::Lagrange(_)) || self.is_regular() && parts.is_power_of_two()) {
            return self.stretch(step, points, time);
        }
        self.spend_on(points)?;
        if let Spreading::Lagrange(many) = &self.plan.spreading {
            let lattices = many.lattices(self.streams, step, points, parts, self.slant, &mut self.work)?;
            return Ok(Stretch {
                survival: many.survival(&lattices, step, points, self.slant, &mut self.work)?,
                lattices,
            });
        }
        if self.finest_parts < parts {
            let finest = parts.max(THIRD_GRID);
            let (step, points) = (self.step(finest), self.plan.cells * finest);
            (self.finest_cells, self.finest_parts) = (Vec::with_capacity(self.streams.len()), 0);
            for stream in self.streams {
                self.finest_cells.push(claim_cells(stream, step, points, &mut self.work)?);
            }
            self.finest_parts = finest;
        }
        let (merged, share) = (self.finest_parts / parts, parts as f64 / self.finest_parts as f64);
        let averaged = |fine: &Vec<f64>| fine.chunks(merged).map(|cells| share * cells.iter().sum::<f64>()).collect();
        let lattices =
            self.streams.iter().zip(&self.finest_cells).map(|(stream, fine)| lattice(stream, averaged(fine), time));
        self.compound(lattices.collect(), points)
    }

    /// The one stream on the first stretch, with its number of points, if that stretch is all there is.
    pub(super) fn only_lattice(&mut self, parts: usize) -> Result<Option<(Lattice, usize)>> {
        if self.streams.len() > 1 || self.plan.step * (self.plan.cells as f64) < self.plan.extent.end * (1.0 - 1e-12) {
            return Ok(None);
        }
        Ok(self.first_stretch(parts, None)?.lattices.pop().map(|lattice| (lattice, self.plan.cells * parts)))
    }

    pub fn step(&self, parts: usize) -> f64 {
        self.plan.step / parts as f64
    }

    pub fn is_regular(&self) -> bool {
        self.plan.refinement == Refinement::Regular
    }

    /// The totals at which the result bends, unless they lie on the grid.
    pub fn kinks_between_points(&self) -> &[f64] {
        if self.plan.refinement == Refinement::Irregular { &self.needs.kinks } else { &[] }
    }

    /// The number of parts that gives the first stretch about this many points.
    pub fn parts_for(&self, points: usize) -> usize {
        if self.plan.refinement == Refinement::None { 1 } else { (points / self.plan.cells).clamp(15, 255) }
    }

    /// The total for the year, or by `time`, with each coarsest cell cut into `parts`.
    pub fn total(&mut self, parts: usize, time: Option<f64>) -> Result<Total<'a>> {
        let (mut step, end) = (self.step(parts), self.plan.extent.end);
        let Stretch { mut lattices, survival } = self.first_stretch(parts, time)?;
        let (mut total, mut last_survival) = (Total::new(step, survival), Vec::new());
        let is_one_stretch = self.plan.refinement != Refinement::Irregular || self.needs.tilt > 0.0;
        // A later stretch spends so many cells on what is covered already.
        let mut covered = GROWTH * parts;
        match &self.plan.spreading {
            Spreading::Linear => {}
            Spreading::LinearAmongMany(many) => {
                total.blur = many.blur_of_linear_spreading(self.streams, &lattices, step)
            }
            Spreading::Lagrange(many) => {
                total.blur = many.blur(step);
                // This first stretch may be so long that few parts can be afforded, and later ones must not suffer for it.
                covered *= (self.plan.cells / 64).clamp(1, 16);
            }
        }
        while !(is_one_stretch || self.reaches_end(total.top()) || self.is_enough(&total)) {
            step = Some(total.top() / covered as f64)
                .filter(|step| *step < LONGEST_STEP)
                .ok_or_else(WorkLimit::exceeded)?;
            let points = (GROWTH * covered).min((end / step * (1.0 - 1e-12)).ceil() as usize).max(covered + 1);
            Stretch { lattices, survival: last_survival } = self.stretch(step, points, time)?;
            total.extend(step, &last_survival[covered..]);
        }
        let stops_short = total.top() < end * (1.0 - 1e-12);
        if self.needs.uncapped_moments || (stops_short && self.needs.tilt == 0.0) {
            let survival = if last_survival.is_empty() { &total.survival } else { &last_survival };
            total.beyond = Beyond::of(self.streams, &lattices, step, survival);
        }
        total.blur.hides_atoms = !is_one_stretch && self.streams.iter().all(|stream| stream.claim.is_discrete());
        total.far_claims = if stops_short { self.streams } else { &[] };
        total.spacing = self.plan.spacing;
        Ok(total)
    }

    /// Refines the grid until `progress` is content. `measure` is given the number of parts for [`Self::total`].
    pub fn refine<T: Estimates>(
        &mut self,
        mut measure: impl FnMut(&mut Self, usize) -> Result<T>,
        progress: impl Fn(&T) -> Progress,
    ) -> Result<(T, GridUsed)> {
        let mut doubts = Vec::new();
        let measure_and_doubt = |grid: &mut Self, parts: usize| {
            let mut figures = measure(grid, parts)?;
            if parts == DOUBTED_GRID && matches!(grid.plan.spreading, Spreading::Lagrange(_)) {
                grid.slant = Slant::Worst;
                let doubted = measure(grid, parts);
                grid.slant = Slant::None;
                doubts =
                    doubted?.each().zip(figures.each()).map(|(worst, own)| (worst.value - own.value).abs()).collect();
            }
            Ok(figures)
        };
        let refinement = self.plan.refinement;
        let mut refined = refinement.run(self, measure_and_doubt, progress)?;
        let rounding = ROUNDING_PER_CLAIM * self.streams.iter().map(Stream::hits).sum::<f64>();
        if rounding > Estimate::ROUNDING / 10.0 {
            refined.figures.each().for_each(|figure| figure.error += rounding * figure.value.abs());
        }
        super::allow_for_blend(self.streams, &mut refined.figures);
        refined.figures.each().zip(doubts).for_each(|(figure, doubt): (_, f64)| figure.error += doubt.max(0.0));
        Ok((refined.figures, GridUsed { step: self.step(refined.parts), points: self.plan.cells * refined.parts + 1 }))
    }
}

fn lattice(stream: &Stream, cells: Vec<f64>, time: Option<f64>) -> Lattice {
    let by_then = |time: f64| stream.frequency.thinned(stream.season.elapsed(time));
    Lattice::new(time.map_or_else(|| stream.frequency.clone(), by_then), cells)
}
