//! Files with something that may matter: what is read, and which setting the warning names.

use serde_json::{Value, json};

use super::read_files;
use crate::files::Hints;
use crate::job::tests::decoder;
use crate::model::Parameters;

/// The jobs, and then the warnings and bad lines. `|` is a line's end.
fn read(input: Value, files: &[&str]) -> (String, String) {
    let files = files.iter().map(|text| ("stdin", text.replace('|', "\n").into())).collect();
    let lines = read_files(files, &Hints::default(), &decoder(input, Parameters::default()));
    let is_remark = |line: &String| line.starts_with("warning: ") || line.starts_with("line ");
    let (remarks, jobs): (Vec<_>, Vec<_>) = lines
        .unwrap_or_else(|error| vec![format!("line 0: {error}")])
        .into_iter()
        .partition(is_remark);
    (jobs.join("; "), remarks.join("; "))
}

#[test]
fn what_can_mean_one_thing_is_read_without_a_word() {
    let cases = [
        ("job,medium,Run Time|1,a,0:04|1,b,1:30|1,a,0:04", "1@: a b a"),
        ("job,seq,medium,status|1,1,a,printing|1,2,b,done", "1@: a b"),
        ("job,medium|MZ,a|NA,b|NA,c", "MZ@: a; NA@: b c"),
        ("job,medium,count,copies|1,a,\\N,NULL", "1@: a"),
        (r#"job, title, medium|1, "Menu, large, red", a"#, "1@: a"),
        (
            "job,seq,time,medium|1,1,2026-03-01 08:00,a|2,1,2026-03-02 08:00,c|1,2,2026-03-09 08:00,b",
            "1@: a b; 2@: c",
        ),
        ("job,seq,time,medium|1,1,2026-03-01 08:00,a|1,1,2026-03-01 09:00,b", "1@: a; 1@: b"),
        (r#"{"id": 1, "id": "1", "media": [{"name": "a", "name": "a"}]}"#, "1@: a"),
    ];
    for (file, jobs) in cases {
        assert_eq!(read(json!({}), &[file]), (jobs.into(), String::new()), "{file}");
    }
    let fine = "job,medium,time|1,b,2026-03-02T09:00:00.000450Z|1,a,2026-03-02T09:00:00.000120Z";
    assert_eq!(read(json!({"order": "/time"}), &[fine]), ("1@: a b".into(), String::new()));
}

#[test]
fn what_may_matter_is_read_with_a_warning_and_refused_if_strict() {
    let cases = [
        (
            "job,printer,time,medium|1,p,2026-03-02 08:00,a|2,q,2026-03-02 08:10,c|1,p,2026-03-02 11:00,b",
            "1@p: a b; 2@q: c",
            "--idle",
        ),
        (
            "job,time,medium|1,2026-03-02 08:00,a|2,2026-03-02 08:10,c|1,2026-03-02 11:00,b",
            "1@: a; 2@: c; 1@: b",
            "--idle",
        ),
        ("job,date,medium|1,2026-03-02,a|1,2026-03-03,b", "1@: a b", "--idle"),
        ("job,time,medium|1,0:40,a|1,0:04,b", "1@: a b", "--order"),
        ("job,page,medium|1,1,a|1,2,b|1,1,a", "1@: a b a", "--order"),
        ("job,status,medium|1,printing,a|1,done,b", "1@: a b", "--keep"),
        ("job,seq,medium|1,1,a|1,1,a|1,2,b", "1@: a b", "--group-by"),
        ("job,medium|1.20261E+11,a", "1.20261E+11@: a", "E+11"),
        ("job,medium,medium|1,a,b", "1@: a", "several columns"),
        ("job,Device,medium|1,p,a", "1@: a", r#"--printer "Device""#),
        ("id,media,Qty|1,a b,3", "1@: a b", r#"--copies "Qty""#),
        ("job,medium,note|1,a,x|1,b", "1@: a b", "cut off"),
        ("job,medium,weight|-,-,g/m2|1,a,80", "1@: a", "units"),
        (r#"{"media": ["a"], "numCopies": 3}"#, "a", r#"--copies "numCopies""#),
        (r#"{"media": [{"name": "a", "pages": 2}]}"#, "a", "--count pages"),
    ];
    for (file, jobs, advice) in cases {
        let (read_jobs, remarks) = read(json!({}), &[file]);
        assert!(
            read_jobs == jobs && remarks.starts_with("warning: ") && remarks.contains(advice),
            "{file}: {read_jobs}: {remarks}"
        );
        let (_, remarks) = read(json!({"strict": true}), &[file]);
        assert!(remarks.starts_with("line ") && remarks.contains(advice), "{file}: {remarks}");
    }
    let autumn = "job,time,medium|1,2026-10-25 02:58,a|1,2026-10-25 02:59,b";
    assert!(
        read(json!({"order": "/time", "time_zone": "Europe/Paris"}), &[autumn])
            .1
            .contains("Europe/Paris")
    );
}

#[test]
fn what_contradicts_itself_is_refused_alone() {
    let pieces = json!({"rows": "sheets"});
    let cases = [
        (json!({}), r#"{"id": 1, "id": 2, "media": ["a"]}"#, "", "stands twice"),
        (json!({}), r#"{"media": [{"name": "a", "count": 1, "count": 2}]}"#, "", "stands twice"),
        (json!({}), r#"{"copies": 1, "media": ["a"], "copies": 2}"#, "", "stands twice"),
        (pieces.clone(), r#"{"id": 1, "medium": "a", "count": 2.125}"#, "", "whole number"),
        (
            pieces,
            r#"{"id": 1, "medium": "b", "timestamp": 1772442002}|{"id": 1, "medium": "a", "timestamp": 1772442001}"#,
            "",
            "--order",
        ),
        (
            json!({}),
            "job,time,medium|1,2026-03-02 09:01:00 +0100,b|1,2026-03-02 09:00:00 +0100,a",
            "",
            "--order",
        ),
        (
            json!({}),
            "job,medium,count|1,a,2|,Total,2",
            "1@: a*2",
            "line 3: this looks like a total",
        ),
    ];
    for (input, file, jobs, why) in cases {
        let (read_jobs, remarks) = read(input, &[file]);
        assert!(
            read_jobs == jobs && remarks.starts_with("line ") && remarks.contains(why),
            "{file}: {remarks}"
        );
    }
}

#[test]
fn a_job_runs_over_two_files_if_its_times_or_numbers_show_it() {
    let cases = [
        (
            [
                "job,time,medium|1,2026-03-01 23:59,a",
                "job,time,medium|1,2026-03-02 00:01,b|2,2026-03-02 00:02,c",
            ],
            "1@: a b; 2@: c",
            "",
        ),
        (
            ["job,printer,seq,medium|1,p,1,a|1,q,1,c", "job,printer,seq,medium|1,p,2,b"],
            "1@p: a b; 1@q: c",
            "",
        ),
        (
            ["job,time,medium|1,2026-03-01 08:00,a", "job,time,medium|1,2026-03-02 08:00,b"],
            "1@: a; 1@: b",
            "",
        ),
        (["job,medium|1,a|2,b", "job,medium|1,c|2,d"], "1@: a; 2@: b; 1@: c; 2@: d", ""),
        (["job,medium|7,a", "job,medium|7,b"], "7@: a; 7@: b", "job 7 ends one file"),
        (["job,medium|7,a", "id,media|8,b c"], "7@: a; 8@: b c", ""),
    ];
    for (files, jobs, warning) in cases {
        let (read_jobs, remarks) = read(json!({}), &files);
        assert!(
            read_jobs == jobs
                && remarks.contains(warning)
                && remarks.is_empty() == warning.is_empty(),
            "{files:?}: {read_jobs}: {remarks}"
        );
    }
}

#[test]
fn a_time_is_read_in_digits_and_with_a_space_before_its_offset() {
    let input = decoder(json!({"time": "/time", "time_zone": "UTC"}), Parameters::default()).input;
    for text in
        ["20260302081500", "202603020815", "20260302081500000", "2026-03-02 09:15:00.000 +0100"]
    {
        let time = crate::job::time::read(text, &input).unwrap().unwrap();
        assert_eq!(time.millis(), 1_772_439_300_000, "{text}");
    }
}
