//! Lines in which each value stands with its name, as in JSON and logfmt.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use super::{Splitter, says_nothing};
use crate::trace::account::Tally;
use crate::trace::charset::decode;
use crate::trace::error::{Error, Result};
use crate::trace::input::{FIRST_LINES, Lines, Peeked};
use crate::trace::row::Row;
use crate::trace::survey::{Field, Naming, Survey};

/// Objects that use their data as names have no end of paths.
const MOST_FIELDS: usize = 2_000;

/// Takes the values of a line.
pub(in crate::trace) trait Visitor {
    fn value(&mut self, path: &[u8], value: &[u8]);

    /// Breaks if nothing is wanted of the rest of the line.
    fn proceed(&self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(&[u8], &[u8])> Visitor for F {
    fn value(&mut self, path: &[u8], value: &[u8]) {
        self(path, value);
    }
}

pub(in crate::trace) trait Syntax: Send {
    /// Why a line that is not of this syntax is left out.
    const OTHER_LINE: &str;

    /// Shows the values of a trimmed line to `visitor`, and returns whether the line is of this syntax.
    fn scan(&mut self, line: &[u8], visitor: &mut impl Visitor) -> bool;
}

/// The fields of `lines`, in the order in which they first come. Of an array it has the first element.
pub(in crate::trace) fn survey<'a>(
    syntax: &mut impl Syntax,
    lines: impl Iterator<Item = &'a [u8]>,
    is_whole: bool,
) -> Survey {
    let (mut fields, mut places, mut rows) = (Vec::new(), HashMap::new(), Vec::new());
    for line in lines {
        let (mut row, mut values) = (Row::default(), Vec::new());
        let is_sound = syntax.scan(line, &mut |path: &[u8], value: &[u8]| values.push((path.to_vec(), value.to_vec())));
        for (path, value) in values.into_iter().filter(|_| is_sound) {
            if fields.len() < MOST_FIELDS && !places.contains_key(&path) {
                fields.push(Field::at_path(&decode(&path)));
                places.insert(path.clone(), fields.len() - 1);
            }
            places.get(&path).into_iter().for_each(|&place| row.fill(place, &value));
        }
        rows.extend(is_sound.then_some(row));
    }
    Survey { fields, rows, naming: Naming::Paths { is_whole } }
}

/// The values of the selected fields in one line.
#[derive(Default)]
struct Picked {
    /// The paths, with their fields.
    wanted: Vec<(Vec<u8>, usize)>,
    /// For each field, where its values lie in `bytes`.
    values: Vec<Vec<Range<usize>>>,
    bytes: Vec<u8>,
    /// How many fields have none yet.
    missing: usize,
}

impl Visitor for Picked {
    #[inline]
    fn value(&mut self, path: &[u8], value: &[u8]) {
        let is_it = |known: &[u8]| known == path || (!path.is_ascii() && known == decode(path).as_bytes());
        // Most names fail on their first letter, which is quicker than a call to compare.
        let could_be =
            |known: &[u8]| known.first() == path.first() || path.first().is_some_and(|first| !first.is_ascii());
        if let Some((_, field)) = self.wanted.iter().find(|(known, _)| could_be(known) && is_it(known)) {
            self.missing -= usize::from(self.values[*field].is_empty());
            self.values[*field].push(self.bytes.len()..self.bytes.len() + value.len());
            self.bytes.extend_from_slice(value);
        }
    }

    #[inline]
    fn proceed(&self) -> ControlFlow<()> {
        if self.missing == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// A line whose key is an array gives a row for each element.
pub(in crate::trace) struct Named<S> {
    lines: Lines,
    syntax: S,
    picked: Picked,
    keys: Vec<usize>,
    /// The current row among those of the line, and their number.
    element: usize,
    elements: usize,
}

impl<S: Syntax> Named<S> {
    pub fn new(mut syntax: S, content: Peeked) -> Result<(Self, Survey)> {
        let is_whole = content.whole && content.first_lines().count() < FIRST_LINES;
        let survey = survey(&mut syntax, content.first_lines(), is_whole);
        if is_whole && survey.fields.is_empty() {
            return Err(Error::malformed("it holds no requests: no line has a field with a value"));
        }
        let lines = Lines::new(content.into_stream());
        Ok((Self { lines, syntax, picked: Picked::default(), keys: Vec::new(), element: 0, elements: 0 }, survey))
    }
}

impl<S: Syntax> Splitter for Named<S> {
    fn select(&mut self, survey: &Survey, keys: &[usize], used: &[usize]) {
        self.picked.wanted = used.iter().map(|&field| (survey.label(field).into_bytes(), field)).collect();
        self.picked.values = vec![Vec::new(); survey.fields.len()];
        self.keys = keys.to_vec();
    }

    fn advance(&mut self, tally: &mut Tally) -> Result<bool> {
        self.element += 1;
        while self.element >= self.elements {
            if !self.lines.advance()? {
                return Ok(false);
            }
            let (line, picked) = (self.lines.line().trim_ascii(), &mut self.picked);
            picked.wanted.iter().for_each(|(_, field)| picked.values[*field].clear());
            picked.bytes.clear();
            picked.missing = picked.wanted.len();
            if self.syntax.scan(line, picked) {
                let counts = self.keys.iter().map(|&key| picked.values[key].len());
                (self.element, self.elements) = (0, counts.fold(1, usize::max));
            } else if !says_nothing(line) {
                tally.leave_out_line(S::OTHER_LINE, line);
            }
        }
        Ok(true)
    }

    /// A lone value stands for all the rows of its line.
    #[inline]
    fn field(&self, index: usize) -> &[u8] {
        let values = &self.picked.values[index];
        values
            .get(if values.len() == 1 { 0 } else { self.element })
            .map_or(&[], |value| &self.picked.bytes[value.clone()])
    }

    fn line(&self) -> u64 {
        self.lines.number()
    }

    #[inline]
    fn check(&self) -> Result<()> {
        if self.elements > 2 && self.keys.iter().any(|&key| (2..self.elements).contains(&self.picked.values[key].len()))
        {
            return Err(Error::malformed("the key's parts are arrays of different lengths"));
        }
        Ok(())
    }
}
