//! What the jobs of an incident have in common. Its `Display` says what is wrong.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use super::{Sighting, Why};
use crate::model::stored::sentence::medium_in;
use crate::model::stored::{Diagnosis, Medium, Mishap, ShapeId};
use crate::util::text::clip;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[serde(tag = "cause", rename_all = "snake_case")]
pub enum Cause {
    Missing {
        medium: Medium,
    },
    Replaced {
        medium: Medium,
        by: Medium,
    },
    /// No medium is to blame. The rest describes the first job.
    Shape {
        shape: ShapeId,
        why: Why,
        pattern: String,
        repair: Option<Diagnosis>,
    },
    /// The jobs of a printer that has too many causes to tell them apart.
    Storm,
    /// The jobs of all printers for which not even a storm has room.
    Overflow,
}

impl Cause {
    pub(super) fn of(sighting: &Sighting) -> Self {
        let diagnosis = sighting.repair.as_ref().map(|repair| &repair.diagnosis);
        let missing = |medium: &Medium| Self::Missing { medium: medium.clone() };
        match diagnosis.and_then(Diagnosis::mishap) {
            Some(Mishap::FirstMissing(run) | Mishap::LastMissing(run)) => missing(run.parts().0),
            Some(Mishap::Missing { medium, .. } | Mishap::TrayEmpty(medium)) => missing(medium),
            Some(Mishap::Replaced { wrong, right, .. } | Mishap::TrayWrong { wrong, right }) => {
                Self::Replaced { medium: right.clone(), by: wrong.clone() }
            }
            _ => Self::Shape {
                shape: sighting.shape,
                why: sighting.why,
                pattern: sighting.job.pattern.clone(),
                repair: diagnosis.cloned(),
            },
        }
    }

    /// The medium whose tray to look at.
    pub fn medium(&self) -> Option<&Medium> {
        match self {
            Self::Missing { medium } | Self::Replaced { medium, .. } => Some(medium),
            _ => None,
        }
    }

    pub fn is_storm(&self) -> bool {
        matches!(self, Self::Storm | Self::Overflow)
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Shape { shape, .. }, Self::Shape { shape: other, .. }) => shape == other,
            _ => self.medium().is_some() && self.medium() == other.medium(),
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let word = medium_in(f);
        match self {
            Self::Missing { medium } => write!(f, "{} is missing", word(medium)),
            Self::Replaced { medium, by } => {
                write!(f, "{} is replaced by {}", word(medium), word(by))
            }
            Self::Shape { repair: Some(repair), .. } => repair.fmt(f),
            Self::Shape { why, pattern, .. } => {
                let what = match why {
                    Why::Novel => "A new kind of job",
                    Why::Rare | Why::Length => "An unusual job",
                    Why::Fault => "A known fault is back",
                };
                write!(f, "{what} ({})", clip(pattern, 120))
            }
            Self::Storm => f.write_str("A storm of many different faults or new jobs"),
            Self::Overflow => f.write_str("A storm on this printer and on many others"),
        }
    }
}
