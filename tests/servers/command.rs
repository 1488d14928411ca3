//! The commands that take a server's URL.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::Value as Json;

use super::support::{Server, Value, free_port};

fn cachescope(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachescope"));
    command.args(line.split(' ')).env_remove("REDISCLI_AUTH").env("COLUMNS", "500");
    command
}

/// The status, and all that it printed.
fn outcome(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn expect(command: &mut Command, status: i32, text: &str) {
    let (actual, printed) = outcome(command);
    assert!(
        actual == status && printed.contains(text) && !printed.contains("hunter"),
        "{command:?}: {actual}, {printed}"
    );
}

fn json(command: &mut Command) -> Json {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn what_is_no_server_gets_a_clear_message_without_the_password() {
    expect(&mut cachescope("watch redis://me:hunter/2@127.0.0.1"), 2, "percent-encode");
    expect(&mut cachescope("watch http://127.0.0.1:1"), 2, "for an application, use top");
    expect(&mut cachescope("watch redis://127.0.0.1:1 --cpu 0"), 2, "from 0.1 to 50");
    expect(&mut cachescope("check redis://:hunter2@127.0.0.1:1 --max-miss-ratio 0.1"), 2, "cachescope capture");

    for (answer, expected) in [
        ("HTTP/1.1 400 Bad Request\r\n\r\n", "does not answer as a Redis would"),
        ("-ERR unknown command 'AUTH', with args beginning with: 'hunter2'\r\n", "refuses the user or the password"),
        ("+OK\r\n$3\r\na:b\r\n$0\r\n\r\n", "its INFO lacks keyspace_hits"),
    ] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let _ = stream.write_all(answer.as_bytes()).and_then(|()| stream.read_to_end(&mut Vec::new()));
            }
        });
        expect(&mut cachescope(&format!("watch redis://:hunter2@{address}")), 1, expected);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_captured_server_is_reported_and_checked_like_any_cache() {
    let (mut server, folder) =
        (Server::start("--maxmemory 64mb --maxmemory-policy allkeys-lru"), tempfile::tempdir().unwrap());
    server.request(&Vec::from_iter(0..900), Value::small);
    server.run("ACL SETUSER viewer on >hunter2 ~* &* +@all");
    let keys = Vec::from_iter((0..1_000).map(super::support::name)).join(" ");
    let load = format!("for i in 1 2 3; do redis-cli -p {} MGET {keys} >/dev/null; sleep 1; done", server.port);
    let within = |line: &str| {
        let mut command = cachescope(line);
        command.current_dir(&folder);
        command
    };
    let url = server.url().replace("//", "//viewer:hunter2@");
    expect(within(&format!("capture {url} --name kv -o kv.run -- sh -c")).arg(load), 0, "kv misses 10%");

    let cache = &json(&mut within("top kv.run --json"))["caches"][0];
    assert_eq!([&cache["requests"], &cache["misses"], &cache["capacity"]], [3_000, 300, 64 << 20]);
    assert!(
        cache["curve"].as_array().unwrap().iter().any(|at| at["capacity"] == 48 << 20 && at["reuse"].is_f64()),
        "{cache}"
    );
    expect(&mut within("check kv.run --cache kv --max-miss-ratio 11%"), 0, "kv");
    expect(&mut within("check kv.run --cache kv --max-miss-ratio 9%"), 3, "kv");
    expect(&mut within("report kv.run -o kv.html"), 0, "");
    let mut stored = std::fs::read_to_string(folder.path().join("kv.html")).unwrap();
    let run = std::fs::File::open(folder.path().join("kv.run")).unwrap();
    flate2::read::MultiGzDecoder::new(run).read_to_string(&mut stored).unwrap();
    assert!(stored.contains("x3/4") && !stored.contains("hunter") && !stored.contains("user:"));
    expect(&mut within(&format!("top {url} --once")), 0, "has had no lookups");
}

#[test]
#[ignore = "needs redis-server"]
fn it_serves_metrics_until_it_is_stopped() {
    let mut server = Server::start("--maxmemory 64mb");
    let mut command = cachescope(&format!("watch {} --name kv --listen 127.0.0.1:0 --seconds 100", server.url()));
    let mut watch = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notes = BufReader::new(watch.stderr.take().unwrap()).lines();
    let note = notes.next().unwrap().unwrap();
    let address = note.split("http://").nth(1).unwrap().trim_end_matches("/metrics");
    server.request(&Vec::from_iter(0..100), Value::small);
    let scrape = |_| {
        thread::sleep(Duration::from_millis(200));
        let (mut stream, mut text) = (TcpStream::connect(address).unwrap(), String::new());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").and_then(|()| stream.read_to_string(&mut text)).unwrap();
        text.contains("cachescope_requests_total{cache=\"kv\",result=\"miss\"} 100\n").then_some(text)
    };
    let metrics = (0..100).find_map(scrape).unwrap_or_default();
    let document = json(&mut cachescope(&format!("top {address} --json")));
    Command::new("kill").arg(watch.id().to_string()).status().unwrap();
    let output = watch.wait_with_output().unwrap();
    assert!(
        metrics.contains("multiple=\"0.75\",source=\"reuse\"} 1") && metrics.contains("kind=\"nearly_full\"} 0"),
        "{metrics}"
    );
    assert_eq!(document["caches"][0]["misses"], 100);
    assert!(output.status.success() && output.stdout.starts_with(b"kv misses 100%"), "{output:?}");
}

fn openssl(folder: &Path, line: &str) {
    let output = Command::new("openssl").args(line.split(' ')).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn a_managed_server_has_tls_and_a_password_and_no_config() {
    let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
    let (path, new) = (folder.path(), "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes");
    openssl(path, &format!("{new} -subj /CN=authority -keyout ca.key -out ca.pem"));
    let leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    openssl(path, &format!("{new} -subj /CN=server -keyout key.pem -out server.pem -CA ca.pem -CAkey ca.key {leaf}"));
    let files = format!("--tls-cert-file {0}/server.pem --tls-key-file {0}/key.pem", path.display());
    let mut server =
        Server::start(&format!("--tls-port {port} --tls-auth-clients no {files} --rename-command CONFIG secret"));
    server.run("ACL SETUSER viewer on >hunter2 ~* +@all");
    server.run("ACL SETUSER default resetpass >other");

    let watch = |url: &str, password: &str| {
        let mut command = cachescope(&format!("watch {url}127.0.0.1:{port} --seconds 1"));
        command.env("SSL_CERT_FILE", path.join("ca.pem")).env("REDISCLI_AUTH", password);
        command
    };
    expect(&mut watch("rediss://viewer@", "hunter2"), 0, "has no maxmemory");
    expect(&mut watch("rediss://viewer:hunter2@", "hunter3"), 0, "has no maxmemory");
    expect(&mut watch("rediss://viewer@", "hunter3"), 1, "refuses the user or the password");
    expect(&mut watch("rediss://", ""), 1, "needs a password");
    expect(&mut watch("redis://", ""), 1, "use rediss://");
    expect(watch("rediss://viewer@", "hunter2").env("SSL_CERT_FILE", path.join("server.pem")), 1, "cannot trust");
}

#[test]
#[ignore = "needs redis-server"]
fn each_primary_of_a_cluster_is_an_instance() {
    let buses = [(); 3].map(|()| free_port());
    let node = |bus| Server::start(&format!("--cluster-enabled yes --cluster-port {bus} --maxmemory 32mb"));
    let [mut first, mut second, mut empty] = buses.map(node);
    first.run("CLUSTER ADDSLOTSRANGE 0 8000");
    second.run("CLUSTER ADDSLOTSRANGE 8001 16383");
    for node in [&mut second, &mut empty] {
        node.run(&format!("CLUSTER MEET 127.0.0.1 {} {}", first.port, buses[0]));
    }
    let is_ready = |_| {
        thread::sleep(Duration::from_millis(100));
        [&mut first, &mut second, &mut empty]
            .iter_mut()
            .all(|node| node.ask::<String>("CLUSTER INFO").contains("state:ok"))
    };
    assert!((0..300).any(is_ready));
    (0..30).for_each(|key| first.run(&format!("SET {{b}}{key} 1")));
    (0..70).for_each(|key| second.run(&format!("SET {{a}}{key} 1")));

    let document = json(&mut cachescope(&format!("watch {} --seconds 1 --json", empty.url())));
    let mut names = [first.port, second.port].map(|port| format!("127.0.0.1:{port}"));
    names.sort();
    assert_eq!(
        Vec::from_iter(document["instances"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap())),
        names
    );
    let [cache] = &document["caches"].as_array().unwrap()[..] else { panic!("{document}") };
    assert_eq!([&cache["entries"], &cache["capacity"], &cache["requests"]], [100, 64 << 20, 0]);
}
