//! What every policy implements.

/// The number of an entry in its shard.
pub(crate) type Slot = u32;

/// What a policy may know of the entries, by slot.
#[derive(Clone, Copy)]
pub(crate) struct Entries<'a> {
    /// 32 bits of each key's hash.
    pub tags: &'a [u32],
    /// `None` if every entry weighs 1.
    pub weights: Option<&'a [u64]>,
}

impl Entries<'_> {
    #[inline]
    pub fn tag(self, slot: Slot) -> u32 {
        self.tags[slot as usize]
    }

    #[inline]
    pub fn weight(self, slot: Slot) -> u64 {
        self.weights.map_or(1, |weights| weights[slot as usize])
    }
}

/// What an order knows of an entry besides its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Plain,
    Queued(QueueState),
    /// The requests since its last use.
    Unused(u64),
}

/// Which of two queues an entry is in, and its hits there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct QueueState {
    pub is_in_main: bool,
    pub hits: u8,
}

/// The order in which the entries of one shard leave. Every method takes amortised constant time.
pub(crate) trait Order: Duplicate + Send + Sync {
    /// Adds `slot`, which is the last of `entries`.
    fn push(&mut self, slot: Slot, entries: Entries<'_>);

    /// Notes a use of `slot`.
    fn touch(&mut self, slot: Slot);

    /// Whether [`AnyOrder::touch_shared`](super::AnyOrder::touch_shared) does all that `touch` does, so that hits can
    /// share a lock.
    fn shares_hits(&self) -> bool {
        false
    }

    /// Notes that the weight of `slot` has changed.
    fn reweigh(&mut self, _slot: Slot, _old: u64, _new: u64) {}

    /// Forgets `slot`, and gives its number to the last slot.
    fn swap_remove(&mut self, slot: Slot, weight: u64);

    /// Chooses the next to leave, other than `spare`.
    fn victim(&mut self, spare: Option<Slot>, entries: Entries<'_>) -> Option<Slot>;

    /// Gives the victim's slot to a new entry with this tag: a removal and a push in which nothing moves. Every entry
    /// must weigh 1.
    fn recycle(&mut self, tag: u32, entries: Entries<'_>) -> Option<Slot>;

    fn clear(&mut self);

    /// The slot that is to leave next `after` this one, or first of all.
    fn next(&self, after: Option<Slot>) -> Option<Slot>;

    fn standing(&self, _slot: Slot) -> Standing {
        Standing::Plain
    }

    /// Adds `slot`, which is the last of `entries`, as the last to leave. It comes from another order, of any policy.
    fn adopt(&mut self, slot: Slot, _standing: Standing, entries: Entries<'_>) {
        self.push(slot, entries);
    }

    /// Takes note of a new capacity of the whole cache, before any entry leaves for it.
    fn resize(&mut self, _capacity: u64) {}
}

/// Lets a miniature fork when its cache is resized.
pub(crate) trait Duplicate {
    fn duplicate(&self) -> Box<dyn Order>;
}

impl<T: Order + Clone + 'static> Duplicate for T {
    fn duplicate(&self) -> Box<dyn Order> {
        Box::new(self.clone())
    }
}
