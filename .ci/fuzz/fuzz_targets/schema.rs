//! An Avro or Protobuf schema, a line's end, and a record in it.
#![no_main]

use jobkin::unstable::{Learner, Schemas};

libfuzzer_sys::fuzz_target!(|data: &[u8]| jobkin_fuzz::within_limits(|| {
    let mut parts = data.splitn(2, |&byte| byte == b'\n');
    let (Some(Ok(schema)), Some(payload)) = (parts.next().map(str::from_utf8), parts.next()) else {
        return;
    };
    let schemas =
        Schemas::new(&[(if schema.starts_with('{') { "AVRO" } else { "PROTOBUF" }, schema)]);
    Learner::new(0).learn_record(&schemas, &[b"\0\0\0\0\x01", payload].concat());
}));
