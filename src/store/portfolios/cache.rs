//! Resolved portfolios, kept in memory up to a size. The one unused for longest goes first.

use crate::import::Resolved;
use crate::refusal::Warning;
use hashlink::LinkedHashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub struct Cache {
    pub(super) most_bytes: usize,
    held: Mutex<Held>,
    /// Portfolios are loaded one at a time. That bounds the memory in use, and those who wait for one load it once.
    pub(super) loading: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
struct Held {
    portfolios: LinkedHashMap<String, Resolved>,
    bytes: usize,
}

impl Cache {
    pub fn new(most_bytes: usize) -> Arc<Self> {
        Arc::new(Self { most_bytes, held: Mutex::default(), loading: Arc::default() })
    }

    fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get(&self, id: &str) -> Option<Resolved> {
        self.held().portfolios.to_back(id).cloned()
    }

    /// One that is larger than the whole cache is not kept, and displaces nothing.
    pub fn keep(&self, id: &str, portfolio: Resolved) {
        if portfolio.bytes > self.most_bytes {
            return;
        }
        let mut held = self.held();
        held.bytes += portfolio.bytes;
        held.bytes -= held.portfolios.insert(id.into(), portfolio).map_or(0, |replaced| replaced.bytes);
        while held.bytes > self.most_bytes
            && let Some((_, freed)) = held.portfolios.pop_front()
        {
            held.bytes -= freed.bytes;
        }
    }

    /// For portfolios of this size together, if they cannot all be kept. A cache of nothing was turned off on purpose.
    pub fn warning(&self, bytes: usize) -> Option<Warning> {
        let (needed, most) = (bytes.div_ceil(1 << 20), self.most_bytes >> 20);
        let message = || {
            format!(
                "The stored losses take {needed} MiB and the service keeps {most} ready, so they are read from the \
                 database again for each request. Raise CESSION_CACHE_MIB."
            )
        };
        (bytes > self.most_bytes && self.most_bytes > 0).then(|| Warning::new("portfolio_not_cached", message()))
    }

    pub(super) fn forget(&self, id: &str) {
        let mut held = self.held();
        held.bytes -= held.portfolios.remove(id).map_or(0, |removed| removed.bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_recently_used_makes_room() {
        let cache = Cache::new(100);
        let keep = |id, bytes| cache.keep(id, Resolved { portfolio: crate::loss::Portfolio::of_events(&[]), bytes });
        keep("a", 40);
        keep("b", 40);
        cache.get("a");
        keep("c", 40);
        keep("too large", 101);
        assert_eq!(["a", "b", "c", "too large"].map(|id| cache.get(id).is_some()), [true, false, true, false]);
        cache.forget("a");
        assert_eq!(cache.held().bytes, 40);
    }
}
