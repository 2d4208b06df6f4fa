//! Where every job that the model has ends up: in its partition's next tally.

use crate::daemon::worker::accounts::Counts;
use crate::daemon::worker::outputs::{Fate, Refusal, assignment};
use crate::job::{Warning, Warnings};
use crate::journal::{Learned, State};
use crate::kafka::Outgoing;
use crate::model::{
    Fit, Grade, Observed, Observer, Origin, Outline, Position, Scrutiny, Timestamp, Urgency,
    Watched, Why,
};

/// What became of the records since this was last taken.
#[derive(Debug, Default)]
pub struct Outcomes {
    pub known: u64,
    pub skipped: u64,
    pub pieces: u64,
    pub novel: Vec<Learned>,
    pub rejected: Vec<Refusal>,
    /// The causes of warnings, and how often any was given.
    pub warnings: Warnings,
    pub warned: u64,
}

impl Outcomes {
    #[inline]
    pub fn warn(&mut self, warnings: impl Iterator<Item = Warning>) {
        self.warnings.extend(warnings.inspect(|_| self.warned += 1));
    }
}

/// A job whose fate is settled. Nearly no job needs its `source`, which costs allocations.
pub struct Settled<'a, F> {
    pub job: Watched<'a>,
    pub outline: Option<&'a Outline>,
    pub own_time: Option<Timestamp>,
    pub fit: Fit,
    pub source: F,
}

/// What a worker has to show for the jobs that it has read.
pub struct Counter {
    assigns: bool,
    /// The most that [`Counts::detail_bytes`] may come to.
    pub detail_bytes: usize,
    pub outbox: Vec<Outgoing>,
    pub outcomes: Outcomes,
}

impl Counter {
    /// With the rest of a tally, this fits Kafka's default limit for a record.
    const DETAIL_BYTES: usize = 768 << 10;

    pub fn new(assigns: bool) -> Self {
        Self {
            assigns,
            detail_bytes: Self::DETAIL_BYTES,
            outbox: Vec::new(),
            outcomes: Outcomes::default(),
        }
    }

    /// Whether the model must have a site's `counts` before more of its jobs are judged. The site has
    /// had so many `untallied` jobs, and so many jobs are `held`.
    #[inline]
    pub fn is_tally_due(
        &self,
        state: &State,
        counts: &Counts,
        untallied: u64,
        held: usize,
    ) -> bool {
        /// What a held job may add to the sums, as the first of its shape.
        const HELD_BYTES: usize = 1 << 10;
        counts.has_many_families()
            || state.ledger.version.keeps_habits()
                && (Observer::is_due(untallied, &state.model.catalog().habits)
                    || counts.detail_bytes() + held * HELD_BYTES > self.detail_bytes / 4 * 3)
    }

    #[inline]
    pub fn count(
        &mut self,
        State { model, ledger }: &State,
        counts: &mut Counts,
        job: Settled<'_, impl Fn() -> (Origin, Position)>,
        mut fate: Fate,
    ) {
        let Settled { job: watched, outline, own_time: time, fit, source } = job;
        let (Watched { sheets, printer, .. }, family) = (watched, fate.family());
        let origin = || {
            let (origin, position) = source();
            Origin { position: Some(position), ..origin }
        };
        let pages = |learned: &Learned| {
            learned.grade.as_ref().is_some_and(|grade| {
                grade.urgency == Urgency::Page && grade.why.unusual().is_none()
            })
        };
        let scrutiny = match &fate {
            Fate::Known(_) | Fate::Unusual(..) => Scrutiny::Full,
            // The fold has graded it, and told of it.
            Fate::Novel(learned) if !pages(learned) => Scrutiny::Quiet,
            Fate::Novel(_) | Fate::Recurrence(_) => Scrutiny::None,
        };
        if ledger.version.keeps_habits() {
            let is_novel = matches!(fate, Fate::Novel(_));
            let (job, norms) = (
                Observed { sheets, outline, printer, time, family, is_novel, scrutiny },
                model.norms(),
            );
            let room =
                self.detail_bytes.saturating_sub(counts.sightings.bytes() + counts.watch.bytes());
            let has_room = counts.observer.bytes() < room;
            let flagged = match (counts.observer.observe(norms, job, room, origin), &fate) {
                (None, Fate::Known(_)) if fit.is_plain() => None,
                (reason, Fate::Known(_)) => {
                    let grade =
                        reason.map(|reason| Grade::flagged(reason, None).during(ledger.warm_up));
                    fate = grade.clone().map_or(fate, |grade| Fate::Unusual(family, grade));
                    let fit = counts.watch.unless_reprint(norms, watched, fit);
                    fit.flag(grade.as_ref()).map(|grade| (grade, fit.guess()))
                }
                (_, Fate::Recurrence(_)) if has_room => {
                    Some((Grade::flagged(Why::Fault, None), None))
                }
                _ => None,
            };
            if let Some((grade, guess)) = flagged.filter(|_| !ledger.warm_up) {
                counts.sightings.add(norms, sheets, origin(), family, (&grade, guess));
            }
        }
        match fate {
            Fate::Recurrence(fault) => counts.count_recurrence(fault, origin()),
            _ => counts.count(family),
        }
        if self.assigns {
            self.outbox.push(assignment(&source(), sheets.total(), &fate, ledger));
        }
        match fate {
            Fate::Novel(learned) => self.outcomes.novel.push(learned),
            _ => self.outcomes.known += 1,
        }
    }
}
