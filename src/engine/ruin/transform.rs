//! Ruin probabilities for claims on a lattice, at every capital at once, from their generating functions.
//! Below, Ŝ(z) = Σ P(claim > j)·zʲ.

use crate::engine::exact::WorkLimit;
use crate::numeric::circle::{Circle, Inverted, exponential_gain};
use crate::numeric::roots;
use crate::numeric::vector::{sum_pairs, vectorised};
use crate::refusal::Result;
use crate::work;
use realfft::num_complex::Complex64;
use std::array::from_fn;

/// A power is dropped once it has fallen by e to this power.
const FADED: f64 = 37.0;
/// A tilt may raise a term by e to this power, which leaves room for its sum.
const LARGEST_EXPONENT: f64 = 600.0;
/// This many frequencies advance together.
const BLOCK: usize = 64;

/// The circle for so many terms, with z − 1 and Ŝ(z) at each of its points.
fn transform(
    survival: &[f64],
    tilt: f64,
    terms: usize,
    limit: &mut WorkLimit,
) -> Result<(Circle, Vec<(Complex64, Complex64)>)> {
    limit.spend(3.0 * Circle::cost(terms))?;
    let mut circle = Circle::new(tilt, terms);
    let points = circle.less_one().into_iter().zip(circle.evaluate(survival)).collect();
    Ok((circle, points))
}

/// The claims that matter, and the largest tilt that they leave room for.
fn trimmed(survival: &[f64], terms: usize) -> (&[f64], f64) {
    (&survival[..survival.partition_point(|chance| *chance > 0.0)], LARGEST_EXPONENT / terms as f64)
}

/// Pollaczek–Khinchine: the deepest deficit is a geometric sum of ladder heights, so the probabilities that it exceeds
/// 0, 1, … have the generating function q·Ŝ/(1 − q − q·(z − 1)·Ŝ), with q = 1/(1 + loading).
pub fn for_ever(ladder: &[f64], loading: f64, limit: &mut WorkLimit) -> Result<Inverted> {
    let (count, (ladder, most)) = (ladder.len(), trimmed(ladder, ladder.len()));
    // The tilt is the lattice's own adjustment coefficient, which is the function's nearest pole.
    let miss = |r: f64| (exponential_gain(ladder, r) / loading).ln_1p() - 2f64.ln();
    let tilt = if miss(most) > 0.0 { roots::between(miss, (0.0, miss(0.0)), (most, miss(most)), 1e-5) } else { most };
    let (mut circle, points) = transform(ladder, tilt, count, limit)?;
    let spectrum = points.into_iter().map(|(less_one, sum)| sum / (loading - less_one * sum)).collect();
    Ok(circle.invert(spectrum, count))
}

/// Seal's (1974) formula, with time counted in the `steps` that it takes to earn one cell each, and `rate` claims in
/// each. With S the claims so far and φ(i) the chance of surviving i steps from nothing,
/// ψ(u) = P(S at the end > u + steps) + Σⱼ P(S at j = u + j)·φ(steps − j).
/// `survival` reaches past the largest capital plus `steps`, and `focus` is the capital of most interest.
pub fn within(survival: &[f64], rate: f64, steps: usize, focus: f64, limit: &mut WorkLimit) -> Result<Inverted> {
    let from_nothing = survival_from_nothing(&survival[..=steps], rate, steps, limit)?;
    let (terms, expected) = (survival.len(), rate * steps as f64);
    let (survival, most) = trimmed(survival, terms - steps);
    let most = most.min(LARGEST_EXPONENT / survival.len().max(1) as f64);
    let chernoff = |r: f64| expected * exponential_gain(survival, r) - r * (focus + steps as f64);
    let (mut circle, points) = transform(survival, roots::minimum(chernoff, 0.0, most, 1e-4).0, terms, limit)?;
    let blocks = Block::all(&circle, &points, rate, steps, limit)?;
    // Each term is a generating function in u, taken at the points of a circle. This one is the sum over j: paths that
    // come back up through zero for the last time at step j.
    let sums = blocks.iter().flat_map(|block| {
        let [re, im] = horner(block, &from_nothing[steps - block.length..steps]);
        (0..BLOCK).map(move |i| Complex64::new(re[i], im[i]))
    });
    // And this is the first term, for paths that end below zero. Near z = 1 a series keeps its digits.
    let at_end = |m: usize, (less_one, sum): (Complex64, Complex64)| {
        let (x, shift) = (expected * less_one * sum, -circle.ln_power(m, steps));
        match x.norm_sqr() {
            ..1e-6 => shift.exp() * expected * sum * (1.0 + x / 2.0 * (1.0 + x / 3.0 * (1.0 + x / 4.0))),
            _ => ((x + shift).exp() - shift.exp()) / less_one,
        }
    };
    let spectrum =
        points.iter().zip(sums).enumerate().map(|(m, (&point, crossings))| at_end(m, point) + crossings).collect();
    Ok(circle.invert(spectrum, terms - steps))
}

/// φ(i) = E (i − S)₊ / i, by the ballot theorem (Takács 1967). The mean is the i-th coefficient of z·E zˢ/(z − 1)².
fn survival_from_nothing(survival: &[f64], rate: f64, steps: usize, limit: &mut WorkLimit) -> Result<Vec<f64>> {
    let ((circle, points), mut sums) = (transform(survival, 0.0, steps + 1, limit)?, vec![0.0; steps + 1]);
    let start = |m: usize| {
        let halves = if m == 0 || 2 * m == circle.size { 1.0 } else { 2.0 };
        points.get(m).map_or(Complex64::ZERO, |(less_one, _)| halves * (less_one + 1.0) / (less_one * less_one))
    };
    for (number, block) in Block::all(&circle, &points, rate, steps, limit)?.iter().enumerate() {
        let terms: [Complex64; BLOCK] = from_fn(|i| start(number * BLOCK + i));
        add_powers(block, [terms.map(|term| term.re), terms.map(|term| term.im)], &mut sums[1..=block.length]);
    }
    Ok(sums.iter().enumerate().map(|(i, sum)| if i == 0 { 1.0 } else { sum / (i * circle.size) as f64 }).collect())
}

/// The factor w = E z^(one step's claims) / z at neighbouring frequencies, and how many of its powers count.
/// Most frequencies fade after a few dozen claims, so a long horizon costs little more than its transform.
struct Block {
    re: [f64; BLOCK],
    im: [f64; BLOCK],
    length: usize,
}

impl Block {
    fn all(
        circle: &Circle,
        points: &[(Complex64, Complex64)],
        rate: f64,
        steps: usize,
        limit: &mut WorkLimit,
    ) -> Result<Vec<Self>> {
        let block = |(number, points): (usize, &[(Complex64, Complex64)])| {
            let ln_factor = |i: usize| {
                points.get(i).map(|(less_one, sum)| rate * less_one * sum - circle.ln_power(number * BLOCK + i, 1))
            };
            let fading = (0..BLOCK).filter_map(ln_factor).map(|ln| -ln.re).fold(f64::INFINITY, f64::min);
            let factors: [Complex64; BLOCK] = from_fn(|i| ln_factor(i).map_or(Complex64::ZERO, Complex64::exp));
            let length = (FADED / fading.max(0.0)).ceil().min(steps as f64) as usize;
            Self { re: factors.map(|w| w.re), im: factors.map(|w| w.im), length }
        };
        let blocks: Vec<Self> = points.chunks(BLOCK).enumerate().map(block).collect();
        limit.spend(2.0 * work::MULTIPLY * (BLOCK * blocks.iter().map(|block| block.length).sum::<usize>()) as f64)?;
        Ok(blocks)
    }
}

vectorised! {
    /// Σ coefficient·wʲ, where the last coefficient has j = 1.
    fn horner(w: &Block, coefficients: &[f64]) -> [[f64; BLOCK]; 2] {
        let [mut re, mut im] = [[0.0; BLOCK]; 2];
        for coefficient in coefficients {
            for i in 0..BLOCK {
                let sum = re[i] + coefficient;
                (re[i], im[i]) = (sum * w.re[i] - im[i] * w.im[i], sum * w.im[i] + im[i] * w.re[i]);
            }
        }
        [re, im]
    }
}

vectorised! {
    /// Adds the real part of Σ term·wʲ to the j-th sum, from j = 1.
    fn add_powers(w: &Block, terms: [[f64; BLOCK]; 2], sums: &mut [f64]) {
        let [mut re, mut im] = terms;
        for sum in sums {
            for i in 0..BLOCK {
                (re[i], im[i]) = (re[i] * w.re[i] - im[i] * w.im[i], re[i] * w.im[i] + im[i] * w.re[i]);
            }
            *sum += sum_pairs(&re, &re, |value, _| value);
        }
    }
}
