mod formats;
mod incidents;
mod lineage;
mod news;
mod sites;
mod snapshots;

use serde_json::Value;

use super::snapshot::{self, SnapshotId, SnapshotTopic};
use super::*;
use crate::model::file::ModelFile;
use crate::model::tests::{read, sheets};
use crate::model::{FamilyId, FormatVersion, Origin, Parameters, Timestamp};

/// Written by the first release. These files never change; a new format adds a folder.
const V1_JOURNAL: &str = include_str!("../../../tests/fixtures/v1/journal.jsonl");
const V1_EVENTS: &str = include_str!("../../../tests/fixtures/v1/events.jsonl");
const V1_SNAPSHOT: &str = include_str!("../../../tests/fixtures/v1/snapshot.json");
const V1_MODEL: &str = include_str!("../../../tests/fixtures/v1/model.json");

/// Warm-up, pages, a record of two jobs, each ruling and a recurrence.
const V2_JOURNAL: &str = include_str!("../../../tests/fixtures/v2/journal.jsonl");
const V2_EVENTS: &str = include_str!("../../../tests/fixtures/v2/events.jsonl");
const V2_SNAPSHOT: &str = include_str!("../../../tests/fixtures/v2/snapshot.json");
const V2_MODEL: &str = include_str!("../../../tests/fixtures/v2/model.json");

/// Habits from 3,000 jobs, incidents for each reason, rulings on them and on shapes, samples and an alias.
const V3_JOURNAL: &str = include_str!("../../../tests/fixtures/v3/journal.jsonl");
const V3_EVENTS: &str = include_str!("../../../tests/fixtures/v3/events.jsonl");
const V3_SNAPSHOT: &str = include_str!("../../../tests/fixtures/v3/snapshot.json");
const V3_MODEL: &str = include_str!("../../../tests/fixtures/v3/model.json");

/// News of each kind, a suspect that is cleared, rulings on news, jobs in several weeks, a merge
/// that is undone, a name and an alias.
const V4_JOURNAL: &str = include_str!("../../../tests/fixtures/v4/journal.jsonl");
const V4_EVENTS: &str = include_str!("../../../tests/fixtures/v4/events.jsonl");
const V4_SNAPSHOT: &str = include_str!("../../../tests/fixtures/v4/snapshot.json");
const V4_MODEL: &str = include_str!("../../../tests/fixtures/v4/model.json");

impl State {
    /// The fold of a journal without sites.
    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<Option<Learned>, FoldError> {
        let mut fleet = Fleet::from(std::mem::replace(self, begin(FormatVersion::NEWEST)));
        let learned = fleet.fold(offset, entry);
        *self = fleet.head;
        learned
    }
}

fn json(bytes: impl AsRef<[u8]>) -> Value {
    serde_json::from_slice(bytes.as_ref()).unwrap()
}

fn encode(view: &View) -> Vec<u8> {
    to_json(&ModelFile::new(&view.catalog, Some(&view.ledger)))
}

fn decode(json: &[u8]) -> View {
    snapshot::decode(|| json, None).unwrap()
}

fn fold_v1(state: Option<State>, end: i64) -> (State, Vec<Value>) {
    fold_fixture(V1_JOURNAL, state, end)
}

/// Folds a journal's records below `end` onto `state`, and returns the events on the way.
fn fold_fixture(journal: &str, state: Option<State>, end: i64) -> (State, Vec<Value>) {
    let entries: Vec<_> = (0..)
        .zip(journal.lines())
        .map(|(offset, line)| Entry::decode(offset, line.as_bytes()).unwrap())
        .collect();
    let mut state = state.unwrap_or_else(|| State::begin(0, &entries[0]).unwrap());
    let mut events = Vec::new();
    for offset in state.ledger.offset..end {
        state.fold(offset, entries[offset as usize].clone()).unwrap();
        events.extend(
            state
                .ledger
                .pending
                .iter()
                .filter(|event| event.journal_offset == offset)
                .map(|event| json(to_json(&event.worded()))),
        );
    }
    (state, events)
}

fn entry(second: u64, record: Record) -> Entry {
    Entry::new("j", Timestamp::from_millis(1000 * second as i64).unwrap(), record)
}

fn genesis(restored: bool) -> Entry {
    entry(
        0,
        Record::Genesis(Genesis {
            model: Parameters::default(),
            jobs_topic: "jobs".to_owned(),
            restored,
        }),
    )
}

fn begin(format: FormatVersion) -> State {
    State::begin(0, &Entry { version: format, ..genesis(false) }).unwrap()
}

fn fold(records: impl IntoIterator<Item = (u64, Record)>) -> State {
    fold_in(FormatVersion::NEWEST, records)
}

fn fold_in(format: FormatVersion, records: impl IntoIterator<Item = (u64, Record)>) -> State {
    let mut state = begin(format);
    for (offset, (second, record)) in (1..).zip(records) {
        state.fold(offset, entry(second, record)).unwrap();
    }
    state
}

fn novel(job: &str) -> Record {
    Record::Novel {
        sheets: sheets(job),
        origin: Origin::default(),
        untallied: 0,
        fit: Default::default(),
        grade: None,
    }
}

#[test]
fn a_journal_that_cannot_be_trusted_is_refused() {
    let newer = br#"{"version":5,"record":"unheard_of"}"#;
    assert!(matches!(
        Entry::decode(7, newer),
        Err(FoldError::Newer { offset: 7, version: FormatVersion(5) })
    ));
    assert!(matches!(Entry::decode(7, b"hello"), Err(FoldError::Unreadable { offset: 7, .. })));
    assert!(matches!(State::begin(0, &entry(0, novel("a"))), Err(FoldError::Headless { .. })));
    assert!(matches!(State::begin(5, &genesis(false)), Err(FoldError::Headless { .. })));
    assert!(matches!(State::begin(0, &genesis(true)), Err(FoldError::SeedLost)));
    let foreign = Entry { journal: "other".to_owned(), ..entry(0, novel("a")) };
    assert!(matches!(fold([]).fold(1, foreign), Err(FoldError::Foreign { .. })));
    assert!(matches!(fold([]).fold(0, entry(0, novel("a"))), Err(FoldError::Repeated { .. })));
    let tally = Record::Tally(Tally { jobs: vec![(FamilyId(1), 1)], ..Tally::default() });
    assert!(matches!(fold([]).fold(1, entry(0, tally)), Err(FoldError::UnknownFamily { .. })));
}

#[test]
fn a_new_jobs_topic_is_counted_from_its_start_and_the_old_one_no_more() {
    let topic = |id: &str| Record::JobsTopic { id: id.to_owned(), topic: None };
    let tally = |id: &str, from, to| {
        Record::Tally(Tally {
            topic_id: Some(id.to_owned()),
            partition: 0,
            from,
            to,
            jobs: vec![(FamilyId(1), (to - from) as u64)],
            ..Tally::default()
        })
    };
    let records = [
        topic("old"),
        novel("a"),
        tally("old", 0, 5),
        topic("new"),
        topic("old"),
        tally("old", 0, 5),
        tally("new", 0, 2),
    ];
    let state = fold(records.map(|record| (0, record)));
    assert_eq!((state.model.catalog().jobs, state.ledger.first.position(0)), (7, 2));
}

#[test]
fn a_burst_is_one_storm_and_calm_brings_single_alerts_back() {
    let family = |second: u64, number: u64| (second, novel(&format!("m{number} m{number}")));
    let warm_up = [family(0, 0), (0, Record::WarmUpEnded), family(1, 1)];
    let alerted = |state: &State| {
        Vec::from_iter(
            state.ledger.legacy.by_novelty().page.alerts.iter().map(|alert| alert.family.0),
        )
    };
    assert_eq!(alerted(&fold(warm_up.clone())), [2]);

    let burst =
        warm_up.into_iter().chain((2..502).map(|number| family(1000 + number / 100, number)));
    let stormy = fold(burst.clone());
    assert_eq!(
        (alerted(&stormy), stormy.ledger.legacy.by_novelty().page.flood.unwrap().alerts),
        (vec![], 500)
    );
    assert!(!stormy.ledger.warm_up);

    let trickle =
        fold(burst.chain((0..100).map(|number| family(2000 + 61 * number, 1000 + number))));
    assert_eq!(alerted(&trickle), Vec::from_iter(583..=602));
}
