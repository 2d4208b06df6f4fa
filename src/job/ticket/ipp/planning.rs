//! What each job attribute means for the sheets: RFC 8011, RFC 3381 and PWG 5100.3.

use super::attributes::{Attributes, MAX, count};
use super::coverage;
use super::pages::{self, Kept, Length, SHEETS_USED};
use crate::job::Reject;
use crate::job::ticket::layers::{ALL, Pages};
use crate::job::ticket::paper::{Papers, default_medium};
use crate::job::ticket::plan::{Around, Insert};
use crate::job::ticket::{Context, Plan, Ticket, not_printed, refusal, unknown};
use crate::model::{Medium, Timestamp};

struct Parameters<'a> {
    job: Attributes<'a>,
    papers: &'a Papers<'a>,
    /// The job's own.
    medium: Medium,
    plan: Plan,
}

pub fn ticket(job: Attributes<'_>, context: &Context<'_>) -> Result<Ticket, Reject> {
    job.stopped_by().map_or(Ok(()), |shown_by| Err(not_printed(shown_by)))?;
    coverage::check(job, context)?;
    let papers = Papers::new(context);
    let used = pages::used(job)?.filter(|_| !context.input.is_harmless(SHEETS_USED));
    let length = pages::length(job, context)?;
    check_documents(job, length)?;
    let plan = match length {
        Some(length) => plan(job, &papers, length)?,
        None => {
            let exact =
                used.as_ref().filter(|used| used.shortfall == 0 && pages::knows_copies(job));
            context.settle("job-pages", exact, |pages| plan(job, &papers, Length::Pages(pages)))?
        }
    };
    used.map_or(Ok(()), |used| used.check(&plan))?;
    let first = |names: &[&str]| names.iter().find_map(|name| job.text(name)).unwrap_or_default();
    // A job for a class of printers names the one that took it.
    let names = ["job-printer-uri-actual", "printer-name", "job-printer-uri", "printer-uri"];
    let printer = names
        .iter()
        .find_map(|name| job.queue(name).or_else(|| job.text(name)))
        .unwrap_or_default();
    // CUPS counts from 1970, and a printer from its own start.
    let seconds =
        job.count("time-at-completed").ok().flatten().filter(|&seconds| seconds > 1_000_000_000);
    let time = seconds.and_then(|seconds| Timestamp::from_millis(1000 * seconds as i64));
    Ok(Ticket { id: first(&["job-id", "job-uuid", "job-name"]), printer, time, plan })
}

fn check_documents(job: Attributes<'_>, length: Option<Length>) -> Result<(), Reject> {
    let is_one_flow =
        job.word("multiple-document-handling")? == Some("single-document") && !job.has("overrides");
    // One-sided sheets of one medium are the same wherever a document ends.
    let are_alike = matches!(length, Some(Length::Sides(_)))
        && job.sides()? != Some(2)
        && !["cover-front", "cover-back", "insert-sheet", "separator-sheets"]
            .iter()
            .any(|name| job.has(name));
    match job.count("number-of-documents")?.unwrap_or(1) - job.banners()? {
        documents @ 2.. if !is_one_flow && !are_alike => Err(refusal(format_args!(
            "number-of-documents is {documents}, and the length of each is not known"
        ))),
        _ => Ok(()),
    }
}

fn plan(job: Attributes<'_>, papers: &Papers<'_>, length: Length) -> Result<Plan, Reject> {
    let Kept { pages, all, cells } = pages::kept(job, length)?;
    let medium = job.medium(papers)?.unwrap_or_else(default_medium);
    let mut parameters =
        Parameters { job, papers, medium, plan: Plan { pages, ..Plan::default() } };
    parameters.insert()?;
    parameters.cover()?;
    parameters.lay_out(all, cells)?;
    parameters.copy()?;
    parameters.add_job_sheets()?;
    Ok(parameters.plan)
}

impl Parameters<'_> {
    fn insert(&mut self) -> Result<(), Reject> {
        let kept = &self.plan.pages;
        for insert in self.job.collections("insert-sheet")? {
            let lacks = |what: &str| refusal(format_args!("an insert-sheet has no {what}"));
            let after = insert
                .count("insert-after-page-number")?
                .ok_or_else(|| lacks("insert-after-page-number"))?;
            let count = insert.count("insert-count")?.unwrap_or(1);
            let is_kept = kept
                .get(kept.partition_point(|pages| pages.end < after))
                .is_some_and(|pages| pages.start < after);
            if count > 0 && (is_kept || after == 0 || after == MAX) {
                let medium =
                    insert.medium(self.papers)?.ok_or_else(|| lacks("media or media-col"))?;
                self.plan.inserts.push(Insert { before_page: after, medium, count });
            }
        }
        Ok(())
    }

    fn cover(&mut self) -> Result<(), Reject> {
        for (name, is_front) in [("cover-front", true), ("cover-back", false)] {
            let Some((cover, pages)) = self.job.cover(name)? else { continue };
            let medium = self.medium_of(cover)?;
            let Plan { pages: kept, covers, .. } = &mut self.plan;
            if is_front { &mut covers.before } else { &mut covers.after }.push(medium);
            for _ in 0..pages {
                let taken = if is_front {
                    kept.iter_mut().find_map(Pages::next)
                } else {
                    kept.iter_mut().rev().find_map(Pages::next_back)
                };
                taken.ok_or_else(|| refusal(format_args!("there are too few pages for {name}")))?;
            }
        }
        Ok(())
    }

    fn lay_out(&mut self, pages: u64, cells: u64) -> Result<(), Reject> {
        let resolve = |page| match MAX.checked_sub(page) {
            Some(from_end @ 0..=1) => pages.saturating_sub(from_end),
            _ => page,
        };
        for own in self.job.collections("overrides")? {
            if !own.has("pages") {
                return Err(refusal("one of the overrides has no pages"));
            }
            let documents = own.ranges("document-numbers")?;
            if documents.is_empty()
                || documents
                    .iter()
                    .any(|&[first, last]| first == 1 || first >= MAX - 1 && last >= MAX)
            {
                let range = |[first, last]: [u64; 2]| {
                    resolve(first).saturating_sub(1)..resolve(last).min(pages)
                };
                let ranges = Vec::from_iter(own.ranges("pages")?.into_iter().map(range));
                self.set(
                    &ranges,
                    own.medium(self.papers)?,
                    own.sides()?,
                    own.positive("number-up")?,
                );
            }
        }
        let Plan { media, sides: own_sides, cells: own_cells, .. } = &self.plan;
        if let Some(page) = media.conflict().or(own_sides.conflict()).or(own_cells.conflict()) {
            return Err(refusal(format_args!("overrides conflict on page {}", page + 1)));
        }
        self.set(&[ALL], Some(self.medium.clone()), self.job.sides()?, Some(cells));
        self.plan.fronts.extend(
            self.job.each("force-front-side", |page| resolve(count(page)?).checked_sub(1))?,
        );
        self.plan.is_booklet = self.job.is_booklet()?;
        let Plan { is_booklet, covers, inserts, fronts, .. } = &self.plan;
        if *is_booklet && !(covers.is_empty() && inserts.is_empty() && fronts.is_empty()) {
            return Err(refusal(
                "no rule covers a booklet (imposition-template) with cover-front, cover-back, insert-sheet or force-front-side",
            ));
        }
        Ok(())
    }

    fn set(
        &mut self,
        pages: &[Pages],
        medium: Option<Medium>,
        sides: Option<u64>,
        cells: Option<u64>,
    ) {
        medium.inspect(|medium| self.plan.media.add(pages, medium));
        sides.inspect(|sides| self.plan.sides.add(pages, sides));
        cells.inspect(|cells| self.plan.cells.add(pages, cells));
    }

    fn copy(&mut self) -> Result<(), Reject> {
        let job = self.job;
        (self.plan.copies, self.plan.is_uncollated) = (job.copies()?, job.is_uncollated()?);
        let Some(separators) = job.collection("separator-sheets")? else { return Ok(()) };
        let medium = self.medium_of(separators)?;
        match separators.word("separator-sheets-type")? {
            Some("none") => {}
            Some("slip-sheets") => self.plan.slip = Some(medium),
            Some("start-sheet") => self.plan.separators = around(&medium, [true, false]),
            Some("end-sheet") => self.plan.separators = around(&medium, [false, true]),
            Some("both-sheets") => self.plan.separators = around(&medium, [true, true]),
            other => return Err(unknown("separator-sheets-type", other.unwrap_or("nothing"))),
        }
        Ok(())
    }

    fn add_job_sheets(&mut self) -> Result<(), Reject> {
        let own = self.job.collection("job-sheets-col")?;
        let medium = own.map_or_else(|| Ok(self.medium.clone()), |own| self.medium_of(own))?;
        let kinds = own
            .filter(|own| own.has("job-sheets"))
            .unwrap_or(self.job)
            .each("job-sheets", |kind| kind.as_str())?;
        let ends = match kinds[..] {
            [] | ["none"] => [false, false],
            ["job-end-sheet"] => [false, true],
            ["job-both-sheets" | "job-both-sheet"] => [true, true],
            [_] => [true, false],
            [start, end] => [start != "none", end != "none"],
            _ => return Err(unknown("job-sheets", kinds.join(","))),
        };
        self.plan.job_sheets = around(&medium, ends);
        Ok(())
    }

    fn medium_of(&self, sheet: Attributes<'_>) -> Result<Medium, Reject> {
        Ok(sheet.medium(self.papers)?.unwrap_or_else(|| self.medium.clone()))
    }
}

fn around(medium: &Medium, ends: [bool; 2]) -> Around {
    let [before, after] = ends.map(|has_one| Vec::from_iter(has_one.then(|| medium.clone())));
    Around { before, after }
}
