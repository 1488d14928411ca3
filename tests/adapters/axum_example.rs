//! The axum example under its load generator, seen through `top` and through its own recorder.

#[path = "../../examples/axum_service/service.rs"]
mod service;
#[path = "../../examples/axum_service/shoppers.rs"]
mod shoppers;

use std::process::Command;
use std::time::Duration;

use cachescope::Document;

#[test]
fn top_and_the_recorder_see_every_view() {
    if crate::has_passed_alone() {
        return;
    }
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap().to_string();
    runtime.spawn(axum::serve(listener, service::router().unwrap()).into_future());
    let views = shoppers::shop(&address, Duration::from_secs(1)).unwrap();

    let url = format!("http://{address}");
    let top = Command::new(env!("CARGO_BIN_EXE_cachescope")).args(["top", &url, "--json"]).output().unwrap();
    let document: Document = serde_json::from_slice(&top.stdout).unwrap_or_else(|_| panic!("{top:?}"));
    let products = document.caches.iter().find(|cache| cache.name == "products").unwrap();
    assert!(views > 0);
    assert_eq!((products.requests, products.counters.loads), (views, Some(products.misses)));

    let request = ureq::get(format!("{url}/metrics")).config().proxy(None).build();
    let page = request.call().unwrap().body_mut().read_to_string().unwrap();
    let misses = format!("cachescope_requests_total{{cache=\"products\",result=\"miss\"}} {}\n", products.misses);
    assert!(page.contains(&misses), "{page}");
}
