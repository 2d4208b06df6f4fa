mod frames;
mod hostile;
mod schemas;

use super::count::parse_count;
use super::*;
use crate::model::{Parameters, Run, Symbols};

/// A job as `id@printer: medium medium*count xcopies at site`.
pub fn shown(job: &Job) -> String {
    let runs: Vec<_> = job
        .sheets
        .runs()
        .map(|(name, count)| if count == 1 { name.to_owned() } else { format!("{name}*{count}") })
        .collect();
    let label =
        if job.id.is_empty() { String::new() } else { format!("{}@{}: ", job.id, job.printer) };
    let copies =
        if job.sheets.copies() == 1 { String::new() } else { format!(" x{}", job.sheets.copies()) };
    let site = if job.site.is_empty() { String::new() } else { format!(" at {}", job.site) };
    format!("{label}{}{copies}{site}", runs.join(" "))
}

pub fn decoder(input: serde_json::Value, parameters: Parameters) -> Decoder {
    Decoder::new(&serde_json::from_value(input).unwrap(), Limits::default(), parameters)
}

pub fn plain() -> Decoder {
    decoder(serde_json::json!({}), Parameters::default())
}

#[test]
fn jobs_are_read_as_producers_write_them() {
    let cases = [
        ("abbc", "a b*2 c"),
        ("\u{feff} a1a1\r\n", "a 1 a 1"),
        ("e\u{301}éß", "é*2 ß"),
        ("ab\0\0", "a b"),
        (r#"{"media": "abb"}"#, "a b*2"),
        (r#""{\"media\": [\"flyer\"]}""#, "flyer"),
        (r#"["cover", "body", "body"]"#, "cover body*2"),
        (
            r#"{"id": "j-17", "printer": "p", "media": ["cover", {"name": "body", "count": 120}, "cover"]}"#,
            "j-17@p: cover body*120 cover",
        ),
        (r#"{"media": [5, 5.0, "5", -1, 2.5], "id": 7, "printer": null}"#, "7@: 5*3 -1 2.5"),
        (
            r#"{"media": [{"count": "2", "name": " a ", "tray": [1]}, "a", {"name": "b", "count": 0}]}"#,
            "a*3",
        ),
        (r#"{"media": ["cafe\u0301", "café"]}"#, "café*2"),
        (r#"{"copies": 3.0, "media": "ab", "extra": {"media": 1}}"#, "a b x3"),
        (r#"{"media": [{"name": "a", "count": 1e12}]}"#, "a*1000000000000"),
    ];
    let mut decoder = plain();
    for (record, expected) in cases {
        assert_eq!(shown(decoder.decode(record.as_bytes()).expect(record)), expected);
    }
}

#[test]
fn a_record_that_is_no_job_is_told_why() {
    let deep = format!(r#"{{"x": {}{}, "media": "a"}}"#, "[".repeat(40), "]".repeat(40));
    let long_name = format!(r#"{{"media": ["{}"]}}"#, "x".repeat(300));
    let huge = "a".repeat((8 << 20) + 1);
    let cases: [(&[u8], Reason, &str); 21] = [
        (b"", Reason::NoSheets, "no sheets"),
        (b"ab\xff", Reason::NotUtf8, "byte 3"),
        (b"null", Reason::BadText, "no value"),
        (b"{\"x\": \"\xff\", \"media\": \"a\"}", Reason::NotUtf8, "byte 8"),
        (br#"{"media": [NaN]}"#, Reason::BrokenJson, "column 12"),
        (b"cover body", Reason::BadText, "input.split"),
        (br#"{"media": "a-b"}"#, Reason::BadText, "character 2 is '-'"),
        (br#"{"media": ["a""#, Reason::BrokenJson, "column 14"),
        (br#"{"media": "a"} x"#, Reason::BrokenJson, "trailing"),
        (br#"{"id": "x"}"#, Reason::NoMedia, "/media"),
        (br#"{"media": null}"#, Reason::NoMedia, "/media"),
        (br#"{"media": []}"#, Reason::NoSheets, "no sheets"),
        (br#"{"media": "a", "copies": 0}"#, Reason::NoSheets, "0 copies"),
        (br#"{"media": "a", "media": "b"}"#, Reason::BadField, "twice"),
        (br#"{"media": [" "]}"#, Reason::BadField, "empty"),
        (br#"{"media": [true]}"#, Reason::BadField, "/media at column 12: expected a string"),
        (br#"{"media": [{"name": "a", "count": -1}]}"#, Reason::BadField, "not negative"),
        (br#"{"media": [{"media-type": "a"}]}"#, Reason::BadField, "input.attributes"),
        (deep.as_bytes(), Reason::OverLimit, "41, above limits.json_depth = 32"),
        (long_name.as_bytes(), Reason::OverLimit, "300, above limits.medium_bytes = 256"),
        (huge.as_bytes(), Reason::OverLimit, "8388609, above limits.record_bytes = 8388608"),
    ];
    for (record, reason, detail) in cases {
        let reject = plain().decode(record).expect_err(detail);
        assert!(reject.reason == reason && reject.to_string().contains(detail), "{reject:?}");
    }
}

#[test]
fn counts_are_read_unless_ambiguous() {
    for text in ["1200", "1200.0", "1200,00", "1.2E+03", "1,200", "1.200", "1 200", "1'200"] {
        assert_eq!(parse_count(text), Some(1200), "{text}");
    }
    assert_eq!((parse_count("1,000,000"), parse_count("0")), (Some(1_000_000), Some(0)));
    for text in ["1,000", "1.000", "1.5", "0.200", "-1", "NaN", "inf", "12 sheets", ""] {
        assert_eq!(parse_count(text), None, "{text}");
    }
}

#[test]
fn brackets_in_strings_and_side_by_side_are_not_depth() {
    let record = format!(
        r#"{{"id": "\"{}", "media": [{}"a"]}}"#,
        "[".repeat(50),
        r#"{"name": "a"},"#.repeat(50)
    );
    assert_eq!(
        plain().decode(record.as_bytes()).unwrap().sheets,
        Sheets::from_runs(&[Run::new("a", 51)], 1)
    );
}

#[test]
fn settings_find_the_job_in_someone_elses_json() {
    let input = serde_json::json!({
        "media": "/job/documents/0/sheets", "id": "/job/a~1b", "printer": "/device/name", "copies": "/job/n",
        "attributes": ["media-type", "media-color", "/size/x"],
    });
    let record = r#"{"device": {"name": "p"}, "job": {"a/b": 9, "n": 2, "documents": [{"sheets": [
        {"media-type": "card", "media-color": "blue", "size": {"x": 210}, "media-source": "tray-1"},
        {"media-col": {"media-type": "a/b"}, "count": 4}, "plain"]}, {"sheets": ["ignored"]}]}}"#;
    assert_eq!(
        shown(decoder(input, Parameters::default()).decode(record.as_bytes()).unwrap()),
        r"9@p: card/blue/210 a\/b//*4 plain x2"
    );
}

#[test]
fn a_site_is_read_only_if_the_settings_say_where() {
    let long = format!(r#"{{"site":"{}","media":"ab"}}"#, "é".repeat(101));
    let cases = [
        (None, r#"{"site":"lyon","media":"ab"}"#, "a b"),
        (None, r#"{"site":{"any":"thing"},"media":"ab"}"#, "a b"),
        (Some("/site"), r#"{"site":" lyon ","media":"ab"}"#, "a b at lyon"),
        (Some("/site"), r#"{"media":"ab","copies":2,"site":"Zürich"}"#, "a b x2 at Zürich"),
        (Some("/site"), r#"{"site":null,"media":"ab"}"#, "a b"),
        (Some("/shop/id"), r#"{"site":"lyon","shop":{"id":17},"media":"ab"}"#, "a b at 17"),
        (Some("/site"), r#"{"site":["lyon"],"media":"ab"}"#, "/site"),
        (Some("/site"), r#"{"site":"..","media":"ab"}"#, "the site's name is only dots"),
        (Some("/site"), &long, "the site's name has more than 100 characters"),
    ];
    for (site, record, expected) in cases {
        let mut decoder = decoder(serde_json::json!({"site": site}), Parameters::default());
        match decoder.decode(record.as_bytes()) {
            Ok(job) => assert_eq!(shown(job), expected),
            Err(reject) => assert!(reject.to_string().contains(expected), "{reject}"),
        }
    }
}

#[test]
fn parameters_rename_media() {
    let words = || serde_json::json!({"split": "words"});
    let folding = Parameters { fold_case: true, ..Parameters::default() };
    assert_eq!(
        shown(decoder(words(), folding).decode("Cover COVER Straße STRASSE".as_bytes()).unwrap()),
        "cover*2 strasse*2"
    );
    assert_eq!(shown(decoder(serde_json::json!({}), folding).decode(b"aAb").unwrap()), "a*2 b");
    let mut layout =
        decoder(words(), Parameters { symbols: Symbols::Layout, ..Parameters::default() });
    assert_eq!(shown(layout.decode(b"silk plain plain silk").unwrap()), "a b*2 a");
    let many: Vec<_> = (0..28).map(|number| number.to_string()).collect();
    assert!(shown(layout.decode(many.join(" ").as_bytes()).unwrap()).ends_with("y z aa ab"));
}
