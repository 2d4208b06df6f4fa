//! What `fault`, `sound` and `forget` do to a model.

use std::collections::BTreeSet;
use std::ops::Range;

use super::*;
use RulingKind::{Fault, Forget, Sound};

fn rule(model: &mut Model, kind: RulingKind, lessons: &[u64]) -> Vec<Effect> {
    let lessons = Vec::from_iter(lessons.iter().copied().map(LessonId));
    model
        .rule(
            &Subjects { lessons, ..Subjects::default() },
            &Ruling { kind, note: None, at: Timestamp::default(), by: None },
        )
        .effects
}

/// `sound`, `fault` or `novel`.
fn standing(model: &Model, job: &str) -> &'static str {
    match model.judge(&sheets(job), "", usize::MAX).unwrap().grade {
        None => "sound",
        Some(grade) if grade.is_recurrence() => "fault",
        Some(_) => "novel",
    }
}

#[test]
fn a_fault_leaves_its_family_and_its_return_is_a_recurrence() {
    let mut model = learn(Parameters::default(), &["cbbbk", "cbbbk", "cbbb"]);
    assert_eq!(standing(&model, "cbbbbbb"), "sound");
    rule(&mut model, Fault, &[2]);
    assert_eq!(
        ["cbbbbbb", "cbb", "cbbk"].map(|job| standing(&model, job)),
        ["fault", "fault", "sound"]
    );
    teach(&mut model, "cbbbb");
    let counts =
        Vec::from_iter(model.catalog().families.values().map(|family| (family.id.0, family.jobs)));
    assert_eq!((counts, model.catalog().recurrences), (vec![(1, 3), (2, 1)], 1));

    let effects = rule(&mut model, Sound, &[2]);
    assert_eq!(effects.last().unwrap().change.merged, Some(FamilyId(2)));
    assert_eq!(
        (standing(&model, "cbb"), model.catalog().families[&FamilyId(1)].jobs),
        ("sound", 4)
    );
}

#[test]
fn a_faults_evidence_is_withdrawn() {
    let sign = |model: &Model| model.judge(&sheets("xxxk"), "", 99).unwrap().grade.unwrap().sign;
    let mut model = learn(Parameters::default(), &["cbbbk", "cxxxk"]);
    assert_eq!(sign(&model), Some(Sign::Mix));
    rule(&mut model, Fault, &[2]);
    assert_eq!(sign(&model), Some(Sign::Medium));
    assert_eq!(
        model.judge(&sheets("xxxk"), "", 99).unwrap().finding.unwrap().novelty,
        Novelty::Media
    );
}

#[test]
fn a_sound_job_that_only_a_fault_accepts_is_novel() {
    // The product's first job had a slip missing, and so taught the sound job too.
    let mut model = learn(Parameters::default(), &["httshtthtts", "httshtts"]);
    rule(&mut model, Fault, &[1]);
    assert_eq!(["httshtts", "htthttshtts"].map(|job| standing(&model, job)), ["novel", "fault"]);
    teach(&mut model, "httshtts");
    assert_eq!(["httshtts", "htthttshtts"].map(|job| standing(&model, job)), ["sound", "fault"]);
}

#[test]
fn a_fault_in_a_products_first_job_does_not_blame_its_sound_jobs() {
    // A doubled book, and a doubled insert where another product has that insert twice.
    for (other, faulty, sound) in
        [("xyz", "cbbbcbbbc", "cbbbc"), ("piiq", "httihttiihtti", "httihtti")]
    {
        let mut model = learn(Parameters::default(), &[other, faulty]);
        rule(&mut model, Fault, &[2]);
        assert_eq!([sound, faulty].map(|job| standing(&model, job)), ["novel", "fault"]);
        teach(&mut model, sound);
        assert_eq!([sound, faulty].map(|job| standing(&reloaded(&model), job)), ["sound", "fault"]);
    }
}

#[test]
fn the_same_fault_with_more_besides_does_not_make_it_sound() {
    let mut model = learn(Parameters::default(), &["cbbbk", "cbbb"]);
    rule(&mut model, Fault, &[2]);
    let grade = model.judge(&sheets("cbbbpbbb"), "", 99).unwrap().grade.unwrap();
    assert_eq!((grade.urgency, grade.repeats), (Urgency::Page, Some(FamilyId(2))));
    teach(&mut model, "cbbbpbbb");
    assert_eq!(["cbbb", "cbbpbb"].map(|job| standing(&model, job)), ["fault"; 2]);

    let mut taken_back = model.clone();
    rule(&mut taken_back, Sound, &[2]);
    assert_eq!(["cbbb", "cbbpbb"].map(|job| standing(&taken_back, job)), ["sound"; 2]);

    let mut forgotten = model.clone();
    rule(&mut forgotten, Forget, &[2]);
    assert_eq!(standing(&reloaded(&forgotten), "cbbpbb"), "sound");

    rule(&mut model, Sound, &[3]);
    assert_eq!(model.hidden_faults(), [(FamilyId(2), [LessonId(3)].into())].into());
}

#[test]
fn what_is_left_of_a_family_may_split() {
    let mut model = learn(parameters(2, Merge::Related), &["aab", "abb", "aabb"]);
    model.rename(FamilyId(1), "booklet");
    let effects = rule(&mut model, Forget, &[3]);
    let changes = effects.iter().map(|effect| (effect.change.kind, effect.change.family.0));
    assert!(changes.eq([(ChangeKind::LessonRuled, 1), (ChangeKind::FamilySplit, 3)]));
    let families = model.catalog().families.values();
    let families =
        families.map(|family| (family.id.0, family.jobs, family.names.len(), &*family.pattern));
    assert_eq!(Vec::from_iter(families), [(1, 3, 1, "a+b"), (3, 0, 0, "ab+")]);

    rule(&mut model, Forget, &[1]);
    model.count(FamilyId(2), 5, None);
    teach(&mut model, "xy");
    let catalog = model.catalog();
    assert_eq!(Vec::from_iter(catalog.families.keys().map(|id| id.0)), [3, 4]);
    assert!(matches!(catalog.find_family(FamilyId(1)), Err(NoFamily::Forgotten(..))));
    assert_eq!(catalog.family(FamilyId(2)).map(|family| (family.id.0, family.jobs)), Some((3, 5)));
    assert_eq!((catalog.jobs, counted_jobs(catalog)), (9, 9));
}

#[test]
fn forgetting_makes_room_in_a_full_model() {
    let (mut model, room) = (
        learn(Parameters::default(), &["abba", "xyyx"]),
        Capacity { lessons: 2, ..Capacity::default() },
    );
    let refusal = model.take(&sheets("abbba"), Origin::default, 99, room).unwrap_err();
    assert!(refusal.is_capacity() && refusal.to_string().contains("limits.lessons = 2"));
    rule(&mut model, Forget, &[2]);
    assert_eq!(model.size(), learn(Parameters::default(), &["abba"]).size());
    model.take(&sheets("abbba"), Origin::default, 99, room).unwrap();
}

#[test]
fn a_family_of_format_1_is_one_lesson() {
    let mut old =
        Model::from(Catalog { format: FormatVersion::V1, ..Catalog::new(Parameters::default()) });
    ["cbbbk", "cbbb", "xyz"].iter().for_each(|job| teach(&mut old, job));
    let stored = reloaded(&old).catalog;
    let mut model = Model::from(crate::journal::upgraded(stored, FormatVersion::NEWEST));
    assert_eq!(
        (model.catalog().lessons.len(), vectors(model.catalog())),
        (2, vectors(old.catalog()))
    );
    assert_eq!(
        model.judge(&sheets("cbk"), "", 99).unwrap().grade.unwrap().sign,
        Some(Sign::Counts)
    );
    rule(&mut model, Fault, &[1]);
    assert_eq!(
        ["cbb", "cbbk", "xyz"].map(|job| standing(&reloaded(&model), job)),
        ["fault", "fault", "sound"]
    );
}

#[test]
fn after_any_mix_of_jobs_and_rulings_the_language_is_that_of_the_lessons_left() {
    mix_jobs_and_rulings(0..60);
}

#[test]
#[ignore = "too slow for a first run"]
fn so_it_is_after_many_more_mixes() {
    mix_jobs_and_rulings(60..400);
}

fn mix_jobs_and_rulings(seeds: Range<u64>) {
    let candidates = Vec::from_iter(all_jobs(5).iter().map(|job| sheets(job)));
    let (mut splits, mut followers) = (0, 0);
    for seed in seeds.clone() {
        let mut rng = Rng::with_seed(seed);
        let parameters =
            parameters(rng.usize(1..=4), if rng.bool() { Merge::Any } else { Merge::Related });
        // The second starts from its file at every step, as an instance that keeps crashing would.
        let [mut model, mut twin] = [(); 2].map(|()| Model::new(parameters));
        let (mut lessons, mut ids) = (BTreeMap::new(), BTreeSet::new());
        for _ in 0..40 {
            twin = reloaded(&twin);
            if rng.u8(..4) > 0 {
                let job = random_job(&mut rng, 3, 7);
                let faulty = Vec::from_iter(candidates.iter().filter(|job| {
                    model.recurrence(job).is_some() && model.classify(job).is_none()
                }));
                if model.is_novel(&sheets(&job)) {
                    lessons.insert(model.catalog().last_lesson + 1, job.clone());
                }
                [&mut model, &mut twin].into_iter().for_each(|model| teach(model, &job));
                assert!(!model.is_novel(&sheets(&job)), "seed {seed}: {job} was not learned");
                assert!(
                    faulty.iter().all(|job| model.classify(job).is_none()),
                    "seed {seed}: {job} made a fault sound"
                );
            } else {
                let kind = [Fault, Fault, Sound, Forget][rng.usize(..4)];
                let chosen = Vec::from_iter(
                    (0..rng.u8(1..4)).map(|_| rng.u64(..=model.catalog().last_lesson)),
                );
                lessons.retain(|id, _| kind != Forget || !chosen.contains(id));
                let known = Vec::from_iter(model.catalog().families.keys().copied());
                rule(&mut twin, kind, &chosen);
                let effects = rule(&mut model, kind, &chosen);
                splits += effects
                    .iter()
                    .filter(|effect| effect.change.kind == ChangeKind::FamilySplit)
                    .count();
                let is_fresh = |id| known.contains(id) || !ids.contains(id);
                assert!(
                    model.catalog().families.keys().all(is_fresh),
                    "seed {seed}: an id came back"
                );
            }
            let catalog = model.catalog();
            ids.extend(catalog.families.keys().copied());
            assert_eq!(vectors(catalog), vectors(twin.catalog()), "seed {seed}");
            assert!(is_exact(catalog, &Vec::from_iter(lessons.values().cloned())), "seed {seed}");
            assert_eq!(counted_jobs(catalog), catalog.jobs, "seed {seed}");
        }
        assert_eq!(reloaded(&model).catalog(), reloaded(&twin).catalog(), "seed {seed}");
        followers +=
            model.catalog().lessons.values().filter(|lesson| lesson.follows.is_some()).count();
    }
    let seeds = seeds.count();
    assert!(
        splits > seeds / 20 && followers > seeds / 8,
        "only {splits} splits and {followers} repeated faults"
    );
}
