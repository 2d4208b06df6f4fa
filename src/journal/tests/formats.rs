//! What each release stored opens whole, and each format is folded as its own.

use super::*;
use crate::model::{ForgottenFamilies, LessonId, NoFamily, RulingKind, Subjects};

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
    assert_eq!(json(encode(&state.view())), json(V1_SNAPSHOT));
    assert_eq!(events, Vec::from_iter(V1_EVENTS.lines().map(json)));
}

#[test]
fn the_later_journals_fold_to_their_snapshots_and_events() {
    for (journal, snapshot, published) in
        [(V2_JOURNAL, V2_SNAPSHOT, V2_EVENTS), (V3_JOURNAL, V3_SNAPSHOT, V3_EVENTS)]
    {
        let end = json(snapshot)["journal"]["offset"].as_i64().unwrap();
        let (state, events) = fold_fixture(journal, None, end);
        assert_eq!(json(encode(&state.view())), json(snapshot));
        assert_eq!(events, Vec::from_iter(published.lines().map(json)));
    }
}

#[test]
fn stored_files_open_whole() {
    for (stored, model) in
        [(V1_SNAPSHOT, V1_MODEL), (V2_SNAPSHOT, V2_MODEL), (V3_SNAPSHOT, V3_MODEL)]
    {
        assert_eq!(json(encode(&decode(stored.as_bytes()))), json(stored));
        let catalog = read(model.as_bytes()).unwrap();
        let mut model = json(model);
        model.as_object_mut().unwrap().remove("journal");
        assert_eq!(json(to_json(&ModelFile::from(&catalog))), model);
    }
}

#[test]
fn a_snapshot_at_any_offset_leads_to_the_same_state() {
    for journal in [V1_JOURNAL, V2_JOURNAL, V3_JOURNAL] {
        let (end, view) = (journal.lines().count() as i64, |state, end| {
            fold_fixture(journal, state, end).0.view()
        });
        for offset in 1..end {
            let saved = decode(&encode(&view(None, offset)));
            assert_eq!(view(Some(saved.into()), end), view(None, end), "from offset {offset}");
        }
    }
}

fn append(state: &mut State, record: Record) {
    let entry = Entry::next(&state.ledger, Timestamp::default(), record).encode();
    let offset = state.ledger.offset;
    state.fold(offset, Entry::decode(offset, &entry).unwrap()).unwrap();
}

#[test]
fn an_upgrade_leads_to_the_format_that_it_names_and_never_back() {
    let to = |target| Record::UpgradeTo(FormatVersion(target));
    let cases = [
        (V1_SNAPSHOT, vec![Record::UpgradeToFormat2], 2),
        (V1_SNAPSHOT, vec![to(2)], 2),
        (V1_SNAPSHOT, vec![to(3)], 3),
        (V1_SNAPSHOT, vec![Record::UpgradeToFormat2, to(3), to(3)], 3),
        (V2_SNAPSHOT, vec![to(3), Record::UpgradeToFormat2, to(1)], 3),
    ];
    for (stored, records, format) in cases {
        let old = decode(stored.as_bytes());
        let mut state = State::from(old.clone());
        records.into_iter().for_each(|record| append(&mut state, record));
        let new = decode(&encode(&state.view()));
        assert_eq!(new.catalog.format, FormatVersion(format));
        assert_eq!(
            (&new.catalog.families, new.ledger.alerts()),
            (&old.catalog.families, old.ledger.alerts())
        );
        assert_eq!(
            new.catalog.lessons.len(),
            old.catalog.lessons.len().max(old.catalog.families.len())
        );
    }
    assert_eq!(json(to_json(&Record::UpgradeToFormat2)), "upgrade");
    let too_new = entry(0, to(4)).encode();
    assert!(matches!(Entry::decode(1, &too_new), Err(FoldError::Newer { .. })));
}

fn begin(format: FormatVersion) -> State {
    State::begin(0, &Entry { version: format, ..genesis(false) }).unwrap()
}

#[test]
fn format_3_stores_no_sentence_and_publishes_the_same_one() {
    let [old, new] = [FormatVersion::V2, FormatVersion::V3].map(|format| {
        let mut state = begin(format);
        let records = [
            novel("cbbbk"),
            Record::WarmUpEnded,
            novel("cbbb"),
            Record::Ruling {
                kind: RulingKind::Fault,
                note: None,
                subjects: Subjects { lessons: vec![LessonId(2)], ..Subjects::default() },
            },
            Record::Tally(Tally { recurrences: vec![(FamilyId(2), 1)], to: 1, ..Tally::default() }),
        ];
        records.into_iter().for_each(|record| append(&mut state, record));
        decode(&encode(&state.view()))
    });
    let sentences =
        |view| String::from_utf8(encode(view)).unwrap().matches("last sheet (k) missing").count();
    assert_eq!((sentences(&old), sentences(&new)), (7, 0));
    let published = |view: &View| {
        let events = view.ledger.pending.iter().filter(|event| event.incident.is_none());
        Vec::from_iter(events.map(|event| Event { id: String::new(), ..event.worded() }))
    };
    assert_eq!(published(&old), published(&new));
}

#[test]
fn format_3_sums_up_the_families_forgotten_longest_ago() {
    let families = ForgottenFamilies::MOST_ENTRIES as u32 + 10;
    let mut state = begin(FormatVersion::V2);
    (0..families).for_each(|number| append(&mut state, novel(&format!("m{number} m{number}"))));
    let forget = |lessons: std::ops::Range<u32>| Record::Ruling {
        kind: RulingKind::Forget,
        note: None,
        subjects: Subjects {
            lessons: lessons.map(|id| LessonId(id.into())).collect(),
            ..Subjects::default()
        },
    };
    append(&mut state, forget(2..families + 1));
    let entries = |state: &State| state.model.catalog().forgotten.entries().count();
    assert_eq!(entries(&state), families as usize - 1);
    append(&mut state, Record::UpgradeTo(FormatVersion::V3));
    assert_eq!(entries(&state), ForgottenFamilies::MOST_ENTRIES);

    // A late tally still counts, the lowest id keeps its own entry, and no id is used again.
    let jobs = (1..=families).map(|id| (FamilyId(id), 1)).collect();
    append(&mut state, Record::Tally(Tally { jobs, to: 1, ..Tally::default() }));
    state.fold(state.ledger.offset, entry(9, forget(1..2))).unwrap();
    append(&mut state, novel("z"));
    let catalog = decode(&encode(&state.view())).catalog;
    assert_eq!(entries(&state), ForgottenFamilies::MOST_ENTRIES);
    assert_eq!(crate::model::tests::counted_jobs(&catalog), u64::from(families));
    assert!(catalog.families.keys().eq([&FamilyId(families + 1)]));
    let fate = |id| catalog.find_family(FamilyId(id)).unwrap_err();
    assert!(matches!(
        [1, 2, families, families + 2].map(fate),
        [
            NoFamily::Forgotten(..),
            NoFamily::LongForgotten(..),
            NoFamily::Forgotten(..),
            NoFamily::Unknown(_)
        ]
    ));
}
