//! Publishes the events that wait in the fold's state.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use crate::journal::{Event, Ledger, Record, to_json};
use crate::kafka::{Envelope, Outgoing, Topic, Writer};
use crate::model::{ChangeKind, Urgency};
use crate::observe::Loop;
use crate::util::text::{printable, word_for};
use crate::util::throttle::Throttle;

/// The publisher's decisions. An event leaves the state only by a mark appended after its
/// delivery, so a crash can repeat an event but not lose one.
#[derive(Default)]
pub struct Publisher {
    /// How far events have been delivered, which saves waiting for the last mark to be folded.
    delivered_through: Option<i64>,
}

impl Publisher {
    const BATCH: usize = 1000;

    /// The next events to deliver. It never splits the events of one record, since a mark can only
    /// name whole records.
    pub fn due(&self, ledger: &Ledger) -> Vec<Arc<Event>> {
        let waiting = ledger.pending.range(
            ledger
                .pending
                .partition_point(|event| Some(event.journal_offset) <= self.delivered_through)..,
        );
        let last =
            waiting.clone().take(Self::BATCH).next_back().map_or(0, |event| event.journal_offset);
        waiting.take_while(|event| event.journal_offset <= last).cloned().collect()
    }

    /// The mark to append now that `events` have been acknowledged.
    pub fn delivered(&mut self, events: &[Arc<Event>]) -> Record {
        self.delivered_through =
            self.delivered_through.max(events.last().map(|event| event.journal_offset));
        Record::Published { through: self.delivered_through.unwrap_or(-1) }
    }
}

pub fn event_record(event: &Arc<Event>) -> Outgoing {
    let envelope =
        |event: &Event| Envelope::keyed(&event.id, Some(to_json(event))).of_site(&event.site);
    Outgoing {
        topic: Topic::Events,
        envelope: envelope(&event.worded()),
        brief: Some(envelope(&event.brief())),
    }
}

pub fn run(shared: &Shared) -> Result<()> {
    let mut handle = LoopHandle::new(Loop::Publisher, &shared.instance);
    let mut writer = Writer::new(&shared.cluster.connection)?;
    let (mut publisher, mut announcements) = (Publisher::default(), Throttle::new(10));
    let metrics = &shared.instance.metrics;
    loop {
        handle.beat();
        let folded = shared.folded.get();
        let events = if shared.is_publisher() {
            publisher.due(&shared.replica.read().fleet.head.ledger)
        } else {
            Vec::new()
        };
        if events.is_empty() {
            shared.folded.wait_for(folded + 1, Duration::from_millis(100));
            continue;
        }
        handle.deliver(&mut writer, &events.iter().map(event_record).collect::<Vec<_>>())?;
        for event in &events {
            metrics.events_published.inc();
            metrics.event_delay.observe(crate::store::now().since(event.at).as_secs_f64());
            if let Some(news) = news(event).filter(|_| announcements.allow().is_some()) {
                let printer = printable(event.job.origin.printer.as_deref().unwrap_or_default());
                let (family, novelty) = (event.change.family.0, word_for(event.finding.novelty));
                let site = (!event.site.is_unnamed()).then_some(&*event.site);
                tracing::info!(event = %event.id, site, family, %novelty, %printer, "{}", printable(&news));
            }
        }
        handle.append(shared, &mut writer, vec![publisher.delivered(&events)])?;
    }
}

/// What the log should say of an event.
fn news(event: &Event) -> Option<String> {
    let (pattern, grade) = (&event.job.pattern, event.grade.as_ref());
    let repair = grade.and_then(|grade| grade.repair.as_ref());
    let repair = repair.map_or(pattern.clone(), |repair| repair.diagnosis.to_string());
    match event.change.kind {
        ChangeKind::LessonRuled => {
            Some(format!("ruled {}: {pattern}", word_for(event.ruling.as_ref()?.kind)))
        }
        ChangeKind::FaultRecurred => Some(format!("a fault is back: {pattern}")),
        ChangeKind::IncidentBegan => {
            event.incident.as_ref().map(|it| format!("incident {}: {}", it.id, it.headline()))
        }
        ChangeKind::IncidentEnded => {
            event.incident.as_ref().map(|it| format!("incident {} has ended: {it}", it.id))
        }
        _ if event.warm_up => None,
        ChangeKind::FamilyCreated => Some(format!("new family: {repair}")),
        ChangeKind::FamilyGrown if grade?.urgency == Urgency::Page => {
            Some(format!("novel job: {repair}"))
        }
        _ => None,
    }
}
