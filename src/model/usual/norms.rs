//! Whether a job is unusual, and which job it was most likely meant to be.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::rarity::Tenure;
use crate::model::index::{Index, Probe, Shape};
use crate::model::repair::Mender;
use crate::model::stored::{
    Bounds, Catalog, Habit, Lesson, Outline, PlaceId, Places, Product, Repair, RulingKind, ShapeId,
    Sheets, Sighting, Span, Trust, Why,
};

/// Bounds on one search: the busiest shapes looked at, those of them tried, and the job's runs.
const MOST_SHAPES: usize = 2000;
const MOST_TRIED: usize = 64;
const MOST_RUNS: usize = 10_000;
/// A shape with fewer jobs than this is no busy product.
const LEAST_EVERYDAY_JOBS: u64 = 20;
/// With so many jobs on a printer, a product is busy enough there to make a novel job a suspect.
const BUSY_JOBS: u64 = 10;

/// Why a job is unusual, and what it should have been.
pub struct Anomaly {
    pub reason: Why,
    pub repair: Option<Repair>,
}

/// A shape that a job may have been meant to have, and the repair that leads to it.
pub(super) struct Meant {
    pub jobs: u64,
    jobs_on_printer: u64,
    pub repair: Repair,
}

/// The conditions on a shape that a job is repaired toward.
#[derive(Clone, Copy)]
pub(super) struct Demands<'a> {
    pub least_jobs: u64,
    /// The printer that must have run it.
    pub printer: Option<&'a str>,
    /// Whether the repaired job must have lengths that are likely for it. That is what tells a fault
    /// of a busy product from a quiet product that happens to be much like it.
    pub lengths: bool,
}

/// Reads the habits of a model, and cannot change them. A printer that is not named is `""`.
#[derive(Clone, Copy)]
pub struct Norms<'a> {
    pub(in crate::model) catalog: &'a Catalog,
    pub(in crate::model) index: &'a Index,
}

impl<'a> Norms<'a> {
    pub(in crate::model) fn new(catalog: &'a Catalog, index: &'a Index) -> Self {
        Self { catalog, index }
    }

    /// Why a job is unusual, if that reason is trusted or a person has ruled its shape a fault.
    pub fn anomaly(self, sheets: &Sheets, printer: &str) -> Option<Anomaly> {
        let outline = Outline::of(sheets).filter(|_| self.catalog.format.keeps_habits())?;
        let habit = self.catalog.habits.get(outline.shape);
        let rare = |repair| Anomaly { reason: Why::Rare, repair };
        if self.index.shapes.ruling(outline.shape, habit) == Some(RulingKind::Fault) {
            let probe = self.index.vectors.probe(sheets);
            return Some(rare(self.by_habit(&probe, outline.shape, printer)));
        }
        let demands = self.rarity(outline.shape, habit, printer);
        let meant = demands.filter(|_| self.is_trusted(Why::Rare)).and_then(|demands| {
            self.meant(&self.index.vectors.probe(sheets), outline.shape, demands)
        });
        meant.map(|meant| rare(Some(meant.repair))).or_else(|| {
            self.odd_length(sheets, &outline, habit?, printer)
                .filter(|_| self.is_trusted(Why::Length))
        })
    }

    /// The repair of a novel job or a recurrence. It leads to a shape that this printer runs often
    /// if there is one, and otherwise to any family. While `rare` is muted, nearly every job is
    /// near some busy shape, so that search is skipped.
    pub fn repair(self, sheets: &Sheets, probe: &Probe, printer: &str) -> Option<Repair> {
        let is_muted = self.catalog.trust(Why::Rare) == Trust::Muted;
        let outline = Outline::of(sheets).filter(|_| self.catalog.format.keeps_habits());
        let by_habit = outline.and_then(|outline| {
            let habit = self.catalog.habits.get(outline.shape);
            let resized =
                habit.and_then(|habit| self.odd_length(sheets, &outline, habit, printer)?.repair);
            resized.or_else(|| (!is_muted).then(|| self.by_habit(probe, outline.shape, printer))?)
        });
        by_habit.or_else(|| self.by_family(probe, printer))
    }

    /// The repair toward a shape of this product, on this printer if it has run one.
    pub fn repair_toward(self, sheets: &Sheets, printer: &str, meant: &Product) -> Option<Repair> {
        let (probe, shape) = (self.index.vectors.probe(sheets), ShapeId::of(sheets));
        let is_meant = |habit: &Habit| {
            BTreeSet::from_iter(habit.first.media.iter().map(|run| run.parts().0))
                .into_iter()
                .eq(&*meant.media)
        };
        [Some(printer), None].into_iter().find_map(|printer| {
            let demands = Demands { least_jobs: 1, printer, lengths: false };
            Some(self.sources(&probe, shape, demands, is_meant)?.repair)
        })
    }

    /// The repair of a job whose shape is ruled a fault, or that the routine finds suspect.
    pub fn repair_of_shape(self, sheets: &Sheets, printer: &str) -> Option<Repair> {
        self.by_habit(&self.index.vectors.probe(sheets), ShapeId::of(sheets), printer)
    }

    /// The repair of a lesson's job, as the families are now.
    pub fn repair_of(self, lesson: &Lesson) -> Option<Repair> {
        let is_whole = !lesson.job.truncated && lesson.inherited.is_none();
        let (sheets, printer) =
            (is_whole.then(|| lesson.job.to_sheets())?, &lesson.job.origin.printer);
        self.repair(
            &sheets,
            &self.index.vectors.probe(&sheets),
            printer.as_deref().unwrap_or_default(),
        )
    }

    /// The first repair toward any family that is not suspect itself.
    pub fn by_family(self, probe: &Probe, printer: &str) -> Option<Repair> {
        self.mender(probe).by_family().find(|repair| {
            !self.catalog.format.keeps_habits()
                || !self.is_suspect(&Sheets::from_runs(&repair.media, 1), printer)
        })
    }

    /// Whether unusual jobs have been ruled sound since they were seen.
    pub fn is_cleared(self, seen: &Sighting) -> bool {
        let ruling = self.ruling(seen.shape);
        let is_usual = || {
            let printer = seen.printer().unwrap_or_default();
            !seen.job.truncated && self.anomaly(&seen.job.to_sheets(), printer).is_none()
        };
        ruling == Some(RulingKind::Sound) && (seen.why == Why::Rare || is_usual())
    }

    /// Whether a shape is a busy product whose jobs do not page.
    pub fn is_everyday(self, shape: ShapeId) -> bool {
        let mut cases = self.catalog.incidents.open().iter().flat_map(|open| &open.cases);
        self.catalog.habits.get(shape).is_some_and(|habit| {
            habit.jobs >= LEAST_EVERYDAY_JOBS
                && !cases.any(|case| case.seen.shape == shape && case.seen.why == Why::Rare)
                && self.index.classify(&habit.first.to_sheets()).is_some()
                && self.index.shapes.ruling(shape, Some(habit)) != Some(RulingKind::Fault)
                && self.suspect(shape).is_none()
        })
    }

    /// Whether one fault turns a product that is busy on this printer into the job. `repair` is the
    /// job's own, if it has one.
    pub fn is_fault_of_busy_product(
        self,
        sheets: &Sheets,
        printer: &str,
        repair: Option<&Repair>,
    ) -> bool {
        let is_near_busy_shape = || {
            let demands = Demands { least_jobs: BUSY_JOBS, printer: Some(printer), lengths: true };
            let meant = self.meant(&self.index.vectors.probe(sheets), ShapeId::of(sheets), demands);
            meant.is_some_and(|meant| meant.jobs_on_printer >= BUSY_JOBS)
        };
        repair.is_some_and(|repair| self.jobs_with_media_of(repair, printer) >= BUSY_JOBS)
            || is_near_busy_shape()
    }

    /// A printer's jobs that had exactly the media of a repaired job. A product with optional parts has
    /// many shapes, and none of them need be busy.
    fn jobs_with_media_of(self, repair: &Repair, printer: &str) -> u64 {
        let media = BTreeSet::from_iter(
            repair.media.iter().map(|run| self.index.vectors.symbol(run.parts().0)),
        );
        let alike = self.index.shapes.down_to(1).take(MOST_SHAPES).filter(|(_, shape)| {
            shape.media.len() == media.len() && shape.media.iter().all(|own| media.contains(own))
        });
        let habits = alike.filter_map(|(id, _)| self.catalog.habits.get(id));
        habits.map(|habit| habit.jobs_on(printer)).fold(0, u64::saturating_add)
    }

    /// The ruling on a shape, or on one of its lessons.
    pub fn ruling(self, shape: ShapeId) -> Option<RulingKind> {
        self.index.shapes.ruling(shape, self.catalog.habits.get(shape))
    }

    pub(super) fn is_trusted(self, reason: Why) -> bool {
        self.catalog.trust(reason) == Trust::Trusted
    }

    fn mender<'p>(self, probe: &'p Probe) -> Mender<'p>
    where
        'a: 'p,
    {
        Mender { catalog: self.catalog, index: self.index, probe }
    }

    /// How established a shape is. `None` if it cannot be rare, because it is ruled sound, or
    /// because the habits are full and would never count it.
    pub(super) fn tenure(self, shape: ShapeId, habit: Option<&Habit>) -> Option<Tenure> {
        let habits = &self.catalog.habits;
        let is_sound = self.index.shapes.ruling(shape, habit) == Some(RulingKind::Sound);
        (!is_sound && (habit.is_some() || !habits.is_full())).then(|| Tenure::of(habit, habits))
    }

    /// The conditions that a busier shape must meet to make this one rare. `None` if no shape is
    /// busy enough.
    pub(super) fn rarity<'p>(
        self,
        shape: ShapeId,
        habit: Option<&Habit>,
        printer: &'p str,
    ) -> Option<Demands<'p>> {
        let least_jobs = self.tenure(shape, habit)?.least_jobs();
        let demands = Demands { least_jobs, printer: Some(printer), lengths: true };
        (least_jobs <= self.index.shapes.most_jobs()).then_some(demands)
    }

    fn by_habit(self, probe: &Probe, shape: ShapeId, printer: &str) -> Option<Repair> {
        // A shape that is ruled a fault may have grown busier than the one that was meant.
        let own = self.catalog.habits.get(shape);
        let is_fault = self.index.shapes.ruling(shape, own) == Some(RulingKind::Fault);
        let least_jobs = own.filter(|_| !is_fault).map_or(0, |own| own.jobs).saturating_add(1);
        let tries = [(Some(printer), true), (Some(printer), false), (None, true)];
        let mut demands =
            tries.into_iter().map(|(printer, lengths)| Demands { least_jobs, printer, lengths });
        demands.find_map(|demands| Some(self.meant(probe, shape, demands)?.repair))
    }

    /// Of the shapes that meet the demands and are not suspect, the busiest on the printer.
    pub(super) fn meant(self, probe: &Probe, own: ShapeId, demands: Demands<'_>) -> Option<Meant> {
        let is_sound = |habit: &Habit| {
            let mut printers = habit.uses.iter().map(|used| &*used.printer);
            let printer = demands.printer.or_else(|| printers.next()).unwrap_or_default();
            !self.is_suspect(&habit.first.to_sheets(), printer)
        };
        self.sources(probe, own, demands, is_sound)
    }

    fn sources(
        self,
        probe: &Probe,
        own: ShapeId,
        demands: Demands<'_>,
        is_sound: impl Fn(&Habit) -> bool,
    ) -> Option<Meant> {
        let job = Shape::of((probe.runs.len() <= MOST_RUNS).then(|| probe.runs.clone())?);
        let busy = self.index.shapes.down_to(demands.least_jobs).take(MOST_SHAPES);
        let near = busy.filter(|&(id, shape)| id != own && job.may_come_from(shape));
        let mut near = Vec::from_iter(near.filter_map(|(id, shape)| {
            let habit = self.catalog.habits.get(id)?;
            let jobs = demands.printer.map_or(habit.jobs, |printer| habit.jobs_on(printer));
            (jobs > 0).then_some((jobs, shape, habit))
        }));
        near.sort_by_key(|&(jobs, ..)| Reverse(jobs));
        near.into_iter().take(MOST_TRIED).find_map(|(jobs_on_printer, shape, habit)| {
            let lengths =
                demands.printer.map_or(&habit.lengths, |printer| habit.lengths_on(printer));
            let mut repairs =
                self.mender(probe).toward(&job, shape, lengths, habit.sheets() / habit.jobs.max(1));
            let repair =
                repairs.find(|repair| !demands.lengths || has_likely_lengths(repair, lengths))?;
            is_sound(habit).then_some(Meant { jobs: habit.jobs, jobs_on_printer, repair })
        })
    }

    /// Whether a job must not be offered as the right one: its shape is a fault, or is rare itself.
    fn is_suspect(self, sheets: &Sheets, printer: &str) -> bool {
        let Some(Outline { shape, .. }) = Outline::of(sheets) else { return false };
        let habit = self.catalog.habits.get(shape);
        let is_rare = |demands| {
            self.catalog.trust(Why::Rare) != Trust::Muted
                && self
                    .sources(&self.index.vectors.probe(sheets), shape, demands, |_| true)
                    .is_some()
        };
        self.index.shapes.ruling(shape, habit) == Some(RulingKind::Fault)
            || self.rarity(shape, habit, printer).is_some_and(is_rare)
    }

    /// Flags a job with a run outside its fence. A run that is only unlikely is enough if the job
    /// can also be repaired toward a busier shape.
    fn odd_length(
        self,
        sheets: &Sheets,
        outline: &Outline,
        habit: &Habit,
        printer: &str,
    ) -> Option<Anomaly> {
        let bounds = |span: &Span| habit.bounds(span.place, printer).unwrap_or(Bounds::NONE);
        outline.spans.iter().find(|span| !span.is_within(&bounds(span).likely))?;
        let probe = self.index.vectors.probe(sheets);
        if let Some(repair) = self.repair_toward_busier_shape(&probe, outline.shape, printer) {
            return Some(Anomaly { reason: Why::Length, repair: Some(repair) });
        }
        let span = outline.spans.iter().find(|span| !span.is_within(&bounds(span).fence))?;
        let (runs, fence) = (Vec::from_iter(sheets.runs()), bounds(span).fence);
        let mut placed = PlaceId::along(&runs).zip(&runs);
        let at = placed.position(|(place, run)| place == span.place && !fence.contains(&run.1))?;
        let repair =
            self.mender(&probe).resized(at, habit.lengths_on(printer).usual_at(span.place)?);
        Some(Anomaly { reason: Why::Length, repair })
    }

    /// A repair toward a shape that this printer runs more often than the job's own. For example, a
    /// booklet without its cover has the shape of flyers, but a length that flyers seldom have.
    pub(super) fn repair_toward_busier_shape(
        self,
        probe: &Probe,
        own: ShapeId,
        printer: &str,
    ) -> Option<Repair> {
        let own_jobs = self.catalog.habits.get(own)?.jobs_on(printer);
        let demands = Demands {
            least_jobs: own_jobs.saturating_add(1),
            printer: Some(printer),
            lengths: true,
        };
        Some(
            self.meant(probe, own, demands)
                .filter(|other| other.jobs_on_printer > own_jobs)?
                .repair,
        )
    }
}

fn has_likely_lengths(repair: &Repair, lengths: &Places) -> bool {
    let spans =
        Outline::of(&Sheets::from_runs(&repair.media, 1)).into_iter().flat_map(|job| job.spans);
    spans.into_iter().all(|span| {
        lengths.usual_at(span.place).is_none_or(|usual| span.is_within(&usual.likely()))
    })
}
