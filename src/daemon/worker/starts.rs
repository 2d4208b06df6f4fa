//! Where to read a partition from: where the model stands, unless Kafka has lost something.

use super::decisions::bookmark;
use crate::journal::CountedTopic;
use crate::kafka::{self, Bookmark, Cluster, Topic, still_there};

/// For each partition, where to count from, and its first offset. `source` must be from before this
/// call: only then does a position past the end prove that a partition has shrunk.
pub fn find(
    cluster: &Cluster,
    source: &CountedTopic,
    partitions: &[i32],
) -> Result<Vec<(Bookmark, i64)>, kafka::Error> {
    if partitions.is_empty() {
        return Ok(Vec::new());
    }
    let mut starts =
        Vec::from_iter(partitions.iter().map(|&partition| (bookmark(source, partition), 0)));
    let ends = cluster.ends(Topic::Jobs)?;
    let epoch_now = |start: &Bookmark| ends.get(&start.partition).and_then(|end| end.epoch);
    let has_new_leader =
        |start: &Bookmark| start.epoch.is_some() && start.epoch != epoch_now(start);

    let mut doubtful = Vec::from_iter(
        starts.iter_mut().map(|(start, _)| start).filter(|start| has_new_leader(start)),
    );
    let checked =
        still_there(&cluster.connection, &Vec::from_iter(doubtful.iter().map(|start| **start)))?;
    doubtful.iter_mut().zip(checked).for_each(|(start, offset)| start.offset = offset);

    for (start, first) in &mut starts {
        let end;
        (*first, end) = cluster.span_reaching(Topic::Jobs, start.partition, start.offset)?;
        // A partition that is shorter under the same topic id was truncated. If the broker has no
        // ids, the topic is taken to have been made again.
        start.offset = if start.offset > end && source.topic_id.is_none() {
            *first
        } else {
            start.offset.min(end).max(*first)
        };
        // The offset holds under the present leader, so its epoch is the one to check next time.
        start.epoch = epoch_now(start);
        if let Some(&counted) = source.positions.get(&start.partition) {
            report(&source.name, counted, start);
        }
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
