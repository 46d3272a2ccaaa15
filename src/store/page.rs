//! Lists in pages. A page starts after a record, not at an offset, so new records never shift it.

use crate::refusal::{Refusal, Result};
use serde::Serialize;
use utoipa::ToSchema;

const USUAL_LIMIT: u32 = 50;

/// Which page is wanted.
pub struct Paging {
    limit: usize,
    after: Option<String>,
}

/// One page of a list.
#[derive(Serialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Send this as `after` for the next page. It is null on the last.
    pub next: Option<String>,
}

impl Paging {
    pub fn new(limit: Option<u32>, after: Option<String>) -> Self {
        Self { limit: limit.unwrap_or(USUAL_LIMIT) as usize, after }
    }

    /// For `WHERE id < $n ORDER BY id DESC`, which lists the newest first. Every id sorts before `z`.
    pub fn before_id(&self) -> &str {
        self.after.as_deref().unwrap_or("z")
    }

    /// For `WHERE n > $n ORDER BY n`, in a list that is numbered from 0 or 1.
    pub fn after_number(&self) -> Result<i64> {
        let wrong = |_| Refusal::invalid("after", "Send the `next` of the page before, or leave it out.");
        self.after.as_deref().map_or(Ok(-1), str::parse).map_err(wrong)
    }

    /// For `LIMIT`: one more than the page holds, to see whether another follows.
    pub fn rows(&self) -> i64 {
        self.limit as i64 + 1
    }

    pub fn page<T>(&self, mut items: Vec<T>, id: impl Fn(&T) -> String) -> Page<T> {
        let more = items.len() > self.limit;
        items.truncate(self.limit);
        Page { next: items.last().filter(|_| more).map(id), items }
    }
}
