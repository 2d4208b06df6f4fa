use std::collections::BTreeMap;

use fastrand::Rng;
use serde::de::IgnoredAny;

use super::cluster::Sample;
use super::file::{ModelFile, ReadError, read};
use super::*;
use crate::ktss::automaton::Automaton;
use crate::ktss::difference::words_outside;
use crate::ktss::{K, Vector};

const EIGHT_WORDS: [&str; 8] =
    ["baba", "abba", "abcabc", "cbacba", "abbbba", "cbacbacba", "abbba", "babababc"];

fn rules(k: usize, merge: Merge) -> Rules {
    Rules { k: K::new(k).unwrap(), merge, ..Rules::default() }
}

pub fn sheets(job: &str) -> Sheets {
    let mut sheets = Sheets::default();
    if job.contains(' ') {
        job.split(' ').for_each(|name| sheets.push(name, 1));
    } else {
        assert!(sheets.try_letters(job.as_bytes()));
    }
    sheets
}

fn learn(rules: Rules, jobs: &[impl AsRef<str>]) -> Model {
    let mut model = Model::new(rules);
    for job in jobs {
        model
            .take(&sheets(job.as_ref()), Origin::default, usize::MAX, Capacity::default())
            .unwrap();
    }
    model
}

fn word(job: &str) -> Vec<Medium> {
    job.chars().map(|letter| letter.to_string().into()).collect()
}

fn vectors(catalog: &Catalog) -> BTreeMap<u32, Vector<Medium>> {
    catalog.families.values().map(|family| (family.id.0, (*family.vector).clone())).collect()
}

fn patterns(model: &Model) -> Vec<&str> {
    model.catalog().families.values().map(|family| &*family.pattern).collect()
}

pub fn random_job(rng: &mut Rng, letters: u8, longest: usize) -> String {
    let mut job = String::new();
    for _ in 0..rng.usize(1..=longest) {
        let repeats = job.chars().last().filter(|_| rng.u8(..3) == 0);
        job.push(repeats.unwrap_or_else(|| char::from(b'a' + rng.u8(..letters))));
    }
    job
}

fn random_case(seed: u64) -> (Rules, Vec<String>) {
    let mut rng = Rng::with_seed(seed);
    let rules = rules(rng.usize(1..=5), if rng.bool() { Merge::Any } else { Merge::Related });
    // Now and then enough jobs for several blocks of the index.
    let (letters, jobs) =
        if seed.is_multiple_of(25) { (6, 320) } else { (rng.u8(2..=4), rng.usize(1..30)) };
    (rules, (0..jobs).map(|_| random_job(&mut rng, letters, 9)).collect())
}

fn all_jobs(longest: usize) -> Vec<String> {
    let longer = |jobs: &Vec<String>| {
        Some(
            jobs.iter()
                .flat_map(|job| "abc".chars().map(move |letter| format!("{job}{letter}")))
                .collect(),
        )
    };
    std::iter::successors(Some(vec![String::new()]), longer)
        .skip(1)
        .take(longest)
        .flatten()
        .collect()
}

/// Proves that the families accept K_i of `jobs`, for words of every length.
pub fn is_exact(catalog: &Catalog, jobs: &[String]) -> bool {
    let singles: Vec<_> =
        jobs.iter().map(|job| Vector::of_word(catalog.rules.k, &word(job))).collect();
    let automata: Vec<_> = singles.iter().map(Automaton::of).collect();
    let mut families = catalog.families.values();
    singles.iter().all(|single| families.clone().any(|family| single.is_within(&family.vector)))
        && families.all(|family| {
            words_outside(&Automaton::of(&family.vector), &automata, 1).unwrap().is_empty()
        })
}

fn may_merge(a: &Vector<Medium>, b: &Vector<Medium>, merge: Merge) -> bool {
    (merge == Merge::Any || !a.meet(b).is_empty()) && a.is_compatible(b)
}

/// The learner without an index: every question is a scan of plain vectors.
fn learn_naively(rules: Rules, jobs: &[String]) -> BTreeMap<u32, Vector<Medium>> {
    let (mut families, mut ids) = (BTreeMap::<u32, Vector<Medium>>::new(), 1..);
    for job in jobs {
        let mut grown = Vector::of_word(rules.k, &word(job));
        if families.values().any(|family| grown.is_within(family)) {
            continue;
        }
        let mut id = None;
        while let Some((&other, _)) = families
            .iter()
            .filter(|(_, family)| may_merge(&grown, family, rules.merge))
            .min_by_key(|(_, family)| grown.distance(family))
        {
            grown = grown.join(&families.remove(&other).unwrap());
            id = Some(id.map_or(other, |id| other.min(id)));
        }
        families.insert(id.or_else(|| ids.next()).unwrap(), grown);
    }
    families
}

#[test]
fn the_eight_words_give_four_related_families_and_the_papers_three() {
    let groups = |merge| {
        let model = learn(rules(3, merge), &EIGHT_WORDS);
        EIGHT_WORDS.map(|job| model.classify(&sheets(job)).unwrap().0)
    };
    assert_eq!(learn(rules(3, Merge::Related), &EIGHT_WORDS).catalog().families.len(), 4);
    assert_eq!(groups(Merge::Related), [1, 2, 3, 4, 2, 4, 2, 1]);
    assert_eq!(groups(Merge::Any), [1, 2, 3, 3, 2, 3, 2, 1]);
}

#[test]
fn the_job_table_gives_its_four_patterns() {
    let jobs = [
        "aaaaa",
        "aaaaaaaaaa",
        "abababab",
        "abababababab",
        "abcabcabc",
        "abcabcabcabcabc",
        "abcbcbcbca",
    ];
    assert_eq!(patterns(&learn(Rules::default(), &jobs)), ["a+", "(ab)+", "(abc)+", "a(bc)+a"]);
}

#[test]
fn patterns_fold_only_what_may_repeat() {
    let cases: [(usize, &[&str], &str); 10] = [
        (3, &["abba"], "abba"),
        (3, &["abba", "abbba"], "ab+a"),
        (4, &["abbba"], "abbba"),
        (1, &["aab"], "a+b"),
        (3, &["abbbcabbbbbc"], "(ab+c)+"),
        (3, &["cover body body body cover"], "cover body+ cover"),
        (3, &["tab text tab text tab"], "(tab text)+ tab"),
        (3, &["5552"], "5+ 2"),
        (3, &["a+ (b) \"c\""], r#""a+" "(b)" "\"c\"""#),
        (3, &["a \x1b[2J"], r#"a "\u{1b}[2J""#),
    ];
    for (k, jobs, pattern) in cases {
        assert_eq!(patterns(&learn(rules(k, Merge::Related), jobs)), [pattern]);
    }
}

#[test]
fn repeating_any_plus_further_stays_in_the_family() {
    /// Writes each `+` out as many times as a job can have it, which is fewer than 12.
    fn pump(pattern: &mut std::iter::Peekable<std::str::Chars<'_>>, rng: &mut Rng) -> String {
        let mut job = String::new();
        while let Some(next) = pattern.next().filter(|&next| next != ')') {
            let unit = if next == '(' { pump(pattern, rng) } else { next.to_string() };
            job += &unit.repeat(pattern.next_if_eq(&'+').map_or(1, |_| rng.usize(9..12)));
        }
        job
    }
    let mut folded = 0;
    for seed in 0..300 {
        let (rules, jobs) = random_case(seed);
        for family in learn(rules, &jobs).catalog().families.values() {
            let job = pump(&mut family.pattern.chars().peekable(), &mut Rng::with_seed(seed));
            assert!(
                family.vector.accepts(&word(&job)),
                "seed {seed}: {} is not {job}",
                family.pattern
            );
            folded += family.pattern.matches('+').count();
        }
    }
    assert!(folded > 500, "only {folded} repeats were tried");
}

#[test]
fn novelty_is_graded_and_explained() {
    let model = learn(rules(2, Merge::Related), &["abc", "cba"]);
    let finding = |job| model.judge(&sheets(job), 100).unwrap().finding.unwrap();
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
    let families = |merge| learn(rules(3, merge), &["aaab", "xyyy"]).catalog().families.len();
    assert_eq!((families(Merge::Related), families(Merge::Any)), (2, 1));
}

#[test]
fn the_index_changes_no_family_and_no_id() {
    let mut most_families = 0;
    for seed in 0..400 {
        let (rules, jobs) = random_case(seed);
        let (model, naive) = (learn(rules, &jobs), learn_naively(rules, &jobs));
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
        let (rules, jobs) = random_case(seed);
        let model = learn(rules, &jobs);
        let (families, mut rng) = (vectors(model.catalog()), Rng::with_seed(!seed));
        for job in std::iter::repeat_with(|| random_job(&mut rng, 6, 9)).take(20) {
            let Some(finding) = model.judge(&sheets(&job), 100).unwrap().finding else { continue };
            let own = Vector::of_word(rules.k, &word(&job));
            let rank = |(&id, family): (&u32, &Vector<Medium>)| {
                let absorbs = may_merge(&own, family, rules.merge);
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
fn a_loaded_family_merges_with_all_it_can_once_it_grows() {
    let mut sample = Sample::new(rules(2, Merge::Related));
    ["xab", "xac"].iter().for_each(|job| sample.add(&sheets(job), Origin::default, 9).unwrap());
    let mut dendrogram = sample.cluster();
    dendrogram.cut(2).unwrap();
    let mut model = Model::from(dendrogram.catalog());
    model.take(&sheets("xad"), Origin::default, 9, Capacity::default()).unwrap();
    assert_eq!(model.catalog().families.len(), 1);
}

#[test]
fn in_any_order_the_language_is_k_i() {
    let candidates = all_jobs(6);
    for seed in 1..100 {
        let (rules, mut jobs) = random_case(seed);
        let singles: Vec<_> =
            jobs.iter().map(|job| Vector::of_word(rules.k, job.as_bytes())).collect();
        let in_k_i = |job: &String| {
            let vector = Vector::of_word(rules.k, job.as_bytes());
            singles.iter().any(|single| vector.is_within(single))
        };
        let expected: Vec<_> = candidates.iter().map(in_k_i).collect();
        for order in 0..3 {
            Rng::with_seed(order).shuffle(&mut jobs);
            let model = learn(rules, &jobs);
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
        let rules = rules(rng.usize(1..=3), Merge::Related);
        let target: Vec<_> = (0..3)
            .map(|_| {
                Automaton::of(&Vector::of_language(
                    rules.k,
                    [(); 2].map(|()| word(&random_job(&mut rng, 3, 5))),
                ))
            })
            .collect();
        let mut model = Model::new(rules);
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
        let rules = rules(rng.usize(1..=K::MAX), Merge::Related);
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
        let vector = Model::new(rules).admit(&compact, usize::MAX, Capacity::default()).unwrap();
        assert_eq!(vector, Vector::of_word(rules.k, &word(&expanded)), "seed {seed}");
        assert!(learn(rules, &[expanded]).classify(&compact).is_some(), "seed {seed}");
    }
}

#[test]
fn a_trillion_sheets_are_three() {
    let huge = Sheets::from_runs(&[Run::new("a", 1_000_000_000_000)], u64::MAX);
    assert_eq!(learn(Rules::default(), &["aaa"]).classify(&huge), Some(FamilyId(1)));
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
        let mut model = learn(Rules::default(), &["abba"]);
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
    let mut full = learn(Rules::default(), &["abba"]);
    full.take(&sheets("abbba"), Origin::default, 9, Capacity { families: 1, ..room })
        .expect("growing adds no family");
}

#[test]
fn names_and_counts_survive_a_merge() {
    let mut model = learn(rules(2, Merge::Related), &["aab", "abb"]);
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

#[test]
fn a_model_goes_on_from_its_file_as_if_never_saved() {
    for seed in 0..200 {
        let (rules, jobs) = random_case(seed);
        let (earlier, later) = jobs.split_at(jobs.len() / 2);
        let json = serde_json::to_vec(&ModelFile::from(learn(rules, earlier).catalog())).unwrap();
        let mut resumed = Model::from(read::<IgnoredAny>(&json).unwrap().0);
        later.iter().for_each(|job| {
            resumed.take(&sheets(job), Origin::default, usize::MAX, Capacity::default()).unwrap()
        });
        assert_eq!(resumed.catalog(), learn(rules, &jobs).catalog(), "seed {seed}");
    }
}

#[test]
fn a_model_file_that_lies_is_refused() {
    let family = |id: u64, rest: &str| {
        format!(r#"{{"id":{id},"prefixes":[["a"]],"suffixes":[["a"]],{rest}}}"#)
    };
    let plain = family(1, r#""segments":[],"short":[]"#);
    let cases = [
        (format!("[{plain},{plain}]"), "used twice"),
        (
            format!("[{}]", family(1, r#""segments":[["a"]],"short":[]"#)),
            "family 1: a segment of 1 media",
        ),
        (format!("[{}]", family(1, r#""segments":[],"short":[["b"]]"#)), "must also be a prefix"),
        (format!("[{}]", family(u32::MAX.into(), r#""segments":[],"short":[]"#)), "ids end at"),
        (format!(r#"[{plain}],"merged":{{"2":3,"3":2}}"#), "cannot have merged"),
        ("[{".to_owned(), "line 1"),
    ];
    for (families, message) in cases {
        let error = read::<IgnoredAny>(format!(r#"{{"k":2,"families":{families}}}"#).as_bytes())
            .unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    assert!(matches!(
        read::<IgnoredAny>(br#"{"format":2,"families":"other"}"#),
        Err(ReadError::Newer(2))
    ));
}

#[test]
fn history_stays_small_and_knows_what_is_recent() {
    let mut history = History::default();
    (1..=100_000).for_each(|novel| history.record(10 * novel, novel as usize, None));
    assert_eq!(
        (history.recent_novel(1_000_000), history.recent_novel(1_000_500)),
        ((100, 1000), (50, 1000))
    );
    assert_eq!(history.jobs_since_change(1_000_500), 500);
    let curve = history.curve(1_000_500, 100_000);
    assert!((128..260).contains(&curve.len()) && curve.is_sorted(), "{curve:?}");
}

#[test]
fn clustering_always_merges_a_closest_compatible_pair() {
    for seed in (0..150).filter(|seed| seed % 25 != 0) {
        let (rules, jobs) = random_case(seed);
        let mut sample = Sample::new(rules);
        jobs.iter().for_each(|job| sample.add(&sheets(job), Origin::default, usize::MAX).unwrap());
        let dendrogram = sample.cluster();
        let mut clusters: BTreeMap<_, _> =
            jobs.iter().map(|job| (Vector::of_word(rules.k, &word(job)), 1)).enumerate().collect();
        let closest = |clusters: &BTreeMap<usize, (Vector<Medium>, usize)>| {
            let pairs = clusters
                .iter()
                .flat_map(|(id, (a, _))| clusters.range(id + 1..).map(move |(_, (b, _))| (a, b)));
            pairs.filter(|(a, b)| may_merge(a, b, rules.merge)).map(|(a, b)| a.distance(b)).min()
        };
        for (row, [left, right, distance, size]) in dendrogram.rows().into_iter().enumerate() {
            assert_eq!(Some(distance), closest(&clusters), "seed {seed}");
            let [(a, a_size), (b, b_size)] = [left, right].map(|id| clusters.remove(&id).unwrap());
            assert_eq!((a.distance(&b), a_size + b_size), (distance, size), "seed {seed}");
            clusters.insert(jobs.len() + row, (a.join(&b), size));
        }
        assert_eq!(closest(&clusters), None, "seed {seed}");
        assert_eq!(dendrogram.catalog().families.len(), clusters.len(), "seed {seed}");
        assert!(is_exact(&dendrogram.catalog(), &jobs), "seed {seed}");
    }
}

#[test]
fn automaton_and_expression_have_exactly_the_familys_language() {
    let candidates = all_jobs(6);
    for seed in 1..25 {
        let (rules, jobs) = random_case(seed);
        for family in learn(rules, &jobs).catalog().families.values() {
            let automaton = Automaton::of(&family.vector);
            let [joined, spaced] = ["", " "].map(|separator| {
                regex::Regex::new(&crate::ktss::regex::regex(&automaton, separator).unwrap())
                    .unwrap()
            });
            for job in candidates.iter().chain(&jobs) {
                let media = word(job);
                let end = media
                    .iter()
                    .try_fold(0, |state, medium| automaton.states[state].next.get(medium).copied());
                let answers = [
                    end.is_some_and(|end| automaton.states[end].accepting),
                    joined.is_match(job),
                    spaced.is_match(&media.join(" ")),
                ];
                assert_eq!(
                    answers,
                    [family.vector.accepts(&media); 3],
                    "seed {seed}: {job} and {joined}"
                );
            }
        }
    }
}
