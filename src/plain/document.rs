//! Snapshots and runs as plain text: the summaries first, and then what they rest on.

use std::fmt;

use super::page::Page;
use super::stack::stacked;
use crate::balance::advise;
use crate::present::caches::{self, Period};
use crate::present::format::counted;
use crate::present::{self, Topic, budget, findings, glossary};
use crate::run::Summary;
use crate::snapshot::{Document, Snapshot};

/// How much is said about each cache.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Detail {
    /// The headline figures, with all caches in common tables.
    Brief,
    /// Every figure, one cache after the other.
    Full,
}

/// The caches of a document as plain text of at most 80 columns: what `cachescope top --once` prints.
///
/// It opens with each cache's summary, and goes on to tables and findings. The text is for people, and may change between
/// releases. Control characters in names and messages are spelled out.
///
/// ```
/// # use cachescope::plain::summary;
/// let mut cache = cachescope::Snapshot::default();
/// cache.name = "users".to_owned();
/// cache.miss_ratio.actual = Some(0.25);
/// let text = summary(&cachescope::Document::new(vec![cache]));
/// assert!(text.starts_with("users misses 25%."));
/// ```
pub fn summary(document: &Document) -> String {
    Page::default().document(document, Detail::Brief)
}

/// Plain text of at most 80 columns: what `capture` prints at its end.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Page::default().run(self, Detail::Brief))
    }
}

impl Page {
    /// The caches of a document.
    pub fn document(self, document: &Document, detail: Detail) -> String {
        let caches = Vec::from_iter(&document.caches);
        let failed = document.instances.iter().filter_map(|one| Some((&one.name, one.error.as_ref()?)));
        let failed =
            String::from_iter(failed.map(|(name, error)| self.paragraph("", &format!("Without {name}: {error}."))));
        if caches.is_empty() {
            return failed + "No caches are being monitored.\n";
        }
        let instances = caches.iter().filter_map(|cache| {
            let parts = document.instances.iter().filter_map(|instance| {
                Some((instance.name.as_str(), instance.caches.iter().find(|part| part.name == cache.name)?))
            });
            Some((cache.name.as_str(), caches::instances(parts)?))
        });
        Self::sections([
            self.summaries(&caches),
            self.table(&caches::overview(&caches, Period::Life)),
            self.findings(&caches),
            self.topics(&caches, detail),
            stacked(self, instances),
            self.budget(&caches),
            failed + &self.legend(&caches, detail),
        ])
    }

    /// The caches of a run.
    pub fn run(self, run: &Summary, detail: Detail) -> String {
        let caches = Vec::from_iter(run.caches.iter().map(|cache| &cache.figures));
        let scope = self.paragraph("", &format!("{} in {}.", counted(caches.len(), "cache"), run.scope()));
        let instances = caches.iter().filter_map(|cache| {
            let parts = run.parts(&cache.name).map(|(name, part)| (name, &part.figures));
            Some((cache.name.as_str(), caches::instances(parts)?))
        });
        Self::sections([
            self.summaries(&caches),
            if caches.is_empty() { scope } else { scope + &self.table(&caches::overview(&caches, Period::Run)) },
            self.findings(&caches),
            self.topics(&caches, detail),
            stacked(self, instances),
            self.budget(&caches),
            run.notes().iter().map(|note| self.paragraph("note: ", note)).collect(),
        ])
    }

    /// Each cache's summary. Their later lines are indented, so that the names stand out.
    pub fn summaries(self, caches: &[&Snapshot]) -> String {
        if let [only] = caches {
            return self.paragraph("", &findings::summary(only));
        }
        caches.iter().map(|cache| self.paragraph("- ", &findings::summary(cache))).collect()
    }

    /// The caches' findings.
    pub fn findings(self, caches: &[&Snapshot]) -> String {
        let of = |cache: &&Snapshot| {
            let lead = |severity| format!("  {:<9}", findings::severity(severity));
            let lines = cache.findings.iter().map(|one| self.paragraph(&lead(one.severity), &one.message));
            self.paragraph("", &format!("Findings for {}:", cache.name)) + &String::from_iter(lines)
        };
        Self::sections(caches.iter().filter(|cache| !cache.findings.is_empty()).map(of))
    }

    /// One topic of all caches, in common tables.
    pub fn topic(self, caches: &[&Snapshot], topic: Topic) -> String {
        stacked(self, caches.iter().filter_map(|cache| Some((cache.name.as_str(), topic(cache)?))))
    }

    /// All that there is to say about the caches at this level of detail.
    pub fn topics(self, caches: &[&Snapshot], detail: Detail) -> String {
        let whole = |cache: &&Snapshot| {
            let panels = present::topics().filter_map(|topic| topic(cache)).map(|panel| self.panel(&panel));
            Self::sections([self.paragraph("== ", &cache.name)].into_iter().chain(panels))
        };
        match detail {
            Detail::Brief => {
                Self::sections(present::COSTS.iter().chain(present::LIFETIMES).map(|&topic| self.topic(caches, topic)))
            }
            Detail::Full => Self::sections(caches.iter().map(whole)),
        }
    }

    /// What the labels mean.
    pub fn legend(self, caches: &[&Snapshot], detail: Detail) -> String {
        let ratios = glossary::RATIOS.into_iter().map(|(term, _, meaning)| (term, meaning));
        let details = glossary::DETAILS.into_iter().filter(|_| detail == Detail::Full);
        let terms = ratios.chain(glossary::COSTS).chain(details).map(|(term, meaning)| format!("\"{term}\" {meaning}"));
        terms.chain(glossary::marks(caches)).map(|sentence| self.paragraph("", &sentence)).collect()
    }

    /// Those of the splits of the caches' memory that advise a change.
    fn budget(self, caches: &[&Snapshot]) -> String {
        let splits = advise(caches.iter().copied());
        let advised = splits.iter().filter(|split| split.saving > 0.0);
        Self::sections(advised.map(|split| self.panel(&budget::split(split, caches))))
    }
}
