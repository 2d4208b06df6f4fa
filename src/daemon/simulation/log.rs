//! Kafka, in memory: the topics, the clock, and the writes that are under way.

use std::collections::BTreeMap;

use crate::daemon::warm_up::Ends;
use crate::job::{SITE_HEADER, Wrapping};
use crate::journal::snapshot::SnapshotTopic;
use crate::journal::{Entry, Fleet, Ledger, Record, Replica, State, Tally};
use crate::kafka::{Delivery, Envelope, Incoming, Outgoing, Topic};
use crate::model::{RulingKind, Timestamp};

pub const TOPIC: &str = "print-jobs";

/// A record of the jobs topic: its partition, offset and value.
pub struct JobRecord<'a>(pub i32, pub i64, pub Option<&'a str>);

impl Wrapping for JobRecord<'_> {
    fn key(&self) -> Option<&[u8]> {
        None
    }

    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        std::iter::empty()
    }
}

impl Incoming for JobRecord<'_> {
    fn partition(&self) -> i32 {
        self.0
    }

    fn offset(&self) -> i64 {
        self.1
    }

    fn value(&self) -> Option<&[u8]> {
        self.2.map(str::as_bytes)
    }

    fn envelope_with(&self, value: Option<&[u8]>) -> Envelope {
        Envelope { value: value.map(Vec::from), ..Envelope::default() }
    }

    fn time(&self) -> Option<Timestamp> {
        Timestamp::from_millis(self.1)
    }

    fn leader_epoch(&self) -> Option<i32> {
        Some(0)
    }
}

/// A write under way. Each lands in a step of its own, so a crash can fall between any two.
#[derive(Clone)]
pub enum Write {
    Journal(Box<Entry>),
    Output(Outgoing),
    SnapshotPart { key: String, json: Vec<u8>, checksum: String },
}

#[derive(Default)]
pub struct Log {
    /// The situations that the workers have met, which the journal does not show.
    pub met: Vec<&'static str>,
    pub millis: i64,
    pub jobs: BTreeMap<i32, Vec<Option<String>>>,
    /// What the records amount to: each job or bad record, by its partition and first offset.
    pub sent: BTreeMap<(i32, i64), String>,
    /// The site of each of those, if there are sites. A bad record has none.
    pub sites: BTreeMap<(i32, i64), &'static str>,
    pub journal: Vec<Vec<u8>>,
    pub trimmed_below: i64,
    pub snapshots: SnapshotTopic,
    pub outputs: BTreeMap<Topic, Vec<Envelope>>,
    /// Writes that their sender gave up on, and that may land at any time.
    pub strays: Vec<Write>,
    pub is_offset_check_removed: bool,
    /// Whether the jobs are a [`Shop`](super::shop::Shop)'s, which are many.
    pub is_of_a_shop: bool,
}

impl Log {
    /// A record as an instance with this `ledger` would write it now. It may land much later.
    pub fn dated(&self, ledger: &Ledger, record: Record) -> Write {
        Write::Journal(
            Entry::next(ledger, Timestamp::from_millis(self.millis).unwrap(), record).into(),
        )
    }

    pub fn land(&mut self, write: Write) -> Delivery {
        match write {
            Write::Journal(entry) => self.journal.push(entry.encode()),
            Write::Output(record) => {
                self.outputs.entry(record.topic).or_default().push(record.envelope)
            }
            Write::SnapshotPart { key, json, checksum } => {
                self.snapshots.put(key.as_bytes(), Some(&json), Some(checksum.as_bytes()))
            }
        }
        Delivery::Stored { offset: self.journal.len() as i64 - 1 }
    }

    pub fn ends(&self) -> Ends {
        let ends = self.jobs.iter().map(|(&partition, jobs)| (partition, jobs.len() as i64));
        [(TOPIC.to_owned(), ends.collect())].into()
    }

    pub fn entry(&self, offset: i64) -> Option<Entry> {
        Some(Entry::decode(offset, self.journal.get(offset as usize)?).unwrap())
    }

    pub fn has_forgotten_a_shape(&self) -> bool {
        (0..).map_while(|offset| self.entry(offset)).any(|entry| {
            matches!(entry.record, Record::Ruling { kind: RulingKind::Forget, subjects, .. } if !subjects.shapes.is_empty())
        })
    }

    /// What the log would be had there been only this site: the journal has its records at the same
    /// offsets, and records that do nothing in place of all others.
    pub fn alone(&self, site: &str) -> Self {
        let (mut replica, mut alone) = (Replica::new(self.begin().into()), Self::default());
        alone.journal.push(self.journal[0].clone());
        while let Some(entry) = self.entry(replica.fleet.ledger().offset) {
            let entry = replica.fleet.join_parts(replica.fleet.ledger().offset, entry).unwrap();
            self.fold_next(&mut replica);
            let record =
                only_for(site, "", entry.record).unwrap_or(Record::Published { through: -1 });
            alone.journal.push(Entry { record, ..entry }.encode());
        }
        let is_own = |(at, _): &(_, _)| self.sites.get(at).unwrap_or(&"") == &site;
        alone.sent = self.sent.clone().into_iter().filter(is_own).collect();
        for (&topic, records) in &self.outputs {
            let named = (SITE_HEADER.to_owned(), Some(site.into()));
            let is_own = |record: &&Envelope| match site {
                "" => record.headers.iter().all(|header| header.0 != SITE_HEADER),
                _ => record.headers.contains(&named),
            };
            alone.outputs.insert(topic, records.iter().filter(is_own).cloned().collect());
        }
        alone
    }

    pub fn has_warmed_up(&self) -> bool {
        self.journal.iter().any(|entry| entry.ends_with(br#""warm_up_ended"}"#))
    }

    pub fn begin(&self) -> State {
        State::begin(0, &self.entry(0).unwrap()).unwrap()
    }

    pub fn load(&self) -> Replica {
        let newest = self.snapshots.newest().unwrap().view;
        let fleet = newest.map_or_else(|| self.begin().into(), Fleet::from);
        assert!(
            fleet.ledger().offset >= self.trimmed_below,
            "the journal was trimmed past every snapshot"
        );
        Replica::new(fleet)
    }

    /// Folds the replica's next record, and returns whether there was one.
    pub fn fold_next(&self, replica: &mut Replica) -> bool {
        let offset = replica.fleet.ledger().offset;
        let Some(mut entry) = self.entry(offset) else { return false };
        if let (Record::Tally(tally), true) = (&mut entry.record, self.is_offset_check_removed) {
            tally.from = replica.fleet.ledger().first.position(tally.partition);
        }
        // The instances must agree, whichever of them prepare which records.
        if fastrand::Rng::with_seed(self.millis as u64).bool() {
            entry = replica.fleet.prepare(offset, entry).unwrap();
        }
        replica.fold(offset, entry).unwrap();
        true
    }
}

/// What a record that is `about` one site means to `site`.
fn only_for(site: &str, about: &str, record: Record) -> Option<Record> {
    let with = |offsets: Tally, counts: Tally| {
        let Tally { jobs, recurrences, last_recurrences, paging, habits, watched, .. } = counts;
        Record::Tally(Tally {
            jobs,
            recurrences,
            last_recurrences,
            paging,
            habits,
            watched,
            ..offsets
        })
    };
    match record {
        Record::Joined { record, .. } => only_for(site, about, *record),
        Record::AtSite { site: about, record } => only_for(site, &about, *record),
        Record::SiteTallies { offsets, sites } => {
            let own = sites.into_iter().find(|own| *own.site == *site);
            Some(with(offsets, own.map(|own| own.counts).unwrap_or_default()))
        }
        Record::Tally(offsets) if site != about => Some(with(offsets, Tally::default())),
        Record::AnnounceAfter(_) | Record::Published { .. } => Some(record),
        Record::Part(_)
        | Record::SiteLimit(_)
        | Record::RestoreSite { .. }
        | Record::RemoveSite { .. } => None,
        _ => (site == about).then_some(record),
    }
}
