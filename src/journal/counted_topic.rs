//! A topic of jobs, and how far it has been counted.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Tally;
use crate::job::gather::{DIGEST_BITS, Spot};
use crate::util::by_number;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CountedTopic {
    #[serde(rename = "jobs_topic")]
    pub name: String,
    pub topic_id: Option<String>,
    /// The topic's earlier ids, so that a late record cannot bring back a deleted topic.
    pub former_topic_ids: Vec<String>,
    /// For each partition, the next offset to count. Every job below it is either open or counted
    /// exactly once, because a tally is taken only if it starts from this offset and these open
    /// jobs.
    #[serde(deserialize_with = "by_number")]
    pub positions: BTreeMap<i32, i64>,
    /// The leader's epoch at the record before each position. Format 1 has none.
    #[serde(default, deserialize_with = "by_number", skip_serializing_if = "BTreeMap::is_empty")]
    pub epochs: BTreeMap<i32, i32>,
    #[serde(default, deserialize_with = "by_number", skip_serializing_if = "BTreeMap::is_empty")]
    pub open: BTreeMap<i32, OpenJobs>,
}

impl CountedTopic {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn position(&self, partition: i32) -> i64 {
        self.positions.get(&partition).copied().unwrap_or(0)
    }

    pub fn open(&self, partition: i32) -> &[OpenJob] {
        self.open.get(&partition).map_or(&[], |open| &open.0)
    }

    /// Whether nothing has ever been counted under this name.
    pub fn is_unread(&self) -> bool {
        self.positions.is_empty() && self.former_topic_ids.is_empty()
    }

    /// Takes a tally if it starts from this partition's position and open jobs, and returns whether it did.
    ///
    /// It is enough to compare the number of open jobs. A job opens only when a record is read, which
    /// moves the position. So while the position stands, the set of open jobs can only shrink, and two
    /// sets of the same size that it has had there are the same set.
    pub(super) fn take(&mut self, tally: &Tally) -> bool {
        let partition = tally.partition;
        let own = (&self.topic_id, self.position(partition), self.open(partition).len());
        if own != (&tally.topic_id, tally.from, tally.were_open) {
            return false;
        }
        self.positions.insert(partition, tally.to);
        self.open.remove(&partition);
        self.open.extend((!tally.open.is_empty()).then(|| (partition, tally.open.clone())));
        true
    }

    /// Notes the topic's id, and returns whether it is new. A new id means that the topic was made
    /// again, so it is read from its start.
    pub(super) fn switch_to(&mut self, id: String) -> bool {
        if self.topic_id.as_ref() == Some(&id) || self.former_topic_ids.contains(&id) {
            return false;
        }
        // With no id before, this is the same topic on a broker that has begun to give ids.
        if let Some(former) = self.topic_id.replace(id) {
            self.former_topic_ids.push(former);
            (self.positions, self.epochs, self.open) = Default::default();
        }
        true
    }
}

/// A job whose last piece has not been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OpenJob {
    pub start: Spot,
    /// A hash of the job's id, by which its later pieces are recognised if Kafka has removed its
    /// first.
    pub id_digest: u32,
}

/// The open jobs of a partition, in order. Every tally has them all, so each is written as two small
/// numbers: its offset past the one before, and its part and digest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Vec<(i64, u64)>", from = "Vec<(i64, u64)>")]
pub struct OpenJobs(pub Arc<[OpenJob]>);

impl OpenJobs {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl From<OpenJobs> for Vec<(i64, u64)> {
    fn from(jobs: OpenJobs) -> Self {
        let mut before = 0;
        let pair = |&OpenJob { start, id_digest }: &OpenJob| {
            let part = start.part.map_or(0, |part| u64::from(part) + 1);
            (
                start.at.wrapping_sub(std::mem::replace(&mut before, start.at)),
                part << DIGEST_BITS | u64::from(id_digest),
            )
        };
        jobs.0.iter().map(pair).collect()
    }
}

impl From<Vec<(i64, u64)>> for OpenJobs {
    fn from(pairs: Vec<(i64, u64)>) -> Self {
        let mut at = 0_i64;
        let job = |(step, packed): (i64, u64)| {
            at = at.wrapping_add(step);
            let part = (packed >> DIGEST_BITS).checked_sub(1).map(|part| part as u32);
            OpenJob { start: Spot { at, part }, id_digest: (packed % (1 << DIGEST_BITS)) as u32 }
        };
        Self(pairs.into_iter().map(job).collect())
    }
}
