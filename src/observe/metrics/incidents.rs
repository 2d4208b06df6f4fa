//! Gauges of the incidents. The labels of one never change, since other labels would be another
//! alert, so what grows has series of its own.

use super::gauges::{Gauges, label, sentence, time_unless};
use super::legacy::news_as_incidents;
use crate::model::{Catalog, Incident, Incidents, Severity, Synopsis, Timestamp, Urgency};
use crate::util::text::word_for;

pub fn export(gauges: &Gauges, catalog: &Catalog, now: Timestamp) {
    alerting(gauges, catalog, now);
    waiting(gauges, catalog);
    totals(gauges, catalog);
}

pub fn alerting(gauges: &Gauges, catalog: &Catalog, now: Timestamp) {
    let incidents = &catalog.incidents;
    // The rules of format 3 know of no sites.
    let news = gauges.site.is_unnamed().then(|| news_as_incidents(catalog, now));
    // The rules remember a series for an hour, so one that has ended stays at 0 for as long.
    let is_alerting =
        |own: &Synopsis| own.ended.is_none_or(|ended| now.since(ended) < Incidents::PAUSE);
    let alerting = incidents.iter().filter(|incident| is_alerting(&incident.synopsis));
    gauges.many(
        "jobkin_incident_timestamp_seconds",
        "When a job last joined an incident; 0 once it has ended.",
        ["incident", "printer", "medium", "cause", "what", "since", "note", "kind"],
        alerting
            .take(3 * Incidents::MOST_OPEN)
            .map(|incident| series(incident))
            .chain(news.into_iter().flatten()),
    );
    let of_open = |name, help, value: fn(&Synopsis) -> f64| {
        let open = incidents.open().iter().map(|incident| &incident.synopsis);
        gauges.many(name, help, ["incident"], open.map(|open| ([open.id.to_string()], value(open))))
    };
    of_open("jobkin_incident_jobs", "The jobs of an open incident.", |open| open.jobs as f64);
    of_open("jobkin_incident_products", "The products of an open incident.", |open| {
        open.products as f64
    });
}

fn totals(gauges: &Gauges, catalog: &Catalog) {
    let incidents = &catalog.incidents;
    gauges.one("jobkin_model_incidents", "Incidents that have ever begun.", incidents.total as f64);
    gauges.one(
        "jobkin_open_incidents",
        "Incidents that have not ended.",
        incidents.open().len() as f64,
    );
    gauges.one(
        "jobkin_open_lasting_incidents",
        "Those of them that page; the rest are suspects.",
        incidents.lasting().count() as f64,
    );
    gauges.one(
        "jobkin_routine_learning",
        "1 until some product is busy, so that a lasting cause can page.",
        (catalog.format.weighs_evidence() && !catalog.routine.has_busy_product()).into(),
    );
}

pub fn waiting(gauges: &Gauges, catalog: &Catalog) {
    let waiting = catalog.incidents.waiting().filter(|incident| !incident.synopsis.is_suspect());
    gauges.if_any(
        "jobkin_waiting_incidents",
        "Lasting incidents that nobody has ruled on, open or not.",
        waiting.clone().count() as f64,
    );
    let lessons = catalog.lessons.values().take_while(|_| !catalog.format.weighs_evidence());
    let lessons = lessons.filter(|lesson| lesson.waiting() == Some(Urgency::Page));
    let news = catalog.news.iter().filter(|news| news.is_waiting()).map(|news| &news.bulletin);
    let critical = news.filter(|own| own.severity == Severity::Critical).map(|own| own.at);
    let times =
        waiting.map(|incident| &incident.first().seen.job).chain(lessons.map(|lesson| &lesson.job));
    gauges.if_any(
        "jobkin_waiting_since_timestamp_seconds",
        "When the oldest job came that has paged and has no ruling; 0 if there is none.",
        times
            .filter_map(|job| job.origin.seen)
            .chain(critical)
            .min()
            .map_or(0.0, Timestamp::seconds),
    )
}

fn series(incident: &Incident) -> ([String; 8], f64) {
    let Synopsis { id, printer, cause, since, latest, ended, kind, .. } = &incident.synopsis;
    let labels = [
        id.to_string(),
        label(printer.as_deref().unwrap_or_default()),
        label(cause.medium().map_or("", |medium| medium)),
        <&str>::from(cause).to_owned(),
        sentence(Some(cause)),
        since.time_of_day(),
        sentence(incident.known_by().and_then(|ruling| ruling.note.as_ref())),
        kind.map(word_for).unwrap_or_default(),
    ];
    (labels, time_unless(ended.is_some(), *latest))
}
