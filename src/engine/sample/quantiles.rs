//! A curve's quantile function as short polynomials, so that a claim of any family costs a few multiplications.

use std::array::from_fn;

/// Each half of (0, 1) is cut into octaves towards its end, and each octave into 2^`PIECE_BITS` pieces, so that a
/// piece's number can be read from the bits of the distance to that end.
const OCTAVES: u64 = 13;
const PIECE_BITS: u64 = 3;
const PIECES: u64 = OCTAVES << PIECE_BITS;
const SHIFT: u64 = 52 - PIECE_BITS;
const FIRST: u64 = (0.5f64.to_bits() >> SHIFT) - PIECES;
const TERMS: usize = 5;

/// A piece that misses by more than this share is not used. Most miss by a hundred times less.
const TOLERANCE: f64 = 1e-6;

/// How many quantiles it takes to build the table.
pub const SETUP: f64 = (2 * PIECES as usize * (TERMS + 1)) as f64;

/// Coefficients for the lower half, one piece of NaN, and those for the upper half. NaN sends the caller to the curve.
pub struct Quantiles(Box<[[f64; TERMS]; 256]>);

impl Quantiles {
    pub fn new(exact: impl Fn(f64) -> f64) -> Self {
        let mut pieces = Box::new([[f64::NAN; TERMS]; 256]);
        let nodes: [f64; TERMS] =
            from_fn(|i| (1.0 - (std::f64::consts::PI * (i as f64 + 0.5) / TERMS as f64).cos()) / 2.0);
        for (upper, piece) in [false, true].into_iter().flat_map(|upper| (0..PIECES).map(move |piece| (upper, piece))) {
            let [low, high] = [piece, piece + 1].map(|piece| f64::from_bits((FIRST + piece) << SHIFT));
            let at = |t: f64| exact(if upper { 1.0 - (low + t * (high - low)) } else { low + t * (high - low) });
            // Newton's divided differences at Chebyshev nodes, then multiplied out.
            let mut terms = nodes.map(at);
            for (order, i) in (1..TERMS).flat_map(|order| (order..TERMS).rev().map(move |i| (order, i))) {
                terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
            }
            for (order, i) in (0..TERMS - 1).rev().flat_map(|order| (order..TERMS - 1).map(move |i| (order, i))) {
                terms[i] -= nodes[order] * terms[i + 1];
            }
            if (terms[0] - at(0.0)).abs() <= TOLERANCE * terms[0] {
                pieces[usize::from(upper) * 128 + piece as usize + 1] = terms;
            }
        }
        Self(pieces)
    }

    /// The quantile at `u` in (0, 1), or NaN where the table does not serve.
    #[inline(always)]
    pub fn at(&self, u: f64) -> f64 {
        let upper = u > 0.5;
        let bits = if upper { 1.0 - u } else { u }.to_bits();
        let piece = (bits >> SHIFT).saturating_sub(FIRST - 1) as usize + usize::from(upper) * 128;
        let t = f64::from_bits(1f64.to_bits() | (bits << (12 + PIECE_BITS)) >> 12) - 1.0;
        let [a, b, c, d, e] = self.0[piece & 255];
        a + t * (b + t * (c + t * (d + t * e)))
    }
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
        ];
        for curve in curves {
            let table = Quantiles::new(|u| curve.exceeded(u));
            (1..997)
                .map(|i| f64::from(i) / 997.0)
                .for_each(|u| assert_close(table.at(u), curve.exceeded(u), TOLERANCE));
            assert!(table.at(1e-9).is_nan() && table.at(0.5).is_nan());
        }
    }
}
