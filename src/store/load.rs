//! Finding the model: the newest whole snapshot, plus the journal after it.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use crate::job::SiteName;
use crate::journal::snapshot::Subject;
use crate::journal::{Entry, Fleet, FleetView, FoldError, State, View};
use crate::kafka::{Cluster, Incoming, OnProgress, Read, Reader, SnapshotReader, Topic};

const WAY_OUT: &str = "jobkin never begins again with an empty model; see \"Backup and restore\" \
                       in docs/operations.md";

/// A journal that cannot be trimmed may hold far more records before its snapshot.
const WORTH_SKIPPING: i64 = 5000;

pub struct Loaded {
    pub fleet: Fleet,
    /// A reader of the journal that stands at the next record to fold.
    pub journal: Reader,
    /// How many snapshots were damaged or half written.
    pub passed_over: usize,
    /// Whether the snapshot that the journal last speaks of could not be used.
    pub needs_snapshot: bool,
}

impl Loaded {
    /// Folds the journal's records below `end`.
    pub fn catch_up(&mut self, end: i64, on_progress: OnProgress<'_>) -> Result<()> {
        let fold = |offset, entry| self.fleet.fold(offset, entry).map(drop);
        ensure!(
            replay(&self.journal, 0..end, on_progress, fold)?,
            "the journal was trimmed meanwhile"
        );
        Ok(())
    }
}

pub struct Newest {
    pub view: Option<FleetView>,
    passed_over: Vec<String>,
    is_used: bool,
}

/// Reads no more of the topic's end than it takes to find a snapshot at or past `least_offset`.
/// Much of the topic can be older snapshots that compaction has yet to remove.
pub fn newest_snapshot(
    cluster: &Cluster,
    least_offset: i64,
    on_progress: OnProgress<'_>,
) -> Result<Newest> {
    let mut last_records = 32;
    loop {
        let (first, end) = cluster.span(Topic::Snapshots, 0)?;
        let start = Some(end - last_records).filter(|&start| start > first);
        let mut snapshots = SnapshotReader::new(cluster, start)?;
        snapshots.read(start.unwrap_or(first)..end, on_progress)?;
        let found = snapshots.topic.newest()?;
        let is_enough =
            found.view.as_ref().is_some_and(|view| view.head.ledger.offset >= least_offset);
        // During a slow read, newer snapshots may have come and compaction taken the older.
        if !is_enough && start.is_none() && cluster.span(Topic::Snapshots, 0)?.1 > end {
            continue;
        }
        if is_enough || start.is_none() {
            warn_of_fallback(cluster, &found.passed_over);
            return Ok(Newest {
                view: found.view,
                passed_over: found.passed_over,
                is_used: end > 0,
            });
        }
        last_records *= 4;
    }
}

/// The snapshots that matter to one site. No other named site's are kept or opened.
pub struct SiteSnapshots<'a> {
    cluster: &'a Cluster,
    site: &'a SiteName,
    snapshots: SnapshotReader,
}

impl<'a> SiteSnapshots<'a> {
    pub fn read(
        cluster: &'a Cluster,
        site: &'a SiteName,
        on_progress: OnProgress<'_>,
    ) -> Result<Self> {
        let (first, end) = cluster.span(Topic::Snapshots, 0)?;
        let mut snapshots = SnapshotReader::new(cluster, None)?;
        snapshots.only =
            vec![Subject::Site(site.clone()), Subject::Site(SiteName::default()), Subject::Head];
        snapshots.read(first..end, on_progress)?;
        Ok(Self { cluster, site, snapshots })
    }

    /// The site's newest, which may be newer than that of the whole.
    pub fn newest(&self) -> Result<Option<View>> {
        let topic = &self.snapshots.topic;
        let (found, head) =
            (topic.newest_of(&Subject::Site(self.site.clone()))?, topic.newest_of(&Subject::Head)?);
        warn_of_fallback(self.cluster, &found.passed_over);
        let is_removed = |view: &View| {
            let later = head.view.as_ref().filter(|head| head.ledger.offset > view.ledger.offset);
            later.is_some_and(|head| !head.ledger.sites.contains_key(self.site))
        };
        Ok(found.view.filter(|view| !is_removed(view)))
    }

    /// The site at the journal's end. No record of another site changes it, so those need not be loaded.
    pub fn up_to_date(&self, on_progress: OnProgress<'_>) -> Result<Option<View>> {
        let found =
            self.snapshots.topic.newest_with(|subject| self.snapshots.only.contains(subject))?;
        let Some(saved) = found.view else { return self.newest() };
        warn_of_fallback(self.cluster, &found.passed_over);
        let FleetView { head, mut sites } = up_to_date(self.cluster, &saved, on_progress)?;
        Ok(if sites.is_empty() {
            self.site.is_unnamed().then_some(head)
        } else {
            sites.remove(self.site)
        })
    }
}

/// A snapshot with the journal's records after it folded in. If those change nothing, it stays as it is.
pub fn up_to_date(
    cluster: &Cluster,
    saved: &FleetView,
    on_progress: OnProgress<'_>,
) -> Result<FleetView> {
    let (name, start) = (cluster.name(Topic::Journal), saved.head.ledger.offset);
    let (_, end) = cluster.span_reaching(Topic::Journal, 0, start)?;
    ensure!(end >= start, "{name} ends at offset {end}, short of the snapshot");
    let journal = Reader::new(&cluster.connection, Topic::Journal, Some(start))?;
    let mut loaded =
        Loaded { fleet: saved.clone().into(), journal, passed_over: 0, needs_snapshot: false };
    loaded.catch_up(end, on_progress)?;
    let has_changed = loaded.fleet.ledger().revision != saved.head.ledger.revision;
    Ok(if has_changed { loaded.fleet.view() } else { saved.clone() })
}

fn warn_of_fallback(cluster: &Cluster, passed_over: &[String]) {
    for problem in passed_over {
        let topic = cluster.name(Topic::Snapshots);
        tracing::warn!("{topic}: {problem}; falling back to what came before");
    }
}

/// The state at the journal's present end; `None` if nothing has ever been written.
pub fn load(cluster: &Cluster, on_progress: OnProgress<'_>) -> Result<Option<Loaded>> {
    let journal_name = cluster.name(Topic::Journal);
    let mut tried = None;
    loop {
        // This reader fetches ahead from now on. However long the snapshot takes to read, the
        // records after it are then at hand, though the journal be trimmed meanwhile.
        let (first, _) = cluster.span(Topic::Journal, 0)?;
        let mut journal = Reader::new(&cluster.connection, Topic::Journal, Some(first))?;
        // In this order: a snapshot is always written after the records it covers.
        let Newest { view, passed_over, is_used } = newest_snapshot(cluster, first, on_progress)?;
        let start = view.as_ref().map_or(0, |view| view.head.ledger.offset);
        let (first_now, end) = cluster.span_reaching(Topic::Journal, 0, start)?;
        if end == 0 && !is_used {
            return Ok(None);
        }
        if end < start.max(1) {
            bail!(
                "{journal_name} ends at offset {end}, short of its snapshots: it was deleted or \
                 cut, or is a copy from another cluster. {WAY_OUT}"
            );
        }
        if first > start && tried.replace(start) == Some(start) {
            let damage =
                passed_over.iter().map(|problem| format!(" ({problem})")).collect::<String>();
            bail!(
                "{journal_name} starts at offset {first}, and no whole snapshot covers the \
                 records before it{damage}. {WAY_OUT}"
            );
        }
        if first > start {
            continue;
        }
        if start >= first_now && start - first > WORTH_SKIPPING {
            journal = Reader::new(&cluster.connection, Topic::Journal, Some(start))?;
        }
        let mut fleet = view.map(Fleet::from);
        let is_whole =
            replay(&journal, start..end, on_progress, |offset, entry| match &mut fleet {
                Some(fleet) => fleet.fold(offset, entry).map(drop),
                None => State::begin(offset, &entry).map(|begun| fleet = Some(begun.into())),
            })?;
        if let Some(fleet) = fleet.filter(|_| is_whole) {
            let needs_snapshot = fleet.ledger().snapshot.is_some_and(|mark| mark.offset > start);
            return Ok(Some(Loaded {
                fleet,
                journal,
                passed_over: passed_over.len(),
                needs_snapshot,
            }));
        }
    }
}

/// Gives `fold` the records at `offsets`. `false` if they were trimmed away meanwhile.
fn replay(
    journal: &Reader,
    offsets: Range<i64>,
    on_progress: OnProgress<'_>,
    mut fold: impl FnMut(i64, Entry) -> Result<(), FoldError>,
) -> Result<bool> {
    while journal.position() < offsets.end {
        match journal.next_due(&offsets, on_progress)? {
            Read::Record(record) if record.offset() >= offsets.start => {
                let offset = record.offset();
                fold(offset, Entry::decode(offset, record.value().unwrap_or_default())?)?;
            }
            Read::Record(_) | Read::Nothing => {}
            Read::OutOfRange => return Ok(false),
        }
    }
    Ok(true)
}
