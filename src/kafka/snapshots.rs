//! Snapshot storage.

use std::ops::Range;

use super::{
    Cluster, Delivery, Envelope, Error, ErrorKind, Incoming, OnProgress, Outgoing, Read, Reader,
    RecordLimits, Topic, Writer,
};
use crate::journal::snapshot::{self, CHECKSUM_HEADER, SnapshotParts};

/// Follows the snapshot topic.
pub struct SnapshotReader {
    reader: Reader,
    pub parts_read: SnapshotParts,
}

impl SnapshotReader {
    /// Reads from `offset`, or from whatever is first.
    pub fn new(cluster: &Cluster, offset: Option<i64>) -> Result<Self, Error> {
        let reader = Reader::new(&cluster.connection, Topic::Snapshots, offset)?;
        Ok(Self { reader, parts_read: SnapshotParts::default() })
    }

    /// Puts on the shelf those of the records at `offsets` that are not there yet.
    pub fn read(&mut self, offsets: Range<i64>, on_progress: OnProgress<'_>) -> Result<(), Error> {
        while !offsets.is_empty() && self.reader.position() < offsets.end {
            if let Read::Record(record) = self.reader.next_due(&offsets, on_progress)? {
                let Envelope { key, value, headers } = record.envelope();
                let checksum = headers
                    .iter()
                    .find(|(name, _)| name == CHECKSUM_HEADER)
                    .and_then(|(_, value)| value.as_deref());
                self.parts_read.put(&key.unwrap_or_default(), value, checksum);
            }
        }
        Ok(())
    }

    /// Keeps the two newest snapshots that read back whole, and the journal from the older on.
    pub fn prune(
        &mut self,
        cluster: &Cluster,
        writer: &mut Writer,
        on_progress: OnProgress<'_>,
    ) -> Result<(), Error> {
        let (first, end) = cluster.span(Topic::Snapshots, 0)?;
        self.read(first.max(self.reader.position())..end, on_progress)?;
        self.parts_read.forget_contents();
        let Some((older, obsolete)) = self.parts_read.obsolete() else { return Ok(()) };
        let tombstones: Vec<_> = obsolete
            .iter()
            .map(|key| Outgoing::new(Topic::Snapshots, Envelope::keyed(key, None)))
            .collect();
        writer.write_once(&tombstones)?;
        cluster.trim_journal(older)
    }
}

/// Writes the snapshot of the journal up to `offset`, lowering `limits` if the topic's has been.
pub fn write_snapshot(
    writer: &mut Writer,
    limits: &mut RecordLimits,
    offset: i64,
    json: &[u8],
) -> Result<(), Error> {
    const PARTS_AT_ONCE: usize = 8;
    'cut: while limits.snapshot_part >= 256 {
        let (checksum, parts) = snapshot::split(offset, json, limits.snapshot_part);
        for parts in parts.chunks(PARTS_AT_ONCE) {
            let envelopes = parts.iter().map(|(key, part)| {
                Envelope::keyed(key, Some(part.to_vec())).with_header(CHECKSUM_HEADER, &*checksum)
            });
            let records: Vec<_> =
                envelopes.map(|envelope| Outgoing::new(Topic::Snapshots, envelope)).collect();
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
