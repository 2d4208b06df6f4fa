//! Gauges of the news. The labels of an alert never change, since other labels would be another
//! alert, so the list of its families has a series of its own.

use std::collections::BTreeSet;

use super::gauges::{Gauges, label, sentence, time_unless};
use crate::model::{Bulletin, Catalog, FamilyShapes, News, NewsKind, Severity, Timestamp};
use crate::util::text::word_for;

/// The `news` label of the series that stands for all news without one of its own.
const MORE: &str = "more";
const CLASSES: [(NewsKind, Severity); 3] = [
    (NewsKind::NewFamily, Severity::Critical),
    (NewsKind::NewFamily, Severity::Warning),
    (NewsKind::NewVariant, Severity::Warning),
];
const NEWEST_FAMILIES: usize = 10;

pub fn export(gauges: &Gauges, catalog: &Catalog, shapes: &FamilyShapes<'_>, now: Timestamp) {
    alerting(gauges, catalog, now);
    totals(gauges, catalog, shapes);
}

pub fn alerting(gauges: &Gauges, catalog: &Catalog, now: Timestamp) {
    let (mut times, mut lists) = (Vec::new(), Vec::new());
    for (news, alerted) in catalog.news.alerting(now) {
        let Bulletin { id, kind, severity, family, pattern, medium, .. } = &news.bulletin;
        let [id, kind, severity] = [id.to_string(), word_for(kind), word_for(severity)];
        if news.members.len() > 1 || news.stands_for.is_some() {
            let old = label(news.stands_for.as_deref().unwrap_or_default());
            lists.push(list([&id, &kind, &severity], &[news], old));
        }
        let labels = [
            id,
            kind,
            severity,
            alerted.burst.to_string(),
            family.to_string(),
            sentence(Some(pattern)),
            label(news.printer().unwrap_or_default()),
            label(medium.as_deref().unwrap_or_default()),
        ];
        times.push((labels, time_unless(!news.is_waiting(), alerted.at)));
    }
    for class in CLASSES {
        let is_own = |news: &&News| (news.bulletin.kind, news.bulletin.severity) == class;
        let mut crowded = Vec::from_iter(catalog.news.crowded_out(now).filter(is_own));
        if crowded.is_empty() && !gauges.site.is_unnamed() {
            continue;
        }
        crowded.retain(|news| news.is_waiting());
        let mut labels: [String; 8] = Default::default();
        labels[..3].clone_from_slice(&[MORE.to_owned(), word_for(class.0), word_for(class.1)]);
        lists.push(list([&labels[0], &labels[1], &labels[2]], &crowded, String::new()));
        times.push((labels, crowded.first().map_or(0.0, |news| news.bulletin.at.seconds())));
    }
    gauges.many(
        "jobkin_news_timestamp_seconds",
        "When a new family or variant was announced, within the last hour; 0 once it is ruled on.",
        ["news", "kind", "severity", "burst", "family", "pattern", "printer", "medium"],
        times,
    );
    gauges.many(
        "jobkin_news_families",
        "The families of news that has several, or whose medium may stand for an old one.",
        ["news", "kind", "severity", "families", "stands_for"],
        lists,
    );
}

fn totals(gauges: &Gauges, catalog: &Catalog, shapes: &FamilyShapes<'_>) {
    gauges.one(
        "jobkin_model_news",
        "News that has ever been announced.",
        catalog.news.total as f64,
    );
    gauges.one(
        "jobkin_held_back",
        "New families and variants that wait to be announced: suspects, and those with too few jobs.",
        catalog.news.held().count() as f64,
    );
    let newest = catalog.new_families().into_iter().take(NEWEST_FAMILIES).map(|(family, news)| {
        let name = label(family.name().map_or("", |name| name));
        let (typical, printer) = (shapes.label(family, None), news.printer().unwrap_or_default());
        let labels = [family.id.to_string(), name, sentence(Some(typical)), label(printer)];
        (labels, news.bulletin.job_time().seconds())
    });
    gauges.many(
        "jobkin_newest_family_timestamp_seconds",
        "The time of the job that had each of the newest families announced.",
        ["family", "name", "typical", "printer"],
        newest,
    )
}

fn list(names: [&String; 3], news: &[&News], stands_for: String) -> ([String; 5], f64) {
    let members = news.iter().flat_map(|news| &news.members);
    let families = BTreeSet::from_iter(members.map(|member| member.family));
    let ids = Vec::from_iter(families.iter().map(ToString::to_string)).join(", ");
    let [news, kind, severity] = names.map(String::clone);
    ([news, kind, severity, sentence(Some(ids)), stands_for], families.len() as f64)
}
