//! Whole commands on files, start-up and output included.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::{
    self, assert_reference_says_exact, data_file, data_lines, in_project, jobkin, vectors,
};
use crate::workload::{Workload, shop_jobs};
use crate::{median, sorted, timed};

const JOBS: usize = 1_000_000;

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
    let jobs = file_of(shop_jobs(JOBS).iter());
    let model = against_drain("shop jobs", jobs.path(), JOBS);
    classify_against_learn(jobs.path(), &model);
    let print_jobs = file_of(data_lines("printjobs.txt").iter().cycle().take(2 * JOBS));
    against_drain("print jobs", print_jobs.path(), 2 * JOBS);
    for workload in [Workload::Mailroom, Workload::Quickprint] {
        let jobs = workload.records();
        against_drain(&format!("{workload:?} jobs"), file_of(jobs.iter()).path(), jobs.len());
    }
    against_reference("hdfs-abnormal.txt");

    for (name, merge) in [("printjobs.txt", "any"), ("hdfs-abnormal.txt", "related")] {
        let [learning, clustering] = ["learn", "cluster"].map(|command| {
            let (seconds, model) =
                time_command(5, &[command, "--json", "--merge", merge], &data_file(name));
            assert_reference_says_exact(name, &model);
            seconds
        });
        println!("{name}: learn {learning:.3} s, cluster {clustering:.3} s");
    }
}

/// The shop's jobs, on more printers. Either each product keeps to a few of them, or any prints any.
pub fn printers() {
    let (jobs, mut rng) = (shop_jobs(JOBS), fastrand::Rng::with_seed(1));
    let mut seconds = |printer: fn(u32, &mut fastrand::Rng) -> u32| {
        let moved = |job: &String| {
            let (before, rest) = job.split_once("\"press-").unwrap();
            let (own, after) = rest.split_once('"').unwrap();
            format!("{before}\"press-{}\"{after}", printer(own.parse().unwrap(), &mut rng))
        };
        let (seconds, model) =
            time_command(3, &["learn", "--json"], file_of(jobs.iter().map(moved)).path());
        assert_eq!(model["jobs"], JOBS);
        seconds
    };
    let kept = [seconds(|own, _| own % 4), seconds(|own, rng| own * 84 + rng.u32(..84))];
    let any = [seconds(|_, rng| rng.u32(..4)), seconds(|_, rng| rng.u32(..1000))];
    for (kind, [few, many]) in
        [("each product on a twelfth of them", kept), ("any product on any", any)]
    {
        println!(
            "learn, {kind}: 4 printers {few:.2} s, 1,000 printers {many:.2} s, {:.1} times as long",
            many / few
        );
    }
}

/// They take turns, as the machine's speed drifts. Returns the model.
fn against_drain(kind: &str, jobs: &Path, count: usize) -> Value {
    let turns: [_; 3] = std::array::from_fn(|_| {
        let (own, model) = time_command(5, &["learn", "--json"], jobs);
        assert_eq!(model["jobs"], count);
        (own, time_drain(jobs, count), model)
    });
    let ratios = sorted(turns.iter().map(|(own, drain, _)| (drain / own).round()));
    let own = median(turns.iter().map(|(own, ..)| *own));
    let drain = median(turns.iter().map(|(_, drain, _)| *drain));
    let [.., (_, _, model)] = turns;
    println!(
        "learn {count} {kind} of {} bytes, in {} families: {own:.2} s; Drain3: {drain:.1} s; \
         ratios of the turns {ratios:?}",
        jobs.metadata().unwrap().len() as usize / count,
        vectors(&model).len(),
    );
    model
}

fn against_reference(name: &str) {
    let (jobs, script) = (data_file(name), in_project("scripts/reference.py"));
    let before = time_command(5, &["learn", "--json"], &jobs).0;
    let (reference, expected) =
        timed(|| support::run(python().arg(script).arg("learn").arg(&jobs), "").json());
    let (after, model) = time_command(5, &["learn", "--json"], &jobs);
    assert_eq!(vectors(&model), vectors(&expected));
    let own = before.midpoint(after);
    println!(
        "learn {name}: {own:.2} s; reference.py: {reference:.0} s, {:.0} times as long",
        reference / own
    );
}

fn python() -> Command {
    Command::new(std::env::var("JOBKIN_BENCH_PYTHON").expect("run this through benches/run.sh"))
}

fn time_drain(jobs: &Path, count: usize) -> f64 {
    let said =
        support::run(python().arg(in_project("benches/drain_baseline.py")).arg(jobs), "").ok();
    said.trim().strip_prefix(&format!("{count} ")).unwrap().parse().unwrap()
}

fn classify_against_learn(jobs: &Path, model: &Value) {
    let (model, output) = (file_of([model.to_string()].iter()), NamedTempFile::new().unwrap());
    let seconds = |args: &[&str]| {
        let mut command = jobkin();
        command.args(args).arg(jobs).stdout(File::create(&output).unwrap()).stderr(Stdio::null());
        timed(|| assert!(command.status().unwrap().success())).0
    };
    let classify = ["classify", "--json", "--model", model.path().to_str().unwrap()];
    let ratio = median((0..11).map(|_| 1.0 / seconds(&["learn", "--json"]) * seconds(&classify)));
    let is_known = |line: &String| serde_json::from_str::<Value>(line).unwrap()["known"] == true;
    let lines = BufReader::new(output.reopen().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.filter(is_known).count(), JOBS);
    println!("classify --json into a file takes {ratio:.2} times as long as learn");
}
