//! A new family or variant, from its first job until it has been announced.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Member, NewsId};
use crate::model::stored::{FamilyId, Medium, Origin, ShapeId, Timestamp};

/// What a novel job has brought.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrival {
    #[serde(flatten)]
    pub member: Member,
    pub shape: ShapeId,
    pub pattern: Arc<str>,
    /// A medium of the job that is new, or has been for less than an hour.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub medium: Option<Medium>,
    /// See [`super::News::stands_for`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stands_for: Option<Medium>,
    /// Whether the news is only a warning. It is if one copy of the job was known, or if a job of
    /// the same media has lately raised critical news.
    pub is_minor: bool,
    /// Whether the job looks like a fault of a busy product.
    pub is_suspect: bool,
}

/// Jobs of one family and shape within one hour, which a [`Newcomer`] waits for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Visit {
    pub family: FamilyId,
    pub shape: ShapeId,
    pub jobs: u64,
    /// The latest of the jobs.
    pub job: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Newcomer {
    pub arrival: Arrival,
    /// Its jobs so far. They are counted only while it waits for something.
    pub jobs: u64,
    /// The hours in which a suspect has come outside a lasting incident.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) hours: Vec<u32>,
    /// The news that announced it, and the time of the job that had it announced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub told: Option<(NewsId, Timestamp)>,
}

impl Newcomer {
    /// A suspect is news after all once it has come in so many different hours.
    pub const HOURS_TO_CLEAR: usize = 3;

    pub fn is_suspect(&self) -> bool {
        self.arrival.is_suspect && self.hours.len() < Self::HOURS_TO_CLEAR
    }

    pub(super) fn note_hour(&mut self, hour: u32) {
        if self.is_suspect() && !self.hours.contains(&hour) {
            self.hours.push(hour);
        }
    }
}
