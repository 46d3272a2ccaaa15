//! Which claims a term applies to, by their labels.

use crate::loss::{Classes, LONGEST_LABEL, Labels, MOST_LABELS, folded};
use crate::refusal::{Refusal, Result, require};
use std::collections::BTreeMap;
use std::fmt::{self, Display};

/// The most values that one label of a scope may list.
const MOST_VALUES: usize = 200;

/// A refusal lists at most so many of the values that are known.
const MOST_LISTED: usize = 30;

/// For each label, its values, such as `{"peril": ["wind", "flood"]}`.
pub type ScopeSpec = BTreeMap<String, Vec<String>>;

/// A claim matches if every label named here has one of its values.
#[derive(Clone, Debug)]
pub struct Scope {
    wanted: ScopeSpec,
    /// By class.
    matches: Vec<bool>,
}

impl Scope {
    pub fn new(wanted: &ScopeSpec, classes: &Classes) -> Result<Self> {
        if !(1..=MOST_LABELS).contains(&wanted.len()) {
            let detail = format!("Name from 1 to {MOST_LABELS} labels, as in `{{\"peril\": [\"wind\"]}}`.");
            return Err(Refusal::new(crate::refusal::Cause::Invalid, detail));
        }
        for (name, values) in wanted {
            let is_short = values.iter().chain([name]).all(|text| text.chars().count() <= LONGEST_LABEL);
            require!(is_short, token(name), "Shorten each name and value to {LONGEST_LABEL} characters.");
            require!((1..=MOST_VALUES).contains(&values.len()), token(name), "List from 1 to {MOST_VALUES} values.");
        }
        let fold = |(name, values): (&String, &Vec<String>)| {
            (folded(name), values.iter().map(|value| folded(value)).collect())
        };
        let conditions: Vec<(String, Vec<String>)> = wanted.iter().map(fold).collect();
        let matches = |labels: &Labels| {
            conditions.iter().all(|(name, values)| labels.get(name).is_some_and(|value| values.contains(value)))
        };
        Ok(Self { wanted: wanted.clone(), matches: classes.iter().map(matches).collect() })
    }

    #[inline]
    pub fn matches(&self, class: u32) -> bool {
        self.matches.get(class as usize).is_some_and(|matches| *matches)
    }

    /// How many classes it tells apart.
    pub fn classes(&self) -> usize {
        self.matches.len()
    }

    /// The first of its labels that no claim has.
    pub fn unknown_label(&self, classes: &Classes) -> Option<&str> {
        let is_known = |name: String| classes.iter().any(|labels| labels.contains_key(&name));
        self.wanted.keys().find(|name| !is_known(folded(name))).map(String::as_str)
    }

    /// Refuses a label or a value that no claim has, which is far likelier a slip of the pen than meant.
    pub fn check_known(&self, classes: &Classes) -> Result<()> {
        let known = classes.values();
        for (name, values) in &self.wanted {
            let Some(known_values) = known.get(folded(name).as_str()) else {
                let cure = match known.is_empty() {
                    true => "The portfolio has no labels: give it or its losses `labels`.".into(),
                    false => format!("Known here: {}.", listed(known.keys().copied())),
                };
                return Err(Refusal::invalid(token(name), format!("No loss has the label `{name}`. {cure}")));
            };
            if let Some(i) = values.iter().position(|value| !known_values.contains(folded(value).as_str())) {
                let known = listed(known_values.iter().copied());
                let detail = format!("No loss has `{}` as its `{name}`. Known here: {known}.", values[i]);
                return Err(Refusal::invalid(format_args!("{}/{i}", token(name)), detail));
            }
        }
        Ok(())
    }
}

/// A name as one step of a JSON pointer.
fn token(name: &str) -> String {
    name.chars().take(LONGEST_LABEL).collect::<String>().replace('~', "~0").replace('/', "~1")
}

fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = names.len().saturating_sub(MOST_LISTED);
    let shown = names.take(MOST_LISTED).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}

/// As "peril wind or flood and region south".
impl Display for Scope {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let conditions = self.wanted.iter().map(|(name, values)| format!("{name} {}", values.join(" or ")));
        out.write_str(&conditions.collect::<Vec<_>>().join(" and "))
    }
}
