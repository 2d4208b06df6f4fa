//! The decoder's one door to tickets.

use std::num::NonZeroU32;

use super::{Decoder, LazyHeader};
pub use crate::job::ticket::form_of;
use crate::job::ticket::{Context, Ticket, format_of};
use crate::job::{Input, PAGES_HEADER, Reason, Reject};
use crate::util::panics::contain;

impl Decoder {
    /// Reads the record as a ticket. `false` if it is none.
    #[inline]
    pub(super) fn read_ticket(
        &mut self,
        record: &[u8],
        header: LazyHeader<'_>,
    ) -> Result<bool, Reject> {
        let Some(format) = format_of(record, &self.input) else { return Ok(false) };
        let pages = header().map(pages).transpose()?.or(self.pages);
        let context = Context::new(&self.input, pages, record);
        let ticket = contain(|| format.read(record, &context));
        self.spent += context.work.spent();
        let Some(Ticket { id, printer, time, plan }) =
            ticket.map_err(|why| Reject::new(Reason::BadTicket, why))??
        else {
            return Ok(false);
        };
        let ((runs, copies), job) = (plan.expand()?, &mut self.job);
        self.spent += size_of_val(&runs[..]);
        runs.iter()
            .try_for_each(|(medium, count)| self.names.push(medium, *count, &mut job.sheets))?;
        job.sheets.set_copies(copies);
        (job.id, job.printer, job.time, job.warnings) =
            (id, printer, time, context.warnings.take());
        Ok(true)
    }
}

fn pages(header: &[u8]) -> Result<u64, Reject> {
    let pages = str::from_utf8(header).ok().and_then(|text| text.trim().parse::<NonZeroU32>().ok());
    let why = format_args!("the header {PAGES_HEADER} must hold a number of pages, in digits");
    pages.map(|pages| pages.get().into()).ok_or_else(|| Reject::new(Reason::BadTicket, why))
}

/// A record for each ticket. `None` if this is no ticket.
pub fn split(record: &[u8], input: &Input) -> Result<Option<Vec<Vec<u8>>>, Reject> {
    format_of(record, input).map_or(Ok(None), |format| format.split(record, input))
}

/// What `input.keep` looks at in a ticket, as JSON. `None` if this is no ticket.
pub fn attributes(record: &[u8], input: &Input) -> Result<Option<Vec<u8>>, Reject> {
    let found =
        format_of(record, input).map_or(Ok(None), |format| format.attributes(record, input))?;
    Ok(found.map(|attributes| serde_json::Value::from(attributes).to_string().into()))
}
