//! One topic of many caches in little room: their panels stacked into common tables.

use super::page::Page;
use crate::present::format::UNKNOWN;
use crate::present::{Block, Column, Panel, Role, Row, Table};

/// The `panels` of one topic, each given with the name of its cache. Charts and small print are left out.
pub(super) fn stacked<'a>(page: Page, panels: impl IntoIterator<Item = (&'a str, Panel)>) -> String {
    let mut stacks: Vec<(String, Table)> = Vec::new();
    for (name, panel) in panels {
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
    Page::sections(stacks.iter().map(|(heading, table)| format!("{heading}{}", page.table(table))))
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
