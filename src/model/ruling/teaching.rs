//! Jobs that a person vouches for: samples of a new product, or a job that was blamed wrongly.

use super::{Effect, SoundJob, Subjects};
use crate::model::index::Index;
use crate::model::learning::{Learner, Occasion};
use crate::model::stored::{Capacity, Catalog, Change, Origin, Outline, Ruling};
use crate::model::usual::Norms;

/// Makes each job known and usual. None is counted.
pub fn apply(
    catalog: &mut Catalog,
    index: &mut Index,
    subjects: &Subjects,
    ruling: &Ruling,
) -> Vec<Effect> {
    let (first_new, mut effects) = (catalog.next_id(), Vec::new());
    for SoundJob { sheets, origin } in subjects.jobs.iter().filter(|job| !job.sheets.is_empty()) {
        let sheets = &catalog.aliases.renamed(sheets).unwrap_or_else(|| sheets.clone());
        let origin = Origin { seen: Some(ruling.at), ..origin.clone() };
        if index.classify(sheets).is_none() {
            let (ordinal, vouched) = (catalog.jobs, Some(ruling.clone()));
            let occasion =
                Occasion { origin: origin.clone(), ordinal, vouched, ..Occasion::default() };
            // The command checks the limits beforehand, since the fold has nobody to report a
            // refusal to.
            let taught = Learner::new(catalog, index).learn(
                sheets,
                occasion,
                usize::MAX,
                Capacity::UNLIMITED,
            );
            let taught = taught.expect("no job passes limits that are not there");
            if let Some(name) = subjects.name.as_ref().filter(|_| taught.family >= first_new) {
                catalog.rename(taught.family, name);
            }
            let lesson = taught.lesson.expect("a model that can be taught keeps lessons");
            effects.extend(taught.changes.into_iter().map(|change| {
                let name = catalog.family(change.family).and_then(|family| family.name().cloned());
                Effect { change: Change { name, ..change }, lesson: lesson.clone() }
            }));
        }
        let first = Norms::new(catalog, index).sample(sheets, origin);
        if let Some((outline, first)) = Outline::of(sheets).zip(first) {
            catalog.habits.vouch(&outline, first, ruling);
        }
    }
    effects
}
