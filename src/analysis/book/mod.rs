//! The reinsurer's book: each contract's share of its risk, and what a candidate would add.

mod contract;
mod ranking;

use super::{Analysis, Context};
use crate::engine::sample::Unseen;
use crate::engine::{Engine, MethodUsed};
use crate::numeric::Estimate;
use crate::refusal::{At, Result, Warning};
use crate::risk::Distortion;
use contract::{Contract, ContractSpec, SharedYears};
use ranking::{Ranking, Replicates};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Takes the reinsurer's view of contracts on year tables, in which the same label is the same year. A contract's
/// result is its recoveries less its reinstatement premiums, so a positive amount is a loss.
#[derive(Debug, Deserialize, ToSchema)]
pub struct BookRequest {
    #[schema(min_items = 1, max_items = 5000)]
    pub contracts: Vec<ContractSpec>,
    /// Each of these is judged alone, as the next contract in the book.
    #[schema(max_items = 500)]
    #[serde(default)]
    pub candidates: Vec<ContractSpec>,
    pub measure: Distortion,
    /// This is a fraction: 0.06 is 6%. With it, each candidate gets a `marginal_price`.
    #[schema(minimum = 0, maximum = 1)]
    pub cost_of_capital: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct BookReport {
    pub book: BookRisk,
    pub contracts: Vec<ContractRisk>,
    pub candidates: Vec<CandidateRisk>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Of the sum of the contracts' results in a year.
#[derive(Debug, Serialize, ToSchema)]
pub struct BookRisk {
    pub mean: f64,
    pub mean_error: f64,
    /// Its mean under the `measure`.
    pub risk: f64,
    pub risk_error: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ContractRisk {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Its layers in a slip's words.
    pub terms: String,
    pub mean: f64,
    pub mean_error: f64,
    /// Its results, weighted as the measure weighs the book's years. Contributions add up to the book's risk.
    pub contribution: f64,
    pub contribution_error: f64,
    /// The book's risk with it, less the risk without it.
    pub marginal: f64,
    pub marginal_error: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CandidateRisk {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Its layers in a slip's words.
    pub terms: String,
    pub mean: f64,
    pub mean_error: f64,
    /// The book's risk with it, less the risk without it.
    pub marginal: f64,
    pub marginal_error: f64,
    /// The premium that pays for its mean and for the capital that it adds. It is null without a `cost_of_capital`.
    pub marginal_price: Option<f64>,
    pub marginal_price_error: Option<f64>,
}

/// The sum of the contracts, against which each of them and each candidate is held.
struct Book<'a> {
    ranking: Ranking<'a>,
    /// By year.
    results: Vec<f64>,
    weights: ranking::Weights,
    risk: Replicates,
    years: &'a SharedYears,
    measure: &'a Distortion,
}

impl Analysis for BookRequest {
    type Report = BookReport;

    fn answer(&self, context: Context) -> Result<BookReport> {
        let (mut warnings, measure) = (Vec::new(), &self.measure.checked().at("measure")?);
        let mut contracts = Contract::resolve_all(&self.contracts, "contracts", context, &mut warnings)?;
        let candidates = Contract::resolve_all(&self.candidates, "candidates", context, &mut warnings)?;
        let years = &SharedYears::of(&contracts, &candidates)?;

        let ranking = Ranking::new(years, measure, context.budget)?;
        ranking.plan(contracts.len() + candidates.len() + 1)?;
        let results = contract::add_up(&mut contracts, years, context.budget)?;
        let weights = ranking.weights(&results)?;
        let book = Book { risk: weights.applied_to(&results), ranking, results, weights, years, measure };

        let of_contract = |contract: &Contract| book.share_of(contract, context);
        let of_candidate = |candidate: &Contract| book.addition_of(candidate, self.cost_of_capital, context);
        let method = MethodUsed { engine: Engine::Table, years: Some(years.count as u64), ..MethodUsed::default() };
        warnings.extend(book.doubts(&method));
        Ok(BookReport {
            book: book.total(&contracts)?,
            contracts: contracts.par_iter().map(of_contract).collect::<Result<_>>()?,
            candidates: candidates.par_iter().map(of_candidate).collect::<Result<_>>()?,
            method,
            warnings,
        })
    }
}

/// The premium P that pays for the mean and for the cost of the capital needed beside it:
/// P = mean + cost·(marginal − P) (Kreps 1990).
fn marginal_price(mean: f64, marginal: f64, cost_of_capital: f64) -> f64 {
    (mean + cost_of_capital * marginal) / (1.0 + cost_of_capital)
}

impl Book<'_> {
    fn total(&self, contracts: &[Contract]) -> Result<BookRisk> {
        let claim = contracts.iter().map(|contract| contract.unseen_claim).fold(0.0, f64::max);
        let mean = self.mean(&self.ranking.means(&self.results), claim)?;
        let risk = self.risk(&self.risk, claim)?;
        Ok(BookRisk { mean: mean.value, mean_error: mean.error, risk: risk.value, risk_error: risk.error })
    }

    fn share_of(&self, contract: &Contract, context: Context) -> Result<ContractRisk> {
        let own = contract.results(self.years, context.budget)?;
        let without = self.ranking.risk(&self.with(&own.by_year, -1.0))?;
        let mean = self.mean(&self.ranking.means(&own.by_year), own.unseen_claim)?;
        let contribution = self.risk(&self.weights.applied_to(&own.by_year), own.unseen_claim)?;
        let marginal = self.risk(&self.risk.combined(&without, |with, without| with - without), own.unseen_claim)?;
        Ok(ContractRisk {
            name: contract.name.clone(),
            terms: contract.terms(),
            mean: mean.value,
            mean_error: mean.error,
            contribution: contribution.value,
            contribution_error: contribution.error,
            marginal: marginal.value,
            marginal_error: marginal.error,
        })
    }

    fn addition_of(&self, candidate: &Contract, cost: Option<f64>, context: Context) -> Result<CandidateRisk> {
        let own = candidate.results(self.years, context.budget)?;
        let means = self.ranking.means(&own.by_year);
        let with = self.ranking.risk(&self.with(&own.by_year, 1.0))?;
        let marginals = with.combined(&self.risk, |with, without| with - without);
        let (mean, marginal) = (self.mean(&means, own.unseen_claim)?, self.risk(&marginals, own.unseen_claim)?);
        let price = |cost: f64| {
            let prices = means.combined(&marginals, |mean, marginal| marginal_price(mean, marginal, cost));
            let floor = own.unseen_claim * marginal_price(self.unseen(), self.measure.at(self.unseen()), cost);
            self.ranking.estimate(&prices).map(|price| price.with_error_at_least(floor))
        };
        let price = cost.map(price).transpose()?.unwrap_or(Estimate::UNKNOWN).reported();
        Ok(CandidateRisk {
            name: candidate.name.clone(),
            terms: candidate.terms(),
            mean: mean.value,
            mean_error: mean.error,
            marginal: marginal.value,
            marginal_error: marginal.error,
            marginal_price: price.0,
            marginal_price_error: price.1,
        })
    }

    /// The book's results with a contract's added, or taken out.
    fn with(&self, contract: &[f64], sign: f64) -> Vec<f64> {
        self.results.iter().zip(contract).map(|(book, own)| book + sign * own).collect()
    }

    fn unseen(&self) -> f64 {
        Unseen::probability(self.years.table.effective_years)
    }

    /// No error is less than what one `claim` in a year that the table has not shown would add.
    fn mean(&self, means: &Replicates, claim: f64) -> Result<Estimate> {
        Ok(self.ranking.estimate(means)?.with_error_at_least(claim * self.unseen()))
    }

    fn risk(&self, risks: &Replicates, claim: f64) -> Result<Estimate> {
        Ok(self.ranking.estimate(risks)?.with_error_at_least(claim * self.measure.at(self.unseen())))
    }

    fn doubts(&self, method: &MethodUsed) -> impl Iterator<Item = Warning> {
        let one_year = matches!(self.measure, Distortion::Var { .. }).then(|| {
            let message =
                "Under VaR each contribution is one year's result, and so mostly noise. CVaR shares it out steadily.";
            Warning::new("var_contributions", message)
        });
        let share = self.measure.weighed_share();
        one_year.into_iter().chain(method.thin_tail(1.0 - share).filter(|_| share < 1.0))
    }
}
