//! A small HTTP server for two read-only pages.
//!
//! One thread serves all connections without ever blocking on one, so a stalled client costs a slot and nothing else,
//! and all clients together can never take more than one core. The slots, the size of a request and the time for each
//! half of an exchange are bounded; so is the share of time spent on making pages.

mod connection;
mod event_loop;
mod page;
mod routes;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::{fmt, io};

use event_loop::EventLoop;
use routes::Routes;

use super::thread::{Background, Periodic};

/// Serves `GET /metrics` for Prometheus and `GET /snapshot` for `cachescope top`, until the handle is dropped.
///
/// It runs on a thread of its own and shows every live cache and monitor of the process, those built later included.
/// It needs no async runtime, and leaves the application's `metrics` recorder alone. There is no TLS and no
/// authentication, so give it a loopback address unless the network is trusted.
///
/// # Errors
///
/// If `address` is no address or cannot be listened on. The message names it, and the kind is the system's, such as
/// [`io::ErrorKind::AddrInUse`].
///
/// ```
/// let server = cachescope::serve("127.0.0.1:0")?; // `cachescope top` looks at 127.0.0.1:9779 by default
/// println!("http://{}/metrics", server.local_addr());
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn serve(address: impl ToSocketAddrs + fmt::Debug) -> io::Result<Server> {
    start(&address, Routes::new(Box::new(crate::snapshot_all), None))
}

/// Like [`serve`], but it shows the caches that `source` gives, such as a watched server, and not those of the process.
///
/// # Errors
///
/// As for [`serve`].
///
/// ```
/// let users = cachescope::Monitor::builder("users").capacity(100).build()?;
/// let _server = cachescope::export::serve_from("127.0.0.1:0", move || cachescope::Document::new(vec![users.snapshot()]))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn serve_from(
    address: impl ToSocketAddrs + fmt::Debug,
    source: impl Fn() -> crate::Document + Send + 'static,
) -> io::Result<Server> {
    start(&address, Routes::new(Box::new(source), None))
}

/// Like [`serve`], but `/metrics` first has what `render` gives: the application's own metrics, in Prometheus's text format.
///
/// # Errors
///
/// As for [`serve`].
///
/// ```
/// let _server = cachescope::export::serve_beside("127.0.0.1:0", || "orders_total 7\n".to_owned())?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn serve_beside(
    address: impl ToSocketAddrs + fmt::Debug,
    render: impl Fn() -> String + Send + 'static,
) -> io::Result<Server> {
    start(&address, Routes::new(Box::new(crate::snapshot_all), Some(Box::new(render))))
}

fn start(address: &(impl ToSocketAddrs + fmt::Debug), routes: Routes) -> io::Result<Server> {
    let listen = || {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let (event_loop, stop) = EventLoop::new(listener, routes)?;
        let thread = Background::start("cachescope-serve", move || event_loop.run())?;
        Ok(Server { address, stop, thread, upkeep: None })
    };
    listen().map_err(|error: io::Error| io::Error::new(error.kind(), format!("cannot listen on {address:?}: {error}")))
}

/// The server that [`serve`] started. Dropping it closes all connections and frees the port.
///
/// A forked child serves nothing, and dropping its copy leaves the parent's server alone.
#[derive(Debug)]
#[must_use = "the server stops when this is dropped"]
pub struct Server {
    address: SocketAddr,
    stop: mio::Waker,
    thread: Background,
    /// That of a recorder, which ends with the server.
    pub(super) upkeep: Option<Periodic>,
}

impl Server {
    /// The address that it listens on, with the real port if port 0 was asked for.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.upkeep.take());
        self.thread.stop(|| self.stop.wake().is_ok());
    }
}
