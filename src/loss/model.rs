//! A portfolio as independent sources of claims.

use super::{Claim, Classes, Fitted, Frequency, Kind, Labels, Season, Severity, YearTable};
use crate::numeric::Payoff;
use crate::refusal::{Result, Warning};
use crate::work;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub sources: Vec<Source>,
    /// Their years are drawn at random.
    pub tables: Vec<TablePart>,
    pub classes: Classes,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub frequency: Frequency,
    pub severity: Arc<Severity>,
    pub season: Season,
    /// Of all its claims, among the model's classes.
    pub class: u32,
    pub sum_insured: Option<f64>,
    /// What is uncertain about it, if it was fitted. The engines take it as it is.
    pub fitted: Option<Arc<Fitted>>,
}

/// A table among the parts of a model.
#[derive(Clone, Debug)]
pub struct TablePart {
    table: Arc<YearTable>,
    /// The model's number for each of the table's own classes.
    pub class_numbers: Vec<u32>,
}

impl std::ops::Deref for TablePart {
    type Target = YearTable;

    fn deref(&self) -> &YearTable {
        &self.table
    }
}

impl Source {
    pub fn new(frequency: Frequency, severity: Severity, season: Season) -> Self {
        Self { frequency, severity: severity.into(), season, class: 0, sum_insured: None, fitted: None }
    }

    pub fn kind_at(&self, time: f64) -> Kind {
        Kind { class: self.class, sum_insured: self.sum_insured.unwrap_or(f64::NAN), time }
    }

    /// Its claims between each two of these times: their share of the year's, and their kind.
    pub fn spells<'a>(&'a self, times: &'a [f64]) -> impl Iterator<Item = (f64, Kind)> + 'a {
        let spell = |&[from, to]: &[f64; 2]| (self.season.elapsed(to) - self.season.elapsed(from), self.kind_at(from));
        times.array_windows().map(spell).filter(|(share, _)| *share > 0.0)
    }

    /// Poisson claims in the same season add up to Poisson claims with a mixed severity.
    pub fn can_join(&self, other: &Self) -> bool {
        let is_poisson = |source: &Self| matches!(source.frequency, Frequency::Poisson { .. });
        is_poisson(self) && is_poisson(other) && self.season == other.season
    }

    /// One of its claims in full.
    pub fn claim(&self) -> Claim<'_> {
        Claim::new(&self.severity, &Payoff::identity())
    }
}

impl Model {
    /// Sources that have no claims are left out.
    pub fn of(sources: impl IntoIterator<Item = Source>) -> Self {
        Self {
            sources: sources.into_iter().filter(|source| source.frequency.mean() > 0.0).collect(),
            ..Self::default()
        }
    }

    pub fn of_table(table: &Arc<YearTable>) -> Self {
        let part = TablePart { table: table.clone(), class_numbers: (0..table.classes.count() as u32).collect() };
        Self { sources: Vec::new(), tables: vec![part], classes: table.classes.clone() }
    }

    /// Takes in an independent part, whose claims all get these further labels.
    pub fn add(&mut self, part: Self, labels: &Labels) -> Result<()> {
        let numbers = self.classes.adopt(&part.classes, labels)?;
        self.sources
            .extend(part.sources.into_iter().map(|source| Source { class: numbers[source.class as usize], ..source }));
        for mut table in part.tables {
            table.class_numbers.iter_mut().for_each(|class| *class = numbers[*class as usize]);
            self.tables.push(table);
        }
        Ok(())
    }

    /// The sources, with those together that can join and are `alike`.
    pub fn families(&self, alike: impl Fn(&Source, &Source) -> bool) -> Vec<Vec<&Source>> {
        let mut families: Vec<Vec<&Source>> = Vec::new();
        for source in &self.sources {
            match families.iter_mut().find(|family| family[0].can_join(source) && alike(family[0], source)) {
                Some(family) => family.push(source),
                None => families.push(vec![source]),
            }
        }
        families
    }

    /// As few sources as will do for drawing claims, whose labels and sums insured may or may not matter.
    pub fn sources_to_draw(&self, columns: super::Columns) -> Vec<Source> {
        let join = |family: Vec<&Source>| {
            let mut joined = family[0].clone();
            if family.len() > 1 {
                let mut severity = Severity::default();
                family.iter().for_each(|source| severity.add(&source.severity, source.frequency.mean()));
                joined.frequency =
                    Frequency::Poisson { mean: family.iter().map(|source| source.frequency.mean()).sum() };
                joined.severity = severity.finished().into();
            }
            joined
        };
        let alike = |a: &Source, b: &Source| !columns.kinds || (a.class, a.sum_insured) == (b.class, b.sum_insured);
        self.families(alike).into_iter().map(join).collect()
    }

    /// Moments of the claims are infinite from this order on.
    pub fn tail_index(&self) -> f64 {
        self.sources.iter().map(|source| source.severity.tail().index).fold(f64::INFINITY, f64::min)
    }

    /// ln E exp(r·X) for the year's total X of the claims under `payoff`, which may be infinite.
    pub fn cumulant(&self, r: f64, payoff: &Payoff) -> f64 {
        let each = |source: &Source| match Claim::new(&source.severity, payoff) {
            claim if r < claim.tail().decay_rate => source.frequency.ln_generating(claim.exponential_gain(r)),
            _ => f64::INFINITY,
        };
        self.sources.iter().map(each).chain(self.tables.iter().map(|table| table.cumulant(r, payoff))).sum()
    }

    /// The work of that.
    pub fn cumulant_cost(&self) -> f64 {
        let curves = self.sources.iter().flat_map(|source| &source.severity.curves).map(|part| part.curve.cost());
        let losses: usize = self.tables.iter().map(|table| table.len()).sum();
        work::EVALUATIONS_IN_INTEGRAL * curves.sum::<f64>() + work::ATOM * losses as f64
    }

    /// The table that is all there is to the model.
    pub fn only_table(&self) -> Option<&YearTable> {
        if let ([], [table]) = (&self.sources[..], &self.tables[..]) { Some(table) } else { None }
    }

    pub fn warn_of_tables(&self, warnings: &mut Vec<Warning>) {
        if !self.tables.is_empty() && self.only_table().is_none() {
            let message =
                "Years were drawn from a table. The errors cover that drawing, not the table's own limited length.";
            warnings.push(Warning::new("table_taken_as_exact", message));
        }
    }

    /// When the claims of all sources together happen.
    pub fn season(&self) -> Season {
        let sources = self.sources.iter().map(|source| (source.frequency.mean(), &source.season));
        Season::blend(sources.chain(self.tables.iter().map(|table| (table.claims_a_year(), &table.season))))
    }
}
