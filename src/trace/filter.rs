//! Keeping only some of a file's rows.

use super::charset::decode;
use super::error::Result;
use super::options::{Column, Condition};

/// Why a row that fails is left out.
pub(super) const FILTERED: &str = "that --where does not keep";

/// The conditions on one field.
struct Test {
    field: usize,
    /// Each pattern is split at its stars.
    any_of: Vec<Vec<String>>,
    none_of: Vec<Vec<String>>,
}

#[derive(Default)]
pub(super) struct Filter(Vec<Test>);

fn matches(pieces: &[String], text: &str) -> bool {
    let [first, middle @ .., last] = pieces else { return pieces.iter().any(|whole| whole == text) };
    let inside = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inside.and_then(|inside| middle.iter().try_fold(inside, |rest, piece| Some(rest.split_once(piece)?.1))).is_some()
}

impl Filter {
    /// `find` gives the index of a condition's field.
    pub fn new(conditions: &[Condition], mut find: impl FnMut(&Column) -> Result<usize>) -> Result<Self> {
        let mut tests: Vec<Test> = Vec::new();
        for Condition { column, pattern, is_negated } in conditions {
            let field = find(column)?;
            let place = tests.iter().position(|test| test.field == field).unwrap_or_else(|| {
                tests.push(Test { field, any_of: Vec::new(), none_of: Vec::new() });
                tests.len() - 1
            });
            let patterns = if *is_negated { &mut tests[place].none_of } else { &mut tests[place].any_of };
            patterns.push(pattern.split('*').map(str::to_owned).collect());
        }
        Ok(Self(tests))
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|test| test.field)
    }

    /// Whether a row is kept. Conditions on a field for which `value` gives nothing do not apply to it.
    #[inline]
    pub fn keeps<'a>(&self, value: impl Fn(usize) -> Option<&'a [u8]>) -> bool {
        self.0.iter().all(|Test { field, any_of, none_of }| {
            value(*field).map(decode).is_none_or(|text| {
                let is_among = |patterns: &[Vec<String>]| patterns.iter().any(|pieces| matches(pieces, &text));
                (any_of.is_empty() || is_among(any_of)) && !is_among(none_of)
            })
        })
    }
}
