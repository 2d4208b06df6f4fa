//! Which of the snapshots on the topic to start from, and which may go.

use std::collections::BTreeMap;
use std::io::Write;

use super::{Key, Packed, decode};
use crate::journal::View;
use crate::model::Catalog;
use crate::model::file::ReadError;

struct Part {
    json: Packed,
    /// The checksum of the whole snapshot, as this part's header has it.
    claimed: Option<Vec<u8>>,
}

/// The snapshot topic as compaction will leave it.
#[derive(Default)]
pub struct SnapshotTopic {
    parts: BTreeMap<Key, Part>,
    /// Whether each snapshot that [`Self::retention`] has tried could be loaded, by its offset and
    /// its checksum.
    loads: BTreeMap<(i64, String), bool>,
}

/// The newest usable snapshot, and what is wrong with each newer one.
pub struct NewestUsable {
    pub view: Option<View>,
    pub passed_over: Vec<String>,
}

/// What a start needs no longer.
#[derive(Debug, Default)]
pub struct Retention {
    /// The offset of the older of the two newest snapshots that load, if there are two.
    pub trim_below: Option<i64>,
    /// The records of all snapshots below that.
    pub obsolete: Vec<Key>,
    /// What is wrong with each snapshot that has just been found whole, and does not load.
    pub unusable: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("the snapshot at journal offset {0} cannot be read: {1}")]
pub struct NewerFormat(i64, ReadError);

impl SnapshotTopic {
    /// Takes the topic's next record.
    pub fn put(&mut self, key: &[u8], value: Option<&[u8]>, claimed_checksum: Option<&[u8]>) {
        let Some(key) = Key::parse(key) else { return };
        let Some(bytes) = value else {
            self.parts.remove(&key);
            return;
        };
        let json = Packed::new(|json| json.write_all(bytes));
        self.parts.insert(key, Part { json, claimed: claimed_checksum.map(Vec::from) });
    }

    /// Falls back past damage, but not past a newer format: that would quietly undo an upgrade.
    pub fn newest(&self) -> Result<NewestUsable, NewerFormat> {
        let mut passed_over = Vec::new();
        for snapshot in newest_first(&self.parts) {
            let problem = match (snapshot.check(), snapshot.load(None)) {
                (_, Err(newer @ ReadError::Newer(_))) => {
                    return Err(NewerFormat(snapshot.key.offset, newer));
                }
                (Ok(()), Ok(view)) => return Ok(NewestUsable { view: Some(view), passed_over }),
                (Err(problem), _) | (_, Err(ReadError::Invalid(problem))) => problem,
            };
            passed_over.push(snapshot.unusable(problem));
        }
        Ok(NewestUsable { view: None, passed_over })
    }

    /// A checksum shows only that a snapshot is as it was written, and the journal is all that is
    /// left if it was written wrongly. So each is loaded once, as a start would load it, before
    /// anything goes for its sake. `live` is the model in memory, which makes that cheap.
    pub fn retention(&mut self, live: &Catalog) -> Retention {
        let (mut retention, mut newest) = (Retention::default(), None);
        let is_whole =
            |snapshot: &Snapshot<'_>| snapshot.claims[0].is_some() && snapshot.check().is_ok();
        for snapshot in newest_first(&self.parts).filter(is_whole) {
            let offset = snapshot.key.offset;
            let loads = self.loads.entry((offset, snapshot.json.checksum())).or_insert_with(|| {
                let problem = snapshot.load(Some(live)).err();
                retention
                    .unusable
                    .extend(problem.as_ref().map(|problem| snapshot.unusable(problem)));
                problem.is_none()
            });
            if *loads && *newest.get_or_insert(offset) > offset {
                retention.trim_below = Some(offset);
                break;
            }
        }
        let is_obsolete = |offset: i64| Some(offset) < retention.trim_below;
        self.loads.retain(|&(offset, _), _| !is_obsolete(offset));
        let obsolete =
            self.parts.keys().copied().take_while(|key| is_obsolete(key.offset)).collect();
        Retention { obsolete, ..retention }
    }

    /// Frees the JSON of the snapshots that [`Self::retention`] has tried. It does not try them again.
    pub fn forget_tried(&mut self) {
        for (key, part) in &mut self.parts {
            if self.loads.keys().any(|(offset, _)| *offset == key.offset) {
                part.json.forget_contents();
            }
        }
    }
}

/// Those parts of one snapshot that are there.
struct Snapshot<'a> {
    key: Key,
    json: Packed,
    claims: Vec<Option<&'a [u8]>>,
}

fn newest_first(parts: &BTreeMap<Key, Part>) -> impl Iterator<Item = Snapshot<'_>> {
    let mut parts = parts.iter().rev().peekable();
    std::iter::from_fn(move || {
        let key = *parts.peek()?.0;
        let is_same =
            |(other, _): &(&Key, _)| (other.offset, other.parts) == (key.offset, key.parts);
        let own = Vec::from_iter(std::iter::from_fn(|| Some(parts.next_if(is_same)?.1)));
        Some(Snapshot {
            key,
            json: Packed::join(own.iter().rev().map(|part| &part.json)),
            claims: own.iter().map(|part| part.claimed.as_deref()).collect(),
        })
    })
}

impl Snapshot<'_> {
    /// A single record may do without a checksum, as when copied by a tool that drops headers.
    fn check(&self) -> Result<(), String> {
        let (parts, actual) = (self.key.parts, self.json.checksum());
        if self.claims.len() != parts {
            return Err(format!("it has {} of its {parts} parts", self.claims.len()));
        }
        let agrees =
            |claim: &Option<&[u8]>| claim.map_or(parts == 1, |claim| claim == actual.as_bytes());
        if self.claims.iter().all(agrees) {
            Ok(())
        } else {
            Err("its checksum does not match".into())
        }
    }

    fn load(&self, twin: Option<&Catalog>) -> Result<View, ReadError> {
        let view = decode(|| self.json.open(), twin)?;
        if view.ledger.offset != self.key.offset {
            return Err(ReadError::Invalid("its key and its content differ in offset".to_owned()));
        }
        Ok(view)
    }

    fn unusable(&self, problem: impl std::fmt::Display) -> String {
        format!("the snapshot at journal offset {} is unusable: {problem}", self.key.offset)
    }
}
