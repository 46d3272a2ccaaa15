//! Experience rating: what each layer would have cost in past years, as a rate on the cedent's premium.

mod blend;
mod exhibit;

pub use exhibit::RatedYear;

use super::caveats::beyond_data;
use super::history::{self, HistoryYear, Inflation};
use super::{Reliance, warn_of_data};
use crate::analysis::{Analysis, Context};
use crate::engine::{self, Engine, MethodUsed};
use crate::loss::{Portfolio, PortfolioSpec, YearTable};
use crate::numeric::{Estimate, special::normal_exceeded};
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Per, Programme, Purchase, Setting};
use crate::work;
use exhibit::Restatement;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// With fewer claims than this in all the years, a layer's rate is mostly chance.
const ENOUGH_CLAIMS: usize = 10;

/// Trends each past claim, puts each year through the layers, and relates the result to the years' premiums.
/// With a `prior`, such as a risk profile, it blends both ratings by credibility.
#[derive(Debug, Deserialize, ToSchema)]
pub struct ExperienceRequest {
    /// This is the claims listing: `year_losses`, or a stored one.
    pub portfolio: PortfolioSpec,
    #[schema(min_items = 1, max_items = 50)]
    pub layers: Vec<LayerSpec>,
    /// List every past year, also those without a loss.
    #[schema(min_items = 1, max_items = 200)]
    pub history: Vec<HistoryYear>,
    /// This is the yearly growth of losses, as a fraction: 0.03 is 3%.
    #[schema(minimum = -0.5, maximum = 1)]
    #[serde(default)]
    pub inflation: f64,
    /// This is the year to be priced. By default it is the one after the `history`.
    #[schema(value_type = Option<i64>)]
    pub to_year: Option<f64>,
    #[serde(default)]
    pub trend: TrendFrom,
    /// This is the cedent's premium in the year to be priced.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    pub prior: Option<Prior>,
}

/// A claim is trended by whole `years` (the default), or by its own `dates` to the middle of `to_year`.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum TrendFrom {
    #[default]
    Years,
    Dates,
}

/// What was believed before the cedent's own losses were seen.
#[derive(Debug, Deserialize, ToSchema)]
#[schema(as = ExperiencePrior)]
pub struct Prior {
    /// This describes the year to be priced.
    pub portfolio: PortfolioSpec,
    /// This is how far its level may be out, as a standard deviation over the mean: 0.3 is 30%.
    #[schema(exclusive_minimum = 0, maximum = 10)]
    pub cv: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ExperienceReport {
    pub layers: Vec<RatedLayer>,
    /// The year in whose money the losses are.
    pub to_year: i64,
    /// A model on which each layer's expected recovery is its `blended_loss`. Null without a `prior`, or if there is no
    /// such model, which a warning explains.
    pub portfolio: Option<PortfolioSpec>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Amounts are at the layer's share. Each error is a 95% half-width from the scatter of the years, and is null if there is
/// one year or no loss.
#[derive(Debug, Serialize, ToSchema)]
pub struct RatedLayer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The layer in a slip's words.
    pub terms: String,
    /// In rising order.
    pub years: Vec<RatedYear>,
    /// The years' ultimates over their premiums.
    pub burning_cost: f64,
    pub burning_cost_error: Option<f64>,
    /// The years' losses over their used premiums.
    pub cape_cod: f64,
    pub cape_cod_error: Option<f64>,
    /// `cape_cod` times the `subject_premium`. Null without one.
    pub expected_loss: Option<f64>,
    pub expected_loss_error: Option<f64>,
    /// The layer's expected recovery on the `prior`. This and the rest are present with one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prior_loss_error: Option<f64>,
    /// The weight of `expected_loss` in the blend.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub credibility: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blended_loss: Option<f64>,
    /// From the scatter of the years, and from the prior's own `cv`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blended_loss_error: Option<f64>,
}

impl Analysis for ExperienceRequest {
    type Report = ExperienceReport;

    fn answer(&self, context: Context) -> Result<ExperienceReport> {
        let mut warnings = Vec::new();
        let portfolio = context.portfolio(&self.portfolio, &mut warnings)?;
        let Portfolio::Table(table) = &portfolio else {
            let detail = "Experience rating needs the cedent's own claims. Send `year_losses`, or a stored listing.";
            return Err(Refusal::invalid("portfolio", detail));
        };
        let programme = self.programme(&portfolio)?;
        self.check(&portfolio, &programme)?;
        context.budget.spend(work::TABLE_LOSS * table.len() as f64)?;
        let history = history::checked(&self.history, table, &mut warnings)?;
        let (first, last) = (history[0].label(), history[history.len() - 1].label());
        let inflation = Inflation { rate: self.inflation, to_year: self.to_year.map_or(last + 1, |year| year as i64) };
        inflation.check_between(first, last)?;

        let exhibit = Restatement { request: self, table, inflation }.exhibit(&history, context.budget)?;
        let rated = |(layer, years)| RatedLayer::new(layer, years, self.subject_premium);
        let mut layers: Vec<RatedLayer> = programme.layers.iter().zip(exhibit.years).map(rated).collect();
        warnings.extend(programme.doubts());
        for (i, (layer, rated)) in programme.layers.iter().zip(&layers).enumerate() {
            warnings.extend(rated.doubts(i));
            warnings.extend(beyond_data(i, layer, is_per_claim(layer, table).then_some(exhibit.largest_claim)));
        }
        let blended = self.prior.as_ref().map(|prior| self.blend(prior, &mut layers, context, &mut warnings));
        Ok(ExperienceReport {
            portfolio: blended.transpose()?.flatten(),
            layers,
            to_year: inflation.to_year,
            method: MethodUsed { engine: Engine::Table, years: Some(history.len() as u64), ..MethodUsed::default() },
            warnings,
        })
    }
}

fn is_per_claim(layer: &Layer, table: &YearTable) -> bool {
    layer.kind == LayerType::ExcessOfLoss && !(layer.per == Per::Event && table.has_events)
}

impl ExperienceRequest {
    fn programme(&self, portfolio: &Portfolio) -> Result<Programme> {
        Programme::resolve(
            &self.layers,
            "layers",
            Purchase::Alternatives,
            Setting::new(portfolio, self.subject_premium),
        )
    }

    fn check(&self, portfolio: &Portfolio, programme: &Programme) -> Result<()> {
        require!(
            self.trend == TrendFrom::Years || portfolio.is_timed(),
            "trend",
            "The listing does not say when in the year its losses fell. Give each a date or a `time`, or use `years`."
        );
        for (i, layer) in programme.layers.iter().enumerate() {
            require!(
                layer.term.years == 1,
                format!("layers/{i}/term"),
                "Experience is rated a year at a time. Drop the term."
            );
            engine::check_terms(portfolio, layer, &Principle::Pure).at_item("layers", i)?;
        }
        Ok(())
    }

    /// Adds the blend to each layer, and gives the model that prices to it.
    fn blend(
        &self,
        prior: &Prior,
        layers: &mut [RatedLayer],
        context: Context,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<PortfolioSpec>> {
        let Some(subject_premium) = self.subject_premium else {
            let detail =
                "A `prior` is in money, and experience gives a rate. Send the premium of the year to be priced.";
            return Err(Refusal::invalid("subject_premium", detail));
        };
        let portfolio = &context.portfolio(&prior.portfolio, warnings).at("prior")?;
        require!(
            portfolio.has_ground_up_losses(),
            "prior/portfolio",
            "A prior needs whole claims. Send a model or a table."
        );
        let programme = &self.programme(portfolio)?;
        let expected = blend::expected(portfolio, programme, context.budget, warnings)?;
        warn_of_data(portfolio, &programme.layers, Reliance::Layers, warnings);
        for (layer, expected) in layers.iter_mut().zip(&expected) {
            let years = layer.years.iter().map(|year| year.used_premium).sum::<f64>() / subject_premium;
            layer.blend_with(expected.recovery, expected.credibility(years, prior.cv), prior.cv);
        }
        let blended: Vec<f64> = layers.iter().filter_map(|layer| layer.blended_loss).collect();
        blend::model(programme, &expected, &blended, context, warnings)
    }
}

impl RatedLayer {
    fn new(layer: &Layer, years: Vec<RatedYear>, subject_premium: Option<f64>) -> Self {
        let (burning_cost, cape_cod) = (exhibit::burning_cost(&years), exhibit::cape_cod(&years));
        let expected_loss = subject_premium.map(|premium| cape_cod.scaled(premium));
        Self {
            name: layer.name.clone(),
            terms: layer.slip(),
            years,
            burning_cost: burning_cost.value,
            burning_cost_error: burning_cost.reported().1,
            cape_cod: cape_cod.value,
            cape_cod_error: cape_cod.reported().1,
            expected_loss: expected_loss.map(|loss| loss.value),
            expected_loss_error: expected_loss.and_then(|loss| loss.reported().1),
            prior_loss: None,
            prior_loss_error: None,
            credibility: None,
            blended_loss: None,
            blended_loss_error: None,
        }
    }

    /// The two ratings err independently.
    fn blend_with(&mut self, prior: Estimate, credibility: f64, cv: f64) {
        let own = self.expected_loss.unwrap_or(0.0);
        let prior_error = normal_exceeded(0.025) * cv * prior.value;
        // Years without scatter still leave the variance that Bühlmann's model expects of them.
        let own_error = self
            .expected_loss_error
            .map_or(prior_error * (credibility * (1.0 - credibility)).sqrt(), |error| credibility * error);
        (self.prior_loss, self.prior_loss_error) = (Some(prior.value), Some(prior.error));
        self.credibility = Some(credibility);
        self.blended_loss = Some(credibility * own + (1.0 - credibility) * prior.value);
        self.blended_loss_error = Some(own_error.hypot((1.0 - credibility) * prior_error) + prior.error);
    }

    fn doubts(&self, index: usize) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let incomplete = history::named(self.years.iter().filter(|year| !year.complete).map(|year| year.year));
        if !incomplete.is_empty() {
            let message = format!(
                "Layer {index} may lack claims in {incomplete}, where the trended reporting threshold lies above its \
                 attachment. Its rate is then too low. Ask for smaller claims, or leave those years out."
            );
            warnings.push(Warning::new("incomplete_years", message));
        }
        let claims: usize = self.years.iter().map(|year| year.claims).sum();
        if claims < ENOUGH_CLAIMS {
            let message = format!(
                "Layer {index} pays on only {claims} of the trended claims, so its own rate and its errors are rough."
            );
            warnings.push(Warning::new("few_recoveries", message));
        }
        warnings
    }
}
