//! A run, or two, as one page of HTML that asks nothing of any server.
//!
//! ```
//! use cachescope::report::Report;
//! use cachescope::run::Summary;
//!
//! let users = cachescope::Cache::<u64, String>::builder("users").capacity(100).build()?;
//! let summary = Summary::of_document(cachescope::snapshot_all());
//! assert!(Report::new("now", &summary).html().contains("users"));
//! # Ok::<(), cachescope::ConfigError>(())
//! ```

mod cache;
mod overview;
mod panels;
mod scale;
mod side;
#[doc(hidden)]
pub mod svg;

use maud::{DOCTYPE, PreEscaped, html};

use self::side::Side;
use crate::present::text::printable;
use crate::present::{Tone, glossary};
use crate::run::{Change, Summary};

/// Even if a name did become markup, it could neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
/// Of more caches than this, only the first few are unfolded.
const MOST_OPEN: usize = 6;

/// Each cache's summary, and then its charts and tables.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report<'a> {
    /// One, or before and after.
    sides: Vec<Side<'a>>,
}

impl<'a> Report<'a> {
    /// That of one run, which is called `name`.
    pub fn new(name: &str, summary: &'a Summary) -> Self {
        Self { sides: vec![Side { name: printable(name).into_owned(), role: "", summary }] }
    }

    /// Sets a later run beside it.
    pub fn against(mut self, name: &str, after: &'a Summary) -> Self {
        self.sides.truncate(1);
        self.sides[0].role = "Before: ";
        self.sides.push(Side { name: printable(name).into_owned(), role: "After: ", summary: after });
        self
    }

    /// The page. Its look may change between releases.
    #[must_use]
    pub fn html(&self) -> String {
        let sides = &self.sides[..];
        let changes =
            if let [before, after] = sides { Change::between(before.summary, after.summary) } else { Vec::new() };
        let names = match sides {
            [only] => Vec::from_iter(only.summary.caches.iter().map(|cache| &*cache.figures.name)),
            _ => changes.iter().map(|change| &*change.name).collect(),
        };
        let title = Vec::from_iter(sides.iter().map(|side| &*side.name)).join(" → ");
        let open = if names.len() > MOST_OPEN { 2 } else { MOST_OPEN };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (title) " · cachescope" }
                    style { (colours()) (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    (overview::introduction(sides, &changes, &names))
                    (overview::table(sides, &changes, &names))
                    @for (place, name) in names.iter().enumerate() {
                        (cache::section(sides, name, changes.get(place), place, place < open))
                    }
                    footer {
                        @for (term, _, meaning) in glossary::RATIOS { p { b { (term) } " " (meaning) } }
                        @for (term, meaning) in glossary::COSTS.iter().chain(&glossary::DETAILS) { p { b { (term) } " " (meaning) } }
                        p { "The shaded band around a curve is its 95% interval. Written by cachescope " (env!("CARGO_PKG_VERSION")) "." }
                    }
                }
            }
        };
        page.into_string()
    }
}

/// The colours that the style sheet refers to.
fn colours() -> String {
    let tones = [("muted", Tone::Muted), ("bad", Tone::Bad), ("good", Tone::Good), ("caution", Tone::Caution)];
    format!(":root {{ {} }}\n", tones.map(|(name, tone)| format!("--{name}: {}", tone.hex())).join("; "))
}
