//! A comparison of two runs or snapshots.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use cachescope::present::runs;
use cachescope::run::{Change, Origin, Verdict};
use serde::Serialize;

use crate::output::{json, page, paragraph, print};
use crate::source::Stored;

const MEANING: &str = "before and after are the actual miss ratios, and change and noise are in points. noise is the largest \
    change that chance explains, 99 times in 100.";

#[derive(Serialize)]
struct Input {
    file: String,
    scope: String,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Report {
    inputs: [Input; 2],
    caches: Vec<Change>,
}

pub fn compare([a, b]: [&Path; 2], warm_up: Option<Duration>, as_json: bool) -> Result<()> {
    let sides = [Stored::summary(a.as_os_str(), warm_up)?, Stored::summary(b.as_os_str(), warm_up)?];
    let caches = Change::between(&sides[0].1, &sides[1].1);
    let report = Report {
        inputs: sides.map(|(file, summary)| Input { file, scope: summary.scope(), notes: summary.notes() }),
        caches,
    };
    print(&if as_json { json(&report)? } else { text(&report) })
}

fn text(Report { inputs, caches }: &Report) -> String {
    let mut text = paragraph("", &Change::headline(caches)) + "\n";
    for (lead, input) in ["before  ", "after   "].into_iter().zip(inputs) {
        text += &paragraph(lead, &format!("{}, {}", input.file, input.scope));
        text.extend(input.notes.iter().map(|note| paragraph("        note: ", note)));
    }
    text = text + "\n" + &page().table(&runs::changes(caches)) + "\n";
    let told =
        caches.iter().filter(|change| change.verdict != Verdict::WithinNoise || change.origin != Origin::Neither);
    text.extend(told.map(|change| paragraph("", &format!("{}: {change}", change.name)) + "\n"));
    text + &paragraph("", MEANING)
}
