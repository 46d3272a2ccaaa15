//! The keys, held in memory so that no request with a good one waits for the database or fails with it.

use crate::refusal::Result;
use crate::store::{Owner, Store, hash_token};
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use std::collections::HashMap;
use std::num::NonZeroU32;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::Duration;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, sleep_until};

/// How soon a revocation takes effect.
const REFRESH: Duration = Duration::from_secs(1);
/// An unknown token may be a new one, but a flood of them reads the keys no more often than this.
const SOONEST_REFRESH: Duration = Duration::from_millis(100);
/// Requests a second for each key, unless set otherwise.
const USUAL_RATE: u32 = 200;

/// When callers need no key.
#[derive(Clone, Copy)]
pub enum Openness {
    Never,
    /// So revoking the last key does not open the service again.
    UntilAKeyIsMade,
    WhileNoKeyIsValid,
}

/// Whoever holds one key, or everyone who holds none.
pub struct Caller {
    pub owner: Owner,
    pub rate: u32,
    limiter: Option<DefaultDirectRateLimiter>,
}

impl Caller {
    /// A `rate` of 0 is no limit.
    fn new(owner: Owner, rate: u32) -> Arc<Self> {
        let limiter = NonZeroU32::new(rate).map(|rate| RateLimiter::direct(Quota::per_second(rate)));
        Arc::new(Self { owner, rate, limiter })
    }

    /// Counts a request against the limit.
    pub fn may_call(&self) -> bool {
        self.limiter.as_ref().is_none_or(|limiter| limiter.check().is_ok())
    }
}

pub struct Keyring {
    store: Arc<Store>,
    openness: Openness,
    rate: u32,
    anyone: Arc<Caller>,
    keys: RwLock<Keys>,
    /// When the keys were last asked for, and what came of it.
    reading: Mutex<(Instant, Result<()>)>,
}

#[derive(Default)]
struct Keys {
    valid: HashMap<Vec<u8>, Arc<Caller>>,
    any_made: bool,
}

impl Keyring {
    /// `rate` is for keys that have none of their own, and for an open service.
    pub async fn load(store: Arc<Store>, openness: Openness, rate: Option<u32>) -> Result<Self> {
        let anyone = Caller::new(Owner::default(), rate.unwrap_or(0));
        let (rate, reading) = (rate.unwrap_or(USUAL_RATE), Mutex::new((Instant::now(), Ok(()))));
        let keyring = Self { store, openness, rate, anyone, keys: RwLock::default(), reading };
        keyring.read().await?;
        Ok(keyring)
    }

    /// While the database is down, the keys stay as they were.
    pub async fn keep_fresh(&self) {
        loop {
            sleep(REFRESH).await;
            let _ = self.refresh().await;
        }
    }

    pub fn valid_keys(&self) -> usize {
        self.keys().valid.len()
    }

    /// The caller without a key, if the service is open.
    pub fn anyone(&self) -> Option<&Arc<Caller>> {
        let open = match self.openness {
            Openness::Never => false,
            Openness::UntilAKeyIsMade => !self.keys().any_made,
            Openness::WhileNoKeyIsValid => self.keys().valid.is_empty(),
        };
        open.then_some(&self.anyone)
    }

    pub async fn holder_of(&self, token: &[u8]) -> Result<Option<Arc<Caller>>> {
        let hash = hash_token(token);
        let find = || self.keys().valid.get(&hash[..]).cloned();
        if let Some(caller) = find() {
            return Ok(Some(caller));
        }
        self.refresh().await?;
        Ok(find())
    }

    /// Waits for a reading that began after this call did. All who wait share one.
    async fn refresh(&self) -> Result<()> {
        let (asked, mut reading) = (Instant::now(), self.reading.lock().await);
        if reading.0 <= asked {
            sleep_until(reading.0 + SOONEST_REFRESH).await;
            *reading = (Instant::now(), self.read().await);
        }
        reading.1.clone()
    }

    async fn read(&self) -> Result<()> {
        let stored = self.store.keys().await?;
        let mut keys = self.keys.write().unwrap_or_else(PoisonError::into_inner);
        let any_made = !stored.is_empty();
        let valid = stored.into_iter().filter(|key| key.revoked_at.is_none()).map(|key| {
            // A known key keeps its limiter, and with it what it has used.
            let rate = key.rate_limit.map_or(self.rate, |rate| rate as u32);
            let caller = keys.valid.remove(&key.hash).unwrap_or_else(|| Caller::new(Owner::new(&key.owner), rate));
            (key.hash, caller)
        });
        let valid = valid.collect();
        *keys = Keys { valid, any_made };
        Ok(())
    }

    fn keys(&self) -> RwLockReadGuard<'_, Keys> {
        self.keys.read().unwrap_or_else(PoisonError::into_inner)
    }
}
