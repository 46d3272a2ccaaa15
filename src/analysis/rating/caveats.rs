//! Warns where a question goes beyond what its portfolio knows.

use crate::loss::{Portfolio, YearTable};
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
