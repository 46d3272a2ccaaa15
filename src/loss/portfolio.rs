//! What can be lost in a year: as users describe it, and resolved for the engines.

use super::{Claim, Frequency, FrequencySpec, Loss, Season, Severity, SeveritySpec, YearTable};
use crate::budget::Budget;
use crate::numeric::Payoff;
use crate::ranges::{Fraction, NonNegative};
use crate::refusal::{At, Refusal, Result, Warning, require};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::Arc;
use utoipa::ToSchema;

/// A claim larger than any layer that a request can state.
const TOTAL_LOSS: f64 = 1e60;
const MOST_SOURCES: usize = 100;

/// What can be lost in a year.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Portfolio)]
pub enum PortfolioSpec {
    /// A random number of independent claims.
    Collective {
        frequency: FrequencySpec,
        severity: SeveritySpec,
        /// These are the weights of equal parts of the year, such as twelve months.
        #[schema(value_type = Option<Vec<NonNegative>>, min_items = 1, max_items = 366)]
        #[serde(skip_serializing_if = "Option::is_none")]
        seasonality: Option<Vec<f64>>,
    },
    /// An event loss table: independent events, each at its own Poisson rate.
    EventLosses {
        #[schema(min_items = 1)]
        events: Vec<Event>,
    },
    /// A year loss table, observed or simulated.
    YearLosses {
        /// This counts every year, also those without a loss.
        #[schema(value_type = u32, minimum = 1, maximum = 50000000)]
        years: f64,
        losses: Vec<YearLoss>,
    },
    /// Independent portfolios together.
    Combined {
        #[schema(no_recursion, min_items = 1, max_items = 100)]
        parts: Vec<PortfolioSpec>,
    },
    /// Every claim is a total loss to the layer.
    TotalLosses {
        /// These are the probabilities of at least 1, at least 2, … total losses.
        #[schema(value_type = Vec<Fraction>, min_items = 1, max_items = 101)]
        probabilities: Vec<f64>,
    },
    /// A Poisson number of claims into the layer, known by two moments. Layers need `counting: "claims"`.
    LayerMoments {
        /// This is the expected number of claims into the layer.
        #[schema(minimum = 0, maximum = 1000000)]
        rate: f64,
        /// This is the mean claim as a fraction of the limit.
        #[schema(exclusive_minimum = 0, maximum = 1)]
        mean: f64,
        /// This is the variance of that fraction.
        #[schema(minimum = 0)]
        variance: f64,
    },
    /// A portfolio that was sent to `POST /portfolios`.
    Stored {
        #[schema(max_length = 100)]
        id: String,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
pub struct Event {
    /// This is the expected number of occurrences a year.
    #[schema(minimum = 0, maximum = 1000000)]
    pub rate: f64,
    /// This is the mean loss when it occurs.
    #[schema(minimum = 0)]
    pub mean: f64,
    /// With `exposure`, this makes the loss a beta variable on [0, exposure].
    #[schema(minimum = 0)]
    pub sd: Option<f64>,
    /// This is the largest possible loss.
    #[schema(minimum = 0)]
    pub exposure: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
pub struct YearLoss {
    /// Any integers label the years.
    #[schema(value_type = i64)]
    pub year: f64,
    #[schema(minimum = 0)]
    pub loss: f64,
    /// This is the part of the year gone by.
    #[schema(minimum = 0, maximum = 1)]
    pub time: Option<f64>,
}

#[derive(Clone, Debug)]
pub enum Portfolio {
    Model(Model),
    Table(Arc<YearTable>),
    LayerMoments { rate: f64, mean: f64, variance: f64 },
}

/// Independent sources of claims. The years of a table among them are drawn at random.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub sources: Vec<Source>,
    pub tables: Vec<Arc<YearTable>>,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub frequency: Frequency,
    pub severity: Arc<Severity>,
    pub season: Season,
}

/// Stored portfolios by their id.
pub type Library = HashMap<String, Portfolio>;

impl Model {
    fn of(frequency: Frequency, severity: Severity, season: Season) -> Self {
        let source = (frequency.mean() > 0.0).then(|| Source { frequency, severity: severity.into(), season });
        Self { sources: source.into_iter().collect(), tables: Vec::new() }
    }

    /// Poisson claims with the same season are one Poisson source with a mixed severity.
    fn merged(sources: Vec<Source>) -> Vec<Source> {
        let mut kinds: Vec<Vec<Source>> = Vec::new();
        for source in sources {
            let is_poisson = |source: &Source| matches!(source.frequency, Frequency::Poisson { .. });
            let joins = |kind: &Source| is_poisson(kind) && is_poisson(&source) && kind.season == source.season;
            match kinds.iter_mut().find(|kind| joins(&kind[0])) {
                Some(kind) => kind.push(source),
                None => kinds.push(vec![source]),
            }
        }
        let merge = |mut kind: Vec<Source>| {
            if kind.len() > 1 {
                let mut severity = Severity::default();
                kind.iter().for_each(|source| severity.add(&source.severity, source.frequency.mean()));
                kind[0].frequency =
                    Frequency::Poisson { mean: kind.iter().map(|source| source.frequency.mean()).sum() };
                kind[0].severity = severity.finished().into();
            }
            kind.swap_remove(0)
        };
        kinds.into_iter().map(merge).collect()
    }

    /// Moments of the claims are infinite from this order on.
    pub fn tail_index(&self) -> f64 {
        self.least_over_claims(|claim| claim.tail_index())
    }

    /// E exp(rX) is finite, for every claim X, for r below this rate.
    pub fn decay_rate(&self) -> f64 {
        self.least_over_claims(|claim| claim.decay_rate())
    }

    /// ln E exp(r·X) for the year's total X of the claims under `payoff`, which may be infinite.
    pub fn cumulant(&self, r: f64, payoff: &Payoff) -> f64 {
        let each = |source: &Source| match (Claim { severity: &source.severity, payoff }) {
            claim if r < claim.decay_rate() => source.frequency.ln_generating(claim.exponential_gain(r)),
            _ => f64::INFINITY,
        };
        self.sources.iter().map(each).chain(self.tables.iter().map(|table| table.cumulant(r, payoff))).sum()
    }

    /// The work of that.
    pub fn cumulant_cost(&self) -> f64 {
        let curves: usize = self.sources.iter().map(|source| source.severity.curves.len()).sum();
        5e4 * curves as f64 + 30.0 * self.tables.iter().map(|table| table.losses.len()).sum::<usize>() as f64
    }

    /// Whether that is finite. A negative binomial count has a tail of its own.
    pub fn has_exponential_moment(&self, r: f64, payoff: &Payoff) -> bool {
        let has = |Source { frequency, severity, .. }: &Source| {
            let claim = Claim { severity, payoff };
            r < claim.decay_rate()
                && (frequency.overdispersion() <= 0.0 || frequency.ln_generating(claim.exponential_gain(r)).is_finite())
        };
        r == 0.0 || self.sources.iter().all(has)
    }

    fn least_over_claims(&self, measure: impl Fn(Claim) -> f64) -> f64 {
        let payoff = &Payoff::identity();
        self.sources
            .iter()
            .map(|source| measure(Claim { severity: &source.severity, payoff }))
            .fold(f64::INFINITY, f64::min)
    }

    /// The table that is all there is to the model.
    pub fn only_table(&self) -> Option<&YearTable> {
        if let ([], [table]) = (&self.sources[..], &self.tables[..]) { Some(table) } else { None }
    }

    pub fn warn_of_tables(&self, warnings: &mut Vec<Warning>) {
        if !self.tables.is_empty() {
            let message =
                "Years were drawn from a table. The errors cover that drawing, not the table's own limited length.";
            warnings.push(Warning::new("table_taken_as_exact", message));
        }
    }

    /// When the claims of all sources together happen.
    pub fn season(&self) -> Season {
        let sources = self.sources.iter().map(|source| (source.frequency.mean(), &source.season));
        Season::blend(sources.chain(self.tables.iter().map(|table| (table.claims_a_year(), &table.season))))
    }
}

impl Portfolio {
    pub fn of_events(events: &[Event]) -> Self {
        let mut severity = Severity::default();
        for event in events {
            severity.add_event(event.rate, event.mean, event.sd.unwrap_or(0.0), event.exposure.unwrap_or(0.0));
        }
        let frequency = Frequency::Poisson { mean: events.iter().map(|event| event.rate).sum() };
        Self::Model(Model::of(frequency, severity.finished(), Season::default()))
    }

    /// The probabilities of at least 1, 2, … claims, if every claim is a total loss.
    pub fn total_losses(&self) -> Option<Vec<f64>> {
        let Self::Model(Model { sources, .. }) = self else { return None };
        let listed = sources.iter().find(|source| matches!(source.frequency, Frequency::Listed(_)))?;
        Some(listed.frequency.at_least(0))
    }

    /// A table becomes a model whose years are drawn from it.
    pub fn as_model(&self) -> Model {
        match self {
            Self::Model(model) => model.clone(),
            Self::Table(table) => Model { sources: Vec::new(), tables: vec![table.clone()] },
            Self::LayerMoments { .. } => Model::default(),
        }
    }

    /// Whether the claims have sizes of their own, and not only effects on one layer.
    pub fn has_ground_up_losses(&self) -> bool {
        !matches!(self, Self::LayerMoments { .. }) && self.total_losses().is_none()
    }

    /// The expected total of a year, if the claims have sizes.
    pub fn mean(&self) -> Option<f64> {
        let (model, payoff) = (self.as_model(), &Payoff::identity());
        let of_source =
            |source: &Source| source.frequency.mean() * Claim { severity: &source.severity, payoff }.moment(1);
        let means = model.sources.iter().map(of_source).chain(model.tables.iter().map(|table| table.mean()));
        self.has_ground_up_losses().then(|| means.fold(0.0, |sum, mean| sum + mean))
    }

    /// Whether the time of every claim is known.
    pub fn is_timed(&self) -> bool {
        match self {
            Self::Table(table) => table.is_timed,
            Self::Model(model) => model.tables.iter().all(|table| table.is_timed),
            Self::LayerMoments { .. } => true,
        }
    }
}

impl PortfolioSpec {
    pub fn resolve(&self, library: &Library, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        Ok(match self {
            Self::Collective { frequency, severity, seasonality } => Portfolio::Model(Model::of(
                frequency.resolve().at("frequency")?,
                severity.resolve().at("severity")?,
                Season::new(seasonality.as_deref())?,
            )),
            Self::EventLosses { events } => {
                events.iter().enumerate().try_for_each(|(i, event)| event.check().at_item("events", i))?;
                Portfolio::of_events(events)
            }
            Self::YearLosses { years, losses } => {
                budget.spend(3.0 * years + 100.0 * losses.len() as f64)?;
                Portfolio::Table(year_table(*years, losses)?.into())
            }
            Self::Combined { parts } if parts.len() == 1 => {
                parts[0].resolve(library, budget, warnings).at("parts/0")?
            }
            Self::Combined { parts } => {
                let mut all = Model::default();
                for (i, part) in parts.iter().enumerate() {
                    match part.resolve(library, budget, warnings).at_item("parts", i)? {
                        Portfolio::Table(table) => all.tables.push(table),
                        part @ Portfolio::Model(_) if !part.has_ground_up_losses() => return Err(not_a_part(i)),
                        Portfolio::Model(model) => {
                            budget.spend(
                                model.sources.iter().map(|source| 100 * source.severity.size()).sum::<usize>() as f64,
                            )?;
                            all.sources.extend(model.sources);
                            all.tables.extend(model.tables);
                        }
                        Portfolio::LayerMoments { .. } => return Err(not_a_part(i)),
                    }
                }
                require!(
                    all.sources.len() + all.tables.len() <= MOST_SOURCES,
                    "parts",
                    "Combine at most {MOST_SOURCES} in all."
                );
                Portfolio::Model(Model { sources: Model::merged(all.sources), ..all })
            }
            Self::TotalLosses { probabilities } => {
                let at_least: Vec<f64> = [&[1.0], probabilities.as_slice(), &[0.0]].concat();
                let exactly: Vec<f64> = at_least.windows(2).map(|pair| pair[0] - pair[1]).collect();
                if let Some(i) = exactly.iter().position(|chance| *chance < 0.0) {
                    let detail =
                        "These are probabilities of at least 1, 2, … losses, so none may exceed the one before.";
                    return Err(Refusal::invalid(format_args!("probabilities/{i}"), detail));
                }
                let severity = Severity { curves: Vec::new(), atoms: vec![(TOTAL_LOSS, 1.0)] };
                Portfolio::Model(Model::of(Frequency::Listed(exactly), severity, Season::default()))
            }
            &Self::LayerMoments { rate, mean, variance } => {
                if variance > mean * (1.0 - mean) * (1.0 + 1e-12) {
                    let most = mean * (1.0 - mean);
                    let message = format!(
                        "No fraction with mean {mean} has a variance above {most:.4}; {variance} was used as sent."
                    );
                    warnings.push(Warning::new("impossible_variance", message));
                }
                Portfolio::LayerMoments { rate, mean, variance }
            }
            Self::Stored { id } => library.get(id).cloned().ok_or_else(|| {
                let detail = "No stored portfolio has this id. `GET /portfolios` lists them; a subcommand \
                    takes `--portfolio FILE`.";
                Refusal::invalid("id", detail)
            })?,
        })
    }
}

fn not_a_part(index: usize) -> Refusal {
    let detail =
        "`total_losses` and `layer_moments` describe one layer's claims, and cannot be combined. Send it alone.";
    Refusal::invalid(format_args!("parts/{index}"), detail)
}

impl Event {
    /// No loss on [0, exposure] with this mean has a standard deviation as large as this.
    pub fn largest_sd(&self) -> f64 {
        (self.mean * (self.exposure.unwrap_or(0.0) - self.mean)).max(0.0).sqrt()
    }

    fn check(&self) -> Result<()> {
        let (sd, largest) = (self.sd.unwrap_or(0.0), self.largest_sd());
        require!(
            self.exposure.is_none_or(|most| most >= self.mean),
            "exposure",
            "Must be at least the mean, {}.",
            self.mean
        );
        require!(
            sd == 0.0 || self.exposure.is_some(),
            "exposure",
            "An event with an `sd` needs its largest possible loss."
        );
        require!(
            sd == 0.0 || sd < largest * (1.0 - 1e-9),
            "sd",
            "Must be below {largest}, the most that this mean and exposure allow."
        );
        Ok(())
    }
}

fn year_table(years: f64, losses: &[YearLoss]) -> Result<YearTable> {
    let (first, last) =
        losses.iter().fold((f64::MAX, f64::MIN), |(first, last), row| (row.year.min(first), row.year.max(last)));
    let span = last - first + 1.0;
    require!(
        span <= years,
        "years",
        "The losses run from year {first} to {last}, which is {span} years. Send at least that."
    );
    if let Some(i) = losses.iter().position(|row| row.time.is_some() != losses[0].time.is_some()) {
        return Err(Refusal::invalid(format_args!("losses/{i}/time"), "Give every loss a `time`, or none of them."));
    }
    let loss =
        |row: &YearLoss| Loss { year: (row.year - first) as u32, amount: row.loss, time: row.time.unwrap_or(f64::NAN) };
    Ok(YearTable::new(losses.iter().map(loss).collect(), years as usize, 1, &[]).labelled_from(first as i64))
}
