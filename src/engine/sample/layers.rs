//! The figures of layers and of a programme's totals, from a sample of years.

use super::{Ceiling, GROUPS, Resampling, Sample, Unseen, proportion, tail_estimates, tail_needed};
use crate::budget::Budget;
use crate::engine::{Figure, Figures, Question, Subject};
use crate::loss::{Cut, Years};
use crate::numeric::discrete::upper_tail;
use crate::numeric::{Estimate, vector};
use crate::refusal::{At, Result};
use crate::risk::{Basis, Outcome, Outcomes, RECOVERY, TOTAL, YearMoments};
use crate::treaty::{Books, Layer, Party, Programme, Tally};
use crate::work::{self, Pass};
use rayon::prelude::*;
use std::borrow::Cow;

/// What one group of years shows of one subject.
#[derive(Clone, Default)]
struct Summary {
    moments: YearMoments,
    /// The weight of the years with a recovery, with the cover used up, and with a loss at the quote.
    attached: f64,
    used_up: f64,
    losing: f64,
    largest: f64,
    /// The years in which anything happened, with their weights, if the premium needs more than moments.
    outcomes: Vec<Outcome>,
    /// Each year's recovery if levels are asked for, and its weight unless that is 1.
    recoveries: Vec<f64>,
    weights: Vec<f64>,
}

/// One subject, as the recovery of a layer.
struct Column<'a> {
    subject: Subject,
    layer: Cow<'a, Layer>,
    question: Question<'a>,
    /// What claims above the ceiling add to the mean recovery.
    beyond: f64,
    /// Whether such claims leave the layer's losses unrecovered, which then have no variance.
    is_cut_short: bool,
}

impl Column<'_> {
    fn needs_outcomes(&self) -> bool {
        self.question.needs_outcomes(&self.layer)
    }

    /// A simulated group comes in many batches, so room is made for all its years at once.
    fn empty_summary(&self, sample: Sample) -> Summary {
        let keeps_years = !self.question.levels.is_empty() && matches!(sample, Sample::Simulated(..));
        let years = if keeps_years { sample.active_years() as usize / GROUPS as usize + 1 } else { 0 };
        Summary { recoveries: Vec::with_capacity(years), ..Summary::default() }
    }

    fn add(&self, summary: &mut Summary, tally: &Tally, years: &Years) {
        let (layer, question) = (&*self.layer, &self.question);
        let outcome = |(i, probability): (usize, f64)| Outcome {
            probability,
            recovery: tally.recovery[i],
            reinstated: tally.reinstated_in(i),
            total: tally.total_in(i),
        };
        let each = years.each_weight().enumerate().map(outcome);
        let active = if years.weights.is_empty() {
            let total = if question.cedent_loading.is_some() { &tally.total[..] } else { &[] };
            YearMoments::of_columns([&tally.recovery, &tally.reinstated, total], years.active())
        } else {
            YearMoments::of_points(
                each.clone().map(|year| (year.probability, [year.recovery, year.reinstated, year.total])),
            )
        };
        summary.moments = summary.moments.pooled(&active).pooled(&YearMoments::zeros(years.quiet));
        summary.attached += tally.attached(&years.weights);
        summary.used_up += tally.used_up(layer, &years.weights);
        summary.largest = summary.largest.max(vector::largest(&tally.recovery));
        if let Some(quote) = layer.quoted_premium {
            let loses = |year: &Outcome| question.loss_at_quote(layer, quote, year.recovery, year.reinstated) > 0.0;
            summary.losing += each.clone().filter(loses).map(|year| year.probability).sum::<f64>();
            summary.losing += if loses(&Outcome::NOTHING) { years.quiet } else { 0.0 };
        }
        if self.needs_outcomes() {
            let matters =
                |year: &Outcome| year.recovery > 0.0 || (question.cedent_loading.is_some() && year.total > 0.0);
            summary.outcomes.extend(each.filter(matters));
        }
        if !question.levels.is_empty() {
            summary.recoveries.extend_from_slice(&tally.recovery);
            summary.weights.extend_from_slice(&years.weights);
        }
    }

    fn value(&self, mut moments: YearMoments, outcomes: Option<&dyn Outcomes>) -> Result<Figures> {
        if self.beyond > 0.0 {
            moments.mean[RECOVERY] += self.beyond;
            moments.mean[TOTAL] += self.beyond;
            moments.covariance[RECOVERY][RECOVERY] = f64::INFINITY;
        }
        self.question.value(&self.layer, &moments, outcomes)
    }

    /// Premiums and moments, with their sampling errors.
    fn resampled(&self, groups: &[Summary], budget: &Budget) -> Result<Figures> {
        budget.spend(work::GROUP * groups.len() as f64)?;
        if !self.needs_outcomes() {
            let moments: Vec<_> = groups.iter().map(|group| group.moments).collect();
            return Resampling::of_moments(&moments, |moments| self.value(*moments, None));
        }
        let kept: usize = groups.iter().map(|group| group.outcomes.len()).sum();
        let resampling = Resampling::by_size(kept);
        budget.spend((resampling.passes() + 1.0) * work::VALUED_YEAR * kept as f64)?;
        resampling.estimate(groups, |groups| self.value(pooled(groups), Some(&outcomes(groups))))
    }

    /// No error is less than years that the sample has not shown would make it.
    fn allow_for(&self, unseen: &Unseen, groups: &[&Summary], figures: &mut Figures) {
        let (recovery, in_mean, sd) = (figures[Figure::Recovery].value, unseen.in_mean(), figures[Figure::Sd].value);
        let in_sd = (sd * sd + in_mean * unseen.claim).sqrt() - sd;
        for figure in Figure::all(0) {
            let floor = match figure {
                Figure::ReinstatementPremium if !self.layer.reinstatements.are_paid() => 0.0,
                Figure::Profit | Figure::CedentScore => in_mean,
                Figure::Sd => in_sd,
                _ if !figure.is_mean() => 0.0,
                _ if recovery > 0.0 => in_mean * figures[figure].value.abs() / recovery,
                Figure::LossRatio => in_mean / self.layer.quoted_premium.unwrap_or(1.0),
                Figure::Premium if self.question.principle.basis() == Basis::Variances => in_mean.max(in_sd),
                _ => in_mean,
            };
            figures[figure] = figures[figure].with_error_at_least(floor);
        }
        if self.question.principle.magnifies_tail() && unseen.room() > 0.0 {
            let moved = self.value(pooled(groups), Some(&unseen.added_to(outcomes(groups))));
            Unseen::widen(
                &mut figures[Figure::Premium],
                moved.map_or(Estimate::UNKNOWN, |moved| moved[Figure::Premium]),
            );
        }
    }

    fn add_tails(&self, groups: &[Summary], weight: f64, size: f64, room: f64, figures: &mut Figures) {
        let Some(lowest) = self.question.levels.iter().copied().reduce(f64::min) else { return };
        let parts: Vec<_> = groups.iter().map(|group| (&group.recoveries[..], &group.weights[..])).collect();
        let mut tail = upper_tail(&parts, weight, tail_needed(lowest, size));
        for (i, &level) in self.question.levels.iter().enumerate() {
            (figures[Figure::Var(i)], figures[Figure::Cvar(i)]) = tail_estimates(&mut tail, level, size, room);
            figures[Figure::Cvar(i)].value += self.beyond / (1.0 - level);
        }
    }

    fn figures(&self, groups: &[Summary], sample: Sample, budget: &Budget) -> Result<Figures> {
        let (all, size) = (groups.iter().collect::<Vec<_>>(), sample.size());
        let weight: f64 = groups.iter().map(|group| group.moments.weight).sum();
        let share = |count: fn(&Summary) -> f64| proportion(groups.iter().map(count).sum::<f64>() / weight, size);
        let mut figures = self.resampled(groups, budget)?;
        sample.allow_for_table(&mut figures);
        figures[Figure::Attachment] = share(|group| group.attached);
        figures[Figure::Exhaustion] =
            if self.layer.most().is_finite() { share(|group| group.used_up) } else { Estimate::default() };
        if self.layer.quoted_premium.is_some() {
            figures[Figure::LossProbability] = share(|group| group.losing);
        }
        if self.is_cut_short && self.question.cedent_loading.is_some() {
            figures[Figure::CedentScore].value = f64::INFINITY;
        }
        let largest = groups.iter().map(|group| group.largest).fold(0.0, f64::max);
        let unseen = Unseen::new(&self.layer, largest, figures[Figure::Attachment].value, size);
        self.allow_for(&unseen, &all, &mut figures);
        budget.spend(self.ranking_cost() * groups.iter().map(|group| group.recoveries.len()).sum::<usize>() as f64)?;
        self.add_tails(groups, weight, size, unseen.room(), &mut figures);
        Ok(figures)
    }

    /// The work of the levels, for each year.
    fn ranking_cost(&self) -> f64 {
        let deepest = self.question.levels.iter().map(|level| 1.0 - level).fold(0.0, f64::max);
        self.question.levels.len() as f64 * (work::ADDED_YEAR + 2.0 * work::RANKED_YEAR * deepest)
    }
}

fn pooled(groups: &[&Summary]) -> YearMoments {
    groups.iter().fold(YearMoments::default(), |all, group| all.pooled(&group.moments))
}

/// The kept years as probabilities, with one outcome for all the others.
fn outcomes(groups: &[&Summary]) -> Vec<Outcome> {
    let weight: f64 = groups.iter().map(|group| group.moments.weight).sum();
    let mut all = Vec::with_capacity(groups.iter().map(|group| group.outcomes.len()).sum::<usize>() + 2);
    let mut rest = weight;
    for year in groups.iter().flat_map(|group| &group.outcomes) {
        rest -= year.probability;
        all.push(Outcome { probability: year.probability / weight, ..*year });
    }
    all.extend((rest > 1e-9).then_some(Outcome { probability: rest / weight, ..Outcome::NOTHING }));
    all
}

/// Answers one question about each of several subjects, on the same years.
pub struct Pricer<'a> {
    programme: &'a Programme,
    columns: Vec<Column<'a>>,
}

impl<'a> Pricer<'a> {
    pub fn new(
        programme: &'a Programme,
        subjects: impl Iterator<Item = (Subject, Question<'a>)>,
        ceiling: &Ceiling,
    ) -> Self {
        let column = |(subject, question): (Subject, _)| {
            let layer = match subject {
                Subject::Layer(i) => Cow::Borrowed(&programme.layers[i]),
                Subject::Total(_) | Subject::Largest(_) => Cow::Owned(Layer::whole()),
            };
            let is_cut_short = ceiling.height.is_finite() && layer.limit.is_infinite() && layer.most().is_finite();
            Column { subject, layer, question, beyond: ceiling.beyond_for(programme, subject.party()), is_cut_short }
        };
        Self { programme, columns: subjects.map(column).collect() }
    }

    fn asks(&self, subject: Subject) -> bool {
        self.columns.iter().any(|column| column.subject == subject)
    }

    fn asks_totals(&self) -> bool {
        self.columns.iter().any(|column| !matches!(column.subject, Subject::Layer(_)))
    }

    /// The claims that it needs to see, where events do or do not have several.
    pub fn cut(&self, has_events: bool) -> Cut {
        let cut = self.programme.cut(has_events);
        match self.asks(Subject::Largest(Party::Gross)) || self.asks(Subject::Largest(Party::Net)) {
            true => cut.and(self.programme.cut_for_occurrences(has_events)),
            false => Cut { with_rest: cut.with_rest || self.asks_totals(), ..cut },
        }
    }

    /// The work in the pass over the years.
    fn pass_cost(&self) -> Pass {
        let running =
            if self.asks(Subject::Largest(Party::Net)) { self.programme.booking_cost() } else { self.programme.cost() };
        let keeping = |column: &Column| work::ADDED_YEAR + if column.needs_outcomes() { work::KEPT_YEAR } else { 0.0 };
        running + Pass::of_years(self.columns.iter().map(keeping).sum())
    }

    /// The same, with the valuation that follows.
    pub fn cost(&self) -> Pass {
        let valuing = |column: &Column| {
            column.ranking_cost() + if column.needs_outcomes() { 3.0 * work::VALUED_YEAR } else { 0.0 }
        };
        self.pass_cost() + Pass::of_years(self.columns.iter().map(valuing).sum())
    }

    fn visit(&self, summaries: &mut Vec<Summary>, years: &Years, books: &mut Books, sample: Sample) {
        let mut room = Years::default();
        let years = if self.asks(Subject::Largest(Party::Net)) {
            let years = self.programme.in_booking_order(years, &mut room);
            self.programme.book_net(years, sample.season(), books);
            years
        } else {
            self.programme.tally(years, sample.season(), books);
            years
        };
        let totals = self.asks_totals().then(|| Tally::totals(years, &books.tallies));
        if summaries.is_empty() {
            summaries.extend(self.columns.iter().map(|column| column.empty_summary(sample)));
        }
        for (column, summary) in self.columns.iter().zip(summaries) {
            let tally = match (column.subject, &totals) {
                (Subject::Layer(i), _) => &books.tallies[i],
                (Subject::Largest(Party::Net), _) => &Tally::of(Tally::largest_events(years, &books.net)),
                (Subject::Largest(_), _) => &Tally::of(Tally::largest_events(years, &years.claims.amounts)),
                (Subject::Total(party), Some(totals)) => totals.of(party),
                (Subject::Total(_), None) => continue,
            };
            column.add(summary, tally, years);
        }
    }

    /// The figures of each subject in turn.
    pub fn run(&self, sample: Sample, budget: &Budget) -> Result<Vec<(Subject, Figures)>> {
        let keeping = self.columns.iter().filter(|column| column.needs_outcomes()).count() as f64;
        let ranking = self.columns.iter().filter(|column| !column.question.levels.is_empty()).count() as f64;
        let bytes = work::bytes::OUTCOME * (keeping + 3.0 * keeping.min(2.0)) + 3.0 * work::bytes::NUMBER * ranking;
        budget.hold(sample.active_years() * bytes)?;
        let mut groups = sample
            .fold(self.pass_cost(), budget, |summaries, years, books| self.visit(summaries, years, books, sample))?;
        let of_column =
            |i: usize| groups.iter_mut().map(|group: &mut Vec<Summary>| std::mem::take(&mut group[i])).collect();
        let summaries: Vec<Vec<Summary>> = (0..self.columns.len()).map(of_column).collect();
        let each = |(column, groups): (&Column, Vec<Summary>)| {
            let figures = column.figures(&groups, sample, budget);
            Ok((
                column.subject,
                if let Subject::Layer(i) = column.subject { figures.at_item("layers", i)? } else { figures? },
            ))
        };
        // In order, so that the same refusal is given on any number of threads.
        self.columns.par_iter().zip(summaries).map(each).collect::<Vec<_>>().into_iter().collect()
    }
}
