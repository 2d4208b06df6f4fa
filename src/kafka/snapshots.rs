//! Snapshot storage.

use std::ops::Range;

use super::{
    Cluster, Delivery, Envelope, Error, ErrorKind, Incoming, OnProgress, Outgoing, Read, Reader,
    RecordLimits, Topic, Writer,
};
use crate::job::Wrapping;
use crate::journal::snapshot::{CHECKSUM_HEADER, Packed, Retention, SnapshotTopic};
use crate::model::Catalog;

/// Follows the snapshot topic.
pub struct SnapshotReader {
    reader: Reader,
    pub topic: SnapshotTopic,
}

impl SnapshotReader {
    /// Reads from `offset`, or from whatever is first.
    pub fn new(cluster: &Cluster, offset: Option<i64>) -> Result<Self, Error> {
        let reader = Reader::new(&cluster.connection, Topic::Snapshots, offset)?;
        Ok(Self { reader, topic: SnapshotTopic::default() })
    }

    /// Reads those of the records at `offsets` that it has not read yet.
    pub fn read(&mut self, offsets: Range<i64>, on_progress: OnProgress<'_>) -> Result<(), Error> {
        while !offsets.is_empty() && self.reader.position() < offsets.end {
            if let Read::Record(record) = self.reader.next_due(&offsets, on_progress)? {
                let key = record.envelope_with(None).key.unwrap_or_default();
                self.topic.put(&key, record.value(), record.header(CHECKSUM_HEADER));
            }
        }
        Ok(())
    }

    /// Reads to the topic's end, and says what may go. See [`SnapshotTopic::retention`].
    pub fn retention(
        &mut self,
        cluster: &Cluster,
        live: &Catalog,
        on_progress: OnProgress<'_>,
    ) -> Result<Retention, Error> {
        let (first, end) = cluster.span(Topic::Snapshots, 0)?;
        self.read(first.max(self.reader.position())..end, on_progress)?;
        let retention = self.topic.retention(live);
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

/// Writes the snapshot of the journal up to `offset`, lowering `limits` if the topic's has been.
pub fn write_snapshot(
    writer: &mut Writer,
    limits: &mut RecordLimits,
    offset: i64,
    json: &Packed,
) -> Result<(), Error> {
    const PARTS_AT_ONCE: usize = 8;
    let record = |(key, part)| {
        let envelope =
            Envelope::keyed(key, Some(part)).with_header(CHECKSUM_HEADER, json.checksum());
        Outgoing::new(Topic::Snapshots, envelope)
    };
    'cut: while limits.snapshot_part >= 256 {
        let mut records = json.records(offset, limits.snapshot_part).map(record).peekable();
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
