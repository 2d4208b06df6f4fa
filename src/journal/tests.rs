use serde::de::IgnoredAny;
use serde_json::Value;

use super::snapshot::{self, SnapshotParts};
use super::*;
use crate::model::file::{self, ModelFile};
use crate::model::tests::sheets;
use crate::model::{FamilyId, FormatVersion, Origin, Parameters, Timestamp};

/// Written by the first release. These files never change; a new format adds a folder.
const V1_JOURNAL: &str = include_str!("../../tests/fixtures/v1/journal.jsonl");
const V1_EVENTS: &str = include_str!("../../tests/fixtures/v1/events.jsonl");
const V1_SNAPSHOT: &str = include_str!("../../tests/fixtures/v1/snapshot.json");
const V1_MODEL: &str = include_str!("../../tests/fixtures/v1/model.json");

/// Warm-up, pages, a record of two jobs, each ruling and a recurrence.
const V2_JOURNAL: &str = include_str!("../../tests/fixtures/v2/journal.jsonl");
const V2_EVENTS: &str = include_str!("../../tests/fixtures/v2/events.jsonl");
const V2_SNAPSHOT: &str = include_str!("../../tests/fixtures/v2/snapshot.json");
const V2_MODEL: &str = include_str!("../../tests/fixtures/v2/model.json");

fn json(bytes: impl AsRef<[u8]>) -> Value {
    serde_json::from_slice(bytes.as_ref()).unwrap()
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
                .map(|event| json(to_json(event))),
        );
    }
    (state, events)
}

#[test]
fn the_v1_journal_folds_to_the_v1_snapshot_and_events() {
    let end = json(V1_SNAPSHOT)["journal"]["offset"].as_i64().unwrap();
    let (state, events) = fold_v1(None, end);
    let catalog = state.model.catalog();
    let families: Vec<_> = catalog
        .families
        .values()
        .map(|family| (family.id.0, family.jobs, &*family.pattern))
        .collect();
    assert_eq!(
        families,
        [
            (1, 2, "(ba)+"),
            (2, 4, "ab+a"),
            (3, 1, "(abc)+"),
            (4, 2, "(cba)+"),
            (5, 3, "d+e+"),
            (7, 1, "a"),
            (8, 2, "cover body+ cover"),
            (9, 1, "(ab)+"),
            (10, 1, "(tab text)+"),
            (11, 1, "abbabc")
        ]
    );
    assert_eq!(catalog.resolve(FamilyId(6)), FamilyId(5));
    assert_eq!(json(snapshot::encode(&state.view())), json(V1_SNAPSHOT));
    assert_eq!(events, Vec::from_iter(V1_EVENTS.lines().map(json)));
}

#[test]
fn the_v2_journal_folds_to_the_v2_snapshot_and_events() {
    let end = json(V2_SNAPSHOT)["journal"]["offset"].as_i64().unwrap();
    let (state, events) = fold_fixture(V2_JOURNAL, None, end);
    assert_eq!(json(snapshot::encode(&state.view())), json(V2_SNAPSHOT));
    assert_eq!(events, Vec::from_iter(V2_EVENTS.lines().map(json)));
}

#[test]
fn stored_files_open_whole() {
    for (stored, model) in [(V1_SNAPSHOT, V1_MODEL), (V2_SNAPSHOT, V2_MODEL)] {
        assert_eq!(
            json(snapshot::encode(&snapshot::decode(stored.as_bytes()).unwrap())),
            json(stored)
        );
        let (catalog, _) = file::read::<IgnoredAny>(model.as_bytes()).unwrap();
        let mut model = json(model);
        model.as_object_mut().unwrap().remove("journal");
        assert_eq!(json(to_json(&ModelFile::from(&catalog))), model);
    }
}

#[test]
fn a_snapshot_at_any_offset_leads_to_the_same_state() {
    for journal in [V1_JOURNAL, V2_JOURNAL] {
        let (end, view) = (journal.lines().count() as i64, |state, end| {
            fold_fixture(journal, state, end).0.view()
        });
        for offset in 1..end {
            let saved = snapshot::decode(&snapshot::encode(&view(None, offset))).unwrap();
            assert_eq!(view(Some(saved.into()), end), view(None, end), "from offset {offset}");
        }
    }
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

fn fold(records: impl IntoIterator<Item = (u64, Record)>) -> State {
    let mut state = State::begin(0, &genesis(false)).unwrap();
    for (offset, (second, record)) in (1..).zip(records) {
        state.fold(offset, entry(second, record)).unwrap();
    }
    state
}

fn novel(job: &str) -> Record {
    Record::Novel { sheets: sheets(job), origin: Origin::default(), untallied: 0 }
}

#[test]
fn a_journal_that_cannot_be_trusted_is_refused() {
    let newer = br#"{"version":3,"record":"unheard_of"}"#;
    assert!(matches!(
        Entry::decode(7, newer),
        Err(FoldError::Newer { offset: 7, version: FormatVersion(3) })
    ));
    assert!(matches!(Entry::decode(7, b"hello"), Err(FoldError::Unreadable { offset: 7, .. })));
    assert!(matches!(State::begin(0, &entry(0, novel("a"))), Err(FoldError::Headless { .. })));
    assert!(matches!(State::begin(5, &genesis(false)), Err(FoldError::Headless { .. })));
    assert!(matches!(State::begin(0, &genesis(true)), Err(FoldError::SeedLost)));
    let foreign = Entry { journal: "other".to_owned(), ..entry(0, novel("a")) };
    assert!(matches!(fold([]).fold(1, foreign), Err(FoldError::Foreign { .. })));
}

#[test]
fn a_new_jobs_topic_is_counted_from_its_start_and_the_old_one_no_more() {
    let topic = |id: &str| Record::JobsTopic { id: id.to_owned() };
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
    assert_eq!((state.model.catalog().jobs, state.ledger.position(0)), (7, 2));
}

#[test]
fn a_burst_is_one_storm_and_calm_brings_single_alerts_back() {
    let family = |second: u64, number: u64| (second, novel(&format!("m{number} m{number}")));
    let warm_up = [family(0, 0), (0, Record::WarmUpEnded), family(1, 1)];
    let alerted = |state: &State| {
        Vec::from_iter(state.ledger.by_novelty.0.page.alerts.iter().map(|alert| alert.family.0))
    };
    assert_eq!(alerted(&fold(warm_up.clone())), [2]);

    let burst =
        warm_up.into_iter().chain((2..502).map(|number| family(1000 + number / 100, number)));
    let stormy = fold(burst.clone());
    assert_eq!(
        (alerted(&stormy), stormy.ledger.by_novelty.0.page.storm.unwrap().alerts),
        (vec![], 500)
    );
    assert!(!stormy.ledger.warm_up);

    let trickle =
        fold(burst.chain((0..100).map(|number| family(2000 + 61 * number, 1000 + number))));
    assert_eq!(alerted(&trickle), Vec::from_iter(583..=602));
}

fn put_snapshot(
    parts_read: &mut SnapshotParts,
    offset: i64,
    most_bytes: usize,
    damage: impl Fn(usize, &mut Vec<u8>) -> bool,
) {
    let json = snapshot::encode(&fold_v1(None, offset).0.view());
    let (checksum, parts) = snapshot::split(offset, &json, most_bytes);
    for (at, (key, part)) in parts.into_iter().enumerate() {
        let mut part = part.to_vec();
        if damage(at, &mut part) {
            parts_read.put(key.to_string().as_bytes(), Some(part), Some(checksum.as_bytes()));
        }
    }
}

#[test]
fn the_newest_whole_snapshot_is_used_and_two_are_kept() {
    let mut parts_read = SnapshotParts::default();
    put_snapshot(&mut parts_read, 12, 1000, |_, _| true);
    // A late writer.
    put_snapshot(&mut parts_read, 10, usize::MAX, |_, _| true);
    put_snapshot(&mut parts_read, 5, usize::MAX, |_, _| true);
    put_snapshot(&mut parts_read, 14, 1000, |at, _| at != 2);
    put_snapshot(&mut parts_read, 15, usize::MAX, |_, part| {
        *part = String::from_utf8_lossy(part).replace(r#""jobs":0"#, r#""jobs":1"#).into();
        true
    });
    let found = parts_read.newest().unwrap();
    assert_eq!(found.view, Some(fold_v1(None, 12).0.view()));
    assert!(
        found.passed_over[0].contains("checksum") && found.passed_over[1].contains("parts"),
        "{:?}",
        found.passed_over
    );
    let (older, obsolete) = parts_read.obsolete().unwrap();
    assert_eq!((older, Vec::from_iter(obsolete.iter().map(|key| key.offset))), (10, vec![5]));

    parts_read.put(format!("{:020}", 16).as_bytes(), Some(br#"{"format":3}"#.to_vec()), None);
    assert!(parts_read.newest().err().unwrap().to_string().contains("upgrade jobkin"));
}
