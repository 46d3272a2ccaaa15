//! How a local premium responds to the probabilities of total losses (Campana and Ferretti 2011, theorems 1 to 4).

use super::Slices;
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

impl Sensitivity {
    /// The local premium is m·k(g₂(next)) / (rate·g₁(chance)).
    pub(super) fn new(slices: &Slices, rate: f64, chance: f64, next: f64) -> Option<Self> {
        let [loss, premium] = slices.distortions;
        let (w, u) = (loss.at(next), premium.at(chance));
        if rate * u <= 0.0 {
            return None;
        }
        let ([w1, w2], [u1, u2]) = (loss.derivatives(next), premium.derivatives(chance));
        let [k1, k2] =
            slices.principle.transformed_derivatives(w).map(|derivative| (1.0 + slices.loading) * derivative);
        let scale = slices.layer.line() / (rate * u);
        let (local, by_next) = (scale * slices.balance(w), scale * k1 * w1);
        let gradient = [-local * u1 / u, by_next];
        let mixed = -by_next * u1 / u;
        let hessian = [[local * (2.0 * u1 * u1 - u2 * u) / (u * u), mixed], [mixed, scale * (k2 * w1 * w1 + k1 * w2)]];

        // Positive doubles are ordered as their bits, so this bisection is exact, even across a jump.
        let feasible = |bits: u64| slices.balance(loss.at(f64::from_bits(bits))) <= rate * u;
        let (mut low, mut high) = (0, chance.to_bits() + 1);
        while high - low > 1 {
            let middle = low.midpoint(high);
            (low, high) = if feasible(middle) { (middle, high) } else { (low, middle) };
        }
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        Some(Self {
            gradient: finite(&gradient).then_some(gradient),
            hessian: finite(hessian.as_flattened()).then_some(hessian),
            largest_feasible_probability: f64::from_bits(low),
        })
    }
}
