//! What the commands print, apart from their own words.

use std::env;
use std::io::{self, IsTerminal, Write};

use cachescope::plain::Page;
use cachescope::present::text::printable;
use cachescope::present::{Role, Table};
use serde::Serialize;

/// The layout for standard output: as wide as its terminal, or else as the variable `COLUMNS` says.
pub fn page() -> Page {
    let terminal = io::stdout().is_terminal().then(crossterm::terminal::size).and_then(Result::ok);
    let columns = terminal.map(|(columns, _)| columns.into()).or_else(|| env::var("COLUMNS").ok()?.parse().ok());
    columns.filter(|&columns| columns > 0).map_or_else(Page::default, Page::new)
}

/// `text` in lines of the output's width, the first behind `lead`.
pub fn paragraph(lead: &str, text: &str) -> String {
    page().paragraph(lead, text)
}

/// Writes `text` in lines of the output's width.
pub fn say(out: &mut impl Write, text: &str) -> io::Result<()> {
    out.write_all(paragraph("", text).as_bytes())
}

pub fn write_table(out: &mut impl Write, columns: &[(&str, Role)], rows: &[Vec<String>]) -> io::Result<()> {
    out.write_all(page().table(&Table::new(columns, rows.iter().cloned())).as_bytes())
}

pub fn print(text: &str) -> anyhow::Result<()> {
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// Writes a line to standard error.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "cachescope: {}", printable(text));
}

/// Writes warnings to standard error.
pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
}

/// JSON in ASCII. The encoder lets C1 controls and bidirectional overrides through, and they may be bound for a
/// terminal; as escapes they mean the same to any parser.
pub fn json(value: &impl Serialize) -> serde_json::Result<String> {
    let mut ascii = String::new();
    for c in serde_json::to_string_pretty(value)?.chars() {
        if c < '\u{7f}' {
            ascii.push(c);
        } else {
            ascii.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    Ok(ascii + "\n")
}
