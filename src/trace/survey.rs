//! What the first rows of a file show of its fields, and finding one of them.

use std::collections::HashSet;
use std::ops::Range;

use super::Column;
use super::charset::excerpt;
use super::error::{Error, Result};
use super::names::{self, Role, Wanted};
use super::row::Row;

/// The most fields that a message lists.
const LISTED: usize = 50;

pub(super) struct Field {
    /// What the user calls it: a name, a dotted path or a number.
    pub label: String,
    /// What its role is told by. It is empty for a field that has only a number.
    pub name: String,
}

impl Field {
    pub fn named(name: &str) -> Self {
        Self { label: name.to_owned(), name: name.to_owned() }
    }

    pub fn numbered(index: usize) -> Self {
        Self { label: (index + 1).to_string(), name: String::new() }
    }

    pub fn at_path(path: &str) -> Self {
        Self { label: path.to_owned(), name: path.rsplit('.').next().unwrap_or(path).to_owned() }
    }

    /// The path of the object that it is in.
    pub fn parent(&self) -> &str {
        self.label.strip_suffix(&self.name).filter(|_| !self.name.is_empty()).unwrap_or_default()
    }
}

/// How the user names a field.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Naming {
    /// By its name in a header, or by its number.
    Header,
    Numbers,
    /// By the name that each line gives it. Unless the survey `is_whole`, later lines may have further fields.
    Paths {
        is_whole: bool,
    },
    /// By its meaning in an access log, or by the number of its word in the line.
    Parts,
}

pub(super) struct Survey {
    pub fields: Vec<Field>,
    pub rows: Vec<Row>,
    pub naming: Naming,
}

/// Whether `test` holds for four in five of `values`, and there are some.
pub(super) fn mostly(values: &[&[u8]], test: impl Fn(&[u8]) -> bool) -> bool {
    !values.is_empty() && values.iter().filter(|value| test(value)).count() * 5 >= values.len() * 4
}

pub(super) fn distinct(values: &[&[u8]]) -> usize {
    values.iter().collect::<HashSet<_>>().len()
}

impl Survey {
    /// The indices of the fields.
    pub fn all(&self) -> Range<usize> {
        0..self.fields.len()
    }

    pub fn label(&self, field: usize) -> String {
        self.fields[field].label.clone()
    }

    /// Those of a field, in the rows that have one.
    pub fn values(&self, field: usize) -> Vec<&[u8]> {
        self.rows.iter().map(|row| row.field(field)).filter(|value| !matches!(*value, b"" | b"-")).collect()
    }

    /// How usual the field's name is for `role`, if at all: 0 is the surest.
    pub fn rank(&self, field: usize, role: &Role) -> Option<usize> {
        role.rank(self.fields[field].name.as_bytes())
    }

    /// The first of `fields` with the most usual name for `role`.
    pub fn best(&self, role: &Role, fields: impl Iterator<Item = usize>) -> Option<usize> {
        fields.filter_map(|field| Some((self.rank(field, role)?, field))).min().map(|(_, field)| field)
    }

    /// The field that the user gave.
    pub fn given(&mut self, role: &Role, column: &Column) -> Result<usize> {
        self.find(Wanted { role, column: Some(column) })?.ok_or_else(|| self.not_found(role))
    }

    /// The wanted field, or `None` if it was not given and none has a usual name.
    pub fn find(&mut self, wanted: Wanted<'_>) -> Result<Option<usize>> {
        let role = wanted.role;
        match (wanted.column, self.naming) {
            (Some(Column::Number(_)), Naming::Paths { .. }) => Err(self.ask(role, "its fields have no numbers")),
            (Some(Column::Name(path)), Naming::Paths { is_whole }) => self.at_path(role, path, is_whole).map(Some),
            (Some(column), Naming::Parts) => self.part(role, column).map(Some),
            (Some(&Column::Number(number)), _) if (1..=self.fields.len()).contains(&number) => Ok(Some(number - 1)),
            (Some(Column::Number(number)), _) => Err(self.ask(role, &format!("there is no column {number}"))),
            _ => self.by_name(wanted),
        }
    }

    fn by_name(&self, wanted: Wanted<'_>) -> Result<Option<usize>> {
        let ranks: Vec<_> = self.fields.iter().map(|field| wanted.rank(field.name.as_bytes())).collect();
        let best = ranks.iter().flatten().min();
        let found: Vec<_> = self.all().filter(|&index| best.is_some() && ranks[index].as_ref() == best).collect();
        match (&found[..], wanted.column) {
            ([index], _) => Ok(Some(*index)),
            ([], Some(Column::Name(name))) => Err(self.ask(wanted.role, &format!("no column is named {name:?}"))),
            ([], _) => Ok(None),
            _ => Err(self.ask(wanted.role, &format!("more than one column could be the {}", wanted.role.name))),
        }
    }

    fn labelled(&self, label: &str) -> Option<usize> {
        let exact = self.fields.iter().position(|field| field.label == label);
        exact.or_else(|| self.fields.iter().position(|field| field.label.eq_ignore_ascii_case(label)))
    }

    /// A path that the first lines lack may come later, and is an error only if it never does.
    fn at_path(&mut self, role: &Role, path: &str, is_whole: bool) -> Result<usize> {
        let is_inside = |field: &Field| field.label.strip_prefix(path).is_some_and(|rest| rest.starts_with('.'));
        if let Some(found) = self.labelled(path) {
            return Ok(found);
        } else if is_whole || self.fields.iter().any(is_inside) {
            return Err(self.ask(role, &format!("no line has a value at {path:?}")));
        }
        self.fields.push(Field::at_path(path));
        Ok(self.fields.len() - 1)
    }

    fn part(&self, role: &Role, column: &Column) -> Result<usize> {
        let found = match column {
            // A word would bring its quotes and every method with it.
            Column::Number(_) if role.name == names::KEY.name => None,
            Column::Number(number) => self.labelled(&number.to_string()),
            Column::Name(name) => self.labelled(name).or_else(|| match &*name.to_ascii_lowercase() {
                "url" | "uri" => self.labelled("target"),
                "host" => self.labelled("client"),
                "size" => self.labelled("bytes"),
                _ => None,
            }),
        };
        found.ok_or_else(|| self.ask(role, "it is an access log"))
    }

    /// The error for a field that was not given and could not be found.
    pub fn not_found(&self, role: &Role) -> Error {
        let noun = if matches!(self.naming, Naming::Header | Naming::Numbers) { "column" } else { "field" };
        self.ask(role, &format!("no {noun} has a usual name for the {}", role.name))
    }

    /// An error that lists the fields and names the option that picks one.
    pub fn ask(&self, role: &Role, problem: &str) -> Error {
        let choice = match self.naming {
            Naming::Header => "the name or number of one of the columns",
            Naming::Numbers => "the number (from 1) of one of the columns",
            Naming::Paths { .. } => "one of the paths",
            Naming::Parts if role.name == names::KEY.name => "one of these (to number its fields give --format csv)",
            Naming::Parts => "the number (from 1) of a word in the line, or with one of these",
        };
        Error::options(format!("{problem}; give {} with {choice}: {}", role.flag(), self.listing()))
    }

    pub fn listing(&self) -> String {
        let full_row = self.rows.iter().find(|row| row.filled_len() == self.fields.len()).or(self.rows.first());
        let entry = |(index, field): (usize, &Field)| match self.naming {
            Naming::Header => Some(format!("{} {}", index + 1, excerpt(field.name.as_bytes()))),
            Naming::Numbers => Some(format!("{} {}", index + 1, excerpt(full_row?.field(index)))),
            Naming::Parts if field.name.is_empty() => None,
            _ => Some(format!("{} ({})", field.label.escape_debug(), excerpt(self.values(index).first()?))),
        };
        let mut list: Vec<_> = self.fields.iter().enumerate().filter_map(entry).take(LISTED + 1).collect();
        if let Some(further) = list.get_mut(LISTED) {
            *further = "...".to_owned();
        }
        list.join(", ")
    }
}
