//! What headings say by their words alone, and whether those of two tables agree.

use super::content::Content;
use super::meaning::{Meaning, Moment};
use super::terms::{Term, Terms};
use crate::import::values::year;
use std::collections::HashSet;
use std::mem::discriminant;

pub fn meaning_of(heading: &str) -> Meaning {
    Meaning::of(heading, Terms::of(heading), &Content::default())
}

/// The year in a name such as `2019`, `Claims 2019/20` or `FY19`.
pub fn year_in(name: &str) -> Option<i32> {
    let in_full = |word: &str| word.parse().ok().filter(|number| year::CALENDAR.contains(number));
    name.split([' ', '_']).find_map(|word| in_full(word).or_else(|| year::parse(word)))
}

/// What these headings would mean, going by their words alone.
pub struct Named(Vec<Meaning>);

impl Named {
    pub fn of(names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        Self(names.map(|name| meaning_of(name.as_ref())).filter(|meaning| *meaning != Meaning::Unknown).collect())
    }

    pub fn kinds(&self) -> usize {
        self.0.iter().map(discriminant).collect::<HashSet<_>>().len()
    }

    pub fn has_amounts(&self) -> bool {
        self.0.iter().any(|meaning| matches!(meaning, Meaning::Amount(_)))
    }

    pub fn says_when(&self) -> bool {
        self.0.iter().any(|meaning| meaning.says_when())
    }

    pub fn is_of_losses(&self) -> bool {
        let says_how_often = |meaning: &Meaning| matches!(meaning, Meaning::Rate | Meaning::Frequency);
        self.has_amounts() && (self.says_when() || self.0.iter().any(says_how_often))
    }
}

/// What makes two headings name one column, as `DOL` and `Date of loss` do, or `Paid (EUR)` and `Paid (USD)`.
#[derive(Clone, Copy, PartialEq)]
pub struct Sense {
    meaning: Meaning,
    qualifiers: [bool; QUALIFIERS.len()],
}

const QUALIFIERS: [Term; 6] = [Term::Scale, Term::Net, Term::GroundUp, Term::Adjusted, Term::Share, Term::With];

impl Sense {
    /// None unless it is that of an amount, a date, a year or a claim's id.
    pub fn of(heading: &str) -> Option<Self> {
        let meaning = match meaning_of(heading) {
            Meaning::Date(Moment::Unstated) => Meaning::Date(Moment::Loss),
            meaning => meaning,
        };
        let (terms, is_telling) = (Terms::of(heading), matches!(meaning, Meaning::Amount(_) | Meaning::ClaimId));
        (is_telling || meaning.says_when())
            .then(|| Self { meaning, qualifiers: QUALIFIERS.map(|term| terms.has(term)) })
    }
}

/// The kinds of amount and of date that a table has.
#[derive(Clone)]
pub struct Outline(Vec<Sense>);

impl Outline {
    pub fn of(headings: &[String]) -> Self {
        let mut senses = Vec::new();
        for sense in headings.iter().filter_map(|heading| Sense::of(heading)) {
            if sense.meaning != Meaning::ClaimId && !senses.contains(&sense) {
                senses.push(sense);
            }
        }
        Self(senses)
    }

    /// Whether both have the same, with an amount among them.
    pub fn is_like(&self, other: &Self) -> bool {
        let has_amounts = self.0.iter().any(|sense| matches!(sense.meaning, Meaning::Amount(_)));
        has_amounts && self.0.len() == other.0.len() && self.0.iter().all(|sense| other.0.contains(sense))
    }
}
