//! All that the fold does only for format 1: for a journal that is still of that format, for a model
//! that was stored in it, and for the Prometheus rules that came with it.

use serde::{Deserialize, Serialize};

use crate::journal::{Alert, Alerts, Event};
use crate::model::{
    Capacity, Catalog, Example, Family, Lesson, LessonId, Novelty, Origin, Position, Sheets,
    shortest_word,
};

/// New families and new media, which alert by their novelty. A journal of format 1 has no other
/// alerts. Later formats keep these up too, because old rule files still ask for their metrics.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct NoveltyAlerts(pub Alerts);

impl NoveltyAlerts {
    pub(super) fn observe(&mut self, event: &Event) {
        let is_news = |alert: &Alert| event.founds() || alert.absorbed.is_some();
        let Some(alert) = Alert::of(event).filter(is_news) else { return };
        let pages = alert.novelty != Novelty::Combination;
        if pages { &mut self.0.page } else { &mut self.0.notice }.add(alert);
    }
}

/// An origin without the fields that an instance of format 1 would leave out of its event.
pub fn origin_of_format_1(origin: Origin) -> Origin {
    let position = origin.position.map(|position| Position { part: None, ..position });
    Origin { produced: None, position, ..origin }
}

/// A capacity as an instance of format 1 would read it, which knows no limit on lessons.
pub fn capacity_of_format_1(capacity: Capacity) -> Capacity {
    Capacity { lessons: Capacity::default().lessons, ..capacity }
}

/// Makes each family one inherited lesson, since format 1 did not keep the jobs that taught it.
pub(super) fn inherit_lessons(catalog: &mut Catalog) {
    for family in catalog.families.values() {
        catalog.last_lesson += 1;
        let id = LessonId(catalog.last_lesson);
        let founder = family.examples.first().cloned().unwrap_or_else(|| stand_in(family).into());
        let lesson = Lesson {
            inherited: Some(family.examples.iter().skip(1).cloned().collect()),
            features: Some(family.vector.features().cloned().collect()),
            finding: family.founding.clone(),
            ..Lesson::bare(id, family.id, founder)
        };
        catalog.lessons.insert(id, lesson.into());
    }
    catalog.history.begin_grading();
}

/// The shortest job of a family that was stored without examples.
fn stand_in(family: &Family) -> Example {
    let mut sheets = Sheets::default();
    shortest_word(&family.vector).iter().for_each(|medium| sheets.push(medium, 1));
    Example::new(&sheets, Origin::default(), family.pattern.to_string())
}
