//! Columns of few values, which become the labels that a layer's scope may name.

use super::plan::Plan;
use crate::import::columns::Meaning;
use crate::import::reading::MOST_VALUES;
use crate::import::summary::Role;
use crate::import::values::{decode, is_missing};
use crate::import::wording::{MOST_LISTED, invalid, listed, quoted};
use crate::loss::{Classes, LONGEST_LABEL, Labels, MOST_CLASSES};
use crate::refusal::{Choice, Result, Warning};
use foldhash::{HashMap, HashMapExt};

#[derive(Default)]
pub struct Label {
    pub column: usize,
    /// The number of each row's value.
    pub codes: Vec<u16>,
    /// As first written. Values that differ only in their letter case are one.
    values: Vec<String>,
    by_spelling: HashMap<Vec<u8>, u16>,
    by_value: HashMap<String, u16>,
    /// It turned out to have too many values, or no one value for a loss.
    pub is_dropped: bool,
}

impl Label {
    pub fn new(column: usize) -> Self {
        Self { column, ..Self::default() }
    }

    #[inline]
    pub fn push(&mut self, cell: &[u8]) {
        if !self.is_dropped {
            match self.by_spelling.get(cell).copied().or_else(|| self.learn(cell)) {
                Some(code) => self.codes.push(code),
                None => self.abandon(),
            }
        }
    }

    fn learn(&mut self, cell: &[u8]) -> Option<u16> {
        let value = if is_missing(cell) && !cell.eq_ignore_ascii_case(b"na") { "".into() } else { decode(cell) };
        let next = self.values.len() as u16;
        let code = *self.by_value.entry(value.to_lowercase()).or_insert(next);
        self.values.extend((code == next).then(|| value.to_string()));
        self.by_spelling.insert(cell.into(), code);
        let is_few = self.values.len() <= MOST_VALUES && self.by_spelling.len() <= 10 * MOST_VALUES;
        (is_few && value.to_lowercase().chars().count() <= LONGEST_LABEL).then_some(code)
    }

    pub fn abandon(&mut self) {
        *self = Self { is_dropped: true, ..Self::new(self.column) };
    }

    pub fn append(&mut self, later: Self) {
        let own: Option<Vec<u16>> = later.values.iter().map(|value| self.learn(value.as_bytes())).collect();
        match own.filter(|_| !self.is_dropped && !later.is_dropped) {
            Some(own) => self.codes.extend(later.codes.iter().map(|code| own[usize::from(*code)])),
            None => self.abandon(),
        }
    }

    /// For each value, whether it stands for others, as `All regions` and `Building+Contents` do.
    pub fn wholes(&self) -> Vec<bool> {
        let is_whole = |value: &String| {
            let value = value.to_lowercase();
            let joins_others = value.contains('+') && value.split('+').all(|it| self.by_value.contains_key(it.trim()));
            joins_others || value.split(' ').next().is_some_and(|word| ["all", "total", "combined"].contains(&word))
        };
        self.values.iter().map(is_whole).collect()
    }

    /// The choices of keeping the rows of one value.
    pub fn choices(&self, plan: &Plan) -> Vec<Choice> {
        let column = plan.table.reference(self.column);
        let choice =
            |value: &String| Choice::new("where", format!("{column}:{value}"), format!("Keep only {}", quoted(value)));
        self.values.iter().take(MOST_LISTED).map(choice).collect()
    }

    pub fn describe(&self, plan: &Plan) -> String {
        format!("{} ({})", plan.table.label(self.column), listed(self.values.iter().map(|value| quoted(value))))
    }
}

/// Alternative views of the same losses must not be added together.
pub fn check_alternatives(plan: &Plan, labels: &[Label], warnings: &mut Vec<Warning>) -> Result<()> {
    let is_settled = |label: &Label| plan.reading.all_conditions().any(|condition| condition.column == label.column);
    let is_of_claims = plan.table.has(Meaning::ClaimId) && plan.reading.has(Role::Date) && !plan.reading.is_simulated;
    for label in labels.iter().filter(|label| label.values.len() > 1 && !is_settled(label)) {
        let cure = "Keep one with `where`, or if they are to be added pass over the column with `ignore`.";
        let adding = Choice { meaning: "Add them all".into(), ..plan.reading.ignoring(plan.table, &[label.column]) };
        let choices = label.choices(plan).into_iter().chain([adding]);
        match plan.table.columns[label.column].meaning {
            Meaning::Alternative => {
                let detail = format!("Column {} splits the rows into alternatives. {cure}", label.describe(plan));
                return Err(invalid(detail).offering(choices));
            }
            // Among claims that each have their number, it is that of a car.
            Meaning::Variant
                if is_of_claims && plan.table.header.names[label.column].to_lowercase().contains("model") => {}
            Meaning::Variant => {
                let message = format!(
                    "All the values of {} were added, though they may be alternatives. {cure}",
                    label.describe(plan)
                );
                warnings.push(Warning::new("alternatives_added", message).offering(choices));
            }
            _ => {}
        }
    }
    Ok(())
}

#[derive(Default)]
pub struct Classified {
    /// Beside the rows, or empty if there are no labels.
    pub numbers: Vec<u32>,
    pub classes: Classes,
    pub columns: Vec<usize>,
}

/// Combines the labels, the least varied first, and leaves out any that would make too many combinations.
pub fn classify(plan: &Plan, mut labels: Vec<Label>) -> Result<Classified> {
    labels.retain(|label| label.values.iter().any(|value| !value.is_empty()));
    labels.sort_by_key(|label| label.values.len());
    let (mut numbers, mut columns, mut combinations) = (Vec::new(), Vec::new(), vec![Labels::new()]);
    for label in labels {
        let (mut known, mut longer) = (HashMap::new(), Vec::new());
        let name = &plan.table.header.names[label.column];
        let mut number = |row: usize| {
            let (before, code) = (numbers.get(row).copied().unwrap_or(0), label.codes[row]);
            let number = *known.entry((before, code)).or_insert_with(|| {
                let mut combination: Labels = combinations[before as usize].clone();
                combination.insert(name.clone(), label.values[usize::from(code)].clone());
                longer.push(combination);
                longer.len() as u32 - 1
            });
            Some(number).filter(|_| known.len() <= MOST_CLASSES)
        };
        if let Some(finer) = (0..label.codes.len()).map(&mut number).collect() {
            (numbers, combinations) = (finer, longer);
            columns.push(label.column);
        }
    }
    let mut classes = Classes::default();
    if !columns.is_empty() {
        let own: Vec<u32> = combinations.iter().map(|labels| classes.class_of(labels)).collect::<Result<_>>()?;
        numbers.iter_mut().for_each(|number| *number = own[*number as usize]);
    }
    Ok(Classified { numbers, classes, columns })
}
