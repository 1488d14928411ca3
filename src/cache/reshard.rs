//! Moves all entries into another number of shards.

use std::hash::{BuildHasher, Hash};

use super::core::Core;
use super::layout::{Form, Layout};

impl<K: Hash, V, S: BuildHasher> Core<K, V, S> {
    /// Does so if the [`Layout`] wants it. No lock may be held.
    #[cold]
    pub(super) fn reshard(&self, is_full: bool) {
        let wanted = || self.layout.wanted(self.budget.capacity(), self.gauges.len(), is_full);
        if wanted().is_none() {
            return;
        }
        let _settling = self.settling.lock();
        let mut shards = Vec::from_iter(self.shards.iter().map(|shard| shard.write()));
        let Some(count) = wanted() else { return };

        // A tag lacks the bits that choose the shard. The user's `Hash` may panic, so nothing has changed yet.
        let share = 9 * self.gauges.len() / 8 / usize::from(count);
        let mut moves = Vec::from_iter((0..count).map(|_| Vec::with_capacity(share)));
        for (from, shard) in shards.iter().enumerate() {
            let lineup = std::iter::successors(shard.order.next(None), |&slot| shard.order.next(Some(slot)));
            for (place, slot) in lineup.enumerate() {
                let standing = shard.order.standing(slot);
                // No order compares two shards, so an entry keeps the share of the others that are to leave before it.
                let rank = ((2 * place + 1) as f32 / shard.len() as f32).to_bits();
                moves[Layout::home(self.hash(&shard.entry(slot).0), count)].push((rank, from as u16, slot, standing));
            }
        }

        let mut migrants = Vec::from_iter(shards.iter_mut().map(|shard| shard.emigrate()));
        for shard in &mut shards {
            (shard.form, shard.patience) = (Form::new(count, shard.form.is_timed()), 0);
        }
        for (shard, mut moves) in shards.iter_mut().zip(moves) {
            moves.sort_by_key(|&(rank, ..)| rank);
            shard.adopt(moves.into_iter().map(|(_, from, slot, standing)| {
                (migrants[usize::from(from)][slot as usize].take().expect("a lineup has each slot once"), standing)
            }));
        }
        for flight in Vec::from_iter(shards.iter_mut().flat_map(|shard| shard.flights.take_all())) {
            shards[Layout::home(flight.hash, count)].flights.add(flight);
        }
        for shard in &mut shards {
            self.budget.absorb(&mut shard.usage.slack);
            self.gauges.publish(shard, &self.expiry);
        }
        self.layout.set_shards(count);
        drop(shards);
        self.monitor.set_shards(count.into());
    }
}
