//! The rows of event and year tables that are sent as JSON.

use crate::loss::{Calendar, Claims, Classes, Labels, Rows, YearTable, folded};
use crate::refusal::{At, Refusal, Result, require};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use utoipa::ToSchema;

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
            Some(EventId::Name(name)) => folded(name),
        };
        *self.known.entry(name).or_insert(self.count)
    }
}

impl Event {
    /// No loss on [0, exposure] with this mean has a standard deviation as large as this.
    pub fn largest_sd(&self) -> f64 {
        (self.mean * (self.exposure.unwrap_or(0.0) - self.mean)).max(0.0).sqrt()
    }

    pub(super) fn check(&self) -> Result<()> {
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

pub(super) fn year_table(years: f64, losses: &[YearLoss]) -> Result<YearTable> {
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
