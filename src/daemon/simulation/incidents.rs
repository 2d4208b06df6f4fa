//! What each record must do to the incidents, stated from the manual and not from the fold.

use std::collections::BTreeSet;

use super::{Broken, Tried, ensure};
use crate::journal::{Entry, Record, View};
use crate::model::{Catalog, ChangeKind, IncidentId, Incidents, Urgency};

pub fn check(entry: &Entry, before: &View, after: &View) -> Result<Tried, Broken> {
    let (incidents, mut tried) = (&after.catalog.incidents, Tried::new());
    if !before.ledger.version.keeps_incidents() || before.ledger.warm_up {
        return ensure(incidents.is_empty(), "an incident in warm-up, or in an old format")
            .map(|()| tried);
    }
    let told = |kind| {
        let events = after.ledger.latest_events().filter(|event| event.change.kind == kind);
        Vec::from_iter(events.filter_map(|event| Some(event.incident.as_ref()?.id)))
    };
    let (was_open, is_open) = (open(&before.catalog), open(&after.catalog));
    ensure(
        is_open.difference(&was_open).eq(&told(ChangeKind::IncidentBegan)),
        "a beginning was not told once",
    )?;
    ensure(
        was_open.difference(&is_open).eq(&told(ChangeKind::IncidentEnded)),
        "an end was not told once",
    )?;
    for ended in was_open.difference(&is_open).filter_map(|&id| incidents.get(id)) {
        let has_paused = entry.at.since(ended.synopsis.latest) >= Incidents::PAUSE;
        tried.insert(if ended.is_waiting() {
            "an incident that ran out"
        } else {
            "an incident ended by a ruling"
        });
        ensure(
            has_paused || matches!(entry.record, Record::Ruling { .. }),
            "an incident has ended early",
        )?;
    }
    ensure(
        entry.record != Record::Tick || !incidents.is_any_over(entry.at),
        "an incident has not ended",
    )?;

    let joined = jobs(&after.catalog, &is_open) - jobs(&before.catalog, &is_open);
    let (least, most) = match &entry.record {
        Record::Novel { .. } => {
            let event = after.ledger.latest_events().next();
            let lesson = event.and_then(|event| after.catalog.lessons.get(&event.lesson?));
            let grade =
                lesson.filter(|lesson| !lesson.news).and_then(|lesson| lesson.grade.as_ref());
            let pages = u64::from(grade.is_some_and(|grade| grade.urgency == Urgency::Page));
            (pages, pages)
        }
        Record::Tally(tally) if after.catalog.jobs > before.catalog.jobs => {
            let is_fault =
                |id| after.catalog.families.get(&id).is_some_and(|family| family.fault.is_some());
            let back: u64 =
                tally.recurrences.iter().filter(|own| is_fault(own.0)).map(|own| own.1).sum();
            let unusual = tally.paging.iter().filter(|seen| seen.why.unusual().is_some());
            tried.extend((back > 0).then_some("a recurrence in an incident"));
            tried.extend((joined > back).then_some("an unusual job"));
            // Unusual jobs may have been ruled sound since they were read.
            (back, back + unusual.map(|seen| seen.jobs).sum::<u64>())
        }
        _ => (0, 0),
    };
    ensure(
        (least..=most).contains(&joined),
        "the jobs that page have not each joined one incident",
    )?;
    Ok(tried)
}

fn open(catalog: &Catalog) -> BTreeSet<IncidentId> {
    catalog.incidents.open().iter().map(|incident| incident.synopsis.id).collect()
}

fn jobs(catalog: &Catalog, of: &BTreeSet<IncidentId>) -> u64 {
    of.iter().filter_map(|&id| catalog.incidents.get(id)).map(|own| own.synopsis.jobs).sum()
}
