//! Paging as on-call meets it: through the daemon, which learns every job as it goes.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;

use crate::support::oracle::windows_of_job;
use crate::support::shop::{faulty_order, job, large_shop};
use crate::support::{Broker, Deployment, free_port};

const JOBS: usize = 200_000;
const ONE_FAULTY_IN: usize = 500;

pub fn run() {
    let broker = Broker::start(free_port(), "", &[]);
    for warm_up in [1000, 20_000] {
        (1..=3).for_each(|catalogue| measure(&broker, catalogue, warm_up));
    }
}

fn measure(broker: &Broker, catalogue: u64, warm_up: usize) {
    let (mut deployment, mut shop) = (Deployment::on(&broker.address), large_shop(catalogue, 1));
    deployment.set("model.warmup_jobs", warm_up).create("jobs", 1, &[]);
    deployment.send(shop.jobs(warm_up));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);

    // Faults are distinct if their vectors are. Each is known by its first job.
    let (mut rng, mut first_sights, mut sound) = (Rng::with_seed(catalogue), HashMap::new(), 0);
    let jobs = (0..JOBS).map(|number| {
        if rng.usize(..ONE_FAULTY_IN) > 0 {
            sound += 1;
            return job("sound", &shop.order());
        }
        let (id, (_, order)) = (format!("faulty-{number}"), faulty_order(&mut shop, &mut rng));
        let sheets =
            order.1.iter().flat_map(|(medium, count)| vec![medium.clone(); 3.min(*count as usize)]);
        first_sights.entry(windows_of_job(&Vec::from_iter(sheets), 3)).or_insert(id.clone());
        job(&id, &order)
    });
    deployment.send(jobs);
    daemon.await_jobs(warm_up + JOBS);
    daemon.await_metric("jobkin_unpublished_events", 0);

    let events = deployment.events();
    let pages = events
        .iter()
        .filter(|event| event["urgency"] == "page" && event["type"] != "families_merged");
    let (false_pages, caught): (Vec<_>, Vec<_>) =
        pages.map(|event| event["job"]["id"].as_str().unwrap()).partition(|&id| id == "sound");
    let caught = HashSet::<_>::from_iter(caught);
    let at_first_sight = first_sights.values().filter(|id| caught.contains(id.as_str())).count();
    println!(
        "shop {catalogue}, warm-up {warm_up}: {:.1} pages per 10,000 sound jobs; {at_first_sight} of {} \
         distinct faults page at first sight ({:.1}%)",
        1e4 * false_pages.len() as f64 / f64::from(sound),
        first_sights.len(),
        100.0 * at_first_sight as f64 / first_sights.len() as f64
    );
}
