//! The gauges that alerts are made of. They are times, not counters: a time is the same on every
//! instance, and still there after a restart. The ledger bounds how many there are.

use strum::IntoEnumIterator;

use super::gauges::{Gauges, label, sentence, time_unless};
use crate::journal::{Alert, Alerts, Ledger, Loss, View};
use crate::model::{Catalog, Timestamp, Urgency};
use crate::util::text::word_for;

pub fn export(gauges: &Gauges, view: &View) {
    novel_jobs(gauges, &view.catalog, &view.ledger, Timestamp::default());
    recurrences(gauges, &view.catalog);
    losses(gauges, &view.ledger)
}

/// Leaves out the jobs that came before `since`.
pub fn novel_jobs(gauges: &Gauges, catalog: &Catalog, ledger: &Ledger, since: Timestamp) {
    let series = |urgency: Urgency, alert: &Alert| {
        let graded = alert.graded.as_ref();
        let labels = [
            word_for(urgency),
            if alert.founds() { "family_created" } else { "family_grown" }.to_owned(),
            graded.map(|graded| graded.event.clone()).unwrap_or_default(),
            graded.map(|graded| word_for(graded.sign)).unwrap_or_default(),
            sentence(graded.and_then(|graded| graded.repair.as_ref())),
            alert.family.to_string(),
            word_for(alert.novelty),
            label(alert.absorbed.as_deref().unwrap_or_default()),
            label(&alert.pattern),
            label(alert.printer.as_deref().unwrap_or_default()),
        ];
        (labels, time_unless(alert.ruled, alert.at))
    };
    gauges.many(
        "jobkin_novel_job_timestamp_seconds",
        "When each of the newest novel jobs came, warm-up and storms aside; 0 once it is ruled on.",
        [
            "urgency", "type", "event", "sign", "repair", "family", "novelty", "medium", "pattern",
            "printer",
        ],
        ledger.alerts().tracks().into_iter().flat_map(|(urgency, track)| {
            track
                .alerts
                .iter()
                .filter(move |alert| alert.at >= since)
                .map(move |alert| series(urgency, alert))
        }),
    );
    let names = ["jobkin_novel_job_storm_timestamp_seconds", "jobkin_novel_job_storm_jobs"];
    floods(gauges, ledger.alerts(), names, "novel jobs");

    let waiting = |urgency| {
        let lessons = catalog.lessons.values().filter(|lesson| lesson.waiting() == Some(urgency));
        ([word_for(urgency)], lessons.count() as f64)
    };
    gauges.many(
        "jobkin_waiting_lessons",
        "Lessons that have alerted, and that nobody has ruled on.",
        ["urgency"],
        Urgency::iter().map(waiting).filter(|_| ledger.version.keeps_lessons()),
    )
}

fn recurrences(gauges: &Gauges, catalog: &Catalog) {
    let faults = catalog.families.values().filter(|family| family.fault.is_some());
    gauges.one("jobkin_fault_families", "Families that are ruled a fault.", faults.count() as f64);
    gauges.one(
        "jobkin_model_recurrences",
        "Jobs that repeated a fault, each counted exactly once.",
        catalog.recurrences as f64,
    );
}

fn losses(gauges: &Gauges, ledger: &Ledger) {
    let losses = [("retention", ledger.expired), ("truncation", ledger.truncated)];
    let series = |value: fn(Loss) -> f64| {
        losses.map(|(cause, loss)| ([cause.to_owned()], loss.map_or(0.0, value)))
    };
    gauges.one(
        "jobkin_truncated_records",
        "Offsets of the jobs topic that were counted, and then lost from a partition's end.",
        ledger.truncated.map_or(0.0, |loss| loss.total as f64),
    );
    gauges.many(
        "jobkin_loss_timestamp_seconds",
        "When Kafka was last found to have lost jobs; 0 if never.",
        ["cause"],
        series(|loss| loss.latest.seconds()),
    );
    gauges.many(
        "jobkin_loss_records",
        "The offsets of that loss.",
        ["cause"],
        series(|loss| loss.lately as f64),
    )
}

pub fn floods(gauges: &Gauges, alerts: &Alerts, [time, size]: [&'static str; 2], of: &str) {
    let floods = alerts.tracks().map(|(urgency, track)| (urgency, track.flood));
    gauges.many(
        time,
        &format!("When the latest storm of {of} last grew; 0 if there was none."),
        ["urgency"],
        floods.map(|(urgency, flood)| {
            ([word_for(urgency)], flood.map_or(0.0, |flood| flood.latest.seconds()))
        }),
    );
    gauges.many(
        size,
        &format!("The number of {of} in the latest storm."),
        ["urgency"],
        floods.map(|(urgency, flood)| {
            ([word_for(urgency)], flood.map_or(0.0, |flood| flood.alerts as f64))
        }),
    )
}
