//! Where every job that the model has ends up: in its partition's next tally.

use crate::daemon::worker::outputs::{Fate, assignment};
use crate::daemon::worker::progress::Progress;
use crate::job::Reject;
use crate::journal::{Learned, State};
use crate::kafka::Outgoing;
use crate::model::{Fit, Grade, Observed, Origin, Position, Scrutiny, Timestamp, Urgency, Watched};

/// What became of the records since this was last taken.
#[derive(Debug, Default)]
pub struct Outcomes {
    pub known: u64,
    pub skipped: u64,
    pub pieces: u64,
    pub novel: Vec<Learned>,
    pub rejected: Vec<(Position, Reject)>,
}

/// A job whose fate is settled. Nearly no job needs its `source`, which costs allocations.
pub struct Settled<'a, F> {
    pub job: Watched<'a>,
    pub own_time: Option<Timestamp>,
    pub fit: Fit,
    pub source: F,
}

/// What a worker has to show for the jobs that it has read.
pub struct Counter {
    assigns: bool,
    /// The most that [`Progress::detail_bytes`] may come to.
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

    #[inline]
    pub fn count(
        &mut self,
        State { model, ledger }: &State,
        progress: &mut Progress,
        job: Settled<'_, impl Fn() -> (Origin, Position)>,
        mut fate: Fate,
    ) {
        let Settled { job: watched, own_time: time, fit, source } = job;
        let (Watched { sheets, printer, .. }, family) = (watched, fate.family());
        let origin = || {
            let (origin, position) = source();
            Origin { position: Some(position), ..origin }
        };
        let pages = |learned: &Learned| {
            learned
                .grade
                .as_ref()
                .is_some_and(|grade| grade.urgency == Urgency::Page && grade.unusual.is_none())
        };
        let scrutiny = match &fate {
            Fate::Known(_) | Fate::Unusual(..) => Scrutiny::Full,
            // The fold has graded it, and told of it.
            Fate::Novel(learned) if !pages(learned) => Scrutiny::Quiet,
            Fate::Novel(_) | Fate::Recurrence(_) => Scrutiny::None,
        };
        if ledger.version.keeps_habits() {
            let is_novel = matches!(fate, Fate::Novel(_));
            let (job, norms) =
                (Observed { sheets, printer, time, family, is_novel, scrutiny }, model.norms());
            let room = self
                .detail_bytes
                .saturating_sub(progress.sightings.bytes() + progress.watch.bytes());
            let has_room = progress.observer.bytes() < room;
            let flagged = match (progress.observer.observe(norms, job, room, origin), &fate) {
                (None, Fate::Known(_)) if fit.is_plain() => None,
                (reason, Fate::Known(_)) => {
                    let grade =
                        reason.map(|reason| Grade::unusual(reason, None).during(ledger.warm_up));
                    fate = grade.clone().map_or(fate, |grade| Fate::Unusual(family, grade));
                    let fit = progress.watch.unless_reprint(norms, watched, fit);
                    fit.flag(grade.as_ref()).map(|grade| (grade, fit.guess()))
                }
                (_, Fate::Recurrence(_)) if has_room => Some((Grade::recurrence(None), None)),
                _ => None,
            };
            if let Some((grade, guess)) = flagged.filter(|_| !ledger.warm_up) {
                progress.sightings.add(norms, sheets, origin(), family, (&grade, guess));
            }
        }
        match fate {
            Fate::Recurrence(fault) => progress.count_recurrence(fault, origin()),
            _ => progress.count(family),
        }
        if self.assigns {
            let (origin, position) = source();
            self.outbox.push(assignment(origin, &position, &fate, ledger.warm_up));
        }
        match fate {
            Fate::Novel(learned) => self.outcomes.novel.push(learned),
            _ => self.outcomes.known += 1,
        }
    }
}
