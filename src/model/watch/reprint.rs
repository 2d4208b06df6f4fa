//! Tells the reprint of a few sheets from a job that has lost most of them.

use std::sync::Arc;
use std::time::Duration;

use super::{Fit, Watch, Watched};
use crate::model::stored::{Product, Recipe, RulingKind, Sample, ShapeId};
use crate::model::usual::Norms;

impl Watch {
    /// The fit of a job that is about to be flagged. A shape that is ruled a fault pages all the same.
    #[cold]
    pub fn unless_reprint(&self, norms: Norms<'_>, job: Watched<'_>, fit: Fit) -> Fit {
        match norms.ruling(ShapeId::of(job.sheets)) {
            _ if fit == Fit::Spoiled => fit,
            Some(RulingKind::Fault) => Fit::Plain,
            _ if self.is_reprint(norms, job) => Fit::Reprint,
            _ => fit,
        }
    }

    /// Whether a job is a short stretch from within one that its printer ran in the last hour, as
    /// the reprint of a few spoiled sheets is. A job that begins as the other did is cut short.
    fn is_reprint(&self, norms: Norms<'_>, job: Watched<'_>) -> bool {
        const WITHIN: Duration = Duration::from_secs(3600);
        /// A quarter of the sheets, in the unit of a size.
        const SHORTER_BY: u8 = 8;
        const MAX_COMPARED: usize = 500;
        if job.sheets.copies() != 1 {
            return false;
        }
        let routine = &norms.catalog.routine;
        let Some((recipe, profile)) = Recipe::of(job.sheets).zip(job.profile) else {
            return false;
        };
        let own =
            self.printer_numbers.get(job.printer).map(|&at| &self.printers[at].report.samples);
        let stored = routine.printers.get(job.printer).map(|own| &own.young);
        let samples = stored.into_iter().flatten().chain(own.into_iter().flatten()).rev();
        let is_whole = |sample: &Sample| {
            let Some(Product { media, .. }) =
                routine.products.get(&sample.product).map(Arc::as_ref)
            else {
                return false;
            };
            let has = |turn| sample.turns.iter().any(|own| own.media(media) == turn);
            recipe.media.iter().all(|medium| media.contains(medium))
                && recipe.named_turns().all(|turn| match turn {
                    [None, _] => media.len() == 1 || !has(turn),
                    [_, None] => true,
                    _ => has(turn),
                })
        };
        let mut longer = samples.take(MAX_COMPARED).filter(|sample| {
            sample.at <= job.time
                && job.time.since(sample.at) <= WITHIN
                && sample.size.0 >= profile.size.0.saturating_add(SHORTER_BY)
        });
        longer.any(is_whole)
    }
}
