//! Chooses the engine for each layer. What the exact engines cannot give is simulated, figure by figure.

use super::closed_form::{self, Hits};
use super::exact::{self, Accuracy};
use super::sample::{Ceiling, Pricer, Sample, Simulator, YearCounts, years_to_simulate};
use super::{
    About, Detail, Engine, Figure, Figures, GridUsed, Method, MethodUsed, OnModel, Question, Subject, Weighting,
};
use crate::budget::Budget;
use crate::loss::{Frequency, Model, Portfolio, Season, YearTable};
use crate::numeric::Estimate;
use crate::refusal::{At, Cause, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, Party, Programme};
use rayon::prelude::*;

/// The most work that the exact engine spends on all of a request's layers.
const EFFORT: f64 = 1.5e9;

/// So many years are simulated if the request does not say.
const USUAL_YEARS: f64 = 1e6;

/// On the way to a tolerance, the first run has about so many years with a claim.
const FIRST_ACTIVE_YEARS: f64 = 2000.0;

/// The figures of one subject.
#[derive(Clone)]
pub struct Row {
    pub subject: Subject,
    pub figures: Figures,
    /// The engine that gave the premium.
    pub engine: Engine,
}

pub struct Priced {
    /// The layers that were asked about, in their order, and then any totals.
    pub rows: Vec<Row>,
    pub method: MethodUsed,
}

impl Priced {
    pub fn of(&self, subject: Subject) -> Option<&Figures> {
        self.rows.iter().find(|row| row.subject == subject).map(|row| &row.figures)
    }

    /// Of the first layer that was asked about.
    pub fn premium(&self) -> Estimate {
        self.rows[0].figures[Figure::Premium]
    }

    /// Of layers that recover too seldom, and levels that lie too far out, for the sample to say much.
    pub fn sample_warnings(&self, question: &Question) -> impl Iterator<Item = Warning> {
        let years = self.method.years.unwrap_or(0) as f64;
        let few = self.rows.iter().filter_map(move |row| match row.subject {
            Subject::Layer(i) if row.engine != Engine::Exact => {
                self.method.few_recoveries(i, (years * row.figures[Figure::Attachment].value).round())
            }
            _ => None,
        });
        few.chain(self.method.thin_tail(question.highest_level()).filter(|_| !question.levels.is_empty()))
    }

    fn lacks_only_largest_events(&self) -> bool {
        self.rows.iter().all(|row| row.figures.is_complete() || matches!(row.subject, Subject::Largest(_)))
    }

    /// Takes the figures that are still unknown from a sample.
    fn fill(&mut self, sampled: Vec<(Subject, Figures)>, method: MethodUsed) {
        for (subject, figures) in sampled {
            for row in self.rows.iter_mut().filter(|row| row.subject == subject) {
                row.engine = if row.figures.has_premium() { row.engine } else { method.engine };
                row.figures.fill_from(&figures);
            }
        }
        let exact = std::mem::replace(&mut self.method, method);
        self.method.grids = exact.grids;
        if self.rows.iter().all(|row| row.engine == Engine::Exact || !matches!(row.subject, Subject::Layer(_))) {
            (self.method.engine, self.method.tolerance) = (Engine::Exact, exact.tolerance);
        }
    }
}

/// Refuses terms that mean nothing on this portfolio, or under this principle.
pub fn check_terms(portfolio: &Portfolio, layer: &Layer, principle: &Principle) -> Result<()> {
    layer.check_against(portfolio)?;
    require!(
        layer.line().is_finite() || !principle.has_transforms(),
        "limit",
        "Transforms act per unit of limit. Send one."
    );
    Ok(())
}

fn check_programme(portfolio: &Portfolio, programme: &Programme, question: &Question) -> Result<()> {
    for (i, layer) in programme.layers.iter().enumerate() {
        check_terms(portfolio, layer, question.principle).at_item("layers", i)?;
    }
    let has_totals = question.about == About::LayersAndTotals;
    require!(
        portfolio.has_ground_up_losses() || !(has_totals || programme.stages().len() > 1),
        "portfolio",
        "A programme or an inuring order needs whole claims, and this portfolio has only one layer's."
    );
    if has_totals { Programme::check_common_term(&programme.layers, programme.years()).at("layers") } else { Ok(()) }
}

pub fn price(
    portfolio: &Portfolio,
    programme: &Programme,
    question: &Question,
    method: Method,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Priced> {
    check_programme(portfolio, programme, question)?;
    let row = |subject| Row { subject, figures: Figures::unknown(question), engine: Engine::Exact };
    let rows = question.subjects(programme.layers.len()).map(row).collect();
    let mut priced = Priced { rows, method: MethodUsed::exact(method.tolerance(), Vec::new()) };
    let job = Job { programme, question, method, budget };
    match portfolio {
        Portfolio::Table(table) => {
            job.read_table(table, &mut priced)?;
            if programme.years() > 1 {
                job.simulate_the_rest(&portfolio.as_model(), &mut priced, &mut Vec::new())?;
            } else {
                method.warn_of_table(warnings);
            }
        }
        &Portfolio::LayerMoments { rate, mean, variance } => job.price_by_moments(rate, mean, variance, &mut priced)?,
        Portfolio::Model(model) => {
            job.price_exactly(model, &mut priced)?;
            match job.simulate_the_rest(model, &mut priced, warnings) {
                Err(refusal) if refusal.cause == Cause::TooMuchWork && priced.lacks_only_largest_events() => {
                    let message = "The net `occurrence_tail` would have to be simulated, which is too much work here, so it is null. Send fewer `years`, or a job.";
                    warnings.push(Warning::new("no_occurrence_tail", message));
                }
                simulated => simulated?,
            }
        }
    }
    for Row { subject, figures, .. } in &priced.rows {
        let Subject::Layer(i) = *subject else { continue };
        if [Figure::Premium, Figure::Recovery, Figure::Attachment]
            .iter()
            .any(|&figure| figures[figure].reported().0.is_none())
        {
            return Err(Refusal::too_extreme()).at_item("layers", i);
        }
        warnings.extend(priced.method.shortfall(format_args!("the premium of layer {i}"), figures[Figure::Premium]));
    }
    Ok(priced)
}

struct Job<'a> {
    programme: &'a Programme,
    question: &'a Question<'a>,
    method: Method,
    budget: &'a Budget,
}

impl Job<'_> {
    fn on<'m>(&'m self, model: &'m Model, party: Party) -> OnModel<'m> {
        OnModel { model, programme: self.programme, party, budget: self.budget }
    }

    /// A table shows one year at a time. What runs over several is left to be drawn from it.
    #[inline(never)]
    fn read_table(&self, table: &YearTable, priced: &mut Priced) -> Result<()> {
        let is_annual = |subject: &Subject| self.programme.years_of(subject.party()) == 1;
        let subjects = priced.rows.iter().map(|row| row.subject).filter(is_annual);
        let pricer = Pricer::new(
            self.programme,
            subjects.map(|subject| (subject, self.question.about(subject))),
            &Ceiling::NONE,
        );
        let sample = Sample::Table(table, pricer.cut(table.has_events));
        priced.fill(pricer.run(sample, self.budget)?, sample.method());
        Ok(())
    }

    #[inline(never)]
    fn price_by_moments(&self, rate: f64, mean: f64, variance: f64, priced: &mut Priced) -> Result<()> {
        require!(!self.method.must_simulate(), "method", "Two moments cannot be simulated. Use `auto`.");
        require!(
            self.question.levels.is_empty(),
            "levels",
            "Two moments give no quantiles. Drop `levels`, or send a severity."
        );
        for (layer, row) in self.programme.layers.iter().zip(&mut priced.rows) {
            require!(
                !self.question.needs_outcomes(layer),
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
            row.figures = closed_form::price(layer, self.question, &[hits], season, self.budget)?;
        }
        Ok(())
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy {
            tolerance: self.method.tolerance(),
            effort: exact::EFFORT.min(EFFORT / self.programme.layers.len() as f64),
        }
    }

    fn price_exactly(&self, model: &Model, priced: &mut Priced) -> Result<()> {
        let count = priced.rows.partition_point(|row| matches!(row.subject, Subject::Layer(_)));
        let (layers, totals) = priced.rows.split_at_mut(count);
        if totals.is_empty() || self.method.must_simulate() {
            for row in layers {
                let grid = self.layer_exactly(model, row)?;
                priced.method.grids.extend((!self.method.must_simulate()).then_some(grid));
            }
            return Ok(());
        }
        // Collected in order, so that the same refusal is given on any number of threads.
        let (grids, of_totals): (Vec<_>, Vec<_>) = rayon::join(
            || layers.par_iter_mut().map(|row| self.layer_exactly(model, row)).collect(),
            || totals.par_iter_mut().map(|row| self.total_exactly(model, row)).collect(),
        );
        priced.method.grids = grids.into_iter().collect::<Result<_>>()?;
        of_totals.into_iter().filter_map(Result::err).find(|it| it.cause != Cause::Unsupported).map_or(Ok(()), Err)?;
        // Means add up, whatever the terms.
        let ceded = layers.iter().fold(Estimate::default(), |sum, row| sum + row.figures[Figure::Recovery]);
        if let [gross, to_layers, net, ..] = totals {
            to_layers.figures[Figure::Recovery] = ceded;
            net.figures[Figure::Recovery] = gross.figures[Figure::Recovery] + ceded.scaled(-1.0);
        }
        Ok(())
    }

    fn layer_exactly(&self, model: &Model, Row { subject, figures, .. }: &mut Row) -> Result<Option<GridUsed>> {
        let Subject::Layer(i) = *subject else { return Ok(None) };
        let (on_model, principle) = (self.on(model, Party::Layer(i)), self.question.principle);
        principle.check_finite(on_model.tail(principle.tilt())).at_item("layers", i)?;
        if self.method.must_simulate() {
            return Ok(None);
        }
        let grid = match on_model.fill(&self.programme.layers[i], self.question, self.accuracy(), figures) {
            Err(refusal) if refusal.cause != Cause::Unsupported => Err(refusal),
            Err(_) if figures.has_premium() || !self.method.must_be_exact() => Ok(None),
            Err(refusal) => Err(refusal.with_cure("Use the method `auto` or `simulation`.")),
            found => found,
        };
        grid.at_item("layers", i)
    }

    fn total_exactly(&self, model: &Model, Row { subject, figures, .. }: &mut Row) -> Result<()> {
        let (question, on_model) = (self.question.about(*subject), self.on(model, subject.party()));
        let whole = Layer::whole().over_years(self.programme.years());
        let fill = |on_model: OnModel, layer: &Layer, figures: &mut Figures| {
            // No premium is read off a total, and its mean is a sum of closed forms.
            let accuracy = Accuracy { tolerance: self.method.tolerance().max(1e-4), ..self.accuracy() };
            on_model.fill(layer, &question, accuracy, figures).map(drop)
        };
        match (*subject, &self.programme.layers[..], self.programme.net_of_stop_loss()) {
            (Subject::Largest(_), ..) => {
                let mut streams = on_model.streams()?;
                streams.iter_mut().for_each(|it| {
                    it.frequency = it.frequency.over(whole.term.years as f64).unwrap_or(it.frequency.clone())
                });
                figures.0.fill(Estimate::bare(f64::INFINITY));
                for (i, &level) in question.levels.iter().enumerate() {
                    (figures[Figure::Var(i)], figures[Figure::Cvar(i)]) =
                        exact::largest_claim(&streams, level, self.budget)?;
                }
                Ok(())
            }
            (Subject::Total(Party::Ceded), [only], _) => {
                fill(self.on(model, Party::Layer(0)), &only.at_fixed_premium(), figures)
            }
            (Subject::Total(Party::Net), _, Some((before, kept))) => {
                fill(OnModel { programme: &before, ..on_model }, &kept, figures)
            }
            _ => fill(on_model, &whole, figures),
        }
    }

    /// What is still to be asked of a sample about a subject. A premium that is known needs no principle any more.
    fn still_asked(&self, model: &Model, row: &Row) -> Result<(Question<'_>, Weighting)> {
        let question = self.question.about(row.subject);
        let Subject::Layer(i) = row.subject else { return Ok((question, Weighting::default())) };
        if row.figures.has_premium() && !row.figures[Figure::CedentScore].value.is_nan() {
            return Ok((Question { principle: &Principle::Pure, ..question }, Weighting::default()));
        }
        let (on_model, layer) = (self.on(model, Party::Layer(i)), &self.programme.layers[i]);
        if !question.principle.can_be_sampled(layer, on_model.tail(0.0)) {
            let detail = "The tail is too heavy for a simulated premium to have an honest error. Give the layer a limit, or use `exact`.";
            return Err(Refusal::no_solution(detail)).at_item("layers", i);
        }
        Ok((question, on_model.weighting(layer, question.principle)?))
    }

    fn simulate_the_rest(&self, model: &Model, priced: &mut Priced, warnings: &mut Vec<Warning>) -> Result<()> {
        let is_done = |row: &&Row| {
            if self.question.detail == Detail::Everything {
                row.figures.is_complete()
            } else {
                row.figures.has_premium()
            }
        };
        let open: Vec<&Row> = priced.rows.iter().filter(|row| !is_done(row)).collect();
        if open.is_empty() {
            return Ok(());
        }
        let asked = open.iter().map(|row| self.still_asked(model, row)).collect::<Result<Vec<_>>>()?;
        let is_unbounded =
            |row: &&Row| !matches!(row.subject, Subject::Layer(i) if self.programme.layers[i].limit.is_finite());
        let ceiling = match open.iter().any(is_unbounded) {
            true => Ceiling::of(model, self.programme, self.question.highest_level()),
            false => Ceiling::NONE,
        };
        let pricer =
            Pricer::new(self.programme, open.iter().zip(&asked).map(|(row, asked)| (row.subject, asked.0)), &ceiling);
        let settings = self.method.simulation()?;
        let simulator = Simulator::new(
            model,
            std::slice::from_ref(self.programme),
            pricer.cut(false),
            ceiling.height,
            settings,
            self.budget,
        )?;

        let counts = YearCounts { usual: USUAL_YEARS, first: FIRST_ACTIVE_YEARS / simulator.active_share().max(1e-8) };
        let (sampled, method) =
            years_to_simulate(settings, counts, simulator.work(pricer.cost()), self.budget, |years| {
                let sample = Sample::Simulated(&simulator, years);
                let (mut sampled, mut error) = (pricer.run(sample, self.budget)?, 0.0);
                for ((subject, figures), (_, weighting)) in sampled.iter_mut().zip(&asked) {
                    let Subject::Layer(i) = *subject else { continue };
                    let received = (1.0 - self.question.expenses) * self.programme.layers[i].initial_share_received();
                    figures.widen_premium(weighting.error(years as f64) / received);
                    error = f64::max(error, figures[Figure::Premium].error / figures[Figure::Premium].value);
                }
                Ok(((sampled, sample.method()), error))
            })?;
        for (row, (_, weighting)) in open.iter().zip(&asked) {
            let Subject::Layer(i) = row.subject else { continue };
            weighting.check_premium(method.years.unwrap_or(0) as f64).at_item("layers", i)?;
        }
        if priced.rows.iter().any(|row| matches!(row.subject, Subject::Layer(_)) && row.figures.has_premium()) {
            let message = "Figures that have no exact method were simulated, and their errors are 95% half-widths.";
            warnings.push(Warning::new("partly_simulated", message));
        }
        priced.fill(sampled, method);
        model.warn_of_tables(warnings);
        Ok(())
    }
}
