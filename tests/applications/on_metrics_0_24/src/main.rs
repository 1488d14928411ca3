//! An application whose recorder is of `metrics` 0.24, as axum-prometheus's is.

use std::process::Command;

use cachescope::{Cache, export};
use metrics_exporter_prometheus::PrometheusBuilder;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let users = Cache::builder(r#"us\"ers"#).capacity(10).build()?;
    (0..5).for_each(|_| users.get_or_insert_with(1, || ()));
    if std::env::args().nth(1).is_some() {
        (0..2).for_each(|_| export::publish());
        return Ok(());
    }
    let without_recorder = Command::new(std::env::current_exe()?).arg("without a recorder").output()?;
    assert_eq!(String::from_utf8(without_recorder.stderr)?.matches("no recorder of `metrics` 0.24").count(), 1);
    assert!(export::try_publish().is_err());

    let prometheus = PrometheusBuilder::new().install_recorder()?;
    export::try_publish()?;
    let hits = r#"cachescope_requests_total{cache="us\\\"ers",result="hit"} 4"#;
    for text in [prometheus.render(), export::render(&cachescope::snapshot_all())] {
        assert!(text.lines().any(|line| line == hits), "{text}");
    }
    Ok(())
}
