//! What the jobs of an incident have in common. Its `Display` says what is wrong.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Sighting;
use crate::model::stored::sentence::medium_in;
use crate::model::stored::{Diagnosis, Medium, Mishap, ShapeId, Why};
use crate::util::text::clip;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, JsonSchema)]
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
    /// The jobs of the product with these `media` go `from` one medium `to` another, as they never
    /// did. Null is the start or the end.
    Reordered {
        media: Arc<[Medium]>,
        from: Option<Medium>,
        to: Option<Medium>,
    },
    /// A printer's jobs come on fewer media than they used to.
    FewerMedia,
    /// A printer's runs are twice as long as they used to be.
    Doubled,
    /// No medium is to blame. The rest describes the first job.
    Shape {
        shape: ShapeId,
        why: Why,
        pattern: String,
        #[schemars(with = "Option<String>")]
        repair: Option<Diagnosis>,
    },
    /// The jobs of a printer that has too many causes to tell them apart.
    Storm,
    /// The jobs of all printers for which not even a storm has room.
    Overflow,
}

impl Cause {
    pub fn of(sighting: &Sighting) -> Self {
        let diagnosis = sighting.repair.as_ref().map(|repair| &repair.diagnosis);
        let missing = |medium: &Medium| Self::Missing { medium: medium.clone() };
        match diagnosis.and_then(Diagnosis::mishap) {
            Some(Mishap::FirstMissing(run) | Mishap::LastMissing(run)) => missing(run.parts().0),
            Some(Mishap::Missing { medium, .. } | Mishap::TrayEmpty(medium)) => missing(medium),
            Some(Mishap::Replaced { wrong, right, .. } | Mishap::TrayWrong { wrong, right }) => {
                Self::Replaced { medium: right.clone(), by: wrong.clone() }
            }
            _ => sighting.guess.clone().filter(|_| diagnosis.is_none()).unwrap_or(Self::Shape {
                shape: sighting.shape,
                why: sighting.why,
                pattern: sighting.job.pattern.clone(),
                repair: diagnosis.cloned(),
            }),
        }
    }

    /// The medium whose tray to look at.
    pub fn medium(&self) -> Option<&Medium> {
        match self {
            Self::Missing { medium } | Self::Replaced { medium, .. } => Some(medium),
            _ => None,
        }
    }

    pub fn is_order(&self) -> bool {
        matches!(self, Self::Reordered { .. })
    }

    pub fn is_storm(&self) -> bool {
        matches!(self, Self::Storm | Self::Overflow)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Shape { shape, .. }, Self::Shape { shape: other, .. }) => shape == other,
            (Self::Reordered { media, .. }, Self::Reordered { media: other, .. }) => media == other,
            (Self::FewerMedia, Self::FewerMedia) | (Self::Doubled, Self::Doubled) => true,
            _ => self.medium().is_some() && self.medium() == other.medium(),
        }
    }

    /// Whether one visit to a printer mends both: they are the same, or two trays were swapped.
    pub fn is_akin(&self, other: &Self) -> bool {
        let are_swapped = match (self, other) {
            (Self::Replaced { medium, by }, Self::Replaced { medium: other, by: other_by }) => {
                medium == other_by && by == other
            }
            _ => false,
        };
        are_swapped || self.is_same(other)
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
            Self::Reordered { media, from, to } => {
                let media = Vec::from_iter(media.iter().map(word)).join(", ");
                write!(f, "Jobs of {media} come in a new order: ")?;
                match [from, to].map(|own| own.as_ref().map(word)) {
                    [Some(from), Some(to)] => write!(f, "{to} follows {from}"),
                    [Some(last), None] => write!(f, "they end with {last}"),
                    [None, first] => write!(f, "they begin with {}", first.unwrap_or_default()),
                }
            }
            Self::FewerMedia => f.write_str(
                "Jobs come on fewer papers than usual, as if their tickets were ignored",
            ),
            Self::Doubled => {
                f.write_str("Runs are twice their usual length, as if duplex were lost")
            }
            Self::Shape { repair: Some(repair), .. } => repair.fmt(f),
            Self::Shape { why, pattern, .. } => {
                let what = match why {
                    Why::Novel => "A new kind of job",
                    Why::Rare | Why::Length | Why::Fits => "An unusual job",
                    Why::Fault => "A known fault is back",
                };
                write!(f, "{what} ({})", clip(pattern, 120))
            }
            Self::Storm => f.write_str("A storm of many different faults or new jobs"),
            Self::Overflow => f.write_str("A storm on this printer and on many others"),
        }
    }
}
