//! Layers' figures from a sample of years.

use super::{Ceiling, Resampling, Sample, proportion, tail_estimates};
use crate::budget::Budget;
use crate::engine::{Figure, Figures, Question};
use crate::loss::Years;
use crate::numeric::{Estimate, vector};
use crate::refusal::{At, Result};
use crate::risk::{Outcome, Outcomes, Principle, RECOVERY, TOTAL, YearMoments};
use crate::treaty::{Layer, Programme, Tally};

/// What one group of years shows of one layer.
#[derive(Clone, Default)]
struct Summary {
    moments: YearMoments,
    /// The weight of the years with a recovery, with the cover used up, and with a loss at the quote.
    counts: [f64; 3],
    largest: f64,
    /// The years in which anything happened, with their weights, if more than moments are wanted.
    outcomes: Vec<Outcome>,
}

/// One column of the answer: a layer, or the programme's gross, ceded or net result.
struct Subject<'a> {
    layer: &'a Layer,
    question: Question<'a>,
    /// What claims above the ceiling add to the mean recovery.
    beyond: f64,
}

impl Subject<'_> {
    fn keeps_outcomes(&self) -> bool {
        self.question.needs_outcomes(self.layer) || !self.question.levels.is_empty()
    }

    fn add(&self, summary: &mut Summary, tally: &Tally, years: &Years) {
        let (layer, question) = (self.layer, &self.question);
        let year = |i: usize| Outcome {
            probability: years.weights.get(i).copied().unwrap_or(1.0),
            recovery: tally.recovery[i],
            reinstated: tally.reinstated_in(i),
            total: tally.total[i],
        };
        let each = (0..years.active()).map(year);
        let active = if years.weights.is_empty() {
            let total = if question.cedent_loading.is_some() { &tally.total[..] } else { &[] };
            YearMoments::of_columns([&tally.recovery, &tally.reinstated, total], years.active())
        } else {
            YearMoments::of_points(
                each.clone().map(|year| (year.probability, [year.recovery, year.reinstated, year.total])),
            )
        };
        summary.moments = summary.moments.pooled(&active).pooled(&YearMoments::zeros(years.quiet));
        let [attached, exhausted] = tally.hits(layer, &years.weights);
        let lost = layer.quoted_premium.map_or(0.0, |quote| {
            let losing =
                each.clone().filter(|year| question.loss_at_quote(layer, quote, year.recovery, year.reinstated) > 0.0);
            losing.map(|year| year.probability).sum()
        });
        summary.counts = [summary.counts[0] + attached, summary.counts[1] + exhausted, summary.counts[2] + lost];
        summary.largest = summary.largest.max(vector::largest(&tally.recovery));
        if self.keeps_outcomes() {
            summary.outcomes.extend(
                each.filter(|year| year.recovery > 0.0 || (question.cedent_loading.is_some() && year.total > 0.0)),
            );
        }
    }

    fn moments(&self, groups: &[&Summary]) -> YearMoments {
        let mut moments = groups.iter().fold(YearMoments::default(), |all, group| all.pooled(&group.moments));
        if self.beyond > 0.0 {
            moments.mean[RECOVERY] += self.beyond;
            moments.mean[TOTAL] += self.beyond;
            moments.covariance[RECOVERY][RECOVERY] = f64::INFINITY;
        }
        moments
    }

    /// `unseen` is a year to add to those in the sample.
    fn value(&self, groups: &[&Summary], unseen: Option<Outcome>) -> Result<Vec<f64>> {
        let moments = self.moments(groups);
        let outcomes = self.question.needs_outcomes(self.layer).then(|| outcomes(groups, moments.weight, unseen));
        Ok(self.question.value(self.layer, &moments, outcomes.as_ref().map(|outcomes| outcomes as &dyn Outcomes))?.0)
    }

    fn figures(&self, groups: &[Summary], size: f64, budget: &Budget) -> Result<Figures> {
        let (layer, all) = (self.layer, groups.iter().collect::<Vec<_>>());
        let (weight, kept) =
            (self.moments(&all).weight, groups.iter().map(|group| group.outcomes.len()).sum::<usize>());
        let by_outcomes = self.question.needs_outcomes(layer);
        let resampling = if by_outcomes { Resampling::by_size(kept) } else { Resampling::Jackknife(groups.len()) };
        let passes =
            self.question.levels.len() as f64 * 0.3 + if by_outcomes { resampling.passes() + 1.0 } else { 0.0 };
        budget.spend(passes * 150.0 * kept as f64 + 15.0 * (groups.len() as f64).powi(2))?;
        let mut figures = Figures(resampling.estimate(groups, |groups| self.value(groups, None))?);

        // What no year has shown may still happen in 3 of `size` (Hanley and Lippman-Hand 1983), so no error is less
        // than such years would make it. With many years that recover, this floor is far below the error.
        let largest = groups.iter().map(|group| group.largest).fold(0.0, f64::max);
        let stated = [layer.line(), layer.share * layer.cover, layer.attachment + layer.deductible];
        let stated = stated.into_iter().find(|size| size.is_finite()).unwrap_or(0.0);
        // A few small recoveries say little of the next one's size, so the terms lose half their say with each.
        let hits = groups.iter().map(|group| group.counts[0]).sum::<f64>() / weight * size;
        let typical = largest.min(layer.line()).max(stated * (-hits).exp2());
        let (room, unseen) =
            (typical.min(layer.share * layer.cover - largest).max(0.0), typical * (3.0 / size).min(1.0));
        let recovery = figures[Figure::Recovery].value;
        let scale = |value: f64| if recovery > 0.0 { value.abs() / recovery } else { 1.0 };
        for figure in
            [Figure::Premium, Figure::PurePremium, Figure::Recovery, Figure::ReinstatementPremium, Figure::LossRatio]
        {
            let free = figure == Figure::ReinstatementPremium && !layer.reinstatements.are_paid();
            let per_premium =
                layer.quoted_premium.filter(|_| figure == Figure::LossRatio && recovery == 0.0).unwrap_or(1.0);
            figures[figure] = figures[figure].with_error_at_least(if free {
                0.0
            } else {
                unseen * scale(figures[figure].value) / per_premium
            });
        }
        let sd = figures[Figure::Sd].value;
        let sd_floor = (sd * sd + unseen * typical).sqrt() - sd;
        for (figure, floor) in [(Figure::Profit, unseen), (Figure::CedentScore, unseen), (Figure::Sd, sd_floor)] {
            figures[figure] = figures[figure].with_error_at_least(floor);
        }
        let mut loaded =
            if self.question.principle.moments_needed() == Some(2) && recovery == 0.0 { sd_floor } else { 0.0 };
        if self.question.principle.magnifies_tail() && room > 0.0 {
            let reinstated = layer.reinstated((largest + room) / layer.share);
            let worse = Outcome {
                probability: (1.0 / size).min(0.5),
                recovery: largest + room,
                reinstated,
                total: largest + room,
            };
            let premium = figures[Figure::Premium].value;
            // The missing tail is a bias, so it comes on top of the sampling error.
            loaded = figures[Figure::Premium].error
                + self
                    .value(&all, Some(worse))
                    .map_or(premium, |values| (Figures(values)[Figure::Premium] - premium).abs());
        }
        figures[Figure::Premium] = figures[Figure::Premium].with_error_at_least(loaded);

        let share = |i: usize| proportion(groups.iter().map(|group| group.counts[i]).sum::<f64>() / weight, size);
        figures[Figure::Attachment] = share(0);
        figures[Figure::Exhaustion] = if layer.cover.is_finite() { share(1) } else { Estimate::default() };
        if layer.quoted_premium.is_some() {
            figures[Figure::LossProbability] = share(2);
        }
        let mut values = Vec::new();
        for (i, &level) in self.question.levels.iter().enumerate() {
            if i == 0 {
                values.extend(outcomes(&all, weight, None).iter().map(|year| (year.recovery, year.probability)));
            }
            (figures[Figure::Var(i)], figures[Figure::Cvar(i)]) = tail_estimates(&mut values, level, size, room);
            figures[Figure::Cvar(i)].value += self.beyond / (1.0 - level);
        }
        Ok(figures)
    }
}

/// The kept years as probabilities, with one outcome for all the others.
fn outcomes(groups: &[&Summary], weight: f64, unseen: Option<Outcome>) -> Vec<Outcome> {
    let scale = (1.0 - unseen.map_or(0.0, |year| year.probability)) / weight;
    let mut all = Vec::with_capacity(groups.iter().map(|group| group.outcomes.len()).sum::<usize>() + 2);
    let mut rest = weight;
    for year in groups.iter().flat_map(|group| &group.outcomes) {
        rest -= year.probability;
        all.push(Outcome { probability: year.probability * scale, ..*year });
    }
    all.extend((rest > 1e-9).then_some(Outcome { probability: rest * scale, ..Outcome::default() }));
    all.extend(unseen);
    all
}

/// Prices each layer that has a question and then, if `totals` has one, the gross, ceded and net results.
pub struct Pricer<'a> {
    programme: &'a Programme,
    /// With the index of its tally.
    subjects: Vec<(usize, Subject<'a>)>,
    totals: bool,
}

impl<'a> Pricer<'a> {
    pub fn new(
        programme: &'a Programme,
        questions: &[Option<Question<'a>>],
        totals: Option<&'a [f64]>,
        ceiling: Ceiling,
    ) -> Self {
        static WHOLE: std::sync::LazyLock<Layer> = std::sync::LazyLock::new(Layer::whole);
        let (shares, count) = (ceiling.shares(programme), programme.layers.len());
        let asked = programme.layers.iter().zip(questions).enumerate();
        let mut subjects: Vec<_> = asked
            .filter_map(|(i, (layer, question))| {
                Some((i, Subject { layer, question: (*question)?, beyond: shares[i] }))
            })
            .collect();
        if let Some(levels) = totals {
            let question = Question { levels, ..Question::premium_only(&Principle::Pure) };
            let beyond = [ceiling.beyond, shares[..count].iter().sum(), shares[count]];
            subjects.extend(
                beyond
                    .into_iter()
                    .enumerate()
                    .map(|(i, beyond)| (count + i, Subject { layer: &WHOLE, question, beyond })),
            );
        }
        Self { programme, subjects, totals: totals.is_some() }
    }

    /// The work for a claim and for a year with claims, in the pass over the years.
    fn pass_cost(&self) -> (f64, f64) {
        let (claim, year) = self.programme.cost();
        (claim, year + 2.0 * self.subjects.len() as f64 + 10.0 * self.keeping())
    }

    /// The same, with the valuation that follows.
    pub fn cost(&self) -> (f64, f64) {
        let valuing = |subject: &Subject| {
            45.0 * subject.question.levels.len() as f64
                + 450.0 * f64::from(subject.question.needs_outcomes(subject.layer))
        };
        let (claim, year) = self.pass_cost();
        (claim, year + self.subjects.iter().map(|(_, subject)| valuing(subject)).sum::<f64>())
    }

    fn keeping(&self) -> f64 {
        self.subjects.iter().filter(|(_, subject)| subject.keeps_outcomes()).count() as f64
    }

    /// The figures of each subject, with its index: the layers' own, then gross, ceded and net.
    pub fn run(&self, sample: Sample, budget: &Budget) -> Result<Vec<(usize, Figures)>> {
        if self.keeping() > 0.0 {
            budget.hold(sample.active_years() * 48.0 * (self.keeping() + 3.0))?;
        }
        let visit = |summaries: &mut Vec<Summary>, years: &Years, tallies: &mut Vec<Tally>| {
            self.programme.tally(years, sample.season(), tallies);
            if self.totals {
                tallies.extend(Tally::totals(years, tallies));
            }
            summaries.resize_with(self.subjects.len(), Summary::default);
            self.subjects
                .iter()
                .zip(summaries)
                .for_each(|((i, subject), summary)| subject.add(summary, &tallies[*i], years));
        };
        let mut groups = sample.fold(self.pass_cost(), budget, visit)?;
        let each = |(column, (i, subject)): (usize, &(usize, Subject))| {
            let summaries: Vec<Summary> = groups.iter_mut().map(|group| std::mem::take(&mut group[column])).collect();
            Ok((*i, subject.figures(&summaries, sample.size(), budget).at_item("layers", *i)?))
        };
        self.subjects.iter().enumerate().map(each).collect()
    }
}
