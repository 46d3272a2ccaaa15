//! What one layer pays and is paid.

use super::terms::Corridor;
use super::{Counting, PremiumTerms, Reinstatements, TimeBasis};
use crate::numeric::{excess, sorted_distinct};
use serde::Deserialize;
use utoipa::ToSchema;

/// `excess_of_loss` (the default) applies to each claim, `stop_loss` to the year's total, and `quota_share` takes a
/// share of everything.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LayerType {
    #[default]
    ExcessOfLoss,
    StopLoss,
    QuotaShare,
}

/// Every type of layer in one form: a band of each claim, then a band of the year's total, then a share.
/// What has no limit has an infinite one.
#[derive(Clone, Debug)]
pub struct Layer {
    pub name: Option<String>,
    pub kind: LayerType,
    pub attachment: f64,
    pub limit: f64,
    pub deductible: f64,
    pub corridor: Corridor,
    /// The aggregate limit.
    pub cover: f64,
    pub share: f64,
    pub commission: f64,
    pub reinstatements: Reinstatements,
    pub premium_terms: Option<PremiumTerms>,
    pub inuring: u32,
    pub quoted_premium: Option<f64>,
}

/// A layer's account so far in the year, before its share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    /// The losses to the layer, before aggregate terms.
    pub total: f64,
    pub recovery: f64,
    /// Reinstatement premiums, per unit of initial premium.
    pub reinstated: f64,
    /// The claims that recovered anything.
    pub claims: u32,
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
            attachment: 0.0,
            limit: f64::INFINITY,
            deductible: attachment,
            corridor: Corridor::default(),
            cover: limit,
            share: 1.0,
            commission: 0.0,
            reinstatements: Reinstatements::free(),
            premium_terms: None,
            inuring: 1,
            quoted_premium: None,
        }
    }

    /// The same band of each claim, with no retention or limit on the year's total.
    pub fn without_aggregate_terms(&self) -> Self {
        Self { deductible: 0.0, corridor: Corridor::default(), cover: f64::INFINITY, ..self.clone() }
    }

    /// One claim's loss to the layer.
    #[inline(always)]
    pub fn loss(&self, claim: f64) -> f64 {
        excess(claim, self.attachment, self.limit)
    }

    /// The year's recovery before the share, given its total of losses to the layer.
    #[inline(always)]
    pub fn recovery(&self, total: f64) -> f64 {
        let net = excess(total, self.deductible, f64::INFINITY);
        let below = excess(net, 0.0, self.corridor.attachment);
        excess(below + excess(net, self.corridor.attachment + self.corridor.limit, f64::INFINITY), 0.0, self.cover)
    }

    /// The least total that recovers this much.
    pub fn total_for(&self, recovery: f64) -> f64 {
        self.deductible + recovery + if recovery > self.corridor.attachment { self.corridor.limit } else { 0.0 }
    }

    /// The total above which the layer starts to pay.
    pub fn first_paying_total(&self) -> f64 {
        self.total_for(f64::MIN_POSITIVE) - f64::MIN_POSITIVE
    }

    /// The year's reinstatement premiums, per unit of initial premium, when they follow from the recovery alone.
    pub fn reinstated(&self, recovery: f64) -> f64 {
        self.reinstatements.premium(recovery / self.limit)
    }

    /// The premium finally paid, less the commission, which is a share of the initial one. `recovery` is at the share.
    pub fn paid(&self, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        let paid = self.premium_terms.map_or(premium * (1.0 + reinstated), |terms| terms.paid(premium, recovery));
        paid - self.commission * premium
    }

    /// The totals at which the recovery or the reinstatement premium changes its slope, in rising order.
    pub fn kinks(&self) -> Vec<f64> {
        let runs = self.reinstatements.runs().iter().flat_map(|&(first, count, _)| [first, first + count]);
        let recoveries = runs.map(|limits| limits * self.limit).chain([0.0, self.cover]);
        let corridor = (self.corridor.attachment < self.cover).then(|| self.total_for(self.corridor.attachment));
        let totals = recoveries.map(|recovery| self.total_for(recovery));
        let all = totals.chain(corridor).chain(corridor.map(|start| start + self.corridor.limit));
        let mut kinks = Vec::with_capacity(8);
        all.filter(|total| *total > 0.0 && total.is_finite()).for_each(|total| kinks.push(total));
        sorted_distinct(kinks)
    }

    /// Books one claim, whose reinstatement premium is scaled by `time_left`. Returns its recovery before the share.
    pub fn book(&self, ledger: &mut Ledger, claim: f64, time_left: f64) -> f64 {
        let before = *ledger;
        ledger.total += self.loss(claim);
        let reinstated = if self.counts_claims() {
            if !self.is_exhausted(&before) {
                ledger.recovery = self.recovery(ledger.total);
            }
            self.reinstatements.rate(before.claims as usize) * (ledger.recovery - before.recovery) / self.limit
        } else {
            ledger.recovery = self.recovery(ledger.total);
            self.reinstated(ledger.recovery) - self.reinstated(before.recovery)
        };
        ledger.reinstated += reinstated * time_left;
        ledger.claims += u32::from(ledger.recovery > before.recovery);
        ledger.recovery - before.recovery
    }

    /// The most that further claims could recover, before the share.
    pub fn remaining(&self, ledger: &Ledger) -> f64 {
        if self.counts_claims() {
            (self.reinstatements.count + 1.0 - f64::from(ledger.claims)) * self.limit
        } else {
            self.cover - ledger.recovery
        }
    }

    /// The recovery that counts as using the whole cover, allowing for the rounding of a sum.
    pub fn full_recovery(&self) -> f64 {
        self.cover * (1.0 - 1e-12)
    }

    pub fn is_exhausted(&self, ledger: &Ledger) -> bool {
        ledger.recovery >= self.full_recovery() || self.remaining(ledger) <= 0.0
    }

    /// The limit at the share, of which a rate on line is a fraction.
    pub fn line(&self) -> f64 {
        self.share * if self.kind == LayerType::StopLoss { self.cover } else { self.limit }
    }

    /// The attachment as the slip has it.
    pub fn stated_attachment(&self) -> f64 {
        if self.kind == LayerType::StopLoss { self.deductible } else { self.attachment }
    }

    /// With unlimited reinstatements the two ways of counting agree.
    pub fn counts_claims(&self) -> bool {
        self.reinstatements.counting == Counting::Claims && self.reinstatements.count.is_finite()
    }

    /// Whether the premium depends on when the claims happen.
    pub fn is_timed(&self) -> bool {
        self.has_time_basis() && self.reinstatements.are_paid()
    }

    pub fn has_time_basis(&self) -> bool {
        self.reinstatements.time_basis != TimeBasis::None
    }

    pub fn has_aggregate_retention(&self) -> bool {
        self.deductible > 0.0 || self.corridor.limit > 0.0
    }

    /// Whether each claim recovers the same whatever else happens in the year.
    pub fn is_per_claim(&self) -> bool {
        !self.has_aggregate_retention() && self.cover.is_infinite()
    }
}
