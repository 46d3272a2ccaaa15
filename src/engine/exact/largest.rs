//! The year's largest claim, which needs no grid.

use super::Stream;
use crate::budget::Budget;
use crate::numeric::quadrature::{integrate, integrate_outwards};
use crate::numeric::{Estimate, roots, sorted_distinct};
use crate::refusal::Result;

/// Of the integral for CVaR, and about how many evaluations that takes beside those at the atoms.
const TOLERANCE: f64 = 1e-10;
const EVALUATIONS: f64 = 600.0;
const EVALUATIONS_AT_ATOM: f64 = 30.0;

/// Its VaR and its CVaR.
pub fn largest_claim(streams: &[Stream], level: f64, budget: &Budget) -> Result<(Estimate, Estimate)> {
    let cost = |evaluations: f64| evaluations * streams.iter().map(|stream| stream.claim.cost(1.0)).sum::<f64>();
    budget.spend(cost(EVALUATIONS))?;
    let expected_above = |y: f64| streams.iter().map(move |stream| (&stream.frequency, stream.claim.survival(y)));
    let exceeds =
        |y: f64| -expected_above(y).map(|(frequency, chance)| frequency.ln_generating(-chance)).sum::<f64>().exp_m1();

    let room = (1.0 - level) * (1.0 + 1e-11);
    let var = roots::least_where(|y| exceeds(y) <= room, 1e300);

    // E (largest − VaR)₊ is the sum of all claims' excesses, less a correction for years with several, which fades quickly.
    let all: f64 = streams.iter().map(|it| it.frequency.mean() * it.claim.layer_moment(1, var, f64::INFINITY)).sum();
    let several =
        |y: f64| expected_above(y).map(|(frequency, chance)| frequency.mean() * chance).sum::<f64>() - exceeds(y);
    let marks = streams.iter().flat_map(|stream| stream.claim.landmarks()).filter(|mark| *mark > var);
    let edges = sorted_distinct(marks.chain([var]).collect());
    budget.spend(cost(EVALUATIONS_AT_ATOM * edges.len() as f64))?;
    let (last, end) = (edges[edges.len() - 1], streams.iter().map(|stream| stream.largest).fold(var, f64::max));
    let scale = if var > 0.0 {
        var
    } else {
        streams.iter().map(|it| it.claim.layer_moment(1, 0.0, 1e60) / it.reach).fold(0.0, f64::max)
    };
    let tolerance = streams.iter().map(|stream| stream.claim.error()).fold(TOLERANCE, f64::max);
    let correction = integrate(several, &edges, tolerance)
        + Estimate::closed_form(integrate_outwards(several, last, end, scale / 8.0, tolerance));
    let excess = Estimate::new(all, 1e-8 * all) + correction.scaled(-1.0);
    let mut both = vec![Estimate::closed_form(var), Estimate::closed_form(var) + excess.scaled(1.0 / (1.0 - level))];
    super::allow_for_blend(streams, &mut both);
    Ok((both[0], both[1]))
}
