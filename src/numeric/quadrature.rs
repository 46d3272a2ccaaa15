//! Adaptive Gauss–Kronrod integration.

use super::Estimate;

/// Node, Kronrod weight and Gauss weight of the 15-point rule (Piessens and others 1983), on one side of the centre.
const RULE: [[f64; 3]; 7] = [
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_2, 0.0],
    [0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_7],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9],
    [0.207_784_955_007_898_48, 0.204_432_940_075_298_9, 0.0],
];
const CENTRE: [f64; 2] = [0.209_482_141_084_727_82, 0.417_959_183_673_469_4];

const MOST_SPLITS: usize = 200;
/// After so many splits that gain nothing, what is left is the integrand's own rounding.
const MOST_FUTILE: usize = 5;

fn panel(f: &mut impl FnMut(f64) -> f64, low: f64, high: f64) -> (f64, f64, Estimate) {
    let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
    let centre = f(middle);
    let (mut kronrod, mut gauss) = (CENTRE[0] * centre, CENTRE[1] * centre);
    for [node, kronrod_weight, gauss_weight] in RULE {
        let pair = f(middle - half * node) + f(middle + half * node);
        kronrod += kronrod_weight * pair;
        gauss += gauss_weight * pair;
    }
    (low, high, Estimate::new(kronrod, (kronrod - gauss).abs()).scaled(half))
}

/// ∫ f from the first of the rising `edges` to the last, to `tolerance` relative. `f` may have kinks at the edges.
pub fn integrate(mut f: impl FnMut(f64) -> f64, edges: &[f64], tolerance: f64) -> Estimate {
    let mut panels: Vec<_> = edges.windows(2).map(|edge| panel(&mut f, edge[0], edge[1])).collect();
    let total = |panels: &[(f64, f64, Estimate)]| panels.iter().fold(Estimate::default(), |sum, panel| sum + panel.2);
    let mut futile = 0;
    for _ in 0..MOST_SPLITS {
        let sum = total(&panels);
        if sum.is_within(tolerance) || !sum.value.is_finite() || futile == MOST_FUTILE {
            return sum;
        }
        let Some(worst) = panels.iter_mut().max_by(|a, b| a.2.error.total_cmp(&b.2.error)) else { break };
        let (low, middle, high) = (worst.0, (worst.0 + worst.1) / 2.0, worst.1);
        let (left, right) = (panel(&mut f, low, middle), panel(&mut f, middle, high));
        futile += usize::from(worst.2.is_within(1e-6) && (left.2 + right.2).error > worst.2.error / 2.0);
        *worst = left;
        panels.push(right);
    }
    total(&panels)
}

/// ∫ f from `low` to `high`, which may be infinite, in panels that grow fourfold from `scale`.
/// Where `f` gives NaN for want of range, the rest is summed as a power tail, and is NaN unless it is one.
pub fn integrate_outwards(mut f: impl FnMut(f64) -> f64, low: f64, high: f64, scale: f64, tolerance: f64) -> f64 {
    let (mut from, mut width, mut sum, mut last) = (low, scale.max(low.abs() * 1e-12).max(1e-200), 0.0, [f64::NAN; 3]);
    while from < high {
        let to = (from + width).min(high);
        let part = if to < 1e300 { integrate(&mut f, &[from, to], tolerance).value } else { f64::NAN };
        if part.is_nan() {
            let rest = |ratio: f64| last[2] * ratio / (1.0 - ratio);
            let (rest, check) = (rest(last[2] / last[1]), rest(last[1] / last[0]));
            let is_power = rest >= 0.0 && (rest - check).abs() <= 1e-9 * (sum + rest);
            return if is_power { sum + rest } else { f64::NAN };
        }
        sum += part;
        if part.is_infinite() || (part <= 1e-3 * tolerance * sum && part <= last[2]) {
            break;
        }
        (from, width, last) = (to, width * 4.0, [last[1], last[2], part]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn closed_forms_are_reproduced() {
        assert_close(integrate(f64::sqrt, &[0.0, 1.0], 1e-12).value, 2.0 / 3.0, 1e-12);
        assert_close(integrate_outwards(|x| (-x).exp(), 0.0, f64::INFINITY, 1e-3, 1e-12), 1.0, 1e-12);
        assert_close(integrate_outwards(|x| x.powf(-1.01), 1.0, f64::INFINITY, 1.0, 1e-12), 100.0, 1e-9);
    }
}
