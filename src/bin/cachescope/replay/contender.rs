//! One cache of a replay: one of ours, or the real moka or quick_cache behind its wrapper.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, ensure};
use cachescope::adapters::{Moka, QuickCache};
use cachescope::trace::Request;
use cachescope::{Cache, ForeignPolicy, Monitor, Policy, Window};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Ours(Policy),
    Moka,
    QuickCache,
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match &*text.trim().to_ascii_lowercase() {
            "moka" => Ok(Self::Moka),
            "quick_cache" | "quick-cache" => Ok(Self::QuickCache),
            _ => text.parse().map(Self::Ours).map_err(|error| format!("{error}; or a real crate, moka or quick_cache")),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ours(policy) => policy.fmt(f),
            Self::Moka => ForeignPolicy::Moka.fmt(f),
            Self::QuickCache => ForeignPolicy::QuickCache.fmt(f),
        }
    }
}

/// A value is its own weight.
#[derive(Clone, Copy)]
pub struct ByValue;

impl quick_cache::Weighter<u64, u64> for ByValue {
    fn weight(&self, _key: &u64, &weight: &u64) -> u64 {
        weight.max(1)
    }
}

pub enum Contender {
    Ours(Cache<u64, u64>),
    Moka(Moka<u64, u32>),
    QuickCache(QuickCache<u64, u64>),
    WeightedQuickCache(QuickCache<u64, u64, ByValue>),
}

impl Contender {
    /// Every cache that has shards gets one.
    pub fn new(name: String, kind: Kind, capacity: u64, is_weighted: bool, seed: u64) -> Result<Self> {
        let monitor = |policy| Monitor::builder(&name).foreign_policy(policy).seed(seed).window(Window::All);
        Ok(match kind {
            Kind::Ours(policy) => {
                let builder =
                    Cache::builder(&name).capacity(capacity).policy(policy).shards(1).seed(seed).window(Window::All);
                Self::Ours(if is_weighted { builder.weigher(|_, &weight| weight) } else { builder }.build()?)
            }
            Kind::Moka if is_weighted => {
                let weigh = |_: &u64, weight: &u32| (*weight).max(1);
                let cache = moka::sync::Cache::builder().max_capacity(capacity).weigher(weigh).build();
                Self::Moka(Moka::wrap_weighted(monitor(ForeignPolicy::Moka), cache, weigh)?)
            }
            Kind::Moka => Self::Moka(Moka::wrap(monitor(ForeignPolicy::Moka), moka::sync::Cache::new(capacity))?),
            Kind::QuickCache => {
                let options = quick_cache::OptionsBuilder::new().shards(1).weight_capacity(capacity).build()?;
                let (monitor, (hasher, lifecycle)) = (monitor(ForeignPolicy::QuickCache), Default::default());
                if is_weighted {
                    let cache = quick_cache::sync::Cache::with_options(options, ByValue, hasher, lifecycle);
                    Self::WeightedQuickCache(QuickCache::wrap_weighted(monitor, cache, ByValue)?)
                } else {
                    let cache =
                        quick_cache::sync::Cache::with_options(options, quick_cache::UnitWeighter, hasher, lifecycle);
                    Self::QuickCache(QuickCache::wrap(monitor, cache)?)
                }
            }
        })
    }

    /// Looks each key up, and stores it on a miss.
    pub fn request(&self, batch: &[Request]) -> Result<()> {
        macro_rules! run {
            ($cache:ident, $value:ty) => {
                for request in batch {
                    if $cache.get(&request.key).is_none() {
                        $cache.insert(request.key, request.weight as $value);
                    }
                }
            };
        }
        match self {
            Self::Ours(cache) => run!(cache, u64),
            Self::QuickCache(cache) => run!(cache, u64),
            Self::WeightedQuickCache(cache) => run!(cache, u64),
            Self::Moka(cache) => {
                let heaviest = batch.iter().map(|request| request.weight).max().unwrap_or(0);
                ensure!(
                    heaviest <= u32::MAX.into(),
                    "moka takes no size of 4 GiB or more, and a request has {heaviest}"
                );
                run!(cache, u32);
            }
        }
        Ok(())
    }

    pub fn monitor(&self) -> &Monitor {
        match self {
            Self::Ours(cache) => cache.monitor(),
            Self::Moka(cache) => cache.monitor(),
            Self::QuickCache(cache) => cache.monitor(),
            Self::WeightedQuickCache(cache) => cache.monitor(),
        }
    }
}
