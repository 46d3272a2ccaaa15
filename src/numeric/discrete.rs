//! Quantiles of a distribution given as unordered pairs of value and weight.

/// Lets a level that falls exactly between two atoms, such as 0.95 of 100 years, survive rounding.
const SLACK: f64 = 1.0 + 1e-11;

/// The lower quantile at `level`. Reorders the atoms so that those from the returned index on are at or above it.
pub fn quantile(atoms: &mut [(f64, f64)], level: f64) -> (f64, usize) {
    let mut room = (1.0 - level) * atoms.iter().map(|atom| atom.1).sum::<f64>() * SLACK;
    let (mut low, mut high) = (0, atoms.len());
    while high - low > 1 {
        // Equal weights need one selection, also beside one heavy atom that stands for all the lesser values.
        let (is_first, part) = (high - low == atoms.len(), &mut atoms[low..high]);
        let (sum, heaviest) =
            part.iter().fold((0.0, 0.0), |(sum, most), atom| (sum + atom.1, if atom.1 > most { atom.1 } else { most }));
        let (guess, last) = ((room / (sum - heaviest) * (part.len() - 1) as f64) as usize, part.len() - 1);
        // Later guesses keep away from the ends, so that uneven weights cannot make for slow progress.
        let margin = if is_first { 0 } else { last / 8 };
        let split = last - guess.clamp(margin, last - margin);
        let (_, own, above) = part.select_nth_unstable_by(split, |a, b| a.0.total_cmp(&b.0));
        let above: f64 = above.iter().map(|atom| atom.1).sum();
        if above > room {
            low += split + 1;
        } else if above + own.1 <= room && split > 0 {
            (room, high) = (room - above - own.1, low + split);
        } else {
            (low, high) = (low + split, low + split);
        }
    }
    (atoms.get(low).map_or(0.0, |atom| atom.0), low)
}

/// The lower quantile at `level`, and the mean of the worst 1 − `level` of the weight, splitting an atom if it must.
pub fn var_and_cvar(atoms: &mut [(f64, f64)], level: f64) -> (f64, f64) {
    let (var, from) = quantile(atoms, level);
    let total: f64 = atoms.iter().map(|atom| atom.1).sum();
    let excess: f64 = atoms[from..].iter().map(|(value, weight)| weight * (value - var)).sum();
    (var, var + excess / (total * (1.0 - level)))
}

/// The atoms from the quantile at `level` on, with that quantile standing for all the lesser ones too. It comes first.
pub fn from_quantile_on(atoms: &mut [(f64, f64)], level: f64) -> Vec<(f64, f64)> {
    let (_, from) = quantile(atoms, level);
    let mut upper = atoms[from..].to_vec();
    upper.iter_mut().take(1).for_each(|least| least.1 += atoms[..from].iter().map(|atom| atom.1).sum::<f64>());
    upper
}

/// The values that make up at least the worst `mass` of the probability, each with its probability, and one atom for
/// all the others. They come in parts, each with its weights unless those are 1. What `weight` has left over is at 0.
pub fn upper_tail(parts: &[(&[f64], &[f64])], weight: f64, mass: f64) -> Vec<(f64, f64)> {
    /// About so many values are looked at to place a threshold.
    const PROBES: usize = 1000;
    let count: usize = parts.iter().map(|part| part.0.len()).sum();
    let stride = count / PROBES + 1;
    let starts = parts.iter().scan(0, |start, part| Some(std::mem::replace(start, *start + part.0.len())));
    let probes = parts
        .iter()
        .zip(starts)
        .flat_map(|(part, start)| part.0.iter().skip((stride - start % stride) % stride).step_by(stride));
    let mut probes: Vec<f64> = probes.copied().collect();
    let typical = parts.iter().find_map(|part| part.1.first()).copied().unwrap_or(1.0);
    // The first threshold leaves a margin for the luck of the probes. If it proves too high, the next is far lower.
    let mut rank = (1.4 * mass * weight / typical / stride as f64).min(1e9) as usize + 6;
    loop {
        let is_last = 2 * rank >= probes.len();
        let threshold = if is_last { f64::MIN } else { *probes.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1 };
        let (mut atoms, mut tied, mut places) = (Vec::with_capacity(count.min(rank * stride * 5 / 4)), 0.0, Vec::new());
        for (values, weights) in parts {
            for i in places_reaching(values, threshold, &mut places) {
                let probability = weights.get(*i).unwrap_or(&1.0) / weight;
                if values[*i] > threshold { atoms.push((values[*i], probability)) } else { tied += probability }
            }
        }
        let above: f64 = atoms.iter().map(|atom| atom.1).sum();
        if is_last {
            atoms.extend((1.0 - above > 1e-12).then_some((0.0, 1.0 - above)));
            return atoms;
        }
        if above + tied > mass * (1.0 + 1e-9) {
            atoms.push((threshold, 1.0 - above));
            return atoms;
        }
        rank *= 4;
    }
}

/// Every place is written, and the next overwrites it unless it is kept. That needs no branch.
fn places_reaching<'a>(values: &[f64], threshold: f64, places: &'a mut Vec<usize>) -> &'a [usize] {
    places.resize(places.len().max(values.len()), 0);
    let mut kept = 0;
    for (i, value) in values.iter().enumerate() {
        places[kept] = i;
        kept += usize::from(*value >= threshold);
    }
    &places[..kept]
}

/// ln E exp(X), without overflow for large values or loss of digits for small ones.
pub fn ln_mean_exp(atoms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let atoms = atoms.filter(|atom| atom.1 > 0.0);
    let (largest, total) = atoms.clone().fold((f64::MIN, 0.0), |(top, sum), (x, weight)| (top.max(x), sum + weight));
    if (0.0..600.0).contains(&largest) {
        let gain = atoms.clone().map(|(x, weight)| weight * x.exp_m1()).sum::<f64>() / total;
        if gain > -0.5 {
            return gain.ln_1p();
        }
    }
    largest + (atoms.map(|(x, weight)| weight * (x - largest).exp()).sum::<f64>() / total).ln()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_level_between_atoms_takes_the_lower_and_one_inside_splits_it() {
        let mut atoms: Vec<_> = (1..=100).rev().map(|x| (f64::from(x), 0.01)).collect();
        let (var, cvar) = var_and_cvar(&mut atoms, 0.95);
        assert_eq!(var, 95.0);
        assert_close(cvar, 98.0, 1e-12);
        let (var, cvar) = var_and_cvar(&mut atoms, 0.985);
        assert_eq!(var, 99.0);
        assert_close(cvar, (100.0 + 0.5 * 99.0) / 1.5, 1e-12);
    }

    /// The independent method sorts the atoms and adds up their weights.
    #[test]
    fn selection_finds_the_quantile_of_any_weights() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for count in 1..300 {
            let weight = |random: &mut _| RngExt::random::<f64>(random).powi(count % 20) + 1e-9;
            let mut atoms: Vec<_> =
                (0..count).map(|_| (f64::from(random.random_range(0..50)), weight(&mut random))).collect();
            let (level, total) = (random.random::<f64>(), atoms.iter().map(|atom| atom.1).sum::<f64>());
            let (found, from) = quantile(&mut atoms, level);
            assert!(
                atoms[..from].iter().all(|atom| atom.0 <= found) && atoms[from..].iter().all(|atom| atom.0 >= found)
            );
            atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut below = 0.0;
            let reaches = |atom: &&(f64, f64)| {
                below += atom.1;
                below >= level * total
            };
            assert_eq!(found, atoms.iter().find(reaches).unwrap().0);
        }
    }
}
