//! How much a job asks of the person on call.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::{FamilyId, History, Repair};

/// What a novel job shows for the first time, strongest first.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::EnumIter,
    JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Sign {
    Medium,
    Mix,
    Step,
    Counts,
    Window,
    Combination,
    /// One copy of the job is known.
    Copies,
}

impl Sign {
    /// Whether the sign pages however often it comes. The weaker signs page only while they are
    /// rare.
    pub fn always_pages(self) -> bool {
        self <= Self::Step
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Medium => "a medium never seen before",
            Self::Mix => "a set of media never before in one job",
            Self::Step => "a medium first, last or after another for the first time",
            Self::Counts => "a new number of sheets of its media",
            Self::Window => "a row of sheets never seen before",
            Self::Combination => "known rows of sheets, never before in one family",
            Self::Copies => "a known job in several copies for the first time",
        }
    }
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::EnumIter,
    JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Urgency {
    Page,
    Notice,
}

/// A weak sign is rare while fewer than this many recent jobs had it or a stronger one. Written as
/// a share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "f64", try_from = "f64")]
pub struct Budget(u64);

impl Budget {
    pub fn jobs(self) -> usize {
        self.0 as usize
    }
}

impl Default for Budget {
    /// Also the budget of a journal before its first `budget` record, so part of its format.
    fn default() -> Self {
        Self(5)
    }
}

impl From<Budget> for f64 {
    fn from(budget: Budget) -> Self {
        budget.0 as f64 / History::RECENT_JOBS as f64
    }
}

impl TryFrom<f64> for Budget {
    type Error = &'static str;

    fn try_from(share: f64) -> Result<Self, Self::Error> {
        // 0.007 × 1000 comes out a hair above 7.
        let jobs = (share * History::RECENT_JOBS as f64 - 1e-9).ceil();
        (0.0..=1.0)
            .contains(&share)
            .then_some(Self(jobs as u64))
            .ok_or("expected a share from 0 to 1")
    }
}

/// Why a job has a grade, or is in an incident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Why {
    Novel,
    Rare,
    Length,
    Fault,
    Fits,
}

impl Why {
    /// The reasons that come from the habits.
    pub const UNUSUAL: [Self; 2] = [Self::Rare, Self::Length];

    /// The reason, if it is one of [`Self::UNUSUAL`].
    pub fn unusual(self) -> Option<Self> {
        Self::UNUSUAL.contains(&self).then_some(self)
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Novel => "no family accepts it",
            Self::Rare => "one fault away from a far busier product of this printer",
            Self::Length => "a run far from the length that is usual at its place",
            Self::Fault => "it repeats a fault that a person has ruled on",
            Self::Fits => "it fits a lasting cause, though jobs like it are often sound",
        }
    }
}

/// How urgent a job is, and why. A known job that is sound and usual has no grade.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "GradeFields", from = "GradeFields")]
pub struct Grade {
    pub urgency: Urgency,
    pub why: Why,
    /// Only a novel job has a sign.
    pub sign: Option<Sign>,
    pub repair: Option<Arc<Repair>>,
    /// If a novel job has all of a known fault and something new besides, that fault's family.
    pub repeats: Option<FamilyId>,
}

/// How urgent a job is, and why.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct GradeFields {
    urgency: Urgency,
    /// Only a novel job has a sign.
    sign: Option<Sign>,
    /// Whether the job repeats a fault that a person has ruled on.
    fault: bool,
    /// Null if no single edit makes the job known.
    repair: Option<Arc<Repair>>,
    /// If a novel job has all of a known fault and something new besides, that fault's family.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeats: Option<FamilyId>,
    /// `rare` or `length`, if the job is flagged for being unusual.
    #[serde(default, deserialize_with = "rare_or_length", skip_serializing_if = "Option::is_none")]
    #[schemars(extend("enum" = ["rare", "length", null]))]
    unusual: Option<Why>,
}

fn rare_or_length<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Why>, D::Error> {
    let why = Option::<Why>::deserialize(input)?;
    let refusal = || D::Error::custom("`unusual` must be `rare` or `length`");
    why.map(|why| why.unusual().ok_or_else(refusal)).transpose()
}

impl From<Grade> for GradeFields {
    fn from(Grade { urgency, why, sign, repair, repeats }: Grade) -> Self {
        Self { urgency, sign, fault: why == Why::Fault, repair, repeats, unusual: why.unusual() }
    }
}

impl From<GradeFields> for Grade {
    fn from(GradeFields { urgency, sign, fault, repair, repeats, unusual }: GradeFields) -> Self {
        let why = unusual.unwrap_or(if fault { Why::Fault } else { Why::Novel });
        Self { urgency, why, sign, repair, repeats }
    }
}

impl Grade {
    /// The grade with its repair [worded](Repair::worded).
    #[must_use]
    pub fn worded(&self) -> Self {
        Self { repair: self.repair.as_ref().map(|repair| repair.worded().into()), ..self.clone() }
    }

    /// The grade of a job that is flagged for what it is, and not for a sign.
    pub fn flagged(why: Why, repair: Option<Arc<Repair>>) -> Self {
        Self { urgency: Urgency::Page, why, sign: None, repair, repeats: None }
    }

    pub fn is_recurrence(&self) -> bool {
        self.why == Why::Fault
    }

    /// The grade as it is given during warm-up, or after it.
    #[must_use]
    pub fn during(self, warm_up: bool) -> Self {
        Self { urgency: if warm_up { Urgency::Notice } else { self.urgency }, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_habits_reasons_are_read_as_unusual() {
        let read = |unusual: &str| {
            let json = format!(r#"{{"urgency": "page", "fault": false{unusual}}}"#);
            serde_json::from_str::<Grade>(&json).map(|grade| grade.why)
        };
        assert_eq!(read("").unwrap(), Why::Novel);
        assert_eq!(read(r#", "unusual": null"#).unwrap(), Why::Novel);
        assert_eq!(read(r#", "unusual": "length""#).unwrap(), Why::Length);
        let refusal = read(r#", "unusual": "fault""#).unwrap_err().to_string();
        assert!(refusal.contains("`rare` or `length`"), "{refusal}");
    }
}
