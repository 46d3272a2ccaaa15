//! What a layer takes of one claim, before any term that looks at the whole year.

use super::Layer;
use super::scope::Scope;
use crate::loss::{Kind, Season};
use crate::numeric::{Payoff, excess, least_reaching};
use serde::Deserialize;
use utoipa::ToSchema;

/// The part of the year in which claims are covered: from `from` up to, but not including, `to`, unless that is 1.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, ToSchema)]
pub struct Period {
    /// This is the part of the year gone by: 0.5 is its middle, and 1 July begins at 0.496.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub from: f64,
    #[schema(exclusive_minimum = 0, maximum = 1)]
    pub to: f64,
}

impl Period {
    pub const YEAR: Self = Self { from: 0.0, to: 1.0 };

    /// The year's last instant belongs to a period that runs to its end, and an unknown time to the whole year.
    #[inline]
    pub fn contains(self, time: f64) -> bool {
        (self.from == 0.0 || self.from <= time) && (self.to == 1.0 || time < self.to)
    }

    /// The season of the claims in it, with the period taken as the whole year.
    pub fn season(self, of_year: &Season) -> Season {
        if self == Self::YEAR { of_year.clone() } else { of_year.within(self.from, self.to) }
    }
}

/// A layer applies to each `claim` (the default), or to the sum of each `event`'s claims in a year.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Per {
    #[default]
    Claim,
    Event,
}

/// A surplus treaty: the cedent keeps one `line` of each sum insured, and cedes up to so many `lines` more.
#[derive(Clone, Copy, Debug)]
pub struct Lines {
    pub line: f64,
    pub lines: f64,
}

impl Lines {
    /// The fraction of a risk's losses that is ceded.
    #[inline]
    pub fn ceded(self, sum_insured: f64) -> f64 {
        if sum_insured > self.line { excess(sum_insured, self.line, self.lines * self.line) / sum_insured } else { 0.0 }
    }
}

/// Lower limits for some of the claims. One that is not stated is infinite.
#[derive(Clone, Debug)]
pub struct Sublimit {
    pub scope: Scope,
    pub limit: f64,
    pub aggregate_limit: f64,
}

impl Layer {
    /// Whether a claim of this kind counts at all.
    #[inline]
    pub fn covers(&self, kind: Kind) -> bool {
        self.period.contains(kind.time)
            && self.scope.as_ref().is_none_or(|scope| scope.matches(kind.class))
            && !self.exclusions.as_ref().is_some_and(|exclusions| exclusions.matches(kind.class))
    }

    /// The franchise, the attachment and the limit: min((X − d)₊, m) of Campana and Ferretti (2011, eq. 1), and of
    /// Kazi-Tani (2018, eq. 3.1), for a loss X that reaches the franchise.
    pub fn band(&self) -> Payoff {
        match self.franchise > self.attachment {
            true => Payoff::all_from(self.franchise).layer(self.attachment, self.limit),
            false => Payoff::band(self.attachment, self.limit),
        }
    }

    /// The loss to the layer from a claim that is an event of its own, before any sublimit on the year.
    pub fn loss(&self, kind: Kind) -> Payoff {
        if !self.covers(kind) {
            return Payoff::default();
        }
        let band = self.surplus.map_or_else(|| self.band(), |lines| self.band().scaled(lines.ceded(kind.sum_insured)));
        match self.most_for_one(kind) {
            f64::INFINITY => band,
            most => band.layer(0.0, most),
        }
    }

    /// The least of the event limit and the sublimits that apply.
    pub(super) fn most_for_one(&self, kind: Kind) -> f64 {
        self.sublimits_on(kind).fold(self.event_limit, |most, sublimit| most.min(sublimit.limit))
    }

    pub(super) fn sublimits_on(&self, kind: Kind) -> impl Iterator<Item = &Sublimit> {
        self.sublimits.iter().filter(move |sublimit| sublimit.scope.matches(kind.class))
    }

    /// Whether some claims count and others do not.
    pub fn selects(&self) -> bool {
        self.period != Period::YEAR || self.scope.is_some() || self.exclusions.is_some()
    }

    /// Whether two claims of one size can be different losses to it.
    pub fn tells_claims_apart(&self) -> bool {
        self.selects() || self.surplus.is_some() || !self.sublimits.is_empty()
    }

    pub fn looks_at_events(&self) -> bool {
        self.per == Per::Event || self.event_limit.is_finite()
    }

    pub fn has_annual_sublimit(&self) -> bool {
        self.sublimits.iter().any(|sublimit| sublimit.aggregate_limit.is_finite())
    }

    /// Whether each claim is a loss to it in full, so that only their sum matters.
    pub fn takes_whole_claims(&self) -> bool {
        let has_band = self.attachment > 0.0 || self.limit.is_finite() || self.franchise > 0.0;
        !has_band && !self.tells_claims_apart() && !self.looks_at_events()
    }

    /// Claims up to this size are no loss to it, unless they are added up by event.
    pub fn threshold(&self) -> f64 {
        self.attachment.max(least_reaching(self.franchise).next_down())
    }
}
