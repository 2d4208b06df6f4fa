//! What a ticket is read with, and what becomes of the things in it that no rule covers.

use std::cell::RefCell;
use std::fmt::Display;

use super::used::Used;
use super::{Plan, refusal};
use crate::job::work::Work;
use crate::job::{Input, PAGES_HEADER, Reject, Warnings};
use crate::util::text::clip;

pub struct Context<'a> {
    pub input: &'a Input,
    /// The number of pages, for a ticket that gives none.
    pub pages: Option<u64>,
    pub work: Work,
    pub warnings: RefCell<Warnings>,
    /// The size of the record.
    bytes: usize,
}

impl<'a> Context<'a> {
    pub fn new(input: &'a Input, pages: Option<u64>, record: &[u8]) -> Self {
        let (work, warnings) = (Work::for_ticket(), RefCell::default());
        Self { input, pages, work, warnings, bytes: record.len() }
    }

    pub(super) fn warn(&self, cause: impl Display) {
        self.warnings.borrow_mut().add(cause);
    }

    /// Warns of something called `name` that may change the sheets.
    pub(super) fn pass_over(&self, name: &str, within: &str) {
        if !self.input.is_harmless(name) {
            self.warn(format_args!("{name} in {within} is passed over; {}", advice(name)));
        }
    }

    /// Refuses something that is known to change them.
    pub(super) fn refuse(&self, name: &str, value: &str, within: &str) -> Result<(), Reject> {
        if self.input.is_harmless(name) {
            return Ok(());
        }
        let (is, value) = (if value.is_empty() { "" } else { " = " }, clip(value, 60));
        Err(refusal(format_args!("no rule covers {name}{is}{value} in {within}; {}", advice(name))))
    }

    /// The plan for a ticket that lacks its `attribute` for the number of pages, if the sheets `used` settle it.
    pub(super) fn settle(
        &self,
        attribute: &str,
        used: Option<&Used>,
        plan_for: impl Fn(u64) -> Result<Plan, Reject>,
    ) -> Result<Plan, Reject> {
        // The search plans the job a hundred times.
        const MOST_BYTES: usize = 1 << 16;
        let used = used.filter(|_| self.bytes <= MOST_BYTES);
        used.and_then(|used| used.settle(&self.work, plan_for)).ok_or_else(|| {
            refusal(format_args!(
                "the ticket has no {attribute}; give its pages with --pages, or in the record's header {PAGES_HEADER}"
            ))
        })
    }
}

fn advice(name: &str) -> String {
    format!("if it does not change the sheets, pass --harmless {name} (input.harmless)")
}
