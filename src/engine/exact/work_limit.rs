//! The work that one grid may take, within the request's budget.

use crate::budget::{Budget, Tab};
use crate::refusal::{Refusal, Result};

pub struct WorkLimit<'a> {
    tab: Tab<'a>,
    pub most: f64,
    pub spent: f64,
}

impl<'a> WorkLimit<'a> {
    pub fn new(budget: &'a Budget, most: f64) -> Self {
        Self { tab: budget.tab(), most, spent: 0.0 }
    }

    #[inline]
    pub fn spend(&mut self, work: f64) -> Result<()> {
        self.spent += work;
        if self.spent <= self.most { self.tab.spend(work) } else { Err(Self::exceeded()) }
    }

    /// Another engine may still answer.
    #[cold]
    pub fn exceeded() -> Refusal {
        Refusal::unsupported(
            "The exact engine would need a longer grid than it may use: the claims are too many, or too small beside the terms.",
        )
    }
}

impl<'a> AsRef<WorkLimit<'a>> for WorkLimit<'a> {
    fn as_ref(&self) -> &Self {
        self
    }
}
