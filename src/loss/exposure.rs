//! Exposure curves: how a risk's expected loss is spread over the sizes of its claims.
//!
//! The slope of such a curve is proportional to the chance that a claim exceeds each size, so each has a severity.

use super::curve::Mbbefd;
use super::{Component, Curve, PiecewisePareto, Severity, SeveritySpec};
use crate::ranges::Point;
use crate::refusal::{At, Refusal, Result, require};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Riebesell's rule implies infinitely many small claims. Below this share of the policy's limit, its curve is
/// replaced by the chord, which leaves the expected loss of every layer above as it is.
const SMALLEST_RIEBESELL_CLAIM: f64 = 1e-4;
/// A slope may rise by this share and still count as level, since decimals are rounded in binary.
const SLOPE_ROUNDING: f64 = 1e-9;

/// The part of a risk's expected loss that lies below each amount. The first three are for property, and take amounts
/// as fractions of the sum insured. The others are for liability, and take money.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum ExposureCurve {
    /// The MBBEFD with b = exp(3.1 − 0.15c(1 + c)) and g = exp(c(0.78 + 0.12c)).
    SwissRe {
        /// The curves Y1 to Y4 have 1.5, 2, 3 and 4, and Lloyd's industrial curve has 5.
        #[schema(minimum = 0, maximum = 10)]
        c: f64,
    },
    /// The curves of Bernegger (1997).
    Mbbefd {
        #[schema(minimum = 0, maximum = 1000000000)]
        b: f64,
        /// One claim in so many is a total loss.
        #[schema(minimum = 1, maximum = 1000000000)]
        g: f64,
    },
    /// Straight lines through points [fraction of the sum insured, fraction of the expected loss]. The ends [0, 0] and
    /// [1, 1] may be left out.
    ExposureTable {
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 1001)]
        points: Vec<[f64; 2]>,
    },
    /// The limited expected value of this ground-up claim.
    Severity { severity: SeveritySpec },
    /// Doubling a limit multiplies the expected loss by 1 + z.
    Riebesell {
        /// This is a fraction: 0.2 is 20%.
        #[schema(exclusive_minimum = 0, exclusive_maximum = 1)]
        z: f64,
    },
    /// Straight lines from [0, 0] through points [limit, factor]. The factors may be in any unit.
    IncreasedLimits {
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 1001)]
        points: Vec<[f64; 2]>,
    },
}

/// The ground-up claims of one risk on which its policy pays.
#[derive(Clone, Copy)]
pub struct Cover {
    pub sum_insured: f64,
    pub deductible: f64,
    /// Where the policy's limit or the sum insured ends.
    pub top: f64,
}

impl ExposureCurve {
    /// The largest claim of which the curve tells.
    pub fn last_limit(&self) -> f64 {
        let Self::IncreasedLimits { points } = self else { return f64::INFINITY };
        points.last().map_or(0.0, |point| point[0])
    }

    /// The ground-up claim. It holds from the cover's deductible to its top.
    pub fn severity(&self, cover: Cover) -> Result<Severity> {
        Ok(match *self {
            // Bernegger (1997), section 4.3.
            Self::SwissRe { c } => {
                mbbefd((3.1 - 0.15 * c * (1.0 + c)).exp(), (c * (0.78 + 0.12 * c)).exp(), cover.sum_insured)
            }
            Self::Mbbefd { b, g } => mbbefd(b, g, cover.sum_insured),
            Self::ExposureTable { ref points } => {
                if let Some(i) = points.iter().position(|&[x, y]| x > 1.0 || y > 1.0 || (x == 1.0 && y < 1.0)) {
                    let detail = "Send fractions, in which 1 is 100%. The curve ends at [1, 1].";
                    return Err(Refusal::invalid(format_args!("points/{i}"), detail));
                }
                let end = points.last().filter(|last| last[0] < 1.0).map(|_| [1.0, 1.0]);
                tabulated(points, end, cover.sum_insured)?
            }
            Self::Severity { ref severity } => severity.resolve().at("severity")?,
            Self::Riebesell { z } => riebesell(z, cover),
            Self::IncreasedLimits { ref points } => tabulated(points, None, 1.0)?,
        })
    }
}

fn mbbefd(b: f64, g: f64, sum_insured: f64) -> Severity {
    if b == 0.0 || g == 1.0 {
        return Severity { atoms: vec![(sum_insured, 1.0)], ..Severity::default() };
    }
    let curve = Curve::Mbbefd(Mbbefd::new(b, g, sum_insured));
    Severity { curves: vec![Component { weight: 1.0, curve, cap: sum_insured }], ..Severity::default() }
}

/// The curve is x^power, so claims have a Pareto's survival function with alpha = 1 − power.
fn riebesell(z: f64, cover: Cover) -> Severity {
    let power = (1.0 + z).log2();
    let threshold = if cover.deductible > 0.0 { cover.deductible } else { SMALLEST_RIEBESELL_CLAIM * cover.top };
    let pareto = PiecewisePareto::new(&[threshold], &[1.0 - power], f64::INFINITY);
    // At the chord's end the slope falls to `power` times the chord's.
    let curve = Component { weight: power, curve: Curve::PiecewisePareto(pareto.into()), cap: cover.top };
    Severity { curves: vec![curve], atoms: vec![(threshold, 1.0 - power)] }
}

/// Between points the slope is level, so claims fall on the points, each weighing as much as the slope falls there.
fn tabulated(points: &[[f64; 2]], end: Option<[f64; 2]>, unit: f64) -> Result<Severity> {
    let (mut severity, mut before, mut steepest) = (Severity::default(), [0.0, 0.0], f64::INFINITY);
    let listed = points.iter().copied().chain(end).enumerate().filter(|&(i, point)| i > 0 || point != [0.0, 0.0]);
    for (i, [x, y]) in listed {
        let field = format_args!("points/{}", i.min(points.len() - 1));
        require!(x > before[0], field, "The points must rise from [0, 0]. Send an amount above {}.", before[0]);
        let slope = (y - before[1]) / (x - before[0]);
        require!(slope >= 0.0 && y > 0.0, field, "The curve must rise and never fall. Send more than {}.", before[1]);
        require!(
            slope <= steepest * (1.0 + SLOPE_ROUNDING),
            field,
            "The curve is not concave: its slope rises from {steepest:.4e} to {slope:.4e} between {} and {x}, so larger \
             claims would be more often exceeded than smaller ones. Mend or drop a point.",
            before[0]
        );
        if let Some(last) = severity.atoms.last_mut() {
            last.1 -= slope;
        }
        severity.atoms.push((x * unit, slope));
        (before, steepest) = ([x, y], slope);
    }
    require!(!severity.atoms.is_empty(), "points", "Send a point other than [0, 0].");
    Ok(severity.finished())
}
