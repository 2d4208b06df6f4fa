//! Records that need opening: framed, in UTF-16, or holding several jobs.

use serde_json::{Value, json};

use super::{decoder, plain, shown};
use crate::job::gather::Piece;
use crate::job::record::{Definition, Opener, SchemaId, Sealed};
use crate::job::{Job, Limits, Reading, Reason, Reject, Wrapping};
use crate::model::Parameters;

struct Header<'a>(&'a str, &'a [u8]);

impl Wrapping for Header<'_> {
    fn key(&self) -> Option<&[u8]> {
        None
    }

    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        [(self.0.as_bytes(), Some(self.1))].into_iter()
    }
}

pub fn defined(kind: &str, text: &str, references: &[(&str, &str)]) -> Definition {
    let references = references.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    Definition { kind: kind.into(), text: text.into(), references, ..Definition::default() }
}

pub fn read(
    kind: &str,
    text: &str,
    references: &[(&str, &str)],
    payload: &[u8],
) -> Result<String, Reject> {
    read_by(json!({}), defined(kind, text, references), payload)
}

pub fn read_by(input: Value, schema: Definition, payload: &[u8]) -> Result<String, Reject> {
    job_by(input, schema, payload).map(|job| shown(&job))
}

pub fn job_by(input: Value, schema: Definition, payload: &[u8]) -> Result<Job, Reject> {
    let mut decoder = decoder(input, Parameters::default());
    let limits = Limits { record_bytes: 200_000, ..Limits::default() };
    let (mut opener, record) =
        (Opener::new(&decoder.input, limits, true), [b"\0\0\0\0\x05", payload].concat());
    assert!(matches!(opener.open(&record, &()), Err(Sealed::NeedsSchema(SchemaId::Number(5)))));
    opener.add(SchemaId::Number(5), Ok(schema));
    match opener.open(&record, &()) {
        Ok(json) => match decoder.take(&json, &())? {
            Reading::Piece(Piece { problem: Some(reject), .. }) => Err(reject),
            _ => Ok(decoder.job),
        },
        Err(Sealed::Refused(reject)) => Err(reject),
        Err(Sealed::NeedsSchema(id)) => panic!("asked for {id} again"),
    }
}

#[test]
fn a_frame_whose_schema_cannot_be_had_is_named_unless_it_holds_json() {
    let (none, glue) = (Header("other", b""), [&[3, 0][..], &[7; 16]].concat());
    let frames = [
        (&[][..], Header("__value_schema_id", b"\0\0\0\0\x05"), "set registry.url"),
        (&[], Header("apicurio.value.globalId", b"\0\0\0\0\0\0\0\x05"), "apicurio.value.globalId"),
        (&[], Header("apicurio.value.contentId", b"\0\0\0\x05"), "Apicurio"),
        (b"\0\0\0\0\0\0\0\0\x05", Header("other", b""), "Apicurio, with an id of 8 bytes"),
        (&glue, none, "AWS Glue"),
    ];
    for (prefix, header, name) in frames {
        for has_registry in [false, !name.contains("registry.url")] {
            let opener = Opener::new(&plain().input, Limits::default(), has_registry);
            let open = |payload: &[u8]| match opener.open(&[prefix, payload].concat(), &header) {
                Ok(text) => String::from_utf8_lossy(&text).into_owned(),
                Err(Sealed::Refused(reject)) => reject.to_string(),
                Err(Sealed::NeedsSchema(id)) => panic!("asked for {id}"),
            };
            // This is a string in Avro, and a job in letters as text.
            let avro = open(&[b'b'; 50]);
            assert!(avro.contains(name), "{avro}");
            assert_eq!(open(br#"{"media": "ab"}"#), r#"{"media": "ab"}"#);
        }
    }
}

#[test]
fn avro_is_read_within_the_limits() {
    let schema = r#"{"type": "record", "name": "Job", "fields": [{"name": "next", "type": ["null", "Job"]},
        {"name": "media", "type": {"type": "array", "items": "string"}},
        {"name": "padding", "type": {"type": "array", "items": "null"}}]}"#;
    let read = |payload: &[u8]| read("AVRO", schema, &[], payload);
    assert_eq!(read(b"\0\x04\x02a\x04bc\0\0").unwrap(), "a bc");
    assert_eq!(read(b"\0\x04\x02a").unwrap_err().reason, Reason::SchemaRegistry);
    assert_eq!(read(b"\0\x02\x02a\0\0\0").unwrap_err().reason, Reason::SchemaRegistry);
    // These are 2^62 nulls.
    let nulls = b"\x80\x80\x80\x80\x80\x80\x80\x80\x80\x01\0";
    assert_eq!(read(&[b"\0\x02\x02a\0", &nulls[..]].concat()).unwrap(), "a");
    let wanted = read_by(
        json!({"keep": "padding=x"}),
        defined("AVRO", schema, &[]),
        &[b"\0\0", &nulls[..]].concat(),
    );
    assert!(wanted.unwrap_err().to_string().contains("steps to read"));
    let deep = read(&[2; 5000]).unwrap_err();
    assert!(deep.to_string().contains("limits.json_depth"), "{deep}");
}

#[test]
fn protobuf_is_read_from_its_source_with_imports_and_indexes() {
    let run =
        [("run.proto", "syntax = 'proto3'; message Run { string name = 1; int64 count = 2; }")];
    let schema = "syntax = 'proto3'; import 'run.proto'; import 'google/protobuf/timestamp.proto';
        message Other { google.protobuf.Timestamp at = 1; } message Job { repeated Run media = 1; }";
    let read = |payload: &[u8]| read("PROTOBUF", schema, &run, payload);
    assert_eq!(read(b"\x02\x02\x0a\x05\x0a\x01a\x10\x03").unwrap(), "a*3");
    assert_eq!(read(b"\0").unwrap_err().reason, Reason::NoMedia);
    assert!(read(b"\x02\x08").unwrap_err().to_string().contains("indexes"));
}

#[test]
fn a_record_is_split_only_if_it_plainly_holds_several_jobs() {
    let parts = |record: &str| {
        let mut decoder = plain();
        let reject = decoder.decode(record.as_bytes()).expect_err(record);
        decoder.several(record.as_bytes(), reject).map(|parts| parts.len()).ok()
    };
    assert_eq!(parts(r#"[{"media": "ab"}, 7, {"media": "ab"}]"#), Some(3));
    assert_eq!(parts(r#"[["cover", "body"], ["flyer"]]"#), Some(2));
    assert_eq!(parts(r#"{"media": "ab"} {"media": "ab"}"#), Some(2));
    assert_eq!(parts("abba\r\nabc\r\n"), Some(2));
    assert_eq!(parts("{\n\"media\": [\n"), None);
    assert_eq!(parts(&"abba\n".repeat(5000)), None);
}
