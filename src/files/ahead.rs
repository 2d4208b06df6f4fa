//! Reading a file on a thread of its own, a few batches ahead of whoever takes its jobs.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::{channel, sync_channel};

use crate::job::{Job, Reject};

/// Takes each job with its line, counted on through all files, or what is wrong with it.
pub type Emit<'a> = &'a mut dyn FnMut(usize, Result<&mut Job, Reject>) -> ControlFlow<()>;

/// A batch is handed over once its jobs hold this much memory. Waking the other thread is dear, and
/// so is outgrowing the cache.
const BATCH_BYTES: usize = 1 << 19;
const BATCHES_AHEAD: usize = 2;
/// A job that has grown larger is not filled again.
const REUSED_BYTES: usize = 1 << 14;

/// Jobs with their lines.
type Batch = Vec<(usize, Result<Job, Reject>)>;

/// Shows `take` all that `read` emits, in order. An error of `take` stops both.
pub fn read_ahead<T: Send, E>(
    read: impl FnOnce(Emit<'_>) -> T + Send,
    mut take: impl FnMut(usize, Result<&Job, Reject>) -> Result<(), E>,
) -> Result<T, E> {
    std::thread::scope(|scope| {
        let (hand_over, filled) = sync_channel::<Batch>(BATCHES_AHEAD);
        let (hand_back, taken) = channel::<Batch>();
        let reader = scope.spawn(move || {
            let (mut batch, mut bytes, mut spare) = (Batch::new(), 0, Vec::<Job>::new());
            let outcome = read(&mut |line, job| {
                let job = job.map(|job| std::mem::replace(job, spare.pop().unwrap_or_default()));
                bytes += size_of::<Job>() + job.as_ref().map_or(0, Job::footprint);
                batch.push((line, job));
                if bytes < BATCH_BYTES {
                    return Continue(());
                }
                let mut next = taken.try_recv().unwrap_or_default();
                let spent = next.drain(..).filter_map(|(_, job)| job.ok());
                spare.extend(spent.filter(|job| job.footprint() <= REUSED_BYTES));
                bytes = 0;
                hand_over.send(std::mem::replace(&mut batch, next)).map_or(Break(()), Continue)
            });
            let _ = hand_over.send(batch);
            outcome
        });
        for batch in filled {
            for some in batch.chunks(Job::PRELOADED) {
                Job::preload(some.iter().flat_map(|(_, job)| job));
                for (line, job) in some {
                    take(*line, job.as_ref().map_err(Reject::clone))?;
                }
            }
            let _ = hand_back.send(batch);
        }
        Ok(reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// As [`read_ahead`], on this thread.
pub fn read_in_step<T, E>(
    read: impl FnOnce(Emit<'_>) -> T,
    mut take: impl FnMut(usize, Result<&Job, Reject>) -> Result<(), E>,
) -> Result<T, E> {
    let mut taken = Ok(());
    let outcome = read(&mut |line, job| {
        if taken.is_ok() {
            taken = take(line, job.map(|job| &*job));
        }
        if taken.is_ok() { Continue(()) } else { Break(()) }
    });
    taken.map(|()| outcome)
}
