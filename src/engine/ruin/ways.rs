//! The ways to ruin, told apart by the size of the largest claim that the cedent keeps.
//!
//! Every ruin has a largest claim, so these ways leave none out. Given that claim, the others are no larger and must
//! make up the rest of the capital. Their likeliest way of doing so is the exponential tilt of Chernoff's bound, and
//! the bound itself says how much the way may matter (as in Fuk and Nagaev 1971).

use super::Surplus;
use super::tilt::{ByClass, CLASSES, SPECIMENS, Sources, share_of};
use crate::loss::{Frequency, Source};

/// How many tilts r are tried, evenly spaced in their logarithm.
const RATES: usize = 96;

/// The largest claims of one way differ by at most this share of the capital, or of themselves if that is more.
const WIDTH: f64 = 0.125;

/// A rate at which exp(r·claim) exceeds this is not used for that claim.
const LARGEST_FACTOR: f64 = 1e60;

pub struct Way {
    /// The factors on each class under which ruin comes this way often.
    pub factors: ByClass,
    /// About the most that the probability of ruin this way can be.
    pub bound: f64,
}

/// One class of one source's claims, net of reinsurance.
struct Class {
    source: usize,
    number: usize,
    size: f64,
    /// E exp(r·claim) at each rate.
    factors: [f64; RATES],
}

/// Of one way: the rate with this index, applied for about so many years.
#[derive(Clone, Copy)]
struct Chernoff {
    rate: usize,
    years: f64,
    bound: f64,
}

/// A cedent whose layers are all per claim, with its capital and its horizon.
pub struct Ways {
    /// Of a year's claims above zero, by source.
    frequencies: Vec<Frequency>,
    /// In rising order of size.
    classes: Vec<Class>,
    rates: [f64; RATES],
    /// Less the mean claims of any tables, which are not tilted.
    income: f64,
    capital: f64,
    /// What used-up layers have paid in each year.
    recovered: f64,
    horizon: f64,
}

impl Ways {
    pub fn new(sources: &Sources, cedent: &Surplus, capital: f64, recovered: f64, horizon: f64) -> Self {
        let model = sources.model;
        let net_of = |(source, claims): (&Source, &[[f64; SPECIMENS]; CLASSES])| {
            let costs = cedent.costs_of_lone_claims(claims.as_flattened(), source.kind_at(0.0));
            std::array::from_fn(|class| std::array::from_fn(|i| costs[class * SPECIMENS + i]))
        };
        let net: ByClass<[f64; SPECIMENS]> = sources.drawn.iter().zip(&sources.specimens()).map(net_of).collect();
        let income = cedent.income - model.tables.iter().map(|table| table.mean()).sum::<f64>();
        let mean_of = |claims: &[f64; SPECIMENS]| claims.iter().sum::<f64>() / SPECIMENS as f64;

        // From a tilt too gentle to matter over the whole horizon, to one that leaves only the largest claims.
        let sizes = || net.iter().flatten().map(mean_of).filter(|size| *size > 0.0);
        let smallest = sizes().reduce(f64::min).unwrap_or(1.0);
        let stake = capital + recovered + income.abs() * horizon + smallest;
        let (gentlest, steepest) = (0.05 / stake, 20.0 / smallest.max(1e-6 * stake));
        let rates: [f64; RATES] = std::array::from_fn(|i| match i {
            0 => 0.0,
            _ => gentlest * (steepest / gentlest).powf((i - 1) as f64 / (RATES - 2) as f64),
        });

        let mut classes = Vec::with_capacity(net.len() * CLASSES);
        for (source, by_class) in net.iter().enumerate() {
            for (number, claims) in by_class.iter().enumerate() {
                let factors = rates.map(|r| mean_of(&claims.map(|claim| (r * claim).exp())));
                let factors = factors.map(|factor| if factor > LARGEST_FACTOR { f64::INFINITY } else { factor });
                classes.push(Class { source, number, size: mean_of(claims), factors });
            }
        }
        classes.sort_by(|a, b| a.size.total_cmp(&b.size));
        let frequencies = sources.drawn.iter().zip(sources.reaches());
        let frequencies = frequencies.map(|(source, reach)| source.frequency.thinned(reach)).collect();
        Self { frequencies, classes, rates, income, capital, recovered, horizon }
    }

    pub fn all(&self) -> Vec<Way> {
        // E exp(r·claim) − 1 by source, with only the classes up to the way's largest tilted.
        let mut gains = vec![[0.0; RATES]; self.frequencies.len()];
        let (mut ways, mut first) = (Vec::new(), 0);
        while let Some(smallest) = self.classes.get(first) {
            let reach = smallest.size + WIDTH * smallest.size.max(self.capital + self.recovered);
            let end = first + self.classes[first..].partition_point(|class| class.size <= reach).max(1);
            for class in &self.classes[first..end] {
                let each = gains[class.source].iter_mut().zip(class.factors);
                each.for_each(|(gain, factor)| *gain += share_of(class.number) * (factor - 1.0));
            }
            let largest = &self.classes[first..end];
            if let Some(chernoff) = self.chernoff(largest, &gains).filter(|found| found.bound > 0.0) {
                let factors = self.factors(&self.classes[..first], largest, &gains, chernoff);
                ways.push(Way { factors, bound: chernoff.bound });
            }
            first = end;
        }
        ways
    }

    /// The expected number of these claims in a year, each counted exp(r·claim) times.
    fn tilted_count(&self, classes: &[Class], rate: usize) -> f64 {
        let of = |class: &Class| self.frequencies[class.source].mean() * share_of(class.number) * class.factors[rate];
        classes.iter().map(of).sum()
    }

    /// P(ruin between s and t) ≤ t·E Σ exp(r·largest)·exp(−ru + max(s·κ(r), t·κ(r))), where κ is the cumulant of a
    /// year's claims less income. The least bound is taken over r, and the greatest over spans that double.
    fn chernoff(&self, largest: &[Class], gains: &[[f64; RATES]]) -> Option<Chernoff> {
        let cumulants: [f64; RATES] = std::array::from_fn(|rate| {
            let each = self.frequencies.iter().zip(gains);
            each.map(|(frequency, gain)| frequency.ln_generating(gain[rate])).sum::<f64>()
                - self.income * self.rates[rate]
        });
        let counts: [f64; RATES] = std::array::from_fn(|rate| self.tilted_count(largest, rate));
        let between = |from: f64, years: f64| {
            let capital = self.capital + self.recovered * years.ceil();
            let at = |rate: usize| {
                let drift = (from * cumulants[rate]).max(years * cumulants[rate]);
                let ln_bound = (years * counts[rate]).min(1.0).ln() + drift - self.rates[rate] * capital;
                Chernoff { rate, years, bound: ln_bound.exp() }
            };
            (0..RATES).map(at).filter(|found| found.bound.is_finite()).min_by(|a, b| a.bound.total_cmp(&b.bound))
        };
        let ends = std::iter::successors(Some(self.horizon), |end| (*end > 1.0).then(|| (end / 2.0).max(1.0)));
        let spans = ends.filter_map(|end| between(if end > 1.0 { end / 2.0 } else { 0.0 }, end));
        spans.max_by(|a, b| a.bound.total_cmp(&b.bound))
    }

    /// The exponential tilt, with the largest claims made frequent enough for a path to have one in time.
    fn factors(&self, smaller: &[Class], largest: &[Class], gains: &[[f64; RATES]], chernoff: Chernoff) -> ByClass {
        let Chernoff { rate, years, .. } = chernoff;
        let boost = (1.0 / (years * self.tilted_count(largest, rate))).max(1.0);
        let mut factors = vec![[1.0; CLASSES]; self.frequencies.len()];
        smaller.iter().for_each(|class| factors[class.source][class.number] = class.factors[rate]);
        for (source, ((factors, frequency), gain)) in factors.iter_mut().zip(&self.frequencies).zip(gains).enumerate() {
            let own = || largest.iter().filter(|class| class.source == source);
            let added = (boost - 1.0) * own().map(|class| share_of(class.number) * class.factors[rate]).sum::<f64>();
            // Under a tilt an overdispersed count grows by more than its claims' factors say, and at some tilt without
            // end. It gets that much less of the boost.
            let odds = if let Frequency::NegativeBinomial { odds, .. } = *frequency { odds } else { 0.0 };
            let damping = 1.0 / (1.0 + odds * added / (1.0 - odds * gain[rate]));
            own().for_each(|class| factors[class.number] = (1.0 + damping * (boost - 1.0)) * class.factors[rate]);
            let growth = (frequency.ln_generating_slope(gain[rate] + damping * added) / frequency.mean()).max(1.0);
            factors.iter_mut().for_each(|factor| *factor = (*factor * growth).min(LARGEST_FACTOR));
        }
        factors
    }
}
