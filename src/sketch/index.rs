//! Finds a slot by its tag, in two bytes a place.
//!
//! A full cache removes one key for each that it adds. A general table fills with tombstones under that and doubles
//! its memory, so this one is linear probing that closes the gap after a removal. It is at most half full, so every
//! search ends at a free place.

/// Its owner keeps the tag of each slot. Slots are below `u16::MAX`.
#[derive(Clone, Debug, Default)]
pub(crate) struct SlotIndex {
    /// Each slot plus 1, so that a new table is zeroed memory that nothing has touched yet.
    places: Vec<u16>,
    len: usize,
}

impl SlotIndex {
    #[inline]
    pub fn find(&self, tag: u32, tag_of: impl Fn(usize) -> u32) -> Option<usize> {
        let mut slots = self.probe(tag).map_while(|place| usize::from(self.places[place]).checked_sub(1));
        slots.find(|&slot| tag_of(slot) == tag)
    }

    #[inline]
    pub fn insert(&mut self, slot: usize, tag_of: impl Fn(usize) -> u32) {
        self.len += 1;
        if 2 * self.len > self.places.len() {
            self.fit(self.len, &tag_of);
        }
        self.overwrite(tag_of(slot), 0, slot + 1);
    }

    /// Takes just the places that so many entries need.
    pub fn fit(&mut self, entries: usize, tag_of: impl Fn(usize) -> u32) {
        let places = (2 * entries.max(self.len)).next_power_of_two();
        if places != self.places.len() {
            for held in std::mem::replace(&mut self.places, vec![0; places]).into_iter().filter(|&held| held != 0) {
                self.overwrite(tag_of(usize::from(held) - 1), 0, held.into());
            }
        }
    }

    pub fn allocated(&self) -> usize {
        size_of_val(&*self.places)
    }

    /// Gives the entry with this tag another slot.
    #[inline]
    pub fn replace(&mut self, tag: u32, old: usize, new: usize) {
        self.overwrite(tag, old + 1, new + 1);
    }

    #[inline]
    pub fn remove(&mut self, slot: usize, tag_of: impl Fn(usize) -> u32) {
        self.len -= 1;
        let mut gap = self.overwrite(tag_of(slot), slot + 1, 0);
        let mask = self.places.len() - 1;
        for place in self.probe(gap as u32 + 1) {
            let Some(other) = usize::from(self.places[place]).checked_sub(1) else { return };
            if place.wrapping_sub(tag_of(other) as usize) & mask >= place.wrapping_sub(gap) & mask {
                self.places.swap(std::mem::replace(&mut gap, place), place);
            }
        }
    }

    /// Each place once, from a tag's own on.
    #[inline]
    fn probe(&self, tag: u32) -> impl Iterator<Item = usize> + use<> {
        let places = self.places.len();
        (0..places).map(move |step| step.wrapping_add(tag as usize) & (places - 1))
    }

    #[inline]
    fn overwrite(&mut self, tag: u32, old: usize, new: usize) -> usize {
        debug_assert!(new <= u16::MAX.into());
        let place = self.probe(tag).find(|&place| usize::from(self.places[place]) == old);
        let place = place.expect("the index agrees with its owner");
        self.places[place] = new as u16;
        place
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::split_mix::SplitMix;

    #[test]
    fn finds_exactly_what_it_holds() {
        // The second kind of tag crowds around the table's end.
        for mask in [0, 0xfff8] {
            let (mut index, mut random, mut is_held) = (SlotIndex::default(), SplitMix::stream(1, 0), [false; 200]);
            let tags: Vec<u32> = (0..200).map(|slot| slot << 16 | random.bits() as u32 & 0xffff | mask).collect();
            let tag_of = |slot: usize| tags[slot];
            for _ in 0..20_000 {
                let slot = random.below(200) as usize;
                assert_eq!(index.find(tags[slot], tag_of), is_held[slot].then_some(slot));
                is_held[slot] ^= true;
                if is_held[slot] { index.insert(slot, tag_of) } else { index.remove(slot, tag_of) }
            }
        }
    }
}
