//! The sizes of a web log's objects. A log has the bytes that were sent, and only a full response sends the object.

use std::collections::VecDeque;

use crate::trace::account::Tally;
use crate::trace::event::Event;
use crate::trace::recent::Recent;

/// How many requests a request waits for a full response of its object.
const LOOK_AHEAD: usize = 1 << 18;
/// How many objects the median is taken of.
const SAMPLED: usize = 4_096;

/// What the bytes of a response say of its object.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::trace) enum Response {
    Full,
    /// It has none of the object, or a range of it.
    Partial,
    /// An error or a redirection. A cache would hold that, if the object has no other response.
    Other,
}

impl Response {
    pub(super) fn new(method: &[u8], status: &[u8], bytes: u64) -> Self {
        match status {
            _ if method.eq_ignore_ascii_case(b"HEAD") => Self::Partial,
            b"206" | b"304" => Self::Partial,
            b"200" | b"203" | b"" if bytes == 0 => Self::Partial,
            b"200" | b"203" | b"" => Self::Full,
            _ => Self::Other,
        }
    }
}

/// Passes events on in their order, with the sizes of their objects.
#[derive(Default)]
pub(in crate::trace) struct ObjectSizes {
    known: Recent<u64>,
    /// Those of the first objects, in order.
    sorted: Vec<u64>,
    /// Each with whether its size is still open.
    waiting: VecDeque<(Event, bool)>,
}

impl ObjectSizes {
    /// Takes an event whose weight is the bytes that were sent, or 0 if they are not known.
    pub fn push(&mut self, mut event: Event, response: Response, tally: &mut Tally) {
        let known = self.known.get(event.key).copied();
        match (response, known) {
            (Response::Full, _) => {
                if known.is_none() && self.sorted.len() < SAMPLED {
                    self.sorted.insert(self.sorted.partition_point(|&size| size < event.weight), event.weight);
                }
                self.known.set(event.key, event.weight);
            }
            (_, Some(size)) => event.weight = Self::borrow(size, tally),
            (Response::Other, None) => event.weight = tally.weigh(event.weight),
            (Response::Partial, None) => {}
        }
        self.waiting.push_back((event, response == Response::Partial && known.is_none()));
    }

    fn borrow(size: u64, tally: &mut Tally) -> u64 {
        tally.remark("without the whole object, which weigh what its full response does", b"");
        size
    }

    /// The next event, if its size is settled or it can wait no longer.
    pub fn pop(&mut self, has_ended: bool, tally: &mut Tally) -> Option<Event> {
        let &(mut event, is_open) = self.waiting.front()?;
        if is_open {
            event.weight = match (self.known.get(event.key), self.sorted.get(self.sorted.len() / 2)) {
                (Some(&mut size), _) => Self::borrow(size, tally),
                _ if !has_ended && self.waiting.len() < LOOK_AHEAD => return None,
                (None, Some(&median)) => {
                    tally.remark("of size 0 or partial, with no full response, which weigh at least the median", b"");
                    median.max(event.weight)
                }
                (None, None) => tally.weigh(event.weight),
            };
        }
        self.waiting.pop_front();
        Some(event)
    }
}
