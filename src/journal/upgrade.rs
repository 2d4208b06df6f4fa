//! Bringing what was stored in an older format to a newer one.

use super::{Ledger, format1};
use crate::model::{Catalog, FormatVersion};

/// The catalog in the format `target`, which must not be older than its own.
pub fn upgraded(mut catalog: Catalog, target: FormatVersion) -> Catalog {
    assert!(catalog.format <= target, "format {} cannot go back to {target}", catalog.format);
    if !catalog.format.keeps_lessons() && target.keeps_lessons() {
        format1::inherit_lessons(&mut catalog);
    }
    if target.bounds_forgotten() {
        catalog.forgotten.bound();
    }
    Catalog { format: target, ..catalog }
}

impl Ledger {
    /// An alert that is firing keeps its labels, and so does not fire a second time.
    pub(super) fn upgrade(&mut self, target: FormatVersion) {
        (self.graded, self.version) = (self.alerts().clone(), target);
    }
}
