//! One topic of many caches in little room: their panels stacked into common tables.

use super::page::Page;
use crate::present::format::{UNKNOWN, counted};
use crate::present::{Block, Column, Panel, Role, Row, Table};

const MOST_NAMED: usize = 8;

/// The `panels` of one topic, each given with the name of its cache. Charts and small print are left out.
pub(super) fn stacked<'a>(page: Page, panels: impl IntoIterator<Item = (&'a str, Panel)>) -> String {
    let mut stacks: Vec<(String, Table)> = Vec::new();
    let mut lacks: Vec<(Panel, Vec<&str>)> = Vec::new();
    for (name, panel) in panels {
        if let [Block::Lacking(why)] = &panel.blocks[..] {
            let is_same = |other: &Panel| matches!(&other.blocks[..], [Block::Lacking(theirs)] if theirs == why);
            match lacks.iter_mut().find(|(other, _)| is_same(other)) {
                Some((_, names)) => names.push(name),
                None => lacks.push((panel, vec![name])),
            }
            continue;
        }
        let Some(mut table) = panel.blocks.iter().find_map(brief) else { continue };
        table.columns.insert(0, Column { title: "cache".to_owned(), role: Role::Label });
        for (place, row) in table.rows.iter_mut().enumerate() {
            row.cells.insert(0, if place == 0 { name.to_owned() } else { String::new() });
        }
        let heading = page.heading(&panel);
        match stacks.iter_mut().find(|(other, stack)| *other == heading && can_join(stack, &table)) {
            Some((_, stack)) => join(stack, table),
            None => stacks.push((heading, table)),
        }
    }
    let tables = stacks.iter().map(|(heading, table)| format!("{heading}{}", page.table(table)));
    let reasons = lacks.into_iter().map(|(panel, names)| page.panel(&Panel { note: listed(&names), ..panel }));
    Page::sections(tables.chain(reasons))
}

/// The caches that a remark is about.
fn listed(names: &[&str]) -> String {
    if names.len() > MOST_NAMED { counted(names.len(), "cache") } else { names.join(", ") }
}

/// A block in as few rows as show its headline figures.
fn brief(block: &Block) -> Option<Table> {
    match block {
        Block::Figures(figures) => {
            let columns = Vec::from_iter(figures.iter().map(|figure| (figure.label.as_str(), Role::Figure)));
            Some(Table::new(&columns, [figures.iter().map(|figure| figure.value.clone()).collect()]))
        }
        Block::Table(table) if table.columns.iter().any(|column| column.role == Role::Headline) => Some(turned(table)),
        Block::Table(table) => Some(table.clone()),
        Block::Chart(_) | Block::Remark(_) | Block::Lacking(_) => None,
    }
}

/// A row for each headline column, and a column for each row.
fn turned(table: &Table) -> Table {
    let title = |row: &Row| if row.is_own { format!("{} (now)", row.cells[0]) } else { row.cells[0].clone() };
    let figures = table.rows.iter().map(|row| Column { title: title(row), role: Role::Headline });
    let headlines = table.columns.iter().enumerate().filter(|(_, column)| column.role == Role::Headline);
    let row = |(place, column): (usize, &Column)| {
        let cells = [&column.title].into_iter().chain(table.rows.iter().map(|row| &row.cells[place]));
        Row { cells: cells.cloned().collect(), ..Row::default() }
    };
    Table {
        columns: [Column { title: String::new(), role: Role::Label }].into_iter().chain(figures).collect(),
        rows: headlines.map(row).collect(),
    }
}

/// A cache may lack some of another's figures, but turned tables must be of the same points.
fn can_join(stack: &Table, table: &Table) -> bool {
    let is_turned = table.columns.iter().any(|column| column.role == Role::Headline);
    !is_turned || stack.columns == table.columns
}

fn join(stack: &mut Table, table: Table) {
    for column in &table.columns {
        if !stack.columns.contains(column) {
            stack.columns.push(column.clone());
            for row in &mut stack.rows {
                row.cells.push(UNKNOWN.to_owned());
            }
        }
    }
    for row in table.rows {
        let cell = |column| match table.columns.iter().position(|own| own == column) {
            Some(place) => row.cells[place].clone(),
            None => UNKNOWN.to_owned(),
        };
        let cells =
            if stack.columns == table.columns { row.cells.clone() } else { stack.columns.iter().map(cell).collect() };
        stack.rows.push(Row { cells, ..row });
    }
}
