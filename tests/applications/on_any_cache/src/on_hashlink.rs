//! hashlink, with a cache for each thread. They are a family.

use std::cell::RefCell;
use std::sync::LazyLock;
use std::thread;

use cachescope::{Family, Monitor, Policy};
use hashlink::LruCache;

use crate::check::{CAPACITY, check, keys};

cachescope::wrapper!(Statements(hashlink::LruCache<String, ()>): hashlink);

static FAMILY: LazyLock<Family> = LazyLock::new(|| {
    Monitor::builder("hashlink").capacity(CAPACITY as u64).policy(Policy::Lru).seed(1).build_family().unwrap()
});

thread_local! {
    static STATEMENTS: RefCell<Statements> = RefCell::new(Statements::wrap(&*FAMILY, LruCache::new(CAPACITY)).unwrap());
}

fn work(thread: usize) -> [u64; 2] {
    let (mut twice, mut misses) = (LruCache::new(2 * CAPACITY), [0; 2]);
    for sql in keys().skip(thread).step_by(4).map(|key| format!("SELECT {key}")) {
        let is_miss =
            STATEMENTS.with_borrow_mut(|cache| cache.get(&*sql).is_none() && cache.insert(sql.clone(), ()).is_none());
        misses = [misses[0] + u64::from(is_miss), misses[1] + u64::from(twice.insert(sql, ()).is_none())];
    }
    misses
}

pub fn run() {
    let misses = [0, 1, 2, 3].map(|thread| thread::spawn(move || work(thread))).map(|thread| thread.join().unwrap());
    let [own, at_twice] = [0, 1].map(|size| misses.iter().map(|misses| misses[size]).sum());
    check(FAMILY.monitor(), "lru", own, at_twice);
}
