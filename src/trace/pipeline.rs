//! From named fields to events, in the same way for every layout: filter, key, operation, time and size.

use super::choose::{ObjectSizes, Recipe, Roles};
use super::error::{Error, Result};
use super::event::Event;
use super::filter::{FILTERED, Filter};
use super::parser::{Batch, Parser};
use super::split::Splitter;
use super::survey::Survey;
use super::{Layout, Options, names};

struct Pipeline<S> {
    splitter: S,
    filter: Filter,
    recipe: Recipe,
    roles: Roles,
    sizes: Option<ObjectSizes>,
    doubt: Option<String>,
    /// The latest row's event, and how often it is still to come.
    repeated: (Event, u64),
    has_ended: bool,
}

pub(super) fn parser<S: Splitter + 'static>(
    (mut splitter, mut survey): (S, Survey),
    options: &Options,
    layout: &mut Layout,
) -> Result<Box<dyn Parser>> {
    let filter = Filter::new(&options.conditions, |column| survey.given(&names::FILTER, column))?;
    // The rows that are kept show best what the fields hold, if any are among the first.
    let is_kept = |row: &super::row::Row| filter.keeps(|at| Some(row.field(at)));
    if survey.rows.iter().any(is_kept) {
        survey.rows.retain(is_kept);
    }
    let recipe = Recipe::new(&mut survey, options)?;
    let roles = Roles::new(&mut survey, &recipe, options, layout)?;
    let mut used = Vec::from_iter(recipe.fields().chain(roles.fields()).chain(filter.fields()));
    used.sort_unstable();
    used.dedup();
    splitter.select(&survey, &Vec::from_iter(recipe.keys()), &used);
    let (sizes, doubt) = (roles.has_responses.then(ObjectSizes::default), recipe.doubt(&survey));
    Ok(Box::new(Pipeline {
        splitter,
        filter,
        recipe,
        roles,
        sizes,
        doubt,
        repeated: (Event::lookup(0), 0),
        has_ended: false,
    }))
}

impl<S: Splitter> Pipeline<S> {
    #[inline]
    fn read_row(&mut self, Batch { events, tally, groups }: &mut Batch) -> Result<()> {
        let field = |index| self.splitter.field(index);
        if !self.filter.keeps(|index| Some(field(index))) {
            tally.leave_out(FILTERED, b"");
            return Ok(());
        }
        self.splitter.check()?;
        let first = self.recipe.first(field);
        if first.is_none() && !S::NEEDS_KEY {
            tally.leave_out("without the key", b"");
            return Ok(());
        }
        let Some((mut event, repeats)) = self.roles.event(field, tally)? else { return Ok(()) };
        let Some(first) = first else {
            let column = self.recipe.keys().next().map_or(1, |key| key + 1);
            return Err(Error::malformed(format!("the key in column {column} is empty")));
        };
        event.key = self.recipe.key(first, field);
        event.group = groups.of(|| first, || self.roles.group.map_or(&[][..], field));
        tally.offer_example(|| self.recipe.text(field));
        match &mut self.sizes {
            Some(sizes) => sizes.push(event, self.roles.response(field, event.weight), tally),
            None => {
                events.push(event);
                self.repeated = (event, repeats - 1);
            }
        }
        Ok(())
    }
}

impl<S: Splitter> Parser for Pipeline<S> {
    fn fill(&mut self, batch: &mut Batch, enough: usize) -> Result<()> {
        while batch.events.len() < enough {
            if self.repeated.1 > 0 {
                self.repeated.1 -= 1;
                batch.events.push(self.repeated.0);
            } else if let Some(event) =
                self.sizes.as_mut().and_then(|sizes| sizes.pop(self.has_ended, &mut batch.tally))
            {
                batch.events.push(event);
            } else if self.has_ended {
                break;
            } else if self.splitter.advance(&mut batch.tally)? {
                self.read_row(batch).map_err(|error| error.or_at_line(self.splitter.line()))?;
            } else {
                self.has_ended = true;
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.splitter.warnings().into_iter().chain(self.doubt.clone()).chain(self.roles.warnings()).collect()
    }
}
