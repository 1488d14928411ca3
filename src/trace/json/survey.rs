//! What the first JSON lines show of their fields.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::trace::Column;
use crate::trace::charset::{decode, excerpt};
use crate::trace::error::{Error, Result};
use crate::trace::input::Peeked;
use crate::trace::roles::Field;
use crate::trace::table::names::{self, Role};

fn object(line: &[u8]) -> Option<Value> {
    serde_json::from_str(&decode(line)).ok().filter(Value::is_object)
}

pub(in crate::trace) fn is_line(line: &[u8]) -> bool {
    line.starts_with(b"{") && object(line).is_some()
}

/// The paths of the first lines' values, with those values.
pub(super) struct Survey {
    fields: Vec<(String, Vec<String>)>,
    /// Whether the file has no more lines.
    is_whole: bool,
}

fn collect(path: String, value: &Value, found: &mut BTreeMap<String, Vec<String>>) {
    match value {
        Value::Object(fields) => {
            let dot = if path.is_empty() { "" } else { "." };
            fields.iter().for_each(|(name, value)| collect(format!("{path}{dot}{name}"), value, found));
        }
        Value::Array(elements) => elements.iter().take(4).for_each(|element| collect(path.clone(), element, found)),
        Value::Null => {}
        Value::String(text) => found.entry(path).or_default().push(text.clone()),
        other => found.entry(path).or_default().push(other.to_string()),
    }
}

fn parent(path: &str) -> &str {
    path.rsplit_once('.').map_or("", |(parent, _)| parent)
}

impl Survey {
    pub fn new(content: &Peeked) -> Self {
        let mut found = BTreeMap::new();
        content.first_lines().filter_map(object).for_each(|line| collect(String::new(), &line, &mut found));
        Self { fields: found.into_iter().collect(), is_whole: content.whole && content.first_lines().count() < 200 }
    }

    /// Whether no line has a value.
    pub fn is_barren(&self) -> bool {
        self.fields.is_empty() && self.is_whole
    }

    /// A path that the first lines lack may come later, and is an error only if it never does.
    pub fn find(&mut self, role: &Role, column: &Column) -> Result<usize> {
        let Column::Name(path) = column else { return Err(self.ask(role, "JSON fields have no numbers")) };
        let exact = self.fields.iter().position(|(known, _)| known == path);
        let found = exact.or_else(|| self.fields.iter().position(|(known, _)| known.eq_ignore_ascii_case(path)));
        let is_object =
            self.fields.iter().any(|(known, _)| known.strip_prefix(path).is_some_and(|rest| rest.starts_with('.')));
        if found.is_none() && (self.is_whole || is_object) {
            return Err(self.ask(role, &format!("no line has a value at {path:?}")));
        }
        Ok(found.unwrap_or_else(|| {
            self.fields.push((path.clone(), Vec::new()));
            self.fields.len() - 1
        }))
    }

    /// The one field at the top that is named as keys are. A log's `id` is mostly its line's own.
    pub fn usual_key(&self) -> Option<usize> {
        let has_role = |path: &str| {
            [names::TIME, names::SIZE, names::OPERATION, names::TTL]
                .iter()
                .any(|role| role.rank(path.as_bytes()).is_some())
        };
        let others = self.fields.iter().filter(|(path, _)| !has_role(path)).count();
        let rank = |path: &str| names::KEY.rank(path.as_bytes()).filter(|_| !path.contains('.'));
        let ranked = |best| Vec::from_iter((0..self.fields.len()).filter(|&at| rank(&self.fields[at].0) == Some(best)));
        match (&ranked(0)[..], &ranked(1)[..]) {
            ([key], _) => Some(*key),
            ([], [key]) if others == 1 || !self.fields[*key].0.eq_ignore_ascii_case("id") => Some(*key),
            _ => (self.fields.len() == 1).then_some(0),
        }
    }

    /// The fields, of which only those at the top or beside the key are named, and so can have a role unasked.
    pub fn fields(&self, key: usize) -> Vec<Field<'_>> {
        let fields = self.fields.iter().map(|(path, values)| {
            let is_near = ["", parent(&self.fields[key].0)].contains(&parent(path));
            let name = path.rsplit('.').next().filter(|_| is_near).unwrap_or_default().as_bytes();
            let values = values.iter().map(String::as_bytes).collect();
            Field { label: path.clone(), name, values }
        });
        fields.collect()
    }

    pub fn listing(&self) -> String {
        let known = self.fields.iter().filter_map(|(path, values)| Some((path, values.first()?)));
        let list =
            known.take(50).map(|(path, value)| format!("{} ({})", path.escape_debug(), excerpt(value.as_bytes())));
        list.collect::<Vec<_>>().join(", ")
    }

    pub fn ask(&self, role: &Role, problem: &str) -> Error {
        Error::options(format!("{problem}; give {} with one of the paths: {}", role.flag(), self.listing()))
    }
}
