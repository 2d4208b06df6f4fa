//! A job as a model remembers it, and where it came from.

use std::fmt;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Run, Sheets, Timestamp};

/// Where a record stands in Kafka.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Position {
    pub topic: Arc<str>,
    pub partition: i32,
    pub offset: i64,
    /// Which of the record's jobs, from 0, if it has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<u32>,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.topic, self.partition, self.offset)?;
        self.part.map_or(Ok(()), |part| write!(f, "/{part}"))
    }
}

/// What lets a person find a job again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Origin {
    pub id: Option<String>,
    pub printer: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// `file:line`, for a job from a file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// The job's own time, or else that of its record.
    #[serde(rename = "time", skip_serializing_if = "Option::is_none")]
    pub produced: Option<Timestamp>,
    /// When jobkin read it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen: Option<Timestamp>,
}

impl Origin {
    pub fn time(&self) -> Option<Timestamp> {
        self.produced.or(self.seen)
    }

    /// Whether both are of one job, whatever times they were given on their ways.
    pub fn is_same_job(&self, other: &Self) -> bool {
        (&self.position, &self.source, &self.id) == (&other.position, &other.source, &other.id)
    }

    /// The job's id, or else where it was read.
    pub fn name(&self) -> Option<String> {
        let place = || self.position.as_ref().map(Position::to_string).or(self.source.clone());
        self.id.clone().or_else(place)
    }
}

/// A job as it is shown to people.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Example {
    #[serde(flatten)]
    pub origin: Origin,
    pub pattern: String,
    /// The sheets of all copies.
    pub sheets: u64,
    pub copies: u64,
    /// The first 200 runs of one copy.
    pub media: Vec<Run>,
    /// Whether `media` stops before the job does.
    pub truncated: bool,
}

impl Example {
    const MOST_RUNS: usize = 200;

    pub fn new(sheets: &Sheets, origin: Origin, pattern: String) -> Self {
        let mut runs = sheets.runs().map(|(name, count)| Run::new(name, count));
        let media = runs.by_ref().take(Self::MOST_RUNS).collect();
        Self {
            origin,
            pattern,
            sheets: sheets.total(),
            copies: sheets.copies(),
            media,
            truncated: runs.next().is_some(),
        }
    }

    /// The job, or its beginning if it is truncated.
    pub fn to_sheets(&self) -> Sheets {
        Sheets::from_runs(&self.media, self.copies)
    }
}
