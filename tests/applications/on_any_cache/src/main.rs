//! Small applications on caches that cachescope has no feature for. Each is checked against a real cache of twice its size.

mod check;
mod on_cached;
mod on_foyer;
mod on_hashlink;
mod on_lru;
mod on_lru_cache;
mod on_mini_moka;
mod on_quick_cache;
mod on_schnellru;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    on_cached::run()?;
    on_foyer::run()?;
    on_hashlink::run();
    on_lru::run();
    on_lru_cache::run()?;
    on_mini_moka::run()?;
    on_quick_cache::run()?;
    on_schnellru::run()?;
    Ok(())
}
