//! What each record must do to the news, stated from the manual and not from the fold.

use std::collections::BTreeSet;

use super::{Broken, Tried, ensure};
use crate::journal::{Entry, Record, View};
use crate::model::{LessonId, NewsKind, Sign};

/// `announced` has the lessons that have been announced so far.
pub fn check(
    entry: &Entry,
    before: &View,
    after: &View,
    announced: &mut BTreeSet<LessonId>,
) -> Result<Tried, Broken> {
    let (catalog, log, mut tried) = (&after.catalog, &after.catalog.news, Tried::new());
    if !before.ledger.version.announces_news() || before.ledger.warm_up {
        return ensure(log.total == 0, "news in warm-up, or in an old format").map(|()| tried);
    }
    for event in after.ledger.latest_events() {
        let (Some(bulletin), Some(lesson)) = (&event.news, event.lesson) else { continue };
        ensure(announced.insert(lesson), "a lesson was announced twice")?;
        ensure(catalog.lessons[&lesson].ruling.is_none(), "what has a ruling was announced")?;
        ensure(log.get(bulletin.id).is_some(), "an event tells of news that is not kept")?;
        tried.insert(match (&entry.record, bulletin.kind) {
            (Record::Tally(_), _) => "news that was held back",
            (_, NewsKind::NewFamily) => "a new family",
            (_, NewsKind::NewVariant) => "a new variant",
        });
    }
    let novel = after
        .ledger
        .latest_events()
        .next()
        .filter(|_| matches!(entry.record, Record::Novel { .. }));
    if let Some((event, lesson)) = novel.and_then(|event| Some((event, event.lesson?))) {
        let is_strong =
            event.grade.as_ref().and_then(|grade| grade.sign).is_some_and(Sign::always_pages);
        let is_due = (event.founds() || is_strong) && !catalog.lessons[&lesson].is_fault();
        let is_held = log.held().any(|newcomer| newcomer.arrival.member.lesson == lesson);
        ensure(is_due == (is_held || announced.contains(&lesson)), "news is lost, or made up")?;
    }
    ensure(
        log.held().all(|own| own.is_suspect() || own.jobs < log.announce_after),
        "news is held back for no reason",
    )?;
    for news in log.iter() {
        let mut lessons = news.members.iter().filter_map(|own| catalog.lessons.get(&own.lesson));
        let is_open = lessons.any(|lesson| lesson.ruling.is_none());
        ensure(is_open || !news.is_waiting(), "a ruling has not ended its news")?;
        tried.extend((!news.is_waiting()).then_some("news ended by a ruling"));
    }
    Ok(tried)
}
