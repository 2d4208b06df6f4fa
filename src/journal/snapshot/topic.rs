//! Which of the snapshots on the topic to start from, and which may go.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::ops::RangeBounds;

use super::{Key, Packed, SnapshotId, Subject, decode};
use crate::job::SiteName;
use crate::journal::{FleetView, View};
use crate::model::Catalog;
use crate::model::file::ReadError;

/// Gives the model that a site has in memory, with which its snapshot is cheap to load.
pub type Twins<'a> = &'a dyn Fn(&SiteName) -> Option<Catalog>;

struct Part {
    json: Packed,
    /// The checksum of the whole snapshot, as this part's header has it.
    claimed: Option<Vec<u8>>,
}

/// What came of loading a snapshot.
#[derive(Clone)]
enum Trial {
    Failed,
    /// It is one site of a fleet.
    Site,
    /// A start can begin with it, and then needs these others too.
    Start(Vec<SnapshotId>),
}

/// The snapshot topic as compaction will leave it.
#[derive(Default)]
pub struct SnapshotTopic {
    parts: BTreeMap<Key, Part>,
    /// The snapshots that [`Self::retention`] has tried, by their id and checksum.
    trials: BTreeMap<(SnapshotId, String), Trial>,
}

/// The newest usable snapshot, and what is wrong with each newer one.
pub struct NewestUsable<T> {
    pub view: Option<T>,
    pub passed_over: Vec<String>,
}

/// What a start needs no longer.
#[derive(Debug, Default)]
pub struct Retention {
    /// The offset of the older of the two newest snapshots that load, if there are two.
    pub trim_below: Option<i64>,
    /// The records of all snapshots below that, but for those of the sites that it lists.
    pub obsolete: Vec<Key>,
    /// What is wrong with each snapshot that has just been found whole, and does not load.
    pub unusable: Vec<String>,
    /// Whether the newest head lists a site's snapshot that is gone or does not load.
    pub lacks_site: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("{0} cannot be read: {1}")]
pub struct NewerFormat(SnapshotId, ReadError);

/// A snapshot's content, or what is wrong with it.
type Opened<T> = Result<Result<T, String>, NewerFormat>;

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

    /// The newest state of the whole journal.
    pub fn newest(&self) -> Result<NewestUsable<FleetView>, NewerFormat> {
        self.newest_with(|_| true)
    }

    /// The same, without the sites that are not wanted.
    pub fn newest_with(
        &self,
        is_wanted: impl Fn(&Subject) -> bool,
    ) -> Result<NewestUsable<FleetView>, NewerFormat> {
        self.newest_that(may_be_start, |head| match head.ledger.site {
            Some(_) => Ok(None),
            None => self.with_sites(head, &is_wanted).map(Some),
        })
    }

    pub fn newest_of(&self, subject: &Subject) -> Result<NewestUsable<View>, NewerFormat> {
        self.newest_that(|id| id.subject == *subject, |view| Ok(Some(Ok(view))))
    }

    /// Falls back past damage, but not past a newer format: that would quietly undo an upgrade.
    /// `complete` gives `None` for a snapshot that turns out not to be wanted.
    fn newest_that<T>(
        &self,
        is_wanted: impl Fn(&SnapshotId) -> bool,
        complete: impl Fn(View) -> Result<Option<Result<T, String>>, NewerFormat>,
    ) -> Result<NewestUsable<T>, NewerFormat> {
        let mut passed_over = Vec::new();
        for snapshot in newest_first(&self.parts, .., is_wanted) {
            match snapshot.open()?.map_or_else(|problem| Ok(Some(Err(problem))), &complete)? {
                Some(Ok(view)) => return Ok(NewestUsable { view: Some(view), passed_over }),
                Some(Err(problem)) => passed_over.push(snapshot.unusable(problem)),
                None => {}
            }
        }
        Ok(NewestUsable { view: None, passed_over })
    }

    fn with_sites(&self, head: View, is_wanted: impl Fn(&Subject) -> bool) -> Opened<FleetView> {
        let ids =
            Vec::from_iter(SnapshotId::listed_in(&head.ledger).filter(|id| is_wanted(&id.subject)));
        // A reader that began near the topic's end often lacks one of the sites' snapshots.
        // Checking that first saves loading the others.
        if let Some(id) = ids.iter().find(|id| copies(&self.parts, id).next().is_none()) {
            return Ok(Err(format!("{id} is missing")));
        }
        let mut sites = BTreeMap::new();
        for id in &ids {
            let mut opened = Err(String::new());
            for copy in copies(&self.parts, id) {
                opened = opened.map_or_else(|_| copy.open(), |view| Ok(Ok(view)))?;
            }
            match opened {
                Ok(view) => sites.insert(view.ledger.site_name(), view),
                Err(problem) => return Ok(Err(format!("{id} is unusable: {problem}"))),
            };
        }
        Ok(Ok(FleetView { head, sites }))
    }

    /// A checksum shows only that a snapshot is as it was written, and the journal is all that is
    /// left if it was written wrongly. So each is loaded once, as a start would load it, before
    /// anything goes for its sake.
    ///
    /// A site's snapshot has the offset of the site's last change. So every head from `trim_below` on,
    /// written or not, lists either a snapshot that is newer than that or one that is kept here.
    ///
    /// Loading a large fleet takes longer than a stop may. So `is_called_off` is asked before each site,
    /// and if it is, nothing may go.
    pub fn retention(&mut self, twins: Twins<'_>, is_called_off: &dyn Fn() -> bool) -> Retention {
        let (mut retention, mut newest, mut kept) = (Retention::default(), None, BTreeSet::new());
        let Self { parts, trials } = self;
        let mut try_once = |snapshot: &Snapshot<'_>| {
            if snapshot.claims[0].is_none() || snapshot.check().is_err() {
                return Trial::Failed;
            }
            let trial = trials.entry((snapshot.key.id.clone(), snapshot.json.checksum()));
            let trial = trial.or_insert_with(|| {
                snapshot.trial(twins).unwrap_or_else(|problem| {
                    retention.unusable.push(snapshot.unusable(problem));
                    Trial::Failed
                })
            });
            trial.clone()
        };
        for snapshot in newest_first(parts, .., may_be_start) {
            let (Trial::Start(sites), offset) = (try_once(&snapshot), snapshot.key.id.offset)
            else {
                continue;
            };
            let mut loads =
                |id| copies(parts, id).any(|copy| matches!(try_once(&copy), Trial::Site));
            if !sites.iter().all(|id| !is_called_off() && loads(id)) {
                if is_called_off() {
                    return Retention { unusable: retention.unusable, ..Retention::default() };
                }
                retention.lacks_site |= newest.is_none();
            } else if *newest.get_or_insert(offset) > offset {
                (retention.trim_below, kept) = (Some(offset), sites.into_iter().collect());
                break;
            }
        }
        let is_obsolete =
            |id: &SnapshotId| Some(id.offset) < retention.trim_below && !kept.contains(id);
        trials.retain(|(id, _), _| !is_obsolete(id));
        let obsolete = parts.keys().filter(|key| is_obsolete(&key.id)).cloned().collect();
        Retention { obsolete, ..retention }
    }

    /// Frees the JSON of the snapshots that [`Self::retention`] has tried. It does not try them again.
    pub fn forget_tried(&mut self) {
        let tried = BTreeSet::from_iter(self.trials.keys().map(|(id, _)| id));
        let parts = self.parts.iter_mut().filter(|(key, _)| tried.contains(&key.id));
        parts.for_each(|(_, part)| part.json.forget_contents());
    }
}

/// Whether a start may be able to begin with this snapshot. One of the unnamed site may be from
/// before sites were turned on, which its key does not show.
fn may_be_start(id: &SnapshotId) -> bool {
    id.named_site().is_none()
}

/// Those parts of one snapshot that are there.
struct Snapshot<'a> {
    key: &'a Key,
    json: Packed,
    claims: Vec<Option<&'a [u8]>>,
}

/// One snapshot, once for each way in which it was cut.
fn copies<'a>(
    parts: &'a BTreeMap<Key, Part>,
    id: &SnapshotId,
) -> impl Iterator<Item = Snapshot<'a>> {
    let [first, last] = [0, usize::MAX].map(|parts| Key { id: id.clone(), parts, part: parts });
    newest_first(parts, first..=last, |_| true)
}

fn newest_first(
    parts: &BTreeMap<Key, Part>,
    keys: impl RangeBounds<Key>,
    is_wanted: impl Fn(&SnapshotId) -> bool,
) -> impl Iterator<Item = Snapshot<'_>> {
    let mut parts = parts.range(keys).rev().filter(move |(key, _)| is_wanted(&key.id)).peekable();
    std::iter::from_fn(move || {
        let key = parts.peek()?.0;
        let is_same = |(other, _): &(&Key, _)| (&other.id, other.parts) == (&key.id, key.parts);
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
        if SnapshotId::of(&view.ledger) != self.key.id {
            let why = "its key and its content differ in offset or site";
            return Err(ReadError::Invalid(why.to_owned()));
        }
        Ok(view)
    }

    fn open(&self) -> Opened<View> {
        match (self.check(), self.load(None)) {
            (_, Err(newer @ ReadError::Newer(_))) => Err(NewerFormat(self.key.id.clone(), newer)),
            (Ok(()), Ok(view)) => Ok(Ok(view)),
            (Err(problem), _) | (_, Err(ReadError::Invalid(problem))) => Ok(Err(problem)),
        }
    }

    fn trial(&self, twins: Twins<'_>) -> Result<Trial, ReadError> {
        let twin = match &self.key.id.subject {
            Subject::Site(name) => twins(name),
            Subject::Head => None,
        };
        let View { ledger, .. } = self.load(twin.as_ref())?;
        Ok(match ledger.site {
            Some(_) => Trial::Site,
            None => Trial::Start(SnapshotId::listed_in(&ledger).collect()),
        })
    }

    fn unusable(&self, problem: impl std::fmt::Display) -> String {
        format!("{} is unusable: {problem}", self.key.id)
    }
}
