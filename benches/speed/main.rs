//! The figures of docs/performance.md; `benches/run.sh` runs it. Each checks its own answer.

#[allow(dead_code, unused_imports)]
#[path = "../../tests/program/support/mod.rs"]
mod support;

mod cost;
mod files;
mod fleet;
mod formats;
mod growth;
mod kafka;
mod large_model;
mod memory;
mod season;
mod usage;
mod workload;

use std::time::Instant;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 19] = [
        ("memory", memory::run),
        ("formats", formats::run),
        ("repair", memory::repair),
        ("season", season::run),
        ("files", files::run),
        ("growth", growth::run),
        ("throughput", kafka::throughput),
        ("pieces", kafka::pieces),
        ("latency", kafka::latency),
        ("instances", kafka::instances),
        ("large-model", large_model::costs),
        ("full-model", large_model::full),
        ("fleet", fleet::throughput),
        ("fleet-growth", fleet::growth),
        ("neighbours", fleet::neighbours),
        ("printers", files::printers),
        ("writes", cost::writes),
        ("crowd", cost::crowd),
        ("topics", cost::topics),
    ];
    for (name, run) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}");
            run();
        }
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

fn sorted(samples: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by(f64::total_cmp);
    samples
}

fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    let samples = sorted(samples);
    samples[samples.len() / 2]
}
