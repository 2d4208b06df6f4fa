mod ipp;
mod jdf;
mod plan;

use serde_json::json;

use crate::job::Limits;
use crate::job::record::Opener;
use crate::job::tests::{decoder, shown};
use crate::model::Parameters;

/// The job and its warnings, or why there is none.
fn read(record: impl AsRef<[u8]>) -> String {
    read_with(json!({}), None, record)
}

fn read_with(input: serde_json::Value, header: Option<&str>, record: impl AsRef<[u8]>) -> String {
    let mut decoder = decoder(input, Parameters::default());
    let opened = Opener::without_registry(Limits::default(), record.as_ref());
    let job = opened.and_then(|text| {
        let job = decoder.decode_with(&text, &|| header.map(str::as_bytes))?;
        Ok(job.warnings.iter().fold(shown(job), |all, own| format!("{all}; warning: {own}")))
    });
    job.unwrap_or_else(|reject| format!("refused: {reject}"))
}

#[track_caller]
fn assert_refused(outcome: &str, naming: &str) {
    assert!(outcome.starts_with("refused: ") && outcome.contains(naming), "{naming}: {outcome}");
}

#[track_caller]
fn assert_warned(outcome: &str, job: &str, naming: &str) {
    let warning = outcome.strip_prefix(job).and_then(|rest| rest.strip_prefix("; warning: "));
    assert!(warning.is_some_and(|own| own.contains(naming)), "{naming}: {outcome}");
}
