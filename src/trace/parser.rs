use super::account::Tally;
use super::error::Result;
use super::event::Event;
use super::groups::Groups;

/// What a parser fills.
#[derive(Default)]
pub(super) struct Batch {
    /// With the file's own times.
    pub events: Vec<Event>,
    pub tally: Tally,
    /// They last from one file to the next.
    pub groups: Groups,
}

/// One format's way from content to events.
pub(super) trait Parser: Send {
    /// Reads rows into the empty `batch` until it has `enough` events, and leaves it empty only at the end.
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()>;

    /// What the user should know about the content so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Requests that the file says it lacks.
    fn dropped(&self) -> u64 {
        0
    }
}
