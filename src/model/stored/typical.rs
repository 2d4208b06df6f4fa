//! What each family's jobs are typically like, going by the habits.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::Serialize;

use super::{Catalog, Family, FamilyId, Habit, Layout, Lesson, RulingKind, ShapeId, Share, Use};

/// One of a family's busiest shapes.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Typical {
    pub pattern: String,
    pub jobs: u64,
    #[serde(skip)]
    pub shape: ShapeId,
    #[serde(skip)]
    pub layout: Layout,
}

/// The shapes of all families. The habits are kept by shape, so this takes a pass over them all.
pub struct FamilyShapes<'a> {
    catalog: &'a Catalog,
    uses: BTreeMap<FamilyId, Vec<(ShapeId, &'a Use)>>,
    /// The shapes that fault lessons have, and no sound lesson.
    of_faults: BTreeSet<ShapeId>,
    fault_lessons: BTreeMap<FamilyId, &'a Lesson>,
}

impl Catalog {
    /// Every use with its shape, and the family that it counts toward now.
    pub fn uses(&self) -> impl Iterator<Item = (FamilyId, ShapeId, &Use)> {
        let habits = self.habits.shapes.iter();
        let uses =
            habits.flat_map(|(&shape, habit)| habit.uses.iter().map(move |used| (shape, used)));
        uses.filter_map(|(shape, used)| Some((self.family(used.family)?.id, shape, used)))
    }
}

impl<'a> FamilyShapes<'a> {
    pub const MAX_TYPICAL: usize = 3;

    pub fn of(catalog: &'a Catalog) -> Self {
        let mut uses = BTreeMap::<_, Vec<_>>::new();
        for (family, shape, used) in catalog.uses() {
            uses.entry(family).or_default().push((shape, used));
        }
        let (mut of_faults, mut fault_lessons) = (BTreeSet::new(), BTreeMap::new());
        for lesson in catalog.lessons.values().filter(|lesson| lesson.is_fault()) {
            of_faults.extend(lesson.shape());
            fault_lessons.insert(catalog.resolve(lesson.family), &**lesson);
        }
        if !of_faults.is_empty() {
            let sound = catalog.lessons.values().filter(|lesson| !lesson.is_fault());
            sound
                .filter_map(|lesson| lesson.shape())
                .for_each(|shape| _ = of_faults.remove(&shape));
        }
        Self { catalog, uses, of_faults, fault_lessons }
    }

    /// The one lesson of a fault family.
    pub fn fault_lesson(&self, family: FamilyId) -> Option<&'a Lesson> {
        self.fault_lessons.get(&family).copied()
    }

    /// A family's shapes on one printer or on all, the busiest first.
    pub fn shapes(&self, family: FamilyId, printer: Option<&str>) -> Vec<Share<ShapeId>> {
        let uses = self.uses.get(&family).into_iter().flatten().copied();
        Share::by(uses.filter(|(_, used)| printer.is_none_or(|name| *used.printer == *name)))
    }

    /// The busiest of those shapes. A sound family is not described by jobs that were ruled faults.
    pub fn typical(&self, family: &Family, printer: Option<&str>) -> impl Iterator<Item = Typical> {
        let shapes = self.shapes(family.id, printer).into_iter();
        let sound = shapes.filter(|share| family.fault.is_some() || !self.is_fault(share.of));
        sound.take(Self::MAX_TYPICAL).map(|Share { of: shape, jobs, .. }| {
            let layout = self.catalog.habits.shapes[&shape].layout();
            Typical { pattern: layout.to_string(), jobs, shape, layout }
        })
    }

    /// The pattern of the busiest shape, or the family's own where the habits have none of its jobs.
    pub fn label(&self, family: &Family, printer: Option<&str>) -> String {
        let any = || self.shapes(family.id, printer).into_iter().next();
        match self.typical(family, printer).next() {
            Some(typical) => typical.pattern,
            None => match any().filter(|_| printer.is_some()) {
                Some(fault) => self.catalog.habits.shapes[&fault.of].layout().to_string(),
                None => family.pattern.to_string(),
            },
        }
    }

    /// The families among which the jobs of a shape are divided, the most jobs first.
    pub fn families_of(&self, shape: ShapeId) -> Vec<Share<FamilyId>> {
        let uses = self.catalog.habits.get(shape).into_iter().flat_map(|habit| &habit.uses);
        Share::by(uses.filter_map(|used| Some((self.catalog.family(used.family)?.id, used))))
    }

    /// The other families that have jobs of this one's busiest shape, if together they have a tenth
    /// of those jobs or more. One product is spread over families like this when it comes both
    /// alone and in several copies, or with both short and long runs.
    pub fn kin(&self, family: &Family) -> Vec<Share<FamilyId>> {
        let Some(busiest) = self.shapes(family.id, None).into_iter().next() else {
            return Vec::new();
        };
        let mut others = self.families_of(busiest.of);
        let all = Share::total(&others).jobs;
        others.retain(|other| other.of != family.id);
        if Share::total(&others).jobs.saturating_mul(10) < all { Vec::new() } else { others }
    }

    /// Whether a ruling has made all jobs of this shape faults. A ruling on an odd length does not,
    /// since such a job has the shape of a sound product.
    pub fn is_fault(&self, shape: ShapeId) -> bool {
        let Some(habit) = self.catalog.habits.get(shape) else { return false };
        let is_ruled = habit.ruling.as_ref().is_some_and(|own| own.kind == RulingKind::Fault);
        is_ruled || self.of_faults.contains(&shape) && !self.has_sound_family(habit)
    }

    fn has_sound_family(&self, habit: &Habit) -> bool {
        let job = habit.first.to_sheets().vector(self.catalog.parameters.k);
        let mut families = habit.uses.iter().filter_map(|used| self.catalog.family(used.family));
        families.any(|family| family.fault.is_none() && job.is_within(&family.vector))
    }
}
