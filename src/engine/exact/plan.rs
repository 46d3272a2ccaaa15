//! Chooses the coarsest grid for a year's total.

use super::many_claims::{FEWEST_LUMPS, ManyClaims};
use super::{Digits, Refinement, Requirements, Stream, WorkLimit};
use crate::numeric::common_denominator;
use crate::refusal::Result;

/// The most points in one stretch of the grid.
pub const MOST_POINTS: f64 = (1 << 21) as f64;

/// Terms are put on the grid if that takes at most this many cells to the limit.
const MOST_ALIGNING_CELLS: usize = 24;

/// One stretch of the grid covers all that is wanted if that is at most so many times the bulk of the years.
const ONE_STRETCH: f64 = 8.0;

/// A retention above this share of the bulk is reached only through the faint tail.
const REMOTE: f64 = 1.0 / 16.0;

/// The most points that are spent on holding discrete claims exactly: as a rule, for a rough premium, and, squared,
/// where the tail needs the recursion, whose work grows with the square.
const LONGEST_LATTICE: f64 = 2e5;
const LONGEST_ROUGH_LATTICE: f64 = 2e3;
const MOST_LATTICE_PRODUCTS: f64 = 2e9;

/// From so many claims a year the step may resolve the total and not a claim. A distortion is better served by a fine
/// step, and keeps it for longer.
const MANY: f64 = 400.0;
const MANY_UNDER_DISTORTION: f64 = 1500.0;

/// A fine step sees lumps that a coarse one would miss. Up to so many cells it is kept, unless the total's standard
/// deviation spans so many lumps that they cannot matter.
const AFFORDABLE_CELLS: f64 = 4000.0;
const COUNTLESS_LUMPS: f64 = 300.0;

/// A fine step that would take more cells than this is too fine.
const TOO_MANY_CELLS: f64 = 6000.0;

/// No amount that a request can lead to lies outside this range.
const AMOUNTS: std::ops::Range<f64> = 1e-70..1e70;

/// How a claim is put on the grid.
pub enum Spreading {
    /// Onto the two points beside it, keeping its mean.
    Linear,
    /// The same, although the claims are so many that this adds noticeably to the total's variance.
    LinearAmongMany(ManyClaims),
    /// Onto many points, keeping its moments, since the step is far longer than a claim.
    Lagrange(ManyClaims),
}

/// How far the grid must reach.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Nothing changes above this total.
    pub end: f64,
    /// The grid reaches at least this far, well past the last kink.
    pub least: f64,
    /// The shape of the total matters up to here, and beyond it only its moments.
    pub wanted: f64,
    last_kink: f64,
}

pub struct Plan {
    pub extent: Extent,
    /// The coarsest step, and how many of them the first stretch takes.
    pub step: f64,
    pub cells: usize,
    /// The total may have atoms or kinks at multiples of this.
    pub spacing: f64,
    pub refinement: Refinement,
    pub spreading: Spreading,
    pub digits: Digits,
}

/// The sizes that the claims themselves set.
struct Scale {
    /// Of a claim, which the step must resolve.
    claim: f64,
    /// A total that holds nearly all years.
    bulk: f64,
}

impl Extent {
    fn of(streams: &[Stream], needs: &Requirements) -> Self {
        let end = needs.end.min(streams.iter().map(|stream| stream.frequency.most() * stream.largest).sum());
        let last_kink = needs.kinks.iter().copied().rfind(|kink| *kink <= end).unwrap_or(0.0);
        let least = end.min(2.0 * last_kink);
        Self { end, least, wanted: if needs.is_open() || least == 0.0 { end } else { least }, last_kink }
    }
}

impl Scale {
    fn of(streams: &[Stream], largest: f64, wanted: f64, tilt: f64, work: &mut WorkLimit) -> Result<Self> {
        /// A claim cap of more than so many mean claims leaves the mean to a few giants.
        const GIANT: f64 = 32.0;
        /// The bulk holds twice the mean total, and so many mean claims more.
        const FURTHER_CLAIMS: f64 = 64.0;
        let mut capped_sum = |k: usize, cap: f64| -> Result<f64> {
            work.spend(streams.iter().map(|stream| stream.claim.moment_cost()).sum())?;
            Ok(streams.iter().map(|stream| stream.frequency.mean() * stream.claim.layer_moment(k, 0.0, cap)).sum())
        };
        let (hits, uncapped): (f64, _) = (streams.iter().map(Stream::hits).sum(), largest.min(AMOUNTS.end));
        let (mut cap, mut mean) = (uncapped, capped_sum(1, uncapped)?);
        while GIANT * mean / hits < cap && cap > AMOUNTS.start {
            cap = GIANT / 2.0 * mean / hits;
            mean = capped_sum(1, cap)?;
        }
        let (mut claim, mut bulk) = (2.0 * mean / hits, FURTHER_CLAIMS * mean / hits + 2.0 * mean);
        if cap < uncapped {
            // With the giants counted again as far as the bulk reaches, a claim's size is that which carries the mean.
            while bulk < wanted && capped_sum(1, bulk)? > bulk / 2.0 {
                bulk *= 2.0;
            }
            claim = claim.max(capped_sum(2, bulk.min(wanted))? / capped_sum(1, bulk.min(wanted))?);
            bulk = bulk.max(GIANT / 2.0 * claim);
        }
        // A step across which exp(tilt·x) changes much would swamp the premium.
        Ok(Self { claim: claim.min(2.0 / tilt), bulk })
    }
}

pub fn cells_to(top: f64, step: f64) -> Result<usize> {
    let cells = (top / step * (1.0 - 1e-12)).ceil().max(1.0);
    let fits = cells <= MOST_POINTS && step > 0.0 && step.is_finite();
    if fits { Ok(cells as usize) } else { Err(WorkLimit::exceeded()) }
}

/// What is known before the step is chosen.
struct Survey<'a> {
    streams: &'a [Stream<'a>],
    needs: &'a Requirements<'a>,
    extent: Extent,
    scale: Scale,
    largest_claim: f64,
    /// Where a claim's distribution has an atom or a kink.
    landmarks: Vec<f64>,
    /// Where the first stretch ends.
    top: f64,
    digits: Digits,
}

impl Plan {
    /// `streams` must not be empty.
    pub fn choose(streams: &[Stream], needs: &Requirements, work: &mut WorkLimit) -> Result<Self> {
        let survey = Survey::new(streams, needs, work)?;
        if let Some(plan) = survey.on_the_claims_own_lattice()? {
            return Ok(plan);
        }
        let fine = survey.resolving_a_claim();
        match survey.many_claims(work)? {
            Some(many) if survey.is_better_resolved_as_a_whole(&many, fine.step) => survey.plan_for_the_total(many),
            many => survey.plan_for_each_claim(&fine, many.map_or(Spreading::Linear, Spreading::LinearAmongMany)),
        }
    }
}

/// A step that resolves a claim.
struct FineStep {
    step: f64,
    spacing: f64,
    /// Whether every landmark and kink lies on it.
    is_aligned: bool,
}

impl<'a> Survey<'a> {
    fn new(streams: &'a [Stream], needs: &'a Requirements, work: &mut WorkLimit) -> Result<Self> {
        let extent = Extent::of(streams, needs);
        let largest_claim = streams.iter().map(|stream| stream.largest).fold(0.0, f64::max);
        let scale = Scale::of(streams, largest_claim.min(extent.wanted), extent.wanted, needs.tilt, work)?;
        let mut landmarks = streams[0].claim.landmarks();
        streams[1..].iter().for_each(|stream| landmarks.append(&mut stream.claim.landmarks()));
        landmarks.retain(|mark| *mark <= extent.wanted);
        let top = if extent.wanted <= ONE_STRETCH * scale.bulk { extent.wanted } else { scale.bulk };
        let is_faint = needs.principle.magnifies_tail() || needs.start > REMOTE * scale.bulk;
        let digits = if is_faint { Digits::Own } else { Digits::BesideBulk };
        Ok(Self { streams, needs, extent, scale, largest_claim, landmarks, top, digits })
    }

    fn plan(&self, step: f64, top: f64, spacing: f64, refinement: Refinement, spreading: Spreading) -> Result<Plan> {
        let Self { extent, digits, .. } = *self;
        Ok(Plan { extent, step, cells: cells_to(top, step)?, spacing, refinement, spreading, digits })
    }

    /// If every claim is a multiple of one step, the total on it is exact.
    fn on_the_claims_own_lattice(&self) -> Result<Option<Plan>> {
        if self.needs.term_limit.is_some() || !self.streams.iter().all(|stream| stream.claim.is_discrete()) {
            return Ok(None);
        }
        let unit = self.landmarks.iter().copied().reduce(f64::max).unwrap_or(self.extent.wanted);
        let top = self.extent.wanted.min(self.top.max(4.0 * self.largest_claim));
        let share = unit / top;
        let most =
            if self.digits == Digits::Own { (MOST_LATTICE_PRODUCTS * share).sqrt() } else { LONGEST_LATTICE * share };
        let most = if self.needs.rough { most.min(LONGEST_ROUGH_LATTICE * share) } else { most };
        let cells =
            common_denominator(self.landmarks.iter().map(|mark| mark / unit), most as usize).filter(|_| most >= 1.0);
        let plan = |cells: usize| self.plan(unit / cells as f64, top, 0.0, Refinement::None, Spreading::Linear);
        cells.map(plan).transpose()
    }

    /// A step that divides the largest claim, holds the terms if it can, and is halved until it resolves a claim.
    fn resolving_a_claim(&self) -> FineStep {
        let Extent { end, wanted, last_kink, .. } = self.extent;
        let unit = [self.largest_claim, last_kink, wanted]
            .into_iter()
            .find(|unit| *unit > 0.0 && *unit <= wanted && unit.is_finite());
        let unit = unit.unwrap_or(self.scale.claim);
        let mut marks = Vec::with_capacity(self.landmarks.len() + self.needs.kinks.len() + 1);
        marks.extend_from_slice(&self.landmarks);
        self.needs.kinks.iter().filter(|kink| **kink <= end).for_each(|kink| marks.push(*kink));
        // Over a term the recoveries must lie on the grid too, which a shared corridor would spoil.
        marks.extend(self.needs.term_limit.filter(|limit| limit.is_finite()));
        let cells_for = |marks: &[f64]| common_denominator(marks.iter().map(|mark| mark / unit), MOST_ALIGNING_CELLS);
        let aligned = cells_for(&marks);
        let spacing = unit / aligned.or_else(|| cells_for(&self.landmarks)).unwrap_or(1) as f64;
        let halvings = if spacing > self.scale.claim { (spacing / self.scale.claim).log2().ceil() } else { 0.0 };
        FineStep {
            step: spacing / 2f64.powi(halvings as i32),
            spacing: if self.landmarks.is_empty() && self.needs.term_limit.is_none() { f64::MAX } else { spacing },
            is_aligned: aligned.is_some() && (self.needs.term_limit.is_none() || self.needs.kinks.len() <= 3),
        }
    }

    fn hits(&self) -> f64 {
        self.streams.iter().map(Stream::hits).sum()
    }

    fn many_claims(&self, work: &mut WorkLimit) -> Result<Option<ManyClaims>> {
        if self.hits() >= MANY { ManyClaims::of(self.streams, self.hits(), self.scale.bulk, work) } else { Ok(None) }
    }

    fn is_better_resolved_as_a_whole(&self, many: &ManyClaims, fine_step: f64) -> bool {
        let lumps = if self.top / fine_step > AFFORDABLE_CELLS { FEWEST_LUMPS } else { COUNTLESS_LUMPS };
        self.hits() >= if self.needs.principle.magnifies_tail() { MANY_UNDER_DISTORTION } else { MANY }
            && (self.needs.tilt == 0.0 && !self.needs.timed)
            && lumps * many.lump_gap <= many.sd
            && self.top > many.mean / 4.0
            && many.coarsest_step() > fine_step.min(self.top / TOO_MANY_CELLS)
    }

    #[inline(never)]
    fn plan_for_the_total(&self, many: ManyClaims) -> Result<Plan> {
        self.plan(many.coarsest_step(), self.top, f64::MAX, Refinement::Irregular, Spreading::Lagrange(many))
    }

    fn plan_for_each_claim(&self, fine: &FineStep, spreading: Spreading) -> Result<Plan> {
        let has_more_stretches = self.top < self.extent.wanted && self.needs.tilt == 0.0;
        // A power of two, so that the longer steps of later stretches divide the limit too.
        let top = if has_more_stretches { fine.step * (self.top / fine.step).log2().ceil().exp2() } else { self.top };
        let is_regular = fine.is_aligned && self.needs.is_smooth() && !has_more_stretches;
        self.plan(
            fine.step,
            top,
            fine.spacing,
            if is_regular { Refinement::Regular } else { Refinement::Irregular },
            spreading,
        )
    }
}
