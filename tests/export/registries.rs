//! Applications that export through other crates, as a real Prometheus scrapes them.

use std::collections::BTreeSet;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;

use axum::routing::get as route;
use cachescope::export::{self, PrometheusClientCollector, PrometheusCollector};
use cachescope::{Cache, Clock, Document};
use opentelemetry::metrics::MeterProvider;
use serde_json::Value;

use super::prometheus::{api, start_prometheus};
use super::support::{eventually, get};

const NAME: &str = "a \"b\" \\ c\né";

/// An application's own server, with the metrics that `render` gives.
fn application(content_type: &'static str, render: impl Fn() -> String + Send + Sync + 'static) -> SocketAddr {
    let (listener, render) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(render));
    let address = listener.local_addr().unwrap();
    listener.set_nonblocking(true).unwrap();
    let router = axum::Router::new()
        .route("/metrics", route(async move || ([("content-type", content_type)], render())))
        .route("/snapshot", route(async || export::snapshot_response()));
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), router).await };
    thread::spawn(|| tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(serve));
    address
}

fn on_prometheus(registry: prometheus::Registry) -> SocketAddr {
    application(prometheus::TEXT_FORMAT, move || {
        prometheus::TextEncoder::new().encode_to_string(&registry.gather()).unwrap()
    })
}

/// Our series with their values.
fn scraped(target: SocketAddr) -> BTreeSet<String> {
    let directory = tempfile::tempdir().unwrap();
    let (_process, prometheus) = start_prometheus(directory.path(), Some(target));
    let series = |query| api(prometheus, "query", &[("query", query)])["result"].as_array().unwrap().clone();
    let text = |series: &Value| {
        let mut labels = series["metric"].as_object().unwrap().clone();
        labels.retain(|name, _| name != "instance" && !name.starts_with("otel_"));
        format!("{} {}", Value::from(labels), series["value"][1])
    };
    assert_eq!(serde_json::from_str::<Document>(&get(target, "/snapshot").unwrap().body).unwrap().caches[0].name, NAME);
    eventually(60, || match &series(r#"{__name__=~"cachescope_[a-z_]*"}"#)[..] {
        [] => Err(api(prometheus, "targets", &[]).to_string()),
        // The samples of one scrape become visible one by one.
        all if series("up").is_empty() => Err(format!("only {} so far", all.len())),
        _ => Ok(series(r#"{__name__=~"cachescope_[a-z_]*"}"#).iter().map(text).collect()),
    })
}

#[test]
#[ignore = "needs prometheus"]
fn every_way_gives_prometheus_the_same_series() {
    if crate::has_passed_alone() {
        return;
    }
    let clock = Clock::manual();
    let cache = Cache::builder(NAME).capacity(100).clock(clock.clone()).build().unwrap();
    for number in 0..5_000_u64 {
        cache.get_or_insert_with(number * number % 997, || clock.advance(std::time::Duration::from_micros(1_500)));
    }
    let family = cachescope::Monitor::builder("family").capacity(10).clock(clock).build_family().unwrap();
    let member = family.member();
    member.record(&1, false);

    let registry = prometheus::Registry::new();
    registry.register(Box::new(PrometheusCollector::new())).unwrap();
    assert!(registry.register(Box::new(PrometheusCollector::new())).is_err());

    let mut client = prometheus_client::registry::Registry::default();
    client.register_collector(Box::new(PrometheusClientCollector::new()));
    let on_client = application("application/openmetrics-text; version=1.0.0; charset=utf-8", move || {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &client).map(|()| text).unwrap()
    });

    let translated = prometheus::Registry::new();
    let reader = opentelemetry_prometheus::exporter().with_registry(translated.clone()).build().unwrap();
    let provider = opentelemetry_sdk::metrics::SdkMeterProvider::builder().with_reader(reader).build();
    export::observe(&provider.meter("shop"));

    let (plain, installed) =
        (cachescope::serve("127.0.0.1:0").unwrap(), export::install_and_serve("127.0.0.1:0").unwrap());
    metrics::counter!("orders_total").increment(7);
    export::publish();
    assert!(get(installed.local_addr(), "/metrics").unwrap().body.contains("\norders_total 7\n"));
    assert!(export::install_and_serve("127.0.0.1:0").unwrap_err().to_string().contains("serve_with"));

    let targets =
        [plain.local_addr(), on_prometheus(registry), on_client, on_prometheus(translated), installed.local_addr()];
    let [expected, others @ ..] =
        targets.map(|target| thread::spawn(move || scraped(target))).map(|thread| thread.join().unwrap());
    assert!(expected.len() > 150 && expected.iter().any(|series| series.contains("cachescope_load_seconds_total")));
    for (way, series) in ["prometheus", "prometheus-client", "opentelemetry", "the exporter"].iter().zip(others) {
        assert!(series == expected, "{way}: {:#?}", Vec::from_iter(series.symmetric_difference(&expected).take(9)));
    }
}
