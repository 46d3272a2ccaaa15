//! The claims that reach a layer, source by source.

use crate::budget::Budget;
use crate::loss::{Claim, Frequency, Model, Season};
use crate::numeric::Payoff;
use crate::refusal::{Refusal, Result};

/// One source's claims, as one party sees them.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    pub frequency: &'a Frequency,
    pub claim: Claim<'a>,
    pub season: &'a Season,
    /// P(claim > 0), which is itself above 0.
    pub reach: f64,
    pub largest: f64,
}

pub fn streams<'a>(model: &'a Model, payoff: &'a Payoff, budget: &Budget) -> Result<Vec<Stream<'a>>> {
    if !model.tables.is_empty() {
        return Err(Refusal::unsupported("A table of years is among the parts of the portfolio."));
    }
    let mut streams = Vec::with_capacity(model.sources.len());
    for source in &model.sources {
        let claim = Claim { severity: &source.severity, payoff };
        budget.spend(4.0 * (claim.cost().0 + claim.cost().1))?;
        let reach = claim.survival(0.0);
        if reach > 1e-280 {
            streams.push(Stream {
                frequency: &source.frequency,
                claim,
                season: &source.season,
                reach,
                largest: claim.largest(),
            });
        }
    }
    Ok(streams)
}
