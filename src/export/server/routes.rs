//! From the bytes of a request to those of its response.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::Instant;

use super::page::{Page, accepts_gzip};
use crate::export::ledger::Ledger;
use crate::export::paced::Paced;
use crate::export::{json, text};
use crate::snapshot::Document;

pub(super) const MAX_REQUEST_BYTES: usize = 16 * 1024;
const MAX_HEADERS: usize = 100;

const INDEX: &str = "cachescope\n/metrics   for Prometheus\n/snapshot  for `cachescope top`";

pub(super) struct Response {
    head: String,
    body: Arc<[u8]>,
}

impl Response {
    fn new(status: &str, content_type: &str, body: Arc<[u8]>, is_gzip: bool) -> Self {
        let encoding = if is_gzip { "Content-Encoding: gzip\r\n" } else { "" };
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n\
             {encoding}Vary: Accept-Encoding\r\nCache-Control: no-store\r\n\
             X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n",
            body.len()
        );
        Self { head, body }
    }

    pub fn plain(status: &str, message: &str) -> Self {
        Self::new(status, "text/plain; charset=utf-8", format!("{message}\n").into_bytes().into(), false)
    }

    /// The next bytes to send once `sent` have been. Empty at the end.
    pub fn after(&self, sent: usize) -> &[u8] {
        match sent.checked_sub(self.head.len()) {
            None => &self.head.as_bytes()[sent..],
            Some(offset) => &self.body[offset..],
        }
    }
}

/// Gives the application's own metrics as text.
type Others = Box<dyn Fn() -> String + Send>;
type Source = Box<dyn Fn() -> Document + Send>;

pub(super) struct Routes {
    source: Source,
    others: Option<Others>,
    ledger: Ledger,
    metrics: Paced<Page>,
    snapshot: Paced<Page>,
}

impl Routes {
    pub fn new(source: Source, others: Option<Others>) -> Self {
        Self { source, others, ledger: Ledger::new(), metrics: Paced::new(), snapshot: Paced::new() }
    }

    /// The response, or `None` while the request is incomplete and may still grow.
    pub fn respond(&mut self, received: &[u8]) -> Option<Response> {
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        let parsed = request.parse(received);
        let wishes = request.headers.iter().filter(|header| header.name.eq_ignore_ascii_case("accept-encoding"));
        let gzip = accepts_gzip(wishes.map(|header| header.value));
        Some(match parsed {
            Ok(httparse::Status::Complete(_)) => match (request.method, request.path) {
                (Some("GET"), Some(target)) => self.get(target, gzip),
                (Some("HEAD"), Some(target)) => Response { body: Arc::default(), ..self.get(target, gzip) },
                _ => Response::plain("405 Method Not Allowed", "only GET and HEAD are served"),
            },
            Ok(httparse::Status::Partial) if received.len() < MAX_REQUEST_BYTES => return None,
            Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => Response::plain(
                "431 Request Header Fields Too Large",
                &format!("a request may have {MAX_REQUEST_BYTES} bytes and {MAX_HEADERS} headers"),
            ),
            Err(error) => Response::plain("400 Bad Request", &format!("this is not plain HTTP/1: {error}")),
        })
    }

    fn get(&mut self, target: &str, gzip: bool) -> Response {
        match path(target) {
            "/metrics" => page(&mut self.metrics, "text/plain; version=0.0.4; charset=utf-8", gzip, || {
                let others = self.others.as_ref().map(|render| render()).unwrap_or_default();
                text::without_ours(&others) + &text::render_with(&mut self.ledger, &(self.source)())
            }),
            "/snapshot" => page(&mut self.snapshot, "application/json", gzip, || json(&(self.source)())),
            "/" => Response::plain("200 OK", INDEX),
            _ => Response::plain("404 Not Found", INDEX),
        }
    }
}

/// The path of a request's target, which a proxy may send as a whole URL.
fn path(target: &str) -> &str {
    let target = target.split_once('?').map_or(target, |(path, _)| path);
    target.strip_prefix("http://").map_or(target, |rest| rest.find('/').map_or("/", |at| &rest[at..]))
}

fn page(paced: &mut Paced<Page>, content_type: &str, gzip: bool, make: impl FnOnce() -> String) -> Response {
    // Snapshots run the application's size callbacks, and a panic in one must not end the server.
    match paced.get(|| panic::catch_unwind(AssertUnwindSafe(make)).ok().map(Page::new), Instant::now) {
        Some(page) => {
            let compressed = gzip.then(|| page.gzip()).flatten();
            Response::new(
                "200 OK",
                content_type,
                compressed.clone().unwrap_or_else(|| page.plain.clone()),
                compressed.is_some(),
            )
        }
        None => Response::plain("500 Internal Server Error", "taking a snapshot panicked"),
    }
}
