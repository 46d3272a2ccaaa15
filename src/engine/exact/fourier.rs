//! The survival function of a random sum of claims on a lattice, from its generating function.

use super::WorkLimit;
use super::lattice::{Digits, Lattice};
use crate::loss::Frequency;
use crate::numeric::circle::{self, Circle, Inverted};
use crate::numeric::roots;
use crate::refusal::Result;
use realfft::num_complex::Complex64;

/// A probability is trusted if rounding is at most this share of it.
const TRUSTED: f64 = 1e-6;
const MOST_TILTS: usize = 10;
/// Only one probability in so many is held against its rounding.
const CHECKED: usize = 16;
/// exp(x) stays in range up to about here, with room for a sum.
pub const LARGEST_EXPONENT: f64 = 650.0;
/// A probability whose logarithm is bounded by this is taken as 0.
const LN_NEVER: f64 = -560.0;
/// The next tilt is this much steeper than the one that suits the first point in doubt, so that it reaches further.
const OVERSHOOT: f64 = 1.4;

pub fn cost(sources: &[Lattice], top: usize) -> f64 {
    Circle::cost(top) * (1.0 + sources.len() as f64)
}

/// ln E (1 + gain)ᴺ.
fn ln_generating(frequency: &Frequency, gain: Complex64) -> Complex64 {
    match *frequency {
        Frequency::Poisson { mean } => mean * gain,
        Frequency::NegativeBinomial { size, odds } => -size * circle::ln_1p(-odds * gain),
        Frequency::Binomial { trials, probability } => {
            let ln = circle::ln_1p(probability * gain);
            Complex64::new(trials * ln.re, trials * ln.im)
        }
        Frequency::Listed(ref chances) => {
            let (_, sum) = chances[1..].iter().rev().fold((0.0, Complex64::ZERO), |(above, sum), chance| {
                (above + chance, sum * (1.0 + gain) + above + chance)
            });
            circle::ln_1p(gain * sum)
        }
    }
}

/// Σ P(total > j)·zʲ = (E z^total − 1)/(z − 1), which keeps a remote layer's digits.
pub fn tilted(sources: &[Lattice], top: usize, tilt: f64) -> Inverted {
    let mut circle = Circle::new(tilt, top);
    let less_one = circle.less_one();
    let mut ln_total = vec![Complex64::ZERO; less_one.len()];
    for source in sources {
        let gains = circle
            .evaluate_from(source.lead, &source.survival)
            .into_iter()
            .zip(&less_one)
            .map(|(sum, less_one)| sum * less_one);
        ln_total.iter_mut().zip(gains).for_each(|(ln, gain)| *ln += ln_generating(&source.frequency, gain));
    }
    ln_total.iter_mut().zip(less_one).for_each(|(ln, less_one)| *ln = circle::exp_m1(*ln) / less_one);
    circle.invert(ln_total, top)
}

/// ln E exp(r·total).
fn cumulant(sources: &[Lattice], r: f64) -> f64 {
    let gain = |source: &Lattice| circle::exponential_gain(&source.survival, r) * (-r * source.lead as f64).exp();
    sources.iter().map(|source| source.frequency.ln_generating(gain(source))).sum()
}

/// The tilt of Chernoff's bound on P(total > `position`), and the bound's logarithm.
pub fn chernoff(sources: &[Lattice], position: usize, steepest: f64, precision: f64) -> (f64, f64) {
    let ln_bound = |r: f64| (cumulant(sources, r) - r * position as f64).min(f64::MAX);
    roots::minimum(ln_bound, 0.0, steepest, precision)
}

/// P(total > j) for j below `top`. To be right in its own digits, a faint tail is found again under ever steeper
/// tilts, and there is no answer if that fails.
pub fn survival(sources: &[Lattice], top: usize, digits: Digits, work: &mut WorkLimit) -> Result<Option<Vec<f64>>> {
    let bound =
        |position: usize| chernoff(sources, position, LARGEST_EXPONENT / top.min(2 * position + 1) as f64, 1e-4);
    let (mut survival, mut tilt) = (Vec::with_capacity(top), 0.0);
    for _ in 0..MOST_TILTS {
        work.spend(cost(sources, top))?;
        let (found, from) = (tilted(sources, top, tilt), survival.len());
        let trusted = |&(j, chance): &(usize, &f64)| {
            digits == Digits::BesideBulk
                || j % CHECKED != 0 && j + 1 < top
                || found.rounding_at(j as f64) <= TRUSTED * chance
        };
        survival.extend(found.values.iter().enumerate().skip(from).take_while(trusted).map(|(_, chance)| *chance));
        if survival.len() < top {
            survival.truncate(survival.len().saturating_sub(1) / CHECKED * CHECKED);
            let (own, ln_bound) = bound(survival.len() + 2 * CHECKED);
            if ln_bound < LN_NEVER {
                survival.resize(top, 0.0);
            } else if survival.len() <= from && tilt > 0.0 {
                return Ok(None);
            }
            tilt = (OVERSHOOT * own)
                .min(bound(top.min(survival.len() * 3 / 2 + 2 * CHECKED)).0)
                .min(LARGEST_EXPONENT / top as f64);
        }
        if survival.len() == top {
            survival.iter_mut().fold(1.0, |ceiling: f64, chance| {
                *chance = chance.clamp(0.0, ceiling).min(ceiling);
                *chance
            });
            return Ok(Some(survival));
        }
    }
    Ok(None)
}
