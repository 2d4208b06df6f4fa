//! Whole commands on files, start-up and output included.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::{
    self, assert_reference_says_exact, data_file, data_lines, in_project, jobkin, vectors,
};
use crate::{median, timed};

/// What the one public implementation of the paper took. Quoted, not rerun.
const QUOTED_CLUSTER_SECONDS: f64 = 31.0;

/// The median seconds of a command that prints a model, and that model.
pub fn time_command(runs: usize, args: &[&str], file: &Path) -> (f64, Value) {
    let runs: Vec<_> =
        (0..runs).map(|_| timed(|| support::run(jobkin().args(args).arg(file), "").ok())).collect();
    (median(runs.iter().map(|run| run.0)), serde_json::from_str(&runs[0].1).unwrap_or_default())
}

pub fn file_of(lines: impl Iterator<Item = impl AsRef<str>>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.fold(String::new(), |text, line| text + line.as_ref() + "\n"))
        .unwrap();
    file
}

pub fn run() {
    let python = || {
        Command::new(std::env::var("JOBKIN_BENCH_PYTHON").expect("run this through benches/run.sh"))
    };
    let print_jobs = data_lines("printjobs.txt");
    let repeated = |lines| file_of(print_jobs.iter().cycle().take(lines));

    let file = repeated(2_000_000);
    let (own, model) = time_command(9, &["learn", "--json"], file.path());
    assert_eq!((model["jobs"].as_u64(), vectors(&model).len()), (Some(2_000_000), 37));
    let said =
        support::run(python().arg(in_project("benches/drain_baseline.py")).arg(file.path()), "")
            .ok();
    let drain: f64 = said.trim().strip_prefix("2000000 ").unwrap().parse().unwrap();
    println!(
        "learn 2 million print jobs: {own:.3} s; Drain3: {drain:.1} s; {:.0} times its rate",
        drain / own
    );

    let hdfs = data_file("hdfs-abnormal.txt");
    let (own, model) = time_command(9, &["learn", "--json"], &hdfs);
    let (reference, expected) = timed(|| {
        support::run(python().arg(data_file("../reference.py")).arg("learn").arg(&hdfs), "").json()
    });
    assert_eq!(vectors(&model), vectors(&expected));
    println!(
        "learn hdfs-abnormal: {own:.3} s; reference.py: {reference:.0} s; {:.0} times faster",
        reference / own
    );

    let (own, model) =
        time_command(21, &["cluster", "--json", "--merge", "any"], &data_file("printjobs.txt"));
    assert_reference_says_exact("printjobs.txt", &model);
    let (families, ratio) = (vectors(&model).len(), QUOTED_CLUSTER_SECONDS / own);
    println!(
        "cluster the print jobs: {own:.4} s, {families} families; {ratio:.0} times faster than \
         the quoted 31 s"
    );
    let (own, model) =
        time_command(3, &["cluster", "--json", "--merge", "any"], repeated(1_000_000).path());
    assert_eq!(
        (model["linkage"].as_array().unwrap().len(), vectors(&model).len()),
        (1_000_000 - families, families)
    );
    println!("cluster a million of them: {own:.2} s");
    let (own, model) = time_command(1, &["cluster", "--json"], &hdfs);
    assert_reference_says_exact("hdfs-abnormal.txt", &model);
    println!("cluster hdfs-abnormal: {own:.2} s, {} families", vectors(&model).len());
}
