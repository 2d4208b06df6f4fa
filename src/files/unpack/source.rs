//! A file's bytes, which can be read as often as it takes to find out what they are.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::bufread::MultiGzDecoder;

/// Any file may unpack to this much, whatever `limits.file_growth` is.
const FREE_GROWTH: u64 = 1 << 30;
const BUFFER: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub enum Packing {
    Gzip,
    Zstd,
}

#[derive(Clone)]
pub struct Source {
    file: Arc<File>,
    length: u64,
    /// What the file is packed in, outermost first.
    packings: Vec<Packing>,
    /// How many bytes may be unpacked from the file that the user gave, which may hold this one.
    most_unpacked: u64,
    /// How far the latest reader has come in `file`.
    reached: Arc<AtomicU64>,
}

impl Source {
    /// A pipe can be read only once, so it is copied to a temporary file.
    pub fn new(mut file: File, most_growth: usize) -> io::Result<Self> {
        if !file.metadata()?.is_file() {
            file = spool(|spool| io::copy(&mut file, spool).map(drop))?;
        }
        let length = file.metadata()?.len();
        let most_unpacked = length.saturating_mul(most_growth as u64);
        Ok(Self {
            file: file.into(),
            length,
            packings: Vec::new(),
            most_unpacked,
            reached: Arc::default(),
        })
    }

    /// Something that this source holds, as `write` gives it.
    pub fn member(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        Ok(Self { most_unpacked: self.most_unpacked, ..Self::new(spool(write)?, 0)? })
    }

    #[must_use]
    pub fn inside(mut self, packing: Packing) -> Self {
        self.packings.push(packing);
        self
    }

    pub fn read(&self) -> io::Result<Box<dyn BufRead>> {
        let mut reader: Box<dyn BufRead> =
            Box::new(BufReader::with_capacity(BUFFER, self.cursor()));
        for &packing in &self.packings {
            let unpacked: Box<dyn Read> = match packing {
                Packing::Gzip => Box::new(MultiGzDecoder::new(reader)),
                Packing::Zstd => Box::new(zstd::Decoder::with_buffer(reader)?),
            };
            reader = Box::new(BufReader::with_capacity(BUFFER, self.guard(unpacked, 0)));
        }
        Ok(reader)
    }

    /// A reader that can seek, since an archive is not read from start to end.
    pub fn seekable(&self) -> io::Result<BufReader<Cursor>> {
        if self.packings.is_empty() {
            return Ok(BufReader::new(self.cursor()));
        }
        self.member(|spool| io::copy(&mut self.read()?, spool).map(drop))?.seekable()
    }

    pub fn head(&self, bytes: u64) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.read()?.take(bytes).read_to_end(&mut head).map(|_| head)
    }

    /// How much of the file has been read, from 0 to 1.
    pub fn progress(&self) -> f32 {
        self.reached.load(Ordering::Relaxed) as f32 / self.length.max(1) as f32
    }

    /// Stops an unpacking reader at the limit, of which `spent` is used up.
    pub fn guard<R: Read>(&self, unpacked: R, spent: u64) -> Guard<R> {
        Guard { unpacked, spent, most: self.most_unpacked.max(FREE_GROWTH) }
    }

    pub fn check_growth(&self, bytes: u64) -> io::Result<()> {
        self.check_growth_past(FREE_GROWTH, bytes)
    }

    pub fn check_growth_past(&self, free: u64, bytes: u64) -> io::Result<()> {
        check_growth(bytes, self.most_unpacked.max(free))
    }

    fn cursor(&self) -> Cursor {
        Cursor { source: self.clone(), at: 0 }
    }
}

pub fn temporary_file() -> io::Result<File> {
    tempfile::tempfile().map_err(|error| {
        let folder = std::env::temp_dir();
        io::Error::other(format!(
            "cannot make a temporary file in {} (TMPDIR): {}",
            folder.display(),
            error.kind()
        ))
    })
}

fn spool(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<File> {
    let mut writer = io::BufWriter::with_capacity(BUFFER, temporary_file()?);
    write(&mut writer)?;
    Ok(writer.into_inner()?)
}

fn check_growth(bytes: u64, most: u64) -> io::Result<()> {
    if bytes <= most {
        return Ok(());
    }
    let why = format!(
        "it unpacks to over {most} bytes, more times its size than limits.file_growth allows"
    );
    Err(io::Error::new(io::ErrorKind::FileTooLarge, why))
}

#[derive(Clone)]
pub struct Cursor {
    source: Source,
    at: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.file.read_at(buffer, self.at)?;
        self.at += read as u64;
        self.source.reached.store(self.at, Ordering::Relaxed);
        Ok(read)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::Current(by) => self.at.checked_add_signed(by),
            SeekFrom::End(by) => self.source.length.checked_add_signed(by),
        };
        self.at = at.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}

pub struct Guard<R> {
    unpacked: R,
    spent: u64,
    most: u64,
}

impl<R: Read> Read for Guard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.unpacked.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => error,
            _ => io::Error::other(format!("the packed data is damaged or cut short: {error}")),
        })?;
        self.spent += read as u64;
        check_growth(self.spent, self.most).map(|()| read)
    }
}
