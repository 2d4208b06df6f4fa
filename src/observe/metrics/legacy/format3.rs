//! The rules that came with format 3 page for a new product only if it is an incident. So the news
//! that was an incident then is exported as one too, under a `cause` that today's rules leave out.

use std::collections::BTreeMap;

use crate::model::{Bulletin, Catalog, News, Timestamp, Urgency};
use crate::observe::metrics::gauges::{label, sentence, time_unless};
use crate::util::text::word_for;

/// Format 3 gave a printer ten such incidents, and one more for its storm.
const MAX_FOR_A_PRINTER: usize = 11;
const MAX_SERIES: usize = 50;

/// Further series of `jobkin_incident_timestamp_seconds`.
pub fn news_as_incidents(catalog: &Catalog, now: Timestamp) -> Vec<([String; 8], f64)> {
    let pages = |news: &News| {
        let lesson = news.members.first().and_then(|member| catalog.lessons.get(&member.lesson));
        // A lesson that is forgotten must keep its series, for the 0 that ends its alert.
        lesson.is_none_or(|own| own.grade.as_ref().is_some_and(|it| it.urgency == Urgency::Page))
    };
    let (mut series, mut per_printer) = (Vec::new(), BTreeMap::<_, usize>::new());
    for (news, alerted) in catalog.news.alerting(now).filter(|(news, _)| pages(news)) {
        let own = per_printer.entry(news.printer()).or_default();
        *own += usize::from(news.is_waiting());
        if series.len() >= MAX_SERIES || news.is_waiting() && *own > MAX_FOR_A_PRINTER {
            continue;
        }
        let Bulletin { id, kind, family, pattern, at, .. } = &news.bulletin;
        let labels = [
            format!("news-{id}"),
            label(news.printer().unwrap_or_default()),
            String::new(),
            word_for(kind),
            sentence(Some(format!("{} {family} ({pattern})", kind.title()))),
            at.time_of_day(),
            String::new(),
            String::new(),
        ];
        series.push((labels, time_unless(!news.is_waiting(), alerted.at)));
    }
    series
}
