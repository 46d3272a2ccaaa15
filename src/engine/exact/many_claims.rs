//! The total of many claims, on a step that resolves the total and not a claim.
//!
//! Spreading a small claim onto two far-apart points would swamp the total's variance. So it is spread onto sixteen, with
//! Lagrange's weights. Some are negative, and together they keep its first fifteen moments.

use super::fourier::{self, LARGEST_EXPONENT};
use super::lattice::Lattice;
use super::total::Blur;
use super::{Stream, WorkLimit};
use crate::loss::Frequency;
use crate::refusal::Result;
use crate::work;
use std::array::from_fn;

/// A claim's weights reach this many points to either side.
const LEAD: usize = 8;
/// No cell of a claim's own histogram is wider than its amount over this many times the grid's parts.
const FINENESS: usize = 8;

/// A total is not smooth unless its standard deviation spans so many of its lumps.
pub const FEWEST_LUMPS: f64 = 20.0;

/// Nor is it, unless its standard deviation spans so many claims.
const FEWEST_CLAIMS: f64 = 8.0;

/// A search that halves an amount gives up after so many steps.
const MOST_HALVINGS: usize = 40;

/// Spreading hides lumps once it adds a deviation of this share of the gap between them.
const HIDING: f64 = 1.0 / 24.0;

pub struct ManyClaims {
    /// The mean and standard deviation of the total, without the few claims that stand out of it.
    pub mean: f64,
    pub sd: f64,
    claim_size: f64,
    /// The total may bunch into lumps up to this far apart, which the grid does not see.
    pub lump_gap: f64,
}

/// Whether the total is taken as it comes, or as far out as its lumps and the transform's rounding allow.
#[derive(Clone, Copy, PartialEq)]
pub enum Slant {
    None,
    Worst,
}

/// The total of the claims up to some size.
#[derive(Default)]
struct Core {
    mean: f64,
    variance: f64,
    /// The mean sum of the claims' squares.
    squares: f64,
    /// The part of that which comes from whether each claim happens at all.
    scatter: f64,
}

fn core_up_to(streams: &[Stream], cap: f64, limit: &mut WorkLimit) -> Result<Core> {
    streams.iter().try_fold(Core::default(), |core, Stream { frequency, claim, .. }| {
        limit.spend(3.0 * claim.moment_cost())?;
        let above = claim.survival(cap);
        let [size, square] = [1, 2].map(|k| (claim.layer_moment(k, 0.0, cap) - above * cap.powi(k as i32)).max(0.0));
        let (count, extra) = (frequency.mean(), frequency.overdispersion());
        Ok(Core {
            mean: core.mean + count * size,
            variance: core.variance + count * square + extra * size * size,
            squares: core.squares + count * square,
            scatter: core.scatter + (count + extra.min(0.0)) * square,
        })
    })
}

impl ManyClaims {
    /// Unless the total, whose bulk ends at `bulk`, is hardly smoother than one of its `claims`.
    pub fn of(streams: &[Stream], claims: f64, bulk: f64, limit: &mut WorkLimit) -> Result<Option<Self>> {
        let (mut cap, mut found) = (bulk, None);
        for _ in 0..MOST_HALVINGS {
            let Core { mean, variance, squares, .. } = core_up_to(streams, cap, limit)?;
            let (sd, claim_size) = (variance.sqrt(), mean / claims);
            if sd.is_nan() || sd <= FEWEST_CLAIMS * claim_size || claim_size == 0.0 {
                break;
            }
            // A claim larger than the deviation stands out of the total, so the cap comes down to that.
            if sd <= 0.7 * cap {
                cap = sd;
                continue;
            }
            let lump_gap = lump_gap(streams, 2.0 * squares / mean, limit)?;
            found = Some(Self { mean, sd, claim_size, lump_gap });
            if FEWEST_LUMPS * lump_gap <= sd {
                break;
            }
            // A few large claims make lumps, each of which may be a smooth total of the smaller ones.
            cap = cap.min(lump_gap) / 4.0;
        }
        Ok(found)
    }

    pub fn coarsest_step(&self) -> f64 {
        self.sd / 2.0
    }

    /// Spreading each claim onto just two points adds to the total's variance. That may hide its lumps, or swamp its peak.
    pub fn blur_of_linear_spreading(&self, streams: &[Stream], lattices: &[Lattice], step: f64) -> Blur {
        let added = |(stream, lattice): (&Stream, &Lattice)| {
            let square = lattice.moment(2, step);
            stream.frequency.mean() * (square - stream.claim.layer_moment(2, 0.0, step * lattice.survival.len() as f64))
        };
        let sd = streams.iter().zip(lattices).map(added).sum::<f64>().max(0.0).sqrt();
        Blur {
            reach: if sd > HIDING * self.lump_gap { self.lump_gap } else { 0.0 },
            peak_width: if sd > self.sd { 3.0 * sd } else { 0.0 },
            hides_atoms: false,
        }
    }

    /// How far a quantile may be out on this step. Reading between points errs by an amount that can look settled.
    pub fn blur(&self, step: f64) -> Blur {
        Blur { reach: self.lump_gap + step * step / self.sd / 2.0, ..Blur::default() }
    }

    /// The claims on a lattice of `points` steps.
    pub fn lattices(
        &self,
        streams: &[Stream],
        step: f64,
        points: usize,
        parts: usize,
        slant: Slant,
        limit: &mut WorkLimit,
    ) -> Result<Vec<Lattice>> {
        let lattice = |stream: &Stream| {
            let weights = self.spread(stream, step, points, FINENESS * parts, limit)?;
            Ok(Lattice::signed(stream.frequency.clone(), weights, LEAD))
        };
        let mut lattices = streams.iter().map(lattice).collect::<Result<Vec<_>>>()?;
        if self.lump_gap > 0.0 {
            // Lumps would ring in the transform, so a jitter smooths them. Twice as much again outweighs both effects.
            let jitter = if slant == Slant::Worst { 3.0 } else { 1.0 };
            let jolts = Frequency::Poisson { mean: jitter * (self.lump_gap / step / 2.0).powi(2) };
            lattices.push(Lattice::signed(jolts, vec![0.0, -0.5, 0.5], 2));
        }
        Ok(lattices)
    }

    /// The weight that a claim puts above each point from −`LEAD` on, less 1 at the points below zero.
    fn spread(
        &self,
        stream: &Stream,
        step: f64,
        points: usize,
        fineness: usize,
        limit: &mut WorkLimit,
    ) -> Result<Vec<f64>> {
        let Stream { claim, largest, .. } = stream;
        let mut histogram = |from: f64, width: f64, most: usize| -> Result<Vec<f64>> {
            let cells =
                if claim.survival(from) > 0.0 { ((largest - from) / width).ceil().min(most as f64) } else { 0.0 };
            limit.spend(claim.cost(cells) + work::LAGRANGE_CELL * cells)?;
            Ok(claim.cells(from, width, cells as usize))
        };
        // Above `edge` the step itself is fine enough. Below, the histogram narrows fourfold again and again.
        let edge = fineness.min(points);
        let mut weights = vec![0.0; edge + 2 * LEAD + 1];
        let upper = histogram(edge as f64 * step, step, points - edge)?;
        let (mut to, mut above) = (edge as f64, 0.0);
        while to > 0.0 {
            let from = if to * step > 4.0 * self.claim_size { to / 4.0 } else { 0.0 };
            let (cells, width) = (3 * fineness, (to - from) / (3 * fineness) as f64);
            for (cell, chance) in histogram(from * step, width * step, cells)?.into_iter().enumerate().rev() {
                add_atom(&mut weights, from + (cell + 1) as f64 * width, chance - above);
                above = chance;
            }
            to = from;
        }
        weights.resize(weights.len().max(LEAD + edge + upper.len()), 0.0);
        weights[LEAD + edge..].iter_mut().zip(upper).for_each(|(weight, chance)| *weight += chance);
        weights.truncate(weights.iter().rposition(|weight| *weight != 0.0).map_or(1, |last| last + 1));
        Ok(weights)
    }

    /// Where the transform leaves only rounding, the tail lies between that of one large claim and Chernoff's bound.
    pub fn survival(
        &self,
        lattices: &[Lattice],
        step: f64,
        points: usize,
        slant: Slant,
        limit: &mut WorkLimit,
    ) -> Result<Vec<f64>> {
        limit.spend(fourier::cost(lattices, points))?;
        let longest = lattices.iter().map(|lattice| lattice.survival.len()).max().unwrap_or(1);
        let chernoff = |position, steepest: f64| {
            fourier::chernoff(lattices, position, steepest.min(LARGEST_EXPONENT / longest as f64), 1e-3)
        };
        // This tilt about undoes the damping, so that rounding is no larger in the tail than in the bulk.
        let found = fourier::tilted(lattices, points, chernoff(points, 7.0 / points as f64).0);
        let rounding = |j: usize| found.rounding_at(j as f64);
        let faint = (0..points).find(|&j| found.values[j] < rounding(j)).unwrap_or(points);
        let (rate, ln_bound) = chernoff(faint, 0.5);
        let one_claim = |j: usize| {
            let beyond = j.saturating_sub((self.mean / step) as usize).max(LEAD);
            let each = |lattice: &Lattice| Some(lattice.frequency.mean() * lattice.survival.get(LEAD + beyond)?);
            lattices.iter().filter_map(each).sum::<f64>()
        };
        let mut ceiling = 1.0;
        let chance = |(j, &value): (usize, &f64)| {
            let chance = match (j < faint, slant) {
                (true, Slant::None) => value,
                (true, Slant::Worst) => value + rounding(j),
                (false, Slant::None) => one_claim(j).min(rounding(j)),
                (false, Slant::Worst) => (ln_bound - rate * (j - faint) as f64).exp().min(2.0 * rounding(j)),
            };
            ceiling = chance.max(0.0).min(ceiling);
            ceiling
        };
        Ok(found.values.iter().enumerate().map(chance).collect())
    }
}

/// Adds an atom at `position` to weights in the form that [`ManyClaims::spread`] returns.
fn add_atom(weights: &mut [f64], position: f64, mass: f64) {
    let (cell, node) = (position as usize, |i: usize| i as f64 + 1.0 - LEAD as f64);
    let gaps: [f64; 2 * LEAD] = from_fn(|i| position - cell as f64 - node(i));
    // Lagrange's weight is a product over the nodes before it and those after.
    let (mut before, mut after) = ([mass; 2 * LEAD], [1.0; 2 * LEAD]);
    for i in 1..2 * LEAD {
        before[i] = before[i - 1] * gaps[i - 1] / i as f64;
        after[2 * LEAD - 1 - i] = after[2 * LEAD - i] * gaps[2 * LEAD - i] / -(i as f64);
    }
    // Summed from each end inwards, so that a claim far below one step keeps its digits.
    let (mut below, mut above) = (0.0, 0.0);
    for i in 0..LEAD {
        above += before[2 * LEAD - 1 - i] * after[2 * LEAD - 1 - i];
        weights[cell + 2 * LEAD - 1 - i] += above;
        weights[cell + i] -= below;
        below += before[i] * after[i];
    }
    weights[LEAD..LEAD + cell].iter_mut().for_each(|weight| *weight += mass);
}

/// The longest period, from `period` down, at which the total may bunch. A period is ruled out by a curve that blurs
/// it, or by claims whose variance within quarters of it is twice its square: that damps it by e⁻¹⁶.
fn lump_gap(streams: &[Stream], mut period: f64, limit: &mut WorkLimit) -> Result<f64> {
    let blurred = streams.iter().map(|stream| stream.claim.smoothing(stream.frequency.mean())).fold(0.0, f64::max);
    for _ in 0..MOST_HALVINGS {
        if period <= blurred {
            return Ok(0.0);
        }
        let of_atoms = |stream: &Stream| stream.frequency.mean() * stream.claim.atoms_scatter(period / 4.0);
        if core_up_to(streams, period / 4.0, limit)?.scatter + streams.iter().map(of_atoms).sum::<f64>()
            < 2.0 * period * period
        {
            break;
        }
        period /= 2.0;
    }
    Ok(period)
}
