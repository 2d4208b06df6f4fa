//! How often each reason makes jobs unusual, and whether it is therefore worth an alert on this stream.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::model::stored::{Budget, Why};

/// Jobs are counted off in blocks of this many.
pub const BLOCK: u64 = 1000;

/// Some jobs, and how many of them were unusual for each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub jobs: u64,
    rare: u64,
    length: u64,
}

impl Counts {
    pub fn of(self, reason: Why) -> u64 {
        if reason == Why::Rare { self.rare } else { self.length }
    }

    #[inline]
    pub fn count(&mut self, unusual: Option<Why>) {
        self.jobs += 1;
        self.rare += u64::from(unusual == Some(Why::Rare));
        self.length += u64::from(unusual == Some(Why::Length));
    }

    pub(super) fn add(&mut self, more: Self) {
        self.jobs = self.jobs.saturating_add(more.jobs);
        self.rare = self.rare.saturating_add(more.rare);
        self.length = self.length.saturating_add(more.length);
    }

    /// Keeps at most `jobs`, and returns the others with their share of the unusual ones.
    fn split_off(&mut self, jobs: u64) -> Option<Self> {
        let (all, over) = (self.jobs, self.jobs.checked_sub(jobs).filter(|&over| over > 0)?);
        let [rare, length] = [self.rare, self.length].map(|own| own.saturating_mul(over) / all);
        *self = Self { jobs, rare: self.rare - rare, length: self.length - length };
        Some(Self { jobs: over, rare, length })
    }
}

/// Whether a reason for calling jobs unusual may flag them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Trust {
    /// Too few jobs have been seen to know what is usual.
    Learning,
    Trusted,
    /// The reason applies to so many jobs that it means little.
    Muted,
}

impl Trust {
    /// What there is to say of a reason.
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Learning => {
                "does not page yet: it takes a few thousand jobs to know what is usual"
            }
            Self::Trusted => "pages",
            Self::Muted => "is muted: it applies to more jobs than model.page_budget allows",
        }
    }
}

/// The latest blocks, oldest first. Only the last may be short of [`BLOCK`] jobs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Blocks(VecDeque<Counts>);

impl Blocks {
    /// How many ended blocks decide, and how many there must be.
    pub const DECIDING: usize = 9;
    pub const LEAST: usize = 3;

    /// The block that takes the next job.
    #[inline]
    pub fn open(&mut self) -> &mut Counts {
        self.open_after(0)
    }

    /// As [`Self::open`], for blocks that continue others. The first is short by the `jobs` that
    /// the others' open block has.
    #[inline]
    pub fn open_after(&mut self, jobs: u64) -> &mut Counts {
        let size = if self.0.len() == 1 { BLOCK - jobs % BLOCK } else { BLOCK };
        if self.0.back().is_none_or(|last| last.jobs >= size) {
            self.0.drain(..self.0.len().saturating_sub(Self::DECIDING));
            self.0.push_back(Counts::default());
        }
        self.0.back_mut().expect("a block has just been opened")
    }

    /// Adds counts to the open block, and begins a new one with what does not fit. Several
    /// partitions fill the same block, and an overlong one would delay muting a reason.
    pub(super) fn add_up_to_size(&mut self, mut more: Counts) {
        let open = self.open();
        let rest = more.split_off(BLOCK - open.jobs);
        open.add(more);
        rest.into_iter().for_each(|rest| self.open().add(rest));
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Counts> {
        self.0.iter().copied()
    }

    /// A reason is trusted while it stays within the budget in most blocks. An incident spoils
    /// only a block or two, and so does not mute it.
    pub fn trust(&self, reason: Why, budget: Budget, least_blocks: usize) -> Trust {
        let ended = || self.iter().filter(|block| block.jobs >= BLOCK).rev().take(Self::DECIDING);
        let is_calm = |block: &Counts| {
            block.of(reason).saturating_mul(BLOCK) < block.jobs.saturating_mul(budget.jobs() as u64)
        };
        match ended().count() {
            blocks if blocks < least_blocks => Trust::Learning,
            blocks if 2 * ended().filter(is_calm).count() > blocks => Trust::Trusted,
            _ => Trust::Muted,
        }
    }
}
