//! The claims that reach one party, as independent streams.

use crate::budget::Budget;
use crate::loss::{Claim, Frequency, Model, Season, Source};
use crate::numeric::Estimates;
use crate::refusal::{Refusal, Result};
use crate::treaty::{Party, Programme};

/// Claims that reach a party with less than this probability are beyond the range of the arithmetic.
const NEVER: f64 = 1e-280;

/// Claims with one frequency and one distribution of what the party bears.
#[derive(Clone)]
pub struct Stream<'a> {
    pub frequency: Frequency,
    pub claim: Claim<'a>,
    /// With the party's period taken as the whole year.
    pub season: Season,
    /// P(claim > 0), which is itself above 0.
    pub reach: f64,
    pub largest: f64,
}

impl<'a> Stream<'a> {
    /// None if no claim costs anything.
    pub fn new(frequency: Frequency, claim: Claim<'a>, season: Season) -> Option<Self> {
        let (reach, largest) = (claim.survival(0.0), claim.largest());
        (reach > NEVER && frequency.mean() > 0.0).then_some(Self { frequency, claim, season, reach, largest })
    }

    /// The expected number of claims that cost anything.
    pub fn hits(&self) -> f64 {
        self.frequency.mean() * self.reach
    }

    /// Whether E exp(r·total) is finite. A negative binomial count has a tail of its own.
    pub fn has_exponential_moment(&self, r: f64) -> bool {
        r < self.claim.tail().decay_rate
            && (self.frequency.overdispersion() <= 0.0
                || self.frequency.ln_generating(self.claim.exponential_gain(r)).is_finite())
    }
}

/// Adds to each figure's error what a blend of events may cost it.
///
/// A relative error ε in P(claim > x) does no more than a change of ε in the claims' frequency, which moves a figure by
/// ε times the claims that its years have beyond the λ expected. For years as rare as exp(−L), Bernstein's inequality
/// puts those below L + √(2λL).
pub fn allow_for_blend(streams: &[Stream], figures: &mut impl Estimates) {
    /// L, for one year in 500 million.
    const RARITY: f64 = 20.0;
    let error = streams.iter().map(|stream| stream.claim.error()).fold(0.0, f64::max);
    if error > 0.0 {
        let share = error * (RARITY + (2.0 * RARITY * streams.iter().map(Stream::hits).sum::<f64>()).sqrt());
        figures.each().filter(|it| it.value.is_finite()).for_each(|figure| figure.error += share * figure.value.abs());
    }
}

/// Of a model that has no table among its parts.
pub fn streams<'a>(model: &'a Model, programme: &Programme, party: Party, budget: &Budget) -> Result<Vec<Stream<'a>>> {
    if !model.tables.is_empty() {
        return Err(Refusal::unsupported("A table of years is among the parts of the portfolio."));
    }
    streams_beside_tables(model, programme, party, budget)
}

/// Sources that can join make one stream, whose claim is a mixture over them and over the spells of the year.
pub fn streams_beside_tables<'a>(
    model: &'a Model,
    programme: &Programme,
    party: Party,
    budget: &Budget,
) -> Result<Vec<Stream<'a>>> {
    let (period, times) = (programme.period(party), programme.times(party));
    let of_family = |family: &[&'a Source]| {
        let (first, all): (_, f64) = (family[0], family.iter().map(|source| source.frequency.mean()).sum());
        let (in_period, mut claim) =
            (first.season.elapsed(period.to) - first.season.elapsed(period.from), Claim::default());
        for source in family {
            for (share, kind) in source.spells(&times) {
                let why = "Aggregate terms of another layer, or of a sublimit, decide what this layer sees of a claim.";
                let payoff = programme.part(party, kind).ok_or_else(|| Refusal::unsupported(why))?;
                claim.add(source.frequency.mean() / all * (share / in_period), &source.severity, &payoff);
            }
        }
        budget.spend(2.0 * claim.moment_cost())?;
        let frequency = if family.len() > 1 { Frequency::Poisson { mean: all } } else { first.frequency.clone() };
        Ok(Stream::new(frequency.thinned(in_period), claim, period.season(&first.season)))
    };
    match &model.sources[..] {
        [only] => Ok(of_family(&[only])?.map_or_else(Vec::new, |stream| vec![stream])),
        _ => model.families(|_, _| true).iter().filter_map(|family| of_family(family).transpose()).collect(),
    }
}
