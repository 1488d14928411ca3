//! The loading calls for many keys at once.
//!
//! A caller first takes the lead of every missing key that nobody is loading, and ends those flights. Only then does it
//! wait for the others. Since it never waits while it leads, batches cannot deadlock, however they overlap.

use std::collections::{HashMap, HashSet};
use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::mem::take;
use std::pin::pin;

use super::Cache;
use super::core::Core;
use super::departures::Panics;
use super::gate::News;
use super::leader::{self, Leader};
use super::turn::{Found, Turn, Waiter};

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Returns the values of `keys`, and calls `load` once with those that the cache lacks. Each distinct key is one request.
    ///
    /// A key that another caller is loading is waited for. Only if that load fails is `load` called again, with such keys.
    /// A key that `load` leaves out is not in the result and is not cached. One that it was not asked for is dropped.
    ///
    /// Keys that are due for a [refresh](crate::CacheBuilder::refresh_after) are loaded with the missing ones, and keep
    /// their old values if they get no new ones.
    ///
    /// # Errors
    /// That of `load`, unless it was asked only to refresh.
    ///
    /// # Panics
    /// If `load` asks a loading method for one of the keys that it was given, which could only wait for ever.
    ///
    /// ```
    /// # let cache = cachescope::Cache::builder("squares").capacity(100).build()?;
    /// cache.insert(2, 4);
    /// let squares = cache.get_all_or_load([2, 3, 4, 3], |missing: &[u64]| {
    ///     assert_eq!(missing, [3, 4]);
    ///     Ok::<_, std::io::Error>(missing.iter().map(|&number| (number, number * number)).collect())
    /// })?;
    /// assert_eq!((squares.len(), squares[&4]), (3, 16));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn get_all_or_load<E>(
        &self,
        keys: impl IntoIterator<Item = K>,
        mut load: impl FnMut(&[K]) -> Result<Vec<(K, V)>, E>,
    ) -> Result<HashMap<K, V>, E> {
        let mut batch = Batch::look_up(&self.core, keys);
        while batch.claim() {
            if !batch.keys.is_empty() {
                let loaded = leader::run(&batch.leaders, || load(&batch.keys));
                batch.land(loaded)?;
            }
            for waiter in take(&mut batch.waiters) {
                let news = waiter.waiting.block(None);
                batch.hear(waiter, news.unwrap_or(News::Nothing));
            }
        }
        Ok(batch.values)
    }

    /// [`get_all_or_load`](Self::get_all_or_load) for a future, on any runtime. If the caller is cancelled, those who wait
    /// for its keys take over.
    ///
    /// ```
    /// # use std::collections::HashMap;
    /// # async fn fetch(ids: Vec<u64>) -> std::io::Result<Vec<(u64, String)>> { Ok(Vec::new()) }
    /// async fn names(cache: &cachescope::Cache<u64, String>, ids: Vec<u64>) -> std::io::Result<HashMap<u64, String>> {
    ///     cache.get_all_or_load_async(ids, fetch).await
    /// }
    /// ```
    ///
    /// # Errors
    /// That of `load`, unless it was asked only to refresh.
    pub async fn get_all_or_load_async<E, F: Future<Output = Result<Vec<(K, V)>, E>>>(
        &self,
        keys: impl IntoIterator<Item = K>,
        mut load: impl FnMut(Vec<K>) -> F,
    ) -> Result<HashMap<K, V>, E> {
        let mut batch = Batch::look_up(&self.core, keys);
        while batch.claim() {
            if !batch.keys.is_empty() {
                let mut loading = pin!(leader::run(&batch.leaders, || load(batch.keys.clone())));
                let loaded = poll_fn(|context| leader::run(&batch.leaders, || loading.as_mut().poll(context))).await;
                batch.land(loaded)?;
            }
            for mut waiter in take(&mut batch.waiters) {
                let news = poll_fn(|context| waiter.waiting.poll(context)).await;
                batch.hear(waiter, news);
            }
        }
        Ok(batch.values)
    }
}

struct Batch<'a, K, V, S> {
    core: &'a Core<K, V, S>,
    values: HashMap<K, V>,
    /// The keys that are yet to be claimed, with their hashes.
    missing: Vec<(u64, K)>,
    stale: Vec<(u64, K)>,
    /// The keys that this caller is to load, each with its leader, and since when.
    keys: Vec<K>,
    leaders: Vec<Leader<'a, K, V, S>>,
    started: u64,
    waiters: Vec<Waiter<K, V>>,
}

impl<'a, K: Hash + Eq + Clone, V: Clone, S: BuildHasher> Batch<'a, K, V, S> {
    /// All requests are over before a flight starts, so a listener that they call may load the same keys.
    fn look_up(core: &'a Core<K, V, S>, keys: impl IntoIterator<Item = K>) -> Self {
        let (mut values, mut absent, mut missing, mut stale) = (HashMap::new(), HashSet::new(), Vec::new(), Vec::new());
        for key in keys {
            if values.contains_key(&key) || absent.contains(&key) {
                continue;
            }
            match core.request(key.clone()) {
                Found::Fresh(value) => _ = values.insert(key, value),
                Found::Stale(old, hash, copy) => {
                    values.insert(key, old);
                    stale.push((hash, copy));
                }
                Found::Missing(hash, copy) => {
                    absent.insert(key);
                    missing.push((hash, copy));
                }
            }
        }
        Self { core, values, missing, stale, keys: Vec::new(), leaders: Vec::new(), started: 0, waiters: Vec::new() }
    }

    /// Leads or joins the load of each key that needs one, and tells whether there are any.
    fn claim(&mut self) -> bool {
        let core = self.core;
        for (hash, key) in take(&mut self.missing) {
            match core.turn(hash, key.clone()) {
                Turn::Done(value) => _ = self.values.insert(key, value),
                Turn::Lead(leader) => self.lead(key, leader),
                Turn::Wait(waiter) => self.waiters.push(waiter),
            }
        }
        for (hash, key) in take(&mut self.stale) {
            if let Some(leader) = core.lead_reload(hash, key.clone()) {
                self.lead(key, leader);
            }
        }
        self.started = if self.keys.is_empty() { 0 } else { core.expiry.clock.nanos() };
        !(self.keys.is_empty() && self.waiters.is_empty())
    }

    fn lead(&mut self, key: K, leader: Leader<'a, K, V, S>) {
        self.keys.push(key);
        self.leaders.push(leader);
    }

    /// Ends the flights that this caller leads.
    fn land<E>(&mut self, loaded: Result<Vec<(K, V)>, E>) -> Result<(), E> {
        let (keys, mut leaders) = (take(&mut self.keys), take(&mut self.leaders));
        let each = self.core.expiry.clock.nanos().saturating_sub(self.started) / keys.len() as u64;
        leaders.iter_mut().for_each(|leader| leader.set_time(each));
        let mut loaded: HashMap<K, V> = match loaded {
            Ok(entries) => entries.into_iter().collect(),
            Err(_) if keys.iter().all(|key| self.values.contains_key(key)) => return Ok(()),
            Err(error) => return Err(error),
        };
        // A listener that one store calls may load a later key of the batch, so it is heard only when all have landed.
        let (mut panics, mut held) = (Panics::default(), Vec::new());
        for (key, mut leader) in keys.into_iter().zip(leaders) {
            match loaded.remove(&key) {
                Some(value) => panics.catch(|| _ = self.values.insert(key, leader.land_holding(value, &mut held))),
                None => leader.fail(News::Absent),
            }
        }
        held.into_iter().for_each(|departure| panics.deliver(self.core.listener.as_ref(), departure));
        panics.resume();
        Ok(())
    }

    fn hear(&mut self, waiter: Waiter<K, V>, news: News<V>) {
        match news {
            News::Value(value) if waiter.is_sure => _ = self.values.insert(waiter.key, value),
            News::Absent if waiter.is_sure => {}
            _ => self.missing.push((waiter.hash, waiter.key)),
        }
    }
}
