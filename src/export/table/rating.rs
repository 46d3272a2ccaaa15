//! The tables of the routes that lead from a submission to a model, and a premium's range.

use super::reports::Names;
use super::{Cell, Part, Tabled};
use crate::analysis::{
    CalibrateRequest, ExperienceRequest, FitRequest, MatchRequest, PricedLayer, RatedLayer, RatedYear,
};
use crate::export::figure::Unit::{Chance, Gain, Money, Number, Percent};
use crate::export::words;

/// So many standard errors make a 95% half-width.
const NORMAL_95: f64 = 1.96;

/// It has no rows unless the portfolio was fitted.
pub(super) fn ranges(layers: &[PricedLayer], names: &Names) -> Part {
    let rows = layers.iter().enumerate().filter_map(|(i, layer)| {
        let range = layer.premium_range.as_ref()?;
        let end =
            |value: Option<f64>, error| value.map_or(Cell::text("infinite"), |_| Cell::figure(Money, value, error));
        Some(vec![
            names.cell(i),
            Cell::plain(Percent, range.level),
            end(range.low, range.low_error),
            end(range.mean, range.mean_error),
            end(range.high, range.high_error),
            Cell::figure(Money, layer.premium, None),
        ])
    });
    Part::table(&["Layer", "Range", "Low", "Mean", "High", "At the best fit"], rows)
}

impl Tabled for FitRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let statistic = |value: f64, decimals: usize| Cell::Figure(format!("{value:.decimals$}"), None);
        let fits = report.fits.iter().map(|fit| {
            vec![
                Cell::text(fit.family.name()),
                statistic(fit.weight, 3),
                statistic(fit.aic, 1),
                statistic(fit.log_likelihood, 1),
                statistic(fit.goodness.kolmogorov_smirnov, 3),
            ]
        });
        let parameters = report.fits.iter().flat_map(|fit| {
            fit.parameters.iter().map(|parameter| {
                let value = match parameter.standard_error {
                    Some(error) => Cell::figure(Gain, parameter.value, NORMAL_95 * error),
                    None => Cell::plain(Number, parameter.value),
                };
                vec![Cell::text(fit.family.name()), Cell::text(parameter.name), value]
            })
        });
        let years = report.years.iter().map(|year| {
            vec![
                Cell::text(year.year.to_string()),
                Cell::figure(Money, year.complete_from, None),
                Cell::figure(Number, year.exposure, None),
                Cell::plain(Number, year.losses as f64),
                Cell::figure(Number, year.expected_losses, None),
            ]
        });
        let (threshold, yearly) =
            (Money.plain(report.threshold), Number.with_error(report.counts.mean, report.counts.mean_error));
        vec![
            Part::Sentences(vec![format!("{} losses above {threshold}: {yearly} a year.", report.losses)]),
            Part::table(&["Severity, best first", "Weight", "AIC", "Log-likelihood", "Kolmogorov–Smirnov"], fits),
            Part::table(&["Severity", "Parameter", "Estimate"], parameters),
            Part::table(&["Year", "Complete from", "Exposure", "Losses", "Expected"], years),
            Part::Sentences(report.not_fitted.iter().map(|it| format!("No {}: {}", it.name, it.reason)).collect()),
        ]
    }
}

/// A layer's years, and their totals.
fn exhibit(layer: &RatedLayer) -> Part {
    let money = |amount: f64| Cell::figure(Money, amount, None);
    let line = |year: &RatedYear| {
        vec![
            Cell::text(year.year.to_string()),
            money(year.premium),
            Cell::figure(Number, year.trend, None),
            Cell::plain(Number, year.claims as f64),
            money(year.loss),
            Cell::plain(Number, year.development),
            money(year.ultimate),
            Cell::figure(Percent, year.loss_cost, None),
            money(year.used_premium),
            Cell::text(if year.complete { "" } else { "incomplete" }),
        ]
    };
    let sum = |of: fn(&RatedYear) -> f64| layer.years.iter().map(of).sum::<f64>();
    let total = vec![
        Cell::text("All"),
        money(sum(|year| year.premium)),
        Cell::text(""),
        Cell::plain(Number, sum(|year| year.claims as f64)),
        money(sum(|year| year.loss)),
        Cell::text(""),
        money(sum(|year| year.ultimate)),
        Cell::figure(Percent, layer.burning_cost, None),
        money(sum(|year| year.used_premium)),
        Cell::text(""),
    ];
    let headings = [
        "Year",
        "Premium",
        "Trend",
        "Claims",
        "Loss",
        "Development",
        "Ultimate",
        "Loss cost",
        "Used premium",
        "Listing",
    ];
    Part::table(&headings, layer.years.iter().map(line).chain([total]))
}

impl Tabled for ExperienceRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let names = Names::of(report.layers.iter().map(|layer| (&layer.name, &layer.terms)));
        let all = || report.layers.iter().enumerate();
        let rates = all().map(|(i, layer)| {
            vec![
                names.cell(i),
                Cell::figure(Percent, layer.burning_cost, layer.burning_cost_error),
                Cell::figure(Percent, layer.cape_cod, layer.cape_cod_error),
                Cell::figure(Money, layer.expected_loss, layer.expected_loss_error),
            ]
        });
        let blends = all().filter(|(_, layer)| layer.credibility.is_some()).map(|(i, layer)| {
            vec![
                names.cell(i),
                Cell::figure(Money, layer.prior_loss, None),
                Cell::figure(Percent, layer.credibility, None),
                Cell::figure(Money, layer.blended_loss, layer.blended_loss_error),
            ]
        });
        let mut parts = vec![
            Part::table(&["Layer", "Burning cost", "Cape Cod", "Expected loss"], rates),
            Part::table(&["Layer", "Prior loss", "Credibility", "Blended loss"], blends),
        ];
        for (i, layer) in all() {
            let heading = format!("{}, in the money of {}:", names.name(i), report.to_year);
            parts.extend([Part::Sentences(vec![heading]), exhibit(layer)]);
        }
        parts.push(names.slips());
        parts
    }
}

impl Tabled for MatchRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let pieces = report.pieces.iter().map(|piece| {
            vec![
                Cell::figure(Money, piece.threshold, None),
                Cell::figure(Number, piece.alpha, None),
                Cell::figure(Number, piece.rate, None),
                Cell::figure(Chance, -(-piece.rate).exp_m1(), None),
            ]
        });
        let layers = report.layers.iter().map(|layer| {
            let loss = Cell::figure(Money, layer.expected_loss, None);
            vec![Cell::text(&layer.terms), loss, Cell::figure(Number, layer.claims, None)]
        });
        vec![
            Part::table(&["From", "Alpha", "Claims a year above", "Chance of one"], pieces),
            Part::table(&["Layer", "Expected loss", "Claims a year"], layers),
        ]
    }
}

impl Tabled for CalibrateRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let names = Names::of(report.layers.iter().map(|layer| (&layer.priced.name, &layer.priced.terms)));
        let rows = report.layers.iter().enumerate().map(|(i, layer)| {
            let priced = &layer.priced;
            vec![
                names.cell(i),
                Cell::figure(Money, layer.quoted_premium, None),
                Cell::figure(Money, priced.premium, priced.premium_error),
                Cell::figure(Gain, layer.difference, priced.premium_error),
                Cell::figure(Percent, priced.rate_on_line, priced.rate_on_line_error),
                Cell::figure(Money, priced.pure_premium, priced.pure_premium_error),
            ]
        });
        vec![
            Part::Sentences(vec![format!("{}.", words::implied_loading(report))]),
            Part::table(&["Layer", "Quoted", "Technical", "Difference", "Rate on line", "Pure premium"], rows),
            names.slips(),
        ]
    }
}
