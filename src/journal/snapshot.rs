//! The snapshot format: the whole state as JSON, in as few records as will hold it.

use std::collections::BTreeMap;
use std::fmt;

use super::{Ledger, View, to_json};
use crate::model::FormatVersion;
use crate::model::file::{self, ModelFile, ReadError};

/// The header that carries the CRC-32 of the whole JSON, on each of its records.
pub const CHECKSUM_HEADER: &str = "jobkin.crc32";

pub fn encode(view: &View) -> Vec<u8> {
    to_json(&ModelFile::new(&view.catalog, Some(&view.ledger)))
}

pub fn decode(json: &[u8]) -> Result<View, ReadError> {
    match file::read::<Ledger>(json)? {
        (_, Some(ledger)) if ledger.version > FormatVersion::NEWEST => {
            Err(ReadError::Newer(ledger.version))
        }
        (catalog, Some(ledger)) if ledger.version != catalog.format => {
            Err(ReadError::Invalid("its model and its journal differ in format".to_owned()))
        }
        (catalog, Some(ledger)) if ledger.offset > 0 => Ok(View { catalog, ledger }),
        _ => Err(ReadError::Invalid("it is a model without a place in a journal".to_owned())),
    }
}

/// A record's key: the journal offset, so that a late writer cannot replace a newer snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub offset: i64,
    /// Two writers may cut one snapshot differently; their parts must not mix.
    parts: usize,
    part: usize,
}

impl Key {
    fn parse(key: &[u8]) -> Option<Self> {
        let text = str::from_utf8(key).ok()?;
        let (offset, place) = text.split_once('/').unwrap_or((text, "1-of-1"));
        let (part, parts) = place.split_once("-of-")?;
        let parsed = Self {
            offset: offset.parse().ok()?,
            parts: parts.parse().ok()?,
            part: part.parse().ok()?,
        };
        (parsed.to_string() == text && (1..=parsed.parts).contains(&parsed.part)).then_some(parsed)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:020}", self.offset)?;
        if self.parts > 1 { write!(f, "/{}-of-{}", self.part, self.parts) } else { Ok(()) }
    }
}

/// The checksum and records of a snapshot's JSON.
pub fn split(offset: i64, json: &[u8], most_bytes: usize) -> (String, Vec<(Key, &[u8])>) {
    let parts = json.len().div_ceil(most_bytes);
    let records = (1..)
        .zip(json.chunks(most_bytes))
        .map(|(part, bytes)| (Key { offset, parts, part }, bytes));
    (checksum(crc32fast::hash(json)), records.collect())
}

fn checksum(crc: u32) -> String {
    format!("{crc:08x}")
}

struct Part {
    bytes: Vec<u8>,
    crc: crc32fast::Hasher,
    claimed: Option<Vec<u8>>,
}

/// The snapshot topic as compaction will leave it.
#[derive(Default)]
pub struct SnapshotParts {
    parts: BTreeMap<Key, Part>,
}

/// The newest usable snapshot, and what is wrong with each newer one.
pub struct NewestUsable {
    pub view: Option<View>,
    pub passed_over: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("the snapshot at journal offset {0} cannot be read: {1}")]
pub struct NewerFormat(i64, ReadError);

impl SnapshotParts {
    /// Takes the topic's next record.
    pub fn put(&mut self, key: &[u8], value: Option<Vec<u8>>, claimed_checksum: Option<&[u8]>) {
        let Some(key) = Key::parse(key) else { return };
        let Some(bytes) = value else {
            self.parts.remove(&key);
            return;
        };
        let mut crc = crc32fast::Hasher::new();
        crc.update(&bytes);
        self.parts.insert(key, Part { bytes, crc, claimed: claimed_checksum.map(<[u8]>::to_vec) });
    }

    /// Frees the JSON. What is left still serves [`Self::obsolete`].
    pub fn forget_contents(&mut self) {
        self.parts.values_mut().for_each(|part| part.bytes = Vec::new());
    }

    /// Falls back past damage, but not past a newer format: that would quietly undo an upgrade.
    pub fn newest(&self) -> Result<NewestUsable, NewerFormat> {
        let mut passed_over = Vec::new();
        for (key, parts) in self.newest_first() {
            let json = parts.iter().map(|part| &part.bytes[..]).collect::<Vec<_>>().concat();
            let problem = match (check(key, &parts), decode(&json)) {
                (_, Err(newer @ ReadError::Newer(_))) => {
                    return Err(NewerFormat(key.offset, newer));
                }
                (Ok(()), Ok(view)) if view.ledger.offset == key.offset => {
                    return Ok(NewestUsable { view: Some(view), passed_over });
                }
                (Ok(()), Ok(_)) => "its key and its content differ in offset".to_owned(),
                (Err(problem), _) | (_, Err(ReadError::Invalid(problem))) => problem,
            };
            passed_over.push(format!(
                "the snapshot at journal offset {} is unusable: {problem}",
                key.offset
            ));
        }
        Ok(NewestUsable { view: None, passed_over })
    }

    /// The offset of the older of the two newest whole snapshots, and all records below it.
    pub fn obsolete(&self) -> Option<(i64, Vec<Key>)> {
        let is_whole = |(key, parts): &(Key, Vec<&Part>)| {
            parts[0].claimed.is_some() && check(*key, parts).is_ok()
        };
        let mut whole: Vec<_> =
            self.newest_first().into_iter().filter(is_whole).map(|(key, _)| key.offset).collect();
        whole.dedup();
        let older = *whole.get(1)?;
        Some((older, self.parts.keys().copied().take_while(|key| key.offset < older).collect()))
    }

    fn newest_first(&self) -> Vec<(Key, Vec<&Part>)> {
        let parts: Vec<_> = self.parts.iter().collect();
        let snapshots = parts.chunk_by(|(a, _), (b, _)| (a.offset, a.parts) == (b.offset, b.parts));
        snapshots
            .rev()
            .map(|parts| (*parts[0].0, parts.iter().map(|(_, part)| *part).collect()))
            .collect()
    }
}

/// A single record may do without a checksum, as when copied by a tool that drops headers.
fn check(key: Key, parts: &[&Part]) -> Result<(), String> {
    if parts.len() != key.parts {
        return Err(format!("it has {} of its {} parts", parts.len(), key.parts));
    }
    let mut crc = crc32fast::Hasher::new();
    parts.iter().for_each(|part| crc.combine(&part.crc));
    let actual = checksum(crc.finalize());
    let agrees = |part: &&Part| {
        part.claimed.as_ref().map_or(key.parts == 1, |claimed| claimed == actual.as_bytes())
    };
    if parts.iter().all(agrees) { Ok(()) } else { Err("its checksum does not match".to_owned()) }
}
