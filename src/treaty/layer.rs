//! What one layer pays and is paid.

use super::claim_terms::{Lines, Sublimit};
use super::scope::Scope;
use super::{Brokerage, Counting, Per, Period, PremiumTerms, Reinstatements, TimeBasis};
use crate::loss::Season;
use crate::numeric::{excess, sorted_distinct};
use serde::Deserialize;
use std::sync::Arc;
use utoipa::ToSchema;

/// A sum of recoveries that is within this share of a limit has reached it, but for rounding.
const ALL_BUT_ROUNDING: f64 = 1.0 - 1e-12;

/// `excess_of_loss` (the default) applies to each claim, and `stop_loss` to the year's total. `quota_share` takes a
/// share of everything, and `surplus` a share that grows with the sum insured.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LayerType {
    #[default]
    ExcessOfLoss,
    StopLoss,
    QuotaShare,
    Surplus,
}

/// A band of the year's losses to the layer, counted after the aggregate deductible, of which the cedent keeps `share`.
#[derive(Clone, Copy, Debug)]
pub struct Corridor {
    pub attachment: f64,
    pub limit: f64,
    pub share: f64,
}

impl Corridor {
    pub const NONE: Self = Self { attachment: 0.0, limit: 0.0, share: 1.0 };
}

/// So many independent years under one further limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub years: usize,
    pub limit: f64,
}

impl Term {
    pub const ONE_YEAR: Self = Self { years: 1, limit: f64::INFINITY };
}

/// Every type of layer in one form, with its terms in the order in which they apply. What has no limit has an infinite one.
#[derive(Clone, Debug)]
pub struct Layer {
    pub name: Option<String>,
    pub kind: LayerType,
    // Which claims count.
    pub period: Period,
    pub scope: Option<Arc<Scope>>,
    pub exclusions: Option<Arc<Scope>>,
    // What it takes of each.
    pub per: Per,
    pub franchise: f64,
    pub attachment: f64,
    pub limit: f64,
    pub surplus: Option<Lines>,
    pub event_limit: f64,
    pub sublimits: Vec<Sublimit>,
    // What it takes of their total.
    pub deductible: f64,
    pub corridor: Corridor,
    /// The aggregate limit.
    pub cover: f64,
    pub term: Term,
    pub share: f64,
    // What it costs.
    pub commission: f64,
    pub brokerage: Brokerage,
    pub reinstatements: Reinstatements,
    pub premium_terms: Option<PremiumTerms>,
    pub quoted_premium: Option<f64>,
    pub subject_premium: Option<f64>,
    pub inuring: u32,
}

/// A layer's account so far, before its share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    /// This year's losses to the layer, before aggregate terms.
    pub total: f64,
    /// This year's.
    pub recovery: f64,
    /// The claims that recovered anything this year.
    pub claims: u32,
    /// The same two amounts, of the term's earlier years.
    pub earlier_total: f64,
    pub earlier_recovery: f64,
    /// Reinstatement premiums over the term, per unit of initial premium.
    pub reinstated: f64,
}

impl Ledger {
    /// At the start of the term's next year.
    pub fn renewed(self) -> Self {
        let (earlier_total, earlier_recovery) = (self.earlier_total + self.total, self.recovered());
        Self { earlier_total, earlier_recovery, reinstated: self.reinstated, ..Self::default() }
    }

    /// Over the term.
    pub fn recovered(self) -> f64 {
        self.earlier_recovery + self.recovery
    }
}

impl Layer {
    /// The layer that takes everything, through which a portfolio's own total is seen.
    pub fn whole() -> Self {
        Self::stop_loss(0.0, f64::INFINITY)
    }

    pub fn stop_loss(attachment: f64, limit: f64) -> Self {
        Self {
            name: None,
            kind: LayerType::StopLoss,
            period: Period::YEAR,
            scope: None,
            exclusions: None,
            per: Per::Claim,
            franchise: 0.0,
            attachment: 0.0,
            limit: f64::INFINITY,
            surplus: None,
            event_limit: f64::INFINITY,
            sublimits: Vec::new(),
            deductible: attachment,
            corridor: Corridor::NONE,
            cover: limit,
            term: Term::ONE_YEAR,
            share: 1.0,
            commission: 0.0,
            brokerage: Brokerage::default(),
            reinstatements: Reinstatements::free(),
            premium_terms: None,
            quoted_premium: None,
            subject_premium: None,
            inuring: 1,
        }
    }

    /// The same loss from each claim, with no retention or limit on their total.
    pub fn without_aggregate_terms(&self) -> Self {
        let sublimits = self.sublimits.iter().map(|own| Sublimit { aggregate_limit: f64::INFINITY, ..own.clone() });
        let (corridor, term) = (Corridor::NONE, Term { limit: f64::INFINITY, ..self.term });
        Self { sublimits: sublimits.collect(), deductible: 0.0, corridor, cover: f64::INFINITY, term, ..self.clone() }
    }

    /// The same recoveries, for a premium that is fixed and is all the reinsurer's.
    pub fn at_fixed_premium(&self) -> Self {
        let Self { commission, brokerage, premium_terms, quoted_premium, .. } = Self::whole();
        let reinstatements = self.reinstatements.at_share_of_rates(0.0);
        Self { commission, brokerage, reinstatements, premium_terms, quoted_premium, ..self.clone() }
    }

    /// What it pays of the sum of its years' recoveries, as a stop loss on that sum. Its reinstatements are left out.
    pub fn on_sum_of_recoveries(&self) -> Self {
        let Self { share, commission, brokerage, .. } = *self;
        Self {
            share,
            commission,
            brokerage,
            premium_terms: self.premium_terms.clone(),
            ..Self::stop_loss(0.0, self.most())
        }
    }

    /// If nothing renews from one year of its term to the next: the same contract on one long year.
    pub fn on_one_long_year(&self) -> Option<Self> {
        let renews = self.has_aggregate_retention()
            || self.cover.is_finite()
            || (self.is_timed() && self.term.limit.is_finite());
        let reinstatements = self.reinstatements.at_share_of_rates(1.0 / self.term.years as f64);
        (!renews).then(|| Self { cover: self.term.limit, term: Term::ONE_YEAR, reinstatements, ..self.clone() })
    }

    pub fn over_years(self, years: usize) -> Self {
        Self { term: Term { years, ..self.term }, ..self }
    }

    /// All the amounts that it states. A claim far above this meets no further term.
    pub fn sum_of_terms(&self) -> f64 {
        let sublimits = self.sublimits.iter().flat_map(|own| [own.limit, own.aggregate_limit]);
        let of_claim = [self.franchise, self.attachment, self.limit, self.event_limit];
        let of_year = [self.deductible, self.cover, self.corridor.attachment, self.corridor.limit, self.term.limit];
        let sum: f64 = sublimits.chain(of_claim).chain(of_year).filter(|amount| amount.is_finite()).sum();
        // A surplus's limits are on the fraction that it takes, which may be as little as this.
        sum / if self.surplus.is_some() { 0.01 } else { 1.0 }
    }

    pub fn has_term(&self) -> bool {
        self.term != Term::ONE_YEAR
    }

    /// The year's recovery before the share, given its total of losses to the layer (Campana and Ferretti 2011, eq. 3).
    #[inline(always)]
    pub fn recovery(&self, total: f64) -> f64 {
        self.aggregate_terms()(total)
    }

    /// min((X − D)₊, M) of eq. 3 and 4 there, as a function that owns its numbers, so that a loop can be vectorised.
    #[inline(always)]
    pub fn aggregate_terms(&self) -> impl Fn(f64) -> f64 + Copy + use<> {
        let Self { deductible, corridor, cover, .. } = *self;
        move |total| {
            if corridor.limit == 0.0 {
                return excess(total, deductible, cover);
            }
            let net = excess(total, deductible, f64::INFINITY);
            let below = excess(net, 0.0, corridor.attachment);
            let within = (1.0 - corridor.share) * excess(net, corridor.attachment, corridor.limit);
            excess(below + within + excess(net, corridor.attachment + corridor.limit, f64::INFINITY), 0.0, cover)
        }
    }

    /// For each run of reinstatements at one rate, what it charges for a year's recovery, per unit of initial premium.
    #[inline(always)]
    pub fn reinstatement_terms(&self) -> impl Iterator<Item = impl Fn(f64) -> f64 + Copy> {
        self.reinstatements.runs().iter().map(|run| {
            let (floor, width, price) = (run.first * self.limit, run.count * self.limit, run.rate / self.limit);
            move |recovery| price * excess(recovery, floor, width)
        })
    }

    /// The least total that recovers this much.
    pub fn total_for(&self, recovery: f64) -> f64 {
        let Corridor { attachment, limit, share } = self.corridor;
        let in_corridor =
            if recovery > attachment { ((recovery - attachment) / (1.0 - share)).min(limit) } else { 0.0 };
        self.deductible + recovery + share * in_corridor
    }

    /// The total above which the layer starts to pay.
    pub fn first_paying_total(&self) -> f64 {
        let Corridor { attachment, limit, share } = self.corridor;
        self.deductible + if attachment == 0.0 && share == 1.0 { limit } else { 0.0 }
    }

    /// The totals at which the year's recovery or reinstatement premium changes its slope, in rising order.
    pub fn kinks(&self) -> Vec<f64> {
        let mut kinks = Vec::with_capacity(8);
        for run in self.reinstatements.runs() {
            kinks.extend([run.first, run.first + run.count].map(|limits| self.total_for(limits * self.limit)));
        }
        kinks.extend([self.total_for(0.0), self.total_for(self.cover)]);
        if self.corridor.attachment < self.cover {
            let start = self.deductible + self.corridor.attachment;
            kinks.extend([start, start + self.corridor.limit]);
        }
        kinks.retain(|total| *total > 0.0 && total.is_finite());
        sorted_distinct(kinks)
    }

    /// A year's reinstatement premiums, per unit of initial premium, when they follow from its recovery alone
    /// (Campana and Ferretti 2011, eq. 7; Kazi-Tani 2018, eq. 3.3). They are charged on that year's part of the premium.
    pub fn reinstated(&self, recovery: f64) -> f64 {
        self.reinstatements.premium(recovery / self.limit) * (1.0 / self.term.years as f64)
    }

    /// What the cedent finally pays, less the commission, which is a share of the initial premium whatever else is
    /// handed back. `recovery` is at the share.
    #[inline]
    pub fn paid(&self, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        let due =
            self.premium_terms.as_ref().map_or(premium * (1.0 + reinstated), |terms| terms.paid(premium, recovery));
        due - self.commission * premium
    }

    /// What the broker takes of that. A swing premium replaces the initial one.
    #[inline]
    pub fn brokerage_on(&self, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        let initial = match &self.premium_terms {
            Some(swing @ PremiumTerms::Swing { .. }) => swing.paid(premium, recovery),
            _ => premium,
        };
        self.brokerage.initial * initial + self.brokerage.reinstatement * premium * reinstated
    }

    pub fn has_brokerage(&self) -> bool {
        self.brokerage != Brokerage::default()
    }

    /// What reaches the reinsurer.
    #[inline]
    pub fn received(&self, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        self.paid(premium, recovery, reinstated) - self.brokerage_on(premium, recovery, reinstated)
    }

    /// The share of an initial premium that reaches the reinsurer, before any premium terms.
    pub fn initial_share_received(&self) -> f64 {
        1.0 - self.commission - self.brokerage.initial
    }

    /// The factor on the reinstatement premium for a claim at `time`.
    #[inline]
    pub fn time_left(&self, time: f64, season: &Season) -> f64 {
        let Period { from, to } = self.period;
        match self.reinstatements.time_basis {
            _ if !self.is_timed() => 1.0,
            TimeBasis::Exposure if season.elapsed(to) > season.elapsed(from) => {
                (season.elapsed(to) - season.elapsed(time)) / (season.elapsed(to) - season.elapsed(from))
            }
            _ => (to - time) / (to - from),
        }
    }

    /// Books one loss to the layer, whose reinstatement premium is scaled by `time_left`.
    #[inline]
    pub(super) fn book(&self, ledger: &mut Ledger, loss: f64, time_left: f64) {
        let before = *ledger;
        ledger.total += loss;
        if !(self.counts_claims() && self.remaining(&before) <= 0.0) {
            ledger.recovery = self.recovery(ledger.total).min((self.term.limit - ledger.earlier_recovery).max(0.0));
        }
        ledger.claims += u32::from(ledger.recovery > before.recovery);
        if self.reinstatements.are_paid() {
            let [used, now_used] = [before.recovery, ledger.recovery].map(|recovery| recovery / self.limit);
            let reinstated = match self.counts_claims() {
                true => self.reinstatements.rate(before.claims as usize) * (now_used - used),
                false => self.reinstatements.premium(now_used) - self.reinstatements.premium(used),
            };
            ledger.reinstated += reinstated * time_left / self.term.years as f64;
        }
    }

    /// The most that further claims could recover this year, before the share and any limit on the term.
    pub fn remaining(&self, ledger: &Ledger) -> f64 {
        if self.counts_claims() {
            (self.reinstatements.count + 1.0 - f64::from(ledger.claims)) * self.limit
        } else {
            self.cover - ledger.recovery
        }
    }

    /// The most that it can pay over its term, before the share.
    pub fn most(&self) -> f64 {
        self.term.limit.min(self.term.years as f64 * self.cover)
    }

    /// The recovery that counts as using the whole cover.
    pub fn full_recovery(&self) -> f64 {
        self.most() * ALL_BUT_ROUNDING
    }

    pub fn is_exhausted(&self, ledger: &Ledger) -> bool {
        ledger.recovered() >= self.full_recovery() || (self.term.years == 1 && self.remaining(ledger) <= 0.0)
    }

    /// The limit at the share.
    pub fn line(&self) -> f64 {
        self.share * if self.kind == LayerType::StopLoss { self.cover } else { self.limit }
    }

    /// The premium that would be a rate on line of 1, which is a rate for one year.
    pub fn premium_on_line(&self) -> f64 {
        self.line() * self.term.years as f64
    }

    /// The premium that would be a rate of 1 on the subject premium, if there is one.
    pub fn premium_on_subject(&self) -> Option<f64> {
        self.subject_premium.map(|subject| self.share * subject * self.term.years as f64)
    }

    /// The attachment as the slip has it.
    pub fn stated_attachment(&self) -> f64 {
        if self.kind == LayerType::StopLoss { self.deductible } else { self.attachment }
    }

    /// With unlimited reinstatements the two ways of counting agree.
    pub fn counts_claims(&self) -> bool {
        self.reinstatements.counting == Counting::Claims && self.reinstatements.count.is_finite()
    }

    /// Whether what a loss recovers depends on more than the year's total so far.
    pub fn needs_ledger(&self) -> bool {
        self.counts_claims() || self.has_term()
    }

    /// Whether the premium depends on when the claims happen.
    pub fn is_timed(&self) -> bool {
        self.has_time_basis() && self.reinstatements.are_paid()
    }

    pub fn has_time_basis(&self) -> bool {
        self.reinstatements.time_basis != TimeBasis::None
    }

    /// Whether the reinstatement premiums follow from the recovery alone, and so rise with it.
    pub fn premium_follows_recovery(&self) -> bool {
        !self.reinstatements.are_paid() || !(self.is_timed() || self.counts_claims() || self.has_term())
    }

    pub fn has_aggregate_retention(&self) -> bool {
        self.deductible > 0.0 || self.corridor.limit > 0.0
    }

    /// Whether each claim recovers the same whatever else happens, given that it is an event of its own.
    pub fn is_per_claim(&self) -> bool {
        !self.has_aggregate_retention() && self.most().is_infinite() && !self.has_annual_sublimit()
    }
}
