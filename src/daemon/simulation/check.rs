//! What must hold at the end, worked out from the journal and the topics alone.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::alerts::AlertOracle;
use super::log::{Log, TOPIC};
use super::node::Node;
use super::traffic::{INCOMPLETE, STEADY_SITES};
use super::{BAD_RECORD, Broken, Tried, ensure};
use crate::daemon::publisher::event_record;
use crate::journal::{Event, FleetView, Record, Replica, View};
use crate::kafka::{Envelope, Topic};
use crate::model::tests::{counted_jobs, is_exact, sheets};
use crate::model::{ChangeKind, FamilyId, Habit, LessonId, Model, Outline, RulingKind};

/// What a consumer would make of the events: each novel job that has not been forgotten.
#[derive(Default)]
struct Taught {
    jobs: Vec<(Option<LessonId>, FamilyId, String)>,
    has_forgotten: bool,
    /// The jobs whose lessons have been faults at some time.
    faults: Vec<String>,
}

impl Taught {
    fn hear(&mut self, event: &Event, log: &Log) {
        if event.ruling.as_ref().is_some_and(|ruling| ruling.kind == RulingKind::Forget) {
            self.jobs.retain(|(lesson, ..)| *lesson != event.lesson);
            self.has_forgotten = true;
        } else if event.ruling.as_ref().is_some_and(|ruling| ruling.kind == RulingKind::Fault) {
            let own = self.jobs.iter().filter(|(lesson, ..)| *lesson == event.lesson);
            self.faults.extend(own.map(|(.., job)| job.clone()));
        } else if matches!(event.change.kind, ChangeKind::FamilyCreated | ChangeKind::FamilyGrown) {
            let at = event.job.origin.position.as_ref().unwrap();
            let job = log.sent[&(at.partition, at.offset)].clone();
            self.jobs.push((event.lesson, event.change.family, job));
        }
    }

    /// A job from format 1 belongs to the lesson that its family has become.
    fn inherit(&mut self, View { catalog, .. }: &View) {
        for (lesson, family, _) in self.jobs.iter_mut().filter(|(lesson, ..)| lesson.is_none()) {
            *lesson = catalog.lessons_of(catalog.resolve(*family)).next().map(|lesson| lesson.id);
        }
    }
}

/// Each shape has the jobs and sheets that were sent, unless its habit may have been forgotten. A job
/// also begins no habit if a fault took it out of the model between its reading and its tally.
fn check_habits<'a>(
    view: &View,
    sent: impl Iterator<Item = &'a String>,
    faults: &[String],
    has_forgotten: bool,
    is_begun_with_weeks: bool,
) -> Result<(), Broken> {
    let (habits, mut expected) = (&view.catalog.habits, BTreeMap::<_, (u64, u64)>::new());
    let (vector, mut may_be_short) =
        (|job| sheets(job).vector(view.catalog.parameters.k), BTreeSet::new());
    for job in sent {
        let shape = Outline::of(&sheets(job)).unwrap().shape;
        if faults.iter().any(|fault| vector(job).is_within(&vector(fault))) {
            may_be_short.insert(shape);
        }
        let sums = expected.entry(shape).or_default();
        *sums = (sums.0 + 1, sums.1 + job.len() as u64);
    }
    ensure(habits.counts.jobs == view.catalog.jobs, "the habits have not counted each job once")?;
    let all = expected.values().fold((0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
    let mix =
        view.catalog.work().iter().fold((0, 0), |all, own| (all.0 + own.jobs, all.1 + own.sheets));
    let own = |shape| habits.get(shape).map_or((0, 0), |habit| (habit.jobs, habit.sheets()));
    let mut wrong = expected.iter().filter(|&(&shape, &sums)| own(shape) != sums);
    // An upgrade begins the mix from the habits, and so without the jobs that they lack.
    let is_whole = is_begun_with_weeks || !has_forgotten && wrong.clone().next().is_none();
    ensure(!is_whole || mix == all, "the mix is not the sum of the jobs")?;
    let is_summed = habits.shapes.keys().all(|shape| expected.contains_key(shape))
        && wrong.all(|(&shape, sums)| may_be_short.contains(&shape) && own(shape).0 < sums.0);
    ensure(has_forgotten || is_summed, "a habit is not the sum of its jobs")?;
    let model = Model::from(view.catalog.clone());
    let is_known = |habit: &Arc<Habit>| !model.is_novel(&habit.first.to_sheets());
    let has_faults = view.catalog.families.values().any(|family| family.fault.is_some());
    ensure(has_faults || habits.shapes.values().all(is_known), "a forgotten job has a habit")
}

/// The replicas must end in the state that the whole journal folds to, and every event must have been
/// published.
pub fn agree(nodes: &[Node], log: &Log) -> Result<FleetView, Broken> {
    let (mut whole, mut events) = (Replica::new(log.begin().into()), BTreeMap::new());
    while log.fold_next(&mut whole) {
        for event in whole.fleet.ledger().latest_events() {
            let Envelope { key, value, .. } = event_record(event).envelope;
            ensure(events.insert(key, value).is_none(), "two events have one id")?;
        }
    }
    let view = whole.fleet.view();
    ensure(nodes.iter().all(|node| node.replica.fleet.view() == view), "the replicas differ")?;
    let published = log.outputs.get(&Topic::Events).into_iter().flatten().cloned();
    let published = BTreeSet::from_iter(published.map(|envelope| (envelope.key, envelope.value)));
    ensure(published.into_iter().eq(events), "an event is missing or altered")?;
    Ok(view)
}

/// Folds a journal without sites, holds each record against the oracles, and shows each state to `look`.
pub fn fold_all(log: &Log, mut look: impl FnMut(&View, &Log)) -> Result<(View, Tried), Broken> {
    let mut whole = Replica::new(log.begin().into());
    let (mut view, mut alerts) = (whole.fleet.head.view(), AlertOracle::default());
    while let Some(entry) = log.entry(view.ledger.offset) {
        log.fold_next(&mut whole);
        let before = std::mem::replace(&mut view, whole.fleet.head.view());
        alerts.check(&entry, &before, &view)?;
        look(&view, log);
    }
    Ok((view, alerts.tried))
}

/// Each steady site must keep all promises by itself, and have the model that it would have had alone.
pub fn check_sites(fleet: &FleetView, log: &Log) -> Result<Tried, Broken> {
    let mut tried = Tried::new();
    for site in STEADY_SITES {
        let (alone, own_tried) = check(&log.alone(site))?;
        let own = fleet.sites.get(site).unwrap_or(&fleet.head);
        ensure(own.catalog == alone.catalog, "a site's model is not that of its jobs alone")?;
        ensure(own.ledger.alerts() == alone.ledger.alerts(), "a site's alerts are not its own")?;
        tried.extend(own_tried);
    }
    let has = |kind: fn(&Record) -> bool| {
        (0..).map_while(|at| log.entry(at)).any(|own| kind(&own.record))
    };
    tried.extend(has(|record| matches!(record, Record::Part(_))).then_some("a record in parts"));
    tried.extend(has(|record| matches!(record, Record::RemoveSite { .. })).then_some("a removal"));
    tried.extend((log.trimmed_below > 0).then_some("a journal trimmed for a fleet's snapshots"));
    Ok(tried)
}

pub fn check(log: &Log) -> Result<(View, Tried), Broken> {
    let mut taught = Taught::default();
    let (view, tried) = fold_all(log, |view, log| {
        view.ledger.latest_events().for_each(|event| taught.hear(event, log));
        taught.inherit(view);
    })?;
    let sent = log.sent.iter().map(|((partition, offset), job)| {
        (format!("{TOPIC}/{partition}/{offset}").into_bytes(), job.clone())
    });
    let (bad, good): (BTreeMap<_, _>, BTreeMap<_, _>) =
        sent.partition(|(_, job)| job == BAD_RECORD || job == INCOMPLETE);
    let output = |topic| log.outputs.get(&topic).into_iter().flatten().cloned();
    let keys = |topic| BTreeSet::from_iter(output(topic).filter_map(|envelope| envelope.key));

    ensure(view.catalog.jobs == good.len() as u64, "jobs differs from the jobs sent")?;
    ensure(counted_jobs(&view.catalog) == view.catalog.jobs, "the families' counts do not add up")?;
    if log.begin().ledger.version.keeps_habits() {
        let has_forgotten = taught.has_forgotten || log.has_forgotten_a_shape();
        check_habits(
            &view,
            good.values(),
            &taught.faults,
            has_forgotten,
            log.begin().ledger.version.keeps_weeks(),
        )?;
    }
    ensure(
        taught.has_forgotten || is_exact(&view.catalog, &Vec::from_iter(good.values().cloned())),
        "the language is not K_i",
    )?;
    ensure(
        is_exact(&view.catalog, &Vec::from_iter(taught.jobs.into_iter().map(|(.., job)| job))),
        "the language is not that of the lessons",
    )?;
    let faulty = output(Topic::Assignments).filter(|assignment| {
        assignment.value.as_ref().is_some_and(|json| json.ends_with(br#""fault":true}"#))
    });
    let faulty = BTreeSet::from_iter(faulty.map(|assignment| assignment.key));
    ensure(view.catalog.recurrences <= faulty.len() as u64, "a recurrence was counted twice")?;
    ensure(keys(Topic::Assignments).iter().eq(good.keys()), "an assignment is missing")?;
    ensure(keys(Topic::DeadLetters).iter().eq(bad.keys()), "a dead letter is missing")?;
    Ok((view, tried))
}
