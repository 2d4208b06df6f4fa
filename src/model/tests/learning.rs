//! The online learner.

use super::*;

#[test]
fn the_eight_words_give_four_related_families_and_the_papers_three() {
    let groups = |merge| {
        let model = learn(parameters(3, merge), &EIGHT_WORDS);
        EIGHT_WORDS.map(|job| model.classify(&sheets(job)).unwrap().0)
    };
    assert_eq!(learn(parameters(3, Merge::Related), &EIGHT_WORDS).catalog().families.len(), 4);
    assert_eq!(groups(Merge::Related), [1, 2, 3, 4, 2, 4, 2, 1]);
    assert_eq!(groups(Merge::Any), [1, 2, 3, 3, 2, 3, 2, 1]);
}

#[test]
fn novelty_is_graded_and_explained() {
    let model = learn(parameters(2, Merge::Related), &["abc", "cba"]);
    let finding = |job| model.judge(&sheets(job), "", 100).unwrap().finding.unwrap();
    assert_eq!(
        ["abx", "ac", "aba"].map(|job| finding(job).novelty),
        [Novelty::Media, Novelty::Transition, Novelty::Combination]
    );
    let new_medium = finding("abx");
    assert_eq!(
        (new_medium.nearest.unwrap().family, new_medium.new_media),
        (FamilyId(1), word("x"))
    );
    assert_eq!(
        Vec::from_iter(new_medium.missing.iter().map(|feature| describe(feature, spell))),
        ["has bx", "ends with x"]
    );
}

#[test]
fn a_job_on_new_media_founds_a_family_unless_any_may_merge() {
    let families = |merge| learn(parameters(3, merge), &["aaab", "xyyy"]).catalog().families.len();
    assert_eq!((families(Merge::Related), families(Merge::Any)), (2, 1));
}

#[test]
#[ignore = "too slow for a first run"]
fn the_index_changes_no_family_and_no_id() {
    let mut most_families = 0;
    for seed in 0..400 {
        let (parameters, jobs) = random_case(seed);
        let (model, naive) = (learn(parameters, &jobs), learn_naively(parameters, &jobs));
        assert_eq!(vectors(model.catalog()), naive, "seed {seed}");
        for job in jobs.iter().chain(&all_jobs(3)) {
            let smallest = naive
                .iter()
                .filter(|(_, family)| family.accepts(&word(job)))
                .min_by_key(|(_, family)| family.len());
            assert_eq!(
                model.classify(&sheets(job)).map(|id| id.0),
                smallest.map(|(&id, _)| id),
                "seed {seed}: {job}"
            );
        }
        most_families = most_families.max(naive.len());
    }
    assert!(most_families > 128, "no case filled three blocks");
}

#[test]
fn the_nearest_family_is_the_one_a_scan_finds() {
    for seed in 0..150 {
        let (parameters, jobs) = random_case(seed);
        let model = learn(parameters, &jobs);
        let (families, mut rng) = (vectors(model.catalog()), Rng::with_seed(!seed));
        for job in std::iter::repeat_with(|| random_job(&mut rng, 6, 9)).take(20) {
            let Some(finding) = model.judge(&sheets(&job), "", 100).unwrap().finding else {
                continue;
            };
            let own = Vector::of_word(parameters.k, &word(&job));
            let rank = |(&id, family): (&u32, &Vector<Medium>)| {
                let absorbs = may_merge(&own, family, parameters.merge);
                (!absorbs, !absorbs && own.meet(family).is_empty(), own.distance(family), id)
            };
            let (.., distance, id) = families.iter().map(rank).min().unwrap();
            let nearest = finding.nearest.unwrap();
            assert_eq!((nearest.distance, nearest.family.0), (distance, id), "seed {seed}: {job}");
            assert_eq!(finding.missing_count, own.len() - own.meet(&families[&id]).len());
        }
    }
}

#[test]
fn in_any_order_the_language_is_k_i() {
    let candidates = all_jobs(6);
    for seed in 1..100 {
        let (parameters, mut jobs) = random_case(seed);
        let singles: Vec<_> =
            jobs.iter().map(|job| Vector::of_word(parameters.k, job.as_bytes())).collect();
        let in_k_i = |job: &String| {
            let vector = Vector::of_word(parameters.k, job.as_bytes());
            singles.iter().any(|single| vector.is_within(single))
        };
        let expected: Vec<_> = candidates.iter().map(in_k_i).collect();
        for order in 0..3 {
            Rng::with_seed(order).shuffle(&mut jobs);
            let model = learn(parameters, &jobs);
            assert_eq!(
                Vec::from_iter(candidates.iter().map(|job| model.classify(&sheets(job)).is_some())),
                expected,
                "seed {seed}"
            );
            assert!(is_exact(model.catalog(), &jobs), "seed {seed}");
        }
    }
}

#[test]
fn samples_of_a_union_converge_to_that_union() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let parameters = parameters(rng.usize(1..=3), Merge::Related);
        let target: Vec<_> = (0..3)
            .map(|_| {
                Automaton::of(&Vector::of_language(
                    parameters.k,
                    [(); 2].map(|()| word(&random_job(&mut rng, 3, 5))),
                ))
            })
            .collect();
        let mut model = Model::new(parameters);
        let learned = |model: &Model| {
            Vec::from_iter(
                model.catalog().families.values().map(|family| Automaton::of(&family.vector)),
            )
        };
        let is_covered = |parts: &[Automaton<Medium>], by: &[_]| {
            parts.iter().all(|part| words_outside(part, by, 2).unwrap().iter().all(Vec::is_empty))
        };
        let converged = (0..200).any(|_| {
            for part in target.iter().cycle().take(150) {
                let (mut state, mut job) = (&part.states[0], String::new());
                while job.is_empty()
                    || !state.accepting
                    || (!state.next.is_empty() && rng.u8(..4) > 0)
                {
                    let (medium, &next) = rng.choice(&state.next).unwrap();
                    job += medium;
                    state = &part.states[next];
                }
                model
                    .take(&sheets(&job), Origin::default, usize::MAX, Capacity::default())
                    .unwrap();
            }
            assert!(is_covered(&learned(&model), &target), "seed {seed}: learned too much");
            is_covered(&target, &learned(&model))
        });
        assert!(converged, "seed {seed}");
    }
}

#[test]
fn counts_and_copies_mean_the_sheets_they_stand_for() {
    for seed in 0..500 {
        let mut rng = Rng::with_seed(seed);
        let parameters = parameters(rng.usize(1..=K::MAX), Merge::Related);
        let runs: Vec<_> = (0..rng.usize(1..4))
            .map(|_| (["a", "b", "c"][rng.usize(..3)], rng.usize(1..[3, 40][seed as usize % 2])))
            .collect();
        let copies = rng.usize(1..40);
        let expanded =
            runs.iter().map(|&(name, count)| name.repeat(count)).collect::<String>().repeat(copies);
        let compact = Sheets::from_runs(
            &Vec::from_iter(runs.iter().map(|&(name, count)| Run::new(name, count as u64))),
            copies as u64,
        );
        let vector =
            Model::new(parameters).admit(&compact, usize::MAX, Capacity::default()).unwrap();
        assert_eq!(vector, Vector::of_word(parameters.k, &word(&expanded)), "seed {seed}");
        assert!(learn(parameters, &[expanded]).classify(&compact).is_some(), "seed {seed}");
    }
}

#[test]
fn a_trillion_sheets_are_three() {
    let huge = Sheets::from_runs(&[Run::new("a", 1_000_000_000_000)], u64::MAX);
    assert_eq!(learn(Parameters::default(), &["aaa"]).classify(&huge), Some(FamilyId(1)));
}

#[test]
fn a_refused_job_leaves_no_trace_and_names_the_limit() {
    let room = Capacity::default();
    let cases = [
        (3, room, "the job's distinct features number 4, above limits.job_features = 3"),
        (
            9,
            Capacity { media: 3, ..room },
            "the model's media would number 4, above limits.media = 3",
        ),
        (
            9,
            Capacity { features: 7, ..room },
            "the model's features would number 8, above limits.features = 7",
        ),
        (
            9,
            Capacity { families: 1, ..room },
            "the model's families would number 2, above limits.families = 1",
        ),
    ];
    for (job_features, capacity, message) in cases {
        let mut model = learn(Parameters::default(), &["abba"]);
        let before = (model.catalog().clone(), model.size());
        assert_eq!(
            model
                .take(&sheets("xyyx"), Origin::default, job_features, capacity)
                .unwrap_err()
                .to_string(),
            message
        );
        assert_eq!((model.catalog().clone(), model.size()), before);
    }
    let mut full = learn(Parameters::default(), &["abba"]);
    full.take(&sheets("abbba"), Origin::default, 9, Capacity { families: 1, ..room })
        .expect("growing adds no family");
}

#[test]
fn names_and_counts_survive_a_merge() {
    let mut model = learn(parameters(2, Merge::Related), &["aab", "abb"]);
    model.rename(FamilyId(2), "booklet");
    model.take(&sheets("aabb"), Origin::default, 9, Capacity::default()).unwrap();
    model.count(FamilyId(2), 10, None);
    let survivor = model.catalog().family(FamilyId(2)).unwrap();
    assert_eq!(
        (survivor.id, survivor.jobs, survivor.name().map(|name| &**name)),
        (FamilyId(1), 13, Some("booklet"))
    );
    assert_eq!(model.catalog().next_id(), FamilyId(3));
}
