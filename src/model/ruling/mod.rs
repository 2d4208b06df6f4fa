//! What a person's ruling does to the families, the habits and the incidents.

pub mod choice;
mod incidents;
mod lineage;
mod marks;
mod past;
mod regroup;
mod selection;
mod shapes;
mod subjects;
mod teaching;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lineage::MergedIds;
pub use selection::Selection;
pub use subjects::{SoundJob, Subjects};

use super::index::Index;
use super::learning::Learner;
use super::stored::{
    Catalog, Change, ChangeKind, FamilyId, Incident, Lesson, LessonId, Ruling, RulingKind,
};

/// One change that a ruling made, and the lesson that it is about.
#[derive(Clone, Debug)]
pub struct Effect {
    pub change: Change,
    pub lesson: Arc<Lesson>,
}

/// What a ruling did.
#[derive(Default)]
pub struct Ruled {
    /// Those on lessons come first, then the splits and merges, and then what was taught.
    pub effects: Vec<Effect>,
    pub ended: Vec<Arc<Incident>>,
}

/// Applies a ruling to those of its subjects that still exist. It does nothing if another ruling on
/// them came first.
pub fn apply(
    catalog: &mut Catalog,
    index: &mut Index,
    subjects: &Subjects,
    ruling: &Ruling,
) -> Ruled {
    if catalog.format.refuses_stale_rulings() && subjects.are_overtaken(catalog) {
        return Ruled::default();
    }
    let past = catalog.format.tracks_rulings().then(|| past::describe(catalog, subjects, ruling));
    name_families(catalog, subjects);
    let mut effects = on_lessons(catalog, index, &subjects.lessons, ruling);
    let teaches = catalog.format.has_samples_and_aliases()
        && ruling.kind == RulingKind::Sound
        && !subjects.jobs.is_empty();
    if teaches {
        effects.extend(teaching::apply(catalog, index, subjects, ruling));
    }
    let has_shapes = shapes::apply(catalog, index, &subjects.shapes, &effects, ruling);
    let ended = incidents::apply(catalog, subjects, &effects, ruling);
    for Effect { change, .. } in &effects {
        change.merged.iter().for_each(|&gone| catalog.news.note_merge(gone, change.family));
    }
    if !effects.is_empty() {
        catalog.news.rule(&catalog.lessons, ruling);
    }
    let has_incident = subjects.incident.is_some_and(|id| catalog.incidents.get(id).is_some());
    if teaches || has_shapes || has_incident || !effects.is_empty() {
        catalog.rulings += 1;
        past.into_iter().for_each(|past| past::keep(catalog, past, subjects));
    }
    Ruled { effects, ended }
}

/// Gives the name of a ruling without jobs to the families of its lessons.
fn name_families(catalog: &mut Catalog, Subjects { name, jobs, lessons, .. }: &Subjects) {
    let applies = jobs.is_empty() && catalog.format.names_by_ruling();
    let Some(name) = name.as_ref().filter(|_| applies) else { return };
    let families = lessons.iter().filter_map(|id| Some(catalog.lessons.get(id)?.family));
    BTreeSet::from_iter(families).into_iter().for_each(|family| catalog.rename(family, name));
}

fn on_lessons(
    catalog: &mut Catalog,
    index: &mut Index,
    lessons: &[LessonId],
    ruling: &Ruling,
) -> Vec<Effect> {
    let chosen = with_followers(catalog, lessons, ruling.kind);
    let mut former = Vec::new();
    let mut shaken = BTreeSet::new();
    for lesson in &chosen {
        let family = catalog.family_of(lesson);
        if ruling.kind == RulingKind::Forget
            || lesson.is_fault() != (ruling.kind == RulingKind::Fault)
        {
            shaken.insert(family.id);
        }
        former.push(Change::of(ChangeKind::LessonRuled, family));
    }
    let merged = catalog.format.tracks_lineage().then(|| MergedIds::affected_in(catalog, &shaken));
    let named: BTreeSet<_> = lessons.iter().collect();
    for lesson in &chosen {
        amend(catalog, lesson, named.contains(&lesson.id).then_some(ruling));
    }
    let splits = regroup::regroup(catalog, &shaken, ruling.at);
    let lineage = merged.map(|merged| merged.redirect(catalog, &splits, ruling.at));
    regroup::forget_orphans(catalog, ruling.at);
    if !shaken.is_empty() || ruling.kind == RulingKind::Fault {
        index.rebuild(catalog);
    }
    if ruling.kind == RulingKind::Fault && catalog.format.marks_faults() {
        marks::renew(catalog, index, chosen.iter().map(|lesson| lesson.id));
    }
    for &family in shaken.iter().chain(splits.iter().map(|split| &split.family)) {
        Learner::new(catalog, index).refold_pattern(family);
    }

    let former = chosen.iter().zip(former);
    let mut effects =
        Vec::from_iter(former.map(|(lesson, former)| ruled(catalog, lesson, former, ruling)));
    effects.extend(splits.into_iter().map(|split| {
        let change = Change::of(ChangeKind::FamilySplit, &catalog.families[&split.family]);
        Effect { change: Change { from: Some(split.from), ..change }, lesson: split.oldest }
    }));
    // By the last of these events, a consumer has heard of every family that the lineage names.
    if let Some((last, lineage)) = effects.last_mut().zip(lineage) {
        last.change.lineage = lineage;
    }
    for lesson in chosen.iter().filter(|lesson| lesson.is_fault()) {
        if catalog.lessons.get(&lesson.id).is_some_and(|kept| !kept.is_fault()) {
            effects.extend(take_back(catalog, index, lesson.id));
        }
    }
    effects
}

/// What became of a lesson whose family was `former`.
fn ruled(catalog: &Catalog, lesson: &Arc<Lesson>, former: Change, ruling: &Ruling) -> Effect {
    let Some(kept) = catalog.lessons.get(&lesson.id) else {
        let is_gone = catalog.family(former.family).is_none();
        let lesson = Lesson { ruling: Some(ruling.clone()), ..(**lesson).clone() };
        return Effect { change: Change { forgotten: is_gone, ..former }, lesson: lesson.into() };
    };
    let family = catalog.family_of(kept);
    let from = (family.id != former.family).then_some(former.family);
    let change = Change { from, ..Change::of(ChangeKind::LessonRuled, family) };
    Effect { change, lesson: kept.clone() }
}

/// Lets the family of a lesson that is no fault any more merge as any other would.
fn take_back(catalog: &mut Catalog, index: &mut Index, lesson: LessonId) -> Vec<Effect> {
    let (lesson, mut merges) = (catalog.lessons[&lesson].clone(), Vec::new());
    let family = catalog.resolve(lesson.family);
    Learner::new(catalog, index).merge_all(family, None, &mut merges);
    merges.into_iter().map(|change| Effect { change, lesson: lesson.clone() }).collect()
}

/// Each fault family, with the sound lessons that accept its fault and so keep it from alerting.
pub fn hidden_faults(catalog: &Catalog, index: &Index) -> BTreeMap<FamilyId, BTreeSet<LessonId>> {
    let mut hidden = BTreeMap::<_, BTreeSet<_>>::new();
    let sound = catalog.lessons.values().filter(|lesson| !lesson.is_fault());
    for lesson in sound.take_while(|_| !index.faults.is_empty()) {
        let vector = lesson.vector(catalog.parameters.k);
        for fault in index.faults.near(&vector).filter(|fault| fault.shared_with(&vector).is_some())
        {
            hidden.entry(fault.family).or_default().insert(lesson.id);
        }
    }
    hidden
}

/// A fault that is taken back or forgotten releases the lessons that were faults only for repeating it.
fn with_followers(catalog: &Catalog, lessons: &[LessonId], kind: RulingKind) -> Vec<Arc<Lesson>> {
    let mut ids: BTreeSet<_> = lessons.iter().copied().collect();
    let releases = kind == RulingKind::Sound
        || kind == RulingKind::Forget && catalog.format.forget_releases_followers();
    let is_chosen = |lesson: &&Arc<Lesson>| {
        if releases && lesson.follows.is_some_and(|fault| ids.contains(&fault)) {
            ids.insert(lesson.id);
        }
        ids.contains(&lesson.id)
    };
    catalog.lessons.values().filter(is_chosen).cloned().collect()
}

/// Gives a lesson its ruling, or none. A fault ruled again without a note keeps its note.
fn amend(catalog: &mut Catalog, lesson: &Lesson, ruling: Option<&Ruling>) {
    if ruling.is_some_and(|ruling| ruling.kind == RulingKind::Forget) {
        catalog.lessons.remove(&lesson.id);
        return;
    }
    let ruling = ruling.map(|ruling| {
        let same = lesson.ruling.as_ref().filter(|earlier| earlier.kind == ruling.kind);
        Ruling { note: ruling.note.clone().or_else(|| same?.note.clone()), ..ruling.clone() }
    });
    catalog.lessons.insert(lesson.id, Lesson { ruling, follows: None, ..lesson.clone() }.into());
}
