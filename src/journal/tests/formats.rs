//! What each release stored opens whole, and each format is folded as its own.

use super::*;
use crate::model::{ForgottenFamilies, LessonId, NoFamily, RulingKind, ShapeId, Subjects};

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
    for (journal, snapshot, published) in [
        (V2_JOURNAL, V2_SNAPSHOT, V2_EVENTS),
        (V3_JOURNAL, V3_SNAPSHOT, V3_EVENTS),
        (V4_JOURNAL, V4_SNAPSHOT, V4_EVENTS),
    ] {
        let end = json(snapshot)["journal"]["offset"].as_i64().unwrap();
        let (state, events) = fold_fixture(journal, None, end);
        assert_eq!(json(encode(&state.view())), json(snapshot));
        assert_eq!(events, Vec::from_iter(published.lines().map(json)));
    }
}

#[test]
fn stored_files_open_whole() {
    for (stored, model) in [
        (V1_SNAPSHOT, V1_MODEL),
        (V2_SNAPSHOT, V2_MODEL),
        (V3_SNAPSHOT, V3_MODEL),
        (V4_SNAPSHOT, V4_MODEL),
    ] {
        assert_eq!(json(encode(&decode(stored.as_bytes()))), json(stored));
        let catalog = read(model.as_bytes()).unwrap();
        let mut model = json(model);
        model.as_object_mut().unwrap().remove("journal");
        assert_eq!(json(to_json(&ModelFile::from(&catalog))), model);
    }
}

#[test]
#[ignore = "too slow for a first run"]
fn a_snapshot_at_any_offset_leads_to_the_same_state() {
    for journal in [V1_JOURNAL, V2_JOURNAL, V3_JOURNAL, V4_JOURNAL] {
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
        (V1_SNAPSHOT, vec![to(4)], 4),
        (V2_SNAPSHOT, vec![to(4), to(3)], 4),
        (V3_SNAPSHOT, vec![to(4)], 4),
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
    let too_new = entry(0, to(5)).encode();
    assert!(matches!(Entry::decode(1, &too_new), Err(FoldError::Newer { .. })));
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
                by: None,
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
        by: None,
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

#[test]
fn format_4_begins_its_mix_with_what_the_habits_knew() {
    let old = decode(V3_SNAPSHOT.as_bytes()).catalog;
    let new = upgraded(old.clone(), FormatVersion::V4);
    let by_pair = |catalog: &crate::model::Catalog| {
        let work = catalog.work();
        crate::model::Share::by(work.iter().map(|used| ((used.printer.clone(), used.family), used)))
    };
    assert!(by_pair(&old).len() > 3);
    assert_eq!((by_pair(&new), new.mix.weeks().count()), (by_pair(&old), 0));
}

#[test]
fn from_format_4_on_a_long_job_in_copies_has_the_shape_of_one_copy() {
    // The second job has the step from its last medium to its first within one copy too.
    for job in [format!("c{}d", "ab".repeat(150)), "ab".repeat(150)] {
        let mut copies = sheets(&job);
        copies.set_copies(3);
        let shape_in = |formats: &[u32]| {
            let mut state = begin(FormatVersion(formats[0]));
            let sheets = copies.clone();
            append(
                &mut state,
                Record::Novel {
                    sheets,
                    origin: Origin::default(),
                    untallied: 0,
                    fit: Default::default(),
                    grade: None,
                },
            );
            formats.iter().for_each(|&to| append(&mut state, Record::UpgradeTo(FormatVersion(to))));
            decode(&encode(&state.view())).catalog.lessons[&LessonId(1)].shape()
        };
        let one = Some(ShapeId::of(&sheets(&job)));
        assert_eq!([shape_in(&[4]), shape_in(&[3, 4])], [one; 2]);
        assert_eq!(shape_in(&[3]) == one, !job.starts_with('c'));
    }
}
