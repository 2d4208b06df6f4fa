//! Telemetry in files: pieces, states and other messages.

use serde_json::{Value, json};

use crate::support::pieces::{book, texts};
use crate::support::*;

const NUMBERED: &str = "--order /sheet --last /event=done";

fn sheets(flags: &str, input: &str) -> Ran {
    WorkDir::new().run(format!("sheets - --json {flags}").trim_end(), input)
}

fn lines(records: &[Value]) -> String {
    texts(records).join("\n")
}

#[track_caller]
fn media(flags: &str, input: &str) -> Vec<Value> {
    let jobs = sheets(flags, input).ok();
    jobs.lines().map(|line| line.parse::<Value>().unwrap()["media"].clone()).collect()
}

fn whole_book() -> Value {
    json!(["cover", {"name": "body", "count": 3}, "back"])
}

#[test]
fn pieces_may_interleave_repeat_and_come_out_of_order() {
    let (one, other) = (book("1"), pieces::of("1", "press-2", &["flyer", "flyer"]));
    let mixed = [
        &one[0], &other[0], &one[2], &one[1], &one[2], &other[1], &other[2], &one[3], &one[4],
        &one[5],
    ];
    let flyers = json!([{"name": "flyer", "count": 2}]);
    assert_eq!(media(NUMBERED, &lines(&mixed.map(Value::clone))), [flyers, whole_book()]);
}

#[test]
fn lost_telemetry_is_no_job() {
    for (lost, why) in
        [(0, "start is missing"), (2, "number 2 is followed by 4"), (5, "end never came")]
    {
        let mut records = book("1");
        records.remove(lost);
        sheets(NUMBERED, &lines(&records)).fails_with(why);
    }
    let mut records = book("1");
    records[5]["sheet"] = json!(7);
    sheets(NUMBERED, &lines(&records)).fails_with("last piece is missing");
}

#[test]
fn two_media_under_one_number_are_no_job() {
    let mut records = book("1");
    records[1]["sheet"] = json!(1);
    sheets(NUMBERED, &lines(&records)).fails_with("two sheets numbered 1");
}

#[test]
fn a_printer_that_counts_from_zero_must_begin_each_job_there() {
    let from_zero = |id| {
        let mut records = book(id);
        (0..5).for_each(|sheet| records[sheet]["sheet"] = json!(sheet));
        records
    };
    assert_eq!(media(NUMBERED, &lines(&from_zero("1"))), [whole_book()]);
    let beheaded = [&from_zero("1"), &from_zero("2"), &from_zero("3")[1..]].concat();
    sheets(NUMBERED, &lines(&beheaded)).fails_with("start is missing");
}

#[test]
fn times_give_the_order_and_counts_the_length() {
    let records = [("back", 1, "09"), ("cover", 1, "01"), ("body", 3, "05")].map(|(medium, count, second)| {
        json!({"id": 1, "medium": medium, "count": count, "at": format!("2026-03-01T22:00:{second}Z")})
    });
    assert_eq!(media("--order /at", &lines(&records)), [whole_book()]);
}

#[test]
fn an_id_that_is_used_again_after_its_end_or_a_long_pause_is_another_job() {
    assert_eq!(
        media(NUMBERED, &lines(&[book("1"), book("1")].concat())),
        [whole_book(), whole_book()]
    );
    let records = [("a", "08:00"), ("b", "08:01"), ("c", "09:00")].map(
        |(medium, at)| json!({"id": 1, "medium": medium, "time": format!("2026-03-01T{at}:00Z")}),
    );
    assert_eq!(
        media("--rows sheets --idle 10m", &lines(&records)),
        [json!(["a", "b"]), json!(["c"])]
    );
    let next_day = lines(&records).replace("01T09", "02T09");
    assert_eq!(media("--rows sheets", &next_day), [json!(["a", "b"]), json!(["c"])]);
}

#[test]
fn keep_leaves_out_states_and_heartbeats_and_says_how_many() {
    let input = r#"{"id":1,"status":"printing","media":["cover"]}
        OK
        {"uptime":5}
        {"id":1,"status":"done","media":["cover","body"]}
        {"id":2,"status":"stacked","media":["flyer"]}"#;
    let flags = "--keep /status=done --keep /status=stacked";
    assert_eq!(media(flags, input), [json!(["cover", "body"]), json!(["flyer"])]);
    assert!(sheets(flags, input).stderr.contains("left out 3 records, by --keep"));
}

#[test]
fn in_a_table_a_field_is_a_column() {
    let table = "job,event,no,medium\n7,sheet,2,body\n7,sheet,1,cover\n,ping,,\n7,done,,\n";
    let flags = "--id job --keep event=sheet --order no --last event=done";
    assert_eq!(media(flags, table), [json!(["cover", "body"])]);
    sheets(flags, &table.replace(",2,", ",3,")).fails_with("a piece is missing");
}

#[test]
fn keep_applies_to_tickets() {
    let ticket = |id, state| json!({"group-tag": "job-attributes-tag", "job-id": id, "job-state": state, "job-pages": 2, "media": "plain"});
    let jobs = sheets("--keep job-state=9", &lines(&[ticket(1, 7), ticket(2, 9)])).json();
    assert_eq!(jobs["id"], "2");
}

#[test]
fn ids_that_come_again_and_again_need_a_flag_but_a_few_repeats_do_not() {
    let job = |id: usize, media: &[&str]| json!({"id": id, "media": media});
    let all = ["cover", "body", "back"];
    let pieces = Vec::from_iter((0..30).map(|nth| job(nth / 3, &all[nth % 3..=nth % 3])));
    let states = Vec::from_iter((0..30).map(|nth| job(nth / 3, &all[..=nth % 3])));
    sheets("", &lines(&pieces)).fails_with("--rows sheets");
    sheets("", &lines(&states)).fails_with("--keep");
    assert_eq!(media("--rows sheets", &lines(&pieces)), vec![json!(all); 10]);
    assert_eq!(media("--rows jobs", &lines(&states)).len(), 30);
    let resent = Vec::from_iter((0..30).map(|nth| job(nth - nth / 5, &all)));
    assert_eq!(media("", &lines(&resent)).len(), 30);
}
