use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use cachescope::export::Server;
use cachescope::{Document, serve};

use super::support::{Scrape, connect, exchange, get, monitor, read_reply};

fn start() -> (Server, SocketAddr) {
    let server = serve("127.0.0.1:0").unwrap();
    let address = server.local_addr();
    (server, address)
}

fn scrape(address: SocketAddr) -> Scrape {
    let reply = get(address, "/metrics").unwrap();
    assert_eq!(reply.status, 200);
    assert!(reply.head.contains("Content-Type: text/plain; version=0.0.4"));
    Scrape::parse(&reply.body)
}

#[test]
fn both_pages_follow_a_monitor_that_was_built_after_the_server() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    assert_eq!(scrape(address).0.len(), 0);

    let users = monitor("users", 30, 10);
    let metrics = scrape(address);
    assert_eq!(metrics.value("users", "requests_total result=hit"), Some(30.0));
    assert_eq!(metrics.value("users", "miss_ratio source=actual"), Some(0.25));
    assert_eq!(metrics.value("users", "inserts_total"), None);

    users.record(&99, false);
    assert_eq!(scrape(address).value("users", "requests_total result=miss"), Some(11.0));
    let reply = get(address, "/snapshot").unwrap();
    assert!(reply.head.contains("Content-Type: application/json"));
    let document: Document = serde_json::from_str(&reply.body).unwrap();
    assert_eq!((document.version, document.caches[0].name.as_str(), document.caches[0].requests), (1, "users", 41));
}

#[test]
fn a_dropped_cache_disappears_and_its_successor_counts_on() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let first = monitor("rebuilt", 100, 1);
    assert_eq!(scrape(address).value("rebuilt", "requests_total result=hit"), Some(100.0));
    drop(first);
    assert_eq!(scrape(address).of("rebuilt").count(), 0);
    let _second = monitor("rebuilt", 5, 1);
    assert_eq!(scrape(address).value("rebuilt", "requests_total result=hit"), Some(105.0));
}

#[test]
fn a_reload_that_takes_the_name_over_stays_in_one_rising_series() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let build = || cachescope::Cache::<u64, u64>::builder("reloaded").capacity(10).take_over_name().build().unwrap();
    let mut cache = build();
    for reloads in 1..=3 {
        cache.get(&1);
        let metrics = scrape(address);
        assert_eq!(metrics.value("reloaded", "requests_total result=miss"), Some(f64::from(reloads)));
        assert_eq!(metrics.of("reloaded").count(), metrics.0.len());
        cache = build();
    }
}

#[test]
fn a_hot_swap_counts_each_request_once() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let hits = || -> Vec<f64> {
        let samples = scrape(address).0.into_iter().filter(|sample| sample.series() == "requests_total result=hit");
        let mut hits: Vec<_> = samples.map(|sample| sample.value).collect();
        hits.sort_by(f64::total_cmp);
        hits
    };
    let (old, _new) = (monitor("swapped", 100, 1), monitor("swapped", 5, 1));
    assert_eq!(hits(), [5.0, 100.0]);
    drop(old);
    assert_eq!(hits(), [5.0]);
}

#[test]
fn a_port_in_use_is_an_error_that_names_it_and_dropping_the_server_frees_it() {
    if crate::has_passed_alone() {
        return;
    }
    let (server, address) = start();
    let error = serve(address).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::AddrInUse);
    assert!(error.to_string().contains(&address.to_string()), "{error}");

    let _idle = connect(address).unwrap();
    assert_eq!(get(address, "/").unwrap().status, 200);
    drop(server);
    TcpListener::bind(address).unwrap();
}

#[test]
fn an_address_without_a_port_is_named() {
    assert!(serve("127.0.0.1").unwrap_err().to_string().starts_with("cannot listen on \"127.0.0.1\": "));
}

#[test]
fn each_kind_of_request_gets_its_status() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let long_header = format!("GET /metrics HTTP/1.1\r\nCookie: {}\r\n\r\n", "x".repeat(20_000));
    let many_headers = format!("GET /metrics HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(200));
    let whole_url = format!("GET http://{address}/snapshot HTTP/1.1\r\n\r\n");
    for (request, status) in [
        ("GET /metrics?name[]=up HTTP/1.1\r\nHost: x\r\n\r\n", 200),
        (whole_url.as_str(), 200),
        ("GET /other HTTP/1.1\r\n\r\n", 404),
        ("POST /metrics HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi", 405),
        ("\x16\x03\x01\x02\x00", 400),
        (long_header.as_str(), 431),
        (many_headers.as_str(), 431),
    ] {
        let reply = exchange(address, request.as_bytes()).unwrap();
        assert_eq!(reply.status, status, "{request:.40}");
        assert!(reply.head.contains(&format!("Content-Length: {}\r\n", reply.body.len())));
    }
    let head = exchange(address, b"HEAD /snapshot HTTP/1.1\r\n\r\n").unwrap();
    assert_eq!((head.status, head.body.as_str()), (200, ""));
}

fn is_open(mut stream: &TcpStream) -> bool {
    stream.set_nonblocking(true).unwrap();
    matches!(stream.read(&mut [0]), Err(error) if error.kind() == ErrorKind::WouldBlock)
}

#[test]
fn idle_clients_make_way_for_a_scrape_and_are_dropped_in_the_end() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let crowd: Vec<_> = (0..100).map(|_| connect(address).unwrap()).collect();
    let mut unfinished = connect(address).unwrap();
    unfinished.write_all(b"GET /metrics HTTP/1.1\r\n").unwrap();

    assert_eq!(get(address, "/metrics").unwrap().status, 200);
    // Some are still connected, so the scrape did not wait for their time to run out.
    let open = crowd.iter().filter(|stream| is_open(stream)).count();
    assert!((1..=64).contains(&open), "{open}");
    assert_eq!(unfinished.read(&mut [0]).unwrap(), 0);
}

#[test]
fn clients_that_stop_reading_hold_up_nobody() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    // The name makes the page larger than a socket's buffers.
    let _large = monitor(&"x".repeat(8 << 20), 1, 1);
    let ask = || {
        let mut stream = connect(address).unwrap();
        stream.write_all(b"GET /snapshot HTTP/1.1\r\n\r\n").unwrap();
        stream.peek(&mut [0]).unwrap();
        stream
    };
    let stalled: Vec<_> = (0..4).map(|_| ask()).collect();
    let _idle: Vec<_> = (0..100).map(|_| connect(address).unwrap()).collect();
    for stream in [ask()].into_iter().chain(stalled) {
        let document: Document = serde_json::from_str(&read_reply(stream).unwrap().body).unwrap();
        assert_eq!(document.caches[0].requests, 2);
    }
}

#[test]
fn pages_are_compressed_for_those_who_ask() {
    if crate::has_passed_alone() {
        return;
    }
    let (_server, address) = start();
    let _caches = Vec::from_iter((0..20).map(|number| monitor(&format!("cache {number}"), 3_000, 1_000)));
    let (mut stream, mut reply, mut text) = (connect(address).unwrap(), Vec::new(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.1\r\naccept-encoding: gzip\r\n\r\n").unwrap();
    stream.read_to_end(&mut reply).unwrap();
    let (head, body) = reply.split_at(reply.windows(4).position(|end| end == b"\r\n\r\n").unwrap() + 4);
    let head = String::from_utf8_lossy(head);
    assert!(
        head.contains("Content-Encoding: gzip\r\n") && head.contains(&format!("Content-Length: {}\r\n", body.len()))
    );
    flate2::read::GzDecoder::new(body).read_to_string(&mut text).unwrap();
    assert_eq!(Scrape::parse(&text).value("cache 19", "requests_total result=hit"), Some(3_000.0));
    assert!(8 * body.len() < text.len(), "{} of {}", body.len(), text.len());
    assert!(!get(address, "/metrics").unwrap().head.contains("Content-Encoding"));
}

#[test]
#[cfg(unix)]
#[expect(unsafe_code)]
fn a_forked_child_that_drops_its_copies_leaves_the_parent_alone() {
    if crate::has_passed_alone() {
        return;
    }
    let (server, address) = start();
    let publisher = cachescope::export::publish_every(std::time::Duration::from_secs(60)).unwrap();
    let mut status = -1;
    // SAFETY: The child only drops two handles, and ends without running any more of the test harness.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(10);
            libc::_exit(
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop((server, publisher)))).is_err().into(),
            );
        }
        libc::waitpid(child, &mut status, 0);
    }
    assert_eq!((status, get(address, "/metrics").unwrap().status), (0, 200));
}
