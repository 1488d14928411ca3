//! The per-request path, by key hash.
//!
//! An unsampled request reads the gate and writes its own thread's counters: no lock, no allocation, no clock, and no
//! write to a shared cache line. Everything else is kept out of line.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::nanos;
use super::counters::{Own, Word};
use super::sampler::Sample;
use super::{Cause, Monitor, Shared, Tap};
use crate::sketch::Departure;

/// Spreads a hash over all its bits, so that a weak hasher cannot skew the sampling or the shards.
#[inline]
pub(crate) fn mix(hash: u64) -> u64 {
    let product = u128::from(hash ^ 0x243f_6a88_85a3_08d3) * 0xd6e8_feb8_6659_fd93;
    // Folding alone leaves the top bits close to linear in the input; the rotation puts the better half there.
    (product as u64 ^ (product >> 64) as u64).rotate_left(32)
}

impl Monitor {
    /// Counts a lookup. True, which is rare and only with `reveal_keys`, asks for [`name_key`](Self::name_key).
    #[inline]
    pub(crate) fn request(&self, hash: u64, hit: bool) -> bool {
        self.0.request(hash, hit, None, false)
    }

    /// Counts a lookup whose weight may be known.
    #[inline]
    pub(crate) fn request_weighted(&self, hash: u64, hit: bool, weight: Option<u64>) {
        self.0.request(hash, hit, weight, false);
    }

    pub(crate) fn name_key(&self, hash: u64, text: impl AsRef<str>) {
        self.0.sampler.lock().name(hash, text.as_ref());
    }

    /// Tells the tap, if there is one, the weight of an entry that was hit.
    #[inline]
    pub(crate) fn tap_weight(&self, hash: u64, weight: impl FnOnce() -> Option<u64>) {
        self.0.tell_tap(|tap| weight().into_iter().for_each(|weight| tap.insert(hash, weight)));
    }

    /// Counts an insert, and the entries that it pushed out.
    #[inline]
    pub(crate) fn stored(
        &self,
        hash: u64,
        weight: Option<u64>,
        time_to_live: Option<Duration>,
        replaced: bool,
        evicted: u64,
    ) {
        let own = self.0.counters.own();
        own.add(Word::Inserts, 1);
        if replaced {
            own.add(Word::Replaced, 1);
        }
        if evicted > 0 {
            own.add(Word::Evicted, evicted);
        }
        if self.0.gate.may_want_key(hash) {
            self.0.sample_insert(hash, weight, time_to_live);
        }
    }

    /// Counts a value that was too heavy. A larger cache would have stored it.
    pub(crate) fn rejected(&self, hash: u64, weight: u64) {
        self.0.counters.own().add(Word::Rejections, 1);
        if self.0.gate.may_want_key(hash) {
            self.0.sample_insert(hash, Some(weight), None);
        }
    }

    #[inline]
    pub(crate) fn count_leavers(&self, cause: Cause, leavers: u64) {
        self.0.counters.own().add(cause.into(), leavers);
    }

    /// Takes note that the key's next request would miss at any capacity. It counts nothing.
    #[inline]
    pub(crate) fn invalidated(&self, hash: u64) {
        if self.0.gate.may_want_key(hash) | self.0.gate.watched.contains(hash) {
            self.0.sample_departure(hash, Departure::Removed);
        }
    }

    /// Takes note that the key's entry expired. It counts nothing.
    #[inline]
    pub(crate) fn expired(&self, hash: u64) {
        if self.0.gate.may_want_key(hash) {
            self.0.sample_departure(hash, Departure::Expired);
        }
    }

    /// Takes note that every key is invalidated. It counts nothing.
    pub(crate) fn cleared(&self) {
        self.0.counters.own().set(Word::LastKey, 0);
        self.0.sampler.lock().remove_all(self.0.surroundings());
    }
}

impl Shared {
    #[inline(always)]
    pub(super) fn request(&self, hash: u64, hit: bool, weight: Option<u64>, nameable: bool) -> bool {
        let Some(own) = self.counters.exclusive() else {
            return self.request_slowly(hash, hit, weight, nameable, None);
        };
        let draw = own.draw();
        if self.gate.may_want(hash, draw) {
            return self.request_slowly(hash, hit, weight, nameable, Some(draw));
        }
        count(own, hit);
        false
    }

    #[cold]
    #[inline(never)]
    fn request_slowly(&self, hash: u64, hit: bool, weight: Option<u64>, nameable: bool, draw: Option<u64>) -> bool {
        let own = self.counters.own();
        let (draw, rates, time) = (draw.unwrap_or_else(|| own.draw()), self.gate.rates(), own.requests() + 1);
        // A hot key in a thin sample would cost more than all the others, and its quick repeats change no distance.
        let spacing = 1_u64 << rates.keys.leading_zeros();
        let repeat = own.get(Word::LastKey) == hash && time.wrapping_sub(own.get(Word::LastKeyAt)) < spacing;
        let stack = hash <= rates.keys && !repeat;
        let watched = self.gate.watched.contains(hash);
        // While every key is in the sample, the stacks know all reuse times.
        let announced = draw <= rates.requests && rates.keys != u64::MAX;
        if announced {
            self.gate.watched.announce(hash);
        }
        let mut wants_name = false;
        if stack || draw <= rates.requests || rates.counts(hash, draw) || watched {
            if stack {
                own.set(Word::LastKey, hash);
                own.set(Word::LastKeyAt, time);
            }
            let mut sampler = self.sampler.lock();
            let elapsed = time.saturating_sub(own.get(Word::Reported)).max(1);
            own.add(Word::Reported, elapsed);
            let nameable = nameable || self.reveal_keys;
            let sample = Sample { hash, draw, weight, elapsed, stack, watched, announced, nameable };
            wants_name = sampler.request(&sample, self.surroundings());
            // After the sampler, which may end an epoch; before the unlock, so that a snapshot sees both or neither.
            count(own, hit);
        } else {
            count(own, hit);
        }
        self.tell_tap(|tap| tap.request(hash, weight));
        wants_name
    }

    #[cold]
    #[inline(never)]
    fn sample_insert(&self, hash: u64, weight: Option<u64>, time_to_live: Option<Duration>) {
        let own = self.counters.own();
        if time_to_live.is_some() && !self.expires.load(Relaxed) {
            self.expires.store(true, Relaxed);
        }
        // The stacks have already taken in the key of a request, so a plain insert right after it tells nothing new.
        let answers_request = own.get(Word::LastKey) == hash && own.get(Word::LastKeyAt) == own.requests();
        if answers_request && weight.is_none() && !self.expires.load(Relaxed) {
            own.set(Word::LastKey, 0);
        } else if hash <= self.gate.rates().keys {
            self.sampler.lock().insert(hash, weight, time_to_live.map(nanos), self.surroundings());
        }
        self.tell_tap(|tap| tap.insert(hash, weight.unwrap_or(1)));
    }

    #[cold]
    #[inline(never)]
    fn sample_departure(&self, hash: u64, how: Departure) {
        self.counters.own().set(Word::LastKey, 0);
        self.sampler.lock().depart(hash, how, self.surroundings());
    }

    fn tell_tap(&self, tell: impl FnOnce(&dyn Tap)) {
        if self.gate.is_tapped() {
            let tap = self.tap.read().clone();
            match tap {
                Some(tap) if tap.is_finished() => self.untap(&tap),
                Some(tap) => tell(&*tap),
                None => {}
            }
        }
    }

    /// Lets go of `finished`, unless another tap has taken its place.
    #[cold]
    fn untap(&self, finished: &Arc<dyn Tap>) {
        let sampler = self.sampler.lock();
        if self.tap.write().take_if(|tap| Arc::ptr_eq(tap, finished)).is_some() {
            sampler.set_tapped(&self.gate, false);
        }
    }
}

#[inline(always)]
fn count(own: Own<'_>, hit: bool) {
    own.add(if hit { Word::Hits } else { Word::Misses }, 1);
}
