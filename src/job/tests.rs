use super::file::{Hints, JobFile, Rows};
use super::*;
use crate::model::Run;

/// A job as `id@printer: medium medium*count xcopies`.
fn shown(job: &Job) -> String {
    let runs: Vec<_> = job
        .sheets
        .runs()
        .map(|(name, count)| if count == 1 { name.to_owned() } else { format!("{name}*{count}") })
        .collect();
    let label =
        if job.id.is_empty() { String::new() } else { format!("{}@{}: ", job.id, job.printer) };
    let copies =
        if job.sheets.copies() == 1 { String::new() } else { format!(" x{}", job.sheets.copies()) };
    format!("{label}{}{copies}", runs.join(" "))
}

fn decoder(input: serde_json::Value, rules: Rules) -> Decoder {
    Decoder::new(&serde_json::from_value(input).unwrap(), Limits::default(), rules)
}

fn plain() -> Decoder {
    decoder(serde_json::json!({}), Rules::default())
}

#[test]
fn jobs_are_read_as_producers_write_them() {
    let cases = [
        ("abbc", "a b*2 c"),
        ("\u{feff} a1\r\n", "a 1"),
        ("e\u{301}éß", "é*2 ß"),
        ("ab\0\0", "a b"),
        (r#"{"media": "abb"}"#, "a b*2"),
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
        (b"\0\0\0\0\x07\x02ab", Reason::SchemaRegistry, "schema id 7"),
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
        shown(decoder(input, Rules::default()).decode(record.as_bytes()).unwrap()),
        r"9@p: card/blue/210 a\/b//*4 plain x2"
    );
}

#[test]
fn rules_rename_media() {
    let words = || serde_json::json!({"split": "words"});
    let folding = Rules { fold_case: true, ..Rules::default() };
    assert_eq!(
        shown(decoder(words(), folding).decode("Cover COVER Straße STRASSE".as_bytes()).unwrap()),
        "cover*2 strasse*2"
    );
    assert_eq!(shown(decoder(serde_json::json!({}), folding).decode(b"aAb").unwrap()), "a*2 b");
    let mut layout = decoder(words(), Rules { symbols: Symbols::Layout, ..Rules::default() });
    assert_eq!(shown(layout.decode(b"silk plain plain silk").unwrap()), "a b*2 a");
    let many: Vec<_> = (0..28).map(|number| number.to_string()).collect();
    assert!(shown(layout.decode(many.join(" ").as_bytes()).unwrap()).ends_with("y z aa ab"));
}

fn read_file(name: &str, bytes: impl Into<Vec<u8>>, hints: Hints) -> Result<Vec<String>, String> {
    let mut jobs = Vec::new();
    let file =
        JobFile::open(name, bytes.into(), hints, plain()).map_err(|error| error.to_string())?;
    file.for_each(|place, job| {
        job.map(|job| jobs.push(shown(job)))
            .map_err(|reject| format!("line {}: {reject}", place.line))
    })?;
    Ok(jobs)
}

const SAMPLES: [(&str, &str); 6] = [
    (
        "jobs.jsonl",
        "{\"id\":1,\"printer\":\"p\",\"media\":\"crème body body\"}\n{\"id\":2,\"printer\":\"p\",\"media\":[\"card\"]}\n",
    ),
    (
        "jobs.json",
        "[\n{\"id\":1,\"printer\":\"p\",\"media\":[\"crème\",\"body\",\"body\"]},\n{\"id\":2,\"printer\":\"p\",\n\"media\":[\"card\"]}\n]\n",
    ),
    (
        "pretty.json",
        "{\n\"id\":1,\"printer\":\"p\",\"media\":[\"crème\",\"body\",\"body\"]}\n{\n\"id\":2,\"printer\":\"p\",\"media\":[\"card\"]}\n",
    ),
    ("jobs.csv", "id,printer,media\n1,p,crème body body\n2,p,card\n"),
    ("sheets.tsv", "job\tprinter\tmedia\n1\tp\tcrème\n2\tp\tcard\n1\tp\tbody\n1\tp\tbody\n"),
    (
        "stdin",
        "Job report; all presses\n\nJOB ID;Sheet;Medium;Count;Printer;\n1;2;body;2,0;p;\n;;;;;\n1;1; \"crème\" ;;p;\n2;1;card;1;p;\n",
    ),
];

#[test]
fn every_format_saved_in_every_way_gives_the_same_jobs() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(order));
    let expected = ["1@p: crème body*2", "2@p: card"].map(String::from);
    for (name, text) in SAMPLES.into_iter().chain([("jobs.txt", "crème body body\ncard\n")]) {
        let mut gzip = Vec::new();
        std::io::copy(
            &mut flate2::read::GzEncoder::new(text.as_bytes(), flate2::Compression::fast()),
            &mut gzip,
        )
        .unwrap();
        let variants: [Vec<u8>; 12] = [
            text.into(),
            gzip,
            format!("\u{feff}{text}").into(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            encoding_rs::WINDOWS_1252.encode(text).0.into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\n\n \n").into(),
            text.replace('\n', "  \n ").into(),
            text.replace('è', "e\u{300}").into(),
            text.trim_end().into(),
        ];
        let expected =
            expected.clone().map(|job| if name == "jobs.txt" { job[5..].to_owned() } else { job });
        for (number, variant) in variants.into_iter().enumerate() {
            assert_eq!(
                read_file(name, variant, Hints::default()),
                Ok(expected.to_vec()),
                "{name}, variant {number}"
            );
        }
    }
}

#[test]
fn letters_or_words_is_decided_for_the_whole_file() {
    let read = |text: &str| read_file("jobs.txt", text, Hints::default()).unwrap();
    assert_eq!(read("ab\n abb \n"), ["a b", "a b*2"]);
    assert_eq!(read("22\n5 22\n"), ["22", "5 22"]);
    assert_eq!(read("card\ncard\ncard\ncard body\n"), ["card", "card", "card", "card body"]);
    assert_eq!(read("[\"ab\", \"abb\"]"), ["a b", "a b*2"]);
}

#[test]
fn a_bad_or_ambiguous_file_names_the_place_and_the_cause() {
    let cases: [(&str, &[u8], &str); 16] = [
        ("a.txt", b"Monday's jobs\nabc\nabbc\n", "line 1 has spaces"),
        ("a.txt", b"ab\n\na-b\n", "line 3: character 2"),
        ("a.txt", b"\xc3\xa9\na\xff\n", "line 2: not UTF-8"),
        ("a.txt", b"# exported today\ncover body\n", "line 1: this looks like a comment"),
        ("a.jsonl", b"Export of Monday\n{\"media\": [\"a\"]}\n", "line 1: character 7"),
        ("a.json", b"Export\n[]", "broken JSON"),
        ("a.txt.gz", b"\x1f\x8b\x08\0\0", "gzip"),
        ("a.xlsx", b"PK\x03\x04", "spreadsheet"),
        ("a.jsonl", b"{\"media\": \n{\"media\": \"a\"}\n", "line 1: broken JSON"),
        ("a.json", b"[\n{\"media\": \"a\"},\n{}\n]", "line 3: the JSON has no media"),
        ("a.json", b"[\n{\"media\": \"a\"}\n{}]", "line 3"),
        ("a.csv", b"id,paper\n1,ab\n", "--media"),
        ("a.csv", b"id,media\n1,ab\n1,ab\n", "lines 2 and 3 have the same id"),
        ("a.csv", b"id,media\n1,a\n\n\n2,a,b\n", "line 5: the row has 3 cells"),
        ("a.csv", b"job;medium;count\n1;a;1.000\n", "line 2: \"count\" is \"1.000\""),
        ("a.csv", b"id,media\n1,\"a b\n2,a b\n", "quote"),
    ];
    for (name, bytes, message) in cases {
        let error = read_file(name, bytes, Hints::default()).expect_err(message);
        assert!(error.contains(message), "{error}");
    }
    let told = Hints { rows: Some(Rows::Jobs), ..Hints::default() };
    assert_eq!(read_file("a.csv", "id,media\n1,ab\n1,ab\n", told).unwrap(), ["1@: a b", "1@: a b"]);
}
