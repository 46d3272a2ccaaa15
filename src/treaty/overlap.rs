//! Refuses layers that see the same loss and take more than all of some part of it.

use super::{Layer, money};
use crate::loss::Kind;
use crate::numeric::sorted_distinct;
use crate::refusal::{Refusal, Result};
use std::collections::HashSet;

/// Amounts that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 1e-12;

/// `stage` are the indices of the layers, and `times` those at which any layer's period starts or ends.
pub fn check(layers: &[Layer], stage: &[usize], times: &[f64]) -> Result<()> {
    let members = || stage.iter().map(|&i| &layers[i]);
    let classes = members().flat_map(Layer::scopes).map(|(_, scope)| scope.classes()).max().unwrap_or(1);
    // A surplus cedes the most of the largest risk that it holds in full.
    let largest_risks = members().filter_map(|layer| layer.surplus).map(|surplus| surplus.line * (1.0 + surplus.lines));
    let sums_insured = sorted_distinct(largest_risks.chain([0.0]).collect());
    let mut in_scope = HashSet::new();
    let mut seen = HashSet::new();
    for class in 0..classes as u32 {
        let at_start = |layer: &Layer| layer.covers(Kind { class, sum_insured: f64::NAN, time: layer.period.from });
        if !in_scope.insert(members().map(at_start).collect::<Vec<_>>()) || in_scope.len() > MOST_SCOPES {
            continue;
        }
        for (&time, &sum_insured) in
            times[..times.len() - 1].iter().flat_map(|time| sums_insured.iter().map(move |sum| (time, sum)))
        {
            let share = |layer: &Layer| match layer.covers(Kind { class, sum_insured, time }) {
                true => layer.share * layer.surplus.map_or(1.0, |surplus| surplus.ceded(sum_insured)),
                false => 0.0,
            };
            let shares: Vec<f64> = members().map(share).collect();
            if shares.iter().sum::<f64>() > 1.0
                && seen.len() < MOST_SCOPES
                && seen.insert(shares.iter().map(|share| share.to_bits()).collect::<Vec<_>>())
            {
                let paying = stage.iter().zip(shares).filter(|(_, share)| *share > 0.0);
                check_shares(
                    &paying
                        .map(|(&number, share)| Member { number, layer: &layers[number], share })
                        .collect::<Vec<_>>(),
                )?;
            }
        }
    }
    Ok(())
}

/// Only so many different sets of layers are checked.
const MOST_SCOPES: usize = 200;

/// A layer with its share of one kind of claim.
struct Member<'a> {
    number: usize,
    layer: &'a Layer,
    share: f64,
}

/// Layers on the same band of each claim may follow one another in the aggregate.
fn check_shares(members: &[Member]) -> Result<()> {
    let band = |member: &Member| (member.layer.attachment, member.layer.limit);
    let pays_at = |layer: &Layer, total: f64| {
        let end = if layer.counts_claims() { f64::INFINITY } else { layer.total_for(layer.cover) };
        layer.deductible <= total && total < end * (1.0 - ROUNDING)
    };
    let most_at_once = |member: &Member| {
        let twins: Vec<_> = members.iter().filter(|twin| band(twin) == band(member)).collect();
        let at =
            |total: f64| twins.iter().filter(|twin| pays_at(twin.layer, total)).map(|twin| twin.share).sum::<f64>();
        twins.iter().map(|twin| at(twin.layer.deductible)).fold(0.0, f64::max) / twins.len() as f64
    };
    let shares: Vec<f64> = members.iter().map(most_at_once).collect();
    for claim in sorted_distinct(members.iter().map(|member| member.layer.attachment).collect()) {
        let covers =
            |layer: &Layer| layer.attachment <= claim && claim < (layer.attachment + layer.limit) * (1.0 - ROUNDING);
        let covering = || members.iter().zip(&shares).filter(|(member, _)| covers(member.layer));
        let ceded: f64 = covering().map(|(_, share)| share).sum();
        if ceded > 1.0 + 1e-9 {
            let numbers: Vec<String> = covering().map(|(member, _)| member.number.to_string()).collect();
            let detail = format!(
                "Layers {} overlap: together they cede {:.0}% of a loss just above {}, which is more than the loss. \
                 Lower their shares, move them apart, or give them different `inuring` numbers.",
                numbers.join(", "),
                100.0 * ceded,
                money(claim)
            );
            return Err(Refusal::invalid(numbers.last().map_or("0", String::as_str), detail));
        }
    }
    Ok(())
}
