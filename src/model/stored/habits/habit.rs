//! What the jobs of one shape have been like.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Layout, Outline, PlaceId, Places, ShapeSums, UseSums, UsualLengths};
use crate::model::stored::{Example, FamilyId, Ruling};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Habit {
    /// The first job of the shape, with its repeats cut down if it was long.
    pub first: Arc<Example>,
    pub jobs: u64,
    pub standing: Standing,
    /// Ordered by printer and family. The jobs of any that found no room are only in `jobs`.
    pub uses: SmallVec<[Use; 1]>,
    pub lengths: Places,
    /// The lengths on each of the first printers that ran the shape, since two products may share a
    /// shape.
    lengths_by_printer: SmallVec<[(Arc<str>, Places); 1]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruling: Option<Ruling>,
}

/// The jobs of a shape that one printer ran, and that were counted toward one family.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Use {
    /// Empty for jobs that name no printer.
    pub printer: Arc<str>,
    pub family: FamilyId,
    pub jobs: u64,
    pub sheets: u64,
}

impl Habit {
    /// Each habit may have so many uses. Further ones take from the room that all habits share.
    pub(super) const OWN_USES: usize = 256;
    /// A shape needs this many jobs before a length can be called unusual.
    const LEAST_JOBS_FOR_A_FENCE: u64 = 50;
    /// A printer needs this many jobs of the shape before its own lengths count as usual.
    const LEAST_JOBS_TO_EXCUSE: u64 = 5;
    const MOST_PRINTERS_WITH_LENGTHS: usize = 12;

    pub(super) fn new(first: Arc<Example>) -> Self {
        Self {
            first,
            jobs: 0,
            standing: Standing::default(),
            uses: SmallVec::new(),
            lengths: Places::default(),
            lengths_by_printer: SmallVec::new(),

            ruling: None,
        }
    }

    /// Adds sums whose jobs fall into these `blocks`.
    pub(super) fn add(&mut self, sums: &ShapeSums, blocks: RangeInclusive<u64>, room: &mut usize) {
        self.standing.add(sums.standing, blocks);
        for UseSums { counts: new, lengths } in &sums.uses {
            self.lengths.add(lengths);
            let by_printer = &mut self.lengths_by_printer;
            if let Some((_, own)) = by_printer.iter_mut().find(|own| own.0 == new.printer) {
                own.add(lengths);
            } else if by_printer.len() < Self::MOST_PRINTERS_WITH_LENGTHS {
                let mut own = Places::default();
                own.add(lengths);
                by_printer.push((new.printer.clone(), own));
            }
            self.jobs = self.jobs.saturating_add(new.jobs);
            let key = (&new.printer, new.family);
            match self.uses.binary_search_by(|old| (&old.printer, old.family).cmp(&key)) {
                Ok(at) => {
                    let old = &mut self.uses[at];
                    old.jobs = old.jobs.saturating_add(new.jobs);
                    old.sheets = old.sheets.saturating_add(new.sheets);
                }
                Err(at) if self.uses.len() < Self::OWN_USES => self.uses.insert(at, new.clone()),
                Err(at) if *room > 0 => {
                    *room -= 1;
                    self.uses.insert(at, new.clone());
                }
                Err(_) => {}
            }
        }
    }

    /// Makes the lengths of a job usual, on its printer or, if it names none, on all.
    pub(super) fn admit(&mut self, job: &Outline, printer: Option<&str>) {
        let by_printer = self.lengths_by_printer.iter_mut();
        let own = by_printer.filter(|own| printer.is_none_or(|printer| *own.0 == *printer));
        own.map(|own| &mut own.1).chain([&mut self.lengths]).for_each(|places| places.admit(job));
    }

    pub fn layout(&self) -> Layout {
        Layout::of(&self.first, &self.lengths)
    }

    pub fn sheets(&self) -> u64 {
        self.uses.iter().map(|used| used.sheets).fold(0, u64::saturating_add)
    }

    pub fn jobs_on(&self, printer: &str) -> u64 {
        let first = self.uses.partition_point(|used| *used.printer < *printer);
        let own = self.uses[first..].iter().take_while(|used| *used.printer == *printer);
        own.fold(0, |jobs, used| jobs.saturating_add(used.jobs))
    }

    /// The lengths on one printer, if it is among those that have lengths of their own.
    pub fn own_lengths(&self, printer: &str) -> Option<&Places> {
        self.lengths_by_printer.iter().find(|own| *own.0 == *printer).map(|own| &own.1)
    }

    /// The lengths on this printer, if it has run enough of the shape, and otherwise those on all.
    pub fn lengths_on(&self, printer: &str) -> &Places {
        let is_telling = |_: &_| self.jobs_on(printer) >= Self::LEAST_JOBS_FOR_A_FENCE;
        self.own_lengths(printer).filter(is_telling).unwrap_or(&self.lengths)
    }

    /// The bounds for the length of a run at this place, or `None` while there are too few jobs.
    pub fn bounds(&self, place: PlaceId, printer: &str) -> Option<Bounds> {
        let is_telling = self.jobs >= Self::LEAST_JOBS_FOR_A_FENCE;
        let usual = self.lengths_on(printer).usual_at(place).filter(|_| is_telling)?;
        let own = self
            .own_lengths(printer)
            .filter(|_| self.jobs_on(printer) >= Self::LEAST_JOBS_TO_EXCUSE);
        let own = own.and_then(|own| own.usual_at(place)).unwrap_or(usual);
        let either = |range: fn(UsualLengths) -> RangeInclusive<u64>| {
            *range(usual).start().min(range(own).start())
                ..=*range(usual).end().max(range(own).end())
        };
        Some(Bounds { fence: either(UsualLengths::fence), likely: either(UsualLengths::likely) })
    }
}

/// See [`UsualLengths::fence`] and [`UsualLengths::likely`], which lies within it.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub fence: RangeInclusive<u64>,
    pub likely: RangeInclusive<u64>,
}

impl Bounds {
    pub const NONE: Self = Self { fence: 0..=u64::MAX, likely: 0..=u64::MAX };
}

/// How established a shape is: its jobs, of which only a few count in each block of a thousand. So
/// an hour of one fault does not make that fault usual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standing {
    pub total: u64,
    /// The block of its first job.
    pub since: u64,
    /// The last block in which it grew, and by how much.
    block: u64,
    gained: u64,
}

impl Standing {
    const MOST_IN_A_BLOCK: u64 = 3;

    /// Adds as many of `jobs` as these `blocks` still have room for.
    #[inline]
    pub fn add(&mut self, jobs: u64, blocks: RangeInclusive<u64>) {
        let (first, last) = blocks.into_inner();
        let used = if self.block == first { self.gained } else { 0 };
        let room = Self::MOST_IN_A_BLOCK.saturating_mul(last - first + 1).saturating_sub(used);
        let gain = jobs.min(room);
        let gained = if first == last { used + gain } else { gain.min(Self::MOST_IN_A_BLOCK) };
        let since = if self.total == 0 { first } else { self.since };
        *self = Self { total: self.total.saturating_add(gain), since, block: last, gained };
    }

    /// The standing from the blocks before `block`.
    #[inline]
    pub fn before(self, block: u64) -> u64 {
        self.total.saturating_sub(if self.block == block { self.gained } else { 0 })
    }
}
