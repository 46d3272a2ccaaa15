//! A Poisson piecewise Pareto with given expected losses to the layers of a tower (Riegel 2018).
//!
//! A layer's rate on line is the mean over the layer of the rate of claims above each amount. So the rate at each edge is
//! chosen between the rates on line on either side, and two Pareto pieces join a layer's edges with the right mean.

use super::model::{Piece, Tail, USUAL_ALPHA};
use crate::loss::pareto_layer_moment;
use crate::numeric::roots;
use crate::refusal::{Refusal, Result};
use crate::treaty::money;

/// Amounts that differ by less than this share are one edge, rounded in two ways.
const SAME_EDGE: f64 = 1e-12;
/// How near a corner of its layer the knot may come.
const LEAST_BEND: f64 = 1e-9;
/// From zero up a Pareto's loss is finite only for an alpha below 1.
const GROUND_ALPHA: f64 = 0.5;

/// A band of each claim, and its expected loss in a year.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Of the layer in the request.
    pub index: usize,
    pub low: f64,
    /// Infinite for an unlimited layer.
    pub high: f64,
    pub expected_loss: f64,
}

impl Target {
    fn rate_on_line(&self) -> f64 {
        self.expected_loss / (self.high - self.low)
    }

    fn fault(&self, detail: String) -> Refusal {
        Refusal::invalid(format_args!("layers/{}", self.index), detail)
    }

    fn words(&self) -> String {
        format!("{} xs {}", money(self.high - self.low), money(self.low))
    }

    /// ln ∫ (x/unit)^−alpha dx over the band.
    fn ln_pareto_loss(&self, alpha: f64, unit: f64) -> f64 {
        if self.low == 0.0 {
            return (self.high / (1.0 - alpha).max(0.0)).ln() - alpha * (self.high / unit).ln();
        }
        let width = (self.high - self.low) / self.low;
        (self.low * pareto_layer_moment(1, alpha, width)).ln() - alpha * (self.low / unit).ln()
    }

    /// The rate of claims above `amount`, on the Pareto with this alpha that gives the band its expected loss.
    fn pareto_rate(&self, alpha: f64, amount: f64) -> f64 {
        (self.expected_loss.ln() - self.ln_pareto_loss(alpha, amount)).exp()
    }
}

fn is_same(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= SAME_EDGE * a.min(b)
}

/// `entry_rate` is the rate of claims into the lowest layer, if something else tells it. It is used if it can be.
pub fn matched(targets: &[Target], entry_rate: Option<f64>) -> Result<Tail> {
    let bands = stacked(targets)?;
    let mut alphas: Vec<f64> =
        bands.array_windows().map(|[low, high]| alpha_between(low, high)).collect::<Result<_>>()?;
    let first = &bands[0];
    let entry_rate = entry_rate.filter(|rate| first.low > 0.0 && *rate > first.rate_on_line() * (1.0 + 1e-4));
    if alphas.is_empty() {
        alphas.push(lone_alpha(first, entry_rate)?);
    }
    // Each edge takes its rate from the Pareto that matches the layers on both sides.
    let alpha_above = |i: usize| alphas[i.min(alphas.len() - 1)];
    let mut tail = Tail::default();
    for (i, band) in bands.iter().enumerate() {
        let own_rate = match i.checked_sub(1) {
            Some(below) => bands[below].pareto_rate(alphas[below], band.low),
            None => band.pareto_rate(alphas[0], band.low),
        };
        let rate_in = entry_rate.filter(|_| i == 0).unwrap_or(own_rate);
        if band.high.is_infinite() {
            tail.add(band.low, rate_in, 1.0 + rate_in * band.low / band.expected_loss);
            break;
        }
        let rate_out = band.pareto_rate(alpha_above(i), band.high);
        if band.low == 0.0 {
            add_from_ground(&mut tail, band, rate_out);
        } else {
            add_two_pieces(&mut tail, band, rate_in, rate_out);
        }
        if bands.get(i + 1).is_none_or(|next| next.low > band.high) {
            tail.add(band.high, rate_out, alpha_above(i));
        }
    }
    Ok(tail)
}

/// Bands that do not overlap, in rising order. A layer that holds another at its foot or its top gives way to the rest.
fn stacked(targets: &[Target]) -> Result<Vec<Target>> {
    let mut bands = targets.to_vec();
    let holds = |outer: &Target, inner: &Target| {
        (is_same(outer.low, inner.low) && outer.high >= inner.high)
            || (is_same(outer.high, inner.high) && outer.low <= inner.low)
    };
    let pairs =
        || (0..targets.len()).rev().flat_map(|i| (0..targets.len()).map(move |j| (i, j))).filter(|(i, j)| i != j);
    while let Some((i, j)) = pairs().find(|&(i, j)| holds(&bands[i], &bands[j])) {
        let (outer, inner) = (bands[i], bands[j]);
        let (low, high) = if is_same(outer.low, inner.low) { (inner.high, outer.high) } else { (outer.low, inner.low) };
        if is_same(low, high) {
            return Err(
                outer.fault(format!("Other layers already fix the expected loss of {}. Drop this one.", outer.words()))
            );
        }
        if outer.expected_loss <= inner.expected_loss {
            let detail =
                format!("This holds {}, so its expected loss must be larger than that layer's.", inner.words());
            return Err(outer.fault(detail));
        }
        bands[i] = Target { low, high, expected_loss: outer.expected_loss - inner.expected_loss, ..outer };
    }
    bands.sort_by(|a, b| a.low.total_cmp(&b.low));
    for i in 1..bands.len() {
        if is_same(bands[i - 1].high, bands[i].low) {
            bands[i - 1].high = bands[i].low;
        } else if bands[i - 1].high > bands[i].low {
            let detail = format!("This overlaps {}. Send layers that stand on one another.", bands[i - 1].words());
            return Err(bands[i].fault(detail));
        }
    }
    Ok(bands)
}

/// The alpha of the one Pareto that gives both layers their expected losses.
fn alpha_between(lower: &Target, upper: &Target) -> Result<f64> {
    if upper.rate_on_line() >= lower.rate_on_line() {
        return Err(upper.fault(format!(
            "A claim that reaches {} has used up {}, so rates on line must fall. They go from {:.6} to {:.6}. Lower this \
             expected loss, or raise that one.",
            upper.words(),
            lower.words(),
            lower.rate_on_line(),
            upper.rate_on_line()
        )));
    }
    if lower.low == 0.0 && upper.high.is_infinite() {
        // No Pareto has a finite loss both from zero and to infinity, so this one matches the lower layer alone.
        return Ok(GROUND_ALPHA);
    }
    let wanted = (lower.expected_loss / upper.expected_loss).ln();
    let ln_ratio = |alpha: f64| lower.ln_pareto_loss(alpha, upper.low) - upper.ln_pareto_loss(alpha, upper.low);
    roots::first_above(|alpha| (ln_ratio(alpha) - wanted).clamp(-1e3, 1e3), 0.0, 0.5)
        .ok_or_else(|| upper.fault("This expected loss is too far below the layer's beneath it. Check both.".into()))
}

/// One layer says nothing of the tail's slope, unless the rate of claims into it is known too.
fn lone_alpha(band: &Target, entry_rate: Option<f64>) -> Result<f64> {
    if band.low == 0.0 && band.high.is_infinite() {
        return Err(band.fault("The whole loss says nothing of the sizes of claims. Add a layer above it.".into()));
    }
    let miss = |rate: f64, alpha: f64| (band.pareto_rate(alpha, band.low) / rate).ln().clamp(-1e3, 1e3);
    let implied = entry_rate.and_then(|rate| roots::first_above(|alpha| miss(rate, alpha), 0.0, 0.5));
    Ok(implied.unwrap_or(if band.low == 0.0 { GROUND_ALPHA } else { USUAL_ALPHA }))
}

/// The bend in (0, 1) at which a rising `ln_loss` is the band's.
fn bend_for(band: &Target, ln_loss: impl Fn(f64) -> f64) -> f64 {
    let miss = |bend: f64| ln_loss(bend) - band.expected_loss.ln();
    let (least, most) = (LEAST_BEND, 1.0 - LEAST_BEND);
    roots::between(miss, (least, miss(least)), (most, miss(most)), f64::EPSILON)
}

/// On logarithmic scales the knot lies `bend` of the way along the layer and 1 − `bend` of the way down. At one half the
/// two pieces are one Pareto. Towards 1 the rate stays high for long, and towards 0 it falls at once.
fn add_two_pieces(tail: &mut Tail, band: &Target, rate_in: f64, rate_out: f64) {
    let (span, fall) = (((band.high - band.low) / band.low).ln_1p(), (rate_in / rate_out).ln());
    let pieces = |bend: f64| {
        let (knot, rate) = (band.low * (bend * span).exp(), rate_in * ((bend - 1.0) * fall).exp());
        let steepening = bend / (1.0 - bend);
        [
            Piece { threshold: band.low, rate: rate_in, alpha: fall / span / steepening },
            Piece { threshold: knot, rate, alpha: fall / span * steepening },
        ]
    };
    let loss = |[first, second]: [Piece; 2]| first.loss_up_to(second.threshold) + second.loss_up_to(band.high);
    for Piece { threshold, rate, alpha } in pieces(bend_for(band, |bend| loss(pieces(bend)).ln())) {
        tail.add(threshold, rate, alpha);
    }
}

/// No Pareto starts at zero, so the claims start at `bend` of the layer's limit.
fn add_from_ground(tail: &mut Tail, band: &Target, rate_out: f64) {
    let rate_in = 2.0 * band.rate_on_line();
    let alpha = |bend: f64| (rate_out / rate_in).ln() / bend.ln();
    let loss = |bend: f64| rate_in * bend * band.high * (1.0 + pareto_layer_moment(1, alpha(bend), 1.0 / bend - 1.0));
    let bend = bend_for(band, |bend| loss(bend).ln());
    tail.add(bend * band.high, rate_in, alpha(bend));
}
