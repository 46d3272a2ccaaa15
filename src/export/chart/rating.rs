//! The charts of the routes that lead from a submission to a model.

use super::axis::Axis;
use super::canvas::{AMBER, BLUE, Colour, GREEN, INK, PURPLE};
use super::plot::{Series, Style};
use super::{Chart, Charted};
use crate::analysis::{CalibrateRequest, ExperienceRequest, FitRequest, MatchRequest, PricedLayer, RatedLayer};
use crate::export::figure::Unit::{Money, Number, Percent};
use crate::export::words;
use crate::refusal::Result;

const COLOURS: [Colour; 4] = [BLUE, AMBER, GREEN, PURPLE];
/// A curve is drawn through so many steps.
const STEPS: u32 = 80;

/// Amounts from `least` to `most`, evenly spaced on a logarithmic scale.
fn amounts(least: f64, most: f64) -> impl Iterator<Item = f64> + Clone {
    (0..=STEPS).map(move |step| least * (most / least).powf(f64::from(step) / f64::from(STEPS)))
}

impl Charted for FitRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let (losses, threshold) = (&report.exceedance.amounts, report.threshold);
        let observed =
            losses.iter().zip(&report.exceedance.observed).map(|(amount, share)| (*amount, Some(*share), None));
        // The largest losses lie far apart, so a curve through the report's own points would cut corners.
        let grid = amounts(losses[0], losses[losses.len() - 1]);
        let fits = report.fits.iter().zip(COLOURS).map(|(fit, colour)| {
            let curve = fit.curve(threshold);
            let point = |amount| (amount, Some((curve.ln_survival(amount) - curve.ln_survival(threshold)).exp()), None);
            Series::new(words::spoken(fit.family.name()), colour, Style::Curve, grid.clone().map(point))
        });
        Chart::plot(
            format!("The best fits to {} losses above {}", report.losses, Money.brief(report.threshold, 6)),
            Axis::logarithmic_past(3.0, "Loss", Money),
            Axis::logarithmic_past(1.5, "Share of losses at least as large", Percent),
            fits.chain([Series::new("Observed", INK, Style::Dots, observed)]).collect(),
        )
    }
}

fn loss_costs(layer: &RatedLayer) -> impl Iterator<Item = (f64, Option<f64>, Option<f64>)> {
    (0..).map(f64::from).zip(&layer.years).map(|(place, year)| (place, Some(year.loss_cost), None))
}

impl Charted for ExperienceRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let names = words::layer_names(report.layers.iter().map(|layer| (&layer.name, &layer.terms)));
        let series = match &report.layers[..] {
            [layer] => vec![
                Series::new(&names[0], BLUE, Style::Bars, loss_costs(layer)),
                Series::level("Cape Cod", AMBER, Some(layer.cape_cod)),
                Series::level(
                    "Blended",
                    GREEN,
                    layer.blended_loss.zip(self.subject_premium).map(|(loss, premium)| loss / premium),
                ),
            ],
            layers => {
                let both = |((layer, name), colour): ((&RatedLayer, &String), Colour)| {
                    let rate = Series::level(
                        format!("Cape Cod {}", Percent.brief(layer.cape_cod, 3)),
                        colour,
                        Some(layer.cape_cod),
                    );
                    [Series::new(name, colour, Style::Line, loss_costs(layer)), rate]
                };
                layers.iter().zip(&names).zip(COLOURS).flat_map(both).collect()
            }
        };
        let which = if names.len() > COLOURS.len() { "The first four layers' loss cost" } else { "Loss cost" };
        Chart::plot(
            format!("{which} by year, in the money of {}", report.to_year),
            Axis::named("Year", report.layers[0].years.iter().map(|year| year.year.to_string()).collect()),
            Axis::linear("Ultimate loss over premium", Percent),
            series,
        )
    }
}

impl Charted for MatchRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let (layers, periods) = (self.layers.iter().flatten(), self.return_periods.iter().flatten());
        let tops = layers.clone().map(|layer| layer.attachment + layer.limit.unwrap_or(layer.attachment));
        let (pieces, last) = (&report.pieces, report.pieces[report.pieces.len() - 1]);
        let top = tops.chain(periods.clone().map(|period| period.loss)).fold(1.2 * last.threshold, f64::max);
        let rate_above = |amount: f64| {
            let piece = pieces[pieces.partition_point(|piece| piece.threshold <= amount).max(1) - 1];
            (amount, Some(piece.rate * (piece.threshold / amount).powf(piece.alpha)), None)
        };
        let model = amounts(pieces[0].threshold, top).chain(pieces.iter().map(|piece| piece.threshold)).map(rate_above);
        // A rate on line is the mean of that rate over the layer.
        let on_line = layers.filter_map(|layer| {
            Some((layer.attachment + layer.limit? / 2.0, Some(layer.expected_loss / layer.limit?), None))
        });
        Chart::plot(
            "The matched model",
            Axis::logarithmic_past(3.0, "Loss", Money),
            Axis::logarithmic_past(3.0, "Claims a year above it", Number),
            vec![
                Series::new("Piecewise Pareto", BLUE, Style::Line, model),
                Series::new("Expected loss on line, at each layer's middle", INK, Style::Dots, on_line),
                Series::new("Return periods", INK, Style::Dots, periods.map(|period| rate_above(period.loss))),
            ],
        )
    }
}

impl Charted for CalibrateRequest {
    fn chart(&self, report: &Self::Report) -> Result<Chart> {
        let layers = || (0..).map(f64::from).zip(&report.layers);
        let of = |figure: fn(&PricedLayer) -> (Option<f64>, Option<f64>)| {
            layers().map(move |(place, layer)| (place, figure(&layer.priced).0, figure(&layer.priced).1))
        };
        let names = words::layer_names(report.layers.iter().map(|layer| (&layer.priced.name, &layer.priced.terms)));
        Chart::plot(
            words::implied_loading(report),
            Axis::named("Layer", names),
            Axis::linear("Premium", Money),
            vec![
                Series::new(
                    "Technical",
                    BLUE,
                    Style::Bars,
                    of(|layer| (Some(layer.premium), Some(layer.premium_error))),
                ),
                Series::new("Pure", INK, Style::Dots, of(|layer| (layer.pure_premium, None))),
                Series::new(
                    "Quoted",
                    AMBER,
                    Style::Highlight,
                    layers().map(|(place, layer)| (place, layer.quoted_premium, None)),
                ),
            ],
        )
    }
}
