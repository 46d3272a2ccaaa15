//! A layer as users write it, and the rules that join its fields.

use super::claim_terms::{Lines, Sublimit};
use super::layer::{Corridor, Term};
use super::scope::{Scope, ScopeSpec};
use super::{Brokerage, Layer, LayerType, Per, Period, PremiumTerms, ReinstatementsSpec, money};
use crate::loss::{Classes, Portfolio};
use crate::numeric::{TIE, to_digits};
use crate::refusal::{At, Refusal, Result, require};
use serde::Deserialize;
use std::sync::{Arc, LazyLock};
use utoipa::ToSchema;

/// Terms apply in this order: `period`, `scope` and `exclusions`; `per`; `franchise`; `attachment` and `limit`, or a
/// surplus's lines; `event_limit`; `sublimits`; `aggregate_deductible`, `corridor` and the aggregate limit; `term`; `share`.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[schema(as = Layer)]
pub struct LayerSpec {
    #[schema(max_length = 200)]
    pub name: Option<String>,
    #[serde(default, rename = "type")]
    pub kind: LayerType,
    /// Leave it out for an unlimited layer. A quota share's is on each loss at 100%.
    #[schema(exclusive_minimum = 0)]
    pub limit: Option<f64>,
    /// The cedent keeps each claim up to here, or under a stop loss the year's total. It is 0 by default.
    #[schema(minimum = 0)]
    pub attachment: Option<f64>,
    /// The cedent keeps this much of the year's losses to the layer.
    #[schema(minimum = 0)]
    pub aggregate_deductible: Option<f64>,
    pub corridor: Option<CorridorSpec>,
    /// This is the most that the layer pays in a year, before its share.
    #[schema(exclusive_minimum = 0)]
    pub aggregate_limit: Option<f64>,
    /// This is a fraction: 0.35 is 35%. It is 1 by default.
    #[schema(exclusive_minimum = 0, maximum = 1)]
    pub share: Option<f64>,
    /// This is the fraction of a quota share's or a surplus's premium that is handed back.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    pub commission: Option<f64>,
    pub reinstatements: Option<ReinstatementsSpec>,
    pub premium_terms: Option<PremiumTerms>,
    /// A layer sees each loss net of the layers with lower numbers. It is 1 by default.
    #[schema(value_type = Option<u32>, maximum = 1000)]
    pub inuring: Option<f64>,
    /// This is an initial premium on the table, for the layer's share and its whole term, to judge or to settle with.
    #[schema(minimum = 0)]
    pub quoted_premium: Option<f64>,
    /// This stands for `quoted_premium`, as a fraction of the share of the limit, for each year: 0.12 is 12%.
    #[schema(minimum = 0, maximum = 10)]
    pub quoted_rate_on_line: Option<f64>,
    /// This stands for `quoted_premium`, as a fraction of the share of the `subject_premium`, for each year: 0.014 is 1.4%.
    #[schema(minimum = 0, maximum = 1)]
    pub quoted_rate: Option<f64>,
    /// This is the least that `quoted_rate` comes to, for 100% of the layer and for each year.
    #[schema(minimum = 0)]
    pub minimum_premium: Option<f64>,
    pub brokerage: Option<Brokerage>,
    pub period: Option<Period>,
    /// Only claims that have one of the listed values of every named label count, as in `{"peril": ["wind"]}`.
    #[schema(value_type = Option<BTreeMap<String, Vec<String>>>)]
    pub scope: Option<ScopeSpec>,
    /// Claims that have one of the listed values of every named label do not count, as in `{"peril": ["flood"]}`.
    #[schema(value_type = Option<BTreeMap<String, Vec<String>>>)]
    pub exclusions: Option<ScopeSpec>,
    #[serde(default)]
    pub per: Per,
    /// A loss below this counts as 0, and one at or above it in full.
    #[schema(minimum = 0)]
    pub franchise: Option<f64>,
    /// This is what the cedent keeps of each sum insured under a surplus.
    #[schema(exclusive_minimum = 0)]
    pub line: Option<f64>,
    /// This is how many times its `line` a surplus takes at most.
    #[schema(exclusive_minimum = 0, maximum = 10000)]
    pub lines: Option<f64>,
    /// This is the most for all the claims of one event, before the share.
    #[schema(exclusive_minimum = 0)]
    pub event_limit: Option<f64>,
    #[schema(max_items = 20)]
    #[serde(default)]
    pub sublimits: Vec<SublimitSpec>,
    pub term: Option<TermSpec>,
    #[serde(default)]
    pub unit: Unit,
}

/// A band of the year's losses to the layer, counted after the aggregate deductible, that the cedent keeps.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[schema(as = Corridor)]
pub struct CorridorSpec {
    #[schema(minimum = 0)]
    pub attachment: f64,
    #[schema(minimum = 0)]
    pub limit: f64,
    /// This is the fraction of it that the cedent keeps: 0.75 is 75%. It is 1 by default.
    #[schema(minimum = 0, maximum = 1)]
    pub share: Option<f64>,
}

/// Lower limits for the claims in a scope. An event is judged by its first claim.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[schema(as = Sublimit)]
pub struct SublimitSpec {
    /// These are the values of each label, as in `{"peril": ["flood"]}`.
    #[schema(value_type = BTreeMap<String, Vec<String>>)]
    pub scope: ScopeSpec,
    /// This is the most for one loss.
    #[schema(minimum = 0)]
    pub limit: Option<f64>,
    /// This is the most for all of them in a year.
    #[schema(minimum = 0)]
    pub aggregate_limit: Option<f64>,
}

/// Several independent years. The other terms renew each year, and the figures are for all years together.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[schema(as = ContractTerm)]
pub struct TermSpec {
    #[schema(value_type = u32, minimum = 1, maximum = 10)]
    pub years: f64,
    /// This is the most that the layer pays over all of them, before its share.
    #[schema(exclusive_minimum = 0)]
    pub limit: Option<f64>,
}

/// The layer's limits and retentions are `money` (the default), or fractions of the request's `subject_premium`.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = LayerUnit)]
pub enum Unit {
    #[default]
    Money,
    SubjectPremium,
}

/// A loss ratio above this was probably typed as a percentage.
const LARGEST_LOSS_RATIO: f64 = 20.0;

/// What a layer's terms may refer to outside it.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub classes: &'a Classes,
    pub subject_premium: Option<f64>,
}

impl<'a> Setting<'a> {
    pub fn new(portfolio: &'a Portfolio, subject_premium: Option<f64>) -> Self {
        Self { classes: portfolio.classes(), subject_premium }
    }

    /// For a layer that is only described, or that names no labels.
    pub fn without_claims(subject_premium: Option<f64>) -> Self {
        static NONE: LazyLock<Classes> = LazyLock::new(Classes::default);
        Self { classes: &NONE, subject_premium }
    }

    fn needed_by(self, field: &str) -> Result<f64> {
        let detail = "This refers to the cedent's premium. Send it as the request's `subject_premium`.";
        self.subject_premium.ok_or_else(|| Refusal::invalid(field, detail))
    }

    fn scope(self, spec: Option<&ScopeSpec>) -> Result<Option<Arc<Scope>>> {
        spec.map(|spec| Scope::new(spec, self.classes).map(Arc::new)).transpose()
    }
}

impl LayerSpec {
    pub fn resolve(&self, setting: Setting) -> Result<Layer> {
        self.check_fields_of_type()?;
        let unit = self.unit_in_money(setting)?;
        // To the digits that a double is sure of, so that 0.28 of 6m is 1.68m on the slip.
        let in_money =
            |amount: f64| if self.is_in_money() { amount } else { to_digits(unit * amount, f64::DIGITS as usize) };
        let (retention, limit) = (
            |amount: Option<f64>| amount.map_or(0.0, in_money),
            |amount: Option<f64>| amount.map_or(f64::INFINITY, in_money),
        );
        let corridor = |CorridorSpec { attachment, limit, share }| Corridor {
            attachment: in_money(attachment),
            limit: in_money(limit),
            share: share.unwrap_or(1.0),
        };
        let mut layer = Layer {
            name: self.name.clone(),
            kind: self.kind,
            period: self.period.unwrap_or(Period::YEAR),
            scope: setting.scope(self.scope.as_ref()).at("scope")?,
            exclusions: setting.scope(self.exclusions.as_ref()).at("exclusions")?,
            per: self.per,
            franchise: retention(self.franchise),
            attachment: retention(self.attachment),
            limit: limit(self.limit),
            surplus: self.line.zip(self.lines).map(|(line, lines)| Lines { line: in_money(line), lines }),
            event_limit: limit(self.event_limit),
            deductible: retention(self.aggregate_deductible),
            corridor: self.corridor.map(corridor).filter(|it| it.limit * it.share > 0.0).unwrap_or(Corridor::NONE),
            cover: limit(self.aggregate_limit),
            term: self
                .term
                .map_or(Term::ONE_YEAR, |term| Term { years: term.years as usize, limit: limit(term.limit) }),
            share: self.share.unwrap_or(1.0),
            commission: self.commission.unwrap_or(0.0),
            brokerage: self.brokerage.unwrap_or_default(),
            premium_terms: self.premium_terms.clone().map(PremiumTerms::checked).transpose().at("premium_terms")?,
            subject_premium: setting.subject_premium,
            inuring: self.inuring.unwrap_or(1.0) as u32,
            ..Layer::whole()
        };
        for (i, spec) in self.sublimits.iter().enumerate() {
            layer.sublimits.push(spec.resolve(setting, limit).at_item("sublimits", i)?);
        }
        check_amounts(&layer)?;
        if let Some(reinstatements) = &self.reinstatements {
            reinstate(&mut layer, reinstatements)?;
        }
        if self.kind == LayerType::StopLoss {
            (layer.deductible, layer.cover) = (layer.attachment, layer.limit);
            (layer.attachment, layer.limit) = (0.0, f64::INFINITY);
        }
        layer.quoted_premium = self.quote(&layer, setting)?;
        Ok(layer)
    }

    pub fn is_in_money(&self) -> bool {
        self.unit == Unit::Money
    }

    fn unit_in_money(&self, setting: Setting) -> Result<f64> {
        if self.is_in_money() {
            return Ok(1.0);
        }
        let subject_premium = setting.needed_by("unit")?;
        for (field, amount) in [("limit", self.limit), ("attachment", self.attachment)] {
            require!(
                amount.is_none_or(|amount| amount < LARGEST_LOSS_RATIO),
                field,
                "This is a fraction of the subject premium, and must be below {LARGEST_LOSS_RATIO}: 0.8 is 80%."
            );
        }
        Ok(subject_premium)
    }

    /// The initial premium on the table, in whichever way it is stated.
    fn quote(&self, layer: &Layer, setting: Setting) -> Result<Option<f64>> {
        require!(
            self.minimum_premium.is_none() || self.quoted_rate.is_some(),
            "minimum_premium",
            "This is the least that a `quoted_rate` comes to. Send one, or drop this."
        );
        match (self.quoted_premium, self.quoted_rate, self.quoted_rate_on_line) {
            (None, None, None) if self.kind == LayerType::QuotaShare => Ok(layer.premium_on_subject()),
            (premium, None, None) => Ok(premium),
            (None, Some(rate), None) => {
                let in_full = (rate * setting.needed_by("quoted_rate")?).max(self.minimum_premium.unwrap_or(0.0));
                Ok(Some(layer.share * in_full * layer.term.years as f64))
            }
            (None, None, Some(rate)) => {
                let detail = "An unlimited layer has no rate on line. Send a `quoted_premium`.";
                require!(layer.line().is_finite(), "quoted_rate_on_line", "{detail}");
                Ok(Some(rate * layer.premium_on_line()))
            }
            (_, rate, _) => Err(Refusal::invalid(
                if rate.is_some() { "quoted_rate" } else { "quoted_rate_on_line" },
                "Send only one of `quoted_premium`, `quoted_rate` and `quoted_rate_on_line`.",
            )),
        }
    }

    fn check_fields_of_type(&self) -> Result<()> {
        let is_set = |amount: Option<f64>| amount.is_some_and(|amount| amount > 0.0);
        let (line, lines) = (("line", is_set(self.line)), ("lines", is_set(self.lines)));
        let (commission, attachment) =
            (("commission", is_set(self.commission)), ("attachment", is_set(self.attachment)));
        let reinstatements = ("reinstatements", self.reinstatements.is_some());
        let (foreign, why): (&[_], _) = match self.kind {
            LayerType::ExcessOfLoss => {
                (&[commission, line, lines], "An excess of loss has neither a commission nor a surplus's lines.")
            }
            LayerType::StopLoss => (
                &[
                    ("aggregate_deductible", is_set(self.aggregate_deductible)),
                    ("aggregate_limit", is_set(self.aggregate_limit)),
                    reinstatements,
                    commission,
                    line,
                    lines,
                ],
                "A stop loss's `limit` and `attachment` apply to the year's total.",
            ),
            LayerType::QuotaShare => (
                &[attachment, reinstatements, line, lines],
                "A quota share takes its `share` of every claim from the ground up.",
            ),
            LayerType::Surplus => (
                &[("limit", is_set(self.limit)), attachment, reinstatements, ("per", self.per == Per::Event)],
                "A surplus takes a fraction of each claim, which its `line` and `lines` decide.",
            ),
        };
        if let Some((field, _)) = foreign.iter().find(|(_, is_set)| *is_set) {
            return Err(Refusal::invalid(field, format!("{why} Leave this out, or change the layer's `type`.")));
        }
        require!(
            self.kind != LayerType::QuotaShare || self.share.is_some(),
            "share",
            "Send the fraction that is ceded."
        );
        require!(
            self.kind != LayerType::Surplus || (line.1 && lines.1),
            if line.1 { "lines" } else { "line" },
            "A surplus needs the `line` that the cedent keeps, and the number of `lines` that it cedes."
        );
        Ok(())
    }
}

impl SublimitSpec {
    fn resolve(&self, setting: Setting, in_money: impl Fn(Option<f64>) -> f64) -> Result<Sublimit> {
        require!(
            self.limit.or(self.aggregate_limit).is_some(),
            "limit",
            "Send a `limit`, an `aggregate_limit` or both."
        );
        let scope = Scope::new(&self.scope, setting.classes).at("scope")?;
        Ok(Sublimit { scope, limit: in_money(self.limit), aggregate_limit: in_money(self.aggregate_limit) })
    }
}

fn check_amounts(layer: &Layer) -> Result<()> {
    require!(layer.period.from < layer.period.to, "period/to", "Must be after `from`, which is {}.", layer.period.from);
    require!(
        layer.limit > TIE * layer.attachment,
        "limit",
        "This is lost in the rounding of the attachment. Send a larger one."
    );
    require!(
        layer.initial_share_received() > 0.0,
        "brokerage/initial",
        "With the commission this leaves the reinsurer nothing. Both are fractions: 0.1 is 10%."
    );
    Ok(())
}

/// They make the aggregate limit (K + 1)·m (Campana and Ferretti 2011, eq. 4).
fn reinstate(layer: &mut Layer, spec: &ReinstatementsSpec) -> Result<()> {
    require!(
        layer.limit.is_finite(),
        "limit",
        "Only a layer with a limit can be reinstated. Send one, or drop `reinstatements`."
    );
    layer.reinstatements = spec.resolve().at("reinstatements")?;
    let (stated, cover) = (layer.cover, (layer.reinstatements.count + 1.0) * layer.limit);
    require!(
        stated.is_infinite() || (stated - cover).abs() <= 1e-9 * stated,
        "aggregate_limit",
        "The reinstatements make this {}. Leave it out, or change their count.",
        money(cover)
    );
    require!(
        layer.premium_terms.is_none() || !layer.reinstatements.are_paid(),
        "premium_terms",
        "A premium follows either these terms or paid reinstatements. Drop one, or make the reinstatements free."
    );
    layer.cover = cover;
    Ok(())
}
