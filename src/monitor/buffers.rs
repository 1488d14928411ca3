//! Each thread's counters, and its buffer of sampled events.
//!
//! Reuse distances depend on the order of all threads' requests. So an event takes a ticket from one counter as it enters
//! its thread's buffer, and a drain puts the events of all buffers back in the order of their tickets.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use once_cell::race::OnceBox;
use parking_lot::Mutex;

use super::counters::{Row, Totals};
use super::threads::{self, NONE, NUMBERS};
use crate::simulation::Action;

/// The events that one step of a drain takes.
pub(super) const STEP: usize = 40;
/// With its counters a thread then takes under 4 KiB.
const ROOM: usize = 58;

/// An event that some sketch wants.
#[derive(Clone, Copy, Debug)]
pub(super) struct Note {
    pub hash: u64,
    pub nanos: u64,
    pub action: Action,
    /// Whether the samples of keys should see it.
    pub is_keyed: bool,
    pub sets_watchpoint: bool,
    pub trips_watchpoint: bool,
    /// All threads' requests so far, if it sets or trips one.
    pub total: u64,
    /// Its rank in the sample of frequencies.
    pub rank: u8,
    /// Its thread's requests since that thread's last note.
    pub elapsed: u32,
    pub thread: u8,
    pub ticket: u32,
}

impl Note {
    /// For the samples of keys alone.
    pub fn new(hash: u64, nanos: u64, action: Action) -> Self {
        let (sets_watchpoint, trips_watchpoint, total, rank, elapsed, thread, ticket) = Default::default();
        Self {
            hash,
            nanos,
            action,
            is_keyed: true,
            sets_watchpoint,
            trips_watchpoint,
            total,
            rank,
            elapsed,
            thread,
            ticket,
        }
    }
}

#[derive(Debug, Default)]
struct Buffer {
    notes: VecDeque<Note>,
    /// The thread's requests that notes or a sweep have accounted for.
    reported: u64,
}

/// What belongs to one thread.
#[derive(Debug)]
pub(super) struct Local {
    pub row: Row,
    /// That of all the threads without a number.
    pub is_shared: bool,
    buffer: Mutex<Buffer>,
}

#[derive(Debug, Default)]
#[repr(align(128))]
struct Tickets {
    issued: AtomicU32,
    drained: AtomicU32,
}

#[derive(Debug)]
#[repr(C)]
pub(super) struct Buffers {
    /// By the thread's number. That for no number stays empty.
    owned: [OnceBox<Local>; NUMBERS],
    shared: OnceBox<Local>,
    /// No number from here on has been used.
    used: AtomicUsize,
    seed: u64,
    tickets: Tickets,
}

impl Buffers {
    pub fn new(seed: u64) -> Self {
        let (shared, used, tickets) = Default::default();
        Self { owned: [const { OnceBox::new() }; NUMBERS], shared, used, seed, tickets }
    }

    /// This thread's row, if it has one to itself already.
    #[inline]
    pub fn quick_row(&self) -> Option<&Row> {
        self.owned[usize::from(threads::quick_number())].get().map(|local| &local.row)
    }

    #[inline]
    pub fn local(&self) -> &Local {
        self.owned[usize::from(threads::quick_number())].get().unwrap_or_else(|| self.first_local())
    }

    #[cold]
    fn first_local(&self) -> &Local {
        let number = threads::number();
        self.used.fetch_max(usize::from(number) + 1, Release);
        let (is_shared, row) = (number == NONE, || Row::new(self.seed));
        let place = if is_shared { &self.shared } else { &self.owned[usize::from(number)] };
        place.get_or_init(|| Box::new(Local { row: row(), is_shared, buffer: Mutex::default() }))
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.locals().map(|local| &local.row)
    }

    pub fn totals(&self) -> Totals {
        Totals::of(self.rows())
    }

    /// Tells whether a step is due, or gives `None` if there is no room.
    #[inline]
    pub fn push(&self, local: &Local, note: Note) -> Option<bool> {
        let mut buffer = local.buffer.lock();
        if buffer.notes.len() == buffer.notes.capacity() {
            if buffer.notes.len() >= ROOM {
                return None;
            }
            // A thread that is alone never has more than a step's worth.
            let more = if buffer.notes.is_empty() { STEP } else { ROOM - buffer.notes.len() };
            buffer.notes.reserve_exact(more);
        }
        let requests = local.row.requests().max(buffer.reported);
        let elapsed = requests - std::mem::replace(&mut buffer.reported, requests);
        // Under the buffer's lock, so that a drain finds every ticket that it knows to be issued.
        let ticket = self.tickets.issued.fetch_add(1, Release);
        let (elapsed, thread) = (elapsed.try_into().unwrap_or(u32::MAX), threads::quick_number());
        buffer.notes.push_back(Note { elapsed, thread, ticket, ..note });
        Some(ticket.wrapping_sub(self.tickets.drained.load(Relaxed)) as i32 >= STEP as i32 - 1)
    }

    /// The notes that are waiting.
    pub fn backlog(&self) -> usize {
        self.tickets.issued.load(Acquire).wrapping_sub(self.tickets.drained.load(Relaxed)) as usize
    }

    /// Takes the oldest notes. Only one thread at a time may drain.
    pub fn drain(&self) -> [Option<Note>; STEP] {
        let (first, count, mut notes) = (self.tickets.drained.load(Relaxed), self.backlog().min(STEP), [None; STEP]);
        for local in self.locals() {
            let mut buffer = local.buffer.lock();
            while let Some(&note) = buffer.notes.front()
                && let Some(place) = notes[..count].get_mut(note.ticket.wrapping_sub(first) as usize)
            {
                *place = buffer.notes.pop_front();
            }
        }
        self.tickets.drained.store(first.wrapping_add(count as u32), Relaxed);
        notes
    }

    /// Takes the requests that each thread has made since its last note.
    pub fn sweep(&self) -> u64 {
        let unreported = self.locals().map(|local| {
            let mut buffer = local.buffer.lock();
            let requests = local.row.requests().max(buffer.reported);
            requests - std::mem::replace(&mut buffer.reported, requests)
        });
        unreported.sum()
    }

    fn locals(&self) -> impl Iterator<Item = &Local> + Clone {
        self.owned[..self.used.load(Acquire)].iter().chain([&self.shared]).filter_map(OnceBox::get)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_of_threads_that_have_ended_come_out_in_the_order_they_went_in() {
        let (buffers, next) = (Buffers::new(0), Mutex::new(0));
        let record = || {
            let (mut hash, local) = (next.lock(), buffers.local());
            (0..3).for_each(|_| local.row.count(true, local.is_shared));
            assert!(buffers.push(local, Note::new(*hash, 0, Action::Remove)).is_some());
            local.row.count(true, local.is_shared);
            *hash += 1;
        };
        let all_alive = std::sync::Barrier::new(4);
        let work = || (0..50).for_each(|_| (all_alive.wait(), record()).1);
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(work))));
        let notes: Vec<Note> = (0..6).flat_map(|_| buffers.drain()).flatten().collect();
        assert!(notes.iter().map(|note| note.hash).eq(0..200));
        assert_eq!(notes.iter().map(|note| u64::from(note.elapsed)).sum::<u64>() + buffers.sweep(), 800);
    }

    #[test]
    fn a_thread_takes_at_most_four_kibibytes() {
        assert!(size_of::<Local>() + ROOM * size_of::<Note>() <= 4096);
    }
}
