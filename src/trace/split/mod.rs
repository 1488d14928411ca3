//! Splitting lines into named fields. Each layout has a [`Splitter`], and all that follows is the same for them.

pub(super) mod access;
pub(super) mod json;
pub(super) mod named;
pub(super) mod pairs;
pub(super) mod table;
pub(super) mod w3c;

use super::account::Tally;
use super::error::Result;
use super::survey::Survey;

/// Gives the rows of a file. A field goes by its index in the [`Survey`] that was made with the splitter.
pub(super) trait Splitter: Send {
    /// Whether a row without a key is an error. In a log it is a message of another kind.
    const NEEDS_KEY: bool = false;

    /// Says which fields will be asked for, once and before any row. `used` includes `keys`.
    fn select(&mut self, survey: &Survey, keys: &[usize], used: &[usize]);

    /// Moves to the next row, and returns whether there is one. It counts the lines that it leaves out.
    fn advance(&mut self, tally: &mut Tally) -> Result<bool>;

    /// It is empty if the row lacks it.
    fn field(&self, index: usize) -> &[u8];

    /// The number of the row's line.
    fn line(&self) -> u64;

    /// Refuses a damaged row. It is asked only about rows that the filter keeps.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Blank lines, and the answer that a server gives before it starts to log.
pub(super) fn says_nothing(line: &[u8]) -> bool {
    matches!(line, b"" | b"OK" | b"+OK")
}
