//! A query string, checked as a body is.

use super::shape::{self, Schema, Shape};
use crate::refusal::Result;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

/// Reads decoded `name=value` pairs as the fields of `T`. A field that is a list may repeat.
pub fn parse_query<T: DeserializeOwned + ToSchema + 'static>(pairs: &[(String, String)]) -> Result<T> {
    let schema = shape::of::<T>();
    let fields = if let Shape::Object(fields) = &schema.root { &fields[..] } else { &[] };
    let mut members = Vec::new();
    for (i, (name, text)) in pairs.iter().enumerate() {
        let value = match fields.iter().find(|field| field.name == *name).map(|field| &field.shape) {
            Some(Shape::List { .. }) if pairs[..i].iter().any(|earlier| earlier.0 == *name) => continue,
            Some(Shape::List { .. }) => pairs.iter().filter(|pair| pair.0 == *name).map(|pair| &*pair.1).collect(),
            Some(shape) if is_unquoted(schema, shape) => match text.parse() {
                Ok(value @ (Value::Number(_) | Value::Bool(_))) => value,
                _ => text.as_str().into(),
            },
            _ => Value::from(text.as_str()),
        };
        members.push(format!("{}:{value}", Value::from(name.as_str())));
    }
    super::parse(&format!("{{{}}}", members.join(",")))
}

fn is_unquoted(schema: &Schema, shape: &Shape) -> bool {
    match shape {
        Shape::Named(index) => is_unquoted(schema, &schema.named[*index]),
        Shape::Either(choices) => choices.iter().any(|choice| is_unquoted(schema, choice)),
        shape => matches!(shape, Shape::Number(_) | Shape::Boolean),
    }
}
