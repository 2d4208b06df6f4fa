//! Files that could be misread: the advice in their refusals, and the public cases.

use serde_json::{Value, json};

use crate::support::*;

/// The sheets of each job that `sheets --json` has printed, copies included.
fn jobs(printed: &str) -> Vec<Vec<String>> {
    let sheets = |line: &str| {
        let job: Value = serde_json::from_str(line).unwrap();
        let times = |value: &Value| value.as_u64().unwrap_or(1) as usize;
        let run = |run: &Value| {
            vec![run.get("name").unwrap_or(run).as_str().unwrap().to_owned(); times(&run["count"])]
        };
        vec![
            Vec::from_iter(job["media"].as_array().unwrap().iter().flat_map(run));
            times(&job["copies"])
        ]
        .concat()
    };
    let mut jobs = Vec::from_iter(printed.lines().map(sheets));
    jobs.sort();
    jobs
}

#[test]
fn the_advice_in_a_refusal_or_a_warning_leads_to_the_right_jobs() {
    let reused = "job,date,medium\n7,2026-03-01 09:00,tab\n7,2026-03-02 23:59,card\n8,2026-03-02 23:59,text\n7,2026-03-03 00:01,back\n7,2026-03-04 09:00,tab\n";
    let daily = "job,day,medium\n7,Mon,tab\n8,Mon,text\n7,Tue,card\n";
    let cases = [
        (
            "job,printed at,medium\n1,2026-03-02 09:00:02,back\n1,2026-03-02 09:00:01,tab\n",
            r#"--order "printed at""#,
            "tab back",
        ),
        (
            "job,date,time,medium\n1,2026-03-02,9:00:02,back\n1,2026-03-02,9:00:01,tab\n",
            r#"--order "time""#,
            "tab back",
        ),
        ("job,time,medium\n1,00:00:09,tab\n1,00:00:04,back\n", r#"--order """#, "tab back"),
        (
            "job,position,medium\n1,2,back\n2,1,card\n1,1,tab\n",
            r#"--order "position""#,
            "card; tab back",
        ),
        (reused, "--idle 1h", "card back; tab; tab; text"),
        (reused, "--group-by", "card back; tab; tab; text"),
        (daily, "--group-by", "card; tab; text"),
        (
            "job,status,media\n1,queued,tab\n1,done,tab back\n",
            r#"--keep "status=done""#,
            "tab back",
        ),
        ("job,medium,qty\n1,tab,2\n", r#"--count "qty""#, "tab tab"),
        (r#"{"media": [{"name": "tab", "quantity": 2}]}"#, "--count quantity", "tab tab"),
        (r#"{"media": [{"name": "tab", "pages": 2}]}"#, "--harmless pages", "tab"),
    ];
    for (file, advice, expected) in cases {
        let sheets =
            |flags: &[String]| run(jobkin().args(["sheets", "--json", "-"]).args(flags), file);
        sheets(&["--strict".to_owned()]).fails_with(advice.trim_end_matches(" 1h"));
        let mut flags = shlex::split(advice).unwrap();
        flags.extend((flags.len() == 1).then(|| file.split(',').nth(1).unwrap().to_owned()));
        flags.push("--strict".to_owned());
        let jobs = Vec::from_iter(jobs(&sheets(&flags).ok()).iter().map(|job| job.join(" ")));
        assert_eq!(jobs.join("; "), expected, "{file}");
    }
}

#[test]
fn pieces_whose_order_nothing_settles_are_refused() {
    let sheets = |flags: &str, file: &str| WorkDir::new().run(&format!("sheets - {flags}"), file);
    let tied = "job,ts,medium\n1,1772442002,back\n1,1772442001,text\n1,1772442001,tab\n";
    sheets("--order ts", tied).fails_with("nothing says which sheet came first");
    let reprinted = "job,timestamp,medium\n1,2026-03-02 09:00,tab\n1,2026-03-02 09:20,tab\n";
    sheets("--group-by timestamp --strict", reprinted).fails_with("--idle");
    let shifts = sheets("--group-by time", "job,time,medium\n1,early,tab\n1,late,tab\n");
    assert_eq!(shifts.ok().lines().count(), 2);
    let piece = |second: u32, medium| json!({"id": 1, "time": 1_772_442_000 + second, "medium": medium, "qty": second});
    let backwards = format!("{}\n{}\n", piece(2, "back"), piece(1, "tab"));
    sheets("--rows sheets", &backwards).fails_with("--count qty");
    sheets("--rows sheets --count qty", &backwards).fails_with("--order");
    assert!(sheets("--order time --count qty", &backwards).ok().contains("tab back×2"));
}

#[test]
#[ignore = "needs the public cases"]
fn the_public_cases_are_read_rightly_or_named() {
    for variable in ["JOBKIN_MISREAD", "JOBKIN_DOUBTS"] {
        let folder = std::path::PathBuf::from(std::env::var(variable).expect(variable));
        let cases: Value =
            serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
        assert!(cases.as_object().unwrap().len() > 30);
        for (name, case) in cases.as_object().unwrap() {
            let mut command = jobkin();
            command.args(["sheets", "--json", name]).current_dir(&folder);
            command.args(case["flags"].as_array().into_iter().flatten().filter_map(Value::as_str));
            command.args(case.get("layout").map(|_| "--symbols=layout"));
            check_case(name, case, run(&mut command, ""));
        }
    }
}

fn check_case(name: &str, case: &Value, ran: Ran) {
    let word = ["refused_naming", "or_refused_naming", "or_naming"]
        .iter()
        .find_map(|key| case[key].as_str());
    if ran.stderr.contains("error: ") || case.get("refused_naming").is_some() {
        return ran.fails_with(word.unwrap_or_else(|| panic!("{name} is refused")));
    }
    let warns_of =
        |word| ran.stderr.lines().any(|line| line.starts_with("warning: ") && line.contains(word));
    let (is_named, printed) = (case["or_naming"].as_str().is_some_and(warns_of), ran.ok());
    let letters = |layout: &str| vec![layout.chars().map(String::from).collect()];
    let mut expected: Option<Vec<Vec<String>>> = case["layout"]
        .as_str()
        .map(letters)
        .or_else(|| serde_json::from_value(case["jobs"].clone()).ok());
    expected.iter_mut().for_each(|jobs| jobs.sort());
    assert!(is_named || expected == Some(jobs(&printed)), "{name}: {printed}");
    for (list, member) in [("times", "time"), ("printers", "printer")] {
        let read = printed.lines().map(|line| line.parse::<Value>().unwrap()[member].take());
        assert!(
            case.get(list).is_none_or(|all| *all == Value::from_iter(read)),
            "{name}: {printed}"
        );
    }
}
