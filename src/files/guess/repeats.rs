//! Finding the keys that come twice among any number of them, in little memory.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

use crate::files::unpack::temporary_file;

const MOST_IN_MEMORY: usize = 1 << 15;
/// Keys beyond that go to this many temporary files, each with its share of the hashes.
const FILES: u64 = 64;

#[derive(Default)]
pub struct Repeats {
    /// Each key's hash and line.
    keys: Vec<[u64; 2]>,
    files: Vec<BufWriter<File>>,
}

#[derive(Default)]
pub struct Repeated {
    pub keys: usize,
    /// The two lines of the earliest.
    pub first: Option<(usize, usize)>,
}

impl Repeated {
    pub fn add(&mut self, earlier: usize, later: usize) {
        self.keys += 1;
        self.first = self.first.filter(|first| first.1 < later).or(Some((earlier, later)));
    }
}

impl Repeats {
    pub fn add(&mut self, hash: u64, line: usize) -> io::Result<()> {
        self.keys.push([hash, line as u64]);
        if self.keys.len() < MOST_IN_MEMORY { Ok(()) } else { self.spill() }
    }

    fn spill(&mut self) -> io::Result<()> {
        while self.files.len() < FILES as usize {
            self.files.push(BufWriter::with_capacity(4096, temporary_file()?));
        }
        self.keys.drain(..).try_for_each(|key| {
            self.files[(key[0] % FILES) as usize]
                .write_all(key.map(u64::to_le_bytes).as_flattened())
        })
    }

    pub fn finish(mut self) -> io::Result<Repeated> {
        let mut repeated = Repeated::default();
        let mut search = |keys: &mut Vec<[u64; 2]>| {
            keys.sort_unstable();
            let twins = keys.windows(2).filter(|pair| pair[0][0] == pair[1][0]);
            twins.for_each(|pair| repeated.add(pair[0][1] as usize, pair[1][1] as usize));
            keys.clear();
        };
        if !self.files.is_empty() {
            self.spill()?;
        }
        search(&mut self.keys);
        for file in self.files {
            let (mut file, mut bytes) = (file.into_inner()?, Vec::new());
            file.rewind()?;
            file.read_to_end(&mut bytes)?;
            self.keys.extend(
                bytes
                    .as_chunks()
                    .0
                    .as_chunks()
                    .0
                    .iter()
                    .map(|key: &[_; 2]| key.map(u64::from_le_bytes)),
            );
            search(&mut self.keys);
        }
        Ok(repeated)
    }
}
