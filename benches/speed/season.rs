//! Paging with nobody ruling, on a season of the shop: by `replay`, and through the daemon.

use std::collections::HashSet;

use serde_json::Value;

use crate::files::file_of;
use crate::support::season::{
    JOBS_A_DAY, Label, Score, SeasonJob, UNSCORED, lines, pages, runs, season, shape,
};
use crate::support::{self, Broker, Daemon, Deployment, free_port, jobkin};
use crate::usage::peak_megabytes;

const HISTORY: usize = 50_000;
const BACKLOG: usize = 1_000_000;
/// Through the daemon, where each tally takes a second.
const DAYS_FED: usize = 25;

pub fn run() {
    for catalogue in 1..=3 {
        let season = season(catalogue, 90);
        let score = replayed(&season, &season);
        println!(
            "shop {catalogue}: {score}; {:.1}% of their repairs have the true shape",
            100.0 * score.repairs
        );
        review(&season[..HISTORY]);
    }
    let broker = Broker::start(free_port(), "", &[]);
    let season = season(1, BACKLOG.div_ceil(JOBS_A_DAY) + DAYS_FED);
    // The scored jobs begin where the backlog ends.
    for (backlog, start) in [(0, 0), (BACKLOG, BACKLOG - UNSCORED)] {
        let all = &season[..start + DAYS_FED * JOBS_A_DAY];
        println!("after a backlog of {backlog}, replay: {}", replayed(all, &all[start..]));
        through_daemon(&broker, all, backlog, start);
    }
}

fn command(args: &[&str], stdin: String) -> String {
    support::run(jobkin().args(args), stdin).ok()
}

fn replayed(all: &[SeasonJob], scored: &[SeasonJob]) -> Score {
    Score::of(scored, pages(command(&["replay", "-", "--json"], lines(all)).lines()))
}

fn review(history: &[SeasonJob]) {
    let model = file_of([command(&["learn", "-", "--json"], lines(history))].iter());
    let listed =
        command(&["review", "--json", "--model", model.path().to_str().unwrap()], String::new());
    let listed =
        listed.lines().map(|line| shape(&runs(&line.parse::<Value>().unwrap()["job"]["media"])));
    let listed: HashSet<_> = listed.collect();
    let of = |label| history.iter().filter(move |job| job.label == label).map(|job| &job.shape);
    let (found, sound) = (
        of(Label::Fault).filter(|own| listed.contains(own)).count(),
        HashSet::<_>::from_iter(of(Label::Sound)),
    );
    println!(
        "  review of {HISTORY} jobs lists {found} of {} single faults; {} of its {} shapes are sound",
        of(Label::Fault).count(),
        listed.iter().filter(|own| sound.contains(own)).count(),
        listed.len()
    );
}

/// Sends the backlog at once, and then a thousand jobs to each tally.
fn through_daemon(broker: &Broker, all: &[SeasonJob], backlog: usize, start: usize) {
    let mut deployment = Deployment::on(&broker.address);
    deployment
        .set("assignments.enabled", true)
        .set("model.warmup_jobs", 1000)
        .unset("snapshot.interval");
    deployment.create("jobs", 1, &[]);
    let send = |jobs: &[SeasonJob]| deployment.send(jobs.iter().map(|job| &job.json));
    all[..backlog].chunks(50_000).for_each(send);
    let daemon = deployment.start();
    daemon.await_jobs(backlog);
    for (nth, block) in all[backlog..].chunks(1000).enumerate() {
        send(block);
        daemon.await_jobs(backlog + nth * 1000 + block.len());
    }
    let assignments = deployment.read("assignments");
    let assignments =
        assignments.iter().map(|record| str::from_utf8(record.value().unwrap()).unwrap());
    println!("  the daemon: {}", Score::of(&all[start..], pages(assignments)));
    costs(&deployment, &daemon);
}

/// What the habits and the evidence add to the latest tally and to a snapshot.
fn costs(deployment: &Deployment, daemon: &Daemon) {
    let sizes = |mut json: Value| {
        let whole = json.to_string().len() as f64 / 1e3;
        let fields = json.as_object_mut().unwrap();
        fields.remove("habits").unwrap();
        fields.remove("watched").or_else(|| fields.remove("routine")).unwrap();
        format!("{whole:.1} kB, and {:.1} kB without those", json.to_string().len() as f64 / 1e3)
    };
    let journal = deployment.read("journal");
    let mut tallies = journal.iter().rev().map(|record| record.json()["record"]["tally"].take());
    println!(
        "  a tally of 1,000 jobs: {}",
        sizes(tallies.find(|tally| tally["habits"]["counts"]["jobs"] == 1000).unwrap())
    );
    println!("  peak memory {:.0} MB", peak_megabytes(daemon));
    println!("  the model: {}", sizes(daemon.json("/api/model")));
}
