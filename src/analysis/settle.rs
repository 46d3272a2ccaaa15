//! What each party pays once the year's claims are known.

use super::{Analysis, Context};
use crate::engine::MethodUsed;
use crate::loss::{Classes, Columns, EventId, EventNumbers, Kind, Labels, Loss, Season, Years};
use crate::ranges::NonNegative;
use crate::refusal::{At, Refusal, Result, Warning};
use crate::treaty::{Books, Entries, Layer, LayerSpec, Programme, Purchase, Setting};
use crate::work;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Runs a year's claims through the layers, in order of time. Premiums follow from each layer's quote.
#[derive(Debug, Deserialize, ToSchema)]
pub struct SettleRequest {
    #[schema(min_items = 1, max_items = 200)]
    pub layers: Vec<LayerSpec>,
    #[schema(max_items = 100000)]
    pub claims: Vec<Claim>,
    /// These are the weights of equal parts of the year, for `time_basis: "exposure"`. They are even by default.
    #[schema(value_type = Option<Vec<NonNegative>>, min_items = 1, max_items = 366)]
    pub seasonality: Option<Vec<f64>>,
    /// This says that all layers are bought together, and adds the gross, ceded and net amounts.
    #[serde(default)]
    pub programme: bool,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct Claim {
    #[schema(minimum = 0)]
    pub amount: f64,
    /// This is the part of the year gone by. Without times, claims apply in the order sent.
    #[schema(minimum = 0, maximum = 1)]
    pub time: Option<f64>,
    /// This is the year of the layers' `term` in which it fell. It is 1 by default.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 10)]
    pub year: Option<f64>,
    /// Claims of one year with the same event are added up for a layer that is `per` event.
    pub event: Option<EventId>,
    /// This is the sum insured of the risk, which a surplus needs. The claim may exceed it.
    #[schema(exclusive_minimum = 0)]
    pub sum_insured: Option<f64>,
    /// These are what a layer's `scope` may name, such as `{"peril": "wind"}`.
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    #[serde(default)]
    pub labels: Option<Labels>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SettleReport {
    pub layers: Vec<SettledLayer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub programme: Option<SettledProgramme>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Amounts are at the layer's share. Premiums that need a quote are null without one.
#[derive(Debug, Serialize, ToSchema)]
pub struct SettledLayer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub terms: String,
    pub recovery: f64,
    pub reinstatement_premium: Option<f64>,
    /// What the cedent pays, after reinstatements, premium terms and commission.
    pub total_premium: Option<f64>,
    /// The part of that which goes to the broker. Present for a layer with `brokerage` and a quote.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub brokerage: Option<f64>,
    /// The most that further claims could recover, or null if there is no end to it.
    pub remaining_cover: Option<f64>,
    /// In the order sent.
    pub claims: Vec<SettledClaim>,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct SettledClaim {
    pub recovery: f64,
    pub reinstatement_premium: Option<f64>,
}

/// Net is before premiums.
#[derive(Debug, Serialize, ToSchema)]
pub struct SettledProgramme {
    pub gross: f64,
    pub ceded: f64,
    pub net: f64,
}

impl Claim {
    fn year(&self) -> usize {
        self.year.map_or(1, |year| year as usize)
    }
}

impl Analysis for SettleRequest {
    type Report = SettleReport;

    fn answer(&self, context: Context) -> Result<SettleReport> {
        let entries = (self.layers.len() * self.claims.len()) as f64;
        context.budget.spend(work::SETTLED_CLAIM * entries)?;
        context.budget.hold(work::bytes::SETTLED_CLAIM * entries)?;
        let mut classes = Classes::default();
        let losses = self.losses(&mut classes)?;
        let setting = Setting { classes: &classes, subject_premium: self.subject_premium };
        let programme = Programme::resolve(&self.layers, "layers", Purchase::of(self.programme), setting)?;
        self.check_claims(&programme.layers, &losses)?;

        let mut order: Vec<usize> = (0..losses.len()).collect();
        order.sort_by(|&a, &b| {
            self.claims[a].year().cmp(&self.claims[b].year()).then(losses[a].kind.time.total_cmp(&losses[b].kind.time))
        });
        let mut years = Years { term: self.claims.iter().map(Claim::year).max().unwrap_or(1), ..Years::default() };
        for year in 1..=years.term {
            let own: Vec<Loss> = order.iter().filter(|&&i| self.claims[i].year() == year).map(|&i| losses[i]).collect();
            years.push_year(&own, Columns { times: true, kinds: true, events: true });
        }
        let (mut books, mut settled) = (Books::default(), Vec::new());
        programme.book(&years, &Season::new(self.seasonality.as_deref())?, &mut books, |i, entries| {
            settled.push((i, SettledLayer::new(&programme.layers[i], entries, &order, years.term)));
        });
        settled.sort_by_key(|(i, _)| *i);
        let layers: Vec<_> = settled.into_iter().map(|(_, layer)| layer).collect();

        let unquoted = layers.iter().enumerate().filter(|(_, layer)| layer.reinstatement_premium.is_none());
        let unquoted = unquoted.map(|(i, _)| {
            Warning::new(
                "no_quoted_premium",
                format!("Layer {i} needs a `quoted_premium` for its reinstatement premium."),
            )
        });
        let with_claims = programme.layers.iter().enumerate().filter(|_| !losses.is_empty());
        let unlabelled = with_claims.filter_map(|(i, layer)| layer.doubt_of_labels(i, &classes));
        let sum = |amounts: &[f64]| amounts.iter().fold(0.0, |sum, amount| sum + amount);
        Ok(SettleReport {
            warnings: unquoted.chain(unlabelled).chain(programme.doubts()).collect(),
            programme: self.programme.then(|| SettledProgramme {
                gross: sum(&years.claims.amounts),
                ceded: layers.iter().map(|layer| layer.recovery).sum(),
                net: sum(&books.net),
            }),
            method: MethodUsed::default(),
            layers,
        })
    }
}

impl SettleRequest {
    /// In the order sent.
    fn losses(&self, classes: &mut Classes) -> Result<Vec<Loss>> {
        let (mut events, none) = (EventNumbers::default(), Labels::new());
        let loss = |(i, claim): (usize, &Claim)| {
            let class = classes.class_of(claim.labels.as_ref().unwrap_or(&none)).at_item("claims", i)?;
            let kind =
                Kind { class, sum_insured: claim.sum_insured.unwrap_or(f64::NAN), time: claim.time.unwrap_or(0.0) };
            Ok(Loss {
                amount: claim.amount,
                kind,
                event: claim.event.as_ref().map(|event| events.of(Some(event)).into()),
            })
        };
        self.claims.iter().enumerate().map(loss).collect()
    }

    /// Refuses a claim that lacks what a layer needs to know of it.
    fn check_claims(&self, layers: &[Layer], losses: &[Loss]) -> Result<()> {
        let is_timed =
            layers.iter().any(|layer| layer.columns().times) || self.claims.iter().any(|claim| claim.time.is_some());
        let shortest = layers.iter().map(|layer| layer.term.years).min().unwrap_or(1);
        for (i, (claim, loss)) in self.claims.iter().zip(losses).enumerate() {
            let under_surplus = layers.iter().any(|layer| layer.surplus.is_some() && layer.covers(loss.kind));
            let (field, detail) = match () {
                () if is_timed && claim.time.is_none() => {
                    ("time", "Give every claim its `time` in [0, 1]: another claim has one, or a layer depends on it.")
                }
                () if under_surplus && claim.sum_insured.is_none() => {
                    ("sum_insured", "A surplus needs the `sum_insured` of every claim.")
                }
                () if claim.year() > shortest => {
                    ("year", "A layer has ended by then. Give every layer a `term` of as many years.")
                }
                () => continue,
            };
            return Err(Refusal::invalid(field, detail)).at_item("claims", i);
        }
        Ok(())
    }
}

impl SettledLayer {
    /// `order` holds the claim of each entry, and `years` of the term have passed.
    fn new(layer: &Layer, entries: &Entries, order: &[usize], years: usize) -> Self {
        let (ledger, quote) = (entries.closing, layer.quoted_premium);
        let premium = |reinstated: f64| quote.map(|quote| quote * reinstated).or((reinstated == 0.0).then_some(0.0));
        let mut claims = vec![SettledClaim::default(); order.len()];
        for (row, &claim) in order.iter().enumerate() {
            let reinstatement_premium = premium(entries.reinstated.get(row).copied().unwrap_or(0.0));
            claims[claim] = SettledClaim { recovery: entries.recoveries[row], reinstatement_premium };
        }
        let in_later_years =
            if layer.term.years > years { (layer.term.years - years) as f64 * layer.cover } else { 0.0 };
        let remaining = (layer.remaining(&ledger) + in_later_years).min(layer.term.limit - ledger.recovered());
        let recovery = layer.share * ledger.recovered();
        Self {
            name: layer.name.clone(),
            terms: layer.slip(),
            recovery,
            reinstatement_premium: premium(ledger.reinstated),
            total_premium: quote.map(|quote| layer.paid(quote, recovery, ledger.reinstated)),
            brokerage: quote
                .filter(|_| layer.has_brokerage())
                .map(|quote| layer.brokerage_on(quote, recovery, ledger.reinstated)),
            remaining_cover: Some(layer.share * remaining).filter(|cover| cover.is_finite()),
            claims,
        }
    }
}
