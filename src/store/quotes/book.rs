//! Puts stored quotes in the place of the contracts of a book that name them.

use super::Quote;
use crate::refusal::{Cause, Refusal, Result};
use crate::request::MOST_BYTES;
use crate::store::{Owner, Store};
use serde::Deserialize;
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// A request may name no more, since each is read from the database.
const MOST_QUOTES: usize = 5500;

/// The ways in which a layer can state its premium.
const QUOTED: [&str; 3] = ["quoted_premium", "quoted_rate", "quoted_rate_on_line"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reference {
    name: Option<String>,
    quote: String,
}

#[derive(Deserialize)]
struct Priced<'a> {
    #[serde(borrow)]
    portfolio: &'a RawValue,
    layers: Vec<Value>,
    subject_premium: Option<f64>,
}

impl Store {
    /// The request of a book with its quotes spelt out, if it names any. What is ill formed or not found is left as
    /// it is, for the computation to refuse by its place.
    pub async fn book_with_quotes(&self, owner: &Owner, request: &str) -> Result<Option<String>> {
        let members = request.contains("\"quote\"").then(|| serde_json::from_str(request).ok());
        let Some(mut members): Option<BTreeMap<String, Box<RawValue>>> = members.flatten() else { return Ok(None) };
        let (mut bytes, mut named) = (request.len(), 0);
        for list in members.iter_mut().filter(|(name, _)| ["contracts", "candidates"].contains(&name.as_str())) {
            let Ok(mut contracts) = serde_json::from_str::<Vec<Box<RawValue>>>(list.1.get()) else { continue };
            for contract in &mut contracts {
                let Ok(Reference { name, quote: id }) = serde_json::from_str(contract.get()) else { continue };
                named += 1;
                let Some(quote) = self.quote_if_any(owner, &id).await? else { continue };
                *contract = as_contract(&quote, name).map_err(Refusal::internal)?;
                bytes += contract.get().len();
                if bytes > MOST_BYTES || named > MOST_QUOTES {
                    let detail = "With its quotes spelt out, this book is larger than a request may be. Store the quotes' tables with `POST /portfolios`, or send fewer.";
                    return Err(Refusal::new(Cause::TooMuchWork, detail));
                }
            }
            *list.1 = to_raw_value(&contracts).map_err(Refusal::internal)?;
        }
        (named > 0).then(|| serde_json::to_string(&members).map_err(Refusal::internal)).transpose()
    }

    async fn quote_if_any(&self, owner: &Owner, id: &str) -> Result<Option<Quote>> {
        if id.len() > 100 || id.contains('\0') {
            return Ok(None);
        }
        match self.quote(owner, id, None).await {
            Err(refusal) if refusal.cause == Cause::NotFound => Ok(None),
            found => found.map(Some),
        }
    }
}

fn as_contract(quote: &Quote, name: Option<String>) -> serde_json::Result<Box<RawValue>> {
    let Priced { portfolio, mut layers, subject_premium } = serde_json::from_str(quote.exchange.request.0.get())?;
    let answer: Value = serde_json::from_str(quote.exchange.answer.0.get())?;
    for (i, layer) in layers.iter_mut().filter_map(Value::as_object_mut).enumerate() {
        let technical = &answer["layers"][i]["premium"];
        if QUOTED.iter().all(|field| layer.get(*field).is_none_or(Value::is_null)) && technical.as_f64() > Some(0.0) {
            layer.insert("quoted_premium".into(), technical.clone());
        }
    }
    let (name, layers) = (json!(name.or(quote.summary.state.name.clone())), json!(layers));
    let subject_premium = json!(subject_premium);
    RawValue::from_string(format!(
        r#"{{"name":{name},"portfolio":{portfolio},"layers":{layers},"subject_premium":{subject_premium}}}"#
    ))
}
