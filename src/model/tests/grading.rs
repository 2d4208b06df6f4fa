//! Signs, urgency and repairs.

use std::collections::BTreeSet;

use super::*;

fn grade(model: &Model, job: &str) -> Grade {
    model
        .judge(&sheets(job), "", usize::MAX)
        .unwrap()
        .grade
        .unwrap_or_else(|| panic!("{job} is known"))
}

#[test]
fn a_novel_job_gets_its_strongest_sign() {
    let model = learn(Parameters::default(), &["abbbc", "abbbabbbc", "abbbcbbbc", "abbbcc", "adc"]);
    let cases = [
        ("abbbx", Sign::Medium),
        ("abbb", Sign::Mix),
        ("cabbbc", Sign::Step),
        ("abc", Sign::Counts),
        ("abbbabc", Sign::Window),
    ];
    for (job, sign) in cases {
        assert_eq!(grade(&model, job).sign, Some(sign), "{job}");
    }
    let crossed = learn(parameters(2, Merge::Related), &["abcdb", "acbdd", "abdcb"]);
    assert_eq!(grade(&crossed, "acdbb").sign, Some(Sign::Step));
    assert_eq!(grade(&crossed, "abcdd").sign, Some(Sign::Combination));
}

/// The rule in plain sets of names, with no index: each job's sign and whether it pages.
fn grade_naively(k: K, jobs: &[String], budget: usize) -> Vec<Option<(Sign, bool)>> {
    let (mut lessons, mut shown) = (Vec::<Vector<u8>>::new(), BTreeSet::new());
    let mut graded: Vec<Option<(Sign, bool)>> = Vec::new();
    for job in jobs {
        let vector = Vector::of_word(k, job.as_bytes());
        if lessons.iter().any(|lesson| vector.is_within(lesson)) {
            graded.push(None);
            continue;
        }
        let mix = BTreeSet::from_iter(job.chars());
        let counts =
            Vec::from_iter(mix.iter().map(|&medium| (medium, job.matches(medium).count().min(3))));
        let mut shows =
            vec![(Sign::Mix, format!("{mix:?}")), (Sign::Counts, format!("{counts:?}"))];
        shows.extend(mix.iter().map(|medium| (Sign::Medium, medium.to_string())));
        shows.extend(
            format!("^{job}$").as_bytes().windows(2).map(|step| (Sign::Step, format!("{step:?}"))),
        );
        shows.extend(vector.features().map(|feature| (Sign::Window, format!("{feature:?}"))));
        let new = shows.iter().filter(|shows| !shown.contains(*shows)).map(|shows| shows.0);
        let sign = new.min().unwrap_or(Sign::Combination);
        let as_strong =
            graded.iter().rev().take(1000).flatten().filter(|earlier| earlier.0 <= sign);
        graded.push(Some((sign, sign <= Sign::Step || as_strong.count() < budget)));
        shown.extend(shows);
        lessons.push(vector);
    }
    graded
}

#[test]
fn signs_and_urgency_are_those_of_the_plain_rule_through_any_reload() {
    let mut seen = BTreeSet::new();
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (parameters, budget) = (parameters(rng.usize(1..=4), Merge::Related), rng.usize(1..12));
        // Mostly one job, so that signs come and go from the last thousand.
        let job = |_| if rng.u8(..40) == 0 { random_job(&mut rng, 3, 7) } else { "a".to_owned() };
        let jobs: Vec<_> = (0..4000).map(job).collect();
        let mut model = Model::new(parameters);
        model.set_budget(Budget::try_from(budget as f64 / 1000.0).unwrap());
        for (number, (job, expected)) in
            jobs.iter().zip(grade_naively(parameters.k, &jobs, budget)).enumerate()
        {
            let grade = model.judge(&sheets(job), "", usize::MAX).unwrap().grade;
            let graded = grade.map(|grade| (grade.sign.unwrap(), grade.urgency == Urgency::Page));
            assert_eq!(graded, expected, "seed {seed}, job {number}: {job}");
            seen.extend(graded);
            teach(&mut model, job);
            if number % 1500 == 1499 {
                model = reloaded(&model);
            }
        }
    }
    assert_eq!(seen.len(), 9, "some sign or urgency never came: {seen:?}");
}

#[test]
fn copies_and_long_jobs_leave_the_evidence_of_their_sheets() {
    let mut model = Model::new(parameters(1, Merge::Related));
    let copies = Sheets::from_runs(&[Run::new("a", 1), Run::new("b", 1)], 3);
    model.take(&copies, Origin::default, 99, Capacity::default()).unwrap();
    teach(&mut model, &format!("{}e", "cd".repeat(150)));
    let shown = |job| {
        let model = reloaded(&model);
        model.index.shown.sign(&model.index.vectors.probe(&sheets(job)).evidence())
    };
    assert_eq!(["ababab", "abab", "cdcdcde"].map(shown), [None, Some(Sign::Counts), None]);
}

#[test]
fn a_repair_says_what_happened() {
    let known = [
        "cover body body body back",
        "head text text text slip head text text text slip",
        "tab x tab",
    ];
    let model = learn(Parameters::default(), &known);
    let cases = [
        ("cover body body body", "1, with its last sheet (back) missing"),
        ("body body body back", "1, with its first sheet (cover) missing"),
        ("cover back", "1, with body missing after sheet 1 (cover)"),
        ("cover cover body body back", "1, with 2 sheets of cover at the start, not 1"),
        ("cover body back", "1, with only 1 sheet of body at sheet 2, not at least 2"),
        ("cover foil foil foil back", "1, with foil in place of body at sheet 2"),
        ("cover body body foil body body back", "1, with 1 extra sheet of foil at sheet 4"),
        ("cover back body body", "1, with back and body swapped at the end"),
        ("head text text slip text text slip", "2, with head missing after sheet 4 (slip)"),
        ("head text text slip head", "2, with 1 extra sheet of head at the end"),
        (
            "head text text slip head text",
            "2, cut short after 6 sheets, with text, slip still to come",
        ),
        ("tab tab", "3, with x missing after sheet 1 (tab)"),
        ("x tab tab", "3, with x and tab swapped"),
    ];
    for (job, sentence) in cases {
        let repair = grade(&model, job).repair.unwrap_or_else(|| panic!("{job}"));
        assert_eq!(repair.diagnosis.to_string(), format!("Family {sentence}"), "{job}");
    }
    assert_eq!(grade(&model, "foil card foil card").repair, None);
}

#[test]
fn a_repair_prefers_the_busier_family() {
    for (busier, cover) in [("abbba", "a"), ("xbbbx", "x")] {
        let model = learn(Parameters::default(), &["abbba", "xbbbx", busier]);
        let repair = grade(&model, "abbbx").repair.unwrap();
        assert_eq!(repair.media, [Run::new(cover, 1), Run::new("b", 3), Run::new(cover, 1)]);
    }
}

/// Every job that one insertion, removal, replacement, swap or change of length gives.
fn neighbours(job: &str, k: usize) -> Vec<String> {
    let runs = Vec::from_iter(
        job.as_bytes().chunk_by(u8::eq).map(|run| String::from_utf8_lossy(run).into_owned()),
    );
    let with = |at: usize, removed: usize, added: &str| {
        runs[..at].concat() + added + &runs[at + removed..].concat()
    };
    let mut jobs = Vec::new();
    for at in 0..=runs.len() {
        for medium in ["a", "b", "c", "d"] {
            jobs.extend((1..=k).map(|count| with(at, 0, &medium.repeat(count))));
            jobs.extend(
                runs.get(at)
                    .map(|run| with(at, 1, &medium.repeat(run.len())))
                    .filter(|other| other.as_bytes().chunk_by(u8::eq).count() == runs.len()),
            );
        }
        if let Some(run) = runs.get(at) {
            jobs.extend((0..=k).map(|count| with(at, 1, &run[..1].repeat(count))));
            jobs.extend(runs.get(at + 1).map(|next| with(at, 2, &format!("{next}{run}"))));
        }
    }
    jobs.retain(|job| !job.is_empty());
    jobs
}

#[test]
#[ignore = "too slow for a first run"]
fn a_repair_is_a_known_job_and_no_edit_to_a_busier_family_is_missed() {
    let mut repaired = 0;
    for seed in 1..300 {
        let (parameters, jobs) = random_case(seed);
        let (model, mut rng) = (learn(parameters, &jobs), Rng::with_seed(!seed));
        let (again, busyness) = (reloaded(&model), |id| model.catalog().families[&id].jobs);
        for job in std::iter::repeat_with(|| random_job(&mut rng, 4, 8))
            .take(15)
            .filter(|job| model.is_novel(&sheets(job)))
        {
            let repair = grade(&model, &job).repair;
            assert_eq!(repair, grade(&again, &job).repair, "seed {seed}: {job}");
            if let Some(repair) = &repair {
                assert_eq!(
                    model.classify(&Sheets::from_runs(&repair.media, 1)),
                    Some(repair.family)
                );
                let mut undone = repair.media.clone();
                undone.splice(repair.at..repair.at + repair.added, repair.removed.clone());
                assert!(
                    Sheets::from_runs(&undone, 1).runs().eq(sheets(&job).runs()),
                    "seed {seed}: {job}"
                );
                repaired += 1;
            }
            // At k = 1 the search keeps to steps that it has seen, though the language does not.
            let near =
                neighbours(&job, parameters.k.get()).into_iter().filter(|_| parameters.k.get() > 1);
            let busiest =
                near.filter_map(|near| model.classify(&sheets(&near))).map(busyness).max();
            assert!(repair.map(|repair| busyness(repair.family)) >= busiest, "seed {seed}: {job}");
        }
    }
    assert!(repaired > 1000, "only {repaired} repairs");
}

#[test]
fn a_fault_deep_in_a_long_job_is_found_and_its_excerpt_is_short() {
    let model = learn(Parameters::default(), &["httshtts"]);
    let job = format!("{0}tts{0}", "htts".repeat(500));
    let repair = grade(&model, &job).repair.unwrap();
    assert_eq!(repair.diagnosis.to_string(), "Family 1, with h missing after sheet 2,000 (s)");
    let excerpt = repair.excerpt();
    assert_eq!(
        (repair.media.len(), excerpt.media.len(), excerpt.omitted),
        (3003, 7, Some((1497, 1499)))
    );
}
