//! What the closed forms and the grid can give of one party's part of a model's claims.

use super::closed_form::{self, Hits};
use super::exact::{self, Accuracy, Stream};
use super::{Detail, Figure, Figures, GridUsed, Question};
use crate::budget::Budget;
use crate::loss::{Model, Tail};
use crate::numeric::Estimate;
use crate::refusal::{Refusal, Result};
use crate::risk::{Outcome, Principle, YearMoments};
use crate::treaty::{Layer, Party, Programme};

/// Once the premium is known in closed form, the grid is needed only for the side figures, and to this tolerance.
const SIDE_TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct OnModel<'a> {
    pub model: &'a Model,
    pub programme: &'a Programme,
    pub party: Party,
    pub budget: &'a Budget,
}

impl<'a> OnModel<'a> {
    pub fn streams(&self) -> Result<Vec<Stream<'a>>> {
        exact::streams(self.model, self.programme, self.party, self.budget)
    }

    /// The tail of the party's total. If that has no exponential moment at `tilt`, its decay rate is given as 0.
    pub fn tail(&self, tilt: f64) -> Tail {
        let tail = self.programme.tail(self.party, self.model);
        let (share, is_capped) = match self.party {
            Party::Layer(i) => (self.programme.layers[i].share, self.programme.layers[i].most().is_finite()),
            _ => (1.0, false),
        };
        if tilt == 0.0 || is_capped || tilt >= tail.decay_rate {
            return tail;
        }
        let streams = exact::streams_beside_tables(self.model, self.programme, self.party, self.budget);
        let has_moment = streams.iter().flatten().all(|stream| stream.has_exponential_moment(tilt * share));
        if has_moment { tail } else { Tail { decay_rate: 0.0, ..tail } }
    }

    /// Fills in what it can of the figures of `layer`, whose terms apply to the party's part of the claims. Some may
    /// be filled even if the rest are refused as unsupported.
    pub fn fill(
        &self,
        layer: &Layer,
        question: &Question,
        accuracy: Accuracy,
        figures: &mut Figures,
    ) -> Result<Option<GridUsed>> {
        let mut streams = self.streams()?;
        if layer.is_timed() && self.programme.times(self.party).len() > 2 {
            return Err(Refusal::unsupported("A layer that inures to this one covers only a part of its period."));
        }
        if layer.has_term()
            && let Some(long_year) = layer.on_one_long_year()
        {
            for stream in &mut streams {
                let why = "This count of claims is for one year only.";
                stream.frequency =
                    stream.frequency.over(layer.term.years as f64).ok_or_else(|| Refusal::unsupported(why))?;
            }
            return self.fill_from(&streams, &long_year, question, accuracy, figures);
        }
        self.fill_from(&streams, layer, question, accuracy, figures)
    }

    fn fill_from(
        &self,
        streams: &[Stream],
        layer: &Layer,
        question: &Question,
        accuracy: Accuracy,
        figures: &mut Figures,
    ) -> Result<Option<GridUsed>> {
        if streams.is_empty() {
            *figures = question.value(layer, &YearMoments::zeros(1.0), Some(&vec![Outcome::NOTHING]))?;
            figures
                .0
                .iter_mut()
                .filter(|figure| figure.value.is_nan())
                .for_each(|figure| *figure = Estimate::default());
            return Ok(None);
        }
        let season = &self.programme.period(self.party).season(&self.model.season());
        // Once it is known, a premium under a tilt is the expected recovery with a loading.
        let tilted = closed_form::tilted_premium(layer, question.principle, streams, self.budget)?;
        let loaded = tilted.map(|premium| {
            let mean: f64 = streams.iter().map(|stream| stream.frequency.mean() * stream.claim.moment(1)).sum();
            Principle::ExpectedValue { loading: premium.value / (layer.share * mean) - 1.0 }
        });
        let mut question = Question { principle: loaded.as_ref().unwrap_or(question.principle), ..*question };
        if closed_form::applies(layer, &question, streams.len()) {
            *figures = closed_form::price(
                layer,
                &question,
                &streams.iter().map(Hits::of).collect::<Vec<_>>(),
                season,
                self.budget,
            )?;
            exact::allow_for_blend(streams, figures);
            if let Some(premium) = tilted {
                figures.widen_premium(figures[Figure::Premium].value * premium.error / premium.value);
            }
        }
        if figures.is_complete() || (figures.has_premium() && question.detail != Detail::Everything) {
            return Ok(None);
        }
        if layer.counts_claims() {
            return Err(Refusal::unsupported(
                "Counting by claim is exact for one year and one source of claims, no aggregate retention, a principle \
                 based on mean and variance, and, pro rata to time, claims spread evenly.",
            ));
        }
        let mut accuracy = accuracy;
        if figures.has_premium() {
            (question.principle, question.cedent_loading, accuracy.tolerance) =
                (&Principle::Pure, None, SIDE_TOLERANCE);
        } else if !layer.premium_follows_recovery() && question.needs_outcomes(layer) {
            return Err(Refusal::unsupported(
                "Reinstatements pro rata to time, or over several years, are exact under the principles based on mean and variance.",
            ));
        }
        let (on_grid, grid) = exact::price(layer, &question, streams, season, accuracy, self.budget)?;
        figures.fill_from(&on_grid);
        Ok(Some(grid))
    }
}
