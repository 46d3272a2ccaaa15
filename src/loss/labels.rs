//! What tells claims apart beside their size, such as their peril or their region.

use crate::refusal::{Refusal, Result, require};
use std::collections::{BTreeMap, BTreeSet, HashMap};

pub const MOST_LABELS: usize = 12;
/// Of a label's name, and of its value, in characters.
pub const LONGEST_LABEL: usize = 100;
/// The most combinations of values in one portfolio.
pub const MOST_CLASSES: usize = 20_000;

/// A value for each label, such as `{"peril": "wind"}`.
pub type Labels = BTreeMap<String, String>;

/// Labels match in any letter case, and whatever the spaces around them.
pub fn folded(text: &str) -> String {
    text.trim().to_lowercase()
}

/// The combinations of labels that a portfolio's claims have. A claim's class is the number of its combination.
/// Where none is listed, every claim is of class 0 and has no labels.
#[derive(Clone, Debug, Default)]
pub struct Classes {
    listed: Vec<Labels>,
    numbers: HashMap<Labels, u32>,
}

impl Classes {
    /// The class of these labels, which is added if it is new. A label with an empty value is no label.
    pub fn class_of(&mut self, labels: &Labels) -> Result<u32> {
        if let Some(&known) = self.numbers.get(labels) {
            return Ok(known);
        }
        require!(labels.len() <= MOST_LABELS, "labels", "Send at most {MOST_LABELS} labels, not {}.", labels.len());
        let is_short = |text: &String| text.chars().count() <= LONGEST_LABEL;
        let fit = labels.iter().all(|(name, value)| is_short(name) && is_short(value));
        require!(fit, "labels", "Shorten each name and value to {LONGEST_LABEL} characters.");
        let each = labels.iter().map(|(name, value)| (folded(name), folded(value)));
        let labels: Labels = each.filter(|(_, value)| !value.is_empty()).collect();
        if let Some(&known) = self.numbers.get(&labels) {
            return Ok(known);
        }
        if self.listed.len() == MOST_CLASSES {
            let detail =
                format!("The labels have more than {MOST_CLASSES} combinations of values. Drop the most varied.");
            return Err(Refusal::invalid("labels", detail));
        }
        self.numbers.insert(labels.clone(), self.listed.len() as u32);
        self.listed.push(labels);
        Ok(self.listed.len() as u32 - 1)
    }

    /// Takes in another portfolio's classes, with `shared` labels added to each. Returns their numbers here.
    pub fn adopt(&mut self, others: &Self, shared: &Labels) -> Result<Vec<u32>> {
        let with_shared = |own: &Labels| {
            let mut labels = own.clone();
            for (name, value) in shared {
                let stated = labels.entry(folded(name)).or_insert_with(|| folded(value));
                require!(
                    *stated == folded(value),
                    "labels",
                    "Some claims have `{name}` as `{stated}` already. Drop one."
                );
            }
            self.class_of(&labels)
        };
        others.iter().map(with_shared).collect()
    }

    /// The labels of each class in turn. There is at least one.
    pub fn iter(&self) -> impl Iterator<Item = &Labels> {
        static NONE: Labels = Labels::new();
        self.listed.iter().chain(self.listed.is_empty().then_some(&NONE))
    }

    pub fn count(&self) -> usize {
        self.listed.len().max(1)
    }

    /// Each label, with the values that it takes.
    pub fn values(&self) -> BTreeMap<&str, BTreeSet<&str>> {
        let mut values = BTreeMap::<_, BTreeSet<_>>::new();
        for (name, value) in self.listed.iter().flatten() {
            values.entry(name.as_str()).or_default().insert(value.as_str());
        }
        values
    }
}
