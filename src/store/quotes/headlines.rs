//! A version's headline figures: what is quoted beside what is technical, for each layer and in total.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

/// The headline figures of a version.
#[derive(Serialize, ToSchema)]
#[schema(as = QuoteHeadlines)]
pub struct Headlines {
    pub layers: Vec<QuotedLayer>,
    pub total: QuoteTotal,
}

/// The headline figures of a layer, as in the answer.
// Stored under these names, so a new field must be optional.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct QuotedLayer {
    #[schema(example = "Cat 1")]
    pub name: Option<String>,
    pub terms: String,
    /// The technical premium.
    pub premium: Option<f64>,
    pub premium_error: Option<f64>,
    /// Where a fit's uncertainty puts the technical premium, if the portfolio is a fit.
    pub premium_range: Option<QuotedRange>,
    pub rate_on_line: Option<f64>,
    pub rate_on_line_error: Option<f64>,
    /// The technical premium at 100% over the subject premium, if the request stated that.
    pub rate: Option<f64>,
    pub expected_recovery: Option<f64>,
    pub expected_recovery_error: Option<f64>,
    /// The premium on the table, if the request stated one.
    pub quoted_premium: Option<f64>,
    pub quoted_rate_on_line: Option<f64>,
    /// The quote at 100% over the subject premium, after any minimum premium.
    pub quoted_rate: Option<f64>,
    /// `quoted_premium` divided by `premium`.
    pub quoted_ratio: Option<f64>,
    /// The engine that gave the premium.
    #[schema(example = "exact")]
    pub method: String,
    /// The answer's warnings in one text, if it has any. They stand with its first layer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warnings: Option<String>,
}

/// The central `level` of the probability lies between `low` and `high`.
#[derive(Clone, Copy, Deserialize, Serialize, ToSchema)]
pub struct QuotedRange {
    pub level: f64,
    pub low: Option<f64>,
    pub mean: Option<f64>,
    pub high: Option<f64>,
}

/// Sums over the layers.
#[derive(Clone, Copy, Serialize, ToSchema)]
pub struct QuoteTotal {
    /// The technical premium.
    pub premium: Option<f64>,
    pub premium_error: Option<f64>,
    /// Null unless every layer is quoted, since a part would be taken for the whole.
    pub quoted_premium: Option<f64>,
    /// `quoted_premium` divided by `premium`.
    pub quoted_ratio: Option<f64>,
}

impl Headlines {
    /// The layers of an answer from `/price`, as they are stored.
    pub fn to_store(answer: &Value) -> serde_json::Result<String> {
        let headline = |layer: &Value| {
            let (quote, figures) = (&layer["quote"], QuotedLayer::deserialize(layer)?);
            let [quoted_premium, quoted_rate_on_line, quoted_rate] =
                ["premium", "rate_on_line", "rate"].map(|name| quote[name].as_f64());
            Ok(QuotedLayer { quoted_premium, quoted_rate_on_line, quoted_rate, ..figures })
        };
        let layers = answer["layers"].as_array().into_iter().flatten().map(headline);
        let mut layers = layers.collect::<serde_json::Result<Vec<_>>>()?;
        let warnings = answer["warnings"].as_array().into_iter().flatten();
        let messages: Vec<&str> = warnings.filter_map(|warning| warning["message"].as_str()).collect();
        if let Some(first) = layers.first_mut().filter(|_| !messages.is_empty()) {
            first.warnings = Some(messages.join(" "));
        }
        serde_json::to_string(&layers)
    }
}

/// Ratios and totals are worked out as a version is read, so those of every release have them.
impl TryFrom<String> for Headlines {
    type Error = serde_json::Error;

    fn try_from(stored: String) -> serde_json::Result<Self> {
        let mut layers: Vec<QuotedLayer> = serde_json::from_str(&stored)?;
        for layer in &mut layers {
            layer.quoted_ratio = ratio(layer.quoted_premium, layer.premium);
            layer.quoted_rate =
                layer.quoted_rate.or(layer.rate.zip(layer.quoted_ratio).map(|(rate, ratio)| rate * ratio));
            let line = ratio(layer.premium, layer.rate_on_line);
            layer.quoted_rate_on_line = layer.quoted_rate_on_line.or(ratio(layer.quoted_premium, line));
        }
        let sum = |figure: fn(&QuotedLayer) -> Option<f64>| layers.iter().map(figure).sum::<Option<f64>>();
        let (premium, quoted_premium) = (sum(|layer| layer.premium), sum(|layer| layer.quoted_premium));
        let premium_error = sum(|layer| layer.premium_error);
        let total = QuoteTotal { premium, premium_error, quoted_premium, quoted_ratio: ratio(quoted_premium, premium) };
        Ok(Self { layers, total })
    }
}

impl QuotedLayer {
    pub fn total(&self) -> QuoteTotal {
        let Self { premium, premium_error, quoted_premium, quoted_ratio, .. } = *self;
        QuoteTotal { premium, premium_error, quoted_premium, quoted_ratio }
    }
}

pub fn ratio(part: Option<f64>, whole: Option<f64>) -> Option<f64> {
    Some(part? / whole?).filter(|ratio| ratio.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    /// The table's only loss is below the layer.
    #[test]
    fn a_layer_whose_technical_premium_is_nothing_keeps_its_quoted_rate() {
        let request = json!({
            "portfolio": {"type": "year_losses", "years": 1, "losses": [{"year": 1, "loss": 7}]},
            "layers": [{"limit": 10, "attachment": 10, "quoted_rate": 0.02}], "subject_premium": 100,
        });
        let answer = serde_json::from_str(&crate::answer("price", &request.to_string()).unwrap()).unwrap();
        let headlines = Headlines::try_from(Headlines::to_store(&answer).unwrap()).unwrap();
        assert_eq!((headlines.layers[0].premium, headlines.layers[0].quoted_rate), (Some(0.0), Some(0.02)));
    }

    /// The quote is twice a technical premium whose rate is 1%.
    #[test]
    fn a_version_stored_without_its_quoted_rate_still_has_one() {
        let stored = json!([{"terms": "", "method": "exact", "premium": 1, "rate": 0.01, "quoted_premium": 2}]);
        assert_eq!(Headlines::try_from(stored.to_string()).unwrap().layers[0].quoted_rate, Some(0.02));
    }
}
