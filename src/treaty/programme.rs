//! Several layers on one portfolio: the order in which they see a loss, and their results over many years.

use super::terms::Corridor;
use super::{Layer, LayerSpec, LayerType, Ledger};
use crate::loss::{Model, Season, Years};
use crate::numeric::vector::{self, vectorised};
use crate::numeric::{Payoff, excess, sorted_distinct};
use crate::refusal::{At, Refusal, Result};

#[derive(Clone, Debug, Default)]
pub struct Programme {
    pub layers: Vec<Layer>,
    /// Indices of the layers that share an inuring number, lowest number first.
    stages: Vec<Vec<usize>>,
}

/// One layer's results in each year that has a claim, at its share.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub recovery: Vec<f64>,
    /// Per unit of initial premium. Empty if reinstatements are free.
    pub reinstated: Vec<f64>,
    /// The losses to the layer, before aggregate terms.
    pub total: Vec<f64>,
    /// Whether the cover ran out. Empty unless that depends on more than the recovery.
    pub exhausted: Vec<bool>,
}

impl Programme {
    /// `together` says that all layers are bought. Otherwise those that inure to none may be alternatives.
    pub fn resolve(layers: &[LayerSpec], field: &str, together: bool) -> Result<Self> {
        let layers = layers.iter().enumerate().map(|(i, layer)| layer.resolve().at_item(field, i));
        Self::new(layers.collect::<Result<_>>()?, together).at(field)
    }

    pub fn new(layers: Vec<Layer>, together: bool) -> Result<Self> {
        let mut order: Vec<usize> = (0..layers.len()).collect();
        order.sort_by_key(|&i| layers[i].inuring);
        let stages: Vec<_> =
            order.chunk_by(|&a, &b| layers[a].inuring == layers[b].inuring).map(<[_]>::to_vec).collect();
        for stage in &stages[..stages.len().saturating_sub(usize::from(!together))] {
            check_overlap(&layers, stage)?;
        }
        Ok(Self { layers, stages })
    }

    pub fn of(layer: Layer) -> Self {
        Self { layers: vec![layer], stages: vec![vec![0]] }
    }

    pub fn stages(&self) -> &[Vec<usize>] {
        &self.stages
    }

    /// What is left of a gross claim after the layers numbered below `inuring`, unless that depends on other claims.
    pub fn net_claim(&self, inuring: u32) -> Option<Payoff> {
        let mut net = Payoff::identity();
        for stage in self.stages.iter().take_while(|stage| self.layers[stage[0]].inuring < inuring) {
            let layers = stage.iter().map(|&i| &self.layers[i]);
            let part =
                |layer: &Layer| layer.is_per_claim().then(|| (-layer.share, net.layer(layer.attachment, layer.limit)));
            let ceded: Vec<_> = layers.map(part).collect::<Option<_>>()?;
            net =
                Payoff::sum(&ceded.iter().map(|(share, part)| (*share, part)).chain([(1.0, &net)]).collect::<Vec<_>>());
        }
        Some(net)
    }

    /// A layer's loss as a function of the gross claim, if it is one.
    pub fn loss_to(&self, layer: &Layer) -> Option<Payoff> {
        if self.stages.len() == 1 {
            return Some(Payoff::band(layer.attachment, layer.limit));
        }
        Some(self.net_claim(layer.inuring)?.layer(layer.attachment, layer.limit))
    }

    /// If the programme is one whole stop loss, what it cedes and what it leaves, as layers on the gross total.
    pub fn lone_stop_loss(&self) -> Option<[Layer; 2]> {
        let [layer] = &self.layers[..] else { return None };
        let net = match layer.cover {
            f64::INFINITY => Layer::stop_loss(0.0, layer.deductible),
            limit => Layer { corridor: Corridor { attachment: layer.deductible, limit }, ..Layer::whole() },
        };
        let plain = layer.kind == LayerType::StopLoss && layer.share == 1.0 && layer.corridor.limit == 0.0;
        (plain && layer.deductible > 0.0).then(|| [Layer::stop_loss(layer.deductible, layer.cover), net])
    }

    /// Gross claims up to this size touch no layer.
    pub fn lowest_attachment(&self) -> f64 {
        self.layers.iter().map(|layer| layer.attachment).fold(f64::INFINITY, f64::min)
    }

    /// The share of each further unit of a giant claim that is left after the layers numbered below `inuring`.
    pub fn far_share(&self, inuring: u32) -> f64 {
        let unlimited =
            |layer: &&Layer| layer.inuring < inuring && layer.limit.is_infinite() && layer.cover.is_infinite();
        let ceded = |stage: &Vec<usize>| {
            stage.iter().map(|&i| &self.layers[i]).filter(unlimited).map(|layer| layer.share).sum::<f64>()
        };
        self.stages.iter().map(|stage| (1.0 - ceded(stage)).max(0.0)).product()
    }

    /// Whether simulated claims need times: for a time factor, or to put several sources' claims in order.
    pub fn needs_times(&self, model: &Model) -> bool {
        self.layers.iter().any(Layer::is_timed)
            || (self.is_sequential() && model.sources.len() + model.tables.len() > 1)
    }

    /// Whether results depend on the order of a year's claims.
    pub fn is_sequential(&self) -> bool {
        self.stages.len() > 1 || self.layers.iter().any(|layer| layer.is_timed() || layer.counts_claims())
    }

    /// Books one claim in every layer's ledger. Returns what the cedent keeps of it.
    pub fn book(&self, ledgers: &mut [Ledger], claim: f64, time: f64, season: &Season) -> f64 {
        self.stages.iter().fold(claim, |subject, stage| {
            let recovered = stage.iter().map(|&i| {
                let layer = &self.layers[i];
                let time_left = if layer.is_timed() { layer.reinstatements.time_basis.left(time, season) } else { 1.0 };
                layer.share * layer.book(&mut ledgers[i], subject, time_left)
            });
            (subject - recovered.sum::<f64>()).max(0.0)
        })
    }

    /// Runs every layer over the years, reusing the memory of `tallies`.
    pub fn tally(&self, years: &Years, season: &Season, tallies: &mut Vec<Tally>) {
        tallies.resize_with(self.layers.len(), Tally::default);
        if !self.is_sequential() {
            return self.layers.iter().zip(tallies).for_each(|(layer, tally)| tally_by_total(layer, years, tally));
        }
        let count = self.layers.len();
        let mut ledgers = vec![Ledger::default(); years.active() * count];
        for span in years.spans() {
            for (i, ledgers) in span.zip(ledgers.chunks_exact_mut(count)) {
                self.book(ledgers, years.amounts[i], years.times.get(i).copied().unwrap_or(0.0), season);
            }
        }
        for (i, (layer, tally)) in self.layers.iter().zip(tallies).enumerate() {
            let ledgers = || ledgers.iter().skip(i).step_by(count);
            *tally = Tally {
                recovery: ledgers().map(|ledger| layer.share * ledger.recovery).collect(),
                reinstated: ledgers().map(|ledger| ledger.reinstated).collect(),
                total: ledgers().map(|ledger| layer.share * ledger.total).collect(),
                exhausted: ledgers().map(|ledger| layer.is_exhausted(ledger)).collect(),
            };
        }
    }

    /// [`Self::cost`], with that of the others added.
    pub fn cost_with(&self, others: &[Self]) -> (f64, f64) {
        others.iter().map(Self::cost).fold(self.cost(), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }

    /// The work of running all layers over one claim and over one year.
    pub fn cost(&self) -> (f64, f64) {
        let runs: f64 = self.layers.iter().map(|layer| 1.0 + layer.reinstatements.runs().len() as f64 / 4.0).sum();
        if self.is_sequential() { (10.0 * runs, 15.0 * runs) } else { (0.3 * self.layers.len() as f64, 2.0 * runs) }
    }
}

vectorised! {
    fn tally_by_total(layer: &Layer, years: &Years, tally: &mut Tally) {
        // A copy, so that the compiler can see that writing the results does not change the terms.
        let terms = Layer { name: None, reinstatements: super::Reinstatements::free(), ..*layer };
        let Tally { recovery, reinstated, total, exhausted } = tally;
        total.clear();
        total.resize(years.active(), 0.0);
        for span in years.spans() {
            total.iter_mut().zip(&years.amounts[span]).for_each(|(total, &claim)| *total += terms.loss(claim));
        }
        recovery.resize(total.len(), 0.0);
        recovery.iter_mut().zip(total.iter()).for_each(|(recovery, &total)| *recovery = terms.recovery(total));
        reinstated.clear();
        for &(first, count, rate) in layer.reinstatements.runs() {
            reinstated.resize(total.len(), 0.0);
            let (floor, width, price) = (first * terms.limit, count * terms.limit, rate / terms.limit);
            reinstated.iter_mut().zip(recovery.iter()).for_each(|(sum, &used)| *sum += price * excess(used, floor, width));
        }
        if terms.share != 1.0 {
            recovery.iter_mut().chain(total).for_each(|amount| *amount *= terms.share);
        }
        exhausted.clear();
    }
}

impl Tally {
    pub fn reinstated_in(&self, year: usize) -> f64 {
        self.reinstated.get(year).copied().unwrap_or(0.0)
    }

    /// Each year's gross losses, as the recovery of a layer that takes everything.
    pub fn gross(years: &Years) -> Self {
        let mut gross = Self::default();
        tally_by_total(&Layer::whole(), years, &mut gross);
        gross
    }

    /// The gross, ceded and net results under the layers that have these tallies.
    pub fn totals(years: &Years, layers: &[Self]) -> [Self; 3] {
        let (gross, mut ceded) = (Self::gross(years), vec![0.0; years.active()]);
        layers.iter().for_each(|layer| vector::add_scaled(&mut ceded, &layer.recovery, 1.0));
        let net =
            gross.recovery.iter().zip(&ceded).map(|(gross, ceded)| excess(*gross, *ceded, f64::INFINITY)).collect();
        let of = |amounts: Vec<f64>| Self { total: amounts.clone(), recovery: amounts, ..Self::default() };
        [gross, of(ceded), of(net)]
    }

    /// The weight of the years with any recovery, and of those that used the whole cover.
    pub fn hits(&self, layer: &Layer, weights: &[f64]) -> [f64; 2] {
        let reaching = |level: f64| match weights {
            [] => vector::count_reaching(&self.recovery, level) as f64,
            _ => self.recovery.iter().zip(weights).filter(|year| *year.0 >= level).map(|year| year.1).sum(),
        };
        let flagged =
            self.exhausted.iter().enumerate().filter(|year| *year.1).map(|(i, _)| weights.get(i).unwrap_or(&1.0));
        let exhausted =
            if self.exhausted.is_empty() { reaching(layer.share * layer.full_recovery()) } else { flagged.sum() };
        [reaching(f64::MIN_POSITIVE), exhausted]
    }
}

/// Refuses layers that see the same loss and take more than all of some part of it. Layers on the same band of
/// each claim may follow one another in the aggregate.
fn check_overlap(layers: &[Layer], stage: &[usize]) -> Result<()> {
    let members = || stage.iter().map(|&i| &layers[i]);
    let band = |layer: &Layer| (layer.attachment, layer.limit);
    let pays_at = |layer: &Layer, total: f64| {
        let end = if layer.counts_claims() { f64::INFINITY } else { layer.total_for(layer.cover) };
        layer.deductible <= total && total < end * (1.0 - 1e-12)
    };
    let most_at_once = |layer: &Layer| {
        let twins = || members().filter(|twin| band(twin) == band(layer));
        let at = |total: f64| twins().filter(|twin| pays_at(twin, total)).map(|twin| twin.share).sum::<f64>();
        twins().map(|twin| at(twin.deductible)).fold(0.0, f64::max) / twins().count() as f64
    };
    let shares: Vec<f64> = members().map(most_at_once).collect();
    for claim in sorted_distinct(members().map(|layer| layer.attachment).collect()) {
        let covers =
            |layer: &Layer| layer.attachment <= claim && claim < (layer.attachment + layer.limit) * (1.0 - 1e-12);
        let covering = || stage.iter().zip(&shares).filter(|(i, _)| covers(&layers[**i]));
        let ceded: f64 = covering().map(|(_, share)| share).sum();
        if ceded > 1.0 + 1e-9 {
            let numbers: Vec<String> = covering().map(|(i, _)| i.to_string()).collect();
            let detail = format!(
                "Layers {} overlap: together they cede {:.0}% of a loss just above {}, which is more than the loss. \
                 Lower their shares, move them apart, or give them different `inuring` numbers.",
                numbers.join(", "),
                100.0 * ceded,
                super::money(claim)
            );
            return Err(Refusal::invalid(numbers.last().map_or("0", String::as_str), detail));
        }
    }
    Ok(())
}
