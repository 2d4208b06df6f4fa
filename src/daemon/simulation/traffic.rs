//! The producers: whole jobs, or jobs sheet by sheet among heartbeats, some of which lose a piece.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::json;

use super::BAD_RECORD;
use super::log::Log;
use crate::job::Input;
use crate::model::tests::random_job;

/// In [`Log::sent`], a job that must become a dead letter.
pub const INCOMPLETE: &str = "incomplete";

pub const STEADY_SITES: [&str; 3] = ["", "lyon", "nice/2"];
/// The site that is removed and restored while its jobs come.
pub const UNSTEADY_SITE: &str = "pop-up";

#[derive(Default)]
pub struct Traffic {
    /// For each partition, the jobs under way: the records that each has yet to send, last first.
    under_way: BTreeMap<i32, Vec<Vec<String>>>,
    has_pieces: bool,
    has_sites: bool,
}

impl Traffic {
    /// Sets `input` to fit.
    pub fn new(has_pieces: bool, input: &mut Input) -> Self {
        if has_pieces {
            input.order = "/sheet".to_owned().try_into().ok();
            input.keep = vec!["/event=sheet".parse().unwrap()];
            input.last = vec!["/event=done".parse().unwrap()];
        }
        Self { has_pieces, has_sites: input.has_sites(), ..Self::default() }
    }

    /// Adds a tombstone, a bad record, a job like an earlier one, or any job.
    pub fn produce(&mut self, log: &mut Log, partition: i32, rng: &mut Rng) {
        let earlier = Vec::from_iter(log.sent.values().filter(|job| *job != INCOMPLETE));
        let job = match rng.u8(..12) {
            0 => None,
            1 => Some(BAD_RECORD.to_owned()),
            2..7 if self.has_pieces || self.has_sites => rng.choice(earlier).cloned(),
            2..7 => rng.choice(&log.jobs[&partition]).cloned().flatten(),
            _ => Some(random_job(rng, 2, 7)),
        };
        let is_of_site = self.has_sites && job.as_ref().is_some_and(|job| job != BAD_RECORD);
        let site = is_of_site.then(|| *STEADY_SITES.get(rng.usize(..4)).unwrap_or(&UNSTEADY_SITE));
        let (records, under_way) =
            (log.jobs.entry(partition).or_default(), self.under_way.entry(partition).or_default());
        let start = records.len() as i64;
        let (fate, mut own) = match job {
            Some(job) if self.has_pieces && job != BAD_RECORD => {
                // Each site numbers its own jobs.
                let earlier = |site| log.sites.values().filter(|own| **own == site).count() as i64;
                pieces((site, site.map_or(start, earlier)), job, rng)
            }
            Some(job) if is_of_site => {
                (Some(job.clone()), vec![json!({"site": site, "media": job}).to_string()])
            }
            job => (job.clone(), Vec::from_iter(job)),
        };
        log.sent.extend(fate.map(|job| ((partition, start), job)));
        log.sites.extend(site.map(|site| ((partition, start), site)));
        records.push(own.pop());
        under_way.push(own);
        for _ in 0..if self.has_pieces { rng.u8(..12) } else { 0 } {
            under_way.retain(|own| !own.is_empty());
            records.push(rng.choice(&mut *under_way).and_then(Vec::pop).or(Some("OK".to_owned())));
        }
    }

    /// Sends all that is left.
    pub fn finish(self, log: &mut Log) {
        for (partition, jobs) in self.under_way {
            let records = jobs.into_iter().flat_map(|own| own.into_iter().rev().map(Some));
            log.jobs.entry(partition).or_default().extend(records);
        }
    }
}

/// What must become of a job, and its records, last first. One may be lost, or come twice.
fn pieces(
    (site, id): (Option<&str>, i64),
    job: String,
    rng: &mut Rng,
) -> (Option<String>, Vec<String>) {
    let sheets = (1..).zip(job.chars()).map(
        |(sheet, medium)| json!({"site": site, "id": id, "event": "sheet", "sheet": sheet, "medium": medium}),
    );
    let end = json!({"site": site, "id": id, "event": "done", "sheet": job.len() + 1});
    let mut records = Vec::from_iter(sheets.chain([end]).map(|record| record.to_string()));
    let (at, luck) = (rng.usize(..records.len()), rng.u8(..8));
    match luck {
        0 | 1 => drop(records.remove(at)),
        2 if at < job.len() => records.insert(at, records[at].clone()),
        _ => {}
    }
    records.reverse();
    (Some(if luck < 2 { INCOMPLETE.to_owned() } else { job }), records)
}
