//! Chooses a grid for a year's total, and computes the total on it.
//!
//! The first stage covers the bulk of the total with a step that resolves a claim. Where more is needed, each further
//! stage reaches four times as far with a longer step, and only its new part is kept.

use super::compound::{self, Lattice};
use super::crowd::{Crowd, LEAST_GRAINS};
use super::refine::{Meter, Progress, Refinement};
use super::total::{Beyond, Total};
use super::{Needs, Stream};
use crate::budget::Budget;
use crate::engine::GridUsed;
use crate::numeric::{Estimate, common_denominator};
use crate::refusal::{Refusal, Result};
use crate::risk::Distortion;
use std::cell::RefCell;

/// The most points in one stage.
const MOST_POINTS: f64 = (1 << 21) as f64;
/// Terms are put on the grid if that takes at most this many cells to the limit.
const MOST_ALIGNING_CELLS: usize = 24;
/// From so many claims on they are a [`Crowd`]: the second number under a distortion, which a fine step serves better.
const CROWD: [f64; 2] = [400.0, 1500.0];
/// A tail below this share of what went before no longer counts.
const NEGLIGIBLE: f64 = 1e-10;

/// The claims on a lattice, and the survival function of their total.
type Stage = (Vec<Lattice>, Vec<f64>);

pub struct Grid<'a> {
    pub streams: &'a [Stream<'a>],
    needs: Needs<'a>,
    meter: Meter<'a>,
    refinement: Refinement,
    /// The coarsest step, and how many of them the first stage takes.
    step: f64,
    cells: usize,
    /// Atoms of the total lie at multiples of this.
    spacing: f64,
    /// The stages reach at least `least`, and stop at `end`.
    least: f64,
    end: f64,
    /// Whether a faint tail must be right in its own digits.
    pub precise: bool,
    /// Set if the first stage's step does not resolve a claim.
    crowd: Option<Crowd>,
    /// Set if the claims are a crowd but are spread as usual, which adds to their variance.
    inflated: Option<Crowd>,
    /// On a regular grid, the finest number of parts so far and each stream's cells on it.
    finest: RefCell<(usize, Vec<Vec<f64>>)>,
}

impl<'a> Grid<'a> {
    /// `streams` must not be empty. `effort` is the most work to spend.
    pub fn plan(streams: &'a [Stream<'a>], needs: Needs<'a>, budget: &'a Budget, effort: f64) -> Result<Self> {
        let end = needs.end.min(streams.iter().map(|stream| stream.frequency.most() * stream.largest).sum());
        let last_kink = needs.kinks.iter().copied().rfind(|kink| *kink <= end).unwrap_or(0.0);
        let least = end.min(2.0 * last_kink);
        let wanted = if needs.is_open() || least == 0.0 { end } else { least };
        let (meter, precise) = (Meter::new(budget, effort), needs.principle.magnifies_tail());
        let mut grid = Self {
            streams,
            needs,
            meter,
            refinement: Refinement::None,
            step: 0.0,
            cells: 0,
            spacing: 0.0,
            least,
            end,
            precise,
            crowd: None,
            inflated: None,
            finest: RefCell::default(),
        };

        let largest = streams.iter().map(|stream| stream.largest).fold(0.0, f64::max);
        let (claim_size, bulk) = grid.scales(largest.min(wanted), wanted)?;
        let landmarks =
            || streams.iter().flat_map(|stream| stream.claim.landmarks()).filter(move |mark| *mark <= wanted);
        let mut top = if wanted <= 8.0 * bulk { wanted } else { bulk };
        // A remote retention is reached only through the faint tail.
        grid.precise |= grid.needs.start > bulk / 16.0;

        if streams.iter().all(|stream| stream.claim.is_discrete()) {
            let unit = landmarks().reduce(f64::max).unwrap_or(wanted);
            let reach = wanted.min(top.max(4.0 * largest));
            let most = if grid.precise { (2e9 * unit / reach).sqrt() } else { 2e5 * unit / reach };
            let most = if grid.needs.rough { most.min(2e3 * unit / reach) } else { most };
            if let Some(cells) =
                common_denominator(landmarks().map(|mark| mark / unit), most as usize).filter(|_| most >= 1.0)
            {
                (grid.step, grid.spacing) = (unit / cells as f64, unit / cells as f64);
                grid.cells = grid.cells_to(reach)?;
                return grid.widened();
            }
        }
        let unit =
            [largest, last_kink, wanted].into_iter().find(|unit| *unit > 0.0 && *unit <= wanted && unit.is_finite());
        let unit = unit.unwrap_or(claim_size);
        let align = |marks: &mut dyn Iterator<Item = f64>| {
            common_denominator(marks.map(|mark| mark / unit), MOST_ALIGNING_CELLS)
        };
        let kinks = grid.needs.kinks.iter().copied().filter(|kink| *kink <= end);
        let aligned = align(&mut landmarks().chain(kinks));
        grid.spacing = unit / aligned.or_else(|| align(&mut landmarks())).unwrap_or(1) as f64;
        grid.step = grid.spacing / (grid.spacing / claim_size).log2().ceil().max(0.0).exp2();

        if grid.claims() >= CROWD[0] {
            match Crowd::of(streams, grid.claims(), bulk, &grid.meter)? {
                Some(crowd) if grid.is_better_as(&crowd, top) => {
                    (grid.step, grid.spacing, grid.refinement) = (crowd.sd / 2.0, f64::MAX, Refinement::Irregular);
                    (grid.cells, grid.crowd) = (grid.cells_to(top)?, Some(crowd));
                    return Ok(grid);
                }
                crowd => grid.inflated = crowd,
            }
        }
        let staged = top < wanted && grid.needs.tilt == 0.0;
        if staged {
            // A power of two, so that the longer steps of later stages divide the limit too.
            top = grid.step * (top / grid.step).log2().ceil().exp2();
        }
        grid.cells = grid.cells_to(top)?;
        let smooth = grid.needs.principle.is_smooth() && grid.needs.level == 0.0 && !grid.needs.floating_kinks;
        grid.refinement =
            if aligned.is_some() && smooth && !staged { Refinement::Regular } else { Refinement::Irregular };
        if grid.needs.tilt > 0.0 { grid.widened() } else { Ok(grid) }
    }

    fn claims(&self) -> f64 {
        self.streams.iter().map(|stream| stream.frequency.mean() * stream.reach).sum()
    }

    /// The size of a claim that the step must resolve, and a total that holds the bulk of the years.
    fn scales(&self, largest: f64, wanted: f64) -> Result<(f64, f64)> {
        let sum = |k: usize, cap: f64| {
            let term = |stream: &Stream| stream.frequency.mean() * stream.claim.layer_moment(k, 0.0, cap);
            self.meter
                .spend(self.streams.iter().map(|stream| 4.0 * stream.claim.cost().0 + stream.claim.cost().1).sum())?;
            Ok::<f64, Refusal>(self.streams.iter().map(term).sum())
        };
        let claims = self.claims();
        // A mean that a few giant claims dominate is no scale for the others, so they are capped until none does.
        let mut cap = largest.min(1e70);
        let mut mean = sum(1, cap)?;
        let uncapped = cap;
        while 32.0 * mean / claims < cap && cap > 1e-70 {
            cap = 16.0 * mean / claims;
            mean = sum(1, cap)?;
        }
        let (mut size, mut bulk) = (2.0 * mean / claims, 64.0 * mean / claims + 2.0 * mean);
        if cap < uncapped {
            while bulk < wanted && sum(1, bulk)? > bulk / 2.0 {
                bulk *= 2.0;
            }
            let cap = bulk.min(wanted);
            size = size.max(sum(2, cap)? / sum(1, cap)?);
            bulk = bulk.max(16.0 * size);
        }
        // A step across which exp(tilt·x) changes much would swamp the premium.
        Ok((size.min(2.0 / self.needs.tilt), bulk))
    }

    /// Whether the crowd's step serves better than the one that was chosen, for a first stage up to `top`.
    fn is_better_as(&self, crowd: &Crowd, top: f64) -> bool {
        // A fine step sees atoms that a crowd's would miss, for as long as it can be afforded.
        let grains = if top / self.step > 4000.0 { LEAST_GRAINS } else { 300.0 };
        self.claims() >= CROWD[usize::from(self.needs.principle.magnifies_tail())]
            && (self.needs.tilt == 0.0 && !self.needs.timed)
            && grains * crowd.grain <= crowd.sd
            && top > crowd.mean / 4.0
            && crowd.sd / 2.0 > self.step.min(top / 6000.0)
    }

    /// How far a quantile may be out on this step, in ways that refining would not reveal.
    pub fn blur(&self, step: f64) -> f64 {
        self.crowd.as_ref().map_or(0.0, |crowd| crowd.blur(step))
    }

    fn cells_to(&self, top: f64) -> Result<usize> {
        let cells = (top / self.step * (1.0 - 1e-12)).ceil().max(1.0);
        let fits = cells <= MOST_POINTS && self.step > 0.0 && self.step.is_finite();
        self.meter.spend(if fits { 0.0 } else { f64::INFINITY })?;
        Ok(cells as usize)
    }

    /// Doubles the first stage until no other is needed.
    fn widened(mut self) -> Result<Self> {
        loop {
            let top = self.step * self.cells as f64;
            if self.reaches_end(top)
                || self.is_enough(&Total::of_stage(self.step, self.stage(self.step, self.cells, None)?.1))
            {
                return Ok(self);
            }
            self.cells = self.cells_to((2.0 * top).min(self.end))?;
        }
    }

    fn reaches_end(&self, top: f64) -> bool {
        let end = if self.needs.is_open() || self.least == 0.0 { self.end } else { self.least };
        top >= end * (1.0 - 1e-12)
    }

    fn is_enough(&self, total: &Total) -> bool {
        let (top, tail, needs) = (total.top(), total.tail(), &self.needs);
        let paying = || total.cells().filter(|(_, to, _)| *to > needs.start);
        let settles = |distortion: &Distortion| {
            let so_far = paying()
                .step_by(total.len() / 64 + 1)
                .map(|(_, to, chance)| distortion.at(chance) * (to - needs.start));
            let one_claim: f64 =
                self.streams.iter().map(|stream| stream.frequency.mean() * stream.claim.survival(top)).sum();
            // Far enough out a large total is one large claim, and the rest is integrated from the severity.
            let mean: f64 = total.cells().map(|(from, to, chance)| chance * (to - from)).sum();
            distortion.at(tail) * top <= NEGLIGIBLE * so_far.fold(0.0, f64::max)
                || (mean < 1e-9 * top && tail < 2.0 * one_claim)
        };
        let tilted = |total: f64, chance: f64| chance.ln() + needs.tilt * total;
        let tilt_settles = || {
            let peak = paying().map(|(_, to, chance)| tilted(to, chance)).fold(f64::MIN, f64::max);
            let last =
                total.cells().filter(|cell| cell.2 > 0.0).last().map_or(f64::MIN, |(_, to, chance)| tilted(to, chance));
            last - peak < 1.2 * NEGLIGIBLE.ln()
        };
        if needs.tilt > 0.0 {
            return paying().next().is_some_and(|cell| cell.2 == 0.0) || (top > needs.start && tilt_settles());
        }
        tail == 0.0
            || top >= self.least
                && 4.0 * tail < 1.0 - needs.level()
                && (!needs.floating_kinks || paying().next().is_some_and(|cell| tail <= NEGLIGIBLE * cell.2))
                && needs.principle.distortions().into_iter().flatten().all(settles)
    }

    fn spend_on(&self, points: usize) -> Result<()> {
        self.meter.spend(if points as f64 <= MOST_POINTS { 60.0 * points as f64 } else { f64::INFINITY })
    }

    /// The mean of a claim's survival function in each of the first `points` steps, as far as it reaches.
    fn claim_cells(&self, stream: &Stream, step: f64, points: usize) -> Result<Vec<f64>> {
        let cells = ((stream.largest / step * (1.0 - 1e-12)).ceil().max(1.0)).min(points as f64);
        self.meter.spend(cells * stream.claim.cost().0 + stream.claim.cost().1)?;
        Ok(stream.claim.cells(step, cells as usize))
    }

    /// The claims on a lattice of `points` steps, and the survival function of their total, by `time` if one is given.
    fn stage(&self, step: f64, points: usize, time: Option<f64>) -> Result<Stage> {
        self.spend_on(points)?;
        self.compound(|i| self.claim_cells(&self.streams[i], step, points), points, time)
    }

    fn compound(&self, cells: impl Fn(usize) -> Result<Vec<f64>>, points: usize, time: Option<f64>) -> Result<Stage> {
        let mut lattices = Vec::with_capacity(self.streams.len());
        for (i, stream) in self.streams.iter().enumerate() {
            let frequency = time
                .map_or_else(|| stream.frequency.clone(), |time| stream.frequency.thinned(stream.season.elapsed(time)));
            lattices.push(Lattice::new(frequency, cells(i)?));
        }
        let survival = compound::survival(&lattices, points, self.precise, &self.meter)?;
        Ok((lattices, survival))
    }

    fn first_stage(&self, parts: usize, time: Option<f64>) -> Result<Stage> {
        let (step, points) = (self.step / parts as f64, self.cells * parts);
        if self.crowd.is_none() && !(self.is_regular() && parts.is_power_of_two()) {
            return self.stage(step, points, time);
        }
        self.spend_on(points)?;
        if let Some(crowd) = &self.crowd {
            return crowd.stage(self.streams, (step, points), parts, &self.meter);
        }
        // Regular grids nest, and refinement takes at least three, so the first two are averaged from the third.
        let (finest, cells) = &mut *self.finest.borrow_mut();
        if *finest < parts {
            let parts = parts.max(8);
            let each = |stream| self.claim_cells(stream, self.step / parts as f64, self.cells * parts);
            (*cells, *finest) = (self.streams.iter().map(each).collect::<Result<_>>()?, parts);
        }
        let (merged, share) = (*finest / parts, parts as f64 / *finest as f64);
        let averaged = |i: usize| Ok(cells[i].chunks(merged).map(|fine| share * fine.iter().sum::<f64>()).collect());
        self.compound(averaged, points, time)
    }

    /// The one source on the first stage, with its step and points, if that stage is all there is.
    pub(super) fn only_lattice(&self, parts: usize) -> Result<Option<(Lattice, f64, usize)>> {
        if self.streams.len() > 1 || self.step * (self.cells as f64) < self.end * (1.0 - 1e-12) {
            return Ok(None);
        }
        let (step, points) = (self.step / parts as f64, self.cells * parts);
        Ok(self.first_stage(parts, None)?.0.pop().map(|lattice| (lattice, step, points)))
    }

    pub fn is_regular(&self) -> bool {
        self.refinement == Refinement::Regular
    }

    /// The number of parts that gives the first stage about this many points.
    pub fn parts_for(&self, points: usize) -> usize {
        if self.refinement == Refinement::None { 1 } else { (points / self.cells).clamp(15, 255) }
    }

    pub fn spend(&self, work: f64) -> Result<()> {
        self.meter.spend(work)
    }

    /// The total for the year, or by `time`, with each coarsest cell cut into `parts`.
    pub fn total(&self, parts: usize, time: Option<f64>) -> Result<Total<'a>> {
        let mut step = self.step / parts as f64;
        let (mut lattices, first) = self.first_stage(parts, time)?;
        let (mut total, mut later) = (Total::of_stage(step, first), Vec::new());
        total.known_blur = self.blur(step);
        if let Some(crowd) = &self.inflated {
            (total.known_blur, total.peak_width) = crowd.spread_as_usual(self.streams, &lattices, step);
        }
        let single = self.refinement != Refinement::Irregular || self.needs.tilt > 0.0;
        // A crowd's first stage may be so long that few parts can be afforded, and the later ones must not suffer for it.
        let covered = 4 * parts * if self.crowd.is_some() { (self.cells / 64).clamp(1, 16) } else { 1 };
        while !(single || self.reaches_end(total.top()) || self.is_enough(&total)) {
            step = total.top() / covered as f64;
            let points = (4 * covered).min((self.end / step * (1.0 - 1e-12)).ceil() as usize).max(covered + 1);
            self.meter.spend(if step < 1e150 { 0.0 } else { f64::INFINITY })?;
            (lattices, later) = self.stage(step, points, time)?;
            total.extend(step, &later[covered..]);
        }
        let short = total.top() < self.end * (1.0 - 1e-12);
        if self.needs.uncapped_moments || (short && self.needs.tilt == 0.0) {
            total.beyond =
                Beyond::of(self.streams, &lattices, step, if later.is_empty() { &total.survival } else { &later });
        }
        total.hides_atoms = !single && self.streams.iter().all(|stream| stream.claim.is_discrete());
        total.far_claims = if short { self.streams } else { &[] };
        total.spacing = if self.refinement == Refinement::None { 0.0 } else { self.spacing };
        Ok(if self.refinement == Refinement::Irregular { total.with_knots(&self.needs.kinks) } else { total })
    }

    /// Refines the grid until `progress` is content. `measure` is given the number of parts for [`Self::total`].
    pub fn refine(
        &self,
        mut measure: impl FnMut(usize) -> Result<Vec<f64>>,
        progress: impl Fn(&[Estimate]) -> Progress,
    ) -> Result<(Vec<Estimate>, GridUsed)> {
        let mut doubts = Vec::new();
        if let Some(crowd) = &self.crowd {
            let [doubted, plain] = [true, false].map(|doubted| {
                crowd.doubted.set(doubted);
                measure(7)
            });
            doubts.extend(doubted?.into_iter().zip(plain?).map(|(doubted, plain)| (doubted - plain).abs()));
        }
        let (mut estimates, parts) = self.refinement.run(&self.meter, measure, progress)?;
        if self.claims() > 1e3 {
            // The recursion's scale is a difference of logarithms as large as the count.
            estimates.iter_mut().for_each(|figure| figure.error += 1e-14 * self.claims() * figure.value.abs());
        }
        estimates.iter_mut().zip(doubts).for_each(|(figure, doubt)| figure.error += doubt.max(0.0));
        Ok((estimates, GridUsed { step: self.step / parts as f64, points: self.cells * parts + 1 }))
    }
}
