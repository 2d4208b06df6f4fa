//! What an observer is shown, and how it reckons the size of its sums.

use serde::Serialize;

use crate::model::stored::{FamilyId, Outline, Sheets, Timestamp};

/// About the JSON of a shape, a use or a printer without its name, of a place, and of a
/// bucket or an hour.
pub const ENTRY_BYTES: usize = 100;
pub const PLACE_BYTES: usize = 16;
pub const BUCKET_BYTES: usize = 20;

/// A job that has been counted toward a family.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    pub sheets: &'a Sheets,
    pub outline: Option<&'a Outline>,
    pub printer: &'a str,
    pub time: Option<Timestamp>,
    pub family: FamilyId,
    pub is_novel: bool,
    pub scrutiny: Scrutiny,
}

/// How closely a job is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scrutiny {
    /// The job is flagged for another reason, so it is only counted.
    None,
    /// If the job is unusual, that counts toward muting the reason. The fold has already reported
    /// the job.
    Quiet,
    /// As `Quiet`, and an unusual job is also counted as one.
    Full,
}

pub fn json_bytes(value: &impl Serialize) -> usize {
    serde_json::to_vec(value).map_or(0, |json| json.len())
}
