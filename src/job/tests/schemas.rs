//! What a schema says of a record's fields: defaults, indexes, imports and rules.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::frames::{defined, job_by, read_by};
use super::hostile::field;
use crate::job::record::Definition;

fn outcome(input: Value, schema: Definition, payload: &[&[u8]]) -> String {
    read_by(input, schema, &payload.concat()).unwrap_or_else(|reject| format!("refused: {reject}"))
}

fn proto3(text: &str) -> Definition {
    defined("PROTOBUF", &format!("syntax = 'proto3'; {text}"), &[])
}

fn avro(fields: Value) -> Definition {
    defined("AVRO", &json!({"type": "record", "name": "Job", "fields": fields}).to_string(), &[])
}

#[test]
fn a_protobuf_field_that_is_absent_has_its_default() {
    let declared = "syntax = 'proto2'; message Job { repeated Run media = 1; optional int32 copies = 2 [default = 3]; }
        message Run { optional string name = 1 [default = 'plain']; optional int32 count = 2 [default = 50]; }";
    let runs = [&[0][..], &field(1, b""), &field(1, b"\x0a\x01a\x10\x02")];
    assert_eq!(outcome(json!({}), defined("PROTOBUF", declared, &[]), &runs), "plain*50 a*2 x3");

    let implicit = || {
        proto3(
            "message Job { repeated Run media = 1; int32 copies = 2; }
        enum Paper { PLAIN = 0; GLOSS = 1; } enum Color { COLOR_UNSPECIFIED = 0; RED = 1; }
        message Run { Paper name = 1; int32 count = 2; Color color = 3; bool tab = 4; }",
        )
    };
    let runs = [&[0][..], &field(1, b"\x10\x02"), &field(1, b"\x08\x01\x18\x01")];
    assert_eq!(outcome(json!({}), implicit(), &runs), "PLAIN*2 GLOSS");
    let by_all = json!({"attributes": "name,color,tab"});
    assert_eq!(outcome(by_all, implicit(), &runs), "PLAIN//false*2 GLOSS/RED/false");
}

#[test]
fn protobuf_is_read_in_every_way_that_it_may_be_written() {
    let schema = || {
        proto3(
            "import 'google/protobuf/wrappers.proto'; import 'google/protobuf/struct.proto';
        message Job { Inner job = 1; oneof who { string printer = 2; string other = 3; }
            map<string, string> tags = 4; google.protobuf.Struct more = 5; }
        message Inner { repeated sint32 media = 1; google.protobuf.Int32Value copies = 2; }",
        )
    };
    let input = json!({"media": "/job/media", "copies": "/job/copies", "id": "/tags/order", "keep": "/more/state=done"});
    let pair = |key: &[u8], value: &[u8]| [field(1, key), field(2, value)].concat();
    let record = [
        &[0][..],
        &field(1, &field(1, b"\x02\x03")),
        &field(4, &pair(b"order", b"j-1")),
        &field(3, b"x"),
        &field(2, b"press"),
        // An unknown group, and the same message again.
        b"\x4b\x08\x01\x4c",
        &field(1, &[b"\x08\x03", &field(2, b"\x08\x04")[..]].concat()),
        &field(5, &field(1, &pair(b"state", &field(3, b"done")))),
    ];
    assert_eq!(outcome(input.clone(), schema(), &record), "j-1@press: 1 -2*2 x4");
    assert_eq!(outcome(input, schema(), &[&record.concat(), &field(3, b"x")]), "j-1@: 1 -2*2 x4");
}

#[test]
fn a_map_counts_among_nested_messages_only_in_a_descriptor() {
    let text = "syntax = 'proto3'; message Outer { map<string, string> tags = 1;
        message Status { string printer = 1; string media = 2; } message Job { string media = 1; string printer = 2; } }";
    let job = [field(1, b"ab"), field(2, b"cc")].concat();
    let read = |text: &str, index: u8| {
        outcome(json!({}), defined("PROTOBUF", text, &[]), &[&[4, 0, 2 * index], &job])
    };
    assert_eq!(read(text, 1), "a b");
    let file = protox::file::File::from_source("a.proto", text).unwrap();
    let descriptor = prost_reflect::prost::Message::encode_to_vec(file.file_descriptor_proto());
    let nested = &file.file_descriptor_proto().message_type[0].nested_type;
    assert_eq!(nested[2].name(), "Job");
    assert_eq!(read(&BASE64_STANDARD.encode(descriptor), 2), "a b");
}

#[test]
fn imports_that_are_never_registered_or_public_are_found() {
    let names = include_str!("../record/schema/protobuf/unregistered.txt").lines();
    let imports = String::from_iter(
        names.map(|line| format!("import '{}';", line.split(' ').next().unwrap())),
    );
    let job = "message Job { string media = 1 [(confluent.field_meta) = {doc: 'x'}];
        confluent.type.Decimal copies = 2; google.type.Date day = 3; }";
    let copies = field(2, &[&field(1, &[1, 44])[..], b"\x18\x02"].concat());
    assert_eq!(
        outcome(json!({}), proto3(&(imports + job)), &[&[0], &field(1, b"ab"), &copies]),
        "a b x3"
    );

    let files = [
        ("job.proto", "syntax = 'proto3'; message Job { string media = 1; }"),
        ("all.proto", "syntax = 'proto3'; import public 'job.proto';"),
    ];
    let job = field(1, b"ab");
    let only = defined("PROTOBUF", "syntax = 'proto3'; import public 'all.proto';", &files);
    assert_eq!(outcome(json!({}), only, &[&[0], &job]), "a b");
    let using = defined(
        "PROTOBUF",
        "syntax = 'proto3'; import 'all.proto'; message Event { Job job = 1; }",
        &files,
    );
    assert_eq!(outcome(json!({"media": "/job/media"}), using, &[&[0], &field(1, &job)]), "a b");
}

#[test]
fn the_site_is_decoded_too() {
    let input = || json!({"site": "/plant"});
    let schema = proto3("message Job { string media = 1; string plant = 2; }");
    assert_eq!(
        outcome(input(), schema, &[&[0], &field(1, b"ab"), &field(2, b"lyon")]),
        "a b at lyon"
    );
    let schema =
        avro(json!([{"name": "plant", "type": "int"}, {"name": "media", "type": "string"}]));
    assert_eq!(outcome(input(), schema, &[b"\x0e\x04ab"]), "a b at 7");
}

#[test]
fn only_a_field_that_is_read_can_spoil_a_job() {
    let schema = || {
        proto3("import 'google/protobuf/any.proto'; import 'google/protobuf/timestamp.proto';
        message Job { string media = 1; google.protobuf.Any extra = 2; google.protobuf.Timestamp time = 3; string note = 4; }")
    };
    let far = field(3, b"\x08\xff\xff\xff\xff\xff\xff\xff\x7f");
    let record =
        [&[0][..], &field(1, b"ab"), &field(2, &field(1, b"x/Foreign")), &far, &field(4, b"\xff")];
    assert_eq!(outcome(json!({}), schema(), &record), "a b");
    assert!(
        outcome(json!({"time": "/time"}), schema(), &record)
            .contains("input.time reads a Timestamp")
    );
    assert!(outcome(json!({"id": "/extra/id"}), schema(), &record).contains("x/Foreign"));

    let decimal = json!({"type": "bytes", "logicalType": "decimal", "precision": 70, "scale": 1});
    let run = json!({"type": "record", "name": "Run", "fields": [{"name": "price", "type": decimal},
        {"name": "name", "type": "bytes"}, {"name": "count", "type": decimal}]});
    let schema = || avro(json!([{"name": "media", "type": {"type": "array", "items": run}}]));
    let price = [&[2, 50][..], &[0x7f; 25]].concat();
    assert_eq!(outcome(json!({}), schema(), &[&price, b"\x08silk\x02\x1e\0"]), "silk*3");
    assert!(outcome(json!({}), schema(), &[&price, b"\x02\xff\x02\x1e\0"]).contains("no UTF-8"));
    assert!(
        outcome(json!({"attributes": "price"}), schema(), &[&price, b"\x02a\x02\x1e\0"])
            .contains("too large")
    );
}

#[test]
fn avros_top_level_bytes_have_no_length() {
    for schema in [r#""bytes""#, r#"{"type": "bytes"}"#] {
        assert_eq!(
            outcome(json!({}), defined("AVRO", schema, &[]), &[br#"{"media": "ab"}"#]),
            "a b"
        );
    }
}

#[test]
fn a_field_that_a_rule_hides_is_refused_if_it_is_read() {
    let ruled = |schema, tags: Value| {
        let rule = json!({"name": "pii", "kind": "TRANSFORM", "mode": "WRITEREAD", "type": "ENCRYPT", "tags": tags});
        Definition { rules: json!({"domainRules": [rule]}), ..schema }
    };
    let plain =
        || avro(json!([{"name": "media", "type": "string"}, {"name": "owner", "type": "string"}]));
    let inline = || {
        avro(
            json!([{"name": "media", "type": "string"}, {"name": "owner", "type": "string", "confluent:tags": ["PII"]}]),
        )
    };
    let by_path = || Definition { tags: json!({"**.owner": ["PII"]}), ..plain() };
    let protobuf = || {
        proto3(
            "import 'confluent/meta.proto';
        message Job { string media = 1; string owner = 2 [(confluent.field_meta).tags = 'PII']; }",
        )
    };
    let json = || {
        let schema = json!({"$ref": "#/$defs/job", "$defs": {"job": {"properties": {"owner": {"confluent:tags": ["PII"]}}}}});
        defined("JSON", &schema.to_string(), &[])
    };
    let cases: [(&dyn Fn() -> Definition, &[u8]); 4] = [
        (&inline, b"\x04ab\x08QUFB"),
        (&by_path, b"\x04ab\x08QUFB"),
        (&protobuf, b"\0\x0a\x02ab\x12\x04QUFB"),
        (&json, br#"{"media": "ab", "owner": "QUFB"}"#),
    ];
    for (schema, record) in cases {
        assert_eq!(outcome(json!({}), ruled(schema(), json!(["PII"])), &[record]), "a b");
        let read = outcome(json!({"media": "/owner"}), ruled(schema(), json!(["PII"])), &[record]);
        assert!(read.contains("input.media reads the field owner, which is encrypted"), "{read}");
        assert!(outcome(json!({}), ruled(schema(), json!([])), &[record]).contains("every record"));
    }
}

#[test]
fn an_enums_first_value_is_a_sheet_unless_it_is_in_the_last_piece() {
    let read = |harmless: &str, event: &[u8]| {
        let schema = proto3(
            "message Piece { string id = 1; string event = 2; Paper medium = 3; } enum Paper { PLAIN = 0; }",
        );
        outcome(
            json!({"last": "event=done", "harmless": harmless}),
            schema,
            &[&[0], &field(1, b"j"), &field(2, event)],
        )
    };
    assert_eq!(read("", b"sheet"), "j@: PLAIN");
    assert!(read("", b"done").contains("may be a sheet or none"));
    assert_eq!(read("medium", b"done").trim(), "j@:");
}

#[test]
fn every_valid_avro_schema_is_read() {
    let sheet = json!({"type": "record", "name": "Sheet", "namespace": "shop", "fields": [{"name": "name", "type": "string"}]});
    let unread: [(Value, &[u8]); 6] = [
        (json!({"type": "bytes", "logicalType": "decimal", "precision": 4}), b"\x02\x01"),
        (
            json!({"type": "bytes", "logicalType": "decimal", "precision": 2, "scale": -1}),
            b"\x02\x01",
        ),
        (json!({"type": "string", "size": "A4", "items": 3, "scale": "none"}), b"\0"),
        (json!({"type": "shop.Sheet"}), b"\0"),
        (json!({"type": {"type": ["null", "long"]}}), b"\0"),
        (
            json!({"type": "error", "name": "Jam", "fields": [{"name": "tray", "type": "int"}]}),
            b"\x02",
        ),
    ];
    for (kind, bytes) in unread {
        let fields = json!([{"name": "media", "type": {"type": "array", "items": sheet}}, {"name": "more", "type": kind}]);
        assert_eq!(outcome(json!({}), avro(fields), &[b"\x02\x02a\0", bytes]), "a", "{kind}");
    }
}

#[test]
fn avros_logical_types_keep_their_meaning() {
    let with = |name: &str, kind: Value| {
        avro(json!([{"name": "media", "type": "string"}, {"name": name, "type": kind}]))
    };
    let copies = || {
        with(
            "copies",
            json!({"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 3}),
        )
    };
    assert_eq!(outcome(json!({}), copies(), &[b"\x02a\x04\x07\xd0"]), "a x2");
    assert!(outcome(json!({}), copies(), &[b"\x02a\x04\x09\xc4"]).contains("whole number"));
    let uuid =
        with("id", json!({"type": "fixed", "name": "Id", "size": 16, "logicalType": "uuid"}));
    assert_eq!(
        outcome(json!({}), uuid, &[b"\x02a", &[0xab; 16]]),
        "abababab-abab-abab-abab-abababababab@: a"
    );

    let time = |logical: &str, number: u64| {
        let mut payload = b"\x02a".to_vec();
        prost_reflect::prost::encoding::encode_varint(number << 1, &mut payload);
        let schema = with("time", json!({"type": "long", "logicalType": logical}));
        let job = job_by(json!({"time_zone": "Europe/Berlin"}), schema, &payload).unwrap();
        job.time.map(|time| time.millis())
    };
    assert_eq!(time("timestamp-millis", 1_772_442_900_000), Some(1_772_442_900_000));
    assert_eq!(time("local-timestamp-micros", 1_772_442_900_000_000), Some(1_772_439_300_000));
    assert_eq!(time("time-micros", 50_400_000_000), None);
}

#[test]
fn in_protobuf_what_comes_last_holds() {
    let schema = |fields| {
        proto3(&format!("message Job {{ {fields} }} message List {{ repeated string media = 1; }}"))
    };
    let (a, b) = (field(1, &field(1, b"a")), field(1, &field(1, b"b")));
    let oneof = schema("oneof kind { List job = 1; string note = 2; }");
    assert_eq!(
        outcome(json!({"media": "/job/media"}), oneof, &[&[0], &a, &field(2, b"x"), &b]),
        "b"
    );
    let pair = |value: &[u8]| field(1, &[field(1, b"media"), field(2, value)].concat());
    let map = schema("map<string, string> job = 1;");
    assert_eq!(
        outcome(json!({"media": "/job/media"}), map, &[&[0], &pair(b"a"), &pair(b"b")]),
        "b"
    );
    let wrong = || schema("string media = 1; int32 tray = 2;");
    let record = [&[0][..], &field(1, b"a"), &field(2, b"x")];
    assert_eq!(outcome(json!({}), wrong(), &record), "a");
    assert!(outcome(json!({"id": "/tray"}), wrong(), &record).contains("another type"));
}
