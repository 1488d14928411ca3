//! What each release wrote still opens, whole.

use std::path::{Path, PathBuf};
use std::process::Command;

use cachescope::Document;
use serde_json::Value;

fn releases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/released");
    let releases = Vec::from_iter(folder.read_dir().unwrap().map(|entry| entry.unwrap().path()));
    assert!(!releases.is_empty());
    releases
}

fn json(path: PathBuf) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn command(arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_cachescope")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Later releases may add fields.
fn assert_contains(whole: &Value, part: &Value) {
    match (whole, part) {
        (_, Value::Object(fields)) => fields.iter().for_each(|(name, field)| assert_contains(&whole[name], field)),
        (Value::Array(all), Value::Array(items)) if all.len() == items.len() => {
            all.iter().zip(items).for_each(|(whole, part)| assert_contains(whole, part));
        }
        _ => assert_eq!(whole, part),
    }
}

#[test]
#[ignore = "needs the files in ../shared/released"]
fn a_released_snapshot_loses_no_field() {
    for stored in releases().into_iter().map(|release| json(release.join("snapshot.json"))) {
        let document: Document = serde_json::from_value(stored.clone()).unwrap();
        assert_contains(&serde_json::to_value(document).unwrap(), &stored);
    }
}

#[test]
#[ignore = "needs the files in ../shared/released"]
fn a_released_recording_replays_as_it_did_and_every_flag_is_still_there() {
    for release in releases() {
        let (promised, recording) = (json(release.join("promised.json")), release.join("pages.recording.xz"));
        let mut arguments = vec!["replay", recording.to_str().unwrap(), "--json"];
        arguments.extend(promised["recording"]["flags"].as_str().unwrap().split(' '));
        let replayed: Value = serde_json::from_str(&command(&arguments)).unwrap();
        for count in ["requests", "misses"] {
            assert_eq!(replayed["caches"][0][count].as_u64().unwrap(), promised["recording"][count]);
        }
        for (name, flags) in promised["flags"].as_object().unwrap() {
            let help = command(&[name, "--help"]);
            assert!(flags.as_array().unwrap().iter().all(|flag| help.contains(flag.as_str().unwrap())), "{name}");
        }
    }
}
