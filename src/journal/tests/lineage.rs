//! A consumer that follows the events as docs/messages.md says has the model's table of families.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::json;

use super::*;
use crate::ktss::K;
use crate::model::tests::random_job;
use crate::model::{Catalog, LessonId, RulingKind, Subjects};

#[derive(Debug, Default, PartialEq)]
struct Table {
    names: BTreeMap<u64, Value>,
    merged: BTreeMap<u64, u64>,
}

impl Table {
    fn of(catalog: &Catalog) -> Self {
        let names = catalog.families.values().map(|own| (own.id.0.into(), json!(own.name())));
        let merged = catalog.merged.iter().map(|(id, into)| (id.0.into(), into.0.into()));
        Self { names: names.collect(), merged: merged.collect() }
    }

    fn follow(&mut self, event: &Value) {
        let family = event["family"].as_u64().unwrap();
        if event["forgotten"] == true {
            self.names.remove(&family);
        } else {
            self.names.insert(family, event["name"].clone());
        }
        if let Some(gone) = event["merged"].as_u64() {
            self.names.remove(&gone);
            self.merged.values_mut().filter(|into| **into == gone).for_each(|into| *into = family);
            self.merged.insert(gone, family);
        }
        for (id, heir) in event["lineage"].as_object().into_iter().flatten() {
            self.merged.remove(&id.parse().unwrap());
            self.merged.extend(heir.as_u64().map(|heir| (id.parse().unwrap(), heir)));
        }
    }
}

fn ruling(kind: RulingKind, lesson: u64, name: Option<&str>) -> Record {
    let (lessons, name) = (vec![LessonId(lesson)], name.map(Into::into));
    Record::Ruling {
        kind,
        note: None,
        by: None,
        subjects: Subjects { lessons, name, ..Subjects::default() },
    }
}

fn with_k(k: usize) -> State {
    let model = Parameters { k: K::new(k).unwrap(), ..Parameters::default() };
    let genesis = Genesis { model, jobs_topic: "jobs".to_owned(), restored: false };
    State::begin(0, &entry(0, Record::Genesis(genesis))).unwrap()
}

/// Folds a record, and returns its events.
fn events_of(state: &mut State, record: Record) -> Vec<Value> {
    state.fold(state.ledger.offset, entry(1, record)).unwrap();
    state.ledger.latest_events().map(|event| json(to_json(&event.worded()))).collect()
}

#[test]
fn a_merged_id_follows_its_jobs_each_time_that_the_merge_is_undone() {
    let mut state = with_k(2);
    let leads_to = |state: &State, id| state.model.catalog().family(FamilyId(id)).map(|own| own.id);
    ["aab", "abb"].into_iter().for_each(|job| drop(events_of(&mut state, novel(job))));
    for (link, heir) in [(3, 3), (4, 4)] {
        events_of(&mut state, novel("aabb"));
        assert_eq!(leads_to(&state, 2), Some(FamilyId(1)));
        let events = events_of(&mut state, ruling(RulingKind::Forget, link, None));
        assert_eq!(events.last().unwrap()["lineage"]["2"], heir);
        state = decode(&encode(&state.view())).into();
        assert_eq!(state.model.classify(&sheets("abb")), Some(FamilyId(heir)));
        (2..=heir).for_each(|id| assert_eq!(leads_to(&state, id), Some(FamilyId(heir))));
    }
    let events = events_of(&mut state, ruling(RulingKind::Forget, 2, None));
    assert_eq!(events[0]["lineage"], json!({"2": null, "3": null}));
}

#[test]
fn the_events_keep_a_table_of_families_right_through_any_rulings() {
    follow_rulings(0..40);
}

#[test]
#[ignore = "too slow for a first run"]
fn so_they_do_through_many_more() {
    follow_rulings(40..1500);
}

fn follow_rulings(seeds: std::ops::Range<u64>) {
    let mut redirected = 0;
    for seed in seeds {
        let (mut rng, mut table) = (Rng::with_seed(seed), Table::default());
        let mut state = with_k(rng.usize(2..=3));
        for _ in 0..60 {
            let catalog = state.model.catalog();
            let (lesson, family) = (rng.u64(..=catalog.last_lesson), FamilyId(rng.u32(1..9)));
            let name = ["", "book", "flyer"][rng.usize(..3)];
            let record = match rng.u8(..12) {
                0 | 1 => ruling(RulingKind::Forget, lesson, None),
                2 => ruling(RulingKind::Fault, lesson, None),
                3 => ruling(RulingKind::Sound, lesson, Some(name).filter(|_| rng.bool())),
                4 => Record::Name { family, name: name.to_owned() },
                _ => novel(&random_job(&mut rng, 2, 6)),
            };
            for event in events_of(&mut state, record) {
                table.follow(&event);
                redirected += usize::from(event["lineage"].is_object());
            }
            let catalog = state.model.catalog();
            assert_eq!(table, Table::of(catalog), "seed {seed}");
            for (id, heir) in &catalog.merged {
                let mut own =
                    catalog.lessons.values().filter(|own| own.former_families.contains(id));
                let sound = own.find(|own| !own.is_fault());
                assert!(
                    sound.is_none_or(|own| catalog.family_of(own).id == *heir),
                    "seed {seed}: {id}"
                );
            }
        }
        assert_eq!(decode(&encode(&state.view())), state.view(), "seed {seed}");
    }
    assert!(redirected > 20, "only {redirected} rulings changed the lineage");
}

#[test]
fn names_and_aliases_give_one_event_for_each_change_from_format_4_on() {
    let name = |name: &str| Record::Name { family: FamilyId(1), name: name.to_owned() };
    let alias =
        |medium: Option<&str>| Record::Alias { name: "x".into(), medium: medium.map(Into::into) };
    let told = |format| {
        let mut state = begin(format);
        events_of(&mut state, novel("abb"));
        let records =
            [name("book"), name("book"), name(""), alias(Some("b")), alias(Some("b")), alias(None)];
        let events = records.into_iter().flat_map(|record| events_of(&mut state, record));
        Value::from_iter(
            events.map(|own| json!([own["type"], own["family"], own["name"], own["alias"]])),
        )
    };
    assert_eq!(told(FormatVersion::V3), json!([]));
    let expected = json!([
        ["family_named", 1, "book", null],
        ["family_named", 1, null, null],
        ["alias_changed", 1, null, {"name": "x", "medium": "b"}],
        ["alias_changed", 1, null, {"name": "x", "medium": null}],
    ]);
    assert_eq!(told(FormatVersion::V4), expected);
}
