//! What can be lost in a year: as users describe it, and resolved for the engines.

use super::profile::Profile;
use super::{
    Band, Calendar, Claims, Classes, ExposureCurve, FittedSpec, Frequency, FrequencySpec, Labels, Model, Rows, Season,
    Severity, SeveritySpec, Source, YearTable,
};
use crate::budget::Budget;
use crate::ranges::{Fraction, NonNegative};
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::work;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::Arc;
use utoipa::ToSchema;

/// A claim larger than any layer that a request can state.
const TOTAL_LOSS: f64 = 1e60;
const MOST_SOURCES: usize = 100;

/// Events in a request are blended anew each time. For fewer that does not pay, and for more it is too much work.
const SENT_EVENTS_TO_BLEND: std::ops::Range<usize> = 5_000..60_000;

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
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
        #[serde(skip_serializing_if = "Option::is_none")]
        fitted: Option<FittedSpec>,
    },
    /// Bands of like risks with their premiums, for exposure rating.
    RiskProfile {
        #[schema(min_items = 1, max_items = 2000)]
        bands: Vec<Band>,
        /// This is the expected loss as a fraction of the premium: 0.6 is 60%.
        #[schema(exclusive_minimum = 0, maximum = 5)]
        #[serde(skip_serializing_if = "Option::is_none")]
        loss_ratio: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        curve: Option<ExposureCurve>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
    },
    /// An event loss table: independent events, each at its own Poisson rate.
    EventLosses {
        #[schema(min_items = 1)]
        events: Vec<Event>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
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
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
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
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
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

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
pub struct YearLoss {
    /// Any integers label the years.
    #[schema(value_type = i64)]
    pub year: f64,
    #[schema(minimum = 0)]
    pub loss: f64,
    /// This is the part of the year gone by.
    #[schema(minimum = 0, maximum = 1)]
    pub time: Option<f64>,
    /// Losses of one year with the same event are added up for a layer that is `per` event.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<EventId>,
    /// This is the sum insured of the risk, which a surplus needs. The loss may exceed it.
    #[schema(exclusive_minimum = 0)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sum_insured: Option<f64>,
    /// These are what a layer's `scope` may name, such as `{"peril": "wind"}`.
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<Labels>,
}

/// An event's name or number.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(untagged)]
pub enum EventId {
    Number(f64),
    Name(String),
}

/// Gives events numbers. The name "7" is the number 7, and a claim without an event is one of its own.
#[derive(Default)]
pub struct EventNumbers {
    known: HashMap<String, u32>,
    count: u32,
}

impl EventNumbers {
    pub fn of(&mut self, event: Option<&EventId>) -> u32 {
        self.count += 1;
        let name = match event {
            None => return self.count,
            Some(EventId::Number(number)) => number.to_string(),
            Some(EventId::Name(name)) if name.trim().is_empty() => return self.count,
            Some(EventId::Name(name)) => super::folded(name),
        };
        *self.known.entry(name).or_insert(self.count)
    }
}

#[derive(Clone, Debug)]
pub enum Portfolio {
    Model(Model),
    Table(Arc<YearTable>),
    LayerMoments { rate: f64, mean: f64, variance: f64 },
}

/// A stored portfolio, with the warnings of its upload, which go with every answer that rests on it.
#[derive(Clone, Debug)]
pub struct Stored {
    pub portfolio: Portfolio,
    pub warnings: Vec<Warning>,
}

/// Stored portfolios by their id.
pub type Library = HashMap<String, Stored>;

impl Portfolio {
    fn of_source(frequency: Frequency, severity: Severity, season: Season) -> Self {
        Self::Model(Model::of([Source::new(frequency, severity, season)]))
    }

    pub fn of_events(events: &[Event]) -> Self {
        Self::of_labelled_events(events, &[], Classes::default())
    }

    /// `class_numbers` stand beside the events, or are empty if they have no labels.
    pub fn of_labelled_events(events: &[Event], class_numbers: &[u32], classes: Classes) -> Self {
        let mut by_class = vec![(0.0, Severity::default()); classes.count()];
        for (i, event) in events.iter().enumerate() {
            let (rate, severity) = &mut by_class[class_numbers.get(i).map_or(0, |class| *class as usize)];
            severity.add_event(event.rate, event.mean, event.sd.unwrap_or(0.0), event.exposure.unwrap_or(0.0));
            *rate += event.rate;
        }
        let source = |(class, (mean, severity)): (u32, (f64, Severity))| Source {
            class,
            ..Source::new(Frequency::Poisson { mean }, severity.finished(), Season::default())
        };
        Self::Model(Model { classes, ..Model::of((0..).zip(by_class).map(source)) })
    }

    /// With the uncertain events of each large source as one curve.
    pub fn blended(mut self) -> Self {
        /// A source is large if it has so many events, and is one of the few largest, since each blend takes megabytes.
        const FEWEST_EVENTS: usize = 500;
        const MOST_BLENDS: usize = 64;
        let Self::Model(Model { sources, .. }) = &mut self else { return self };
        let mut sources: Vec<&mut Source> = sources.iter_mut().collect();
        sources.sort_by_cached_key(|source| std::cmp::Reverse(source.severity.uncertain_events()));
        for source in sources.into_iter().take(MOST_BLENDS).filter(|it| it.severity.uncertain_events() >= FEWEST_EVENTS)
        {
            source.severity = source.severity.blended().map_or_else(|| source.severity.clone(), Arc::new);
        }
        self
    }

    pub fn classes(&self) -> &Classes {
        static NONE: std::sync::LazyLock<Classes> = std::sync::LazyLock::new(Classes::default);
        match self {
            Self::Model(model) => &model.classes,
            Self::Table(table) => &table.classes,
            Self::LayerMoments { .. } => &NONE,
        }
    }

    /// Itself if it is a table, or the tables among its parts.
    pub fn tables(&self) -> impl Iterator<Item = &YearTable> {
        let (own, parts) = match self {
            Self::Table(table) => (Some(&**table), &[][..]),
            Self::Model(model) => (None, &model.tables[..]),
            Self::LayerMoments { .. } => (None, &[][..]),
        };
        own.into_iter().chain(parts.iter().map(|part| &**part))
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
            Self::Table(table) => Model::of_table(table),
            Self::LayerMoments { .. } => Model::default(),
        }
    }

    /// Whether the claims have sizes of their own, and not only effects on one layer.
    pub fn has_ground_up_losses(&self) -> bool {
        !matches!(self, Self::LayerMoments { .. }) && self.total_losses().is_none()
    }

    /// The expected total of a year, if the claims have sizes.
    pub fn mean(&self) -> Option<f64> {
        let model = self.as_model();
        let of_source = |source: &Source| source.frequency.mean() * source.claim().moment(1);
        let means = model.sources.iter().map(of_source).chain(model.tables.iter().map(|table| table.mean()));
        self.has_ground_up_losses().then(|| means.fold(0.0, |sum, mean| sum + mean))
    }

    /// Whether the time of every claim is known.
    pub fn is_timed(&self) -> bool {
        self.tables().all(|table| table.is_timed)
    }
}

impl PortfolioSpec {
    pub fn resolve(&self, library: &Library, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        let portfolio = self.resolve_claims(library, budget, warnings)?;
        let Some(labels) = self.labels().filter(|labels| !labels.is_empty()) else { return Ok(portfolio) };
        require!(
            portfolio.has_ground_up_losses(),
            "labels",
            "This portfolio describes one layer's claims. Drop these."
        );
        let mut labelled = Model::default();
        labelled.add(portfolio.as_model(), labels)?;
        Ok(Portfolio::Model(labelled))
    }

    fn labels(&self) -> Option<&Labels> {
        match self {
            Self::Collective { labels, .. }
            | Self::RiskProfile { labels, .. }
            | Self::EventLosses { labels, .. }
            | Self::Combined { labels, .. }
            | Self::Stored { labels, .. } => labels.as_ref(),
            Self::YearLosses { .. } | Self::TotalLosses { .. } | Self::LayerMoments { .. } => None,
        }
    }

    fn resolve_claims(&self, library: &Library, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        Ok(match self {
            Self::Collective { frequency, severity, seasonality, fitted, .. } => {
                let source = Source::new(
                    frequency.resolve().at("frequency")?,
                    severity.resolve().at("severity")?,
                    Season::new(seasonality.as_deref())?,
                );
                let fitted =
                    fitted.as_ref().map(|fitted| fitted.resolve(&source).map(Arc::new)).transpose().at("fitted")?;
                Portfolio::Model(Model::of([Source { fitted, ..source }]))
            }
            Self::RiskProfile { bands, loss_ratio, curve, .. } => {
                let profile = Profile { bands, loss_ratio: *loss_ratio, curve: curve.as_ref() };
                Portfolio::Model(Model::of(profile.sources(budget, warnings)?))
            }
            Self::EventLosses { events, .. } => {
                events.iter().enumerate().try_for_each(|(i, event)| event.check().at_item("events", i))?;
                let is_worth_blending = SENT_EVENTS_TO_BLEND.contains(&events.len());
                budget.spend(if is_worth_blending { 2.0 * work::BLENDED_EVENT * events.len() as f64 } else { 0.0 })?;
                let portfolio = Portfolio::of_events(events);
                if is_worth_blending { portfolio.blended() } else { portfolio }
            }
            Self::YearLosses { years, losses } => {
                budget.spend(work::TABLE_YEAR * years + work::TABLE_LOSS * losses.len() as f64)?;
                Portfolio::Table(year_table(*years, losses)?.into())
            }
            Self::Combined { parts, .. } if parts.len() == 1 => {
                parts[0].resolve(library, budget, warnings).at("parts/0")?
            }
            Self::Combined { parts, .. } => {
                let mut all = Model::default();
                for (i, part) in parts.iter().enumerate() {
                    let part = part.resolve(library, budget, warnings).at_item("parts", i)?;
                    if !part.has_ground_up_losses() {
                        return Err(not_a_part(i));
                    }
                    budget.spend(work::TABLE_LOSS * part.classes().count() as f64)?;
                    all.add(part.as_model(), &Labels::new()).at_item("parts", i)?;
                }
                let kinds = all.families(|_, _| true).len() + all.tables.len();
                require!(kinds <= MOST_SOURCES, "parts", "Combine at most {MOST_SOURCES} in all.");
                Portfolio::Model(all)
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
                Portfolio::of_source(Frequency::Listed(exactly), severity, Season::default())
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
            Self::Stored { id, .. } => {
                let detail = "No stored portfolio has this id. `GET /portfolios` lists them; a subcommand takes `--portfolio FILE`.";
                let stored = library.get(id).ok_or_else(|| Refusal::invalid("id", detail))?;
                for warning in &stored.warnings {
                    if warnings.iter().all(|known| known.message != warning.message) {
                        warnings.push(warning.clone());
                    }
                }
                stored.portfolio.clone()
            }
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
    let mut claims = Claims {
        amounts: losses.iter().map(|row| row.loss).collect(),
        times: losses.iter().filter_map(|row| row.time).collect(),
        ..Claims::default()
    };
    if losses.iter().any(|row| row.sum_insured.is_some()) {
        claims.sums_insured = losses.iter().map(|row| row.sum_insured.unwrap_or(f64::NAN)).collect();
    }
    if losses.iter().any(|row| row.event.is_some()) {
        let mut numbers = EventNumbers::default();
        claims.events = losses.iter().map(|row| numbers.of(row.event.as_ref())).collect();
    }
    let (mut classes, none) = (Classes::default(), Labels::new());
    if losses.iter().any(|row| row.labels.is_some()) {
        let class =
            |(i, row): (usize, &YearLoss)| classes.class_of(row.labels.as_ref().unwrap_or(&none)).at_item("losses", i);
        claims.classes = losses.iter().enumerate().map(class).collect::<Result<_>>()?;
    }
    let rows = Rows { years: losses.iter().map(|row| (row.year - first) as u32).collect(), claims, classes };
    let first_year = if losses.is_empty() { 1 } else { first as i64 };
    Ok(YearTable::new(rows, Calendar { first_year, periods: years as usize, samples: 1, weights: Vec::new() }))
}
