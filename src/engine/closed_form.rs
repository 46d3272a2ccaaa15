//! The moments engine: layers whose means and covariances follow from two moments of a claim, with no grid.

use super::{Figure, Figures, Question};
use crate::budget::Budget;
use crate::loss::{Frequency, Season};
use crate::numeric::quadrature::integrate;
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::Result;
use crate::risk::{RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::{Layer, TimeBasis};
use std::array::from_fn;

/// The claims of one source that reach a layer.
pub struct Hits<'a> {
    pub frequency: Frequency,
    /// E Y and E Y² of a claim's loss to the layer.
    pub mean: f64,
    pub square: f64,
    pub season: &'a Season,
}

/// Whether [`price`] can value this layer.
pub fn applies(layer: &Layer, question: &Question, sources: usize) -> bool {
    let counted = layer.counts_claims() && !layer.has_aggregate_retention() && sources <= 1;
    !question.needs_outcomes(layer) && (layer.is_per_claim() || counted)
}

/// `season` is that of the whole portfolio. Figures that need more than moments stay unknown.
pub fn price(
    layer: &Layer,
    question: &Question,
    sources: &[Hits],
    season: &Season,
    budget: &Budget,
) -> Result<Figures> {
    let (moments, exhaustion) = match sources {
        [hits] if layer.counts_claims() => counted(layer, hits, budget)?,
        _ => (sources.iter().fold(YearMoments::zeros(1.0), |sum, hits| sum.plus(&per_claim(layer, hits, season))), 0.0),
    };
    if question.principle.moments_needed() == Some(2) && moments.covariance[REINSTATED][REINSTATED].is_nan() {
        return Ok(Figures::unknown(question));
    }
    let mut figures = question.value(layer, &moments, None)?;
    figures[Figure::Attachment] =
        0.0 - sources.iter().map(|hits| hits.frequency.ln_generating(-1.0)).sum::<f64>().exp_m1();
    figures[Figure::Exhaustion] = exhaustion;
    let mut figures = Figures(figures.0.into_iter().map(Estimate::closed_form).collect());
    // These are differences, whose rounding goes with the size of their terms.
    let size = moments.mean[RECOVERY];
    for (figure, rounding) in [(Figure::Profit, Estimate::ROUNDING), (Figure::Sd, 1e-7), (Figure::CedentScore, 1e-7)] {
        figures[figure] = figures[figure].with_error_at_least(rounding * size);
    }
    Ok(figures)
}

/// Every claim adds its own loss and premium, so Cov(ΣA, ΣB) = E N·E[AB] + (Var N − E N)·E A·E B.
fn per_claim(layer: &Layer, hits: &Hits, season: &Season) -> YearMoments {
    let basis = layer.reinstatements.time_basis;
    let edges = sorted_distinct([hits.season.edges(), season.edges()].concat());
    let time_left = |power: i32| match layer.is_timed() {
        true => integrate(|time| basis.left(time, season).powi(power) * hits.season.pace(time), &edges, 1e-12).value,
        false => 1.0,
    };
    let powers = [1.0, time_left(1), time_left(2)];
    let factor = [layer.share, layer.reinstatements.rate(0) / layer.limit, layer.share];
    let timed = |i: usize| usize::from(i == REINSTATED);
    let claim: [f64; 3] = from_fn(|i| factor[i] * hits.mean * powers[timed(i)]);
    let covariance = |i: usize, j: usize| match factor[i] * factor[j] {
        0.0 => 0.0,
        both => {
            hits.frequency.mean() * both * hits.square * powers[timed(i) + timed(j)]
                + hits.frequency.overdispersion() * claim[i] * claim[j]
        }
    };
    YearMoments {
        weight: 1.0,
        mean: claim.map(|mean| mean * hits.frequency.mean()),
        covariance: from_fn(|i| from_fn(|j| covariance(i, j))),
    }
}

/// Each claim uses a reinstatement (Lazosová 2002). Given n claims, the time left after the k-th is a uniform order
/// statistic w, with E wₖ = (n + 1 − k)/(n + 1) and, for j ≤ k, E wⱼwₖ = E wₖ·(n + 2 − j)/(n + 2).
/// Also returns the probability that the last cover is used.
fn counted(layer: &Layer, hits: &Hits, budget: &Budget) -> Result<(YearMoments, f64)> {
    let count = layer.reinstatements.count as usize;
    budget.spend(hits.frequency.span() * (60.0 + 5.0 * count as f64))?;
    let rates: Vec<f64> = (0..count).map(|number| layer.reinstatements.rate(number) / layer.limit).collect();
    let (mean, variance, share) = (hits.mean, hits.square - hits.mean * hits.mean, layer.share);
    let given = |n: usize, weight: f64| {
        let (mut first, mut squares, mut pairs, mut earlier) = (0.0, 0.0, 0.0, 0.0);
        for (k, rate) in (1..=n).zip(&rates) {
            let left = |extra: usize| if layer.is_timed() { (n + extra - k) as f64 / (n + extra) as f64 } else { 1.0 };
            let (own, as_earlier) = (rate * left(1), rate * left(2));
            (first, squares, pairs) = (first + own, squares + own * as_earlier, pairs + 2.0 * own * earlier);
            earlier += as_earlier;
        }
        let (paid, all) = (share * n.min(count + 1) as f64, share * n as f64);
        let (own, joint) = (share * paid * variance, share * first * variance);
        let reinstated = hits.square * squares + mean * mean * (pairs - first * first);
        let covariance = [[own, joint, own], [joint, reinstated, joint], [own, joint, share * all * variance]];
        YearMoments { weight, mean: [paid * mean, first * mean, all * mean], covariance }
    };
    let chances = hits.frequency.probabilities(count + 1);
    let years = chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0);
    let mut moments = years.fold(YearMoments::default(), |all, (n, &chance)| all.pooled(&given(n, chance)));

    if layer.is_timed() && layer.reinstatements.time_basis == TimeBasis::Calendar && !hits.season.is_even() {
        // The times are no longer uniform, but E wₖ = ∫ P(k claims by t) dt still gives the mean.
        let edges = hits.season.edges();
        budget.spend(hits.frequency.span() * 300.0 * edges.len() as f64)?;
        let due_by = |time: f64| {
            let at_least = hits.frequency.thinned(hits.season.elapsed(time)).at_least(count);
            rates.iter().zip(at_least).map(|(rate, chance)| rate * chance).sum()
        };
        moments.mean[REINSTATED] = mean * integrate(due_by, &edges, 1e-11).value;
        forget_reinstatement_covariances(&mut moments);
    }
    Ok((moments, chances.iter().skip(count + 1).fold(0.0, |sum, chance| sum + chance)))
}

pub fn forget_reinstatement_covariances(moments: &mut YearMoments) {
    for other in [RECOVERY, REINSTATED, TOTAL] {
        (moments.covariance[REINSTATED][other], moments.covariance[other][REINSTATED]) = (f64::NAN, f64::NAN);
    }
}
