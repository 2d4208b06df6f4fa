//! What the counters of a CUPS job mean, as CUPS 2.4 was seen to keep them.

use super::attributes::Attributes;
use crate::job::Reject;
use crate::job::ticket::{Context, refusal};

pub const SIDES_USED: &str = "job-impressions-completed";

impl Attributes<'_> {
    pub fn banners_asked_for(self) -> u64 {
        self.values("job-sheets").iter().filter(|kind| *kind != "none").count() as u64
    }

    /// The banners that CUPS has put among the job's documents.
    pub fn banners(self) -> Result<u64, Reject> {
        let banners = self.banners_asked_for();
        let are_documents =
            self.is_from_cups() && self.count("number-of-documents")? > Some(banners);
        Ok(if are_documents { banners } else { 0 })
    }

    /// The sides of all copies without the banners, each of which counts as a whole sheet.
    pub fn sides_used(self) -> Result<Option<u64>, Reject> {
        let banners = self.banners()? * self.sides()?.unwrap_or(1);
        Ok(self
            .count(SIDES_USED)?
            .map(|sides| sides.saturating_sub(banners))
            .filter(|&sides| sides > 0))
    }

    /// Whether no filter has counted the pages. A backend then reports one for each copy.
    pub fn is_uncounted(self) -> Result<bool, Reject> {
        let is_raw = |format: &str| {
            ["raw", "cups-postscript", "-PCL", "octet-stream"]
                .iter()
                .any(|end| format.ends_with(end))
        };
        Ok(self.is_from_cups()
            && self.word("document-format").ok().flatten().is_some_and(is_raw)
            && self.count(SIDES_USED)? > Some(0)
            && self.sides_used()? <= Some(self.copies()?))
    }

    /// Says what speaks against taking the job's length from its counter.
    pub fn check_counter(self, context: &Context<'_>) -> Result<(), Reject> {
        if !self.is_from_cups() || context.input.is_harmless(SIDES_USED) {
            return Ok(());
        }
        if self.is_uncounted()? {
            return Err(refusal(
                "CUPS does not count the pages of a raw job; give them with --pages, or in the record's header job-pages",
            ));
        }
        let is_postscript =
            self.text("document-format").is_some_and(|own| own.ends_with("/postscript"));
        let queues = ["printer-uri", "job-printer-uri"].map(|name| self.queue(name));
        let doubt = match &queues {
            [Some(first), Some(last)] if first != last => {
                "a job was moved to another queue, so its pages may count twice"
            }
            _ if is_postscript && self.sides_used()? == Some(self.copies()?) => {
                "a PostScript job has one page, as has any whose pages are not marked"
            }
            _ => return Ok(()),
        };
        context.warn(format_args!(
            "{doubt}; to trust CUPS's count, pass --harmless {SIDES_USED} (input.harmless)"
        ));
        Ok(())
    }

    /// CUPS ends a queue's URI with its name. A printer's own URIs all end alike.
    pub fn queue(self, uri: &str) -> Option<String> {
        let uri = self.text(uri)?;
        Some(uri.split_once("/printers/").or(uri.split_once("/classes/"))?.1.to_owned())
    }
}
