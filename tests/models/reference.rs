//! Values computed with NumPy, SciPy and mpmath straight from the papers' formulas.

use cachescope::model::Model;

use super::commands::json;
use super::support::{close, zipf};

#[test]
#[ignore = "needs ../shared/reference/models.json"]
fn every_row_matches_in_the_library_and_the_command() {
    let file = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/reference/models.json")).unwrap();
    let rows: Vec<serde_json::Value> = serde_json::from_slice(&file).unwrap();
    assert!(!rows.is_empty());
    let mut worst: f64 = 0.0;
    for row in &rows {
        let model: Model = row["model"].as_str().unwrap().parse().unwrap();
        let (exponent, expected) = (row["zipf"].as_f64().unwrap(), row["miss_ratio"].as_f64().unwrap());
        let (keys, capacity) = (row["keys"].as_u64().unwrap(), row["capacity"].as_u64().unwrap());
        let computed = model.miss_ratio(&zipf(exponent, keys), capacity).unwrap();
        close(computed, expected, 1e-6);
        worst = worst.max((computed / expected - 1.0).abs());
        let answer = json(&format!("predict --zipf {exponent} --keys {keys} --capacity {capacity} --model {model}"));
        close(answer["miss_ratio"].as_f64().unwrap(), expected, 1e-6);
    }
    eprintln!("{} rows; the largest relative error is {worst:.1e}", rows.len());
}
