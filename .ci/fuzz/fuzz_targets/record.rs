//! A byte that picks the settings, then one record, which may be framed or hold several jobs.
#![no_main]

use jobkin::unstable::{Learner, Schemas};

const AVRO: &str = r#"{"type": "record", "name": "Job", "fields": [{"name": "next", "type": ["null", "Job"]},
    {"name": "media", "type": {"type": "array", "items": ["null", "string", {"type": "map", "values": "long"}]}}]}"#;
const PROTOBUF: &str = "syntax = 'proto3'; import 'google/protobuf/struct.proto'; import 'google/protobuf/any.proto';
    import 'google/protobuf/timestamp.proto'; import 'confluent/type/decimal.proto';
    message Job { repeated string media = 1; Job next = 2; message Inner { string media = 1; } }
    message Rich { repeated Run media = 1; google.protobuf.Timestamp time = 2; oneof who { google.protobuf.Any id = 3; bytes printer = 4; } }
    message Run { google.protobuf.Value name = 1; confluent.type.Decimal count = 2; repeated sint64 a = 3; map<int32, double> b = 4; }";

thread_local!(static SCHEMAS: Schemas = Schemas::new(&[("AVRO", AVRO), ("PROTOBUF", PROTOBUF)]));

libfuzzer_sys::fuzz_target!(|data: &[u8]| jobkin_fuzz::within_limits(|| {
    let Some((&variety, record)) = data.split_first() else { return };
    SCHEMAS.with(|schemas| Learner::new(variety).learn_record(schemas, record));
}));
