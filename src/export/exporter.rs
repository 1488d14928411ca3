//! One port for our metrics and those of `metrics-exporter-prometheus`.

use std::net::ToSocketAddrs;
use std::time::Duration;
use std::{fmt, io};

use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::server::{Server, serve_beside};
use super::thread::Periodic;

/// The recorder keeps every value of a histogram until its upkeep. This is the interval of its own exporter.
const UPKEEP: Duration = Duration::from_secs(5);

/// Installs a recorder of `metrics-exporter-prometheus` 0.19, and serves the application's metrics and ours at `/metrics`,
/// beside `/snapshot`. Otherwise it is as [`serve`](super::serve).
///
/// # Errors
///
/// If `address` cannot be listened on, or a recorder is installed already. Nothing is installed then.
///
/// ```
/// let _server = cachescope::export::install_and_serve("127.0.0.1:0")?;
/// metrics::counter!("orders_total").increment(1);
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn install_and_serve(address: impl ToSocketAddrs + fmt::Debug) -> io::Result<Server> {
    const TAKEN: &str = "a recorder of `metrics` is installed already; give its handle to `serve_with`";
    let recorder = PrometheusBuilder::new().build_recorder();
    let server = serve_with(address, recorder.handle())?;
    metrics::set_global_recorder(recorder).map_err(|_| io::Error::new(io::ErrorKind::AlreadyExists, TAKEN))?;
    Ok(server)
}

/// The same for an application that has its own recorder. A second thread does the recorder's upkeep.
///
/// # Errors
///
/// If `address` cannot be listened on.
///
/// ```
/// let handle = metrics_exporter_prometheus::PrometheusBuilder::new().install_recorder()?;
/// let _server = cachescope::export::serve_with("127.0.0.1:0", handle)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn serve_with(address: impl ToSocketAddrs + fmt::Debug, handle: PrometheusHandle) -> io::Result<Server> {
    let rendered = handle.clone();
    let mut server = serve_beside(address, move || rendered.render())?;
    server.upkeep = Some(Periodic::start("cachescope-upkeep", UPKEEP, move || handle.run_upkeep())?);
    Ok(server)
}
