//! One key a line.

use super::error::Result;
use super::input::Lines;
use super::key;
use super::parser::{Parser, Request};

pub(super) struct Text(pub Lines);

impl Parser for Text {
    fn fill(&mut self, batch: &mut Vec<Request>, most: usize) -> Result<()> {
        while batch.len() < most && self.0.advance()? {
            let line = self.0.line();
            if !matches!(line.trim_ascii(), b"" | b"*") {
                batch.push(Request::new(key::from_text(line), 1));
            }
        }
        Ok(())
    }
}
