//! A request type's JSON schema, compiled for checking.

use super::shorthand;
use serde_json::Value;
use std::any::TypeId;
use std::collections::HashMap;
use std::sync::{LazyLock, PoisonError, RwLock};
use utoipa::ToSchema;

pub struct Schema {
    pub root: Shape,
    /// What [`Shape::Named`] points into, so that a type can contain itself.
    pub named: Vec<Shape>,
}

pub enum Shape {
    Any,
    Null,
    Boolean,
    Number(Range),
    Text {
        words: Vec<String>,
        longest: usize,
    },
    List {
        item: Box<Shape>,
        fewest: usize,
        most: usize,
    },
    Object(Vec<Field>),
    /// An object whose names are the caller's own.
    Map {
        value: Box<Shape>,
        most: usize,
    },
    /// Text that stands for the named shape of a layer.
    Shorthand(usize),
    /// Objects told apart by their `type`.
    Tagged(Vec<(String, Vec<Field>)>),
    /// Alternatives told apart by their JSON type.
    Either(Vec<Shape>),
    Named(usize),
}

pub struct Range {
    pub whole: bool,
    /// Each bound, and whether it is itself allowed.
    pub least: Option<(f64, bool)>,
    pub most: Option<(f64, bool)>,
}

pub struct Field {
    pub name: String,
    pub shape: Shape,
    pub required: bool,
    pub description: String,
}

pub fn of<T: ToSchema + 'static>() -> &'static Schema {
    static COMPILED: LazyLock<RwLock<HashMap<TypeId, &'static Schema>>> = LazyLock::new(RwLock::default);
    if let Some(schema) = COMPILED.read().unwrap_or_else(PoisonError::into_inner).get(&TypeId::of::<T>()) {
        return schema;
    }
    let mut components = Vec::new();
    T::schemas(&mut components);
    let names: Vec<&str> = components.iter().map(|(name, _)| name.as_str()).collect();
    let shape = |schema: &_| compile(&serde_json::to_value(schema).unwrap_or_default(), &names);
    let schema = Schema { root: shape(&T::schema()), named: components.iter().map(|(_, part)| shape(part)).collect() };
    let mut compiled = COMPILED.write().unwrap_or_else(PoisonError::into_inner);
    compiled.entry(TypeId::of::<T>()).or_insert_with(|| Box::leak(Box::new(schema)))
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn compile(schema: &Value, names: &[&str]) -> Shape {
    if let Some(name) = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
        return match names.iter().position(|known| *known == name) {
            Some(i) if name == shorthand::STANDS_FOR => Shape::Either(vec![Shape::Named(i), Shape::Shorthand(i)]),
            Some(i) => Shape::Named(i),
            None => Shape::Any,
        };
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        let tagged = |choice: &Value| {
            Some((choice["properties"]["type"]["enum"][0].as_str()?.to_owned(), fields(choice, names)))
        };
        let either = || Shape::Either(choices.iter().map(|choice| compile(choice, names)).collect());
        return choices.iter().map(tagged).collect::<Option<_>>().map_or_else(either, Shape::Tagged);
    }
    match &schema["type"] {
        Value::Array(types) => Shape::Either(types.iter().map(|kind| of_type(kind, schema, names)).collect()),
        kind => of_type(kind, schema, names),
    }
}

fn of_type(kind: &Value, schema: &Value, names: &[&str]) -> Shape {
    let size = |key: &str, default| schema[key].as_u64().map_or(default, |size| size as usize);
    let bound = |allowed: &str, excluded: &str| {
        schema[excluded].as_f64().map(|bound| (bound, false)).or(schema[allowed].as_f64().map(|bound| (bound, true)))
    };
    match kind.as_str() {
        Some("null") => Shape::Null,
        Some("boolean") => Shape::Boolean,
        Some("number" | "integer") => Shape::Number(Range {
            whole: kind == "integer",
            least: bound("minimum", "exclusiveMinimum"),
            most: bound("maximum", "exclusiveMaximum"),
        }),
        Some("string") => Shape::Text {
            words: items(&schema["enum"]).iter().filter_map(Value::as_str).map(String::from).collect(),
            longest: size("maxLength", usize::MAX),
        },
        Some("array") => Shape::List {
            item: Box::new(compile(&schema["items"], names)),
            fewest: size("minItems", 0),
            most: size("maxItems", usize::MAX),
        },
        Some("object") if schema["properties"].is_object() => Shape::Object(fields(schema, names)),
        Some("object") if schema["additionalProperties"].is_object() => Shape::Map {
            value: Box::new(compile(&schema["additionalProperties"], names)),
            most: size("maxProperties", usize::MAX),
        },
        _ => Shape::Any,
    }
}

fn fields(schema: &Value, names: &[&str]) -> Vec<Field> {
    let field = |(name, property): (&String, &Value)| Field {
        name: name.clone(),
        shape: compile(property, names),
        required: items(&schema["required"]).iter().any(|required| required == name),
        description: property["description"].as_str().unwrap_or_default().replace('\n', " "),
    };
    schema["properties"].as_object().into_iter().flatten().map(field).collect()
}
