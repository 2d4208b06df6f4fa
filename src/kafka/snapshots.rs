//! Snapshot storage.

use std::ops::{ControlFlow, Range};

use super::{
    Cluster, Delivery, Envelope, Error, ErrorKind, Incoming, OnProgress, Outgoing, Read,
    ReadProgress, Reader, RecordLimits, Topic, Writer,
};
use crate::job::Wrapping;
use crate::journal::snapshot::{
    CHECKSUM_HEADER, Key, Packed, Retention, SnapshotId, SnapshotTopic, Subject, Twins,
};

/// Follows the snapshot topic.
pub struct SnapshotReader {
    reader: Reader,
    pub topic: SnapshotTopic,
    /// If there are any, the records of all other subjects are passed over.
    pub only: Vec<Subject>,
}

impl SnapshotReader {
    /// Reads from `offset`, or from whatever is first.
    pub fn new(cluster: &Cluster, offset: Option<i64>) -> Result<Self, Error> {
        let reader = Reader::new(&cluster.connection, Topic::Snapshots, offset)?;
        Ok(Self { reader, topic: SnapshotTopic::default(), only: Vec::new() })
    }

    /// Reads those of the records at `offsets` that it has not read yet.
    pub fn read(&mut self, offsets: Range<i64>, on_progress: OnProgress<'_>) -> Result<(), Error> {
        while !offsets.is_empty() && self.reader.position() < offsets.end {
            if let Read::Record(record) = self.reader.next_due(&offsets, on_progress)? {
                let key = record.key().unwrap_or_default();
                let is_wanted = |key: Key| self.only.contains(&key.id.subject);
                if self.only.is_empty() || Key::parse(key).is_some_and(is_wanted) {
                    self.topic.put(key, record.value(), record.header(CHECKSUM_HEADER));
                }
            }
        }
        Ok(())
    }

    /// Reads to the topic's end, and says what may go. See [`SnapshotTopic::retention`].
    pub fn retention(
        &mut self,
        cluster: &Cluster,
        twins: Twins<'_>,
        is_called_off: &dyn Fn() -> bool,
    ) -> Result<Retention, Error> {
        let (first, end) = cluster.span(Topic::Snapshots, 0)?;
        let on_progress = |_: ReadProgress<'_>| match is_called_off() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        self.read(first.max(self.reader.position())..end, &on_progress)?;
        let retention = self.topic.retention(twins, is_called_off);
        self.topic.forget_tried();
        Ok(retention)
    }
}

/// Removes the snapshots and the journal's records that `retention` lets go.
pub fn prune(cluster: &Cluster, writer: &mut Writer, retention: &Retention) -> Result<(), Error> {
    let tombstone = |key| Outgoing::new(Topic::Snapshots, Envelope::keyed(key, None));
    writer.write_once(&Vec::from_iter(retention.obsolete.iter().map(tombstone)))?;
    retention.trim_below.map_or(Ok(()), |offset| cluster.trim_journal(offset))
}

/// Writes the snapshot `id`, lowering `limits` if the topic's has been.
pub fn write_snapshot(
    writer: &mut Writer,
    limits: &mut RecordLimits,
    id: &SnapshotId,
    json: &Packed,
) -> Result<(), Error> {
    const PARTS_AT_ONCE: usize = 8;
    let record = |(key, part)| {
        let envelope =
            Envelope::keyed(key, Some(part)).with_header(CHECKSUM_HEADER, json.checksum());
        Outgoing::new(Topic::Snapshots, envelope.of_site(id.named_site().map_or("", |site| site)))
    };
    'cut: while limits.snapshot_part >= 256 {
        let mut records = json.records(id.clone(), limits.snapshot_part).map(record).peekable();
        while records.peek().is_some() {
            let records = Vec::from_iter(records.by_ref().take(PARTS_AT_ONCE));
            if writer.write_once(&records)?.contains(&Delivery::TooLarge) {
                limits.snapshot_part /= 2;
                continue 'cut;
            }
        }
        return Ok(());
    }
    *limits = RecordLimits::default();
    Err(Error::new(
        ErrorKind::Misconfigured,
        "cannot write a snapshot: its topic's max.message.bytes is too low",
    ))
}
