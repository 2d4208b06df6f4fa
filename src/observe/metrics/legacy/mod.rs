//! The series that only the rule files of earlier releases ask for.

mod format1;
mod format2;
mod format3;

pub use format3::news_as_incidents;

use super::gauges::Gauges;
use crate::journal::View;

pub fn export(gauges: &Gauges, View { catalog, ledger }: &View) {
    format1::export(gauges, ledger.legacy.by_novelty());
    format2::export(gauges, ledger.legacy.episodes(&catalog.incidents));
}
