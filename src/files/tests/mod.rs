//! Files, as people and their tools save them.

mod doubts;
mod workbooks;

use std::io::{Cursor, Seek, Write};

use zip::write::SimpleFileOptions;

use super::{Hints, Reader, Visitor};
use crate::job::encoding::named as encoding_named;
use crate::job::tests::{plain, shown};
use crate::job::{Decoder, Job, Reject, Warning};

impl Visitor for Vec<String> {
    type Error = anyhow::Error;

    fn begin(&mut self, _: &str, _: &[String]) {}

    fn skipped(&mut self, _: u64) {}

    fn warn(&mut self, _: &str, _: Option<usize>, warning: &Warning) {
        self.push(format!("warning: {warning}"));
    }

    fn job(
        &mut self,
        (_, line): (&str, usize),
        _: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> anyhow::Result<()> {
        self.push(job.map_or_else(|reject| format!("line {line}: {reject}"), shown));
        Ok(())
    }
}

pub fn read_file(
    name: &str,
    bytes: impl Into<Vec<u8>>,
    hints: Hints,
) -> Result<Vec<String>, String> {
    let lines = read_files(vec![(name, bytes.into())], &hints, &plain())?;
    lines.iter().find(|line| line.starts_with("line ")).cloned().map_or(Ok(lines), Err)
}

/// Each job, warning and bad line.
pub fn read_files(
    files: Vec<(&str, Vec<u8>)>,
    hints: &Hints,
    decoder: &Decoder,
) -> Result<Vec<String>, String> {
    let mut reader = Reader::new(hints, decoder, Vec::new());
    for (left, (name, bytes)) in (0..files.len()).rev().zip(files) {
        let mut saved = tempfile::tempfile().unwrap();
        saved.write_all(&bytes).and_then(|()| saved.rewind()).unwrap();
        reader.read(name, saved, left > 0).map_err(|error| error.to_string())?;
    }
    Ok(reader.visitor)
}

fn zipped(members: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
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
        let variants: [Vec<u8>; 14] = [
            text.into(),
            gzip,
            // Two frames, with one of notes between them.
            [
                zstd::encode_all(&text.as_bytes()[..9], 1).unwrap(),
                b"\x50\x2a\x4d\x18\x01\0\0\0x".into(),
                zstd::encode_all(&text.as_bytes()[9..], 1).unwrap(),
            ]
            .concat(),
            zipped(&[("__MACOSX/._jobs", "\0"), (name, text)]),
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
    let cases: [(&str, &[u8], &str); 37] = [
        ("a.txt", b"INFO spooler up\n", "looks like a log"),
        ("a.txt", b"cover body*120 cover\n", "names with counts"),
        ("a.txt", b"('tab', 'text')\n", "a tuple"),
        ("a.csv", b"job,medium\n1,tab\n1,\\N\n", "line 3: \\N stands for no value"),
        ("a.csv", b"job,medium\nNULL,tab\n", "names no job"),
        ("a.csv", b"id,media\n1,\"{tab,NULL}\"\n", "NULL stands for no value"),
        ("a.csv", b"job,seq,medium\n1,2,tab\n1,?,text\n1,1,tab\n", "seq"),
        ("a.csv", b"job,media\n1,tab text\n1,tab text tab\n", "--rows"),
        ("a.dat", b"2 2\n1 3 0 1 0\n0 1 1\n", "Abbadingo"),
        ("a.xes", b"<log><trace/></log>", "XES"),
        ("a.txt", b"The press is down for the night.\n", "looks like prose"),
        ("a.txt", b"09:12:44 spooler up\n", "looks like a log"),
        ("a.txt", b"- media: ab\n", "looks like YAML"),
        ("a.txt", b"<job> <sheet/> </job>\n", "<job> is no JDF ticket"),
        ("a.txt", b"PO-8101 tab text\nPO-8102 tab tab\nPO-8107 text\n", "begin with a job's id"),
        ("a.csv", b"id,media\n1,leaflet\n2,banner\n", "--split words"),
        ("a.csv", b"job,medium,qty\n1,card,3\n", "--count"),
        ("a.csv", b"job,medium,count\n1,card,3\nTotal,,3\n", "line 3: this looks like a total"),
        ("a.csv", b"job,sheet,medium\n1,1,card\n2,1,tab\n1,1,tab\n", "--group-by"),
        ("a.json", br#"{"old": [{"media": "a"}], "new": [{"media": "b"}]}"#, "--jobs"),
        ("a.txt", b"Monday's jobs\nabc\nabbc\n", "line 1 (\"Monday's jobs\") has spaces"),
        ("a.txt", b"ab\n\na-b\nabb\n", "line 3: character 2"),
        ("a.txt", b"\xc3\xa9\na\xff\n", "line 2: not UTF-8"),
        ("a.txt", b"# exported today\ncover body\n", "line 1: this looks like a comment"),
        ("a.jsonl", b"Export of Monday\n{\"media\": [\"a\"]}\n", "line 1: character 7"),
        ("a.json", b"Export\n[]", "broken JSON"),
        ("a.txt.gz", b"\x1f\x8b\x08\0\0", "cut short"),
        ("a.txt.zst", b"\x28\xb5\x2f\xfd\x04\x58\x19\0\0ab\n\0\0\0\0", "checksum"),
        ("a.xlsx", b"PK\x03\x04", "cannot unzip"),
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
}

#[test]
fn lists_are_read_however_they_are_written() {
    let cases = [
        ("a.csv", "media\n\"tab, text, text\"\ncard\n"),
        ("a.csv", "media\n\"['tab', 'text', 'text']\"\n['card']\n"),
        ("a.csv", "media\n\"('tab', 'text', 'text')\"\n\"('card',)\"\n"),
        ("a.csv", "media\n\"{tab,\"\"text\"\",text}\"\n{card}\n"),
        ("a.csv", "\"Job\nID\",media\n,\"tab\ntext\n\ntext\"\n,card\n"),
        ("a.txt", "tab|text|text\ncard\n"),
        ("a.jsonl", "[\"tab\", \"text\", \"text\"]\n[\"card\"]\n"),
        ("a.json", r#"[["tab", "text", "text"], ["card"]]"#),
        (
            "a.json",
            r#"{"page": 1, "data": {"items": [{"media": ["tab", "text", "text"]}, {"media": "card"}]}}"#,
        ),
        ("a.csv", "media,note\ntab text text,\n\u{feff}media,note\ncard,\n"),
    ];
    for (name, text) in cases {
        assert_eq!(
            read_file(name, text, Hints::default()),
            Ok(vec!["tab text*2".into(), "card".into()]),
            "{text}"
        );
    }
}

#[test]
fn rows_are_gathered_into_the_jobs_that_they_mean() {
    let read = |text: &str, hints| read_file("a.csv", text, hints).unwrap();
    let by_printer = "job,printer,medium\n1,p,tab\n1,q,card\n1,p,text\n";
    assert_eq!(read(by_printer, Hints::default()), ["1@p: tab text", "1@q: card"]);
    let spaced = "job,medium\n1,Silk 90\n1,Silk\u{a0}90\n1,Silk\u{202f}9\u{200b}0\n";
    assert_eq!(read(spaced, Hints::default()), ["1@: Silk 90*3"]);
    for [before, after] in [
        ["2026-03-02 23:59:58", "2026-03-03 00:00:01"],
        ["3/2/2026 11:59 PM", "3/3/2026 12:01 AM"],
        ["23:59", "0:01"],
    ] {
        let overnight =
            format!("job,timestamp,medium\n1,{before},tab\n2,{before},card\n1,{after},text\n");
        assert_eq!(read(&overnight, Hints::default()), ["1@: tab text", "2@: card"]);
    }
    let filled_down = "job,medium,count\n1,tab,\"1,000\"\n,text,\"2,500\"\n2,card,1\n";
    assert_eq!(read(filled_down, Hints::default()), ["1@: tab*1000 text*2500", "2@: card"]);
    let hints =
        Hints { group_by: vec!["shift".into()], count: Some("qty".into()), ..Hints::default() };
    assert_eq!(
        read("shift,job,medium,qty\nA,1,tab,2\nB,1,card,1\n", hints),
        ["1@: tab*2", "1@: card"]
    );
}

#[test]
fn a_code_page_is_told_or_named_as_windows_names_it() {
    let text = "表紙 本文用紙 本文用紙 うら表紙\n".repeat(3);
    let bytes = encoding_rs::SHIFT_JIS.encode(&text).0;
    for encoding in [None, encoding_named("cp932")] {
        let jobs = read_file("a.txt", bytes.clone(), Hints { encoding, ..Hints::default() });
        assert_eq!(jobs.unwrap()[0], "表紙 本文用紙*2 うら表紙");
    }
    let western = |bytes: &[u8]| read_file("a.txt", bytes, Hints::default());
    assert_eq!(western(b"ent\xeate corps\n").unwrap(), ["entête corps"]);
    assert!(western(b"p\xf8edn\xed list\n").unwrap_err().contains("--encoding"));
    assert_eq!(encoding_named("cp936"), Some(encoding_rs::GBK));
}

#[test]
fn a_code_page_is_found_after_any_amount_of_ascii() {
    let job = |medium: &[u8]| [br#"{"media": ["cover", ""#, medium, b"\"]}\n"].concat();
    let start = job(&[b'x'; 180]).repeat(6000);
    let read = |last: &[u8]| read_file("a.jsonl", [&start, &*job(last)].concat(), Hints::default());
    for last in [&b"ent\xeate"[..], "entête".as_bytes()] {
        assert_eq!(read(last).unwrap()[6000..], ["cover entête"]);
    }
    assert!(read(b"p\xf8edn\xed").unwrap_err().contains("--encoding"));
}

#[test]
fn an_endless_line_is_refused_by_its_limit() {
    let error = read_file("a.txt", "a".repeat(40 << 20), Hints::default()).unwrap_err();
    assert!(error.contains("limits.record_bytes"), "{error}");
}
