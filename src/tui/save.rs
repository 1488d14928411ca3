//! Writing the document on screen to a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::Document;

/// Writes `cachescope-UNIXTIME.json` into `directory`, never over another file.
pub(super) fn save(document: &Document, directory: &Path) -> io::Result<PathBuf> {
    let json = serde_json::to_string_pretty(document)? + "\n";
    let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let mut path = directory.join(format!("cachescope-{time}.json"));
    let mut attempt = 1;
    let mut file = loop {
        match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            other => break other?,
        }
        path.set_file_name(format!("cachescope-{time}-{attempt}.json"));
    };
    if let Err(error) = file.write_all(json.as_bytes()) {
        let _ = fs::remove_file(&path);
        return Err(error);
    }
    Ok(path)
}
