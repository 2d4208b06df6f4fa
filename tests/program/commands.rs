//! The commands that work on files.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

const EIGHT_WORDS: &str = "baba\nabba\nabcabc\ncbacba\nabbbba\ncbacbacba\nabbba\nbabababc\n";

#[test]
fn learn_prints_a_table_or_the_model() {
    let dir = WorkDir::new();
    let table = "family  jobs   share  features  pattern\n     1     2  100.0%         3  a+\n\n1 family from 2 jobs at k = 3\n";
    let ran = dir.run("learn -", "aaa\naaaaa\n");
    assert!(
        ran.stderr.contains("stdin: read as text; letters") && !ran.stderr.contains('\r'),
        "{}",
        ran.stderr
    );
    assert_eq!(ran.ok(), table);
    let model = dir.run("learn - --json", "aaa\naaaaa\n").json();
    let family = &model["families"][0];
    assert_eq!(
        json!([model["format"], model["k"], model["jobs"], family["id"], family["jobs"]]),
        json!([4, 3, 2, 1, 2])
    );
    let features =
        json!([family["prefixes"], family["suffixes"], family["segments"], family["short"]]);
    assert_eq!(features, json!([[["a", "a"]], [["a", "a"]], [["a", "a", "a"]], [["a", "a"]]]));
}

#[test]
fn learn_goes_on_from_a_model_under_its_rules() {
    let dir = WorkDir::new();
    let (earlier, later) = EIGHT_WORDS.split_at(17);
    dir.run("learn - --k 2 --merge any --out m.json", earlier).ok();
    dir.run("learn - --from m.json --k 3", later).fails_with("k = 2, but model.k is set to 3");
    dir.run("learn - --from m.json --out m.json", later).ok();
    let whole = dir.run("learn - --k 2 --merge any --json", EIGHT_WORDS).json();
    assert_eq!(vectors(&serde_json::from_str(&dir.read("m.json")).unwrap()), vectors(&whole));
    assert_eq!(std::fs::read_dir(&dir.0).unwrap().count(), 1, "a draft was left behind");
}

#[test]
fn a_bad_line_fails_the_run_and_leaves_the_old_model() {
    let dir = WorkDir::new();
    dir.write("m.json", "old");
    dir.write("jobs.txt", "ab\n\na-b\nabb\n{\n");
    let ran = dir.run("learn jobs.txt --out m.json", "");
    assert!(
        ran.stderr.contains("jobs.txt:3: character 2")
            && ran.stderr.contains("jobs.txt:5: broken JSON"),
        "{}",
        ran.stderr
    );
    ran.fails_with("--skip-bad-lines");
    assert_eq!(dir.read("m.json"), "old");
    assert_eq!(dir.run("learn jobs.txt --skip-bad-lines --json", "").json()["jobs"], 2);
    dir.run("learn missing.txt", "").fails_with("cannot read missing.txt");
    dir.write("jobs", "");
    assert!(
        dir.run("learn jobs jobs.txt --skip-bad-lines", "").stderr.contains("jobs: has no jobs")
    );
    dir.run("learn -", "\n").fails_with("no jobs");
    dir.run("classify --model m.json jobs.txt", "").fails_with("m.json is no model");
}

#[test]
fn a_code_page_that_shows_only_late_in_a_file_is_still_named() {
    let job = |medium: &[u8]| [br#"{"media": ["cover", ""#, medium, b"\"]}\n"].concat();
    // The first is within reach of the surveys, and the second is not.
    for jobs in [5000, 7000] {
        let ran = WorkDir::new()
            .run("learn -", [job(&[b'x'; 200]).repeat(jobs), job(b"ent\xeate")].concat());
        assert_eq!(
            ran.stderr.matches("read as windows-1252 (a guess").count(),
            1,
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn classify_explains_novel_jobs_and_can_fail_on_them() {
    let dir = WorkDir::new();
    dir.run("learn - --fold-case --out m.json", "Cover body body body cover\nFlyer\n").ok();
    assert!(dir.run("learn -", "Cover cover\n").stderr.contains("--fold-case"));
    let jobs = "COVER body body body body cover\ncover foil body body cover\n";
    let lines = dir.classify("m.json", jobs);
    assert_eq!(
        json!([lines[0]["known"], lines[0]["family"], lines[1]["known"], lines[1]["family"]]),
        json!([true, 1, false, null])
    );
    assert_eq!(
        json!([lines[1]["novelty"], lines[1]["new_media"], lines[1]["nearest"]["family"]]),
        json!(["media", ["foil"], 1])
    );
    let ran = dir.run("classify --model m.json - --fail-on-novel", jobs);
    assert!(
        ran.code == Some(3)
            && ran.stdout.contains("NOVEL")
            && ran.stdout.contains("starts with cover foil"),
        "{}",
        ran.stdout
    );
    // To a model of words, a line with no space is one sheet.
    assert!(
        dir.run("classify --model m.json - --fail-on-novel", "flyer\n").ok().contains("family 2")
    );
}

#[test]
fn flags_and_settings_describe_someone_elses_data() {
    let dir = WorkDir::new();
    let ipp = r#"{"job":{"sheets":[{"media-type":"card","media-color":"red"},{"media-type":"plain","count":9}]}}"#;
    let pattern = |line, stdin| dir.run(line, stdin).json()["families"][0]["pattern"].clone();
    assert_eq!(
        pattern("learn - --json --media /job/sheets --attributes media-type,media-color", ipp),
        "card/red plain/+"
    );
    dir.write(
        "ipp.toml",
        "[input]\nmedia = '/job/sheets'\nattributes = ['media-type']\n[model]\nsymbols = 'layout'",
    );
    assert_eq!(pattern("learn - --json --config ipp.toml", ipp), "ab+");
    assert_eq!(
        pattern("learn - --json --media Paper --id Order", "Order;Paper\n7;silk\n7;silk\n7;silk\n"),
        "silk+"
    );
}

#[test]
fn cluster_gives_the_papers_linkage_and_cuts_it() {
    let dir = WorkDir::new();
    let full = dir.run("cluster - --merge any --json --svg tree.svg", EIGHT_WORDS).json();
    assert_eq!(
        full["linkage"],
        json!([[3, 5, 0, 2], [4, 6, 0, 2], [1, 9, 1, 3], [0, 7, 3, 2], [2, 8, 10, 3]])
    );
    let sizes = |model: &Value| {
        Vec::from_iter(
            model["families"]
                .as_array()
                .unwrap()
                .iter()
                .map(|family| family["jobs"].as_u64().unwrap()),
        )
    };
    assert_eq!(sizes(&full), [2, 3, 3]);
    assert_exact(&full, EIGHT_WORDS.lines().map(|job| job.chars().map(String::from).collect()));
    assert_eq!(
        sizes(&dir.run("cluster - --merge any --json --families 4", EIGHT_WORDS).json()),
        [2, 3, 1, 2]
    );
    dir.run("cluster - --merge any --families 2", EIGHT_WORDS)
        .fails_with("the least possible is 3");
    assert_eq!(dir.read("tree.svg").matches("<title>distance").count(), 3);
    let drawn = dir.run("cluster - --merge any", EIGHT_WORDS).ok();
    assert!(
        drawn.contains(
            "family 2: ab+a (3 jobs)\n  distance 1\n  ├ abba (1 job)\n  └ ab+a (2 jobs)\n"
        ),
        "{drawn}"
    );
}

#[test]
fn choose_k_tests_the_later_half_on_the_earlier() {
    let trials =
        WorkDir::new().run("choose-k - --k 2,4 --json", "abba\nabba\nabbba\nabba\n").json();
    let row = |trial: &Value| {
        json!([
            trial["k"],
            trial["features"],
            trial["novel_jobs"],
            trial["later_known"],
            trial["later_jobs"],
            trial["later_paging"]
        ])
    };
    assert_eq!(
        [row(&trials[0]), row(&trials[1])],
        [json!([2, 5, 1, 2, 2, 0]), json!([4, 5, 2, 1, 2, 1])]
    );
}

#[test]
fn diff_compares_languages_and_not_families() {
    let dir = WorkDir::new();
    dir.run("learn - --out related.json", EIGHT_WORDS).ok();
    dir.run("learn - --merge any --out any.json", EIGHT_WORDS).ok();
    assert!(
        dir.run("diff related.json any.json --fail-on-difference", "")
            .ok()
            .contains("exactly the same")
    );
    dir.run("learn - --k 2 --out loose.json", "abba\n").ok();
    dir.run("learn - --k 3 --out tight.json", "abba\n").ok();
    let diff = dir.run("diff loose.json tight.json --json", "").json();
    assert_eq!(
        json!([diff["only_first"][0]["examples"][0], diff["only_second"]]),
        json!([["a"], []])
    );
    let ran = dir.run("diff loose.json tight.json --fail-on-difference", "");
    assert!(ran.code == Some(3) && ran.stdout.contains("such as aba"), "{}", ran.stdout);
}

#[test]
fn a_family_exports_as_an_expression_or_is_refused() {
    let dir = WorkDir::new();
    dir.run("learn - --out m.json", "a.4 body body body c+\n").ok();
    let expression = regex_lite::Regex::new(
        dir.run("export --model m.json --family 1 --format regex", "").ok().trim_end(),
    )
    .unwrap();
    let matches =
        ["a.4 body body c+", "a.4 body body body body c+", "a.4 body c+", "ax4 body body c+"]
            .map(|job| expression.is_match(job));
    assert_eq!(matches, [true, true, false, false]);
    dir.run("export --model m.json --family 2 --format dot", "").fails_with("no family 2");

    dir.run("learn - --out spaced.json", r#"{"media":["A4 plain","card"]}"#).ok();
    dir.run("export --model spaced.json --family 1 --format regex", "").fails_with("--separator");
    let mut rng = fastrand::Rng::with_seed(1);
    dir.run("learn - --out tangle.json", String::from_iter((0..9000).map(|_| rng.char('a'..='h'))))
        .ok();
    dir.run("export --model tangle.json --family 1 --format regex", "")
        .fails_with("longer than 100000 bytes");
}

#[test]
fn users_text_stays_text() {
    let dir = WorkDir::new();
    let job = json!({"id": "\u{1b}[2J", "printer": "<b>", "media": ["<script>\u{1b}[31m", "\"]; evil [\\", "&lt;\n"]}).to_string();
    let outputs = [
        dir.run("learn - --out m.json", job.as_str()).ok(),
        dir.run("classify --model m.json -", job.replace("evil", "new")).ok(),
        dir.run("cluster - --svg tree.svg", job.as_str()).ok(),
        dir.run("export --model m.json --family 1 --format dot", "").ok(),
    ];
    assert!(
        outputs.iter().all(|output| !output.contains('\u{1b}') && output.contains("<script>")),
        "{outputs:?}"
    );
    assert!(
        outputs[3].contains(r#"[label="\"]; evil [\\"];"#)
            && outputs[3].contains(r#"[label="&amp;lt;"];"#),
        "{}",
        outputs[3]
    );
    for markup in [dir.read("tree.svg"), dir.run("export --model m.json", "").ok()] {
        assert!(
            markup.contains("&lt;script&gt;")
                && !markup.contains("<script")
                && !markup.contains('\u{1b}')
        );
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let dir = WorkDir::new();
    dir.write("jobs.txt", &"abba\n".repeat(50_000));
    dir.run("learn jobs.txt --out m.json", "").ok();
    for line in
        ["classify --model m.json jobs.txt --json", "cluster jobs.txt --json", "completions zsh"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = jobkin()
            .args(line.split(' '))
            .current_dir(&dir.0)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && said.lines().all(|line| line.contains("read as")),
            "{line}: {said}"
        );
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let dir = WorkDir::new();
    let help = dir.run("--help", "").ok();
    let listed =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert_eq!(commands.len(), 26);
    let completions = dir.run("completions bash", "").ok();
    for command in commands {
        assert!(
            dir.run(&format!("{command} --help"), "")
                .ok()
                .contains(&format!("  jobkin {command} ")),
            "{command}"
        );
        assert!(completions.contains(&format!("jobkin,{command})")), "{command}");
    }
}

#[test]
fn check_config_needs_no_cluster() {
    run(jobkin().args(["check-config", "--config"]).arg(in_project("config/jobkin.toml")), "").ok();
    run(jobkin().arg("check-config").env("JOBKIN_SNAPSHOT__INTERVALL", "1s"), "")
        .fails_with("JOBKIN_SNAPSHOT__INTERVALL");
}
