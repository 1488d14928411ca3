//! One key a line.

use super::error::Result;
use super::event::Event;
use super::input::Lines;
use super::key;
use super::parser::{Batch, Parser};

pub(super) struct Text(pub Lines);

impl Parser for Text {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        while batch.events.len() < enough && self.0.advance()? {
            let line = self.0.line();
            if !matches!(line.trim_ascii(), b"" | b"*") {
                batch.tally.offer_example(|| line.to_vec());
                batch.events.push(Event { group: batch.groups.of_key(line), ..Event::lookup(key::from_text(line)) });
            }
        }
        Ok(())
    }
}
