//! The piecewise Pareto of Riegel (2018): a survival function that is straight between knots on logarithmic scales.

use super::moments::{BINOMIALS, CANCELLATION};

/// Over so few pieces a sum is as quick as a difference of the stored moments, and loses no digits.
const FEW_PIECES: usize = 4;
/// A curve with more knots than this is a fine table of a smooth one, and its kinks are too slight to matter.
const MOST_KINKS: usize = 500;

#[derive(Debug)]
pub struct PiecewisePareto {
    /// Where each piece starts, in rising order. They stand apart from the pieces so that a search stays in the cache.
    knots: Vec<f64>,
    pieces: Vec<Piece>,
    /// Claims are cut off here. It may be infinite.
    end: f64,
    /// If it stands in for another curve, the largest relative error of its survival function.
    error: f64,
}

#[derive(Debug)]
struct Piece {
    alpha: f64,
    /// At the piece's start.
    ln_survival: f64,
    /// Of the band from the piece's start to the last knot, which is finite whatever the tail.
    to_last_knot: Band,
}

/// E Yᵏ for k = 1, 2, 3, with Y the part of a claim that falls in a band.
#[derive(Clone, Copy, Debug, Default)]
struct Band([f64; 3]);

impl Band {
    /// What this band adds to the moments of one that starts lower by `gap`.
    fn seen_from_below(self, gap: f64) -> Self {
        let [first, second, third] = self.0;
        if gap == 0.0 {
            return self;
        }
        Self([first, second + 2.0 * gap * first, third + 3.0 * gap * (second + gap * first)])
    }

    fn plus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|i| self.0[i] + other.0[i]))
    }
}

impl PiecewisePareto {
    /// `thresholds` are positive and rise strictly, and each has an alpha of 0 or more. `end` is at or above the last.
    pub fn new(thresholds: &[f64], alphas: &[f64], end: f64) -> Self {
        let mut ln_survival = 0.0;
        let piece = |(i, &alpha): (usize, &f64)| {
            if i > 0 {
                ln_survival -= alphas[i - 1] * ln_ratio(thresholds[i - 1], thresholds[i]);
            }
            Piece { alpha, ln_survival, to_last_knot: Band::default() }
        };
        let mut curve = Self {
            knots: thresholds.to_vec(),
            pieces: alphas.iter().enumerate().map(piece).collect(),
            end,
            error: 0.0,
        };
        for i in (1..thresholds.len()).rev() {
            let (low, high) = (thresholds[i - 1], thresholds[i]);
            let above = curve.pieces[i].to_last_knot.seen_from_below(high - low);
            curve.pieces[i - 1].to_last_knot = curve.within_piece(i - 1, 3, low, high).plus(above);
        }
        curve
    }

    /// Through points `[x, rate of claims above x]` of rising x, for the claims above the first. The last slope goes
    /// on to `end`. Points without a positive x and rate are left out, and there is no curve unless two remain.
    pub fn through(points: &[[f64; 2]], end: f64) -> Option<Self> {
        let mut points: Vec<[f64; 2]> =
            points.iter().copied().filter(|&[x, rate]| x > 0.0 && x <= end && rate > 0.0).collect();
        points.dedup_by(|next, kept| next[0] <= kept[0]);
        let slope = |pair: &[[f64; 2]]| (ln_ratio(pair[1][1], pair[0][1]) / ln_ratio(pair[0][0], pair[1][0])).max(0.0);
        let alphas: Vec<f64> = points.windows(2).map(slope).collect();
        let thresholds: Vec<f64> = points.iter().take(alphas.len()).map(|point| point[0]).collect();
        (!alphas.is_empty()).then(|| Self::new(&thresholds, &alphas, end))
    }

    pub fn standing_in(self, error: f64) -> Self {
        Self { error, ..self }
    }

    pub fn error(&self) -> f64 {
        self.error
    }

    pub fn start(&self) -> f64 {
        self.knots[0]
    }

    pub fn end(&self) -> f64 {
        self.end
    }

    pub fn tail_index(&self) -> f64 {
        if self.end.is_finite() { f64::INFINITY } else { self.pieces[self.pieces.len() - 1].alpha }
    }

    /// Where the density jumps, past the start.
    pub fn kinks(&self) -> &[f64] {
        if self.knots.len() <= MOST_KINKS { &self.knots[1..] } else { &[] }
    }

    /// For x between the start and the end.
    pub fn ln_survival(&self, x: f64) -> f64 {
        self.ln_survival_in(self.piece_at(x), x)
    }

    /// The least x at which the survival function has fallen to exp(−depth).
    pub fn exceeded(&self, depth: f64) -> f64 {
        let i = self.pieces.partition_point(|piece| piece.ln_survival > -depth).max(1) - 1;
        let Piece { alpha, ln_survival, .. } = self.pieces[i];
        (self.knots[i] * ((depth + ln_survival) / alpha).exp()).min(self.end)
    }

    /// ∫ k·(x − origin)ᵏ⁻¹·P(X > x) dx from `low` to `high`, both at or above the start, for k up to 3.
    pub fn band_moment(&self, k: usize, origin: f64, low: f64, high: f64) -> f64 {
        let high = high.min(self.end);
        if high <= low {
            return 0.0;
        }
        let (first, last) = (self.piece_at(low), self.piece_at(high));
        let band = if first == last {
            self.within_piece(first, k, low, high)
        } else {
            let (inner_low, inner_high) = (self.knots[first + 1], self.knots[last]);
            self.within_piece(first, k, low, inner_low)
                .plus(self.between_knots(first + 1, last, k).seen_from_below(inner_low - low))
                .plus(self.within_piece(last, k, inner_high, high).seen_from_below(inner_high - low))
        };
        band.seen_from_below(low - origin).0[k - 1]
    }

    fn piece_at(&self, x: f64) -> usize {
        self.knots.partition_point(|knot| *knot <= x).max(1) - 1
    }

    fn ln_survival_in(&self, piece: usize, x: f64) -> f64 {
        self.pieces[piece].ln_survival - self.pieces[piece].alpha * ln_ratio(self.knots[piece], x)
    }

    /// The moments up to order `k`.
    fn between_knots(&self, first: usize, last: usize, k: usize) -> Band {
        let low = self.knots[first];
        let whole = self.pieces[first].to_last_knot;
        let above = self.pieces[last].to_last_knot.seen_from_below(self.knots[last] - low);
        let difference = Band([0, 1, 2].map(|i| whole.0[i] - above.0[i]));
        if last - first > FEW_PIECES && (0..k).all(|i| difference.0[i] > CANCELLATION * whole.0[i]) {
            return difference;
        }
        (first..last).fold(Band::default(), |sum, i| {
            sum.plus(self.within_piece(i, k, self.knots[i], self.knots[i + 1]).seen_from_below(self.knots[i] - low))
        })
    }

    /// The moments up to order `k`.
    fn within_piece(&self, piece: usize, k: usize, low: f64, high: f64) -> Band {
        let (mut band, ln_survival) = (Band::default(), self.ln_survival_in(piece, low));
        let mut scale = ln_survival.exp();
        for order in 1..=k {
            scale *= low;
            let moment = pareto_layer_moment(order, self.pieces[piece].alpha, (high - low) / low);
            band.0[order - 1] = if moment.is_infinite() { moment } else { scale * moment };
        }
        band
    }
}

/// ln(high/low), which keeps its digits when they are close.
fn ln_ratio(low: f64, high: f64) -> f64 {
    ((high - low) / low).ln_1p()
}

/// E Yᵏ for the layer `width` xs 1 of a Pareto that starts at 1: ∫ k·yᵏ⁻¹·(1 + y)^−alpha dy from 0 to `width`.
/// Each of the three forms is used where it does not cancel.
pub fn pareto_layer_moment(k: usize, alpha: f64, width: f64) -> f64 {
    const NARROW: f64 = 0.25;
    const STEEP: f64 = 8.0;
    let (order, span) = (k as f64, width.ln_1p());
    let power_integral = |power: f64| if power == 0.0 { span } else { (power * span).exp_m1() / power };
    let unlimited = |k: usize| (1..=k).map(|i| i as f64 / (alpha - i as f64)).product::<f64>();
    if width.is_infinite() {
        if alpha > order { unlimited(k) } else { width }
    } else if k == 1 {
        power_integral(1.0 - alpha)
    } else if width <= NARROW && alpha * width <= NARROW * STEEP {
        // The binomial series, integrated term by term.
        let (mut term, mut sum, mut n) = (1.0f64, 0.0, 0.0);
        while term.abs() > f64::EPSILON * sum {
            sum += term * order / (order + n);
            term *= -width * (alpha + n) / (n + 1.0);
            n += 1.0;
        }
        sum * width.powi(k as i32)
    } else if alpha > STEEP {
        // The unlimited layer, less what lies above this one.
        let above =
            |j: usize| BINOMIALS[k][j] * width.powi((k - j) as i32) * unlimited(j) * ((j as f64 - alpha) * span).exp();
        unlimited(k) - (1..=k).map(above).sum::<f64>()
    } else {
        // yᵏ⁻¹ in powers of 1 + y.
        let term =
            |j: usize| BINOMIALS[k - 1][j] * (-1f64).powi((k - 1 - j) as i32) * power_integral(j as f64 + 1.0 - alpha);
        order * (0..k).map(term).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, quadrature::integrate};

    /// The independent method is quadrature.
    #[test]
    fn a_pareto_layer_keeps_its_digits_at_any_width_and_slope() {
        for alpha in [0.0, 0.5, 1.0, 2.0, 3.0, 7.9, 8.1, 300.0, 1e6] {
            for (width, k) in [1e-9, 1e-3, 0.24, 0.26, 40.0].into_iter().flat_map(|w| [(w, 1), (w, 2), (w, 3)]) {
                let integrand = |y: f64| k as f64 * y.powi(k as i32 - 1) * (-alpha * y.ln_1p()).exp();
                let want = integrate(integrand, &[0.0, (60.0 / alpha).min(width), width], 1e-13).value;
                assert_close(pareto_layer_moment(k, alpha, width), want, 1e-11);
            }
        }
    }

    /// Points on one Pareto give that Pareto back, whose moments have a closed form.
    #[test]
    fn many_knots_keep_the_digits_of_narrow_and_wide_bands() {
        let points: Vec<_> = (0..30_000).map(|i| (f64::from(i) / 2000.0).exp()).map(|x| [x, x.powf(-1.5)]).collect();
        let curve = PiecewisePareto::through(&points, f64::INFINITY).unwrap();
        for (low, width) in [(1.0, 1e-7), (3.0, 0.01), (3.0, 500.0), (2e5, 1e8)] {
            for k in 1..=3 {
                let high: f64 = low + width;
                let want = low.powf(k as f64 - 1.5) * pareto_layer_moment(k, 1.5, (high - low) / low);
                assert_close(curve.band_moment(k, low, low, high), want, 1e-9);
            }
        }
        assert_close(curve.band_moment(1, 4.0, 4.0, f64::INFINITY), 1.0, 1e-9);
        assert_eq!(curve.band_moment(2, 0.0, 4.0, f64::INFINITY), f64::INFINITY);
    }
}
