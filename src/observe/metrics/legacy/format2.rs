//! The rules that came with format 2 alert once for the recurrences under each ruling.

use crate::journal::legacy::Episode;
use crate::model::KnownFault;
use crate::observe::metrics::gauges::{Gauges, label, sentence, time_unless};

pub fn export(gauges: &Gauges, episodes: Vec<Episode>) {
    let series = |episode: Episode| {
        let KnownFault { family, event, ruling, repair, pattern, .. } = episode.fault;
        let event = event.as_deref().unwrap_or_default().to_owned();
        let labels =
            [family.to_string(), event, sentence(ruling.note), sentence(repair), label(&pattern)];
        (labels, time_unless(episode.ruled, episode.latest))
    };
    gauges.many(
        "jobkin_recurrence_timestamp_seconds",
        "When a fault last came back, for each of the latest rulings; 0 once it is ruled on again.",
        ["family", "event", "note", "repair", "pattern"],
        episodes.into_iter().map(series),
    )
}
