//! The loading that the market's quotes imply.

mod family;
mod search;

use super::{Reliance, warn_of_data};
use crate::analysis::{Analysis, Context, PricedLayer};
use crate::engine::{self, Detail, Figure, Method, MethodUsed, Priced, Question};
use crate::loss::{Portfolio, PortfolioSpec};
use crate::numeric::Estimate;
use crate::refusal::{Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, Programme, Purchase, Setting, rounded};
use family::LoadingFamily;
use search::Search;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const USUAL_CAPITAL_LEVEL: f64 = 0.995;
/// A premium that misses its quote by more than this share draws a warning.
const LARGE_MISS: f64 = 0.1;
/// One that misses by less than this has met it.
const SLIGHT_MISS: f64 = 1e-4;

/// Finds the member of a family of principles whose premiums come closest to the layers' quotes, and prices every layer
/// with it, also those that have no quote. Each quote counts alike: the sum of the squares of ln(premium / quote) is least.
#[derive(Debug, Deserialize, ToSchema)]
pub struct CalibrateRequest {
    pub portfolio: PortfolioSpec,
    /// At least one has a quote.
    #[schema(min_items = 1, max_items = 50)]
    pub layers: Vec<LayerSpec>,
    pub family: LoadingFamily,
    /// This is the confidence level of the capital under `cost_of_capital`. It is 0.995 by default.
    #[schema(minimum = 0.5, exclusive_maximum = 1)]
    pub level: Option<f64>,
    /// This is the fraction of each quote that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    /// This is the cedent's own premium for a year, to which a `quoted_rate` refers.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CalibrateReport {
    /// Ready for `/price`, with the same `expenses`.
    pub principle: Principle,
    pub family: LoadingFamily,
    /// The name of the family's parameter.
    pub parameter: &'static str,
    pub value: f64,
    /// What the premiums' own errors leave open. Null if the premiums do not move with the parameter.
    pub value_error: Option<f64>,
    pub layers: Vec<CalibratedLayer>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// A layer priced under the calibrated principle.
#[derive(Debug, Serialize, ToSchema)]
pub struct CalibratedLayer {
    #[serde(flatten)]
    pub priced: PricedLayer,
    pub quoted_premium: Option<f64>,
    /// The quote less the `premium`, whose error it has. Above 0, the layer is dear beside the others.
    pub difference: Option<f64>,
}

impl Analysis for CalibrateRequest {
    type Report = CalibrateReport;

    fn answer(&self, context: Context) -> Result<CalibrateReport> {
        let mut warnings = Vec::new();
        let portfolio = &context.portfolio(&self.portfolio, &mut warnings)?;
        let setting = Setting::new(portfolio, self.subject_premium);
        let programme = &Programme::resolve(&self.layers, "layers", Purchase::Alternatives, setting)?;
        require!(
            self.level.is_none() || self.family == LoadingFamily::CostOfCapital,
            "level",
            "Only `cost_of_capital` takes a level. Drop it."
        );
        let market = Market { request: self, portfolio, programme, quotes: quotes(programme)?, context };
        let search = Search {
            parameter: self.family.parameter(market.typical_recovery()?),
            misses: |value, detail| market.misses(value, detail),
        };
        let best = search.best()?;

        let principle = self.member(best.value);
        let question = Question { detail: Detail::Everything, ..self.question(&principle) };
        let priced = market.price(&question, &mut warnings)?;
        warnings.extend(programme.doubts().chain(priced.sample_warnings(&question)));
        let layers = programme.layers.iter().zip(&priced.rows).map(|(layer, row)| {
            let priced = PricedLayer::new(layer, &row.figures, row.engine, &question);
            let difference = layer.quoted_premium.map(|quote| quote - priced.premium);
            CalibratedLayer { priced, quoted_premium: layer.quoted_premium, difference }
        });
        market.warn_of_misses(&search, &priced, &mut warnings)?;
        warn_of_data(portfolio, &programme.layers, Reliance::Layers, &mut warnings);
        Ok(CalibrateReport {
            principle: principle.clone(),
            family: self.family,
            parameter: search.parameter.name,
            value: best.value,
            value_error: best.reported().1,
            layers: layers.collect(),
            method: priced.method,
            warnings,
        })
    }
}

impl CalibrateRequest {
    fn member(&self, value: f64) -> Principle {
        self.family.member(value, self.level.unwrap_or(USUAL_CAPITAL_LEVEL))
    }

    fn question<'a>(&self, principle: &'a Principle) -> Question<'a> {
        Question { expenses: self.expenses, ..Question::premium_only(principle) }
    }
}

struct Quote {
    layer: usize,
    premium: f64,
}

fn quotes(programme: &Programme) -> Result<Vec<Quote>> {
    let quote = |(layer, terms): (usize, &Layer)| Some(Quote { layer, premium: terms.quoted_premium? });
    let quotes: Vec<Quote> = programme.layers.iter().enumerate().filter_map(quote).collect();
    require!(!quotes.is_empty(), "layers/0/quoted_premium", "No layer has a quote. Send at least one.");
    match quotes.iter().find(|quote| quote.premium == 0.0) {
        Some(Quote { layer, .. }) => Err(Refusal::invalid(
            format_args!("layers/{layer}/quoted_premium"),
            "No loading leads to a premium of 0. Leave the quote out to have the layer priced.",
        )),
        None => Ok(quotes),
    }
}

struct Market<'a> {
    request: &'a CalibrateRequest,
    portfolio: &'a Portfolio,
    programme: &'a Programme,
    quotes: Vec<Quote>,
    context: Context<'a>,
}

impl Market<'_> {
    fn price(&self, question: &Question, warnings: &mut Vec<Warning>) -> Result<Priced> {
        engine::price(self.portfolio, self.programme, question, self.request.method, self.context.budget, warnings)
    }

    /// The widest quoted layer's limit, or else its quote. Refuses a quote for a layer that no claim reaches.
    fn typical_recovery(&self) -> Result<f64> {
        let pure = self.price(&self.request.question(&Principle::Pure), &mut Vec::new())?;
        for Quote { layer, .. } in &self.quotes {
            require!(
                pure.rows[*layer].figures[Figure::Premium].value > 0.0,
                format!("layers/{layer}/quoted_premium"),
                "No claim of this portfolio reaches the layer, so no loading leads to its quote. Leave the quote out."
            );
        }
        let size = |quote: &Quote| {
            Some(self.programme.layers[quote.layer].line()).filter(|line| line.is_finite()).unwrap_or(quote.premium)
        };
        Ok(self.quotes.iter().map(size).fold(0.0, f64::max))
    }

    fn misses(&self, value: f64, detail: Detail) -> Result<Vec<Estimate>> {
        let principle = self.request.member(value);
        Ok(self.misses_of(&self.price(&Question { detail, ..self.request.question(&principle) }, &mut Vec::new())?))
    }

    fn misses_of(&self, priced: &Priced) -> Vec<Estimate> {
        let miss = |quote: &Quote| {
            let premium = priced.rows[quote.layer].figures[Figure::Premium];
            let above_zero = premium.value.max(1e-20 * quote.premium);
            Estimate::new((above_zero / quote.premium).ln(), premium.error / above_zero)
        };
        self.quotes.iter().map(miss).collect()
    }

    /// A quote is out of reach if the premium stays on one side of it to the end of the parameter's range.
    fn warn_of_misses(
        &self,
        search: &Search<impl Fn(f64, Detail) -> Result<Vec<Estimate>>>,
        best: &Priced,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let misses = self.misses_of(best);
        let is_missed = |miss: &Estimate| miss.value.abs() > SLIGHT_MISS + miss.error;
        let at_end = |end: f64, side: f64| match misses.iter().any(|miss| is_missed(miss) && miss.value * side > 0.0) {
            true => search.at(end, Detail::FirstPremium),
            false => Ok(None),
        };
        let (lowest, highest) = (at_end(search.parameter.least, 1.0)?, at_end(search.parameter.most, -1.0)?);
        for (i, (quote, miss)) in self.quotes.iter().zip(&misses).enumerate().filter(|(_, (_, miss))| is_missed(miss)) {
            let (layer, name) = (quote.layer, search.parameter.name);
            let (end, bound) = if miss.value > 0.0 { (&lowest, "least") } else { (&highest, "most") };
            if let Some(end) = end.as_ref().map(|misses| misses[i].value).filter(|end| end * miss.value > 0.0) {
                let message = format!(
                    "Layer {layer} is quoted at {}, and the {bound} that any `{name}` charges for it is {}. Check the \
                     quote and the model, or try another family.",
                    quote.premium,
                    rounded(quote.premium * end.exp())
                );
                warnings.push(Warning::new("quote_out_of_reach", message));
            } else if miss.value.abs() > LARGE_MISS.ln_1p() {
                let message = format!(
                    "Layer {layer} is priced at {:.0}% of its quote, as no one `{name}` explains all the quotes. Try \
                     another family.",
                    100.0 * miss.value.exp()
                );
                warnings.push(Warning::new("quote_missed", message));
            }
        }
        Ok(())
    }
}
