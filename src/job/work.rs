//! The bound on the work for one record. A reader spends from it wherever few bytes can ask for much.
//!
//! A step is about the work of reading one byte. The daemon ends a batch by its records' bytes, and
//! by the steps that its tickets have spent.

use std::cell::Cell;

use super::{Reason, Reject};

/// Opening a record may take so many steps for each of its bytes, and a few more.
const STEPS_A_BYTE: usize = 64;
const FREE_STEPS: usize = 4096;
/// A short ticket may rightly stand for a long job, so its size does not count.
const TICKET_STEPS: usize = 1_000_000;
/// An object in a tree, or a part of a package, takes several hundred bytes however short it is.
const MOST_OBJECTS: usize = 50_000;

pub struct Work {
    most: usize,
    spent: Cell<usize>,
}

impl Work {
    pub fn for_opening(record: &[u8]) -> Self {
        Self { most: FREE_STEPS + STEPS_A_BYTE * record.len(), spent: 0.into() }
    }

    pub fn for_ticket() -> Self {
        Self { most: TICKET_STEPS, spent: 0.into() }
    }

    pub fn spent(&self) -> usize {
        self.spent.get()
    }

    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Reject> {
        self.spent.set(self.spent().saturating_add(steps));
        if self.spent() <= self.most { Ok(()) } else { Err(too_many(self.most, "steps to read")) }
    }

    pub fn check_objects(objects: usize) -> Result<(), Reject> {
        if objects <= MOST_OBJECTS {
            Ok(())
        } else {
            Err(too_many(MOST_OBJECTS, "objects or parts"))
        }
    }

    /// As [`Self::check_objects`], for a tree that is written in JSON.
    pub fn check_tree(json: &[u8]) -> Result<(), Reject> {
        Self::check_objects(memchr::memchr_iter(b'{', json).count())
    }
}

#[cold]
fn too_many(most: usize, what: &str) -> Reject {
    Reject::new(Reason::OverLimit, format_args!("the record takes more than {most} {what}"))
}
