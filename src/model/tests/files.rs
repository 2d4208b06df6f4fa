//! What is stored of a model.

use super::*;

#[test]
fn a_model_goes_on_from_its_file_as_if_never_saved() {
    for seed in 0..200 {
        let (parameters, jobs) = random_case(seed);
        let (earlier, later) = jobs.split_at(jobs.len() / 2);
        let mut resumed = reloaded(&learn(parameters, earlier));
        later.iter().for_each(|job| teach(&mut resumed, job));
        assert_eq!(resumed.catalog(), learn(parameters, &jobs).catalog(), "seed {seed}");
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
        let error = read(format!(r#"{{"k":2,"families":{families}}}"#).as_bytes()).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    assert!(matches!(
        read(br#"{"format":5,"families":"other"}"#),
        Err(ReadError::Newer(FormatVersion(5)))
    ));
}

#[test]
fn lessons_that_disagree_with_their_families_are_refused() {
    use serde_json::json;
    let model = json!(ModelFile::from(learn(Parameters::default(), &["abba", "abbba"]).catalog()));
    let cases = [
        ("/lessons/1/job/media", json!(["a"]), "lesson 2: it lacks one of its own marks"),
        ("/lessons/1/id", json!(1), "lesson 1: its id is used twice"),
        ("/lessons/1/family", json!(7), "lesson 2: there is no family 7"),
        ("/lessons", json!([model["lessons"][0]]), "family 1: its features are not those of"),
        ("/totals/lessons", json!(1), "lesson 2: its id is above"),
    ];
    for (pointer, value, message) in cases {
        let mut damaged = model.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        let error = read(damaged.to_string().as_bytes()).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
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
