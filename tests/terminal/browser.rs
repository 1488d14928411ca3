//! Reports in a real Chromium.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::support::*;

const HOSTILE: &str = r#"</title></svg><script>alert(1)</script><img src="http://127.0.0.1:1/x">&amp;"#;

/// The report allows no script, so a page around it unfolds it and takes its measure.
const PROBE: &str = r#"<iframe src="report.html" width="WIDTH" height="800" onload="
  const page = this.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  all('details').forEach((details) => details.open = true);
  const sticksOut = (text) => {
    const [inner, outer] = [text, text.closest('svg')].map((element) => element.getBoundingClientRect());
    return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
  };
  document.body.textContent = encodeURIComponent(JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
    foreign: all('script, img, [src]').length,
    charts: all('svg').filter((svg) => svg.querySelector('polyline') && svg.clientWidth > 280).length,
    clipped: all('svg text').filter(sticksOut).length,
    names: all('.cache > summary b').map((name) => name.textContent),
  })).replaceAll('%', '=');"></iframe>"#;

fn measure(folder: &Path, width: u32) -> Value {
    let probe = folder.join("probe.html");
    fs::write(&probe, PROBE.replace("WIDTH", &width.to_string())).unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    // Chromium does not start as root with its sandbox.
    chromium.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", folder.join("profile").display()));
    let (_, page, errors) = outcome(spawn(chromium.args(["--allow-file-access-from-files", "--dump-dom"]).arg(probe)));
    let body =
        page.split_once("<body>").and_then(|(_, rest)| rest.split_once('<')).unwrap_or_else(|| panic!("{errors}")).0;
    let bytes = body
        .trim()
        .split('=')
        .skip(1)
        .flat_map(|part| [u8::from_str_radix(&part[..2], 16).unwrap()].into_iter().chain(part[2..].bytes()));
    serde_json::from_slice(&Vec::from_iter(bytes)).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn reports_fit_any_width_fetch_nothing_and_keep_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let (long, many) = ("long".repeat(40), Vec::from_iter((0..200).map(|number| format!("cache-{number}"))));
    let (few, many) = (["users", HOSTILE, &long], Vec::from_iter(many.iter().map(String::as_str)));
    store_run(path("a").as_ref(), &few, 100, 10, 1_000);
    store_run(path("b").as_ref(), &few, 800, 10, 1_000);
    store_run(path("many").as_ref(), &many, 50, 3, 500);
    for (runs, names) in [(&["a"][..], &few[..]), (&["a", "b"], &few), (&["many"], &many)] {
        let arguments = Vec::from_iter(runs.iter().map(|run| path(run)).chain(["-o".to_owned(), path("report.html")]));
        assert_eq!(
            piped(&Vec::from_iter(["report"].into_iter().chain(arguments.iter().map(String::as_str)))).0,
            Some(0)
        );
        for width in [1_400, 380] {
            let charts = 2 * names.len() * runs.len();
            let expected = serde_json::json!({ "overflow": 0, "requests": 0, "foreign": 0, "charts": charts, "clipped": 0, "names": names });
            assert_eq!(measure(folder.path(), width), expected, "{runs:?} at {width}");
        }
    }
}
