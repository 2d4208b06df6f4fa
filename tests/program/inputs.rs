//! What producers and exports really hold, through the commands and the daemon.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn sheets_shows_a_folder_as_it_was_read_and_its_json_reads_the_same() {
    let dir = WorkDir::new();
    std::fs::create_dir_all(dir.0.path().join("week/tuesday")).unwrap();
    dir.write("week/monday.csv", "job,medium,n\n7,cover,1\n7,body,1200\n");
    dir.write("week/tuesday/late.jsonl", r#"{"media": ["A4 \u001b[0m"], "copies": 3}"#);
    dir.write("week/.DS_Store", "\0");
    dir.run("sheets week", "").fails_with("--count \"n\"");
    dir.run("sheets week/monday.csv --count sheets", "").fails_with("only job, medium, n");
    dir.write("week/monday.csv", "job,medium,count\n7,cover,1\n7,body,1200\n");
    let shown = dir.run("sheets week", "").ok();
    assert!(shown.contains("monday.csv:2    7  cover body×1,200\n"), "{shown}");
    assert!(shown.contains("(3 copies)") && !shown.contains('\u{1b}'), "{shown}");
    let json = dir.run("sheets week --json", "").ok();
    assert_eq!(dir.run("sheets - --json", json.clone()).ok(), json);
}

#[test]
fn learn_never_writes_over_its_input() {
    let dir = WorkDir::new();
    dir.write("jobs.txt", "abba\n");
    dir.run("learn jobs.txt --out ./jobs.txt", "").fails_with("jobs.txt");
    assert_eq!(dir.read("jobs.txt"), "abba\n");
}

#[test]
fn a_pattern_with_tabs_means_the_same_to_grep() {
    let dir = WorkDir::new();
    dir.run("learn - --out m.json", "cover body body body").ok();
    let mut export = jobkin();
    export.args("export --model m.json --family 1 --format regex --separator \t".split(' '));
    let pattern = run(export.current_dir(&dir.0), "").ok();
    let mut grep = std::process::Command::new("grep");
    let jobs = "cover\tbody\tbody\ncoverx09bodyx09body\ncovertbodytbody\n";
    assert_eq!(run(grep.args(["-E", pattern.trim_end()]), jobs).ok(), "cover\tbody\tbody\n");
}

#[test]
fn each_job_of_a_record_counts_once_and_a_bad_one_is_replayed_alone() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment.set("assignments.enabled", true);
    let job = |id: &str| json!({"id": id, "media": ["cover", id]});
    let utf16 = Vec::from_iter(job("wide").to_string().encode_utf16().flat_map(u16::to_le_bytes));
    deployment.send([
        json!([job("first"), {"id": "bad"}, job("third"), job("third")]).to_string().into_bytes(),
        format!("{}\n{{broken\n{}\n", job("upper"), job("lower")).into_bytes(),
        json!(job("twice").to_string()).to_string().into_bytes(),
        utf16,
        [&b"\0\0\0\0\x09"[..], job("framed").to_string().as_bytes()].concat(),
        b"null".into(),
        br#"{"media": "flyer"}"#.into(),
        b"abcbca".into(),
    ]);
    let daemon = deployment.start();
    daemon.await_jobs(9);

    let mut keys =
        Vec::from_iter(deployment.read("assignments").iter().map(|record| {
            record.key().strip_prefix(&deployment.topic("jobs")).unwrap().to_owned()
        }));
    keys.sort();
    assert_eq!(keys.join(" "), "/0/0/0 /0/0/2 /0/0/3 /0/1/0 /0/1/2 /0/2 /0/3 /0/4 /0/7");
    let letters = deployment.read("dead_letters");
    let values = Vec::from_iter(
        letters.iter().map(|letter| str::from_utf8(letter.value().unwrap()).unwrap()),
    );
    assert_eq!(values, [r#"{"id":"bad"}"#, "{broken", "null", r#"{"media": "flyer"}"#]);
    assert_eq!([0, 1].map(|at| letters[at].header("jobkin.part")), ["1", "1"]);
    assert!(
        letters[2..].iter().all(|letter| letter.header("jobkin.error").contains("input.split"))
    );

    deployment.send(values);
    daemon.await_metric(r#"jobkin_jobs_total{outcome="rejected"}"#, 8);
    daemon.stop();
    let model: Value = deployment.await_snapshot(9);
    assert_eq!(model["families"].as_array().unwrap().len(), 8);
}

#[test]
fn a_model_is_written_even_if_nobody_reads_the_output() {
    let dir = WorkDir::new();
    dir.write("jobs.txt", &"abba\n".repeat(5000));
    let mut replay = jobkin();
    replay.args(["replay", "jobs.txt", "--json", "--out", "model.json"]).current_dir(&dir.0);
    let mut child = replay.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert_eq!(dir.read("model.json").parse::<Value>().unwrap()["jobs"], 5000);
}

#[test]
fn a_folder_for_temporary_files_that_cannot_be_used_is_named() {
    for command in ["sheets", "send"] {
        run(jobkin().args([command, "-"]).env("TMPDIR", "/no/such"), "abba")
            .fails_with("/no/such (TMPDIR)");
    }
}
