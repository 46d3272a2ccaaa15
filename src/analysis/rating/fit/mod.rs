//! Fits a frequency and a severity to the losses above a threshold.

mod counts;
mod draws;
mod family;
mod information;
mod listing;
mod posterior;
mod prior;
mod report;
mod sample;
mod search;

use super::history::HistoryYear;
use crate::analysis::{Analysis, Context};
use crate::budget::Budget;
use crate::engine::{Engine, MethodUsed};
use crate::loss::{Curve, FittedSpec, Portfolio, PortfolioSpec};
use crate::refusal::{Refusal, Result, Warning, require};
use crate::treaty::rounded;
use crate::work;
use counts::{CountFamily, Counts};
use draws::Belief;
use family::Family;
use listing::Listing;
use report::{Exceedance, Fit, FitReport, FittedYear, Goodness, NotFitted, Parameter, QuartileEstimate};
use sample::{CountedYear, Sample};
use serde::Deserialize;
use utoipa::ToSchema;

/// Fits severities by maximum likelihood to the losses of a table of years that exceed a threshold, knowing that
/// smaller ones are left out, and ranks them by AIC. The answer's `portfolio` is ready for `/price`, which gives each premium on it
/// a range.
#[derive(Debug, Deserialize, ToSchema)]
pub struct FitRequest {
    /// This is a table of years: `year_losses`, or a stored claims listing.
    pub portfolio: PortfolioSpec,
    /// Only losses above this, after inflation, are used. The table must be complete from here up, but for
    /// years that state a higher `reporting_threshold`.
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
    /// This is the year to whose money the losses are inflated. By default it is the last with a loss, or the one after
    /// the `history`.
    #[schema(value_type = Option<i64>)]
    pub to_year: Option<f64>,
    /// These are the years to be used, with the business that each had. Without them every year counts alike.
    #[schema(min_items = 1, max_items = 200)]
    pub history: Option<Vec<HistoryYear>>,
    /// This is the premium of the year to be priced. By default it is that of the history's last year.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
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
        context.budget.spend(work::FITTED_LOSS * table.len() as f64)?;
        let listing = Listing::new(self, &table, &mut warnings)?;
        let sample = &listing.sample(context.budget, &mut warnings)?;
        let losses = sample.points.len();
        require!(
            losses >= FEWEST_LOSSES && sample.smallest() < sample.largest() * (1.0 - 1e-9),
            "threshold",
            "A fit needs {FEWEST_LOSSES} losses above the threshold, not all equal, and there are {losses}. Lower it."
        );
        let exceedance = sample.exceedance();
        let plain_counts = Counts::fit(sample, self.frequency, |_| 1.0);
        let judge = Judge { sample, count_family: self.frequency, plain_counts, amounts: &exceedance.amounts };
        let Ranking { mut fits, mut not_fitted } = self.ranking(&judge, context.budget, &mut warnings)?;
        let belief = Belief::of(fits.iter().map(|fit| fit.family), sample, context.budget)?;
        fits.iter_mut().for_each(|fit| fit.weight = belief.weight_of(fit.family));
        let quartile_estimate = judge.by_quartiles();
        if quartile_estimate.is_none() {
            let reason = "The third quartile of the excesses must be over twice their median, as in any Pareto.".into();
            not_fitted.push(NotFitted { name: "quartile_estimate", reason });
        }

        let chosen = fits.iter().find(|fit| fit.frequency.is_some());
        let curve = &chosen.unwrap_or(&fits[0]).curve(self.threshold);
        let counts = judge.counts(curve);
        let fitted = FittedSpec {
            threshold: self.threshold,
            blended_up_to: None,
            draws: belief.draws(&counts, context.budget)?,
        };
        warn(sample, &fits[0], chosen, &mut warnings);
        if self.frequency == CountFamily::NegativeBinomial && counts.negative_binomial_aic.is_none() {
            let message = "The counts vary no more than a Poisson's, which is then the best negative binomial.";
            warnings.push(Warning::new("not_overdispersed", message));
        }
        if fitted.draws.is_empty() {
            let message = "The losses lie too far from these `families` to weigh them, so prices will have no range.";
            warnings.push(Warning::new("best_fit_alone", message));
        }
        let years = self.history.as_ref().map_or(table.years, Vec::len);
        Ok(FitReport {
            portfolio: chosen.and_then(|fit| Some(fitted.portfolio(fit.frequency.clone()?, fit.severity.clone()))),
            years: judge.years(curve, &counts),
            quartile_estimate,
            threshold: self.threshold,
            to_year: listing.to_year(),
            method: MethodUsed { engine: Engine::Table, years: Some(years as u64), ..MethodUsed::default() },
            fits,
            not_fitted,
            losses,
            counts,
            exceedance,
            warnings,
        })
    }
}

struct Ranking {
    /// Best first, and at least one.
    fits: Vec<Fit>,
    not_fitted: Vec<NotFitted>,
}

impl FitRequest {
    fn ranking(&self, judge: &Judge, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Ranking> {
        let wanted = |family: &Family| self.families.as_ref().is_none_or(|families| families.contains(family));
        let families = || Family::ALL.into_iter().filter(wanted);
        let cure = || "Raise the `threshold`, or fit fewer `families`.".into();
        budget.plan(families().map(|family| family.work(judge.sample)).sum(), cure)?;
        let (mut fits, mut not_fitted) = (Vec::new(), Vec::new());
        for family in families() {
            budget.spend(family.work(judge.sample))?;
            match judge.fit(family, warnings) {
                Ok(fit) => fits.push(fit),
                Err(reason) => not_fitted.push(NotFitted { name: family.name(), reason }),
            }
        }
        if fits.is_empty() {
            let reasons: Vec<_> = not_fitted.iter().map(|family| family.reason.as_str()).collect();
            return Err(Refusal::no_solution(reasons.join(" ")).at("families"));
        }
        // A Lomax above a threshold is a generalised Pareto, and rounding must not decide which of them leads.
        fits.sort_by(|a, b| (a.aic * 1e6).round().total_cmp(&(b.aic * 1e6).round()));
        Ok(Ranking { fits, not_fitted })
    }
}

/// Holds curves against the losses.
struct Judge<'a> {
    sample: &'a Sample,
    count_family: CountFamily,
    /// As they are if every year's losses are known from the threshold up.
    plain_counts: Counts,
    amounts: &'a [f64],
}

impl Judge<'_> {
    /// The curve says how many losses a year with a higher reporting threshold has left out.
    fn counts(&self, curve: &Curve) -> Counts {
        match self.sample.has_higher_floors() {
            true => Counts::fit(self.sample, self.count_family, |floor| self.sample.reach(curve, floor)),
            false => self.plain_counts.clone(),
        }
    }

    fn years(&self, curve: &Curve, counts: &Counts) -> Vec<FittedYear> {
        let fitted = |year: &CountedYear| {
            Some(FittedYear {
                year: year.label?,
                complete_from: year.floor,
                exposure: year.exposure,
                losses: year.count,
                expected_losses: counts.mean * year.exposure * self.sample.reach(curve, year.floor),
            })
        };
        let mut years: Vec<FittedYear> = self.sample.years.iter().filter_map(fitted).collect();
        years.sort_by_key(|year| year.year);
        years
    }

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
            frequency: self.counts(&curve).ground_up(curve.survival(sample.threshold)),
            parameters: family.ranges().iter().enumerate().map(parameter).collect(),
            log_likelihood,
            aic: 2.0 * (values.len() as f64 - log_likelihood),
            bic: values.len() as f64 * sample.weight.ln() - 2.0 * log_likelihood,
            weight: 0.0,
            goodness: sample.goodness(&curve),
            exceedance: self.exceedance(&curve),
        })
    }

    fn exceedance(&self, curve: &Curve) -> Vec<f64> {
        self.amounts.iter().map(|amount| self.sample.reach(curve, *amount)).collect()
    }

    /// 2^(1/alpha) = x₇₅/x₅₀ − 1 and scale = x₅₀²/(x₇₅ − 2·x₅₀): the q and d of Lazosová (2002, eq. 7).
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
            frequency: self.counts(&curve).ground_up(1.0),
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
    let lowest = sample.years.iter().map(|year| year.floor).fold(f64::INFINITY, f64::min);
    if lowest > threshold {
        let lowest = rounded(lowest);
        let message = format!(
            "No year reports its losses below {lowest}, so from the `threshold` up to there the fit is a guess."
        );
        warn("threshold_too_low", message);
    }
}
