//! What is wrong with a job. Its `Display` is the sentence that people read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Catalog, FamilyId, Medium, Run};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Diagnosis {
    /// The sentence itself, as it is published, and as format 2 stores it.
    Text(Arc<str>),
    Facts(Arc<Facts>),
}

impl Diagnosis {
    pub fn mishap(&self) -> Option<&Mishap> {
        match self {
            Self::Text(_) => None,
            Self::Facts(facts) => Some(&facts.mishap),
        }
    }

    /// The diagnosis with the id and the name that its family has now.
    #[must_use]
    pub fn as_of(&self, catalog: &Catalog) -> Self {
        let Self::Facts(facts) = self else { return self.clone() };
        let Some(family) = catalog.family(facts.family) else { return self.clone() };
        let (name, mishap) = (family.name().cloned(), facts.mishap.clone());
        Self::Facts(Facts { family: family.id, name, mishap }.into())
    }

    #[must_use]
    pub fn worded(&self) -> Self {
        Self::Text(self.to_string().into())
    }
}

/// A diagnosis as the member `text` or `facts` of the object around it.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Diagnosis", rename_all = "snake_case")]
pub(super) enum AsMember {
    Text(Arc<str>),
    Facts(Arc<Facts>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facts {
    /// The family that the job should have been of, and the name that it had at the time.
    pub family: FamilyId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Arc<str>>,
    pub mishap: Mishap,
}

/// What happened to a job, which is its repair undone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mishap {
    FirstMissing(Run),
    LastMissing(Run),
    /// `medium` should have come after the sheet with the number `sheet`, which is of `after`.
    Missing {
        medium: Medium,
        sheet: u64,
        after: Medium,
    },
    Extra {
        run: Run,
        place: Place,
    },
    Replaced {
        wrong: Medium,
        right: Medium,
        place: Place,
    },
    Swapped {
        first: Medium,
        second: Medium,
        place: Place,
    },
    Resized {
        run: Run,
        right: u64,
        place: Place,
    },
    /// `to_come` are the first media of the `runs` that should have followed its `sheets`.
    CutShort {
        sheets: u64,
        to_come: Vec<Medium>,
        runs: usize,
    },
    /// `run` should have had from `low` to `high` sheets.
    Length {
        run: Run,
        low: u64,
        high: u64,
        place: Place,
    },
    /// The job has no sheet of a medium that it should have had in several places.
    TrayEmpty(Medium),
    /// Every sheet that should have been of `right` is of `wrong`.
    TrayWrong {
        wrong: Medium,
        right: Medium,
    },
}

/// Where in a job something happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Place {
    Throughout,
    Start,
    End,
    /// From the sheet with this number on, counted from 1.
    Sheet(u64),
}
