//! The contracts of a book, and their results in the years that they share.

use crate::analysis::Context;
use crate::analysis::rating::{Reliance, warn_of_data};
use crate::budget::Budget;
use crate::engine::sample::{Sample, Unseen};
use crate::engine::{self, Figure, Method, Question};
use crate::loss::{Portfolio, PortfolioSpec, YearTable, Years};
use crate::numeric::vector;
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Books, Layer, LayerSpec, Programme, Purchase, Setting};
use crate::work::{self, Pass};
use serde::Deserialize;
use std::sync::Arc;
use utoipa::ToSchema;

/// The contracts' results are kept up to this many years with a recovery in all. Later ones are worked out twice.
const MOST_KEPT: usize = 1 << 24;

/// Either a `portfolio` with `layers`, or a stored `quote`.
#[derive(Debug, Deserialize, ToSchema)]
#[schema(as = Contract)]
pub struct ContractSpec {
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// This is a year table, sent or stored.
    pub portfolio: Option<PortfolioSpec>,
    /// These are all bought. A layer with paid reinstatements needs its `quoted_premium`, or its pure premium is taken.
    #[schema(min_items = 1, max_items = 200)]
    pub layers: Option<Vec<LayerSpec>>,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    /// This is the id of a stored quote. Its version on the table gives the rest, and its technical premium stands in
    /// where it has no quoted one.
    #[schema(max_length = 100)]
    pub quote: Option<String>,
}

pub struct Contract {
    pub name: Option<String>,
    table: Arc<YearTable>,
    programme: Programme,
    /// Each layer's initial premium.
    premiums: Vec<f64>,
    /// The years in which it recovers, if they are kept.
    kept: Option<Vec<YearResult>>,
    /// What one more claim might cost it, once its results are known.
    pub unseen_claim: f64,
}

#[derive(Clone, Copy)]
struct YearResult {
    /// In the contract's own table.
    year: u32,
    /// Beyond that of a year without claims.
    result: f64,
}

pub struct Results {
    /// For each of the shared years.
    pub by_year: Vec<f64>,
    pub unseen_claim: f64,
}

impl Contract {
    /// `field` is the name of the list in the request.
    pub fn resolve_all(
        specs: &[ContractSpec],
        field: &str,
        context: Context,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Self>> {
        let resolve = |(i, spec): (usize, &ContractSpec)| {
            let (mut of_portfolio, mut of_layers) = (Vec::new(), Vec::new());
            let contract = Self::resolve(spec, context, &mut of_portfolio, &mut of_layers).at_item(field, i)?;
            // Many contracts may rest on one table, whose warnings are given once.
            of_portfolio.retain(|new| warnings.iter().all(|given| given.message != new.message));
            of_layers.iter_mut().for_each(|warning| warning.message.insert_str(0, &format!("/{field}/{i}: ")));
            warnings.extend(of_portfolio.into_iter().chain(of_layers));
            Ok(contract)
        };
        specs.iter().enumerate().map(resolve).collect()
    }

    fn resolve(
        spec: &ContractSpec,
        context: Context,
        of_portfolio: &mut Vec<Warning>,
        of_layers: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (portfolio, layers) = spec.parts()?;
        let portfolio = context.portfolio(portfolio, of_portfolio)?;
        let Portfolio::Table(table) = &portfolio else {
            let detail = "A book needs each contract's losses year by year, to see which fall together. Send `year_losses`, or a stored year table without `labels`.";
            return Err(Refusal::invalid("portfolio", detail));
        };
        let setting = Setting::new(&portfolio, spec.subject_premium);
        let programme = Programme::resolve(layers, "layers", Purchase::Together, setting)?;
        for (i, layer) in programme.layers.iter().enumerate() {
            layer.check_against(&portfolio).at_item("layers", i)?;
        }
        Programme::check_common_term(&programme.layers, 1).at("layers")?;
        of_layers.extend(programme.doubts());
        warn_of_data(&portfolio, &programme.layers, Reliance::Layers, of_layers);
        // Those checks may read a stored table, for each of thousands of contracts.
        context.budget.spend(0.0)?;
        let premiums = initial_premiums(&portfolio, &programme, context.budget, of_layers)?;
        Ok(Self { name: spec.name.clone(), table: table.clone(), programme, premiums, kept: None, unseen_claim: 0.0 })
    }

    pub fn terms(&self) -> String {
        self.programme.layers.iter().map(Layer::slip).collect::<Vec<_>>().join(". ")
    }

    pub fn results(&self, years: &SharedYears, budget: &Budget) -> Result<Results> {
        let fresh = if self.kept.is_none() { self.recovering_years(budget)? } else { Vec::new() };
        let (own, mut by_year) = (self.kept.as_ref().unwrap_or(&fresh), vec![0.0; years.count]);
        years.add(self, own, &mut by_year);
        Ok(Results { by_year, unseen_claim: self.claim_beyond(own) })
    }

    /// What premium terms, such as a no-claims bonus, hand back of the initial premiums in a year without claims.
    fn result_without_claims(&self) -> f64 {
        let adjusted =
            self.programme.layers.iter().zip(&self.premiums).filter(|(layer, _)| layer.premium_terms.is_some());
        adjusted
            .map(|(layer, &premium)| premium * layer.initial_share_received() - layer.received(premium, 0.0, 0.0))
            .sum()
    }

    fn recovering_years(&self, budget: &Budget) -> Result<Vec<YearResult>> {
        let (programme, sample) =
            (&self.programme, Sample::Table(&self.table, self.programme.cut(self.table.has_events)));
        let visit = |kept: &mut Vec<YearResult>, years: &Years, books: &mut Books| {
            programme.tally(years, sample.season(), books);
            let mut results = vec![0.0; years.active()];
            for ((layer, tally), &premium) in programme.layers.iter().zip(&books.tallies).zip(&self.premiums) {
                let without_claims = layer.received(premium, 0.0, 0.0);
                for (year, (result, &recovery)) in results.iter_mut().zip(&tally.recovery).enumerate() {
                    *result +=
                        recovery - (layer.received(premium, recovery, tally.reinstated_in(year)) - without_claims);
                }
            }
            let each = years.numbers.iter().zip(results).map(|(&year, result)| YearResult { year, result });
            kept.extend(each.filter(|year| year.result != 0.0));
        };
        let cost = programme.cost() + Pass::of_years(work::KEPT_YEAR * programme.layers.len() as f64);
        Ok(sample.fold(cost, budget, visit)?.concat())
    }

    fn claim_beyond(&self, seen: &[YearResult]) -> f64 {
        let largest = seen.iter().map(|year| year.result).fold(0.0, f64::max);
        let attached = seen.len() as f64 / self.table.years as f64;
        let claim = |layer: &Layer| Unseen::new(layer, largest, attached, self.table.effective_years).claim;
        self.programme.layers.iter().map(claim).fold(0.0, f64::max)
    }

    fn check_years(&self, like: &YearTable) -> Result<()> {
        let (own, first) = (&*self.table, "and the first contract's has");
        require!(
            own.years == like.years,
            "portfolio/years",
            "This table has {} years, {first} {}. Send tables of the same simulated years.",
            own.years,
            like.years
        );
        require!(
            own.calendar.samples == like.calendar.samples,
            "portfolio",
            "This table has {} samples of each period, {first} {}. Send tables of one run.",
            own.calendar.samples,
            like.calendar.samples
        );
        require!(
            own.weighs_years_like(like),
            "portfolio",
            "This table weighs its years otherwise than the first contract's. Send tables of one run."
        );
        Ok(())
    }
}

impl ContractSpec {
    /// A stored quote that was found has been replaced by its parts before the request gets here.
    fn parts(&self) -> Result<(&PortfolioSpec, &[LayerSpec])> {
        let (field, detail) = match (&self.quote, &self.portfolio, &self.layers) {
            (None, Some(portfolio), Some(layers)) => return Ok((portfolio, layers)),
            (Some(_), None, None) if self.subject_premium.is_none() => {
                ("quote", "No stored quote has this id. `GET /quotes` lists them; a subcommand has none.")
            }
            (Some(_), ..) => ("quote", "A quote brings its own portfolio, layers and subject premium. Send it alone."),
            (None, None, _) => ("portfolio", "Send a `portfolio` and its `layers`, or the id of a stored `quote`."),
            (None, _, None) => ("layers", "Send the `layers` that are written on this portfolio."),
        };
        Err(Refusal::invalid(field, detail))
    }
}

/// The quoted premiums. Where the result depends on one that is missing, the pure premium stands in.
fn initial_premiums(
    portfolio: &Portfolio,
    programme: &Programme,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<f64>> {
    let lacks_one = |layer: &Layer| {
        layer.quoted_premium.is_none() && (layer.reinstatements.are_paid() || layer.premium_terms.is_some())
    };
    let mut premiums: Vec<f64> = programme.layers.iter().map(|layer| layer.quoted_premium.unwrap_or(0.0)).collect();
    if programme.layers.iter().any(lacks_one) {
        let question = Question::premium_only(&Principle::Pure);
        let priced = engine::price(portfolio, programme, &question, Method::default(), budget, &mut Vec::new())?;
        for (i, _) in programme.layers.iter().enumerate().filter(|(_, layer)| lacks_one(layer)) {
            premiums[i] = priced.rows[i].figures[Figure::Premium].value;
            let pure = crate::treaty::rounded(premiums[i]);
            let message =
                format!("Layer {i} has no `quoted_premium`, so its later premiums rest on its pure premium, {pure}.");
            warnings.push(Warning::new("premium_assumed", message));
        }
    }
    Ok(premiums)
}

/// The book's result in each year.
pub fn add_up(contracts: &mut [Contract], years: &SharedYears, budget: &Budget) -> Result<Vec<f64>> {
    let (mut book, mut room) = (vec![0.0; years.count], MOST_KEPT);
    for contract in contracts {
        let own = contract.recovering_years(budget)?;
        years.add(contract, &own, &mut book);
        contract.unseen_claim = contract.claim_beyond(&own);
        if let Some(left) = room.checked_sub(own.len()) {
            budget.hold(size_of_val(&own[..]) as f64)?;
            (contract.kept, room) = (Some(own), left);
        }
    }
    require!(vector::sum(&book).is_finite(), "contracts", "The results are too large to add up. Use larger units.");
    Ok(book)
}

/// The years of all the tables, numbered from the earliest label in any.
pub struct SharedYears {
    pub count: usize,
    first_label: i64,
    /// One of the tables, whose weights and samples are those of all.
    pub table: Arc<YearTable>,
}

impl SharedYears {
    pub fn of(contracts: &[Contract], candidates: &[Contract]) -> Result<Self> {
        let table = contracts.first().ok_or_else(|| Refusal::invalid("contracts", "Send at least one."))?.table.clone();
        let with_losses = contracts.iter().chain(candidates).filter(|contract| contract.table.len() > 0);
        let first_label = with_losses.map(|contract| contract.table.calendar.first_year).min().unwrap_or(0);
        let years = Self { count: table.years, first_label, table };
        for (field, list) in [("contracts", contracts), ("candidates", candidates)] {
            for (i, contract) in list.iter().enumerate() {
                contract
                    .check_years(&years.table)
                    .and_then(|()| years.check_labels(&contract.table))
                    .at_item(field, i)?;
            }
        }
        Ok(years)
    }

    fn check_labels(&self, table: &YearTable) -> Result<()> {
        let Some(last) = table.groups.iter().filter_map(|group| group.years.numbers.last()).max() else {
            return Ok(());
        };
        let last_label = table.calendar.first_year + (*last as usize / table.calendar.samples) as i64;
        require!(
            self.offset(table).saturating_add(*last as usize) < self.count,
            "portfolio/years",
            "The book's losses run from year {} to {last_label}, which is more than these {}. The same year must have the same label in every table.",
            self.first_label,
            table.calendar.periods
        );
        Ok(())
    }

    fn offset(&self, table: &YearTable) -> usize {
        (table.calendar.first_year.abs_diff(self.first_label) as usize).saturating_mul(table.calendar.samples)
    }

    fn add(&self, contract: &Contract, own: &[YearResult], sums: &mut [f64]) {
        let (offset, without_claims) = (self.offset(&contract.table), contract.result_without_claims());
        if without_claims != 0.0 {
            sums.iter_mut().for_each(|sum| *sum += without_claims);
        }
        own.iter().for_each(|year| sums[offset + year.year as usize] += year.result);
    }
}
