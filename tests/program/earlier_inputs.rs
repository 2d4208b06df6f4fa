//! What an earlier release read, this one reads too.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::support::*;

/// Each sample's path, flags and right value, if that is stated.
fn samples() -> Vec<(PathBuf, Vec<String>, Value)> {
    let shared = data_file("..");
    let mut samples = Vec::new();
    for folder in ["inputs", "tickets", "misread", "doubts"].map(|name| shared.join(name)) {
        let cases: Value =
            serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
        for (name, case) in cases.as_object().unwrap() {
            let flags = serde_json::from_value(case["flags"].clone()).unwrap_or_default();
            samples.push((folder.join(name), flags, case.clone()));
        }
    }
    for file in std::fs::read_dir(in_project("tests/fixtures/tickets")).unwrap() {
        samples.push((file.unwrap().path(), Vec::new(), Value::Null));
    }
    samples
}

/// The number of jobs and the features that a program learns from a file. `None` if it refuses.
fn learned(
    program: &mut Command,
    file: &Path,
    flags: &[String],
) -> Option<(u64, BTreeSet<String>)> {
    let ran = program.args(["learn", "--json"]).arg(file).args(flags).output().unwrap();
    let model: Value = serde_json::from_slice(&ran.stdout).ok()?;
    Some((
        model["jobs"].as_u64()?,
        vectors(&model).into_values().map(|own| format!("{own:?}")).collect(),
    ))
}

#[test]
#[ignore = "needs the public data, and the releases that .ci/upgrade builds"]
fn no_sample_that_a_release_read_rightly_is_refused_or_read_otherwise() {
    let (dir, mut compared) = (WorkDir::new(), 0);
    for (file, flags, case) in samples() {
        assert!(file.exists(), "{}", file.display());
        let now = learned(&mut jobkin(), &file, &flags);
        let right = case["jobs"].as_array().and_then(|jobs| {
            dir.write(
                "right.jsonl",
                &String::from_iter(jobs.iter().map(|media| format!("{{\"media\": {media}}}\n"))),
            );
            learned(&mut jobkin(), &dir.0.path().join("right.jsonl"), &[])
        });
        let has_no_right_reading = case.get("refused_naming").is_some();
        for format in 1..=3 {
            let release = std::env::var(format!("JOBKIN_RELEASE_{format}")).unwrap();
            let then = learned(&mut Command::new(release), &file, &flags);
            // Where the sheets are not stated, all that the latest release read must still be read.
            let was_right =
                right.as_ref().map_or(format == 3 && !has_no_right_reading, |_| then == right);
            if was_right && then.is_some() {
                let is_corrected =
                    right.is_none() && now.is_some() && case.get("or_naming").is_some();
                assert!(now == then || is_corrected, "{} by release {format}", file.display());
                compared += 1;
            }
        }
    }
    assert!(compared > 80, "{compared}");
    println!("{compared} readings held");
}
