//! Warns where a question goes beyond what its portfolio knows.

use crate::loss::{Kind, Loss, Portfolio, YearTable};
use crate::refusal::Warning;
use crate::treaty::{Layer, LayerType, Per, rounded};

/// What an answer rests on.
#[derive(Clone, Copy, PartialEq)]
pub enum Reliance {
    /// The claims that reach its layers, whose premiums have a range.
    RangedLayers,
    /// The same claims, at the best fit.
    Layers,
    /// The cedent's claims of every size, at the best fit.
    WholeAccount,
}

pub fn warn_of_data(portfolio: &Portfolio, layers: &[Layer], reliance: Reliance, warnings: &mut Vec<Warning>) {
    let sources = if let Portfolio::Model(model) = portfolio { &model.sources[..] } else { &[] };
    let fits = || sources.iter().filter_map(|source| Some((source, source.fitted.as_deref()?)));
    if fits().next().is_none() && portfolio.tables().next().is_none() {
        return;
    }
    if reliance != Reliance::RangedLayers && fits().any(|(_, fitted)| !fitted.draws.is_empty()) {
        let message =
            "Figures without a range use the best fit alone, and their errors leave out the uncertainty of the fit.";
        warnings.push(Warning::new("best_fit_alone", message));
    }
    if let Some(top) = fits().filter_map(|(_, fitted)| fitted.blended_up_to).reduce(f64::min) {
        let message = format!(
            "The model is a blend of experience and a prior, such as exposure. Errors take that blend as true, and \
             losses above {} are extrapolated.",
            rounded(top)
        );
        warnings.push(Warning::new("blend_taken_as_true", message));
    }
    let threshold = fits().map(|(_, fitted)| fitted.threshold).fold(0.0, f64::max);
    if reliance == Reliance::WholeAccount && threshold > 0.0 {
        let message = format!(
            "This question depends on claims of every size, and the model knows only those above {}. Combine it with a \
             model of the smaller ones.",
            rounded(threshold)
        );
        warnings.push(Warning::new("below_threshold", message));
    }
    for (i, layer) in layers.iter().enumerate() {
        let covered = fits().filter(|(source, _)| layer.covers(source.kind_at(layer.period.from)));
        let threshold = covered.map(|(_, fitted)| fitted.threshold).fold(0.0, f64::max);
        if layer.attachment.max(layer.franchise) < threshold {
            let message = format!(
                "Layer {i} takes claims below {}, where the model has no data, so its figures may be far too low. Raise \
                 its attachment, or build the model from lower down.",
                rounded(threshold)
            );
            warnings.push(Warning::new("below_threshold", message));
        }
        warnings.extend(portfolio.tables().find_map(|table| dated_near_period_end(i, layer, table)));
        // The totals of several parts reach further than those of any one.
        if layer.kind != LayerType::StopLoss || sources.len() + portfolio.tables().count() == 1 {
            warnings.extend(beyond_data(
                i,
                layer,
                portfolio.tables().map(|table| largest_seen(table, layer)).reduce(f64::max),
            ));
        }
    }
}

/// Whoever ends a period at 0.5 probably means 30 June, but the middle of 1 July is at 0.497. That matters only in a
/// table so short that one loss does.
fn dated_near_period_end(index: usize, layer: &Layer, table: &YearTable) -> Option<Warning> {
    const MOST_YEARS: usize = 200;
    const MOST_LOSSES: usize = 50_000;
    /// A month begins at most so far from its twelfth of the year.
    const NEAR: f64 = 3.0 / 365.0;
    let is_whole = |number: f64, within: f64| (number - number.round()).abs() < within;
    let is_twelfth = |end: &f64| 0.0 < *end && *end < 1.0 && is_whole(12.0 * end, 0.005);
    let is_midday = |time: f64| [365.0, 366.0].iter().any(|days| is_whole(time * days - 0.5, 1e-6));
    let counts = |loss: &Loss| {
        (layer.per == Per::Event || loss.amount > layer.threshold())
            && layer.covers(Kind { time: layer.period.from, ..loss.kind })
    };
    let loss_near = |end: f64| {
        let is_near = |time: f64| time != end && (time - end).abs() < NEAR && is_midday(time);
        let mut losses = (0..table.years as u32).flat_map(|year| table.year(year));
        Some((end, losses.find(|loss| is_near(loss.kind.time) && counts(loss))?))
    };
    let ends = [layer.period.from, layer.period.to].into_iter().filter(is_twelfth);
    let (end, loss) = ends.filter(|_| table.years <= MOST_YEARS && table.len() <= MOST_LOSSES).find_map(loss_near)?;
    let (amount, time) = (rounded(loss.amount), loss.kind.time);
    let side = if layer.period.contains(time) { "inside" } else { "outside" };
    let message = format!(
        "Layer {index} has a `period` with an end at {end}, and a loss of {amount} is dated just {side} it, at {time:.4}. \
         Months are not equal twelfths: in a calendar year, April begins at 0.2475, July at 0.496 and October at 0.748."
    );
    Some(Warning::new("loss_near_period_end", message))
}

/// The largest amount in the table to which the layer's band applies.
fn largest_seen(table: &YearTable, layer: &Layer) -> f64 {
    match layer.kind {
        LayerType::StopLoss => table.largest_year,
        _ if layer.per == Per::Event => table.largest_event,
        _ => table.largest_loss,
    }
}

/// A proportional treaty follows the whole account, and has no top to compare.
pub fn beyond_data(index: usize, layer: &Layer, largest: Option<f64>) -> Option<Warning> {
    let top = match layer.kind {
        LayerType::ExcessOfLoss => layer.attachment + layer.limit,
        LayerType::StopLoss => layer.deductible + layer.cover,
        LayerType::QuotaShare | LayerType::Surplus => return None,
    };
    let largest = largest.filter(|largest| *largest < top)?;
    let message = format!(
        "Layer {index} reaches past {}, the largest loss that the table has for it, so the table prices the cover \
         above that at nothing. Fit a model to the losses, or rate the layer on exposure.",
        rounded(largest)
    );
    Some(Warning::new("beyond_data", message))
}
