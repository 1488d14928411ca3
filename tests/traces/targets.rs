//! What must hold for any bytes at all. The seeded mutation tests and the fuzzer in `fuzz/` both run these.

use std::io::Cursor;

use cachescope::Document;
use cachescope::trace::{Column, Counts, CountsOptions, Decimal, Error, Format, Options, Reader};

/// Keeps a run of `arc` or a small archive of much data from taking long.
const LIMIT: u64 = 20_000;

fn pick<T: Clone>(choices: &[T], bits: u8) -> Option<T> {
    choices.get(usize::from(bits)).cloned()
}

/// The first two bytes choose the options, and the rest is the file. Returns whether it was accepted.
pub fn trace(data: &[u8]) -> bool {
    let [format, choices, file @ ..] = data else { return false };
    let mut options = Options::default();
    options.format = pick(Format::ALL, format & 15);
    options.sizes = format & 16 != 0;
    options.all_requests = format & 32 != 0;
    options.more_key_columns.extend((format & 64 != 0).then(|| Column::Name("a.b".to_owned())));
    options.key_column = pick(&[Column::Number(2), Column::Name("key".to_owned())], !choices & 3);
    options.header = pick(&[true, false], !choices >> 2 & 3);
    options.decimal = pick(&[Decimal::Point, Decimal::Comma], !choices >> 4 & 3);
    options.conditions.extend((choices & 64 != 0).then(|| "key!=*a*b".parse().unwrap()));
    options.group_by = (choices & 128 != 0).then(|| "path".parse().unwrap());
    options.time_column = (format & 128 != 0).then_some(Column::Number(1));
    options.limit = Some(LIMIT);
    let read = || {
        let (mut reader, mut all) = (Reader::new("input", Cursor::new(file.to_vec()), &options)?, Vec::new());
        // The limit counts lookups, and a row may stand for many writes.
        while all.len() < 2 * LIMIT as usize
            && let events @ [_, ..] = reader.next_events()?
        {
            all.extend_from_slice(events);
        }
        Ok::<_, Error>((all, reader.accounts().remove(0)))
    };
    match read() {
        Ok((events, account)) => {
            let requests = events.iter().filter(|event| event.operation.is_request()).count() as u64;
            assert!(!events.is_empty() && requests <= LIMIT && requests == account.tally.lookups);
            assert!(events.iter().all(|event| event.weight == 1 || (options.sizes && event.weight > 1)));
            assert!(events.is_sorted_by_key(|event| event.nanos) && !account.to_string().contains('\n'));
            true
        }
        Err(error) => {
            assert!(error.to_string().starts_with("input: "));
            false
        }
    }
}

/// The first byte chooses the options, and the rest is the file. Returns whether it was accepted.
pub fn counts(data: &[u8]) -> bool {
    let [choices, file @ ..] = data else { return false };
    let mut options = CountsOptions::default();
    options.count_column = pick(&[Column::Number(2), Column::Name("n".to_owned())], !choices & 3);
    options.header = pick(&[true, false], !choices >> 2 & 3);
    options.decimal = pick(&[Decimal::Point, Decimal::Comma], !choices >> 4 & 3);
    let Ok(counts) = Counts::read("input", Cursor::new(file.to_vec()), &options) else { return false };
    let sum: f64 = counts.values.iter().sum();
    assert!(counts.values.iter().all(|&count| count >= 0.0) && sum > 0.0 && sum.is_finite());
    true
}

/// A snapshot document that can be read can also be asked, shown and saved. Returns whether it was accepted.
pub fn snapshot(data: &[u8]) -> bool {
    let Ok(document) = serde_json::from_slice::<Document>(data) else { return false };
    for cache in &document.caches {
        assert!(cache.capacity_for(0.5).is_none_or(|point| point.reuse <= Some(0.5)));
        assert!(cache.curve_at(8.0).is_none_or(|point| point.capacity >= cache.capacity));
    }
    assert!(!cachescope::tui::summary(&document).contains(|c: char| c.is_control() && c != '\n'));
    let saved: Document = serde_json::from_slice(&serde_json::to_vec(&document).unwrap()).unwrap();
    assert_eq!(saved.caches.len(), document.caches.len());
    true
}

/// A run that opens can be summed up, stepped through, compared and reported. Returns whether it was accepted.
pub fn run(data: &[u8]) -> bool {
    use cachescope::run::{Playback, Reader};
    let Ok(reader) = Reader::new(data) else { return false };
    let run = Playback::new(reader, None);
    let summary = run.summary();
    assert!(summary.caches.iter().all(|cache| cache.figures.misses <= cache.figures.requests));
    assert!(!summary.to_string().contains(|c: char| c.is_control() && c != '\n'));
    let _ = run.at(run.seconds());
    let _ = cachescope::gate::Gate::default().check(summary, Some(summary));
    assert!(!cachescope::report::Report::new("a", summary).against("b", summary).html().contains("<script"));
    true
}
