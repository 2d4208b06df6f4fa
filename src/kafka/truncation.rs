//! Finding where a partition has lost its end, as it does when a replica that was behind is made
//! its leader. It may since have filled again, so its length tells nothing.

use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

use super::client::discard;
use super::context::Context;
use super::jobs::list_of;
use super::native::poll::{Event, Poller};
use super::{Bookmark, Connection, Error, REQUEST_TIMEOUT};

const PATIENCE: Duration = Duration::from_secs(30);

/// For each bookmark, the offset up to which the partition is still the one that was read.
///
/// librdkafka has no call for this. But a consumer that seeks to an offset with an epoch asks the
/// leader where that epoch ended, and goes on from there if that is earlier.
pub fn still_there(connection: &Connection, bookmarks: &[Bookmark]) -> Result<Vec<i64>, Error> {
    if bookmarks.is_empty() {
        return Ok(Vec::new());
    }
    let options = [
        ("group.id", &*connection.group),
        ("auto.offset.reset", "earliest"),
        // One record is all that is needed.
        ("max.partition.fetch.bytes", "1000"),
    ];
    let probe = Poller::<Context>::new(connection.client(&options)?);
    let topic = &connection.topics.jobs;
    let resumed = resume(&probe, topic, bookmarks).map_err(|error| {
        probe.context().explain(&format!("check {topic} for lost records"), &error)
    });
    discard(probe, Duration::ZERO);
    resumed
}

fn resume(
    probe: &Poller<Context>,
    topic: &str,
    bookmarks: &[Bookmark],
) -> Result<Vec<i64>, KafkaError> {
    // The first poll gets it a token. And with no leader known, the seek would not be checked.
    probe.next(Duration::from_millis(1));
    probe.fetch_metadata(Some(topic), REQUEST_TIMEOUT)?;
    probe.assign(&list_of([(topic, bookmarks)]))?;
    let began = Instant::now();
    // A seek is refused until the partition is being fetched, which the first answer shows.
    first_offsets(probe, bookmarks, began)?;
    let sought = probe.seek_partitions(list_of([(topic, bookmarks)]), REQUEST_TIMEOUT)?;
    sought.elements().iter().try_for_each(|partition| partition.error())?;
    let resumed = first_offsets(probe, bookmarks, began)?;
    Ok(bookmarks.iter().zip(resumed).map(|(mark, offset)| mark.offset.min(offset)).collect())
}

/// For each partition, the offset of the next record that the consumer gets, or its end.
fn first_offsets(
    probe: &Poller<Context>,
    bookmarks: &[Bookmark],
    began: Instant,
) -> Result<Vec<i64>, KafkaError> {
    let mut offsets = vec![None; bookmarks.len()];
    while offsets.contains(&None) {
        let (partition, offset) = match probe.next(Duration::from_millis(100)) {
            _ if began.elapsed() > PATIENCE => {
                return Err(KafkaError::MessageConsumption(Code::OperationTimedOut));
            }
            Some(Event::Record(record)) => (record.partition(), record.offset()),
            Some(Event::End(end)) => (end.partition, end.offset),
            _ => continue,
        };
        if let Some(at) = bookmarks.iter().position(|mark| mark.partition == partition) {
            offsets[at] = offsets[at].or(Some(offset));
        }
    }
    Ok(offsets.into_iter().flatten().collect())
}
