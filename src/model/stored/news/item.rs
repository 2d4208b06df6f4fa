//! One piece of news, which is one alert.

use std::fmt;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::stored::{FamilyId, LessonId, Medium, Origin, Ruling, Timestamp, spell};
use crate::util::text::printable;

/// News is numbered from 1, and no number is used twice.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
pub struct NewsId(pub u64);

impl fmt::Display for NewsId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum NewsKind {
    NewFamily,
    /// An old family has grown by a new medium, set of media or step.
    NewVariant,
}

impl NewsKind {
    /// The words before the family's id in a sentence.
    pub fn title(self) -> &'static str {
        match self {
            Self::NewFamily => "New family",
            Self::NewVariant => "New variant of family",
        }
    }
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Critical,
    Warning,
}

/// What events and alerts say of a piece of news. It never changes, since it makes the alert's labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Bulletin {
    pub id: NewsId,
    pub kind: NewsKind,
    pub severity: Severity,
    pub at: Timestamp,
    /// The first of its families, and the pattern of the job that was new there.
    pub family: FamilyId,
    pub pattern: Arc<str>,
    /// The new medium that has brought it.
    pub medium: Option<Medium>,
    /// The job that raised it. That is a later one than the lesson's if the news was held back.
    pub raised_by: Origin,
}

impl Bulletin {
    /// When the job that raised it was printed. A history may be read long after.
    pub fn job_time(&self) -> Timestamp {
        self.at.at_most(self.raised_by.time())
    }
}

impl fmt::Display for Bulletin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind.title(), self.family)?;
        if let Some(printer) = &self.raised_by.printer {
            write!(f, " on {}", printable(printer))?;
        }
        write!(f, ": {}.", self.pattern)?;
        self.medium.iter().try_for_each(|new| write!(f, " The paper {} is new.", spell(&[new])))
    }
}

/// A family that is new or has a new variant, and the lesson that made it so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub family: FamilyId,
    pub lesson: LessonId,
    pub kind: NewsKind,
}

/// When a piece of news got a series of its own among the metrics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alerted {
    pub at: Timestamp,
    /// The first of the news that one printer brought within minutes. Alertmanager groups by it.
    pub burst: NewsId,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct News {
    #[serde(flatten)]
    pub bulletin: Bulletin,
    /// Never empty. There are several where one new medium has brought them.
    pub members: Vec<Member>,
    /// The old medium under whose name one of the jobs would have been known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stands_for: Option<Medium>,
    /// `None` if too much other news was alerting. It is then part of one alert for all such.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alerted: Option<Alerted>,
    /// The ruling that covered the last of its lessons.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruling: Option<Ruling>,
}

impl News {
    pub fn printer(&self) -> Option<&str> {
        self.bulletin.raised_by.printer.as_deref()
    }

    pub fn is_waiting(&self) -> bool {
        self.ruling.is_none()
    }
}
