//! How a local premium responds to the probabilities of total losses (Campana and Ferretti 2011, theorems 1 to 4).

use super::Cover;
use crate::numeric::roots;
use serde::Serialize;
use utoipa::ToSchema;

/// Of the i-th local premium, as a function of the probabilities of at least i and at least i + 1 total losses.
#[derive(Debug, Serialize, ToSchema)]
pub struct Sensitivity {
    /// Null at a kink, or where a derivative is infinite.
    #[schema(value_type = Option<Vec<f64>>)]
    pub gradient: Option<[f64; 2]>,
    #[schema(value_type = Option<Vec<Vec<f64>>>)]
    pub hessian: Option<[[f64; 2]; 2]>,
    /// The largest probability of at least i + 1 losses that keeps the local premium within the limit. It cannot
    /// exceed that of at least i.
    pub largest_feasible_probability: f64,
}

/// The probabilities pᵢ and pᵢ₊₁, with the rate cᵢ that joins them.
#[derive(Clone, Copy)]
struct TotalLosses<'a> {
    cover: &'a Cover<'a>,
    rate: f64,
    chance: f64,
    next: f64,
}

impl TotalLosses<'_> {
    /// m/(cᵢ·g₁(pᵢ)).
    fn scale(self) -> f64 {
        self.cover.limit_with_brokerage() / (self.rate * self.cover.of_premium.at(self.chance))
    }

    /// P₀ᵢ = m·k(g₂(pᵢ₊₁)) / (cᵢ·g₁(pᵢ)), the root of eq. 26. Without transforms it is eq. 32.
    fn local_premium(self) -> f64 {
        self.scale() * self.cover.balancing(self.cover.of_loss.at(self.next))
    }

    /// g₁′(pᵢ)/g₁(pᵢ) and g₁″(pᵢ)/g₁(pᵢ).
    fn premium_slopes(self) -> [f64; 2] {
        let g = self.cover.of_premium;
        g.derivatives(self.chance).map(|derivative| derivative / g.at(self.chance))
    }

    /// The first two derivatives of k(g₂(p)) at pᵢ₊₁.
    fn loss_slopes(self) -> [f64; 2] {
        let Cover { of_loss, principle, loading, .. } = self.cover;
        let ([g1, g2], [k1, k2]) =
            (of_loss.derivatives(self.next), principle.transformed_derivatives(of_loss.at(self.next)));
        [k1 * g1, k2 * g1 * g1 + k1 * g2].map(|derivative| (1.0 + loading) * derivative)
    }

    /// Eq. 29. Theorems 1 and 2 are about the points at which it vanishes.
    fn gradient(self) -> [f64; 2] {
        [-self.local_premium() * self.premium_slopes()[0], self.scale() * self.loss_slopes()[0]]
    }

    /// Eq. 28, whose signs make such a point an extremum (theorem 1) or a saddle (theorem 2).
    fn hessian(self) -> [[f64; 2]; 2] {
        let ([first, second], [by_next, by_next_twice]) = (self.premium_slopes(), self.loss_slopes());
        let mixed = -self.scale() * by_next * first;
        [[self.local_premium() * (2.0 * first * first - second), mixed], [mixed, self.scale() * by_next_twice]]
    }

    /// The largest pᵢ₊₁ with P₀ᵢ ≤ m (eq. 31). Taken in turn, these make a feasible sequence, as in theorem 3.
    fn largest_feasible_probability(self) -> f64 {
        let is_too_dear = |next: f64| Self { next, ..self }.local_premium() > self.cover.layer.line();
        roots::least_where(is_too_dear, self.chance.next_up()).next_down().max(0.0)
    }
}

impl Sensitivity {
    /// `chance` and `next` are the probabilities of at least i and at least i + 1 total losses.
    pub(super) fn new(cover: &Cover, rate: f64, chance: f64, next: f64) -> Option<Self> {
        let losses = Some(TotalLosses { cover, rate, chance, next }).filter(|losses| losses.scale().is_finite())?;
        let is_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        Some(Self {
            gradient: Some(losses.gradient()).filter(|gradient| is_finite(gradient)),
            hessian: Some(losses.hessian()).filter(|hessian| is_finite(hessian.as_flattened())),
            largest_feasible_probability: losses.largest_feasible_probability(),
        })
    }
}
