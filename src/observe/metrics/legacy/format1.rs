//! The rules that came with format 1 alert for new families and new media, by their novelty.

use crate::journal::{Alert, Alerts};
use crate::observe::metrics::alerts::floods;
use crate::observe::metrics::gauges::{Gauges, label};
use crate::util::text::word_for;

pub fn export(gauges: &Gauges, by_novelty: &Alerts) {
    let alerts = || by_novelty.tracks().into_iter().flat_map(|(_, track)| &track.alerts);
    let series = |alert: &Alert, last: String| {
        let printer = label(alert.printer.as_deref().unwrap_or_default());
        ([alert.family.to_string(), label(&alert.pattern), printer, last], alert.at.seconds())
    };
    gauges.many(
        "jobkin_new_family_timestamp_seconds",
        "When each of the newest families was founded, warm-up and storms aside.",
        ["family", "pattern", "printer", "novelty"],
        alerts().filter(|alert| alert.founds()).map(|alert| series(alert, word_for(alert.novelty))),
    );
    gauges.many(
        "jobkin_new_medium_timestamp_seconds",
        "When an old family absorbed a job on a medium never seen, warm-up and storms aside.",
        ["family", "pattern", "printer", "medium"],
        alerts().filter_map(|alert| Some(series(alert, label(alert.absorbed.as_ref()?)))),
    );
    let names = ["jobkin_storm_timestamp_seconds", "jobkin_storm_families"];
    floods(gauges, by_novelty, names, "new families and media")
}
