//! The hasher that a cache uses unless it is given another.

use std::fmt;
use std::hash::BuildHasher;

use foldhash::SharedSeed;
use foldhash::fast::{FoldHasher, SeedableRandomState};

/// The default hasher of a [`Cache`](super::Cache): foldhash, seeded at random or from
/// [`seed`](super::CacheBuilder::seed).
///
/// It is fast and not cryptographic. Where an attacker chooses the keys and can time the requests, pass
/// [`std::hash::RandomState`] to [`hasher`](super::CacheBuilder::hasher).
#[derive(Clone)]
pub struct DefaultHashBuilder(SeedableRandomState);

impl DefaultHashBuilder {
    pub(super) fn new(seed: Option<u64>) -> Self {
        Self(seed.map_or_else(SeedableRandomState::random, |seed| {
            // Seeds such as 0, 1 and 2 would otherwise only swap neighbouring integer keys.
            let seed = foldhash::quality::FixedState::default().hash_one(seed);
            SeedableRandomState::with_seed(seed, SharedSeed::global_fixed())
        }))
    }
}

impl BuildHasher for DefaultHashBuilder {
    type Hasher = FoldHasher<'static>;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        self.0.build_hasher()
    }
}

impl fmt::Debug for DefaultHashBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHashBuilder").finish_non_exhaustive()
    }
}
