//! What each report puts in its chart.

use super::axis::Axis;
use super::canvas::{AMBER, BLUE, GREEN, INK, MUTED};
use super::plot::{Plot, Series, Style};
use super::tower::{Storey, Tower};
use super::{Chart, Charted, Picture};
use crate::analysis::{
    Basis, BookRequest, Choice, IndifferenceRequest, OptimizeRequest, PriceRequest, PricedLayer, ReinstatementsRequest,
    RuinRequest, SettleRequest, SolveRequest, Sweep, Tail,
};
use crate::export::figure::Unit::{Chance, Money, Number, Percent};
use crate::export::words;
use crate::refusal::Result;
use crate::treaty::{Layer, LayerSpec, Setting};

impl Chart {
    pub(super) fn plot(title: impl Into<String>, x: Axis, y: Axis, series: Vec<Series>) -> Result<Self> {
        Ok(Self { title: title.into(), picture: Picture::Plot(Plot { x, y, series }) })
    }

    fn tower(title: &str, layers: Vec<Layer>, figures: impl IntoIterator<Item = Vec<String>>) -> Result<Self> {
        let storeys = layers.into_iter().zip(figures).map(|(layer, figures)| Storey { layer, figures });
        Ok(Self { title: title.into(), picture: Picture::Tower(Tower(storeys.collect())) })
    }
}

fn resolved(layers: &[LayerSpec], subject_premium: Option<f64>) -> Result<Vec<Layer>> {
    layers.iter().map(|layer| layer.resolve(Setting::without_claims(subject_premium))).collect()
}

fn price_of(layer: &PricedLayer) -> Vec<String> {
    let on_line = layer.rate_on_line.zip(layer.rate_on_line_error);
    let on_line = on_line.map(|(rate, error)| format!("{} on line", Percent.with_error(rate, error)));
    let quoted = layer.quote.as_ref().map(|quote| format!("Quoted {}", Money.with_error(quote.premium, 0.0)));
    // What a fit leaves uncertain is far more than the numerical error, so it takes that error's place.
    let technical = match &layer.premium_range {
        Some(range) => {
            let ends = words::range(range.low.unwrap_or(f64::INFINITY), range.high.unwrap_or(f64::INFINITY));
            format!("Technical {} ({} range {ends})", Money.brief(layer.premium, 3), Percent.plain(range.level))
        }
        None => format!("Technical {}", Money.with_error(layer.premium, layer.premium_error)),
    };
    // Beside two premiums, one rate on line could be taken for either's.
    let on_line = on_line.filter(|_| quoted.is_none() && layer.premium_range.is_none());
    quoted.into_iter().chain([technical]).chain(on_line).collect()
}

impl Charted for PriceRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let Some(programme) = report.programme.as_ref().filter(|_| self.levels.len() > 1) else {
            return Chart::tower(
                "The tower and its premiums",
                resolved(&self.layers, self.subject_premium)?,
                report.layers.iter().map(price_of),
            );
        };
        let curve = |label: &str, colour, style, tail: &[Tail]| {
            Series::new(label, colour, style, tail.iter().map(|at| (1.0 / (1.0 - at.level), at.var, at.var_error)))
        };
        Chart::plot(
            "Annual loss by return period",
            Axis::logarithmic_past(1.5, "Return period in years", Number),
            Axis::linear("Loss in a year (VaR)", Money),
            vec![
                curve("Gross", AMBER, Style::Line, &programme.gross.tail),
                curve("Net, before premiums", BLUE, Style::Line, &programme.net.tail),
                curve(
                    "Largest event, gross",
                    AMBER,
                    Style::Dashes,
                    programme.gross.occurrence_tail.as_deref().unwrap_or(&[]),
                ),
                curve(
                    "Largest event, net",
                    BLUE,
                    Style::Dashes,
                    programme.net.occurrence_tail.as_deref().unwrap_or(&[]),
                ),
            ],
        )
    }
}

impl Charted for BookRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        /// No more bars can be named along the axis.
        const MOST_BARS: usize = 12;
        let mut contracts: Vec<_> = report.contracts.iter().enumerate().collect();
        contracts.sort_by(|a, b| b.1.contribution.total_cmp(&a.1.contribution));
        let candidates: Vec<_> = report.candidates.iter().enumerate().take(MOST_BARS / 3).collect();
        contracts.truncate(MOST_BARS - candidates.len());
        let names = contracts.iter().map(|(i, contract)| words::contract(&contract.name, "Contract", *i));
        let names =
            names.chain(candidates.iter().map(|(i, candidate)| words::contract(&candidate.name, "Candidate", *i)));
        let names: Vec<String> = names.collect();
        let longest = 84 / names.len().max(4);
        let is_whole = names.len() == report.contracts.len() + report.candidates.len();
        let shares = (0..)
            .zip(&contracts)
            .map(|(x, (_, it))| (f64::from(x), Some(it.contribution), Some(it.contribution_error)));
        let added = (contracts.len()..)
            .zip(&candidates)
            .map(|(x, (_, it))| (x as f64, Some(it.marginal), Some(it.marginal_error)));
        let means = contracts.iter().map(|(_, it)| it.mean).chain(candidates.iter().map(|(_, it)| it.mean));
        Chart::plot(
            format!("The book's risk of {}", Money.with_error(report.book.risk, report.book.risk_error)),
            Axis::named(
                if is_whole { "Contract" } else { "The largest contracts, and the first candidates" },
                names.iter().map(|name| words::clipped(name, longest)).collect(),
            ),
            Axis::linear("Risk", Money),
            vec![
                Series::new("Contribution", BLUE, Style::Bars, shares),
                Series::new("Added by a candidate", GREEN, Style::Bars, added),
                Series::new(
                    "Mean",
                    INK,
                    Style::Dots,
                    (0..).zip(means).map(|(x, mean)| (f64::from(x), Some(mean), None)),
                ),
            ],
        )
    }
}

impl Charted for SolveRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let layer = self.layer_for_words(report.value, Setting::without_claims(self.subject_premium))?;
        Chart::tower("The layer that meets the target", vec![layer], [price_of(&report.layer)])
    }
}

impl Charted for SettleRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let figures = report.layers.iter().map(|layer| {
            let left = layer.remaining_cover.map(|cover| format!("{} of cover left", Money.plain(cover)));
            [format!("Recovers {}", Money.plain(layer.recovery))].into_iter().chain(left).collect()
        });
        Chart::tower("The tower and its recoveries", resolved(&self.layers, self.subject_premium)?, figures)
    }
}

impl Charted for ReinstatementsRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let (layer, all) = (self.layer.resolve(Setting::without_claims(self.subject_premium))?, 0..report.rates.len());
        let found = all.clone().map(|i| (i as f64, report.rates[i], report.rates_error[i]));
        let stated = all.clone().filter(|_| report.local_premiums.is_some());
        let stated = stated.map(|i| (i as f64, Some(layer.reinstatements.rate(i)), None));
        let has_infeasible = report.rates_feasible.contains(&Some(false));
        Chart::plot(
            format!("Reinstatement rates of {}", words::cover(&layer)),
            Axis::named("Reinstatement", all.map(|i| (i + 1).to_string()).collect()),
            Axis::linear("Share of the initial premium", Percent),
            vec![
                Series::new("In equilibrium", BLUE, Style::Bars, found),
                Series::new("As stated", AMBER, Style::Highlight, stated),
                Series::level("Most that is feasible", MUTED, has_infeasible.then_some(1.0)),
            ],
        )
    }
}

/// After figure 1 of Kazi-Tani (2018).
impl Charted for IndifferenceRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let layers = &report.layers;
        let on_line = layers.iter().all(|layer| layer.price_rate_on_line.is_some());
        // Layers that share an attachment, or differ in kind, do not lie on one curve.
        let is_curve = layers.len() > 1
            && self.layers.iter().all(|layer| layer.kind == self.layers[0].kind)
            && layers
                .iter()
                .enumerate()
                .all(|(i, layer)| layers[..i].iter().all(|other| other.attachment != layer.attachment));
        let figures = layers.iter().map(|it| match on_line {
            true => [
                (it.upper_rate_on_line, it.upper_rate_on_line_error),
                (it.price_rate_on_line, it.price_rate_on_line_error),
                (it.lower_rate_on_line, it.lower_rate_on_line_error),
            ],
            false => [(it.upper, it.upper_error), (Some(it.price), Some(it.price_error)), (it.lower, it.lower_error)],
        });
        let series = |which: usize, label: &str, colour, style| {
            let place = |i: usize| if is_curve { layers[i].attachment } else { i as f64 };
            let points = figures.clone().enumerate().map(|(i, all)| (place(i), all[which].0, all[which].1));
            Series::new(label, colour, if is_curve { style } else { Style::Dots }, points)
        };
        let names = words::layer_names(layers.iter().map(|layer| (&layer.name, &layer.terms)));
        Chart::plot(
            "What each layer is worth to the cedent",
            if is_curve { Axis::linear("Attachment", Money) } else { Axis::named("Layer", names) },
            if on_line { Axis::linear("Rate on line", Percent) } else { Axis::linear("Initial premium", Money) },
            vec![
                series(0, "Upper bound", AMBER, Style::Dashes),
                series(2, "Lower bound", GREEN, Style::Dashes),
                series(1, "Indifference price", BLUE, Style::Line),
            ],
        )
    }
}

impl Charted for OptimizeRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let point = |choice: &Choice| (choice.premium, Some(choice.objective), Some(choice.objective_error));
        let basis = if self.basis == Basis::Aggregate { "on the year's total" } else { "on each loss" };
        Chart::plot(
            format!("The best layer {basis}, by premium"),
            Axis::linear("Technical premium", Money),
            Axis::linear(format!("{} of net loss and premium", words::objective(self.measure)), Money),
            vec![
                Series::new("Frontier", BLUE, Style::Line, report.frontier.iter().map(point)),
                Series::new(
                    format!("Best: {}", words::choice(&report.best)),
                    AMBER,
                    Style::Highlight,
                    [point(&report.best)],
                ),
            ],
        )
    }
}

/// After figures 3 and 6 of Charpentier.
impl Charted for RuinRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let title =
            format!("Ruin {}, with capital of {}", words::horizon(self.horizon), Money.brief(report.capital, 4));
        let y = Axis::logarithmic_past(100.0, "Probability of ruin", Chance);
        let target = Series::level("Target", GREEN, self.target_probability);
        let Some(swept) = &report.sweep else {
            let formulas = words::approximations(report);
            let names = ["Computed"].into_iter().chain(formulas.iter().map(|(name, _)| *name)).map(String::from);
            let computed = [(0.0, Some(report.probability), Some(report.probability_error))];
            let others = formulas.iter().zip(1..).map(|((_, value), i)| (f64::from(i), Some(*value), None));
            let series = vec![
                Series::new(
                    Chance.with_error(report.probability, report.probability_error),
                    BLUE,
                    Style::Bars,
                    computed,
                ),
                Series::new("Classical formulas", MUTED, Style::Bars, others),
                target,
            ];
            return Chart::plot(title, Axis::named("Method", names.collect()), y, series);
        };
        let (x, cover) = match self.sweep {
            Some(Sweep::QuotaShare { .. }) => (Axis::linear("Share retained", Percent), "quota share"),
            _ => (Axis::logarithmic_past(10.0, "Retention", Money), "excess of loss"),
        };
        let points = swept.sweep.iter().map(|it| (it.value, Some(it.probability), Some(it.probability_error)));
        let series = vec![
            Series::new(format!("With the {cover}"), BLUE, Style::Line, points),
            Series::level("Without it", AMBER, Some(report.probability)),
            target,
        ];
        Chart::plot(title, x, y, series)
    }
}
