//! Events from one JSON object a line.

use std::collections::VecDeque;

use super::pick::{MAX_PATHS, Picked};
use super::survey::Survey;
use crate::trace::account::Tally;
use crate::trace::charset::decode;
use crate::trace::error::{Error, Result};
use crate::trace::event::Event;
use crate::trace::groups::Groups;
use crate::trace::input::{Lines, Peeked};
use crate::trace::parser::{Batch, Parser};
use crate::trace::roles::{Places, Roles};
use crate::trace::table::names;
use crate::trace::{Column, Layout, Options, key};

pub(in crate::trace) struct JsonLines {
    lines: Lines,
    /// Those of the key, and then those of the roles.
    paths: Vec<String>,
    keys: usize,
    roles: Roles,
    picked: Picked,
    /// Events that are still to come, each with how often.
    pending: VecDeque<(Event, u64)>,
}

impl JsonLines {
    pub fn new(content: Peeked, options: &Options, layout: &mut Layout) -> Result<Self> {
        let mut survey = Survey::new(&content);
        if survey.is_barren() {
            return Err(Error::malformed("it holds no requests: no line is a JSON object with a value"));
        }
        let mut keys = options.key_columns().map(|key| survey.find(&names::KEY, key)).collect::<Result<Vec<_>>>()?;
        if keys.is_empty() {
            keys.push(
                survey
                    .usual_key()
                    .ok_or_else(|| survey.ask(&names::KEY, "it is JSON lines, and the key is in doubt"))?,
            );
        }
        if keys.len() > MAX_PATHS / 2 {
            return Err(Error::options(format!("a key has at most {} parts", MAX_PATHS / 2)));
        }
        let mut find =
            |role, column: &Option<Column>| column.as_ref().map(|column| survey.find(role, column)).transpose();
        let (size, time) = (find(&names::SIZE, &options.size_column)?, find(&names::TIME, &options.time_column)?);
        let operation = find(&names::OPERATION, &options.operation_column)?;
        let group = find(&names::GROUP, &options.group_column().cloned())?;
        let fields = survey.fields(keys[0]);
        let usual_size = || names::SIZE.best(fields.iter().map(|field| field.name));
        let no_size = || survey.ask(&names::SIZE, "no field has a usual name for the size");
        let size = options.wants_sizes().then(|| size.or_else(usual_size).ok_or_else(no_size)).transpose()?;
        let mut roles =
            Roles::new(&fields, &keys, Places { size, operation, time, group, ..Places::default() }, options, layout)?;
        if keys.iter().any(|&key| fields[key].values.is_empty()) {
            roles.warnings.push(format!("the first lines lack the --key-column; they have {}", survey.listing()));
        }

        let mut paths = Vec::from_iter(keys.iter().map(|&key| fields[key].label.clone()));
        for place in roles.places.all() {
            paths.push(fields[std::mem::replace(place, paths.len())].label.clone());
        }
        let lines = Lines::new(content.into_stream());
        Ok(Self { lines, paths, keys: keys.len(), roles, picked: Picked::default(), pending: VecDeque::new() })
    }

    fn read_line(&mut self, tally: &mut Tally, groups: &mut Groups) -> Result<()> {
        let (line, values) = (self.lines.line().trim_ascii(), &mut self.picked);
        if line.is_empty() {
            return Ok(());
        } else if !matches!(line, [b'{', .., b'}']) || values.read(&decode(line), &self.paths).is_err() {
            tally.leave_out_line("without a whole JSON object", line);
            return Ok(());
        }
        let counts = || (0..self.keys).map(|path| values.count(path));
        let elements = counts().max().unwrap_or(0);
        if counts().any(|count| count == 0) {
            tally.leave_out("without the key", b"");
            return Ok(());
        } else if counts().any(|count| count != 1 && count != elements) {
            return Err(Error::malformed("the key's parts are arrays of different lengths"));
        }
        for nth in 0..elements {
            let parts = || (0..self.keys).map(|path| values.get(path, nth));
            if let Some((event, repeats)) = self.roles.event(|path| values.get(path, nth), tally)? {
                tally.offer_example(|| Vec::from_iter(parts()).join(&b'+'));
                let column = || self.roles.places.group.map_or(&[][..], |path| values.get(path, nth));
                let group = groups.of(|| values.get(0, nth), column);
                self.pending.push_back((Event { key: key::from_parts(parts()), group, ..event }, repeats));
            }
        }
        Ok(())
    }
}

impl Parser for JsonLines {
    fn fill(&mut self, Batch { events, tally, groups }: &mut Batch, enough: usize) -> Result<()> {
        while events.len() < enough {
            if let Some((event, repeats)) = self.pending.pop_front() {
                events.push(event);
                if repeats > 1 {
                    self.pending.push_front((event, repeats - 1));
                }
            } else if self.lines.advance()? {
                self.read_line(tally, groups).map_err(|error| error.at_line(self.lines.number()))?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.roles.warnings.clone()
    }
}
