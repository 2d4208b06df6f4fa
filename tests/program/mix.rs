//! The mix of work by printer, family and week.

use serde_json::json;

use crate::support::*;

const HEADER: &str = "printer,family,name,pattern,jobs,sheets\n";

/// A job in the week with this number, counted from Monday 2026-01-05.
fn job_in(week: u64, day: u64, printer: &str, media: &str) -> String {
    let time = 1_767_571_200 + (7 * week + day) * 86_400;
    json!({"time": time, "printer": printer, "copies": 2, "media": Vec::from_iter(media.split(' '))}).to_string()
}

/// In each week, two books on one press, and on its Sunday a flyer on another.
fn weeks(count: u64) -> Vec<String> {
    let week = |week| {
        [
            (0, "mono", "cover body body body"),
            (3, "mono", "cover body body body body"),
            (6, "colour", "gloss"),
        ]
        .map(|(day, printer, media)| job_in(week, day, printer, media))
    };
    (0..count).flat_map(week).collect()
}

#[test]
fn files_and_a_model_of_them_give_the_same_mix() {
    let dir = WorkDir::new();
    dir.write("jobs.jsonl", &weeks(3).join("\n"));
    dir.run("learn jobs.jsonl --out m.json", "").ok();
    let cases = [
        ("", "colour,2,,gloss,3,6\nmono,1,,cover body+,6,54\n"),
        (" --printer mono", "mono,1,,cover body+,6,54\n"),
        (
            " --since 2026-01-12T00:00:00Z --until 2026-01-18T23:59:59Z",
            "colour,2,,gloss,1,2\nmono,1,,cover body+,2,18\n",
        ),
    ];
    for (flags, rows) in cases {
        for source in ["jobs.jsonl", "--model m.json", "jobs.jsonl --model m.json"] {
            assert_eq!(
                dir.run(&format!("mix {source} --csv{flags}"), "").ok(),
                HEADER.to_owned() + rows,
                "{source}{flags}"
            );
        }
    }
    // Files go by each job's time, and a model says that it goes by whole weeks.
    let since = "--csv --printer mono --since 2026-01-21T00:00:00Z";
    assert!(dir.run(&format!("mix jobs.jsonl {since}"), "").ok().ends_with(",1,10\n"));
    let whole = dir.run(&format!("mix --model m.json {since}"), "");
    assert!(whole.stderr.contains("2026-01-19 to 2026-01-25") && whole.ok().ends_with(",2,18\n"));
    dir.run("mix --model m.json --printer nobody", "")
        .fails_with("no job has come from the printer nobody");
    assert!(dir.run("mix jobs.jsonl", "").ok().contains("100.0%"));
}

#[test]
fn a_model_keeps_a_quarter_by_week_and_says_what_is_older() {
    let dir = WorkDir::new();
    // One wrong date must not push the true weeks out.
    let jobs = [weeks(20), vec![job_in(9000, 0, "colour", "gloss")]].concat();
    dir.run("learn - --out m.json", jobs.join("\n")).ok();
    assert!(dir.run("mix --model m.json --csv --printer mono", "").ok().ends_with(",40,360\n"));
    let kept = dir.run("mix --model m.json --csv --printer mono --since 2026-01-05T00:00:00Z", "");
    assert!(kept.stderr.contains("warning: 21 jobs are left out"), "{}", kept.stderr);
    assert!(kept.ok().ends_with(",26,234\n"));
}

#[test]
fn past_its_limit_a_week_loses_no_job_and_says_so() {
    let jobs = (0..20_100)
        .map(|number| job_in(0, 0, &format!("p{}", number % 201), &format!("m{}", number / 201)));
    let mix = WorkDir::new().run("mix - --csv", Vec::from_iter(jobs).join("\n"));
    assert!(mix.stderr.contains("warning: a week tells 20,000 pairs"), "{}", mix.stderr);
    let rows = mix.ok();
    let jobs =
        rows.lines().skip(1).map(|row| row.rsplit(',').nth(1).unwrap().parse::<u64>().unwrap());
    assert_eq!((jobs.sum::<u64>(), rows.matches(",other,").count()), (20_100, 100));
}

#[test]
fn no_cell_of_the_csv_is_a_formula() {
    let table = "job,press,medium\n1,=cmd|' /C calc'!A0,@SUM(A1)\n2,\"-2, \"\"hall\"\"\",-80\n";
    let csv = WorkDir::new().run("mix - --csv --printer-field press", table).ok();
    let rows =
        "\"'-2, \"\"hall\"\"\",2,,'-80,1,1\n'=cmd|' /C calc'!A0,1,,\"\"\"@SUM(A1)\"\"\",1,1\n";
    assert_eq!(csv, HEADER.to_owned() + rows);
}

#[test]
fn a_printers_page_sets_the_latest_week_beside_the_one_before() {
    let (_cluster, deployment) = mock_deployment();
    deployment.send([weeks(2), vec![job_in(1, 5, "mono", "cover body body body")]].concat());
    let daemon = deployment.start();
    daemon.await_jobs(7);
    let weeks = daemon.json("/api/printers/mono")["weeks"].take();
    let week = |start, jobs, sheets| json!({"start": start, "families": [{"family": 1, "jobs": jobs, "sheets": sheets}]});
    assert_eq!(
        weeks,
        json!([week("2026-01-12T00:00:00.000Z", 3, 26), week("2026-01-05T00:00:00.000Z", 2, 18)])
    );
    let page = daemon.get("/printers/mono").1;
    let places = ["from 2026-01-12", "from 2026-01-05", "26 sheets", "18 sheets", "44 sheets"]
        .map(|text| page.find(text).expect(text));
    assert!(places.is_sorted() && !page.contains("gloss"));
    assert!(deployment.run(&["mix", "--csv", "--printer", "mono"]).ok().ends_with(",5,44\n"));
}
