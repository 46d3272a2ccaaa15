//! A Poisson piecewise Pareto, built from the bottom up.

use crate::loss::{FittedSpec, FrequencySpec, PortfolioSpec, SeveritySpec, pareto_layer_moment};
use serde::Serialize;
use utoipa::ToSchema;

/// For a tail of which only one point is known. Large property losses have about this.
pub const USUAL_ALPHA: f64 = 2.0;
/// The least that a severity may state for its last piece, and the most for any.
const LEAST_LAST_ALPHA: f64 = 0.05;
const MOST_ALPHA: f64 = 1e6;
const MOST_CLAIMS: f64 = 1e9;

/// One piece of the model.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[schema(as = MatchedPiece)]
pub struct Piece {
    pub threshold: f64,
    /// The expected number of claims above the threshold in a year.
    pub rate: f64,
    /// It holds up to the next threshold.
    pub alpha: f64,
}

impl Piece {
    /// The expected loss to the band from its threshold to `top`.
    pub fn loss_up_to(self, top: f64) -> f64 {
        self.rate * self.threshold * pareto_layer_moment(1, self.alpha, (top - self.threshold) / self.threshold)
    }
}

#[derive(Default)]
pub struct Tail {
    pub pieces: Vec<Piece>,
}

impl Tail {
    /// A piece that only continues the last one is left out.
    pub fn add(&mut self, threshold: f64, rate: f64, alpha: f64) {
        if self.pieces.last().is_none_or(|last| (last.alpha - alpha).abs() > 1e-11 * alpha) {
            self.pieces.push(Piece { threshold, rate, alpha });
        }
    }

    /// The first piece that no request could state.
    pub fn too_steep(&self) -> Option<&Piece> {
        self.pieces
            .iter()
            .find(|piece| !(0.0..=MOST_ALPHA).contains(&piece.alpha) || !(0.0..=MOST_CLAIMS).contains(&piece.rate))
    }

    /// Steepens a nearly level last piece from `top` on, where nothing was asked of it.
    pub fn end_above(&mut self, top: f64) {
        let Some(&last) = self.pieces.last().filter(|last| last.alpha < LEAST_LAST_ALPHA) else { return };
        self.pieces.retain(|piece| piece.threshold < top * (1.0 - 1e-12));
        self.add(top, last.rate * (last.threshold / top).powf(last.alpha), LEAST_LAST_ALPHA);
    }

    /// It knows nothing of claims below `threshold`.
    pub fn portfolio(&self, threshold: f64, blended_up_to: Option<f64>) -> PortfolioSpec {
        let severity = SeveritySpec::PiecewisePareto {
            thresholds: self.pieces.iter().map(|piece| piece.threshold).collect(),
            alphas: self.pieces.iter().map(|piece| piece.alpha).collect(),
            cap: None,
        };
        let mean = self.pieces.first().map_or(0.0, |piece| piece.rate);
        FittedSpec { threshold, blended_up_to, draws: Vec::new() }.portfolio(FrequencySpec::Poisson { mean }, severity)
    }
}
