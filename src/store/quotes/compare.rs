//! Two versions side by side: which terms changed, and what that did to the price.

use super::headlines::ratio;
use super::{QuoteTotal, QuotedLayer, Version};
use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use utoipa::ToSchema;

/// A longer list, such as a table of losses, is compared as a whole.
const LONGEST_LIST: usize = 12;

/// The differences between two versions of a quote.
#[derive(Serialize, ToSchema)]
#[schema(as = QuoteComparison)]
pub struct Comparison {
    #[schema(example = 1)]
    from: i64,
    #[schema(example = 2)]
    to: i64,
    /// What changed outside the layers: the portfolio, the principle, the expenses or the method.
    changes: Vec<TermChange>,
    /// Layers are paired by name, and otherwise in order.
    layers: Vec<LayerComparison>,
    total: TotalComparison,
    /// Whether one release priced both. If not, a part of a change in price may come from the program.
    same_program_version: bool,
}

#[derive(Debug, PartialEq, Serialize, ToSchema)]
struct TermChange {
    /// The field, as a JSON pointer into the request, or into the layer.
    #[schema(example = "/attachment")]
    pointer: String,
    /// Null if it was left out. A list of more than 12 items is given by its length.
    #[schema(example = 5e6)]
    from: Value,
    #[schema(example = 4e6)]
    to: Value,
}

#[derive(Serialize, ToSchema)]
struct LayerComparison {
    /// Null for a layer that was added.
    from: Option<QuotedLayer>,
    /// Null for a layer that was removed.
    to: Option<QuotedLayer>,
    changes: Vec<TermChange>,
    /// The `unit` of the earlier amounts in `changes`. Null is money.
    from_unit: Option<String>,
    /// The same for the later ones.
    to_unit: Option<String>,
    #[serde(flatten)]
    movement: Movement,
}

#[derive(Serialize, ToSchema)]
struct TotalComparison {
    from: QuoteTotal,
    to: QuoteTotal,
    #[serde(flatten)]
    movement: Movement,
}

/// How the technical and the quoted premium moved. A change is null unless both versions have the figure.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = PremiumMovement)]
struct Movement {
    /// The later technical premium less the earlier one.
    premium_change: Option<f64>,
    /// The sum of their errors, which holds however the two are correlated.
    premium_change_error: Option<f64>,
    /// The change as a fraction of the earlier premium.
    premium_change_ratio: Option<f64>,
    /// The later quoted premium less the earlier one.
    quoted_change: Option<f64>,
    quoted_change_ratio: Option<f64>,
}

impl Comparison {
    pub fn of(from: &Version, to: &Version) -> serde_json::Result<Self> {
        let (mut old, mut new) = (members(&from.exchange.request.0)?, members(&to.exchange.request.0)?);
        let terms = |request: &mut BTreeMap<String, &RawValue>| {
            request.remove("layers").map_or(Ok(Vec::new()), |layers| serde_json::from_str::<Vec<Value>>(layers.get()))
        };
        let (old_terms, new_terms) = (terms(&mut old)?, terms(&mut new)?);
        // A large portfolio that was sent again word for word need not be read.
        old.retain(|name, value| {
            !(new.get(name).is_some_and(|new| new.get() == value.get()) && new.remove(name).is_some())
        });
        let (old_layers, new_layers) = (&from.summary.headlines.layers, &to.summary.headlines.layers);
        let layer = |(i, j): (Option<usize>, Option<usize>)| {
            let terms = i.and_then(|i| old_terms.get(i)).zip(j.and_then(|j| new_terms.get(j)));
            LayerComparison::new(i.map(|i| &old_layers[i]), j.map(|j| &new_layers[j]), terms)
        };
        let (old_total, new_total) = (from.summary.headlines.total, to.summary.headlines.total);
        Ok(Self {
            from: from.summary.version,
            to: to.summary.version,
            changes: differences("", &serde_json::to_value(old)?, &serde_json::to_value(new)?),
            layers: pairs(old_layers, new_layers).into_iter().map(layer).collect(),
            total: TotalComparison {
                from: old_total,
                to: new_total,
                movement: Movement::between(old_total, new_total),
            },
            same_program_version: from.summary.provenance.program_version == to.summary.provenance.program_version,
        })
    }
}

impl LayerComparison {
    fn new(from: Option<&QuotedLayer>, to: Option<&QuotedLayer>, terms: Option<(&Value, &Value)>) -> Self {
        let changes = terms.map_or_else(Vec::new, |(old, new)| differences("", old, new));
        let unit = |terms: &Value| terms["unit"].as_str().map(String::from);
        let (from_unit, to_unit) = terms.map_or((None, None), |(old, new)| (unit(old), unit(new)));
        let movement = from.zip(to).map(|(from, to)| Movement::between(from.total(), to.total())).unwrap_or_default();
        Self { from: from.cloned(), to: to.cloned(), changes, from_unit, to_unit, movement }
    }
}

impl Movement {
    fn between(from: QuoteTotal, to: QuoteTotal) -> Self {
        let change = |old: Option<f64>, new: Option<f64>| Some(new? - old?);
        let premium_change = change(from.premium, to.premium);
        let quoted_change = change(from.quoted_premium, to.quoted_premium);
        Self {
            premium_change,
            premium_change_error: from.premium_error.zip(to.premium_error).map(|(old, new)| old + new),
            premium_change_ratio: ratio(premium_change, from.premium),
            quoted_change,
            quoted_change_ratio: ratio(quoted_change, from.quoted_premium),
        }
    }
}

fn members(object: &RawValue) -> serde_json::Result<BTreeMap<String, &RawValue>> {
    serde_json::from_str(object.get())
}

/// The later layers in their order, each with its earlier self if it had one, and then the layers that were removed.
fn pairs(old: &[QuotedLayer], new: &[QuotedLayer]) -> Vec<(Option<usize>, Option<usize>)> {
    type Likeness = fn(&QuotedLayer, &QuotedLayer) -> bool;
    let passes: [Likeness; 4] = [
        |old, new| old.name == new.name && old.terms == new.terms,
        |old, new| old.name.is_some() && old.name == new.name,
        |old, new| old.terms == new.terms,
        |_, _| true,
    ];
    let (mut free, mut pairs): (Vec<_>, Vec<_>) =
        ((0..old.len()).collect(), (0..new.len()).map(|j| (None, Some(j))).collect());
    for alike in passes {
        for (pair, layer) in pairs.iter_mut().zip(new).filter(|(pair, _)| pair.0.is_none()) {
            pair.0 = free.iter().position(|&i| alike(&old[i], layer)).map(|place| free.remove(place));
        }
    }
    pairs.into_iter().chain(free.into_iter().map(|i| (Some(i), None))).collect()
}

fn differences(pointer: &str, from: &Value, to: &Value) -> Vec<TermChange> {
    match (from, to) {
        _ if same(from, to) => Vec::new(),
        // A change of `type` makes it another thing, and not the same thing with other fields.
        (Value::Object(old), Value::Object(new)) if pointer.is_empty() || from["type"] == to["type"] => {
            let names = new.keys().chain(old.keys().filter(|name| !new.contains_key(*name)));
            names.flat_map(|name| differences(&format!("{pointer}/{name}"), &from[name], &to[name])).collect()
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() && old.len() <= LONGEST_LIST => {
            (0..old.len()).flat_map(|i| differences(&format!("{pointer}/{i}"), &old[i], &new[i])).collect()
        }
        _ => vec![TermChange { pointer: pointer.into(), from: brief(from), to: brief(to) }],
    }
}

/// 5e6 is 5000000, and a null field is one left out.
fn same(from: &Value, to: &Value) -> bool {
    match (from, to) {
        (Value::Number(old), Value::Number(new)) => old.as_f64() == new.as_f64(),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| same(a, b))
        }
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(name, value)| same(value, &to[name]))
                && new.iter().all(|(name, value)| value.is_null() || old.contains_key(name))
        }
        _ => from == to,
    }
}

fn brief(value: &Value) -> Value {
    match value {
        Value::Array(items) if items.len() > LONGEST_LIST => json!(format!("a list of {} items", items.len())),
        Value::Array(items) => items.iter().map(brief).collect(),
        Value::Object(members) => members.iter().map(|(name, member)| (name.clone(), brief(member))).collect(),
        _ => value.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(pointer: &str, from: Value, to: Value) -> TermChange {
        TermChange { pointer: pointer.into(), from, to }
    }

    #[test]
    fn spelling_and_order_are_no_change() {
        let (old, new) =
            (json!({"limit": 5e6, "share": null, "rates": [1]}), json!({"rates": [1.0], "limit": 5000000}));
        assert_eq!(differences("", &old, &new), []);
    }

    #[test]
    fn a_new_type_is_one_change_and_a_long_list_is_given_by_its_length() {
        let old = json!({"principle": {"type": "variance", "loading": 1}, "values": vec![1; 13]});
        let new = json!({"principle": {"type": "pure"}, "values": vec![2; 14], "expenses": 0.1});
        let expected = [
            change("/principle", old["principle"].clone(), new["principle"].clone()),
            change("/values", json!("a list of 13 items"), json!("a list of 14 items")),
            change("/expenses", Value::Null, json!(0.1)),
        ];
        assert_eq!(differences("", &old, &new), expected);
    }

    #[test]
    fn an_unnamed_layer_is_not_mistaken_for_a_neighbour_that_was_removed() {
        let layer = |terms| serde_json::from_value(json!({"terms": terms, "method": "exact"})).unwrap();
        let (old, new) = (["5 xs 5", "10 xs 10"].map(layer), ["10 xs 10"].map(layer));
        assert_eq!(pairs(&old, &new), [(Some(1), Some(0)), (Some(0), None)]);
    }
}
