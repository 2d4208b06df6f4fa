//! Records that could take the daemon's memory or stack, or make a dependency panic.

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::prost::encoding::encode_varint;

use super::frames::{defined, read, read_by};
use super::{decoder, plain, shown};
use crate::job::record::Opener;
use crate::job::{Limits, Reason, Reject};
use crate::model::Parameters;

/// Why the daemon would refuse a record. Reading it must take less than 50 MB.
#[track_caller]
fn refusal(record: &[u8]) -> Reject {
    let mut refusal = None;
    let memory = allocation_counter::measure(|| {
        let mut decoder = plain();
        let opened = Opener::without_registry(Limits::default(), record);
        let read = opened.and_then(|text| match decoder.decode(&text) {
            Ok(_) => Ok(()),
            Err(reject) => decoder.several(&text, reject).map(drop),
        });
        refusal = read.err();
    });
    assert!(memory.bytes_max < 50 << 20, "{} bytes", memory.bytes_max);
    refusal.unwrap()
}

fn serialised(job: &str, times: usize) -> String {
    let again =
        |job: String| format!("\"{}\"", job.replace('\\', "\\u005c").replace('"', "\\u0022"));
    (0..times).fold(job.to_owned(), |job, _| again(job))
}

#[test]
fn each_string_around_a_record_is_a_level_of_its_depth() {
    let job = r#"{"media": ["a"]}"#;
    assert_eq!(shown(plain().decode(serialised(job, 30).as_bytes()).unwrap()), "a");
    let cases = [
        (job, 31, "depth is 33, above limits.json_depth = 32"),
        (r#"["a"]"#, 32, "depth is 33, above limits.json_depth = 32"),
        (job, 400, "more strings than limits.json_depth = 32"),
        (r#"[{"media": "a"}, {"media": "b"}]"#, 400, "more strings than limits.json_depth = 32"),
    ];
    for (job, times, detail) in cases {
        let reject = refusal(serialised(job, times).as_bytes());
        assert!(
            reject.reason == Reason::OverLimit && reject.to_string().contains(detail),
            "{reject}"
        );
    }
}

#[test]
fn a_megabyte_of_tiny_things_is_refused_before_each_is_built() {
    let ipp = b"\x02\0\0\x02\0\0\0\x01\x01\x47\0\x12attributes-charset\0\x05utf-8";
    let objects = r#"{"a":1},"#.repeat(130_000);
    let records = [
        [&ipp[..], &[2; 1 << 20], &[3]].concat(),
        format!(r#"[{objects}{{"group-tag": "job-attributes-tag"}}]"#).into(),
        format!("[{}[]]", "[],".repeat(350_000)).into(),
        "a\n".repeat(500_000).into(),
    ];
    for record in records {
        assert_eq!(refusal(&record).reason, Reason::OverLimit);
    }
    let mut by_attributes = decoder(serde_json::json!({"attributes": "a"}), Parameters::default());
    let job = format!(r#"{{"media": [{{"a": 1, "more": [{objects}1]}}]}}"#);
    assert_eq!(by_attributes.decode(job.as_bytes()).unwrap_err().reason, Reason::OverLimit);
}

/// A field of Protobuf's that has a length.
pub fn field(number: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = vec![number << 3 | 2];
    encode_varint(content.len() as u64, &mut bytes);
    [&bytes, content].concat()
}

#[test]
fn a_protobuf_descriptor_that_cannot_be_compiled_makes_a_dead_letter() {
    let message = field(4, &field(1, b"Job"));
    let edition_2023 = [&message[..], &field(12, b"editions"), b"\x70\xe8\x07"].concat();
    let reject = read("PROTOBUF", &BASE64_STANDARD.encode(edition_2023), &[], b"\0").unwrap_err();
    assert_eq!(reject.reason, Reason::SchemaRegistry);
    assert!(reject.to_string().contains("only proto2 and proto3"), "{reject}");
}

#[test]
fn protobufs_any_cannot_nest_without_end() {
    let schema = "syntax = 'proto3'; import 'google/protobuf/any.proto';
        message Job { string media = 1; google.protobuf.Any more = 2; }";
    let wrap = |inner: Vec<u8>| {
        field(2, &[field(1, b"type.googleapis.com/Job"), field(2, &inner)].concat())
    };
    let any = (0..5000).fold(Vec::new(), |inner, _| wrap(inner));
    let record = [vec![0], field(1, b"ab"), any].concat();
    assert_eq!(read("PROTOBUF", schema, &[], &record).unwrap(), "a b");
    let all_of_it =
        read_by(serde_json::json!({"keep": "more=x"}), defined("PROTOBUF", schema, &[]), &record);
    assert!(all_of_it.unwrap_err().to_string().contains("limits.json_depth"));
}

#[test]
fn a_mime_package_is_read_in_the_memory_of_one_part() {
    let head = "Content-Type: multipart/related; boundary=b";
    let records = [
        format!("{head}{}\n\n", " =?a".repeat(1 << 20)),
        format!("{head}\n{}\n", "a:\n".repeat(2 << 20)),
        format!("{head}\n\n{}", "--b\n\n".repeat(1 << 20)),
        format!("{head}\n\n--b\nContent-Type: text/plain{}\n\n", " =?a".repeat(15_000)),
        (0..1000).map(|depth| format!("{head}{depth}x\n\n--b{depth}x\n")).collect(),
    ];
    for record in records {
        assert!(matches!(refusal(record.as_bytes()).reason, Reason::BadTicket | Reason::OverLimit));
    }
}
