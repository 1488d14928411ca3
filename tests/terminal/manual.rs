//! The manual's page on load tests, run as it is written, with a real k6.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::support::*;

/// Runs `script` in `folder`, where the example lies as it would after the page's first command.
fn shell(folder: &Path, script: &str) -> (Option<i32>, String, String) {
    let (address, built) = (free_address(), Path::new(PROGRAM).parent().unwrap());
    let service = format!("{} {address}", built.join("examples/axum_service").display());
    let script = script
        .replace("target/release/examples/axum_service", &service)
        .replace("capture -o", &format!("capture {address} -o"));
    let mut bash = Command::new("bash");
    bash.current_dir(folder).env("ADDRESS", address).env("K6_SUMMARY_EXPORT", "k6.json");
    bash.env("PATH", format!("{}:{}", built.display(), std::env::var("PATH").unwrap()));
    outcome(spawn(bash.args(["-ec", &format!("trap 'kill $(jobs -p) 2>&- || true' EXIT\n{script}")])))
}

#[test]
#[ignore = "needs k6, and the examples built"]
fn the_load_test_goes_from_a_failing_check_to_a_passing_one() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let (page, folder) = (fs::read_to_string(root.join("docs/load-tests.md")).unwrap(), folder.path());
    std::os::unix::fs::symlink(root.join("examples"), folder.join("examples")).unwrap();
    let blocks = Vec::from_iter(page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()));
    let [_build, before, failing, after, judge] = blocks[..] else { panic!("{blocks:?}") };
    let json = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    for (block, run) in [(before, "before.run"), (after, "after.run")] {
        let (status, _, errors) = shell(folder, block);
        assert_eq!(status, Some(0), "{errors}");
        let (ours, k6) = (
            shell(folder, &format!("cachescope top {run} --json")).1,
            fs::read_to_string(folder.join("k6.json")).unwrap(),
        );
        assert_eq!([&json(&ours)["caches"][0]["requests"], &json(&k6)["metrics"]["http_reqs"]["count"]], [40_000; 2]);
    }
    assert_eq!(shell(folder, failing).0, Some(3));
    let (status, printed, _) = shell(folder, judge);
    assert!(
        status == Some(0) && printed.contains("products: better") && folder.join("change.html").exists(),
        "{printed}"
    );

    let impossible = format!("export VIEWS=200 P95_MS=0.0001\n{}", before.replace("before.run", "slow.run"));
    let (status, printed, _) = shell(folder, &impossible);
    assert!(status == Some(99) && printed.contains("status 99"), "k6's status for a failed threshold: {printed}");
}
