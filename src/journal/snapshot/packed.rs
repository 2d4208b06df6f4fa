//! A snapshot's JSON while it is in memory. It can be larger than the model itself, and compresses
//! to a twentieth, so it is never held as it is.

use std::io::{self, BufWriter, Read, Write};

use crc32fast::Hasher;

use super::{Key, SnapshotId};

const IN_MEMORY: &str = "zstd does not fail on memory that it wrote itself";

#[derive(Default)]
pub struct Packed {
    /// The JSON in one or more frames of zstd.
    zstd: Vec<u8>,
    /// The size and the checksum of the JSON, not of its frames.
    len: usize,
    crc: Hasher,
}

impl Packed {
    pub(super) fn new(write: impl FnOnce(&mut BufWriter<Packer>) -> io::Result<()>) -> Self {
        let pack = || {
            let packer =
                Packer { zstd: zstd::Encoder::new(Vec::new(), 1)?, len: 0, crc: Hasher::new() };
            let mut buffer = BufWriter::with_capacity(1 << 16, packer);
            write(&mut buffer)?;
            let Packer { zstd, len, crc } = buffer.into_inner()?;
            io::Result::Ok(Self { zstd: zstd.finish()?, len, crc })
        };
        pack().expect(IN_MEMORY)
    }

    /// The parts, one after another.
    pub(super) fn join<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        parts.fold(Self::default(), |mut whole, part| {
            whole.zstd.extend_from_slice(&part.zstd);
            whole.len += part.len;
            whole.crc.combine(&part.crc);
            whole
        })
    }

    /// Frees the JSON, and keeps its size and checksum.
    pub(super) fn forget_contents(&mut self) {
        self.zstd = Vec::new();
    }

    pub fn size(&self) -> usize {
        self.len
    }

    pub fn checksum(&self) -> String {
        format!("{:08x}", self.crc.clone().finalize())
    }

    pub fn open(&self) -> impl Read {
        zstd::Decoder::with_buffer(&self.zstd[..]).expect(IN_MEMORY)
    }

    /// The keys and values of the records that hold it as the snapshot `id`.
    pub fn records(
        &self,
        id: SnapshotId,
        most_bytes: usize,
    ) -> impl Iterator<Item = (Key, Vec<u8>)> {
        let (parts, mut json) = (self.len.div_ceil(most_bytes), self.open());
        let size = most_bytes.min(self.len);
        (1..=parts)
            .map(move |part| (Key { id: id.clone(), parts, part }, next_bytes(&mut json, size)))
    }
}

fn next_bytes(json: &mut impl Read, most: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(most);
    json.take(most as u64).read_to_end(&mut bytes).expect(IN_MEMORY);
    bytes
}

pub(super) struct Packer {
    zstd: zstd::Encoder<'static, Vec<u8>>,
    len: usize,
    crc: Hasher,
}

impl Write for Packer {
    fn write(&mut self, json: &[u8]) -> io::Result<usize> {
        self.len += json.len();
        self.crc.update(json);
        self.zstd.write_all(json).map(|()| json.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
