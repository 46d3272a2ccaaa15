//! Reinstatement premiums pro rata to time, without simulation. Below, r(z) is the premium due once the layer's total
//! is z, per unit of initial premium and before the time factor.

use super::Grid;
use super::compound::convolve;
use crate::loss::Season;
use crate::numeric::quadrature::integrate;
use crate::numeric::{Estimate, sorted_distinct, vector};
use crate::refusal::Result;
use crate::risk::{RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::{Layer, TimeBasis};
use crate::work;

/// Summing by parts, E Σ (rise of r at a claim)·(time left) = ∫ E r(total by t) dt, with t on the clause's own clock.
pub fn mean(grid: &mut Grid, parts: usize, layer: &Layer, season: &Season, tolerance: f64) -> Result<Estimate> {
    let by_exposure = layer.reinstatements.time_basis == TimeBasis::Exposure;
    let edges =
        sorted_distinct(grid.streams.iter().flat_map(|stream| stream.season.edges()).chain(season.edges()).collect());
    let mut failure = Ok(());
    let due_by = |time: f64| match grid.total(parts, Some(time)) {
        Ok(total) => {
            let due: f64 = total
                .with_knots(grid.kinks_between_points())
                .atoms()
                .map(|(z, chance)| chance * layer.reinstated(layer.recovery(z)))
                .sum();
            due * if by_exposure { season.pace(time) } else { 1.0 }
        }
        Err(refusal) => {
            failure = Err(refusal);
            f64::NAN
        }
    };
    let mean = integrate(due_by, &edges, tolerance);
    failure.map(|()| mean)
}

/// Whether one source's claims come evenly on the clause's clock, as [`add_moments`] needs.
pub fn is_even(grid: &Grid, layer: &Layer, season: &Season) -> bool {
    let clock = if layer.reinstatements.time_basis == TimeBasis::Exposure { season } else { &Season::default() };
    matches!(grid.streams, [only] if only.season.edges().iter().chain(&clock.edges()).all(|&t| (only.season.elapsed(t) - clock.elapsed(t)).abs() < 1e-12))
}

/// Puts the reinstatement premium's mean and covariances into `moments`, unless the grid has several stages.
///
/// Given n claims the premium is Σ r(Zₖ)·Dₖ, where the gaps D between claims are Dirichlet: E Dₖ = 1/(n + 1) and
/// E DⱼDₖ = (1 + δⱼₖ)/((n + 1)(n + 2)). So it is enough to follow A = Σ r(Zₖ) beside the total, claim by claim.
pub fn add_moments(grid: &mut Grid, parts: usize, layer: &Layer, moments: &mut YearMoments) -> Result<bool> {
    let Some((lattice, top)) = grid.only_lattice(parts)? else { return Ok(false) };
    let step = grid.step(parts);
    let frequency = lattice.frequency.thinned(lattice.reach);
    grid.spend(
        frequency.span() * top as f64 * 2.0 * (work::RECURSION_STEP + work::MULTIPLY * lattice.survival.len() as f64),
    )?;
    let claim: Vec<f64> = lattice.masses().map(|mass| mass / lattice.reach).collect();
    let on_grid = |value: &dyn Fn(f64) -> f64| (0..=top).map(|j| value(j as f64 * step)).collect::<Vec<_>>();
    let (due, recovery) = (on_grid(&|z| layer.reinstated(layer.recovery(z))), on_grid(&|z| layer.recovery(z)));
    // r is constant from the top on, so E[r(Z)·Z] is r(top)·E Z less what the totals below fall short by.
    let short = on_grid(&|z| z * (due[top] - layer.reinstated(layer.recovery(z))));
    let size = grid.streams[0].claim.moment(1) / lattice.reach;

    let (mut total, mut accrued) = (vec![1.0], vec![0.0]);
    // Given n claims: E A, E A², E Σ r(Zₖ)² and E A·Z.
    let (mut sum, mut square, mut squares, mut with_total) = (0.0, 0.0, 0.0, 0.0);
    // Over all counts: the premium's mean, and its mean product with each of the year's variables.
    let (mut mean, mut products) = (0.0, [0.0; 3]);
    for (n, chance) in frequency.probabilities(0).into_iter().enumerate().skip(1) {
        let n = n as f64;
        (total, accrued) = (convolve(&total, &claim, top), convolve(&accrued, &claim, top));
        let added: Vec<f64> = total.iter().zip(&due).map(|(chance, due)| chance * due).collect();
        let own = vector::dot(&added, &due);
        (square, squares) = (square + 2.0 * vector::dot(&accrued, &due) + own, squares + own);
        with_total += sum * size + due[top] * n * size - vector::dot(&total, &short);
        vector::add_scaled(&mut accrued, &added, 1.0);
        sum = vector::sum(&accrued);
        let weight = chance / (n + 1.0);
        mean += weight * sum;
        products[RECOVERY] += weight * layer.share * vector::dot(&accrued, &recovery);
        products[REINSTATED] += weight * (square + squares) / (n + 2.0);
        products[TOTAL] += weight * layer.share * with_total;
    }
    moments.mean[REINSTATED] = mean;
    for (other, product) in products.into_iter().enumerate() {
        let covariance = product - mean * moments.mean[other];
        (moments.covariance[REINSTATED][other], moments.covariance[other][REINSTATED]) = (covariance, covariance);
    }
    Ok(true)
}
