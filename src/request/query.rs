//! A query string, checked as a body is.

use super::shape::{self, Schema, Shape};
use crate::refusal::Result;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

/// Reads decoded `name=value` pairs as the fields of `T`.
pub fn parse_query<T: DeserializeOwned + ToSchema + 'static>(pairs: &[(String, String)]) -> Result<T> {
    let schema = shape::of::<T>();
    let fields = if let Shape::Object(fields) = &schema.root { &fields[..] } else { &[] };
    let member = |(name, text): &(String, String)| {
        let unquoted = fields.iter().any(|field| field.name == *name && is_unquoted(schema, &field.shape));
        let value = text.parse::<Value>().ok().filter(|value| unquoted && (value.is_number() || value.is_boolean()));
        format!("{}:{}", Value::from(name.as_str()), value.unwrap_or_else(|| text.as_str().into()))
    };
    super::parse(&format!("{{{}}}", pairs.iter().map(member).collect::<Vec<_>>().join(",")))
}

fn is_unquoted(schema: &Schema, shape: &Shape) -> bool {
    match shape {
        Shape::Named(index) => is_unquoted(schema, &schema.named[*index]),
        Shape::Either(choices) => choices.iter().any(|choice| is_unquoted(schema, choice)),
        shape => matches!(shape, Shape::Number(_) | Shape::Boolean),
    }
}
