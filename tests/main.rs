//! The tests of the public API. They are one program, since each further one would be compiled and linked anew.

mod adapters;
mod cache;
#[cfg(feature = "serve")]
mod export;
#[cfg(feature = "cli")]
mod models;
#[cfg(feature = "cli")]
mod predictions;
#[cfg(all(feature = "cli", unix))]
mod servers;
#[cfg(all(feature = "cli", unix))]
mod terminal;
#[cfg(feature = "cli")]
mod traces;

use std::process::Command;
use std::{env, thread};

/// Runs the calling test in a process of its own, and is false in there. It is for the tests that use what a process
/// has only one of: the registry of live monitors, and the recorder of metrics.
fn has_passed_alone() -> bool {
    const ALONE: &str = "CACHESCOPE_TEST_ALONE";
    if env::var_os(ALONE).is_some() {
        return false;
    }
    let test = thread::current().name().unwrap().to_owned();
    let mut again = Command::new(env::current_exe().unwrap());
    let output = again.args([&test, "--exact", "--include-ignored"]).env(ALONE, "1").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}");
    true
}
