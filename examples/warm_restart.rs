//! A cache that survives a restart. The first run misses every key, and a second within ten minutes misses none.
//!
//!     cargo run --example warm_restart -- users.jsonl

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use cachescope::Cache;

type Users = Cache<u64, String>;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).map_or_else(|| std::env::temp_dir().join("users.jsonl"), PathBuf::from);
    let users: Users =
        Cache::builder("users").capacity(10_000).time_to_live(Duration::from_secs(600)).ttl_jitter(0.1).build()?;
    // A service can do without its saved cache, so a file that cannot be read only means a cold start.
    if let Err(error) = restore(&users, &path) {
        eprintln!("The cache starts empty, because {} cannot be read: {error}", path.display());
    }

    for id in 0..5_000 {
        users.get_or_insert_with(id, || format!("user {id}"));
    }
    let snapshot = users.monitor().snapshot();
    println!("{} of {} requests missed.", snapshot.misses, snapshot.requests);
    Ok(save(&users, &std::path::absolute(path)?)?)
}

/// Writes a new file and renames it once it is on the disk, so that a crash leaves either the old file or the new one.
fn save(users: &Users, path: &Path) -> io::Result<()> {
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    let mut writer = BufWriter::new(tempfile::NamedTempFile::new_in(folder)?);
    for entry in users.save() {
        serde_json::to_writer(&mut writer, &entry)?;
        writer.write_all(b"\n")?;
    }
    let file = writer.into_inner()?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    // The new name is on the disk only when the folder is.
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

fn restore(users: &Users, path: &Path) -> io::Result<()> {
    let file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        file => BufReader::new(file?),
    };
    let entries = serde_json::Deserializer::from_reader(file).into_iter().collect::<Result<Vec<_>, _>>()?;
    println!("{:?}", users.restore(entries));
    Ok(())
}
