//! Several layers on one portfolio: the order in which they see a loss, and what each party bears of one claim.

use super::layer::Corridor;
use super::{Layer, LayerSpec, LayerType, Period, Setting, overlap};
use crate::loss::{Columns, Cut, Kind, Model, Tail};
use crate::numeric::{Payoff, sorted_distinct};
use crate::refusal::{At, Refusal, Result, Warning};
use crate::work::{self, Pass};
use std::sync::OnceLock;

/// Whether all the layers are bought, or those that inure to no other may be alternatives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purchase {
    Together,
    Alternatives,
}

impl Purchase {
    /// From a request's `programme`.
    pub fn of(is_programme: bool) -> Self {
        if is_programme { Self::Together } else { Self::Alternatives }
    }
}

/// Whose part of a claim is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Party {
    Gross,
    /// The loss to the layer with this index, before its aggregate terms and its share.
    Layer(usize),
    /// What all the layers recover.
    Ceded,
    Net,
}

#[derive(Clone, Debug, Default)]
pub struct Programme {
    pub layers: Vec<Layer>,
    /// Indices of the layers that share an inuring number, lowest number first.
    stages: Vec<Vec<usize>>,
    payoffs: OnceLock<Payoffs>,
}

/// By layer, for running over years of claims.
#[derive(Clone, Debug)]
pub(super) struct Payoffs {
    pub bands: Vec<Payoff>,
    /// If each layer's results follow from the year's total of one function of the gross claims.
    pub of_gross: Option<Vec<Payoff>>,
}

impl Programme {
    /// `field` is the name of the list in the request.
    pub fn resolve(layers: &[LayerSpec], field: &str, purchase: Purchase, setting: Setting) -> Result<Self> {
        let mut resolved = Vec::with_capacity(layers.len());
        for (i, layer) in layers.iter().enumerate() {
            resolved.push(layer.resolve(setting).at_item(field, i)?);
        }
        Self::new(resolved, purchase).at(field)
    }

    pub fn new(layers: Vec<Layer>, purchase: Purchase) -> Result<Self> {
        let mut order: Vec<usize> = (0..layers.len()).collect();
        order.sort_by_key(|&i| layers[i].inuring);
        let stages = order.chunk_by(|&a, &b| layers[a].inuring == layers[b].inuring).map(<[_]>::to_vec).collect();
        let programme = Self { layers, stages, payoffs: OnceLock::new() };
        let bought = programme.stages.len().saturating_sub(usize::from(purchase == Purchase::Alternatives));
        for stage in programme.stages[..bought].iter().filter(|stage| stage.len() > 1) {
            overlap::check(&programme.layers, stage, &programme.times(Party::Net))?;
        }
        Ok(programme)
    }

    pub fn of(layer: Layer) -> Self {
        Self { layers: vec![layer], stages: vec![vec![0]], payoffs: OnceLock::new() }
    }

    /// With each layer changed, though not in its inuring number.
    pub fn with_each(&self, change: impl Fn(usize, &Layer) -> Layer) -> Self {
        let layers = self.layers.iter().enumerate().map(|(i, layer)| change(i, layer)).collect();
        Self { layers, stages: self.stages.clone(), payoffs: OnceLock::new() }
    }

    pub fn doubts(&self) -> impl Iterator<Item = Warning> {
        self.layers.iter().enumerate().flat_map(|(i, layer)| layer.doubts(i).into_iter().chain(self.doubt_of_quote(i)))
    }

    /// A quota share's default quote is for all of the business, of which it may see only a part.
    fn doubt_of_quote(&self, i: usize) -> Option<Warning> {
        let layer = &self.layers[i];
        let is_proportional = |other: &Layer| matches!(other.kind, LayerType::QuotaShare | LayerType::Surplus);
        let is_in_doubt = layer.kind == LayerType::QuotaShare
            && layer.quoted_premium.is_some_and(|quote| Some(quote) == layer.premium_on_subject())
            && (layer.selects() || self.inuring_to(Party::Layer(i)).any(is_proportional));
        is_in_doubt.then(|| {
            let message = format!(
                "Layer {i} is quoted at its share of the whole `subject_premium`, though it sees only a part of the \
                 business. Send its `quoted_premium` or `quoted_rate`."
            );
            Warning::new("quote_on_whole_premium", message)
        })
    }

    pub fn stages(&self) -> &[Vec<usize>] {
        &self.stages
    }

    /// The years of the longest term.
    pub fn years(&self) -> usize {
        self.layers.iter().map(|layer| layer.term.years).max().unwrap_or(1)
    }

    /// The years that a party's figures are for.
    pub fn years_of(&self, party: Party) -> usize {
        if let Party::Layer(i) = party { self.layers[i].term.years } else { self.years() }
    }

    /// Refuses a layer whose term is not of so many years, where the layers' results are to be added up.
    pub fn check_common_term(layers: &[Layer], years: usize) -> Result<()> {
        let Some(i) = layers.iter().position(|layer| layer.term.years != years) else { return Ok(()) };
        let detail = format!(
            "Layers that are judged together must run for the same time. Send `\"term\": {{\"years\": {years}}}`."
        );
        Err(Refusal::invalid(format_args!("{i}/term"), detail))
    }

    /// The stages whose recoveries a party's part depends on.
    fn stages_before(&self, party: Party) -> &[Vec<usize>] {
        let count = match party {
            Party::Gross => 0,
            Party::Layer(i) => {
                self.stages.partition_point(|stage| self.layers[stage[0]].inuring < self.layers[i].inuring)
            }
            Party::Ceded | Party::Net => self.stages.len(),
        };
        &self.stages[..count]
    }

    /// The layers that inure to a party's benefit.
    pub fn inuring_to(&self, party: Party) -> impl Iterator<Item = &Layer> {
        self.stages_before(party).iter().flatten().map(|&i| &self.layers[i])
    }

    /// The part of the year outside which a party has no losses.
    pub fn period(&self, party: Party) -> Period {
        if let Party::Layer(i) = party { self.layers[i].period } else { Period::YEAR }
    }

    /// The times, from the start of that period to its end, between which a party's part of a claim stays the same.
    pub fn times(&self, party: Party) -> Vec<f64> {
        let Period { from, to } = self.period(party);
        if self.stages_before(party).is_empty() {
            return vec![from, to];
        }
        let edges = self.inuring_to(party).flat_map(|layer| [layer.period.from, layer.period.to]);
        sorted_distinct(edges.filter(|time| from < *time && *time < to).chain([from, to]).collect())
    }

    /// A party's part of a gross claim that is an event of its own, unless that depends on other claims.
    pub fn part(&self, party: Party, kind: Kind) -> Option<Payoff> {
        let own = |layer: &Layer| {
            layer.sublimits_on(kind).all(|it| it.aggregate_limit.is_infinite()).then(|| layer.loss(kind))
        };
        if let (Party::Layer(i), []) = (party, self.stages_before(party)) {
            return own(&self.layers[i]);
        }
        let mut net = Payoff::identity();
        for stage in self.stages_before(party) {
            let covering = stage.iter().map(|&i| &self.layers[i]).filter(|layer| layer.covers(kind));
            let ceded = |layer: &Layer| layer.is_per_claim().then(|| (-layer.share, layer.loss(kind).of(&net)));
            let ceded: Vec<_> = covering.map(ceded).collect::<Option<_>>()?;
            net =
                Payoff::sum(&ceded.iter().map(|(share, part)| (*share, part)).chain([(1.0, &net)]).collect::<Vec<_>>());
        }
        Some(match party {
            Party::Gross | Party::Net => net,
            Party::Ceded => Payoff::sum(&[(1.0, &Payoff::identity()), (-1.0, &net)]),
            Party::Layer(i) => own(&self.layers[i])?.of(&net),
        })
    }

    /// If the layers after the per-claim ones are all stop losses on what those leave: the programme without them, and
    /// what they leave of its net total, as a layer on that total. Only one of them can be stated so.
    pub fn net_of_stop_loss(&self) -> Option<(Self, Layer)> {
        let [last] = self.stages.last()?[..] else { return None };
        let stop_loss = &self.layers[last];
        let is_plain =
            stop_loss.takes_whole_claims() && stop_loss.corridor.limit == 0.0 && stop_loss.term.limit.is_infinite();
        let kept = match (stop_loss.cover, stop_loss.share) {
            (f64::INFINITY, 1.0) => Layer::stop_loss(0.0, stop_loss.deductible),
            (limit, share) => {
                Layer { corridor: Corridor { attachment: stop_loss.deductible, limit, share }, ..Layer::whole() }
            }
        };
        let before =
            Self { stages: self.stages[..self.stages.len() - 1].to_vec(), ..self.with_each(|_, layer| layer.clone()) };
        (is_plain && !stop_loss.is_per_claim()).then_some((before, kept.over_years(stop_loss.term.years)))
    }

    /// The share of each further unit of a giant claim that falls to a party. A layer's is after its share.
    pub fn far_share(&self, party: Party, kind: Kind) -> f64 {
        let taken = |layer: &Layer| {
            let limits = layer.sublimits_on(kind).map(|sublimit| sublimit.aggregate_limit);
            let least =
                limits.chain([layer.limit, layer.most_for_one(kind), layer.most()]).fold(f64::INFINITY, f64::min);
            let fraction = layer.surplus.map_or(1.0, |surplus| surplus.ceded(kind.sum_insured));
            if least.is_infinite() && layer.covers(kind) { layer.share * fraction } else { 0.0 }
        };
        let left = |stage: &Vec<usize>| (1.0 - stage.iter().map(|&i| taken(&self.layers[i])).sum::<f64>()).max(0.0);
        let net: f64 = self.stages_before(party).iter().map(left).product();
        match party {
            Party::Gross | Party::Net => net,
            Party::Ceded => 1.0 - net,
            Party::Layer(i) => net * taken(&self.layers[i]),
        }
    }

    /// The tail of what a party bears.
    pub fn tail(&self, party: Party, model: &Model) -> Tail {
        if matches!(party, Party::Layer(i) if self.layers[i].limit.min(self.layers[i].most()).is_finite()) {
            return Tail::NONE;
        }
        let (times, mut tail) = (self.times(party), Tail::NONE);
        for source in &model.sources {
            let share = source.spells(&times).map(|(_, kind)| self.far_share(party, kind)).fold(0.0, f64::max);
            tail = tail.heavier(source.severity.tail().scaled(share));
        }
        tail
    }

    /// The claims that the layers need to see, where events do or do not have several.
    pub fn cut(&self, has_events: bool) -> Cut {
        let last = self.layers.iter().map(|layer| layer.inuring).max();
        let of_layer = |layer: &Layer| match layer.takes_whole_claims() {
            _ if has_events && layer.looks_at_events() => Cut::NONE,
            // Small claims can be booked as one, unless later layers would see the order in which this one pays.
            true if layer.is_per_claim() || Some(layer.inuring) == last => Cut::TOTALS,
            _ => Cut::above(layer.threshold()),
        };
        self.layers.iter().map(of_layer).fold(Cut::above(f64::INFINITY), Cut::and)
    }

    /// The same for the net amount of each claim or event, so that the largest of each year is known.
    pub fn cut_for_occurrences(&self, has_events: bool) -> Cut {
        let of_layer = |layer: &Layer| {
            if layer.takes_whole_claims() && layer.is_per_claim() { f64::INFINITY } else { layer.attachment }
        };
        let floor = if has_events { 0.0 } else { self.layers.iter().map(of_layer).fold(f64::INFINITY, f64::min) };
        Cut { floor, with_rest: true }
    }

    /// What drawn claims must tell. Several sources' claims need times to be put in order.
    pub fn columns(&self, model: &Model) -> Columns {
        let mut columns = self.layers.iter().fold(Columns::default(), |all, layer| all | layer.columns());
        columns.events &= model.tables.iter().any(|table| table.has_events);
        let is_mixed = model.families(|_, _| !columns.kinds).len() + model.tables.len() > 1;
        columns.times |= is_mixed && (self.payoffs().of_gross.is_none() || columns.events);
        columns
    }

    pub(super) fn payoffs(&self) -> &Payoffs {
        self.payoffs.get_or_init(|| {
            let of_gross = |(i, layer): (usize, &Layer)| {
                let in_any_order = !layer.tells_claims_apart() && layer.premium_follows_recovery();
                self.part(Party::Layer(i), Kind::ANY).filter(|_| in_any_order && !layer.needs_ledger())
            };
            Payoffs {
                bands: self.layers.iter().map(Layer::band).collect(),
                of_gross: self.layers.iter().enumerate().map(of_gross).collect(),
            }
        })
    }

    /// The work of booking claims in order of time.
    pub fn booking_cost(&self) -> Pass {
        let size = |layer: &Layer| 1.0 + (layer.reinstatements.runs().len() + layer.sublimits.len()) as f64 / 4.0;
        Pass { per_claim: work::BOOKED_CLAIM, per_year: work::BOOKED_YEAR }.times(self.layers.iter().map(size).sum())
    }

    /// The work of running all layers over years of claims.
    pub fn cost(&self) -> Pass {
        let Some(payoffs) = &self.payoffs().of_gross else { return self.booking_cost() };
        let pieces: usize = payoffs.iter().map(|payoff| payoff.slices().len() + payoff.jumps().len()).sum();
        let years: f64 = self.layers.iter().map(|layer| 1.0 + layer.reinstatements.runs().len() as f64 / 4.0).sum();
        Pass { per_claim: work::ADDED_CLAIM * pieces as f64, per_year: work::ADDED_YEAR * years }
    }
}
