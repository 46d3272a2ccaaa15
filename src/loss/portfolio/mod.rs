//! What can be lost in a year, resolved for the engines.

mod rows;
mod spec;

pub use rows::{Event, EventId, EventNumbers};
pub use spec::PortfolioSpec;

use super::{Classes, Frequency, Model, Season, Severity, Source, YearTable};
use crate::refusal::Warning;
use std::collections::HashMap;
use std::sync::Arc;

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
