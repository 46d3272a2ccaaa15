//! Chooses the engine for each layer. What the exact engines cannot give is simulated, figure by figure.

use super::closed_form::{self, Hits};
use super::sample::{Ceiling, Pricer, Sample, Simulator, years_to_simulate};
use super::{Engine, Figure, Figures, GridUsed, Method, MethodUsed, Question, Tilted, exact, tilt};
use crate::budget::Budget;
use crate::loss::{Frequency, Model, Portfolio, Season};
use crate::numeric::{Estimate, Payoff};
use crate::refusal::{At, Cause, Refusal, Result, Warning, require};
use crate::risk::{Outcome, Principle, YearMoments};
use crate::treaty::{Counting, Layer, LayerType, Programme};

/// The most work that the exact engine spends on all of a request's layers.
const EFFORT: f64 = 1.5e9;

pub struct Priced {
    /// Each layer's figures, and the engine that gave its premium.
    pub layers: Vec<(Figures, Engine)>,
    /// The gross, ceded and net results, as the recovery of a layer.
    pub totals: Vec<Figures>,
    pub method: MethodUsed,
}

/// Refuses terms that mean nothing on this portfolio, or under this principle.
pub fn check_terms(portfolio: &Portfolio, layer: &Layer, principle: &Principle) -> Result<()> {
    let per_claim = layer.kind == LayerType::ExcessOfLoss && layer.limit.is_finite();
    require!(
        per_claim || portfolio.has_ground_up_losses(),
        "limit",
        "This portfolio describes claims to an excess of loss with a limit. Send one."
    );
    require!(
        !layer.is_timed() || portfolio.is_timed(),
        "reinstatements/time_basis",
        "The table does not say when in the year its losses fell. Give each a `time`, or use `none`."
    );
    require!(
        layer.line().is_finite() || !principle.has_transforms(),
        "limit",
        "Transforms act per unit of limit. Send one."
    );
    if let Portfolio::LayerMoments { .. } = portfolio {
        let counted = layer.reinstatements.counting == Counting::Claims;
        require!(
            counted,
            "reinstatements/counting",
            "`layer_moments` needs reinstatements with `counting: \"claims\"`."
        );
        require!(
            !layer.has_aggregate_retention(),
            "aggregate_deductible",
            "An aggregate retention needs a severity, not two moments. Drop it."
        );
    }
    Ok(())
}

/// `totals` asks for the gross, ceded and net results too.
pub fn price(
    portfolio: &Portfolio,
    programme: &Programme,
    question: &Question,
    totals: bool,
    method: Method,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Priced> {
    let layers = &programme.layers;
    layers
        .iter()
        .enumerate()
        .try_for_each(|(i, layer)| check_terms(portfolio, layer, question.principle).at_item("layers", i))?;
    let related = totals || layers.iter().any(|layer| layer.inuring != layers[0].inuring);
    require!(
        !related || portfolio.has_ground_up_losses(),
        "portfolio",
        "A programme or an inuring order needs whole claims, and this portfolio has only one layer's."
    );
    let mut priced = Priced {
        layers: vec![(Figures::unknown(question), Engine::Exact); layers.len()],
        totals: vec![Figures::unknown(question); if totals { 3 } else { 0 }],
        method: MethodUsed::exact(method.tolerance(), Vec::new()),
    };
    for (_, (figures, _)) in
        priced.layers.iter_mut().enumerate().filter(|(i, _)| question.only.is_some_and(|only| only != *i))
    {
        figures.0.fill(Estimate::default());
    }
    match portfolio {
        Portfolio::Table(table) => {
            let pricer = Pricer::new(
                programme,
                &vec![Some(*question); layers.len()],
                totals.then_some(question.levels),
                Ceiling::NONE,
            );
            priced.fill(pricer.run(Sample::Table(table), budget)?, Sample::Table(table).method());
            method.warn_of_table(warnings);
        }
        &Portfolio::LayerMoments { rate, mean, variance } => {
            require!(!method.must_simulate(), "method", "Two moments cannot be simulated. Use `auto`.");
            require!(
                question.levels.is_empty(),
                "levels",
                "Two moments give no quantiles. Drop `levels`, or send a severity."
            );
            for (layer, (figures, _)) in layers.iter().zip(&mut priced.layers) {
                require!(
                    !question.needs_outcomes(layer),
                    "principle",
                    "With two moments, use a fixed premium under `pure`, `expected_value`, `standard_deviation` or `variance`."
                );
                let (frequency, season) = (Frequency::Poisson { mean: rate }, &Season::default());
                let hits = Hits {
                    frequency,
                    mean: mean * layer.limit,
                    square: (variance + mean * mean) * layer.limit.powi(2),
                    season,
                };
                *figures = closed_form::price(layer, question, &[hits], season, budget)?;
            }
        }
        Portfolio::Model(model) => {
            let job = Job { model, programme, question, method, budget, season: model.season() };
            job.price_exactly(&mut priced)?;
            job.simulate_the_rest(&mut priced, warnings)?;
        }
    }
    for (i, (figures, _)) in priced.layers.iter().enumerate() {
        if ![Figure::Premium, Figure::Recovery, Figure::Attachment]
            .iter()
            .all(|&figure| figures[figure].reported().0.is_some())
        {
            let detail = "These numbers are too extreme to be computed reliably. Check their units.";
            return Err(Refusal::no_solution(detail)).at_item("layers", i);
        }
        warnings.extend(priced.method.shortfall(format_args!("the premium of layer {i}"), figures[Figure::Premium]));
    }
    Ok(priced)
}

impl Priced {
    fn fill(&mut self, sampled: Vec<(usize, Figures)>, method: MethodUsed) {
        let count = self.layers.len();
        for (i, figures) in sampled {
            match self.layers.get_mut(i) {
                Some((own, engine)) => {
                    *engine = if own.has_premium() { *engine } else { method.engine };
                    own.fill_from(&figures);
                }
                None => self.totals[i - count].fill_from(&figures),
            }
        }
        let exact = std::mem::replace(&mut self.method, method);
        self.method.grids = exact.grids;
        if self.layers.iter().all(|layer| layer.1 == Engine::Exact) {
            (self.method.engine, self.method.tolerance) = (Engine::Exact, exact.tolerance);
        }
    }
}

struct Job<'a> {
    model: &'a Model,
    programme: &'a Programme,
    question: &'a Question<'a>,
    method: Method,
    budget: &'a Budget,
    season: Season,
}

impl Job<'_> {
    fn price_exactly(&self, priced: &mut Priced) -> Result<()> {
        for (i, (layer, (figures, _))) in self.programme.layers.iter().zip(&mut priced.layers).enumerate() {
            if figures.is_complete() {
                continue;
            }
            self.check_finite(layer).at_item("layers", i)?;
            if self.method.must_simulate() {
                continue;
            }
            let payoff = self.programme.loss_to(layer);
            let payoff = payoff.ok_or_else(|| Refusal::unsupported("A layer with aggregate terms inures to this one."));
            let grid = match payoff.and_then(|payoff| self.exact(layer, &payoff, self.question, figures)) {
                Err(refusal)
                    if refusal.cause == Cause::Unsupported
                        && (figures.has_premium() || !self.method.must_be_exact()) =>
                {
                    None
                }
                Err(mut refusal) if refusal.cause == Cause::Unsupported => {
                    refusal.faults[0].detail.push_str(" Use the method `auto` or `simulation`.");
                    return Err(refusal).at_item("layers", i);
                }
                result => result.at_item("layers", i)?,
            };
            priced.method.grids.push(grid);
        }
        if priced.totals.is_empty() || self.method.must_simulate() {
            return Ok(());
        }
        let (gross, net) = (Payoff::identity(), self.programme.net_claim(u32::MAX));
        let ceded = net.as_ref().map(|net| Payoff::sum(&[(1.0, &gross), (-1.0, net)]));
        let question =
            Question { levels: self.question.levels, side_figures: true, ..Question::premium_only(&Principle::Pure) };
        let mut totals = [Some(gross), ceded, net].map(|payoff| payoff.map(|payoff| (Layer::whole(), payoff)));
        if let Some(parts) = self.programme.lone_stop_loss() {
            totals[1..].clone_from_slice(&parts.map(|layer| Some((layer, Payoff::identity()))));
        }
        for (figures, total) in priced.totals.iter_mut().zip(totals) {
            match total.map(|(layer, payoff)| self.exact(&layer, &payoff, &question, figures)) {
                Some(Err(refusal)) if refusal.cause != Cause::Unsupported => return Err(refusal),
                _ => {}
            }
        }
        // Means add up, whatever the terms.
        let ceded = priced.layers.iter().fold(Estimate::default(), |sum, layer| sum + layer.0[Figure::Recovery]);
        priced.totals[1][Figure::Recovery] = ceded;
        priced.totals[2][Figure::Recovery] = priced.totals[0][Figure::Recovery] + ceded.scaled(-1.0);
        Ok(())
    }

    /// The order from which the recovery's moments are infinite, and the rate from which its exponential moments are.
    fn tail(&self, layer: &Layer) -> (f64, f64) {
        let slope = layer.share * self.programme.far_share(layer.inuring);
        if layer.cover.is_finite() || layer.limit.is_finite() || slope <= 1e-12 {
            (f64::INFINITY, f64::INFINITY)
        } else {
            (self.model.tail_index(), self.model.decay_rate() / slope)
        }
    }

    fn check_finite(&self, layer: &Layer) -> Result<()> {
        let (index, mut rate) = self.tail(layer);
        let tilt = self.question.principle.tilt();
        if let Some(payoff) =
            self.programme.loss_to(layer).filter(|_| layer.cover.is_infinite() && 0.0 < tilt && tilt < rate)
        {
            // A negative binomial count has a heavy enough tail of its own.
            rate = if self.model.has_exponential_moment(tilt * layer.share, &payoff) { rate } else { 0.0 };
        }
        self.question.principle.check_finite(index, rate)
    }

    /// Fills in what the closed forms and the grid can give.
    fn exact(
        &self,
        layer: &Layer,
        payoff: &Payoff,
        question: &Question,
        figures: &mut Figures,
    ) -> Result<Option<GridUsed>> {
        let streams = exact::streams(self.model, payoff, self.budget)?;
        if streams.is_empty() {
            let nothing = vec![Outcome { probability: 1.0, ..Outcome::default() }];
            let values = question.value(layer, &YearMoments::zeros(1.0), Some(&nothing))?.0.into_iter();
            *figures =
                Figures(values.map(|value| Estimate::closed_form(if value.is_nan() { 0.0 } else { value })).collect());
            return Ok(None);
        }
        // Once it is known, a premium under a tilt is the expected recovery with a loading.
        let tilted = tilt::closed_form(layer, question.principle, &streams, self.budget)?;
        let loaded = tilted.map(|premium| {
            let mean: f64 = streams.iter().map(|stream| stream.frequency.mean() * stream.claim.moment(1)).sum();
            Principle::ExpectedValue { loading: premium.value / (layer.share * mean) - 1.0 }
        });
        let question = &Question { principle: loaded.as_ref().unwrap_or(question.principle), ..*question };
        if closed_form::applies(layer, question, streams.len()) {
            let hits = streams.iter().map(|stream| Hits {
                frequency: stream.frequency.thinned(stream.reach),
                mean: stream.claim.moment(1) / stream.reach,
                square: stream.claim.moment(2) / stream.reach,
                season: stream.season,
            });
            *figures = closed_form::price(layer, question, &hits.collect::<Vec<_>>(), &self.season, self.budget)?;
            if let Some(premium) = tilted {
                figures.widen_premium(figures[Figure::Premium].value * premium.error / premium.value);
            }
        }
        if figures.is_complete() || (figures.has_premium() && !question.side_figures) {
            return Ok(None);
        }
        if layer.counts_claims() {
            return Err(Refusal::unsupported(
                "Counting by claim is exact for one source of claims, no aggregate retention, a principle based on \
                 mean and variance, and, pro rata to time, claims spread evenly.",
            ));
        }
        let (mut question, mut tolerance) = (*question, self.method.tolerance());
        if figures.has_premium() {
            (question.principle, question.cedent_loading, tolerance) = (&Principle::Pure, None, 1e-3);
        } else if layer.is_timed() && question.needs_outcomes(layer) {
            return Err(Refusal::unsupported(
                "Pro rata to time is exact under the principles based on mean and variance.",
            ));
        }
        let effort = exact::EFFORT.min(EFFORT / self.programme.layers.len() as f64);
        let (on_grid, grid) =
            exact::price(layer, &question, (&streams, &self.season), (tolerance, effort), self.budget)?;
        figures.fill_from(&on_grid);
        Ok(Some(grid))
    }

    /// Refuses a premium whose sample mean or tail would not settle as years are added.
    fn check_simulable(&self, layer: &Layer) -> Result<()> {
        let (index, rate) = self.tail(layer);
        let settles = self.question.principle.can_be_sampled(layer.premium_terms.is_some(), index, rate);
        let detail = "The tail is too heavy for a simulated premium to have an honest error. Give the layer a limit, or use `exact`.";
        if settles { Ok(()) } else { Err(Refusal::no_solution(detail)) }
    }

    fn simulate_the_rest(&self, priced: &mut Priced, warnings: &mut Vec<Warning>) -> Result<()> {
        let totals = priced.totals.iter().any(|figures| !figures.is_complete());
        let done =
            |figures: &Figures| if self.question.side_figures { figures.is_complete() } else { figures.has_premium() };
        if !totals && priced.layers.iter().all(|layer| done(&layer.0)) {
            return Ok(());
        }
        let (layers, mut questions, mut weightings) = (&self.programme.layers, Vec::new(), Vec::new());
        for (i, (layer, (figures, _))) in layers.iter().zip(&priced.layers).enumerate() {
            let needs_premium = figures[Figure::CedentScore].value.is_nan();
            if needs_premium {
                self.check_simulable(layer).at_item("layers", i)?;
            }
            let principle = if needs_premium { self.question.principle } else { &Principle::Pure };
            questions.push((!figures.is_complete()).then_some(Question { principle, ..*self.question }));
            let (model, payoff, budget) = (self.model, self.programme.loss_to(layer), self.budget);
            weightings.push(Tilted { model, layer, payoff, principle, budget }.weighting()?);
        }
        let unbounded = totals || layers.iter().any(|layer| layer.limit.is_infinite());
        let ceiling =
            if unbounded { Ceiling::of(self.model, layers, self.question.highest_level()) } else { Ceiling::NONE };
        let band = (if totals { 0.0 } else { self.programme.lowest_attachment() }, ceiling.height);
        let settings = self.method.simulation()?;
        let simulator =
            Simulator::new(self.model, band, self.programme.needs_times(self.model), settings, self.budget)?;
        let pricer = Pricer::new(self.programme, &questions, totals.then_some(self.question.levels), ceiling);

        let sizes = (1e6, 2000.0 / simulator.active_share().max(1e-8));
        let (sampled, method) =
            years_to_simulate(settings, sizes, simulator.work(pricer.cost()), self.budget, |years| {
                let sample = Sample::Simulated(&simulator, years);
                let mut sampled = pricer.run(sample, self.budget)?;
                for (i, figures) in sampled.iter_mut().filter(|(i, _)| *i < layers.len()) {
                    let kept = (1.0 - self.question.expenses) * (1.0 - layers[*i].commission);
                    figures.widen_premium(weightings[*i].error(years as f64) / kept);
                }
                let premiums =
                    sampled.iter().filter(|(i, _)| *i < layers.len()).map(|(_, figures)| figures[Figure::Premium]);
                let error = premiums.map(|premium| premium.error / premium.value).fold(0.0, f64::max);
                Ok(((sampled, sample.method()), error))
            })?;
        for (i, weighting) in weightings.iter().enumerate() {
            weighting.check(method.years.unwrap_or(0) as f64).at_item("layers", i)?;
        }
        let partly = priced.layers.iter().any(|layer| layer.0.has_premium());
        priced.fill(sampled, method);
        if self.question.cedent_loading.is_some() && ceiling.beyond > 0.0 {
            // What such a layer leaves unrecovered has no variance.
            let capped = layers
                .iter()
                .zip(&mut priced.layers)
                .filter(|(layer, _)| layer.limit.is_infinite() && layer.cover.is_finite());
            capped.for_each(|(_, (figures, _))| figures[Figure::CedentScore].value = f64::INFINITY);
        }
        if partly {
            let message = "Figures that have no exact method were simulated, and their errors are 95% half-widths.";
            warnings.push(Warning::new("partly_simulated", message));
        }
        self.model.warn_of_tables(warnings);
        Ok(())
    }
}
