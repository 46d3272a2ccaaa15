//! Sums over long slices, in lanes that the compiler turns into the widest instructions the processor has.
//! The order of additions is fixed, so every processor gives the same bits.

/// Compiles a function once for each vector width, and picks one at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

const LANES: usize = 16;

/// Σ term(aᵢ, bᵢ).
#[inline(always)]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let rest: f64 = a_rest.iter().zip(b_rest).fold(0.0, |sum, (&a, &b)| sum + term(a, b));
    if a_chunks.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for i in 0..LANES {
            lanes[i] += term(a[i], b[i]);
        }
    }
    lanes.iter().sum::<f64>() + rest
}

vectorised! {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        sum_pairs(a, b, |a, b| a * b)
    }
}

vectorised! {
    pub fn sum(values: &[f64]) -> f64 {
        sum_pairs(values, values, |value, _| value)
    }
}

vectorised! {
    /// Σ (aᵢ − `a_centre`)(bᵢ − `b_centre`).
    pub fn centred_dot(a: &[f64], a_centre: f64, b: &[f64], b_centre: f64) -> f64 {
        sum_pairs(a, b, |a, b| (a - a_centre) * (b - b_centre))
    }
}

vectorised! {
    /// How many values are at least `level`.
    pub fn count_reaching(values: &[f64], level: f64) -> usize {
        values.iter().filter(|&&value| value >= level).count()
    }
}

vectorised! {
    /// The largest of values that are not negative, whose order is that of their bits.
    pub fn largest(values: &[f64]) -> f64 {
        f64::from_bits(values.iter().map(|value| value.to_bits() as i64).fold(0, i64::max) as u64)
    }
}

vectorised! {
    /// Adds `factor` times `terms` to `sums`.
    pub fn add_scaled(sums: &mut [f64], terms: &[f64], factor: f64) {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    }
}

vectorised! {
    /// Raises each value to the one beside it, if that is larger.
    pub fn raise_to(values: &mut [f64], others: &[f64]) {
        values.iter_mut().zip(others).for_each(|(value, &other)| *value = if other > *value { other } else { *value });
    }
}

vectorised! {
    /// Appends the sum of each run of values, given where each run ends.
    pub fn sums_of_runs(values: &[f64], ends: &[u32], sums: &mut Vec<f64>) {
        let mut start = 0;
        sums.extend(ends.iter().map(|&end| {
            let run = &values[std::mem::replace(&mut start, end as usize)..end as usize];
            sum_pairs(run, run, |value, _| value)
        }));
    }
}
