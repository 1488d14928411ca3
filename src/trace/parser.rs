use super::error::Result;

/// One lookup in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The key. Text that is not a plain number is hashed to 64 bits.
    pub key: u64,
    /// Its size if [`Options`](super::Options) ask for sizes, and otherwise 1. A size of 0 weighs 1.
    pub weight: u64,
}

impl Request {
    pub(super) fn new(key: u64, weight: u64) -> Self {
        Self { key, weight: weight.max(1) }
    }
}

/// One format's way from content to requests.
pub(super) trait Parser: Send {
    /// Fills the empty `batch` with up to `most` requests, and with none only at the end.
    fn fill(&mut self, batch: &mut Vec<Request>, most: usize) -> Result<()>;

    /// What the user should know about the content so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Requests that the file says it lacks.
    fn dropped(&self) -> u64 {
        0
    }
}
