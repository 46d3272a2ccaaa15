//! Restates derived schemas so that generated clients get every route, with good names and the right types.
//! Nothing here changes what is sent or accepted.

use crate::request::shorthand;
use serde_json::{Map, Value, json};

const SCHEMAS: &str = "#/components/schemas/";
const SHORTHAND: &str = "LayerShorthand";

pub fn suit(document: &mut Value) {
    let Some(schemas) = document["components"]["schemas"].as_object_mut() else { return };
    let derived = schemas.clone();
    let mut variants = Map::new();
    for (name, schema) in schemas.iter_mut() {
        open_bare_objects(schema);
        spell_out_flattened_options(schema, &derived);
        name_the_items_of_a_page(name, schema, &derived);
        admit_shorthand(schema);
        variants.extend(name_variants(name, schema));
    }
    schemas.extend(variants);
    schemas.insert(SHORTHAND.into(), shorthand_schema());
    schemas.sort_keys();
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("{SCHEMAS}{name}")})
}

/// An object that states no fields may have any. Generators take it to have none.
fn open_bare_objects(schema: &mut Value) {
    let fields = schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
    for (_, field) in fields.filter(|(_, field)| field["type"] == "object" || field["type"][0] == "object") {
        if field.get("properties").is_none() && field.get("additionalProperties").is_none() {
            field["additionalProperties"] = true.into();
        }
    }
}

/// A flattened `Option` is derived as "null or all of these fields", and means that they may be absent.
fn spell_out_flattened_options(schema: &mut Value, derived: &Map<String, Value>) {
    for part in schema.get_mut("allOf").and_then(Value::as_array_mut).into_iter().flatten() {
        let Some(choices) = part["oneOf"].as_array() else { continue };
        let fields = choices.iter().find_map(|choice| derived.get(choice["$ref"].as_str()?.strip_prefix(SCHEMAS)?));
        if let Some(fields) = fields.filter(|_| choices.iter().any(|choice| choice["type"] == "null")) {
            *part = json!({"type": "object", "properties": fields["properties"]});
        }
    }
}

/// `Page_X` is derived with a nameless copy of `X`.
fn name_the_items_of_a_page(name: &str, schema: &mut Value, derived: &Map<String, Value>) {
    if let Some(item) = name.strip_prefix("Page_").filter(|item| derived.contains_key(*item)) {
        schema["properties"]["items"]["items"] = reference(item);
    }
}

/// Wherever a layer is asked for, `request::parse` takes a string too.
fn admit_shorthand(schema: &mut Value) {
    let is_layer = schema["$ref"] == reference(shorthand::STANDS_FOR)["$ref"];
    match schema {
        Value::Object(members) if is_layer => {
            members.remove("$ref");
            members.insert("oneOf".into(), json!([reference(shorthand::STANDS_FOR), reference(SHORTHAND)]));
        }
        Value::Object(members) => members.values_mut().for_each(admit_shorthand),
        Value::Array(items) => items.iter_mut().for_each(admit_shorthand),
        _ => {}
    }
}

fn shorthand_schema() -> Value {
    json!({
        "type": "string", "maxLength": shorthand::LONGEST, "examples": [shorthand::EXAMPLE],
        "description": "A layer as a broker writes it: a share if there is one, the band, and then in any order \
            reinstatements as `N@R%`, `aad X` and `aal X`. Amounts take `k`, `m` and `bn`."
    })
}

/// Takes the variants out of a union on `type`, each under a name such as `SeverityPareto`.
fn name_variants(union: &str, schema: &mut Value) -> Map<String, Value> {
    let tag = |variant: &Value| variant["properties"]["type"]["enum"][0].as_str().map(String::from);
    let (mut named, mut mapping) = (Map::new(), Map::new());
    let Some(variants) = schema.get_mut("oneOf").and_then(Value::as_array_mut) else { return named };
    let Some(tags) = variants.iter().map(tag).collect::<Option<Vec<_>>>() else { return named };
    for (variant, tag) in variants.iter_mut().zip(tags) {
        let name = format!("{union}{}", tag.split('_').map(capitalised).collect::<String>());
        // With a default, a generated class fills in its own tag.
        variant["properties"]["type"] = json!({"type": "string", "const": tag, "default": tag});
        mapping.insert(tag, reference(&name)["$ref"].take());
        named.insert(name.clone(), std::mem::replace(variant, reference(&name)));
    }
    schema["discriminator"] = json!({"propertyName": "type", "mapping": mapping});
    named
}

fn capitalised(word: &str) -> String {
    word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
}
