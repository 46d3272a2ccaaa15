//! What the benchmarks of the computing routes share.

use divan::Bencher;
use serde_json::Value;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub fn time(bencher: Bencher, route: &str, request: &Value) {
    let request = request.to_string();
    bencher.bench_local(|| cession::answer(route, &request).unwrap());
}
