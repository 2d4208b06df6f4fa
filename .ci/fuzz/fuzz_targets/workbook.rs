//! The XML of an OpenDocument spreadsheet. No mutation of a whole one would get past its checksums.
#![no_main]

use std::io::{Cursor, Write};

libfuzzer_sys::fuzz_target!(|xml: &[u8]| jobkin_fuzz::within_limits(|| {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(xml).unwrap();
    jobkin::unstable::Learner::new(0).learn_file("jobs", zip.finish().unwrap().get_ref());
}));
