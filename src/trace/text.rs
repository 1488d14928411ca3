//! One key a line.

use super::error::Result;
use super::event::Event;
use super::filter::{FILTERED, Filter};
use super::input::Lines;
use super::parser::{Batch, Parser};
use super::{Options, key};

pub(super) struct Text {
    lines: Lines,
    filter: Filter,
}

impl Text {
    /// The conditions are all on the key.
    pub fn new(lines: Lines, options: &Options) -> Result<Self> {
        Ok(Self { lines, filter: Filter::new(&options.conditions, |_| Ok(0))? })
    }
}

impl Parser for Text {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        while batch.events.len() < enough && self.lines.advance()? {
            let line = self.lines.line();
            if matches!(line.trim_ascii(), b"" | b"*") {
                continue;
            } else if self.filter.keeps(|_| Some(line)) {
                batch.tally.offer_example(|| line.to_vec());
                batch.events.push(Event { group: batch.groups.of_key(line), ..Event::lookup(key::from_text(line)) });
            } else {
                batch.tally.leave_out(FILTERED, b"");
            }
        }
        Ok(())
    }
}
