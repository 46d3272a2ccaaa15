//! A curve's quantile function as short polynomials, so that a claim of any family costs a few multiplications.

use rayon::prelude::*;

/// Each half of (0, 1) is cut into octaves towards its end, and each octave into 2^`PIECE_BITS` pieces, so that a
/// piece's number can be read from the bits of the distance to that end.
const OCTAVES: u64 = 13;
const PIECE_BITS: u64 = 4;
const PIECES: u64 = OCTAVES << PIECE_BITS;
const SHIFT: u64 = 52 - PIECE_BITS;
const FIRST: u64 = (0.5f64.to_bits() >> SHIFT) - PIECES;
const HALF: usize = 256;

/// A piece that misses by more than this share is not used. Most miss by ten times less.
const TOLERANCE: f64 = 1e-6;

/// How many quantiles it takes to build the table.
pub const SETUP: f64 = (2 * PIECES * 4) as f64;

/// How many numbers are looked up at a time.
const RUN: usize = 256;

pub struct Quantiles {
    /// An amount below the claims and the median's distance from it, in which the cubics are stated.
    origin: f64,
    unit: f64,
    /// In single precision, so that a piece is one load. For the lower half and then the upper, each after one piece
    /// of NaN, which sends the caller to the curve.
    pieces: Box<[[f32; 4]; 2 * HALF]>,
}

/// Where a number lies in the table: the number of its piece, then its position in that piece, in 32 bits together.
#[derive(Clone, Copy)]
struct Place(u32);

impl Place {
    const POSITION_BITS: u32 = f32::MANTISSA_DIGITS - 1;

    #[inline(always)]
    fn of(u: f64) -> Self {
        const UNSERVED: f64 = f64::from_bits((FIRST - 1) << SHIFT);
        let (distance, first_piece) = if u > 0.5 { (1.0 - u, HALF as u64) } else { (u, 0) };
        let distance = if distance > UNSERVED { distance } else { UNSERVED };
        let bits = distance.to_bits() - UNSERVED.to_bits() + (first_piece << SHIFT);
        Self((bits >> (SHIFT - u64::from(Self::POSITION_BITS))) as u32)
    }

    #[inline(always)]
    fn piece(self) -> usize {
        (self.0 >> Self::POSITION_BITS) as usize
    }

    /// From 0 to 1.
    #[inline(always)]
    fn position(self) -> f32 {
        f32::from_bits(1f32.to_bits() | (self.0 % (1 << Self::POSITION_BITS))) - 1.0
    }
}

impl Quantiles {
    /// `exact` falls as its argument rises.
    pub fn new(exact: impl Fn(f64) -> f64 + Sync) -> Self {
        let (median, spread) = (exact(0.5), exact(0.1) - exact(0.9));
        // Measured from far below, a narrow curve would lose its spread in single precision.
        let origin = exact(1.0).max(median - 4.0 * spread);
        let mut table = Self { origin, unit: median - origin, pieces: Box::new([[f32::NAN; 4]; 2 * HALF]) };
        for (half, direction) in [(0, 1.0), (1, -1.0)] {
            // Each piece is seen at its quarters.
            let at = |quarter: u64| half as f64 + direction * f64::from_bits((4 * FIRST + quarter) << (SHIFT - 2));
            let quarters = (0..4 * PIECES as usize + 1).into_par_iter().with_min_len(200);
            let values: Vec<f64> = quarters.map(|quarter| (exact(at(quarter as u64)) - origin) / table.unit).collect();
            for (piece, &[start, a, middle, b, end]) in values.array_windows().step_by(4).enumerate() {
                // The cubic through the Chebyshev–Lobatto points 0, ¼, ¾ and 1 misses most near the middle.
                let [a, b, rise] = [a, b, end].map(|value| value - start);
                let terms = [
                    start,
                    8.0 * a - 8.0 / 3.0 * b + rise,
                    (40.0 * b - 56.0 * a - 16.0 * rise) / 3.0,
                    (32.0 * (a - b) + 16.0 * rise) / 3.0,
                ];
                let terms = terms.map(|term| term as f32);
                let miss = (f64::from(cubic(terms, 0.5)) - middle).abs() + 1e-7 * middle;
                if miss <= TOLERANCE * middle.min(spread / table.unit + (middle - 1.0).abs()) {
                    table.pieces[half * HALF + piece + 1] = terms;
                }
            }
        }
        table
    }

    /// The share of numbers that the table does not serve.
    pub fn unserved(&self) -> f64 {
        let edge = |piece: u64| f64::from_bits((FIRST + piece) << SHIFT);
        let serves = |(i, terms): (usize, &[f32; 4])| {
            let piece = (i % HALF) as u64;
            if terms[0].is_nan() { 0.0 } else { edge(piece) - edge(piece - 1) }
        };
        1.0 - self.pieces.iter().enumerate().map(serves).sum::<f64>()
    }

    /// The quantile at `u` in (0, 1), or NaN where the table does not serve.
    #[inline(always)]
    pub fn at(&self, u: f64) -> f64 {
        self.origin + self.unit * f64::from(self.in_units(Place::of(u)))
    }

    #[inline(always)]
    fn in_units(&self, place: Place) -> f32 {
        cubic(self.pieces[place.piece()], place.position())
    }

    /// Replaces each number by its quantile, up to `cap`. Those that the table does not serve get `exact`.
    pub fn look_up(&self, cap: f64, numbers: &mut [f64], exact: impl Fn(f64) -> f64) {
        let one_by_one = |numbers: &mut [f64]| {
            for number in numbers {
                let claim = self.at(*number);
                *number = if claim.is_nan() { exact(*number) } else { claim }.min(cap);
            }
        };
        let (runs, rest) = numbers.as_chunks_mut::<RUN>();
        for run in runs {
            if !look_up_run(self, cap, run) {
                one_by_one(run);
            }
        }
        one_by_one(rest);
    }
}

#[inline(always)]
fn cubic([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    a + t * (b + t * (c + t * d))
}

/// Changes nothing and answers false unless the table serves every number. Each pass is as wide as its numbers allow.
/// With AVX-512 the compiler would gather the terms one by one, which is several times slower than loading each piece.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn look_up_run(table: &Quantiles, cap: f64, numbers: &mut [f64; RUN]) -> bool {
    let (mut places, mut values, mut misses) = ([Place(0); RUN], [0.0; RUN], 0);
    for i in 0..RUN {
        places[i] = Place::of(numbers[i]);
    }
    for i in 0..RUN {
        values[i] = table.in_units(places[i]);
        misses |= u32::from(values[i].is_nan());
    }
    if misses == 0 {
        for i in 0..RUN {
            let claim = table.origin + table.unit * f64::from(values[i]);
            numbers[i] = if claim < cap { claim } else { cap };
        }
    }
    misses == 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loss::Curve;
    use crate::numeric::assert_close;

    #[test]
    fn the_table_follows_the_curve_it_was_built_from() {
        let curves = [
            Curve::Lognormal { mu: 13.0, sigma: 1.5 },
            Curve::Gamma { shape: 0.6, scale: 300.0 },
            Curve::GeneralizedPareto { threshold: 100.0, scale: 90.0, shape: 0.9 },
            Curve::Gamma { shape: 5e4, scale: 0.02 },
            Curve::Lognormal { mu: 7.0, sigma: 1e-3 },
        ];
        for curve in curves {
            let (table, numbers) = (Quantiles::new(|u| curve.exceeded(u)), (1..997).map(|i| f64::from(i) / 997.0));
            let mut claims: Vec<f64> = numbers.clone().collect();
            table.look_up(f64::INFINITY, &mut claims, |_| 0.0);
            numbers.zip(claims).for_each(|(u, claim)| assert_close(claim, curve.exceeded(u), TOLERANCE));
            assert!(table.at(1e-9).is_nan() && table.at(0.5).is_nan());
            assert_close(table.unserved(), 0.5f64.powi(OCTAVES as i32), 1e-9);
        }
    }
}
