//! The sampled events that wait for the estimator, in the order in which the threads left them.
//!
//! There is one queue for all threads, since reuse distances depend on the order of all their requests. Its lock is held
//! only to add a note or to take some, never while they are worked on.

use std::collections::VecDeque;

use parking_lot::Mutex;

use crate::simulation::{Action, Moment};

/// The notes between two rounds of upkeep.
pub(super) const STEP: usize = 32;
/// Enough for all that is sampled while a snapshot holds the estimator.
pub(super) const ROOM: usize = 8 * STEP;

/// An event that some sketch wants.
#[derive(Clone, Copy, Debug)]
pub(super) struct Note {
    pub hash: u64,
    pub at: Moment,
    pub action: Action,
    /// Whether the sample of keys should see it.
    pub is_keyed: bool,
    pub sets_watchpoint: bool,
    pub trips_watchpoint: bool,
    /// Its rank in the sample of frequencies.
    pub rank: u8,
    /// For a lookup in the sample of groups, the requests that it stands for. Otherwise it is 0.
    pub stands_for: u16,
    /// Whether such a lookup missed. Only the shares of groups read this.
    pub has_missed: bool,
}

impl Note {
    /// For the sample of keys alone.
    pub fn new(hash: u64, at: Moment, action: Action) -> Self {
        Self {
            hash,
            at,
            action,
            is_keyed: true,
            sets_watchpoint: false,
            trips_watchpoint: false,
            rank: 0,
            stands_for: 0,
            has_missed: false,
        }
    }
}

#[derive(Debug, Default)]
struct Waiting {
    notes: VecDeque<Note>,
    /// The notes of this step that were taken already.
    taken: usize,
}

#[derive(Debug, Default)]
#[repr(align(128))]
pub(super) struct Queue(Mutex<Waiting>);

impl Queue {
    /// Tells whether a step is complete, or gives `None` if there is no room. Whoever has just taken notes `may_overfill`.
    #[inline]
    pub fn push(&self, note: Note, may_overfill: bool) -> Option<bool> {
        let mut waiting = self.0.lock();
        if waiting.notes.len() >= ROOM - 1 && !may_overfill {
            return None;
        }
        waiting.notes.push_back(note);
        Some(waiting.taken + waiting.notes.len() >= STEP)
    }

    /// Takes the oldest notes, up to the end of their step. So a step ends at the same note whoever takes some early.
    pub fn take(&self) -> impl ExactSizeIterator<Item = Note> + use<> {
        let mut waiting = self.0.lock();
        let count = waiting.notes.len().min(STEP - waiting.taken);
        waiting.taken = (waiting.taken + count) % STEP;
        let mut notes = [Note::new(0, Moment::default(), Action::Remove); STEP];
        for (place, note) in notes.iter_mut().zip(waiting.notes.drain(..count)) {
            *place = note;
        }
        notes.into_iter().take(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_ends_at_the_same_note_however_early_some_are_taken_and_the_queue_is_bounded() {
        let (queue, note) = (Queue::default(), |hash| Note::new(hash, Moment::default(), Action::Remove));
        (0..5).for_each(|hash| assert_eq!(queue.push(note(hash), false), Some(false)));
        assert_eq!(queue.take().len(), 5);
        let answers = Vec::from_iter((5..1_000).map_while(|hash| queue.push(note(hash), false)));
        assert_eq!((answers.iter().position(|&is_due| is_due), answers.len()), (Some(STEP - 6), ROOM - 1));
        assert!(queue.take().map(|note| note.hash).eq(5..STEP as u64) && queue.take().len() == STEP);
    }
}
