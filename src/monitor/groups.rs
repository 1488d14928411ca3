//! From the name of a key's group to its number, on the requesting thread and only for sampled requests.

use std::hash::Hash;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use once_cell::race::OnceBox;
use parking_lot::Mutex;

use super::hasher::KeyHasher;
use super::key_text::key_text;
use crate::sketch::{GroupId, Names, Tag, WatchTags};

/// The owner's function from a key's text to the name of its group.
#[derive(Clone)]
pub(crate) struct TextGrouper(pub(super) Arc<dyn Fn(&str) -> &str + Send + Sync>);

#[cfg(any(feature = "moka", feature = "moka-future"))]
impl TextGrouper {
    /// The name of a key's group as snapshots have it. It is `None` if the function panics.
    pub fn name_of<K: Hash>(&self, key: &K) -> Option<String> {
        catch_unwind(AssertUnwindSafe(|| Names::shorten((self.0)(&key_text(key))).into_owned())).ok()
    }
}

/// Gives a sampled request's group, or `None` if the request is not to count for any.
pub(super) type Namer<'a> = &'a dyn Fn(&Groups) -> Option<GroupId>;

struct Table {
    hasher: KeyHasher,
    names: Mutex<Names>,
    /// The keys of the latest sampled misses, whose loads and stores are wanted too.
    awaited: WatchTags,
}

pub(crate) struct Groups {
    by_text: Option<TextGrouper>,
    /// It is made with the first name.
    table: OnceBox<Table>,
    seed: u64,
}

impl Groups {
    pub(super) fn new(by_text: Option<TextGrouper>, seed: u64) -> Self {
        Self { by_text, table: OnceBox::new(), seed }
    }

    /// The number of a group, or that of the rest if too many others are busier.
    pub fn named(&self, name: &str) -> GroupId {
        let table = self.table();
        let place = table.names.lock().place(Tag::of(table.hasher.hash(name)), name);
        place.map_or(GroupId::REST, |place| GroupId(place as u8 + 1))
    }

    /// That of a key whose group cannot be told now.
    pub fn unknown(&self) -> GroupId {
        self.table();
        GroupId::REST
    }

    /// That of a key by its text. Without a function for that, it is in the rest if other keys have groups.
    pub(super) fn of_key<K: Hash + ?Sized>(&self, key: &K) -> Option<GroupId> {
        match &self.by_text {
            Some(TextGrouper(group_of)) => Some(self.named(group_of(&key_text(key)))),
            None => self.table.get().map(|_| GroupId::REST),
        }
    }

    #[inline]
    pub(super) fn goes_by_text(&self) -> bool {
        self.by_text.is_some()
    }

    /// Runs the owner's function, if there is one. A key that it panics on is in the rest.
    pub(super) fn ask(&self, namer: Namer<'_>) -> Option<GroupId> {
        catch_unwind(AssertUnwindSafe(|| namer(self))).unwrap_or_else(|_| Some(self.unknown()))
    }

    pub(super) fn await_key(&self, hash: u64) {
        self.table().awaited.insert(hash);
    }

    #[inline]
    pub(super) fn awaits(&self, hash: u64) -> bool {
        self.table.get().is_some_and(|table| table.awaited.contains(hash))
    }

    /// Lets groups that were busy long ago make way.
    pub(super) fn fade(&self) {
        if let Some(table) = self.table.get() {
            table.names.lock().fade();
        }
    }

    /// The name of each number, if any key has had a group.
    pub(super) fn names(&self) -> Option<Vec<Option<String>>> {
        let names = self.table.get()?.names.lock();
        Some([None].into_iter().chain(names.texts()).map(|name| name.map(str::to_owned)).collect())
    }

    fn table(&self) -> &Table {
        let new = || Table { hasher: KeyHasher::new(self.seed), names: Mutex::default(), awaited: WatchTags::new() };
        self.table.get_or_init(|| Box::new(new()))
    }
}
