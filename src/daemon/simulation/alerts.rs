//! What each record must do to the alerts, stated from the manual and not from the fold.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{Broken, Tried, ensure, incidents, news};
use crate::journal::{Entry, Event, Record, View};
use crate::model::{ChangeKind, FamilyId, LessonId, Novelty, Timestamp, Urgency};

const FLOOD_SPAN: Duration = Duration::from_secs(5 * 60);
const ALERT_LIFE: Duration = Duration::from_secs(15 * 60);

#[derive(Default)]
pub struct AlertOracle {
    pub tried: Tried,
    /// When each novel job that alerted came.
    alerted: BTreeMap<Urgency, Vec<Timestamp>>,
    /// When each fault last came back since the last ruling, and when any ever did.
    recurred: BTreeMap<FamilyId, Timestamp>,
    last_recurrence: Option<Timestamp>,
    announced: BTreeSet<LessonId>,
}

impl AlertOracle {
    pub fn check(&mut self, entry: &Entry, before: &View, after: &View) -> Result<(), Broken> {
        ensure(entry.version <= after.ledger.version, "an older instance could not read a record")?;
        ensure(before.ledger.version <= after.ledger.version, "the format has fallen")?;
        self.tried.extend(incidents::check(entry, before, after)?);
        self.tried.extend(news::check(entry, before, after, &mut self.announced)?);
        let first_event = after.ledger.latest_events().next();
        match (&entry.record, first_event) {
            (Record::Novel { .. }, Some(event)) if !before.ledger.warm_up => {
                return self.novel(event, after);
            }
            (Record::Ruling { .. }, Some(_)) => return self.ruling(after),
            (Record::Tally(tally), _)
                if after.catalog.recurrences > before.catalog.recurrences
                    && !after.ledger.version.keeps_incidents() =>
            {
                for &(family, _) in &tally.recurrences {
                    self.recurrence(family, entry.at, after)?;
                }
            }
            _ if before.ledger.version < after.ledger.version => {
                let is_firing = !before.ledger.alerts().page.alerts.is_empty();
                self.tried.extend(is_firing.then_some("an upgrade under an alert"));
                self.tried.insert(match (before.ledger.version.0, after.ledger.version.0) {
                    (1, 2) => "1 to 2",
                    (1, 3) => "1 to 3",
                    (1, _) => "1 to 4",
                    (2, 3) => "2 to 3",
                    (2, _) => "2 to 4",
                    _ => "3 to 4",
                });
                ensure(
                    first_event.is_none() && before.catalog.families == after.catalog.families,
                    "an upgrade has changed a family",
                )?;
            }
            _ => {}
        }
        ensure(before.ledger.alerts() == after.ledger.alerts(), "alerts have changed for no reason")
    }

    fn novel(&mut self, event: &Event, after: &View) -> Result<(), Broken> {
        let urgency = match (&event.grade, event.finding.novelty) {
            (Some(grade), _) => grade.urgency,
            // Format 1 alerts by novelty, and only on new families and media.
            (None, Novelty::Media) => Urgency::Page,
            (None, _) if !event.founds() => return Ok(()),
            (None, Novelty::Transition) => Urgency::Page,
            (None, _) => Urgency::Notice,
        };
        let alerts = after.ledger.alerts();
        let track = if urgency == Urgency::Page { &alerts.page } else { &alerts.notice };
        let times = self.alerted.entry(urgency).or_default();
        let is_storm =
            times.iter().nth_back(4).is_some_and(|&fifth| event.at.since(fifth) < FLOOD_SPAN);
        times.push(event.at);
        if is_storm {
            self.tried.insert("a storm");
            let has_grown = track.flood.is_some_and(|storm| storm.latest == event.at);
            return ensure(has_grown && track.alerts.is_empty(), "a burst is not one storm");
        }
        self.tried.insert(if track.flood.is_some() { "calm after a storm" } else { "an alert" });
        let alert = track.alerts.back().filter(|alert| alert.at == event.at && !alert.ruled);
        let lesson = alert.map(|alert| alert.graded.as_ref().map(|graded| graded.lesson));
        ensure(lesson == Some(event.lesson), "a novel job has no alert")
    }

    fn ruling(&mut self, after: &View) -> Result<(), Broken> {
        self.recurred.clear();
        let ruled = after
            .ledger
            .latest_events()
            .filter(|event| event.change.kind == ChangeKind::LessonRuled);
        for lesson in ruled.map(|event| event.lesson) {
            let alerts =
                after.ledger.alerts().tracks().into_iter().flat_map(|(_, track)| &track.alerts);
            for alert in
                alerts.filter(|alert| alert.graded.as_ref().map(|graded| graded.lesson) == lesson)
            {
                self.tried.insert("an alert ended by a ruling");
                ensure(alert.ruled, "a ruling has not ended its lesson's alert")?;
            }
        }
        Ok(())
    }

    fn recurrence(&mut self, family: FamilyId, at: Timestamp, after: &View) -> Result<(), Broken> {
        if after.catalog.families.get(&family).is_none_or(|family| family.fault.is_none()) {
            return Ok(());
        }
        let is_announced = after.ledger.latest_events().any(|event| event.change.family == family);
        let is_recent = |earlier: &Timestamp| at.since(*earlier) < ALERT_LIFE;
        let own = self.recurred.insert(family, at);
        if own.as_ref().is_some_and(is_recent) {
            self.tried.insert("a recurrence under its alert");
            ensure(!is_announced, "a recurrence was announced twice")?;
        } else if !self.last_recurrence.as_ref().is_some_and(is_recent) {
            self.tried.extend(own.and(Some("a recurrence after its alert expired")));
            ensure(is_announced, "a recurrence was not announced")?;
        }
        self.last_recurrence = self.last_recurrence.max(Some(at));
        let mut episodes = after.ledger.legacy.episodes(&after.catalog.incidents).into_iter();
        ensure(
            episodes.any(|episode| episode.latest >= at && !episode.ruled),
            "a recurrence has no alert",
        )
    }
}
