//! The samples and the last jobs of one printer.

use super::MAX_SPAN;
use crate::model::stored::{
    Histogram, PrinterReport, PrinterRoutine, ProductId, Recipe, Routine, Sample, Timestamp,
};
use crate::model::trace::Profile;

#[derive(Debug)]
pub struct PrinterWatch {
    pub report: PrinterReport,
    /// [`MAX_SPAN`] after its first job.
    pub late_from: Timestamp,
    hour: u32,
    sampled: Histogram<ProductId>,
}

/// How a job stands to the last three of its printer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    SameProduct,
    Equal,
}

impl PrinterWatch {
    /// Goes on from what the model has `stored` of the printer.
    pub fn new(name: &str, stored: Option<&PrinterRoutine>, time: Timestamp) -> Self {
        let (hour, sampled, last_jobs) = stored
            .map(|own| (own.hour, own.sampled.clone(), own.last_jobs.clone()))
            .unwrap_or_default();
        let report = PrinterReport { name: name.into(), samples: Vec::new(), last_jobs };
        Self { report, late_from: time.after(MAX_SPAN), hour, sampled }
    }

    /// Goes on from here, with an empty report.
    #[must_use]
    pub fn next(mut self, time: Timestamp) -> Self {
        self.report.samples.clear();
        Self { late_from: time.after(MAX_SPAN), ..self }
    }

    /// Returns whether the job has become a sample.
    #[inline]
    pub fn sample(&mut self, recipe: &Recipe, profile: &Profile, at: Timestamp) -> bool {
        let Recipe { product, turns, .. } = recipe;
        let has_room = Routine::claim_sample(&mut self.hour, &mut self.sampled, *product, at);
        if has_room {
            self.report.samples.push(Sample {
                product: *product,
                at,
                turns: turns.clone(),
                size: profile.size,
            });
        }
        has_room
    }

    #[inline]
    pub fn remember(&mut self, product: ProductId, fingerprint: u32) -> Likeness {
        let last = &mut self.report.last_jobs;
        let likeness = last
            .iter()
            .filter(|own| own.0 == product)
            .map(|own| if own.1 == fingerprint { Likeness::Equal } else { Likeness::SameProduct });
        let likeness = likeness.max().unwrap_or(Likeness::None);
        last.drain(..last.len().saturating_sub(2));
        last.push((product, fingerprint));
        likeness
    }
}
