//! The public files, against the values of the reference implementation.

use serde_json::{Value, json};

use crate::support::*;

fn on_file(command: &str, file: &str, flags: &[&str]) -> Value {
    run(jobkin().arg(command).arg(data_file(file)).arg("--json").args(flags), "").json()
}

#[test]
#[ignore = "needs the public data"]
fn learning_gives_the_right_values() {
    let cases = [
        ("printjobs.txt", "2", "related", 34, 19),
        ("printjobs.txt", "2", "any", 34, 19),
        ("printjobs.txt", "3", "related", 89, 37),
        ("printjobs.txt", "3", "any", 89, 36),
        ("printjobs.txt", "4", "related", 287, 124),
        ("printjobs.txt", "4", "any", 287, 111),
        ("printjobs.txt", "5", "related", 609, 336),
        ("printjobs.txt", "5", "any", 609, 305),
        ("hdfs-normal.txt", "3", "related", 701, 416),
        ("hdfs-abnormal.txt", "3", "related", 3777, 2623),
    ];
    for (file, k, merge, novel, families) in cases {
        let model = on_file("learn", file, &["--k", k, "--merge", merge]);
        assert_eq!(
            json!([model["history"]["novel_jobs"], vectors(&model).len()]),
            json!([novel, families]),
            "{file}, {k}, {merge}"
        );
        assert_reference_says_exact(file, &model);
        let living = vectors(&model);
        let mut survivors = model["merged"].as_object().unwrap().values();
        assert!(
            survivors.all(|id| living.contains_key(&id.as_u64().unwrap())),
            "{file}: merged has a chain"
        );
    }
}

#[test]
#[ignore = "needs the public data"]
fn families_and_ids_are_those_of_the_reference() {
    for (file, flags) in [
        ("printjobs.txt", ["--k", "3"]),
        ("printjobs.txt", ["--merge", "any"]),
        ("printjobs.txt", ["--k", "5"]),
        ("hdfs-normal.txt", ["--k", "3"]),
    ] {
        let reference =
            run(script("reference.py").arg("learn").arg(data_file(file)).args(flags), "").json();
        assert_eq!(
            vectors(&on_file("learn", file, &flags)),
            vectors(&reference),
            "{file} {flags:?}"
        );
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_model_generalises_as_far_as_it_should_and_no_further() {
    assert_eq!(on_file("choose-k", "printjobs.txt", &["--k", "3"])[0]["later_known"], 1140);

    let model = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&model, on_file("learn", "printjobs.txt", &[]).to_string()).unwrap();
    // A job that no family could begin is not lengthened, which keeps this from being two million.
    let families = vectors(&on_file("learn", "printjobs.txt", &[]));
    let could_go_on = |job: &String| {
        let media: Vec<_> = job.chars().map(String::from).collect();
        families.values().any(|family| media.windows(3).all(|window| family.contains(window)))
    };
    let longer = |jobs: &Vec<String>| {
        Some(
            jobs.iter()
                .filter(|job| could_go_on(job))
                .flat_map(|job| ('a'..='f').map(move |letter| format!("{job}{letter}")))
                .collect(),
        )
    };
    let jobs: Vec<_> = std::iter::successors(Some(vec![String::new()]), longer)
        .skip(1)
        .take(8)
        .flatten()
        .collect();
    let verdicts = run(
        jobkin().args(["classify", "-", "--json", "--model"]).arg(model.path()),
        jobs.join("\n"),
    )
    .ok();
    assert_eq!(verdicts.matches(r#""known":true"#).count(), 446);
}

#[test]
#[ignore = "needs the public data"]
fn clustering_the_print_jobs_is_compact_and_exact() {
    let model = on_file("cluster", "printjobs.txt", &["--merge", "any"]);
    let families = vectors(&model).len();
    assert!(families <= 36, "{families} families");
    assert_eq!(model["linkage"].as_array().unwrap().len(), 2332 - families);
    assert_reference_says_exact("printjobs.txt", &model);
}
