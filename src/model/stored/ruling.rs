use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RulingKind {
    Fault = 0,
    Sound = 1,
    Forget = 2,
}

/// A person's word on a lesson.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ruling {
    pub kind: RulingKind,
    pub note: Option<Arc<str>>,
    pub at: Timestamp,
}
