//! The marks of a fault: the features that a job must have to count as a recurrence.
//!
//! A faulty job also has most features of its sound product, so being accepted by the fault family
//! is not enough. Nor is having what was new in the faulty job: if that was the product's first
//! job, the new features may all be sound ones.

use std::sync::Arc;

use crate::ktss::{Feature, K, Kind};
use crate::model::index::{Faults, Index};
use crate::model::stored::{Catalog, Lesson, LessonId, Medium, Sheets};
use crate::model::usual::Norms;

/// Works out the marks of the lessons that have just been ruled faults.
pub fn renew(catalog: &mut Catalog, index: &mut Index, faults: impl Iterator<Item = LessonId>) {
    for id in faults {
        let lesson = &catalog.lessons[&id];
        if lesson.inherited.is_none() {
            let marks = differences(lesson, Norms::new(catalog, index), catalog.parameters.k);
            // Without a repair, nothing tells the fault from the product, so every feature is a
            // mark.
            let whole = || lesson.vector(catalog.parameters.k).features().cloned().collect();
            let marked = Lesson { marks: marks.unwrap_or_else(whole), ..(**lesson).clone() };
            catalog.lessons.insert(id, Arc::new(marked));
        }
    }
    index.faults = Faults::of(catalog);
}

/// The features of the job that its repair lacks. Those within one run count only if there is no
/// other, since a thinner job may have the same fault.
fn differences(lesson: &Lesson, norms: Norms<'_>, k: K) -> Option<Vec<Feature<Medium>>> {
    let (job, repair) = (lesson.job.to_sheets(), norms.repair_of(lesson)?);
    let (own, meant) = (job.vector(k), Sheets::from_runs(&repair.media, job.copies()).vector(k));
    let is_within_a_run = |feature: &Feature<Medium>| {
        feature.kind() == Kind::Segment && feature.media().windows(2).all(|pair| pair[0] == pair[1])
    };
    let lacking = own.features().filter(|feature| !meant.contains(feature)).cloned();
    let (within_runs, others): (Vec<_>, Vec<_>) = lacking.partition(is_within_a_run);
    [others, within_runs].into_iter().find(|marks| !marks.is_empty())
}
