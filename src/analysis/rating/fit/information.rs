//! Standard errors from the observed information: the curvature of the log likelihood at its top.

use super::family::Family;
use super::sample::Sample;

/// Of the mean log likelihood over one step.
const FALL: f64 = 1e-7;

/// None if the likelihood is too flat in some direction to have a top.
pub fn standard_errors(family: Family, values: &[f64], sample: &Sample) -> Option<Vec<f64>> {
    let (size, ranges) = (values.len(), family.ranges());
    // Positive parameters move in their logarithms, where the likelihood is nearer to a parabola.
    let height = |moves: &[(usize, f64)]| {
        let mut moved = values.to_vec();
        for &(i, step) in moves {
            moved[i] = if ranges[i].is_positive() { moved[i] * step.exp() } else { moved[i] + step };
        }
        sample.log_likelihood(&family.curve(&moved, sample.threshold)) / sample.weight
    };
    let top = height(&[]);
    let fall = |moves: &[(usize, f64)]| {
        let opposite: Vec<_> = moves.iter().map(|&(i, step)| (i, -step)).collect();
        2.0 * top - height(moves) - height(&opposite)
    };
    // Each step is sized to a like fall, far above rounding and still within the parabola.
    let steps: Vec<f64> = (0..size).map(|i| 1e-4 * (FALL / fall(&[(i, 1e-4)])).sqrt()).collect();
    if !steps.iter().all(|step| *step > 0.0 && *step < 0.1) {
        return None;
    }
    let alone: Vec<f64> = (0..size).map(|i| fall(&[(i, steps[i])])).collect();
    let mut matrix = vec![vec![0.0; size]; size];
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let together = || fall(&[(i, steps[i]), (j, steps[j])]);
        matrix[i][j] = if i == j { alone[i] } else { (together() - alone[i] - alone[j]) / 2.0 };
        matrix[j][i] = matrix[i][j];
    }
    let variances = inverse_diagonal(matrix)?;
    let error = |i: usize| {
        let unit = if ranges[i].is_positive() { values[i] } else { 1.0 };
        unit * steps[i] * (variances[i] / sample.independent_losses()).sqrt()
    };
    Some((0..size).map(error).collect())
}

/// By Gauss–Jordan elimination in place. None unless every pivot stands clear of the differences' own error.
fn inverse_diagonal(mut matrix: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    for k in 0..matrix.len() {
        let pivot = Some(std::mem::replace(&mut matrix[k][k], 1.0)).filter(|pivot| *pivot > 1e-5 * FALL)?;
        let row: Vec<f64> = matrix[k].iter().map(|entry| entry / pivot).collect();
        for other in &mut matrix {
            let factor = std::mem::take(&mut other[k]);
            other.iter_mut().zip(&row).for_each(|(entry, above)| *entry -= factor * above);
        }
        matrix[k] = row;
    }
    Some(matrix.iter().enumerate().map(|(i, row)| row[i]).collect())
}
