//! Fits a frequency and a severity to the losses above a threshold.

mod counts;
mod family;
mod information;
mod sample;
mod search;

use super::{Analysis, Context};
use crate::engine::{Engine, MethodUsed};
use crate::loss::{Curve, FrequencySpec, Portfolio, PortfolioSpec, SeveritySpec};
use crate::refusal::{Refusal, Result, Warning, require};
use counts::{CountFamily, Counts};
use family::Family;
use sample::Sample;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Fits severities by maximum likelihood to the losses of a table of years that exceed a threshold, knowing that
/// smaller ones are left out, and ranks them by AIC. The answer's `portfolio` is ready for `/price`.
#[derive(Debug, Deserialize, ToSchema)]
pub struct FitRequest {
    /// This is a table of years: `year_losses`, or a stored claims listing.
    pub portfolio: PortfolioSpec,
    /// Only losses above this, after inflation, are used. The table must be complete from here up.
    #[schema(minimum = 0)]
    pub threshold: f64,
    /// All are fitted by default.
    #[schema(min_items = 1, max_items = 8)]
    pub families: Option<Vec<Family>>,
    #[serde(default)]
    pub frequency: CountFamily,
    /// This is the yearly growth of losses, as a fraction: 0.03 is 3%.
    #[schema(minimum = -0.5, maximum = 1)]
    pub inflation: Option<f64>,
    /// This is the year to whose money the losses are inflated. By default it is the last with a loss.
    #[schema(value_type = Option<i64>)]
    pub to_year: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct FitReport {
    /// Best first, by AIC.
    pub fits: Vec<Fit>,
    /// The families that do not apply, each with the reason.
    pub not_fitted: Vec<NotFitted>,
    /// The Pareto through the median and the third quartile of the excesses (Lazosová 2002, section 3). A few very
    /// large losses do not move it. Null if the tail is too light for one.
    pub quartile_estimate: Option<QuartileEstimate>,
    /// The best fit that has a `frequency`, or null if none has. It holds for layers from the threshold up.
    pub portfolio: Option<PortfolioSpec>,
    pub threshold: f64,
    /// How many losses exceed the threshold.
    pub losses: usize,
    /// The year in whose money the amounts are, if they were inflated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_year: Option<i64>,
    pub counts: Counts,
    pub exceedance: Exceedance,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Fit {
    pub family: Family,
    pub severity: SeveritySpec,
    /// The count of all the severity's claims, also any below the threshold, so that those above it are as many as were
    /// seen. Null if that is more than `/price` takes.
    pub frequency: Option<FrequencySpec>,
    pub parameters: Vec<Parameter>,
    /// Of the losses, given that they exceed the threshold.
    pub log_likelihood: f64,
    pub aic: f64,
    pub bic: f64,
    pub goodness: Goodness,
    /// The probability that a loss above the threshold exceeds each of the report's `exceedance.amounts`.
    pub exceedance: Vec<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = FitParameter)]
pub struct Parameter {
    pub name: &'static str,
    pub value: f64,
    /// From the observed information. Null where that does not hold, as at the end of a parameter's range.
    pub standard_error: Option<f64>,
}

/// Distances between the fit and the losses: smaller is better. The usual tables of significance are too lenient for
/// parameters that were fitted to the same losses, so no p-value is given.
#[derive(Debug, Serialize, ToSchema)]
pub struct Goodness {
    /// The largest gap between the two distribution functions.
    pub kolmogorov_smirnov: f64,
    /// This weighs the tails more. Null if the fit gives a loss no chance of being exceeded.
    pub anderson_darling: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct NotFitted {
    /// A family, or `quartile_estimate`.
    pub name: &'static str,
    pub reason: String,
}

/// The excess y over the threshold has S(y) = (scale / (scale + y))^alpha.
#[derive(Debug, Serialize, ToSchema)]
pub struct QuartileEstimate {
    /// Of the excesses, as a lower quantile.
    pub median: f64,
    pub third_quartile: f64,
    pub alpha: f64,
    pub scale: f64,
    /// The same curve for the whole loss.
    pub severity: SeveritySpec,
    pub frequency: Option<FrequencySpec>,
    pub goodness: Goodness,
    pub exceedance: Vec<f64>,
}

/// The losses above the threshold at up to 100 points, closer together in the tail.
#[derive(Debug, Serialize, ToSchema)]
pub struct Exceedance {
    /// In rising order. Each is one of the losses.
    pub amounts: Vec<f64>,
    /// The share of the losses that are at least as large as each.
    pub observed: Vec<f64>,
}

const FEWEST_LOSSES: usize = 3;
const ENOUGH_LOSSES: f64 = 30.0;

/// √n times the Kolmogorov–Smirnov distance passes this one time in twenty, and less often after fitting.
const KOLMOGOROV_95: f64 = 1.358;

impl Analysis for FitRequest {
    type Report = FitReport;

    fn answer(&self, context: Context) -> Result<FitReport> {
        let mut warnings = Vec::new();
        let Portfolio::Table(table) = context.portfolio(&self.portfolio, &mut warnings)? else {
            let detail =
                "A fit needs observed losses. Send `year_losses`, or a stored claims listing or table of years.";
            return Err(Refusal::invalid("portfolio", detail));
        };
        require!(
            self.to_year.is_none() || self.inflation.is_some(),
            "inflation",
            "`to_year` needs a yearly `inflation`."
        );
        context.budget.spend(30.0 * table.len() as f64)?;
        let sample = Sample::above(&table, self, context.budget, &mut warnings)?;
        let losses = sample.points.len();
        require!(
            losses >= FEWEST_LOSSES && sample.smallest() < sample.largest() * (1.0 - 1e-9),
            "threshold",
            "A fit needs {FEWEST_LOSSES} losses above the threshold, not all equal, and there are {losses}. Lower it."
        );
        let wanted = |family: &Family| self.families.as_ref().is_none_or(|families| families.contains(family));
        let families: Vec<Family> = Family::ALL.into_iter().filter(wanted).collect();
        let work = |family: &Family| family.work(losses);
        let cure = || "Raise the `threshold`, or fit fewer `families`.".into();
        context.budget.plan(families.iter().map(work).sum(), cure)?;

        let (counts, exceedance) = (Counts::fit(&sample, self.frequency, &mut warnings), sample.exceedance());
        let judge = Judge { sample: &sample, counts: &counts, amounts: &exceedance.amounts };
        let (mut fits, mut not_fitted) = (Vec::new(), Vec::new());
        for family in families {
            context.budget.spend(work(&family))?;
            match judge.fit(family, &mut warnings) {
                Ok(fit) => fits.push(fit),
                Err(reason) => not_fitted.push(NotFitted { name: family.name(), reason }),
            }
        }
        // A Lomax above a threshold is a generalised Pareto, and rounding must not decide which of them leads.
        fits.sort_by(|a, b| (a.aic * 1e6).round().total_cmp(&(b.aic * 1e6).round()));
        let Some(best) = fits.first() else {
            let reasons: Vec<_> = not_fitted.iter().map(|family| family.reason.as_str()).collect();
            return Err(Refusal::no_solution(reasons.join(" ")).at("families"));
        };
        let quartile_estimate = judge.by_quartiles();
        if quartile_estimate.is_none() {
            let reason = "The third quartile of the excesses must be over twice their median, as in any Pareto.".into();
            not_fitted.push(NotFitted { name: "quartile_estimate", reason });
        }
        let chosen = fits.iter().find(|fit| fit.frequency.is_some());
        warn(&sample, best, chosen, &mut warnings);
        Ok(FitReport {
            portfolio: chosen.and_then(|fit| {
                let (frequency, severity) = (fit.frequency.clone()?, fit.severity.clone());
                Some(PortfolioSpec::Collective { frequency, severity, seasonality: None, labels: None })
            }),
            quartile_estimate,
            threshold: self.threshold,
            to_year: sample.to_year,
            method: MethodUsed { engine: Engine::Table, years: Some(table.years as u64), ..MethodUsed::default() },
            fits,
            not_fitted,
            losses,
            counts,
            exceedance,
            warnings,
        })
    }
}

impl Fit {
    pub fn curve(&self, threshold: f64) -> Curve {
        self.family.curve(&self.parameters.iter().map(|it| it.value).collect::<Vec<_>>(), threshold)
    }
}

/// Holds curves against the losses.
struct Judge<'a> {
    sample: &'a Sample,
    counts: &'a Counts,
    amounts: &'a [f64],
}

impl Judge<'_> {
    fn fit(&self, family: Family, warnings: &mut Vec<Warning>) -> Result<Fit, String> {
        let (sample, name) = (self.sample, family.name());
        let values = family.estimate(sample)?;
        let curve = family.curve(&values, sample.threshold);
        let log_likelihood = sample.log_likelihood(&curve);
        if !log_likelihood.is_finite() {
            return Err(format!(
                "No `{name}` within its parameters' ranges can give these losses. Fit another family."
            ));
        }
        let errors =
            family.is_regular(&values).then(|| information::standard_errors(family, &values, sample)).flatten();
        if errors.is_none() {
            let message = format!(
                "The `{name}` fit has no standard errors: it lies at or near the end of a parameter's range, or the \
                 losses do not tell its parameters apart. Prefer another family."
            );
            warnings.push(Warning::new("fit_at_limit", message));
        }
        let parameter = |(i, range): (usize, &family::Range)| Parameter {
            name: range.name,
            value: values[i],
            standard_error: errors.as_ref().map(|errors| errors[i]),
        };
        Ok(Fit {
            family,
            severity: family.severity(&values, sample.threshold),
            frequency: self.counts.ground_up(curve.survival(sample.threshold)),
            parameters: family.ranges().iter().enumerate().map(parameter).collect(),
            log_likelihood,
            aic: 2.0 * (values.len() as f64 - log_likelihood),
            bic: values.len() as f64 * sample.weight.ln() - 2.0 * log_likelihood,
            goodness: sample.goodness(&curve),
            exceedance: self.exceedance(&curve),
        })
    }

    fn exceedance(&self, curve: &Curve) -> Vec<f64> {
        let reached = curve.ln_survival(self.sample.threshold);
        self.amounts.iter().map(|amount| (curve.ln_survival(*amount) - reached).exp()).collect()
    }

    /// 2^(1/alpha) = x₇₅/x₅₀ − 1 and scale = x₅₀²/(x₇₅ − 2·x₅₀).
    fn by_quartiles(&self) -> Option<QuartileEstimate> {
        let (family, threshold) = (Family::GeneralizedPareto, self.sample.threshold);
        let [median, third_quartile] = [0.5, 0.75].map(|level| self.sample.quantile(level) - threshold);
        let (alpha, scale) =
            (1.0 / (third_quartile / median - 1.0).log2(), median * median / (third_quartile - 2.0 * median));
        let values = [scale / alpha, 1.0 / alpha];
        let curve = family.curve(&values, threshold);
        (third_quartile > 2.0 * median && family.is_regular(&values)).then(|| QuartileEstimate {
            median,
            third_quartile,
            alpha,
            scale,
            severity: family.severity(&values, threshold),
            frequency: self.counts.ground_up(1.0),
            goodness: self.sample.goodness(&curve),
            exceedance: self.exceedance(&curve),
        })
    }
}

fn warn(sample: &Sample, best: &Fit, chosen: Option<&Fit>, warnings: &mut Vec<Warning>) {
    let mut warn = |code, message: String| warnings.push(Warning::new(code, message));
    let (size, threshold, name) = (sample.independent_losses(), sample.threshold, best.family.name());
    if size < ENOUGH_LOSSES {
        warn("few_losses", format!("The fit rests on {size:.0} losses, so it and its standard errors are rough."));
    }
    if best.goodness.kolmogorov_smirnov * size.sqrt() > KOLMOGOROV_95 {
        warn(
            "poor_fit",
            format!(
                "Even the best fit, `{name}`, is further from the losses than chance explains. Try a higher \
                    `threshold`."
            ),
        );
    }
    if best.frequency.is_none() {
        let message = format!(
            "The best fit, `{name}`, puts so few of its claims above the threshold that it cannot be priced, and \
             `portfolio` does not use it. A `generalized_pareto` starts at the threshold."
        );
        warn("not_priceable", message);
    }
    let Some(fit) = chosen else { return };
    if fit.curve(threshold).tail_index() <= 1.0 {
        warn(
            "infinite_mean",
            "The fitted severity has no finite mean. Price only limited layers, or add a `cap`.".into(),
        );
    }
    let reach =
        if threshold > 0.0 { format!("holds only for layers from {threshold} up, and ") } else { String::new() };
    warn("fit_taken_as_exact", format!("The `portfolio` {reach}has prices whose errors leave out those of the fit."));
}
