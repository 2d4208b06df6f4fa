//! Which of the open jobs of its id a piece belongs to.

use super::rules::Pause;
use super::{Gathered, Gatherer, Piece, Spot};
use crate::job::{Job, Reason};

/// A piece is compared with so many of the latest open jobs that have its id.
const MOST_SEARCHED: usize = 1000;

#[derive(Default)]
pub struct Placement {
    /// The job's number among the open ones of its id. `None` if the piece begins one.
    pub open: Option<usize>,
    pub warning: Option<String>,
}

impl Gatherer {
    /// `None` for a piece that its job has had. A job that the piece shows to be over goes to `ended`.
    #[inline]
    pub(super) fn place(
        &mut self,
        id: &str,
        job: &Job,
        piece: &Piece,
        at: Spot,
        ended: &mut Vec<Gathered>,
    ) -> Option<Placement> {
        let Self { rules, by_id, printers, file_start, .. } = self;
        let Some(same_id) = by_id.get_mut(id) else { return Some(Placement::default()) };
        let mut candidates = same_id
            .iter()
            .enumerate()
            .rev()
            .take(MOST_SEARCHED)
            .filter(|own| own.1.has(job, piece));
        let Some((nth, open)) = candidates.next() else { return Some(Placement::default()) };
        let (start, printer) = (open.start, printers.get(&open.touched.printer));
        let (has_gone_on, clock) =
            printer.map_or((false, None), |own| (own.job != start, own.time));
        // A printer's time does not go back.
        if has_gone_on
            && piece.time() < clock
            && !job.printer.is_empty()
            && open.has_had(job, piece)
        {
            same_id[nth].job.warnings.add("a piece that comes after later ones of its printer, and is like one of its job's, is taken for a repeat; --order (input.order) would settle it");
            return None;
        }
        if open.touched.at < *file_start && !rules.carries_on(open, piece, clock) {
            let is_doubtful = !has_gone_on
                && piece.number().is_none()
                && !rules.pause(open, piece, true).ends_job;
            ended.push(self.end(id, start, None));
            return Some(Placement {
                open: None,
                warning: is_doubtful.then(|| parted_by_files(&job.id)),
            });
        }
        let Pause { ends_job, is_doubtful } =
            if open.is_pinned { Pause::NONE } else { rules.pause(open, piece, has_gone_on) };
        let place = Placement {
            open: (!ends_job).then_some(nth),
            warning: is_doubtful.then(|| long_pause(ends_job)),
        };
        if !ends_job {
            if job.printer.is_empty()
                && !open.job.printer.is_empty()
                && candidates.any(|other| other.1.job.printer != open.job.printer)
            {
                let why =
                    "a piece names no printer, while several printers have a job of its id open";
                same_id
                    .iter_mut()
                    .filter(|own| own.has(job, piece))
                    .for_each(|own| own.spoil(at, Reason::Incomplete, why));
            }
        } else if rules.is_file && !rules.has_ends {
            // A file need not be in the order of time, so an earlier job of this id may yet go on.
            let earlier = candidates
                .find(|own| own.1.touched.at >= *file_start && own.1.is_around(piece, rules.idle));
            return Some(
                earlier.map_or(place, |own| Placement { open: Some(own.0), warning: None }),
            );
        } else {
            ended.push(self.end(id, start, None));
        }
        Some(place)
    }
}

fn parted_by_files(id: &str) -> String {
    format!(
        "job {id} ends one file and begins the next, and is read as two jobs; if it is one, join the files or give its rows times"
    )
}

fn long_pause(ends_job: bool) -> String {
    let jobs = if ends_job { "two jobs" } else { "one job" };
    format!(
        "the pieces of an id pause for long, and are read as {jobs}; set --idle (input.idle) to the pause that ends a job, or in a table tell jobs apart with --group-by"
    )
}
