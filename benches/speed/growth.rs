//! How `learn`, opening its model and `cluster` grow with each size.

use tempfile::NamedTempFile;

use crate::files::{file_of, time_command};
use crate::support::{self, data_lines, jobkin, vectors};
use crate::workload::book;
use crate::{median, timed};

/// Learns `jobs`, checks the count of families, and returns the seconds to learn and to restore.
fn measure(k: usize, jobs: &[String], families: Option<usize>) -> (f64, f64, usize) {
    let (seconds, model) =
        time_command(3, &["learn", "--json", "--k", &k.to_string()], file_of(jobs.iter()).path());
    let found = vectors(&model).len();
    assert_eq!(
        (model["jobs"].as_u64(), found),
        (Some(jobs.len() as u64), families.unwrap_or(found))
    );
    let saved = file_of([model.to_string()].iter());
    let restore = || {
        support::run(
            jobkin().args(["classify", "-", "--fail-on-novel", "--model"]).arg(saved.path()),
            jobs[0].as_str(),
        )
        .ok()
    };
    (seconds, median((0..3).map(|_| timed(restore).0)), found)
}

fn compare(what: &str, usual: usize, case: impl Fn(usize) -> (Vec<String>, usize)) {
    let [small, large] =
        [usual, 10 * usual].map(&case).map(|(jobs, families)| measure(3, &jobs, Some(families)));
    let (learning, restoring) = (large.0 / small.0, large.1 / small.1);
    println!(
        "{what} {usual} → {}: learn {:.3} → {:.3} s ({learning:.1}×); restore {:.3} → {:.3} s \
         ({restoring:.1}×)",
        10 * usual,
        small.0,
        large.0,
        small.1,
        large.1
    );
}

/// `cluster` on so many jobs and on ten times as many, beside `learn`.
fn cluster(
    what: &str,
    usual: usize,
    job: impl Fn(usize) -> String,
    families: impl Fn(usize) -> usize,
) {
    let files = [usual, 10 * usual].map(|jobs| (jobs, file_of((0..jobs).map(&job))));
    let seconds = |command, (jobs, file): &(usize, NamedTempFile)| {
        let (seconds, model) = time_command(1, &[command, "--json"], file.path());
        assert_eq!(vectors(&model).len(), families(*jobs));
        seconds
    };
    let laps =
        Vec::from_iter((0..7).map(|_| files.each_ref().map(|file| seconds("cluster", file))));
    let [small, large] = [0, 1].map(|size| median(laps.iter().map(|lap| lap[size])));
    let learning = median((0..3).map(|_| seconds("learn", &files[1])));
    println!(
        "cluster, {what} {usual} → {}: {small:.3} → {large:.3} s ({:.1}×); the last is {:.1} times learn's",
        10 * usual,
        large / small,
        large / learning
    );
}

pub fn run() {
    cluster("inserts", 200, |job| format!("cover body body body insert-{job} cover"), |_| 1);
    cluster("covers", 2000, |job| format!("cover-{job} body body body cover-{job}"), |jobs| jobs);
    let print_jobs = data_lines("printjobs.txt");
    let repeated = |jobs| Vec::from_iter(print_jobs.iter().cycle().take(jobs).cloned());
    compare("jobs", 500_000, |jobs| (repeated(jobs), 37));
    compare("sheets in a job", 100, |sheets| {
        (vec![format!("a{}a", "bc".repeat(sheets / 2 - 1)); 200_000], 1)
    });
    // Every cover can begin the same book, so one family takes them all.
    compare("media in one family", 1000, |media| {
        ((0..200_000).map(|job| format!("cover-{} body body body back", job % media)).collect(), 1)
    });
    compare("families that share a feature", 5000, |families| {
        ((0..200_000).map(|job| book(job % families)).collect(), families)
    });
    let apart = |cover: usize| format!("front-{} inner-{} front-{0}", cover % 250, cover / 250);
    compare("families that share none", 5000, |families| {
        ((0..200_000).map(|job| apart(job % families)).collect(), families)
    });
    let expected = [19, 37, 124, 336].map(Some).into_iter().chain([None; 3]);
    for (k, families) in (2..=8).zip(expected) {
        let (learning, restoring, families) = measure(k, &repeated(500_000), families);
        println!("k = {k}: {families} families; learn {learning:.3} s; restore {restoring:.3} s");
    }
}
