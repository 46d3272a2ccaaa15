//! Holds JSON against a schema, and words what is wrong.

use super::shape::{Field, Range, Schema, Shape};
use super::{MOST_BYTES, shorthand};
use crate::refusal::{Cause, Fault, Refusal, Result};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::{self, Display};

const MOST_NESTING: usize = 24;
const MOST_FAULTS: usize = 20;
const LONGEST_NAME: usize = 200;

/// The trade's other words, each with ours.
const SYNONYMS: [(&str, &str); 9] = [
    ("retention", "attachment"),
    ("deductible", "attachment"),
    ("priority", "attachment"),
    ("excess", "attachment"),
    ("xs", "attachment"),
    ("cover", "limit"),
    ("aad", "aggregate_deductible"),
    ("aal", "aggregate_limit"),
    ("rol", "quoted_rate_on_line"),
];

/// Numbers stay in this range, or are zero, so that their squares and ratios neither overflow nor vanish.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-60..=1e30;

pub fn nesting(text: &str) -> Result<()> {
    let (mut depth, mut quoted, mut escaped) = (0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => quoted = !quoted,
            b'[' | b'{' if !quoted => depth += 1,
            b']' | b'}' if !quoted => depth -= 1,
            _ => {}
        }
        if depth > MOST_NESTING {
            let detail = format!("The JSON is nested more than {MOST_NESTING} deep. List the parts side by side.");
            return Err(Refusal::new(Cause::Invalid, detail));
        }
    }
    Ok(())
}

/// Gives the JSON back, with every layer that was in shorthand spelt out.
pub fn against<'a>(schema: &'a Schema, value: &'a RawValue) -> Result<Cow<'a, str>> {
    let mut check = Check { schema, faults: Vec::new(), rewrite: Rewrite::of(value.get()) };
    check.value(&schema.root, value.get(), &Place::Root, "");
    if check.faults.is_empty() { Ok(check.rewrite.finish()) } else { Err(Refusal::of(Cause::Invalid, check.faults)) }
}

/// A text whose parts are replaced in order. It is not copied unless one is.
struct Rewrite<'a> {
    done: String,
    rest: &'a str,
}

impl<'a> Rewrite<'a> {
    fn of(text: &'a str) -> Self {
        Self { done: String::new(), rest: text }
    }

    /// `part` is a slice of what is left of the text.
    fn replace(&mut self, part: &str, with: &str) {
        let (before, from) = self.rest.split_at(part.as_ptr().addr() - self.rest.as_ptr().addr());
        self.done.extend([before, with]);
        self.rest = &from[part.len()..];
    }

    fn finish(self) -> Cow<'a, str> {
        if self.done.is_empty() { self.rest.into() } else { (self.done + self.rest).into() }
    }
}

enum Place<'a> {
    Root,
    Field(&'a Place<'a>, &'a str),
    Item(&'a Place<'a>, usize),
}

impl Display for Place<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Root => Ok(()),
            Place::Field(parent, name) => write!(out, "{parent}/{}", brief(name).replace('~', "~0").replace('/', "~1")),
            Place::Item(parent, index) => write!(out, "{parent}/{index}"),
        }
    }
}

struct Check<'a> {
    schema: &'a Schema,
    faults: Vec<Fault>,
    rewrite: Rewrite<'a>,
}

impl Check<'_> {
    fn fault(&mut self, place: &Place, what: impl Display, help: &str) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(Fault { pointer: place.to_string(), detail: format!("{what} {help}").trim_end().into() });
        }
    }

    /// The alternative of `shape` that has the JSON type of `json`.
    fn fitting<'s>(schema: &'s Schema, shape: &'s Shape, json: &str) -> Option<&'s Shape> {
        match (shape, json.as_bytes().first()?) {
            (Shape::Named(index), _) => Self::fitting(schema, &schema.named[*index], json),
            (Shape::Either(choices), _) => choices.iter().find_map(|choice| Self::fitting(schema, choice, json)),
            (Shape::Any, _)
            | (Shape::Null, b'n')
            | (Shape::Boolean, b't' | b'f')
            | (Shape::Number(_), b'-' | b'0'..=b'9')
            | (Shape::Text { .. } | Shape::Shorthand(_), b'"')
            | (Shape::List { .. }, b'[')
            | (Shape::Object(_) | Shape::Map { .. } | Shape::Tagged(_), b'{') => Some(shape),
            _ => None,
        }
    }

    fn expected(&self, shape: &Shape) -> String {
        match shape {
            Shape::Named(index) => self.expected(&self.schema.named[*index]),
            Shape::Either(choices) => {
                let choices = choices.iter().filter(|choice| !matches!(choice, Shape::Null));
                choices.map(|choice| self.expected(choice)).collect::<Vec<_>>().join(" or ")
            }
            Shape::Any | Shape::Null => "null".into(),
            Shape::Boolean => "true or false".into(),
            Shape::Number(range) => if range.whole { "a whole number" } else { "a plain number" }.into(),
            Shape::Text { words, .. } if words.is_empty() => "text in quotes".into(),
            Shape::Text { words, .. } => listed(words.iter().map(String::as_str)),
            Shape::Shorthand(_) => "text such as \"5m xs 5m, 1@100%\"".into(),
            Shape::List { .. } => "a list in [ ]".into(),
            Shape::Map { value, .. } => format!("an object in {{ }} that gives each name {}", self.expected(value)),
            Shape::Object(fields) => format!("an object with {}", listed(fields.iter().map(|field| &*field.name))),
            Shape::Tagged(kinds) => format!("an object whose `type` is {}", listed(kinds.iter().map(|kind| &*kind.0))),
        }
    }

    fn value(&mut self, shape: &Shape, json: &str, place: &Place, help: &str) {
        let Some(fitting) = Self::fitting(self.schema, shape, json) else {
            return self.fault(place, format!("Send {}, not {}.", self.expected(shape), brief(json)), help);
        };
        match fitting {
            Shape::Number(range) => {
                if let Some(wanted) = out_of(range, json) {
                    self.fault(place, format!("Must be {wanted}, not {}.", brief(json)), help);
                }
            }
            Shape::Text { words, longest } => match serde_json::from_str::<Name>(json) {
                Ok(Name(text)) if !words.is_empty() && !words.iter().any(|word| *word == text) => {
                    self.fault(place, unknown("value", &text, words.iter().map(String::as_str)), "");
                }
                Ok(Name(text)) if text.chars().count() > *longest => {
                    self.fault(place, format!("Shorten this to {longest} characters."), "");
                }
                Ok(Name(text)) if !text.contains('\0') => {}
                _ => self.fault(place, "Remove the \\u escape that stands for no printable character.", ""),
            },
            Shape::List { item, fewest, most } => {
                let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
                if !(*fewest..=*most).contains(&items.len()) {
                    let (word, bound) = if items.len() < *fewest { ("least", fewest) } else { ("most", most) };
                    return self.fault(place, format!("List at {word} {bound}, not {}.", items.len()), help);
                }
                for (index, value) in items.iter().enumerate() {
                    if self.faults.len() < MOST_FAULTS {
                        self.value(item, value.get(), &Place::Item(place, index), help);
                    }
                }
            }
            Shape::Shorthand(layer) => self.shorthand(&Shape::Named(*layer), json, place),
            Shape::Map { value, most } => self.map(value, *most, &members(json), place, help),
            Shape::Object(fields) => self.object(fields, &members(json), place),
            Shape::Tagged(kinds) => {
                let (members, tag_place) = (members(json), Place::Field(place, "type"));
                let Some((_, tag)) = members.iter().find(|(name, _)| name.0 == "type") else {
                    return self.fault(&tag_place, format!("Missing. Send {}.", self.expected(fitting)), "");
                };
                let tag = serde_json::from_str(tag.get()).unwrap_or(Name(tag.get().into())).0;
                match kinds.iter().find(|kind| kind.0 == tag) {
                    Some((_, fields)) => self.object(fields, &members, place),
                    None => self.fault(&tag_place, unknown("type", &tag, kinds.iter().map(|kind| &*kind.0)), ""),
                }
            }
            Shape::Any | Shape::Null | Shape::Boolean | Shape::Either(_) | Shape::Named(_) => {}
        }
    }

    fn shorthand(&mut self, layer: &Shape, json: &str, place: &Place) {
        let text = serde_json::from_str(json).unwrap_or(Name(json.into())).0;
        match shorthand::parse(&text).map(|layer| layer.to_string()) {
            Ok(_) if self.rewrite.done.len() > 2 * MOST_BYTES => self.fault(place, "Send fewer layers.", ""),
            Ok(spelt_out) => {
                self.value(layer, &spelt_out, place, "");
                self.rewrite.replace(json, &spelt_out);
            }
            Err(detail) => self.fault(place, detail, ""),
        }
    }

    fn map(&mut self, shape: &Shape, most: usize, members: &[(Name, &RawValue)], place: &Place, help: &str) {
        if members.len() > most {
            return self.fault(place, format!("Give at most {most} names, not {}.", members.len()), help);
        }
        let mut seen = BTreeSet::new();
        for (Name(name), value) in members {
            let place = Place::Field(place, name);
            if name.is_empty() || name.chars().count() > LONGEST_NAME {
                self.fault(&place, format!("Give this a name of 1 to {LONGEST_NAME} characters."), "");
            } else if !seen.insert(name) {
                self.fault(&place, "This name is given twice. Keep one.", "");
            } else if self.faults.len() < MOST_FAULTS {
                self.value(shape, value.get(), &place, help);
            }
        }
    }

    fn object(&mut self, fields: &[Field], members: &[(Name, &RawValue)], place: &Place) {
        for (index, (Name(name), value)) in members.iter().enumerate().take(fields.len() + MOST_FAULTS) {
            let place = Place::Field(place, name);
            match fields.iter().find(|field| field.name == *name) {
                None => self.fault(&place, unknown("field", name, fields.iter().map(|field| &*field.name)), ""),
                Some(_) if members[..index].iter().any(|(earlier, _)| earlier.0 == *name) => {
                    self.fault(&place, "This field is given twice. Keep one.", "");
                }
                Some(field) => self.value(&field.shape, value.get(), &place, &field.description),
            }
        }
        for field in fields.iter().filter(|field| field.required) {
            if !members.iter().any(|(name, _)| name.0 == field.name) {
                let what = format!("Missing. Send {}.", self.expected(&field.shape));
                self.fault(&Place::Field(place, &field.name), what, &field.description);
            }
        }
    }
}

/// What a number should have been, if it is out of its range.
fn out_of(range: &Range, json: &str) -> Option<String> {
    let number: f64 = json.parse().unwrap_or(f64::INFINITY);
    let too_low = range.least.is_some_and(|(least, allowed)| number < least || (number == least && !allowed));
    let too_high = range.most.is_some_and(|(most, allowed)| number > most || (number == most && !allowed));
    if too_low || too_high {
        let least =
            range.least.map(|(bound, allowed)| format!("{} {bound}", if allowed { "at least" } else { "above" }));
        let most = range.most.map(|(bound, allowed)| format!("{} {bound}", if allowed { "at most" } else { "below" }));
        Some(least.into_iter().chain(most).collect::<Vec<_>>().join(" and "))
    } else if range.whole && (number.fract() != 0.0 || number.abs() > 9e15) {
        Some("a whole number of at most 15 digits".into())
    } else if number != 0.0 && !MAGNITUDES.contains(&number.abs()) {
        Some(format!("between {:e} and {:e} in size", MAGNITUDES.start(), MAGNITUDES.end()))
    } else {
        None
    }
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let name = brief(name);
    let lower = name.to_lowercase();
    let ours = SYNONYMS.iter().find(|(theirs, ours)| *theirs == lower && known.clone().any(|known| known == *ours));
    let hint = ours
        .map(|(_, ours)| *ours)
        .or_else(|| nearest(&lower, known.clone()))
        .map(|nearest| format!(" Did you mean `{nearest}`?"));
    format!("Unknown {what} `{name}`.{} Known here: {}.", hint.unwrap_or_default(), listed(known))
}

/// The known name that this one misspells, shortens or lengthens, if there is one.
fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let is_near = |known: &&str| {
        let (shorter, longer) = if name.len() < known.len() { (name, *known) } else { (*known, name) };
        let is_misspelt = strsim::osa_distance(name, known) <= (longer.len() / 3).max(1);
        is_misspelt || (shorter.len() >= 3 && (longer.starts_with(shorter) || longer.ends_with(shorter)))
    };
    let likeness = |known: &&str| strsim::jaro_winkler(name, known);
    known.filter(is_near).max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Enough of the caller's text to recognise it.
fn brief(text: &str) -> Cow<'_, str> {
    text.char_indices().nth(40).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]).into())
}

#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order, repeats included. One with an unreadable name has none.
fn members(json: &str) -> Vec<(Name<'_>, &RawValue)> {
    struct Members<'a>(Vec<(Name<'a>, &'a RawValue)>);

    impl<'a> Visitor<'a> for Members<'a> {
        type Value = Self;

        fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
            out.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
            while let Some(member) = map.next_entry()? {
                self.0.push(member);
            }
            Ok(self)
        }
    }

    impl<'a> Deserialize<'a> for Members<'a> {
        fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Self, D::Error> {
            json.deserialize_map(Members(Vec::new()))
        }
    }

    serde_json::from_str(json).map_or_else(|_| Vec::new(), |Members(members)| members)
}
