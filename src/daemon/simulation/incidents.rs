//! What each record must do to the incidents, stated from the manual and not from the fold.

use std::collections::BTreeSet;

use super::{Broken, Tried, ensure};
use crate::journal::{Entry, Record, View};
use crate::model::{
    Catalog, ChangeKind, Fit, Incident, IncidentId, Origin, Proof, RulingKind, Sighting, Urgency,
};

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
    // A suspect may begin, and be taken over, within one record.
    let begun = Vec::from_iter(
        (before.catalog.incidents.total..incidents.total).map(|id| IncidentId(id + 1)),
    );
    let was_open =
        BTreeSet::from_iter(open(&before.catalog).into_iter().chain(begun.iter().copied()));
    let (is_open, mut told_ends) = (open(&after.catalog), told(ChangeKind::IncidentEnded));
    told_ends.sort();
    ensure(begun == told(ChangeKind::IncidentBegan), "a beginning was not told once")?;
    ensure(was_open.difference(&is_open).eq(&told_ends), "an end was not told once")?;
    let weighs = after.ledger.version.weighs_evidence();
    for ended in was_open.difference(&is_open).filter_map(|&id| incidents.get(id)) {
        let has_paused = entry.at.since(ended.synopsis.latest) >= ended.pause();
        tried.extend(has_paused.then_some("an incident that ran out"));
        tried.extend(ended.synopsis.ruling.as_ref().map(|_| "an incident ended by a ruling"));
        let is_past = weighs && has_made_room(ended, entry, &after.catalog, &was_open);
        let is_taken_over = ended.synopsis.became.is_some();
        ensure(
            has_paused || is_past || is_taken_over || matches!(entry.record, Record::Ruling { .. }),
            "an incident has ended early",
        )?;
        if let (Record::Ruling { subjects, .. }, true) = (&entry.record, weighs) {
            ensure(
                subjects.incident.is_none_or(|id| id == ended.synopsis.id),
                "a ruling has ended another incident",
            )?;
        }
    }
    ensure(
        entry.record != Record::Tick || !incidents.is_any_over(entry.at),
        "an incident has not ended",
    )?;

    if let Record::Tally(tally) = &entry.record
        && !tally.watched.proofs.is_empty()
        && after.catalog.jobs > before.catalog.jobs
    {
        // Which earlier jobs a streak must bring is for the shop's oracle to say.
        let is_listed = |proof| is_proof_listed(proof, &after.catalog, &was_open);
        return ensure(tally.watched.proofs.iter().all(is_listed), "a spoiled job is not listed")
            .map(|()| tried);
    }
    let joined = jobs(&after.catalog, &was_open) - jobs(&before.catalog, &was_open);
    // A job that is read again after a crash is listed only once.
    let is_listed = |job: &Origin| {
        weighs
            && before
                .catalog
                .incidents
                .open()
                .iter()
                .any(|open| open.jobs().any(|own| own.is_same_job(job)))
    };
    let (least, most) = match &entry.record {
        Record::Novel { fit, origin, .. } => {
            let event = after.ledger.latest_events().next();
            let lesson = event.and_then(|event| after.catalog.lessons.get(&event.lesson?));
            let grade =
                lesson.filter(|lesson| !lesson.news).and_then(|lesson| lesson.grade.as_ref());
            let pages = grade.is_some_and(|grade| match fit {
                Fit::Plain => grade.urgency == Urgency::Page,
                Fit::Suspect(_) => true,
                Fit::Reprint | Fit::Spoiled => grade.repeats.is_some(),
            });
            (u64::from(pages && !is_listed(origin)), u64::from(pages))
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
            let jobs = tally.paging.iter().flat_map(Sighting::named);
            let listed = jobs.filter(|job| is_listed(job)).count() as u64;
            (back.saturating_sub(listed), back + unusual.map(|seen| seen.jobs).sum::<u64>())
        }
        _ => (0, 0),
    };
    ensure(
        (least..=most).contains(&joined),
        "the jobs that page have not each joined one incident",
    )?;
    Ok(tried)
}

/// In a backlog, an incident whose jobs are long past ends when later ones of its kind lack room.
fn has_made_room(
    ended: &Incident,
    entry: &Entry,
    catalog: &Catalog,
    was_open: &BTreeSet<IncidentId>,
) -> bool {
    let kin = was_open.iter().filter_map(|&id| catalog.incidents.get(id));
    let kin = Vec::from_iter(kin.filter(|own| own.synopsis.kind() == ended.synopsis.kind()));
    let is_crowded = kin.len() >= 10 || kin.iter().any(|own| own.synopsis.cause.is_storm());
    let mut joined = kin.iter().filter(|own| own.synopsis.latest == entry.at);
    let is_far = |job: &Origin| !ended.is_near(entry.at.at_most(job.produced));
    is_crowded && joined.any(|own| own.jobs().any(is_far))
}

/// A proof's jobs on its own printer are in a lasting incident, unless a person has cleared that.
fn is_proof_listed(proof: &Proof, catalog: &Catalog, was_open: &BTreeSet<IncidentId>) -> bool {
    let ruling = proof.incident.and_then(|id| catalog.incidents.get(id)?.synopsis.ruling.as_ref());
    let open = was_open.iter().filter_map(|&id| catalog.incidents.get(id));
    let lasting = open.filter(|own| !own.synopsis.is_suspect());
    let listed = Vec::from_iter(lasting.flat_map(|own| own.jobs()));
    let mut own = proof.jobs.iter().filter(|job| job.printer == proof.printer);
    ruling.is_some_and(|ruling| ruling.kind != RulingKind::Fault)
        || own.all(|job| listed.iter().any(|other| other.is_same_job(job)))
}

fn open(catalog: &Catalog) -> BTreeSet<IncidentId> {
    catalog.incidents.open().iter().map(|incident| incident.synopsis.id).collect()
}

fn jobs(catalog: &Catalog, of: &BTreeSet<IncidentId>) -> u64 {
    of.iter().filter_map(|&id| catalog.incidents.get(id)).map(|own| own.synopsis.jobs).sum()
}
