//! Telling the caches the group of the event that they are given.
//!
//! A replay's keys are numbers, and a column may put the requests for one key into several groups, so a key cannot say
//! what its group is. The caches ask while they handle a request, on the thread that made it.

use std::cell::Cell;
use std::sync::Arc;

use cachescope::trace::Event;

thread_local! {
    static CURRENT: Cell<&'static str> = const { Cell::new("") };
}

/// The group of the events that this thread is playing.
pub fn current<K: ?Sized>(_key: &K) -> &'static str {
    CURRENT.get()
}

/// The names of a trace's groups, by their numbers. It is empty without `--group-by`.
#[derive(Clone, Default)]
pub struct Names(Vec<&'static str>);

impl Names {
    /// Adds those of a reader's names that are new. They are few and short, and are kept until the process ends.
    pub fn learn(&mut self, names: &[Arc<str>]) {
        self.0.extend(names.iter().skip(self.0.len()).map(|name| &*String::from(&**name).leak()));
    }

    /// Calls `play` with all the events, in runs that are of one group.
    pub fn play<E>(&self, events: &[Event], mut play: impl FnMut(&[Event]) -> Result<(), E>) -> Result<(), E> {
        if self.0.is_empty() {
            return play(events);
        }
        events.chunk_by(|a, b| a.group == b.group).try_for_each(|run| {
            CURRENT.set(self.0.get(usize::from(run[0].group)).copied().unwrap_or_default());
            play(run)
        })
    }
}
