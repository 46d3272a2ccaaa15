//! The figures of one priced layer, and those of them that every engine derives in the same way.

use crate::numeric::{Estimate, Estimates, Moments, TIE};
use crate::refusal::Result;
use crate::risk::{Basis, Outcome, Outcomes, Principle, RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::{Layer, Party};
use std::ops::{Index, IndexMut};

/// What is asked about each layer.
#[derive(Clone, Copy, Debug)]
pub struct Question<'a> {
    pub principle: &'a Principle,
    pub expenses: f64,
    pub levels: &'a [f64],
    pub cedent_loading: Option<f64>,
    pub detail: Detail,
    pub about: About,
}

/// What work is spent on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    Everything,
    Premium,
    /// Even the premium is refined only while that is cheap.
    RoughPremium,
    /// The premium from the fewest grids that give it an error, however large that is.
    FirstPremium,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum About {
    Layers,
    /// The layer with this index. The others only inure to it.
    Only(usize),
    LayersAndTotals,
}

/// What a set of figures describes. A total or a largest event has them as if it were the recovery of a layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Layer(usize),
    Total(Party),
    /// The year's largest event.
    Largest(Party),
}

impl Subject {
    pub fn party(self) -> Party {
        match self {
            Self::Layer(i) => Party::Layer(i),
            Self::Total(party) | Self::Largest(party) => party,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Premium,
    PurePremium,
    Recovery,
    ReinstatementPremium,
    CedentScore,
    Profit,
    LossRatio,
    Sd,
    Attachment,
    Exhaustion,
    LossProbability,
    /// At the level with this index.
    Var(usize),
    Cvar(usize),
}

impl Figure {
    /// Each figure, with so many levels.
    pub fn all(levels: usize) -> impl Iterator<Item = Self> {
        use Figure::*;
        const OF_THE_YEAR: [Figure; 11] = [
            Premium,
            PurePremium,
            Recovery,
            ReinstatementPremium,
            CedentScore,
            Profit,
            LossRatio,
            Sd,
            Attachment,
            Exhaustion,
            LossProbability,
        ];
        (0..Var(levels).index()).map(|index| match index.checked_sub(OF_THE_YEAR.len()) {
            None => OF_THE_YEAR[index],
            Some(of_tail) if of_tail % 2 == 0 => Var(of_tail / 2),
            Some(of_tail) => Cvar(of_tail / 2),
        })
    }

    /// Whether it converges as fast as the premium, which deviations, probabilities and quantiles do not.
    pub fn is_mean(self) -> bool {
        self.index() < Self::Sd.index()
    }

    fn index(self) -> usize {
        match self {
            Self::Premium => 0,
            Self::PurePremium => 1,
            Self::Recovery => 2,
            Self::ReinstatementPremium => 3,
            Self::CedentScore => 4,
            Self::Profit => 5,
            Self::LossRatio => 6,
            Self::Sd => 7,
            Self::Attachment => 8,
            Self::Exhaustion => 9,
            Self::LossProbability => 10,
            Self::Var(level) => 11 + 2 * level,
            Self::Cvar(level) => 12 + 2 * level,
        }
    }
}

/// A figure is NaN until an engine computes it, and infinite if it does not exist or was not asked for.
#[derive(Clone, Debug)]
pub struct Figures(pub Vec<Estimate>);

impl Index<Figure> for Figures {
    type Output = Estimate;

    fn index(&self, figure: Figure) -> &Estimate {
        &self.0[figure.index()]
    }
}

impl IndexMut<Figure> for Figures {
    fn index_mut(&mut self, figure: Figure) -> &mut Estimate {
        &mut self.0[figure.index()]
    }
}

impl Estimates for Figures {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        self.0.iter_mut()
    }
}

impl Figures {
    pub fn unknown(question: &Question) -> Self {
        Self(vec![Estimate::UNKNOWN; Figure::Var(question.levels.len()).index()])
    }

    pub fn is_complete(&self) -> bool {
        self.0.iter().all(|figure| !figure.value.is_nan())
    }

    pub fn has_premium(&self) -> bool {
        !self[Figure::Premium].value.is_nan()
    }

    /// Raises the premium's error to at least `error`, and with it the errors of the figures that follow from it.
    pub fn widen_premium(&mut self, error: f64) {
        let (premium, reinstatements) = (self[Figure::Premium].value, self[Figure::ReinstatementPremium].value);
        let later = if reinstatements > 0.0 { error * reinstatements / premium } else { 0.0 };
        for (figure, error) in
            [(Figure::Premium, error), (Figure::ReinstatementPremium, later), (Figure::CedentScore, error + later)]
        {
            self[figure] = self[figure].with_error_at_least(error);
        }
    }

    /// Adds this share of each mean to its error. A profit is a difference, and gets that of the recovery.
    pub fn widen_means(&mut self, share: f64) {
        if share > 0.0 && share.is_finite() {
            for figure in Figure::all(0).filter(|figure| figure.is_mean()) {
                let size = self[if figure == Figure::Profit { Figure::Recovery } else { figure }].value.abs();
                self[figure].error += share * size;
            }
        }
    }

    /// Takes the figures that are still unknown from another engine.
    pub fn fill_from(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).filter(|(own, _)| own.value.is_nan()).for_each(|(own, other)| *own = *other);
    }
}

impl<'a> Question<'a> {
    pub fn premium_only(principle: &'a Principle) -> Self {
        Self {
            principle,
            expenses: 0.0,
            levels: &[],
            cedent_loading: None,
            detail: Detail::Premium,
            about: About::Layers,
        }
    }

    /// What it asks about, in a programme of so many layers.
    pub fn subjects(&self, layers: usize) -> impl Iterator<Item = Subject> {
        use Subject::*;
        const TOTALS: [Subject; 5] =
            [Total(Party::Gross), Total(Party::Ceded), Total(Party::Net), Largest(Party::Gross), Largest(Party::Net)];
        let (asked, totals) = match self.about {
            About::Only(i) => (i..i + 1, 0),
            About::Layers => (0..layers, 0),
            About::LayersAndTotals => (0..layers, if self.levels.is_empty() { 3 } else { 5 }),
        };
        (asked.start..asked.end + totals).map(move |i| i.checked_sub(asked.end).map_or(Layer(i), |total| TOTALS[total]))
    }

    /// The part of the question that has a meaning for this subject.
    pub fn about(&self, subject: Subject) -> Self {
        match subject {
            Subject::Layer(_) => *self,
            _ => Self { principle: &Principle::Pure, expenses: 0.0, cedent_loading: None, ..*self },
        }
    }

    pub fn highest_level(&self) -> f64 {
        self.levels.iter().copied().fold(0.0, f64::max)
    }

    /// Whether the premium needs more of the year than its means and covariances.
    pub fn needs_outcomes(&self, layer: &Layer) -> bool {
        self.principle.basis_for(layer) == Basis::Outcomes
    }

    /// What the reinsurer loses in a year at the quoted premium. A year that breaks even loses nothing.
    pub fn loss_at_quote(&self, layer: &Layer, quote: f64, recovery: f64, reinstated: f64) -> f64 {
        let loss = recovery - (1.0 - self.expenses) * layer.received(quote, recovery, reinstated);
        if loss.abs() > TIE * recovery { loss } else { 0.0 }
    }

    /// Premiums, moments, the cedent's score and the result at a quote. Probabilities and quantiles are the engine's.
    pub fn value(&self, layer: &Layer, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> Result<Figures> {
        let mut figures = Figures::unknown(self);
        let mut set = |figure: Figure, value: f64| figures[figure] = Estimate::bare(value);
        let (recovery, reinstated) = (moments.mean[RECOVERY], moments.mean[REINSTATED]);
        let before_expenses = self.principle.premium(layer, moments, outcomes)?;
        let premium = before_expenses / (1.0 - self.expenses);
        set(Figure::Premium, premium);
        set(
            Figure::PurePremium,
            match self.principle {
                Principle::Pure => before_expenses,
                _ => Principle::Pure.premium(layer, moments, outcomes).unwrap_or(f64::INFINITY),
            },
        );
        set(Figure::Recovery, recovery);
        set(Figure::Sd, moments.variance_of([1.0, 0.0, 0.0]).sqrt());
        set(Figure::ReinstatementPremium, premium * reinstated);
        set(
            Figure::CedentScore,
            self.cedent_loading.map_or(f64::INFINITY, |loading| {
                let (mean, variance) = cedent_cost(layer, premium, moments, outcomes);
                mean + if loading > 0.0 { loading * variance.sqrt() } else { 0.0 }
            }),
        );
        let Some(quote) = layer.quoted_premium else {
            [Figure::Profit, Figure::LossRatio, Figure::LossProbability]
                .into_iter()
                .for_each(|it| set(it, f64::INFINITY));
            return Ok(figures);
        };
        let expected = |of: fn(&Layer, f64, f64, f64) -> f64| match outcomes.filter(|_| layer.premium_terms.is_some()) {
            Some(outcomes) => outcomes.mean(&|year| of(layer, quote, year.recovery, year.reinstated)),
            None => of(layer, quote, recovery, reinstated),
        };
        let paid = expected(Layer::paid);
        set(Figure::Profit, (1.0 - self.expenses) * expected(Layer::received) - recovery);
        set(Figure::LossRatio, if paid > 0.0 { recovery / paid } else { f64::INFINITY });
        Ok(figures)
    }
}

/// E Z and Var Z, where Z is the premium paid plus the losses to the layer that it does not recover (Lazosová 2002, eq. 10).
fn cedent_cost(layer: &Layer, premium: f64, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> (f64, f64) {
    let has_no_variance = moments.covariance[TOTAL][TOTAL].is_infinite();
    match outcomes {
        _ if has_no_variance && layer.cover.is_finite() => {
            (moments.mean[TOTAL] + layer.paid(premium, 0.0, 0.0) - moments.mean[RECOVERY], f64::INFINITY)
        }
        Some(outcomes) if has_no_variance || layer.premium_terms.is_some() => {
            let cost =
                |year: &Outcome| layer.paid(premium, year.recovery, year.reinstated) + (year.total - year.recovery);
            let cost = Moments::of_points(outcomes.all().iter().map(|year| (year.probability, [cost(year)])));
            (cost.mean[0], cost.variance_of([1.0]))
        }
        _ => {
            let (initial, kept) = (layer.paid(premium, 0.0, 0.0), f64::from(!layer.is_per_claim()));
            let mean =
                initial * (1.0 + moments.mean[REINSTATED]) + kept * (moments.mean[TOTAL] - moments.mean[RECOVERY]);
            (mean, moments.variance_of([-kept, initial * f64::from(layer.reinstatements.are_paid()), kept]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_are_listed_in_the_order_of_their_places() {
        assert!(Figure::all(3).map(Figure::index).eq(0..Figure::Var(3).index()));
    }
}
