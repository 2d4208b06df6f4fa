//! Job tickets, which say how pages are printed and not which sheets that makes. Each [`Format`] reads
//! its own into a [`Plan`], and the plan gives the sheets.

mod context;
mod ipp;
mod jdf;
mod known;
mod layers;
mod paper;
mod plan;
mod used;

#[cfg(test)]
mod tests;

use std::fmt::Display;

use serde_json::{Map, Value};

pub use context::Context;
use plan::Plan;

use super::{Form, Input, Reason, Reject};
use crate::model::Timestamp;

pub struct Ticket {
    pub id: String,
    pub printer: String,
    pub time: Option<Timestamp>,
    pub plan: Plan,
}

/// What stands around a ticket's text.
#[derive(Clone, Copy)]
pub struct Packing {
    pub name: &'static str,
    /// So much of a file is read for it, and whether the rest may be left unread.
    pub most_bytes: u64,
    pub has_trailer: bool,
    pub unpack: fn(&[u8]) -> Result<Vec<u8>, Reject>,
}

/// A kind of ticket. A method gives `None` if the text turns out to be no such ticket.
pub trait Format {
    /// The packing that a record begins with, if it is this format's.
    fn packing(&self, head: &[u8]) -> Option<Packing>;

    fn read(&self, text: &[u8], context: &Context<'_>) -> Result<Option<Ticket>, Reject>;

    /// A text for each ticket, if there are several.
    fn split(&self, text: &[u8], input: &Input) -> Result<Option<Vec<Vec<u8>>>, Reject>;

    /// What `input.keep` looks at.
    fn attributes(&self, text: &[u8], input: &Input) -> Result<Option<Map<String, Value>>, Reject>;
}

/// The kind of ticket that a text may be, by the settings or by its looks.
#[inline]
pub fn form_of(text: &[u8], told: Option<Form>) -> Form {
    match told {
        Some(form) => form,
        None if jdf::is_xml(text) => Form::Jdf,
        None if ipp::has_groups(text) => Form::Ipp,
        None => Form::Json,
    }
}

#[inline]
pub fn format_of(text: &[u8], input: &Input) -> Option<&'static dyn Format> {
    match form_of(text, input.format) {
        Form::Jdf => Some(&jdf::Jdf),
        Form::Ipp => Some(&ipp::Ipp),
        Form::Json => None,
    }
}

#[inline]
pub fn packing_of(head: &[u8]) -> Option<Packing> {
    ipp::Ipp.packing(head).or_else(|| jdf::Jdf.packing(head))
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
