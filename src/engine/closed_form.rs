//! The moments engine: layers whose means and covariances follow from two moments of a claim, with no grid.

use super::exact::Stream;
use super::{Figure, Figures, Question};
use crate::budget::Budget;
use crate::loss::{Frequency, Season};
use crate::numeric::quadrature::integrate;
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::Result;
use crate::risk::{Basis, Principle, RECOVERY, REINSTATED, YearMoments};
use crate::treaty::{Layer, TimeBasis};
use crate::work;
use std::array::from_fn;

/// A deviation is the root of a difference, whose rounding is this share of the mean.
const ROUNDING_OF_ROOT: f64 = 1e-7;

/// An exponential moment is integrated to this share of itself.
const ROUNDING_OF_INTEGRAL: f64 = 1e-9;

/// With more work than this in the exponential moments, the grid is quicker.
const MOST_INTEGRATION: f64 = 2e7;

/// The claims of one source that reach a layer.
pub struct Hits<'a> {
    pub frequency: Frequency,
    /// E Y and E Y² of a claim's loss to the layer.
    pub mean: f64,
    pub square: f64,
    pub season: &'a Season,
}

impl<'a> Hits<'a> {
    pub fn of(stream: &'a Stream) -> Self {
        let [mean, square] = [1, 2].map(|k| stream.claim.moment(k) / stream.reach);
        Self { frequency: stream.frequency.thinned(stream.reach), mean, square, season: &stream.season }
    }
}

/// Whether [`price`] can value this layer.
pub fn applies(layer: &Layer, question: &Question, sources: usize) -> bool {
    let counted = layer.counts_claims() && !layer.has_aggregate_retention() && !layer.has_term() && sources <= 1;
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
    if question.principle.basis() == Basis::Variances && moments.covariance[REINSTATED][REINSTATED].is_nan() {
        return Ok(Figures::unknown(question));
    }
    let mut figures = question.value(layer, &moments, None)?;
    let ln_no_claim: f64 = sources.iter().map(|hits| hits.frequency.ln_generating(-1.0)).sum();
    figures[Figure::Attachment].value = 0.0 - ln_no_claim.exp_m1();
    figures[Figure::Exhaustion].value = exhaustion;
    figures.0.iter_mut().for_each(|figure| *figure = Estimate::closed_form(figure.value));
    // These are differences, whose rounding goes with the size of their terms.
    let size = moments.mean[RECOVERY];
    for (figure, rounding) in
        [(Figure::Profit, Estimate::ROUNDING), (Figure::Sd, ROUNDING_OF_ROOT), (Figure::CedentScore, ROUNDING_OF_ROOT)]
    {
        figures[figure] = figures[figure].with_error_at_least(rounding * size);
    }
    Ok(figures)
}

/// Every claim adds its own loss and premium, so Cov(ΣA, ΣB) = E N·E[AB] + (Var N − E N)·E A·E B. For Poisson claims
/// this is the unlimited case of Lazosová (2002, section 7).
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

/// E wₖ, where wₖ is the part of the year left after the k-th of r claims, whose times are uniform order statistics
/// (Lazosová 2002, eq. 1).
fn time_left_after(k: usize, r: usize) -> f64 {
    (r + 1 - k) as f64 / (r + 1) as f64
}

/// Given r claims, each of which uses a reinstatement: the moments of the recovery η, which pays for n + 1 of them, and of
/// ξ − 1 = Σ cₖ·Yₖ·wₖ over the first n (Lazosová 2002, eq. 2 and 5). For j ≤ k, E wⱼwₖ = E wₖ·(r + 2 − j)/(r + 2).
fn given_claims(r: usize, layer: &Layer, hits: &Hits, rates: &[f64]) -> YearMoments {
    // Σ cₖ·E wₖ, Σ cₖ²·E wₖ², and Σ cⱼcₖ·E wⱼwₖ over j ≠ k.
    let (mut first, mut squares, mut pairs, mut earlier) = (0.0, 0.0, 0.0, 0.0);
    for (k, rate) in (1..=r).zip(rates) {
        // By that rule the earlier claim of a pair counts as if the year had one claim more.
        let [own, as_earlier] = [r, r + 1].map(|r| rate * if layer.is_timed() { time_left_after(k, r) } else { 1.0 });
        (first, squares, pairs) = (first + own, squares + own * as_earlier, pairs + 2.0 * own * earlier);
        earlier += as_earlier;
    }
    let (mean, variance, share) = (hits.mean, hits.square - hits.mean * hits.mean, layer.share);
    let (paid, all) = (share * r.min(rates.len() + 1) as f64, share * r as f64);
    let (own, joint) = (share * paid * variance, share * first * variance);
    let reinstated = hits.square * squares + mean * mean * (pairs - first * first);
    let covariance = [[own, joint, own], [joint, reinstated, joint], [own, joint, share * all * variance]];
    YearMoments { weight: 1.0, mean: [paid * mean, first * mean, all * mean], covariance }
}

/// Averages [`given_claims`] over any count. For a Poisson one the sums are those of Lazosová (2002, eq. 3 and 6).
/// Also returns the probability that the last cover is used.
fn counted(layer: &Layer, hits: &Hits, budget: &Budget) -> Result<(YearMoments, f64)> {
    let count = layer.reinstatements.count as usize;
    budget.spend(hits.frequency.span() * (work::COUNT + work::RECURSION_STEP * count as f64 / 2.0))?;
    let rates: Vec<f64> = (0..count).map(|number| layer.reinstatements.rate(number) / layer.limit).collect();
    let chances = hits.frequency.probabilities(count + 1);
    let mut moments = YearMoments::default();
    for (n, &weight) in chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
        moments = moments.pooled(&YearMoments { weight, ..given_claims(n, layer, hits, &rates) });
    }
    if layer.is_timed() && layer.reinstatements.time_basis == TimeBasis::Calendar && !hits.season.is_even() {
        // The times are no longer uniform, but E wₖ = ∫ P(k claims by t) dt still gives the mean.
        let edges = hits.season.edges();
        budget.spend(hits.frequency.span() * work::COUNT_OVER_SPELL * edges.len() as f64)?;
        let due_by = |time: f64| {
            let at_least = hits.frequency.thinned(hits.season.elapsed(time)).at_least(count);
            rates.iter().zip(at_least).map(|(rate, chance)| rate * chance).sum()
        };
        moments.know_only_mean(REINSTATED, hits.mean * integrate(due_by, &edges, 1e-11).value);
    }
    Ok((moments, chances.iter().skip(count + 1).fold(0.0, |sum, chance| sum + chance)))
}

/// A fixed premium for per-claim terms, before commission, from the cumulant K: K(r)/r, or under Esscher K′(r).
pub fn tilted_premium(
    layer: &Layer,
    principle: &Principle,
    streams: &[Stream],
    budget: &Budget,
) -> Result<Option<Estimate>> {
    let r = principle.tilt() * layer.share;
    if r == 0.0 || layer.premium_terms.is_some() || layer.reinstatements.are_paid() || !layer.is_per_claim() {
        return Ok(None);
    }
    let work: f64 = streams.iter().map(|stream| stream.claim.cost(work::EVALUATIONS_IN_INTEGRAL)).sum();
    if work > MOST_INTEGRATION || streams.iter().any(|stream| r >= stream.claim.tail().decay_rate) {
        return Ok(None);
    }
    budget.spend(work)?;
    let each = |Stream { frequency, claim, .. }: &Stream| {
        let gain = claim.exponential_gain(r);
        let slope = matches!(principle, Principle::Esscher { .. }).then(|| claim.exponential_slope(r));
        let [premium, doubted] = [gain, gain * (1.0 + ROUNDING_OF_INTEGRAL)].map(|gain| match slope {
            Some(slope) => frequency.ln_generating_slope(gain) * slope,
            None => frequency.ln_generating(gain) / r,
        });
        Estimate::new(premium, ROUNDING_OF_INTEGRAL * premium + (doubted - premium).abs()).scaled(layer.share)
    };
    let premium = streams.iter().map(each).fold(Estimate::default(), |sum, part| sum + part);
    Ok(Some(premium).filter(|premium| premium.value > 0.0 && premium.is_within(1e-6)))
}
