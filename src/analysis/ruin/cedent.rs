//! The cedent's income, and what its reinsurance costs.

use super::{RuinRequest, Sweep};
use crate::budget::Budget;
use crate::engine::ruin::Surplus;
use crate::engine::{self, About, Method, Question, check_terms};
use crate::loss::Portfolio;
use crate::numeric::Estimate;
use crate::refusal::{At, Cause, Refusal, Result, Warning};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Programme, Purchase, Setting};

pub struct Cedent {
    pub surplus: Surplus,
    /// From the premiums that had to be computed.
    pub income_error: f64,
}

/// The cedent at one value of a sweep.
pub enum Swept {
    /// It keeps this share α of everything, so that ψ(T, u, α) = ψ(T, u/α): Charpentier's quota share on original terms.
    Scaled(f64),
    Other(Cedent),
}

pub struct Business<'a> {
    pub income: Estimate,
    portfolio: &'a Portfolio,
    pub layers: Vec<Layer>,
    principle: Option<Principle>,
    expenses: f64,
    budget: &'a Budget,
}

/// The initial premium of the `i`-th layer.
fn premium(
    portfolio: &Portfolio,
    programme: &Programme,
    i: usize,
    principle: &Principle,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Estimate> {
    let question = Question { about: About::Only(i), ..Question::premium_only(principle) };
    let price = |method: Method, warnings: &mut Vec<Warning>| {
        engine::price(portfolio, programme, &question, method, budget, warnings)
    };
    // Ruin magnifies an error in income, so premiums are found more closely than usual where they can be.
    let priced = match price(Method::Exact { tolerance: Some(3e-7) }, &mut Vec::new()) {
        Err(refusal) if refusal.cause == Cause::Unsupported => price(Method::Auto, warnings),
        priced => priced,
    };
    let premium = priced?.premium();
    // A premium read from a table is what would be charged on that table, whose error is counted in the ruin.
    Ok(if matches!(portfolio, Portfolio::Table(_)) { Estimate::closed_form(premium.value) } else { premium })
}

impl<'a> Business<'a> {
    pub fn new(
        request: &RuinRequest,
        portfolio: &'a Portfolio,
        budget: &'a Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let income = match (request.income.rate, &request.income.principle) {
            (Some(rate), None) => Estimate::new(rate, 0.0),
            (None, Some(principle)) => {
                let principle = principle.resolve(warnings).at("income/principle")?;
                let whole = premium(portfolio, &Programme::of(Layer::whole()), 0, &principle, budget, warnings);
                whole.map_err(|refusal| match refusal.cause {
                    Cause::NoSolution | Cause::Invalid => {
                        let why = refusal.faults[0]
                            .detail
                            .split_inclusive(". ")
                            .next()
                            .unwrap_or_default()
                            .trim_end()
                            .replace("recovery", "loss");
                        Refusal::no_solution(format!(
                            "{why} Send the income as a `rate`, or give the severity a `cap`."
                        ))
                        .at("income/principle")
                    }
                    _ => refusal,
                })?
            }
            _ => return Err(Refusal::invalid("income", "Send either a `rate` or a `principle`.")),
        };
        let principle =
            request.principle.as_ref().map(|principle| principle.resolve(warnings)).transpose().at("principle")?;
        let programme = Programme::resolve(
            &request.layers,
            "layers",
            Purchase::Together,
            Setting::new(portfolio, request.subject_premium),
        )?;
        warnings.extend(programme.doubts());
        let layers = programme.layers;
        layers
            .iter()
            .enumerate()
            .try_for_each(|(i, layer)| check_terms(portfolio, layer, &Principle::Pure).at_item("layers", i))?;
        Ok(Self { income, portfolio, layers, principle, expenses: request.expenses, budget })
    }

    /// Under the layers, and perhaps one more.
    pub fn cedent(&self, extra: Option<Layer>, warnings: &mut Vec<Warning>) -> Result<Cedent> {
        let programme =
            Programme::new(self.layers.iter().cloned().chain(extra).collect(), Purchase::Together).at("layers")?;
        let layers = &programme.layers;
        let (mut initial, mut income) = (vec![0.0; layers.len()], self.income);
        for stage in programme.stages() {
            // A quota share sees the income, as it sees the losses, net of the layers that inure to it.
            let subject = income.value.max(0.0);
            for (i, layer) in stage.iter().map(|&i| (i, &layers[i])) {
                let years = layer.term.years as f64;
                let premium = match (layer.quoted_premium, &self.principle) {
                    (Some(quote), _) => Estimate::new(quote, 0.0),
                    (None, None) if layer.kind == LayerType::QuotaShare && !layer.selects() => {
                        Estimate::bare(layer.share * subject * years)
                    }
                    (None, principle) => {
                        let principle = principle.as_ref().unwrap_or(&Principle::Pure);
                        let found = premium(self.portfolio, &programme, i, principle, self.budget, warnings);
                        found
                            .map_err(|refusal| refusal.moved(&format!("/layers/{}", self.layers.len()), "/sweep"))?
                            .scaled(1.0 / (1.0 - self.expenses))
                    }
                };
                income =
                    income + Estimate::new(-layer.paid(premium.value, 0.0, 0.0), premium.error).scaled(1.0 / years);
                initial[i] = premium.value;
            }
        }
        Ok(Cedent {
            surplus: Surplus { programme, premiums: initial, income: income.value },
            income_error: income.error,
        })
    }

    /// The cedent that keeps only the share α of each claim, or only min(claim, d), and pays for the rest: S⁽ᵅ⁾ and S⁽ᵈ⁾
    /// on Charpentier's slides.
    pub fn swept(&self, without: &Cedent, sweep: &Sweep, value: f64, warnings: &mut Vec<Warning>) -> Result<Swept> {
        let inuring =
            Some(f64::from(without.surplus.programme.layers.iter().map(|layer| layer.inuring).max().unwrap_or(0) + 1));
        let spec = match sweep {
            Sweep::QuotaShare { .. } if self.principle.is_none() || value == 1.0 => return Ok(Swept::Scaled(value)),
            Sweep::QuotaShare { .. } => {
                LayerSpec { kind: LayerType::QuotaShare, share: Some(1.0 - value), inuring, ..LayerSpec::default() }
            }
            Sweep::ExcessOfLoss { .. } => LayerSpec { attachment: Some(value), inuring, ..LayerSpec::default() },
        };
        self.cedent(Some(spec.resolve(Setting::without_claims(None)).at("sweep")?), warnings).map(Swept::Other)
    }
}
