//! How busy a shape must be for one that is a fault away from it to be rare.

use crate::model::stored::{Habit, Habits};

/// The jobs that the busier shape needs while the rare one has a standing of 0 to 3. Each further
/// point adds `JOBS_PER_STANDING`.
const LEAST_JOBS: [u64; 4] = [30, 100, 200, 300];
const JOBS_PER_STANDING: u64 = 300;
/// A shape with a higher standing than this may be a new product. It is compared only with the jobs
/// since it appeared, or with those of `LEAST_BLOCKS` if that is more.
const STANDING_OF_BURSTS: u64 = 9;
const LEAST_BLOCKS: u64 = 30;

/// How established a shape is.
#[derive(Clone, Copy, Debug)]
pub struct Tenure {
    standing: u64,
    own_blocks: u64,
    all_blocks: u64,
}

impl Tenure {
    pub fn of(habit: Option<&Habit>, habits: &Habits) -> Self {
        let all_blocks = habits.block();
        Self {
            standing: habit.map_or(0, |habit| habit.standing.before(all_blocks)),
            own_blocks: habit.map_or(0, |habit| all_blocks.saturating_sub(habit.standing.since)),
            all_blocks,
        }
    }

    /// The tenure after some more blocks that the habits do not have yet.
    #[inline]
    pub fn after(self, blocks: u64, gained: u64) -> Self {
        Self {
            standing: self.standing.saturating_add(gained),
            own_blocks: self.own_blocks + blocks,
            all_blocks: self.all_blocks + blocks,
        }
    }

    /// The jobs that another shape needs to make this one rare.
    #[inline]
    pub fn least_jobs(self) -> u64 {
        let first = self.standing.min(3);
        let jobs = JOBS_PER_STANDING
            .saturating_mul(self.standing - first)
            .saturating_add(LEAST_JOBS[first as usize]);
        let own_time = self.own_blocks.max(LEAST_BLOCKS);
        if self.standing > STANDING_OF_BURSTS && own_time < self.all_blocks {
            return jobs.saturating_mul(self.all_blocks) / own_time;
        }
        jobs
    }
}
