//! Where to read a partition from: where the model stands, unless Kafka has lost something.

use super::decisions::bookmark;
use crate::daemon::shared::Shared;
use crate::kafka::{self, Bookmark, Topic, still_there};

/// For each partition, the model's position if it has one, and where to start.
pub fn find(
    shared: &Shared,
    partitions: &[i32],
) -> Result<Vec<(Option<i64>, Bookmark)>, kafka::Error> {
    if partitions.is_empty() {
        return Ok(Vec::new());
    }
    // Before the spans: only then does a position past the end prove that a partition has shrunk.
    let (mut starts, has_topic_id): (Vec<_>, _) = {
        let ledger = &shared.replica.read().state.ledger;
        let start = |&partition: &i32| {
            (ledger.positions.get(&partition).copied(), bookmark(ledger, partition))
        };
        (partitions.iter().map(start).collect(), ledger.topic_id.is_some())
    };
    let cluster = &shared.cluster;
    let ends = cluster.ends(Topic::Jobs)?;
    let epoch_now = |start: &Bookmark| ends.get(&start.partition).and_then(|end| end.epoch);
    let has_new_leader =
        |start: &Bookmark| start.epoch.is_some() && start.epoch != epoch_now(start);

    let mut doubtful = Vec::from_iter(
        starts.iter_mut().map(|(_, start)| start).filter(|start| has_new_leader(start)),
    );
    let checked =
        still_there(&cluster.connection, &Vec::from_iter(doubtful.iter().map(|start| **start)))?;
    doubtful.iter_mut().zip(checked).for_each(|(start, offset)| start.offset = offset);

    for (counted, start) in &mut starts {
        let (first, end) = cluster.span_reaching(Topic::Jobs, start.partition, start.offset)?;
        // Shorter under the same id, it was cut. With no id to go by, it is a new topic.
        start.offset = if start.offset > end && !has_topic_id {
            first
        } else {
            start.offset.min(end).max(first)
        };
        // The offset holds under the present leader, so its epoch is the one to check next time.
        start.epoch = epoch_now(start);
        counted.iter().for_each(|&counted| report(cluster.name(Topic::Jobs), counted, start));
    }
    Ok(starts)
}

fn report(topic: &str, counted: i64, &Bookmark { partition, offset, .. }: &Bookmark) {
    if counted < offset {
        tracing::error!(
            "{topic}/{partition}: offsets {counted}..{offset} were removed before they were read, and are lost"
        );
    } else if counted > offset {
        tracing::error!(
            "{topic}/{partition} has shrunk below offset {counted}; reading from {offset}. Kafka has \
             truncated it, as after an unclean election"
        );
    }
}
