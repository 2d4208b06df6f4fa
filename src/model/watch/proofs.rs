//! Chooses one of the causes that a job proves, and gathers the jobs of each for the fold.

use std::sync::Arc;

use super::board::{Board, Spot, job_bytes};
use super::clues::Lead;
use super::{Watched, json_bytes};
use crate::model::stored::{
    Cause, FamilyId, Grade, Incident, Origin, Proof, ShapeId, Sighting, Timestamp, Why,
};
use crate::model::usual::Norms;

/// A streak that has passed its threshold, or had before, and that a job has just joined.
pub struct Proven<'a> {
    pub lead: &'a Lead,
    pub spot: Spot,
    pub of_printer: bool,
    pub evidence: i32,
    /// The job's own weight, before any cap.
    pub weight: f32,
}

#[derive(Debug, Default)]
pub struct Proofs {
    pub all: Vec<Proof>,
    /// The time of the latest job of each.
    latest: Vec<Timestamp>,
    /// About their size as JSON.
    pub bytes: usize,
}

impl Proofs {
    /// The likeliest of the causes that a job proves. A cause that has an open incident is
    /// preferred, so that one problem stays one incident.
    #[inline]
    pub fn likeliest<'a>(
        &self,
        norms: Norms<'_>,
        proven: &[Proven<'a>],
        job: Watched<'_>,
    ) -> Option<&'a Lead> {
        let rank = |own: &&Proven<'_>| {
            let cause = &own.lead.cause;
            let is_same = |other: &Cause, is_here| {
                if is_here {
                    other.is_akin(cause)
                } else {
                    other == cause && cause.medium().is_some()
                }
            };
            (
                self.has_open_cause(norms, job, is_same),
                cause.medium().is_some(),
                own.evidence,
                (own.weight * 100.0) as i32,
            )
        };
        proven.iter().max_by_key(rank).map(|best| best.lead)
    }

    /// Lists a job, and the earlier jobs of the `streaks` of one cause that it proves. `is_rare` says
    /// that jobs of its product are seldom sound.
    #[cold]
    pub fn add(
        &mut self,
        norms: Norms<'_>,
        board: &mut Board,
        streaks: &[Proven<'_>],
        job: (Watched<'_>, &Arc<Origin>),
        is_rare: bool,
    ) {
        let (Watched { sheets, printer, time, .. }, origin) = job;
        let Some(Proven { lead: best, .. }) =
            streaks.iter().max_by(|a, b| a.weight.total_cmp(&b.weight))
        else {
            return;
        };
        let [of_printer, of_product] =
            [true, false].map(|wanted| streaks.iter().any(|own| own.of_printer == wanted));
        let number = self.number(&best.cause, origin, (of_printer, of_product), time);
        let proof = &mut self.all[number];
        let mut jobs = Vec::<Arc<Origin>>::new();
        for own in streaks {
            let (taken, unlisted) = board.take_jobs(own.spot);
            let known = jobs.len();
            for job in taken {
                jobs.extend(
                    (!jobs[..known].iter().any(|own| Arc::ptr_eq(own, &job))).then_some(job),
                );
            }
            let (scope, entry) = board.entry(own.spot);
            let Some(running) = &mut entry.running else { continue };
            proof.earlier.extend(std::mem::take(&mut running.has_stored_jobs).then_some(scope));
            proof.incident = proof.incident.or(running.streak.incident);
            (proof.unlisted, running.proof) = (proof.unlisted.max(unlisted), Some(number));
        }
        self.bytes += jobs.iter().map(|job| job_bytes(job)).sum::<usize>();
        proof.jobs.extend(jobs);

        let shape = ShapeId::of(sheets);
        if let Some(case) = proof.cases.iter_mut().find(|case| case.shape == shape) {
            case.jobs += 1;
        } else if proof.cases.len() < Incident::MOST_CASES {
            let repair =
                best.meant.as_ref().and_then(|meant| norms.repair_toward(sheets, printer, meant));
            let family =
                norms.index.classify(sheets).or(repair.as_ref().map(|repair| repair.family));
            let (example, grade) = (
                norms.example(sheets, Origin::clone(origin)),
                Grade::flagged(Why::Rare, repair.map(Arc::new)),
            );
            let mut case =
                Sighting::new(shape, family.unwrap_or(FamilyId(0)), example.into(), &grade);
            let blames_another =
                best.cause.medium().is_some() && !Cause::of(&case).is_akin(&best.cause);
            case.repair.take_if(|_| blames_another);
            let blames_shape = match best.cause {
                Cause::Reordered { .. } => true,
                _ => is_rare && best.meant.is_some(),
            };
            case.why = if blames_shape { Why::Rare } else { Why::Fits };
            self.bytes += json_bytes(&case);
            proof.cases.push(case);
        }
    }

    /// Whether a cause is open at a job's time for which `is_it` holds, given whether it is on the job's printer.
    pub fn has_open_cause(
        &self,
        norms: Norms<'_>,
        job: Watched<'_>,
        is_it: impl Fn(&Cause, bool) -> bool,
    ) -> bool {
        let is_it = |cause, printer: &Option<String>| {
            is_it(cause, printer.as_deref().unwrap_or_default() == job.printer)
        };
        let (mut open, mut own) = (norms.catalog.incidents.lasting(), self.all.iter());
        open.any(|open| {
            is_it(&open.synopsis.cause, &open.synopsis.printer) && open.is_near(job.time)
        }) || own.any(|proof| is_it(&proof.cause, &proof.printer))
    }

    /// The number of the proof that takes a job. The fold sends a whole proof to one incident, so
    /// jobs share a proof only if they would go to the same incident.
    fn number(
        &mut self,
        cause: &Cause,
        job: &Origin,
        (of_printer, of_product): (bool, bool),
        time: Timestamp,
    ) -> usize {
        let same = self.all.iter().zip(&self.latest).rposition(|(proof, latest)| {
            (&proof.cause, &proof.printer, proof.of_printer, proof.of_product)
                == (cause, &job.printer, of_printer, of_product)
                && latest.distance(time) < Incident::DISPROVED_PAUSE
        });
        let number = same.unwrap_or_else(|| {
            let (cause, printer) = (cause.clone(), job.printer.clone());
            let (incident, earlier, jobs, unlisted, cases) = Default::default();
            self.all.push(Proof {
                cause,
                printer,
                of_printer,
                of_product,
                incident,
                earlier,
                jobs,
                unlisted,
                cases,
            });
            self.latest.push(time);
            self.bytes += json_bytes(&self.all.last());
            self.all.len() - 1
        });
        self.latest[number] = time;
        number
    }
}
