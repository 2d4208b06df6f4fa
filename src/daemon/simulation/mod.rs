//! The real worker, fold, publisher and snapshot logic against a log in memory, with a seed
//! choosing who moves next, how much time passes, and what goes wrong.

mod alerts;
mod check;
mod incidents;
mod log;
mod news;
mod node;
mod shop;
mod traffic;

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use crate::journal::{Entry, Genesis, Record};
use crate::model::{FormatVersion, Timestamp};
use crate::settings::Settings;
use log::{Log, Write};
use node::{Node, READ_ON, WENT_BACK};
use shop::Shop;
use traffic::Traffic;

const PARTITIONS: i32 = 2;
const NODES: usize = 3;
const STEPS: usize = 1000;
const BAD_RECORD: &str = "{broken";

/// From this seed on, jobs come in pieces.
const FIRST_SEED_IN_PIECES: u64 = 1000;
/// From this seed on, they are days of a shop's work.
const FIRST_SEED_OF_A_SHOP: u64 = 2000;
/// From this seed on, they are of several sites, and in every other pair of runs in pieces.
const FIRST_SEED_OF_SITES: u64 = 3000;

/// The promise that a run has broken.
type Broken = &'static str;
/// The situations that a run has met.
type Tried = BTreeSet<&'static str>;

fn ensure(holds: bool, otherwise: Broken) -> Result<(), Broken> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn simulate(seed: u64, is_offset_check_removed: bool) -> Result<Tried, Broken> {
    let mut rng = Rng::with_seed(seed);
    let (mut settings, has_rulings) = (Settings::default(), seed % 2 == 1);
    (settings.assignments.enabled, settings.model.warmup_jobs) = (true, rng.u64(..4));
    let has_sites = seed >= FIRST_SEED_OF_SITES;
    settings.input.site = has_sites.then(|| "/site".to_owned().try_into().unwrap());
    let mut shop = (seed >= FIRST_SEED_OF_A_SHOP && !has_sites).then(Shop::default);
    let mut log = Log { is_offset_check_removed, is_of_a_shop: shop.is_some(), ..Log::default() };
    if shop.is_some() {
        (log.millis, settings.assignments.enabled) = (shop::FIRST_READING, false);
    }
    log.jobs.extend((0..PARTITIONS).map(|partition| (partition, Vec::new())));
    let genesis = Genesis {
        model: settings.parameters(),
        jobs_topic: settings.topics.jobs.clone(),
        restored: false,
    };
    let has_pieces = seed >= FIRST_SEED_IN_PIECES && shop.is_none() && (!has_sites || seed % 4 < 2);
    let mut traffic = Traffic::new(has_pieces, &mut settings.input);
    let oldest = match seed {
        ..FIRST_SEED_IN_PIECES => FormatVersion::V1,
        FIRST_SEED_IN_PIECES..FIRST_SEED_OF_A_SHOP => FormatVersion::V3,
        _ => FormatVersion::V4,
    };
    let version = FormatVersion(rng.u32(oldest.0..=FormatVersion::NEWEST.0));
    log.land(Write::Journal(Box::new(Entry {
        version,
        ..Entry::new("sim", Timestamp::default(), Record::Genesis(genesis))
    })));
    if version.announces_news() && rng.bool() {
        log.land(log.dated(&log.begin().ledger, Record::AnnounceAfter(2)));
    }
    if has_sites {
        log.land(log.dated(&log.begin().ledger, Record::SiteLimit(3)));
    }
    let mut nodes: Vec<_> = (0..NODES).map(|_| Node::start(&log, &settings)).collect();

    if has_sites {
        // A worker reads nothing until it has seen that sites are on.
        nodes.iter_mut().for_each(|node| while node.follow(&log) {});
    }

    for _ in 0..if has_sites { 3 * STEPS } else { STEPS } {
        // Now and then long enough for an alert to expire, or an incident.
        log.millis += match rng.u16(..400) {
            0 => 70 * 60_000,
            1..3 => 20 * 60_000,
            _ => rng.i64(0..1000),
        };
        let (node, partition) = (&mut nodes[rng.usize(..NODES)], rng.i32(0..PARTITIONS));
        node.end_warm_up(&mut log);
        node.end_incidents(&mut log);
        match rng.u8(..100) {
            0 if rng.bool() => {
                node.crash(&mut log, &settings, &mut rng);
                while has_sites && !node.replica.fleet.has_sites() && node.follow(&log) {}
            }
            0 if has_sites => node.unsettle_site(&mut log, &mut rng),
            // A third of the runs stay in their format, so that the old ones are tried to the end.
            0 if !seed.is_multiple_of(3) => node.upgrade(&mut log, &mut rng),
            1..4 => node.save_or_trim(&mut log, &mut rng),
            4..7 if !log.strays.is_empty() => {
                let stray = log.strays.swap_remove(rng.usize(..log.strays.len()));
                log.land(stray);
            }
            7 if has_rulings => node.rule(&mut log, &mut rng),
            8..13 => match &mut shop {
                Some(shop) => shop.produce(&mut log, partition, &mut rng),
                None => traffic.produce(&mut log, partition, &mut rng),
            },
            7..22 => node.publish(&mut log),
            22..47 => (0..rng.u8(1..6)).for_each(|_| _ = node.follow(&log)),
            // Nobody else is told, so a partition often has two owners, and there are two publishers.
            _ if node.work(&mut log, &mut rng) => {
                match (node.cursors.contains_key(&partition), rng.u8(..12)) {
                    (false, 0..4) => node.own(partition),
                    (true, 0) => {
                        node.cursors.remove(&partition);
                        node.worker.disown(partition);
                    }
                    _ => node.read(&log, &mut rng),
                }
            }
            _ => {}
        }
    }
    traffic.finish(&mut log);
    drain(&mut nodes, &mut log, &mut rng)?;
    let fleet = check::agree(&nodes, &log)?;
    let tried = match shop {
        Some(shop) => shop.check(&check::fold_all(&log, |_, _| {})?.0.catalog, has_rulings),
        None if has_sites => check::check_sites(&fleet, &log),
        None => Ok(check::check(&log)?.1),
    };
    Ok(tried?.into_iter().chain(log.met).collect())
}

/// The faults end, and one node finishes the work.
fn drain(nodes: &mut [Node], log: &mut Log, rng: &mut Rng) -> Result<(), Broken> {
    let node = &mut nodes[0];
    for _ in 0..20_000 {
        while let Some(stray) = log.strays.pop() {
            log.land(stray);
        }
        while node.follow(log) {}
        let ledger = node.replica.fleet.ledger();
        if ledger.pending.is_empty()
            && ledger.first.open.is_empty()
            && log
                .jobs
                .iter()
                .all(|(&partition, jobs)| ledger.first.position(partition) == jobs.len() as i64)
        {
            nodes.iter_mut().for_each(|node| while node.follow(log) {});
            return Ok(());
        }
        node.publish(log);
        if node.work(log, rng) {
            // Only a partition that has been read to its end waits, and no more pieces will come.
            node.wait(log, Duration::from_secs(60));
            match (0..PARTITIONS).find(|partition| !node.cursors.contains_key(partition)) {
                Some(partition) => node.own(partition),
                None => node.read(log, rng),
            }
        }
    }
    Err("the work was never finished")
}

fn simulate_all(seeds: Range<u64>) -> Tried {
    let tried =
        |seed| simulate(seed, false).unwrap_or_else(|broken| panic!("seed {seed}: {broken}"));
    std::thread::scope(|scope| {
        let quarter = |first| (seeds.start + first..seeds.end).step_by(4).flat_map(tried);
        let threads =
            [0, 1, 2, 3].map(|first| scope.spawn(move || Tried::from_iter(quarter(first))));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// Also checks that the seeds together have met every situation that the oracle knows.
fn assert_the_promise_holds(seeds: Range<u64>) {
    let situations = [
        READ_ON,
        WENT_BACK,
        "1 to 2",
        "1 to 3",
        "1 to 4",
        "2 to 3",
        "2 to 4",
        "3 to 4",
        "a new family",
        "a new variant",
        "news that was held back",
        "news ended by a ruling",
        "an upgrade under an alert",
        "an alert",
        "a storm",
        "an unusual job",
        "a recurrence in an incident",
        "an incident that ran out",
        "an incident ended by a ruling",
        "calm after a storm",
        "an alert ended by a ruling",
        "a recurrence under its alert",
        "a recurrence after its alert expired",
    ];
    assert_eq!(simulate_all(seeds), Tried::from(situations));
}

#[test]
fn the_promise_holds_for_a_hundred_seeds() {
    assert_the_promise_holds(0..100);
}

#[test]
#[ignore = "too slow for a first run"]
fn the_promise_holds_for_nine_hundred_more() {
    assert_the_promise_holds(100..FIRST_SEED_IN_PIECES);
}

#[test]
#[ignore = "too slow for a first run"]
fn the_promise_holds_for_jobs_in_pieces() {
    let tried = simulate_all(FIRST_SEED_IN_PIECES..FIRST_SEED_IN_PIECES + 300);
    assert!(tried.is_superset(&["an alert", "an unusual job", WENT_BACK].into()), "{tried:?}");
}

#[test]
#[ignore = "too slow for a first run"]
fn an_empty_tray_pages_once_with_all_its_jobs_whatever_befalls_the_instances() {
    let tried = simulate_all(FIRST_SEED_OF_A_SHOP..FIRST_SEED_OF_A_SHOP + 4);
    assert_eq!(
        tried,
        Tried::from([
            "a lasting cause",
            "a suspect that turned out lasting",
            "an odd length",
            READ_ON,
            WENT_BACK
        ])
    );
}

#[test]
#[ignore = "too slow for a first run"]
fn so_it_does_in_sixty_more_shops() {
    assert!(
        simulate_all(FIRST_SEED_OF_A_SHOP + 4..FIRST_SEED_OF_A_SHOP + 64)
            .contains("a lasting cause")
    );
}

#[test]
#[ignore = "too slow for a first run"]
fn each_site_has_the_model_of_its_jobs_alone_whatever_befalls_the_instances() {
    let tried = simulate_all(FIRST_SEED_OF_SITES..FIRST_SEED_OF_SITES + 8);
    let situations = [
        "a new family",
        "a record in parts",
        "a removal",
        WENT_BACK,
        "a journal trimmed for a fleet's snapshots",
    ];
    assert!(tried.is_superset(&situations.into()), "{tried:?}");
}

#[test]
#[ignore = "too slow for a first run"]
fn so_it_has_in_a_hundred_more_fleets() {
    assert!(simulate_all(FIRST_SEED_OF_SITES + 8..FIRST_SEED_OF_SITES + 108).contains("an alert"));
}

#[test]
#[ignore = "too slow for a first run"]
fn it_fails_without_the_tallys_offset_check() {
    let miscounts = (0..50)
        .filter(|&seed| simulate(seed, true) == Err("jobs differs from the jobs sent"))
        .count();
    assert!(miscounts > 25, "only {miscounts} of 50 seeds noticed");
}
