//! Job tickets, which say how pages are printed and not which sheets that makes. `jdf` and `ipp`
//! each read theirs into a [`Plan`], and the plan gives the sheets.

pub mod ipp;
pub mod jdf;
mod known;
mod layers;
mod package;
mod paper;
mod plan;
mod used;

#[cfg(test)]
mod tests;

use std::fmt::Display;

pub use package::is_package;
pub use paper::Property;
pub use plan::Plan;

use super::{Form, Input, Reason, Reject};
use crate::model::Timestamp;
use used::Used;

/// A record's header with the number of pages, for a ticket that has none.
pub const PAGES_HEADER: &str = "job-pages";

pub struct Ticket {
    pub id: String,
    pub printer: String,
    pub time: Option<Timestamp>,
    pub plan: Plan,
}

/// What a ticket is read with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub input: &'a Input,
    /// The number of pages, for a ticket that gives none.
    pub pages: Option<u64>,
    /// The size of the record.
    pub bytes: usize,
}

impl Context<'_> {
    /// The plan for a ticket that lacks its `attribute` for the number of pages, if the sheets `used` settle it.
    fn settle(
        self,
        attribute: &str,
        used: Option<&Used>,
        plan_for: impl Fn(u64) -> Result<Plan, Reject>,
    ) -> Result<Plan, Reject> {
        // The search plans the job a hundred times.
        const MOST_BYTES: usize = 1 << 16;
        let plan = used.filter(|_| self.bytes <= MOST_BYTES).and_then(|used| used.settle(plan_for));
        plan.ok_or_else(|| refusal(format_args!(
        "the ticket has no {attribute}; give its pages with --pages, or in the record's header {PAGES_HEADER}"
    )))
    }
}

/// The text of a ticket that is packed in IPP's binary encoding, or in MIME. `None` if the record is not.
#[inline]
pub fn unpack(record: &[u8]) -> Option<Result<Vec<u8>, Reject>> {
    let binary = ipp::wire::is_message(record).then(|| ipp::wire::to_json(record));
    binary.or_else(|| is_package(record).then(|| package::to_xml(record)))
}

/// A record for each ticket of one that has several. `None` if the record is no ticket.
pub fn split(record: &[u8], input: &Input) -> Option<Result<Vec<Vec<u8>>, Reject>> {
    match jdf::is_xml(record) {
        _ if !may_be(record, input.format) => None,
        true => jdf::split(record).transpose(),
        false => ipp::split(record, input).map(Ok),
    }
}

/// Whether a record is worth showing to [`read`].
#[inline]
pub fn may_be(record: &[u8], format: Option<Form>) -> bool {
    match format {
        None => jdf::is_xml(record) || ipp::has_groups(record),
        Some(form) => form != Form::Json,
    }
}

/// `None` if the record is no ticket after all.
pub fn read(record: &[u8], context: Context<'_>) -> Option<Result<Ticket, Reject>> {
    match context.input.format {
        Some(Form::Jdf) => Some(jdf::read(record, context)),
        None if jdf::is_xml(record) => Some(jdf::read(record, context)),
        _ => ipp::read(record, context),
    }
}

/// What `input.keep` looks at in a ticket, as JSON: the attributes of an IPP job, or those of the
/// root of any XML and of the ticket in it. `None` if the record is no ticket after all.
pub fn attributes(record: &[u8], input: &Input) -> Option<Result<Vec<u8>, Reject>> {
    let attributes = match jdf::is_xml(record) {
        true => jdf::attributes(record),
        false => ipp::only_job(record, input)?,
    };
    Some(attributes.map(|attributes| serde_json::Value::from(attributes).to_string().into()))
}

fn refusal(why: impl Display) -> Reject {
    Reject::new(Reason::BadTicket, why)
}

fn unknown(attribute: &str, value: impl Display) -> Reject {
    refusal(format_args!("no rule gives the sheets for {attribute} = {value}"))
}

fn not_printed(shown_by: impl Display) -> Reject {
    refusal(format_args!("the job was cancelled or aborted ({shown_by})")).into_skip()
}
