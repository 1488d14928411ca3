//! One of the runs of a report, and the tags that mark what is said of it.

use maud::{Markup, html};

use crate::present::findings::severity;
use crate::run::{Change, Summary, Verdict};
use crate::snapshot::Finding;

#[derive(Clone, Debug)]
pub(super) struct Side<'a> {
    pub name: String,
    /// What leads a remark about this run, where there are two.
    pub role: &'static str,
    pub summary: &'a Summary,
}

pub(super) fn tag(finding: &Finding) -> Markup {
    html! { span class={ "tag " (severity(finding.severity)) } { (severity(finding.severity)) } }
}

pub(super) fn verdict(change: &Change) -> Markup {
    html! { span.tag.worse[change.verdict == Verdict::Worse].better[change.verdict == Verdict::Better] { (change.verdict) } }
}
