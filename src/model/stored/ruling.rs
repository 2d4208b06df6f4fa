use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{IncidentId, LessonId, ShapeId, Timestamp, check_words};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RulingKind {
    Fault = 0,
    Sound = 1,
    Forget = 2,
}

/// A person's decision that something is a fault, is sound, or should be forgotten.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Ruling {
    pub kind: RulingKind,
    pub note: Option<Arc<str>>,
    pub at: Timestamp,
    /// Who ruled. Formats before 4 do not keep it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<Arc<str>>,
}

impl Ruling {
    /// Says what is wrong with a note or a name that cannot be kept. An empty one is none.
    pub fn new(
        kind: RulingKind,
        note: Option<&str>,
        by: Option<&str>,
        at: Timestamp,
    ) -> Result<Self, String> {
        let [note, by] = [note, by].map(|text| text.map(str::trim).filter(|text| !text.is_empty()));
        check_words("note", note.unwrap_or_default(), 300)?;
        check_words("name of who rules", by.unwrap_or_default(), 120)?;
        Ok(Self { kind, note: note.map(Arc::from), at, by: by.map(Arc::from) })
    }
}

/// A ruling as the list of past rulings has it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PastRuling {
    /// Rulings are numbered from 1.
    pub number: u64,
    #[serde(flatten)]
    pub ruling: Ruling,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
    /// The first few of the lessons and shapes that it was on.
    pub lessons: Vec<LessonId>,
    pub shapes: Vec<ShapeId>,
    pub lesson_count: usize,
    pub shape_count: usize,
    /// What it was about, in words that outlast a forgotten lesson.
    pub about: String,
    /// The number of a later ruling of another kind on any of the same subjects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub taken_back_by: Option<u64>,
}

impl PastRuling {
    pub const KEPT: usize = 1000;
    pub const MAX_NAMED: usize = 20;
}
