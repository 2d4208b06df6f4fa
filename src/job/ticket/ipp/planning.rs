//! What each job attribute means for the sheets: RFC 8011, RFC 3381 and PWG 5100.3.

use super::attributes::{Attributes, count};
use crate::job::Reject;
use crate::job::ticket::layers::{ALL, Pages};
use crate::job::ticket::paper::{Property, default_medium};
use crate::job::ticket::plan::{Around, Insert};
use crate::job::ticket::{Context, Plan, Ticket, no_page_count, refusal, unknown};
use crate::model::{Medium, Timestamp};

/// Stands for the last page.
const MAX: u64 = i32::MAX as u64;
/// These attributes change the sheets in ways that nothing here covers, unless they have a value
/// listed.
const UNCOVERED: [(&str, &[&str]); 6] = [
    ("imposition-template", &["none", "booklet"]),
    ("page-set", &["all"]),
    ("first-print-stream-page", &[]),
    ("page-overrides", &[]),
    ("document-overrides", &[]),
    ("pages-per-subset", &[]),
];
const NOT_IN_OVERRIDES: [&str; 6] = [
    "document-copies",
    "imposition-template",
    "force-front-side",
    "insert-sheet",
    "cover-front",
    "cover-back",
];

struct Parameters<'a> {
    job: Attributes<'a>,
    name_by: &'a [Property],
    /// The job's own.
    medium: Medium,
    plan: Plan,
}

pub fn ticket(job: Attributes<'_>, context: Context<'_>) -> Result<Ticket, Reject> {
    let name_by = &context.input.name_by;
    let medium = job.medium(name_by)?.unwrap_or_else(default_medium);
    let mut parameters = Parameters { job, name_by, medium, plan: Plan::default() };
    parameters.check_coverage()?;
    let (pages, cells, are_printed) = parameters.pages_and_cells(context.pages)?;
    parameters.keep_pages(pages, are_printed)?;
    parameters.insert()?;
    parameters.cover()?;
    parameters.lay_out(pages, cells)?;
    parameters.copy()?;
    parameters.add_job_sheets()?;
    if are_printed {
        parameters.check_sheets_used()?;
    }
    let first = |names: &[&str]| names.iter().find_map(|name| job.text(name)).unwrap_or_default();
    let printer = first(&["printer-name", "job-printer-uri", "printer-uri"]);
    // CUPS ends a printer's URI with its name; a printer's own URIs all end alike.
    let queue = printer.split_once("/printers/").or(printer.split_once("/classes/")).unzip().1;
    let printer = queue.unwrap_or(&printer).to_owned();
    // CUPS counts from 1970, and a printer from its own start.
    let seconds =
        job.count("time-at-completed").ok().flatten().filter(|&seconds| seconds > 1_000_000_000);
    let time = seconds.and_then(|seconds| Timestamp::from_millis(1000 * seconds as i64));
    Ok(Ticket {
        id: first(&["job-id", "job-uuid", "job-name"]),
        printer,
        time,
        plan: parameters.plan,
    })
}

impl Parameters<'_> {
    fn check_coverage(&self) -> Result<(), Reject> {
        let job = self.job;
        for (name, covered) in UNCOVERED {
            job.each(name, |value| covered.contains(&value.as_str()?).then_some(()))?;
        }
        if let Some(sheets) = job.collection("job-accounting-sheets")? {
            sheets.each("job-accounting-sheets-type", |kind| (kind == "none").then_some(()))?;
        }
        let is_one_flow = job.word("multiple-document-handling")? == Some("single-document")
            && !job.has("overrides");
        match job.count("number-of-documents")? {
            Some(documents @ 2..) if !is_one_flow => Err(refusal(format_args!(
                "number-of-documents is {documents}, and the length of each is not known"
            ))),
            _ => Ok(()),
        }
    }

    /// Impressions are sides, so they serve as pages that are one to a side. The last value says
    /// that these are the sides that were printed, and so those that `page-ranges` has left.
    fn pages_and_cells(&self, supplied: Option<u64>) -> Result<(u64, u64, bool), Reject> {
        let (job, cells) = (self.job, self.job.positive("number-up")?.unwrap_or(1));
        let overrides_cells = job.collections("overrides")?.iter().any(|own| own.has("number-up"));
        let mut picks_pages = job.has("overrides") || job.has("force-front-side");
        for insert in job.collections("insert-sheet")? {
            picks_pages |= matches!(insert.count("insert-after-page-number")?, Some(1..MAX));
        }
        for cover in ["cover-front", "cover-back"] {
            picks_pages |= self.cover_of(cover)?.is_some_and(|(_, pages)| pages > 0);
        }
        let are_sides_enough = !(self.is_booklet()? || overrides_cells || cells > 1 && picks_pages);
        let has_ranges = job.has("page-ranges");
        let given = |name| Ok::<_, Reject>(job.count(name)?.filter(|&count| count > 0));
        match (
            given("job-pages")?,
            given("job-impressions")?,
            supplied,
            given("job-impressions-completed")?,
        ) {
            (Some(pages), ..) => Ok((pages, cells, false)),
            (_, Some(sides), ..) if are_sides_enough && !has_ranges => Ok((sides, 1, false)),
            (_, _, Some(pages), _) => Ok((pages, cells, false)),
            (.., Some(printed))
                if are_sides_enough
                    && !(has_ranges && picks_pages)
                    && self.has_final_counters() =>
            {
                Ok((self.sides_of_one_copy(printed)?, 1, true))
            }
            _ => Err(no_page_count("job-pages")),
        }
    }

    /// Counters include the copies. A ticket without `copies` has one only if it is a server's whole
    /// reply, as an attribute shows that nobody would ask for by name.
    fn has_final_counters(&self) -> bool {
        matches!(self.job.text("job-state").as_deref(), Some("9" | "completed"))
            && (self.job.has("copies") || self.job.has("job-printer-up-time"))
    }

    fn sides_of_one_copy(&self, printed: u64) -> Result<u64, Reject> {
        let copies = self.job.positive("copies")?.unwrap_or(1);
        printed.is_multiple_of(copies).then_some(printed / copies).ok_or_else(|| {
            refusal(format_args!(
                "job-impressions-completed is {printed}, which {copies} copies cannot have made"
            ))
        })
    }

    /// Pages that were worked out from the printed sides count only if they give the sheets used.
    fn check_sheets_used(&self) -> Result<(), Reject> {
        let (runs, copies) = self.plan.expand()?;
        let sheets =
            runs.iter().map(|run| run.1).fold(0, u64::saturating_add).saturating_mul(copies);
        match self.job.count("job-media-sheets-completed")? {
            Some(used) if used != sheets => Err(refusal(format_args!(
                "job-impressions-completed gives {sheets} sheets, but job-media-sheets-completed is {used}"
            ))),
            _ => Ok(()),
        }
    }

    fn is_booklet(&self) -> Result<bool, Reject> {
        Ok(self.job.word("imposition-template")? == Some("booklet"))
    }

    fn keep_pages(&mut self, pages: u64, keeps_all: bool) -> Result<(), Reject> {
        let mut ranges = if keeps_all { Vec::new() } else { self.job.ranges("page-ranges")? };
        if ranges.windows(2).any(|pair| pair[0][1] >= pair[1][0]) {
            return Err(refusal("page-ranges overlap or descend"));
        }
        ranges.extend(ranges.is_empty().then_some([1, pages]));
        let kept = ranges.into_iter().map(|[first, last]| first - 1..last.min(pages));
        self.plan.pages = kept.filter(|pages| !pages.is_empty()).collect();
        if self.plan.pages.is_empty() {
            return Err(refusal(format_args!("page-ranges keeps none of the {pages} pages")));
        }
        Ok(())
    }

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
                    insert.medium(self.name_by)?.ok_or_else(|| lacks("media or media-col"))?;
                self.plan.inserts.push(Insert { before_page: after, medium, count });
            }
        }
        Ok(())
    }

    /// The medium of a cover, and how many pages are printed on it.
    fn cover_of(&self, name: &str) -> Result<Option<(Medium, u64)>, Reject> {
        let Some(cover) = self.job.collection(name)? else { return Ok(None) };
        let pages = match cover.word("cover-type")? {
            Some("no-cover") => return Ok(None),
            Some("print-none") => 0,
            Some("print-front" | "print-back") => 1,
            Some("print-both") => 2,
            other => {
                return Err(unknown(&format!("{name}'s cover-type"), other.unwrap_or("nothing")));
            }
        };
        Ok(Some((self.medium_of(cover)?, pages)))
    }

    fn cover(&mut self) -> Result<(), Reject> {
        for (name, is_front) in [("cover-front", true), ("cover-back", false)] {
            let Some((medium, pages)) = self.cover_of(name)? else { continue };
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
            if let Some(name) = NOT_IN_OVERRIDES.iter().find(|name| own.has(name)) {
                return Err(refusal(format_args!("no rule covers overrides with {name}")));
            }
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
                    own.medium(self.name_by)?,
                    sides(own)?,
                    own.positive("number-up")?,
                );
            }
        }
        let Plan { media, sides: own_sides, cells: own_cells, .. } = &self.plan;
        if let Some(page) = media.conflict().or(own_sides.conflict()).or(own_cells.conflict()) {
            return Err(refusal(format_args!("overrides conflict on page {}", page + 1)));
        }
        self.set(&[ALL], Some(self.medium.clone()), sides(self.job)?, Some(cells));
        self.plan.fronts.extend(
            self.job.each("force-front-side", |page| resolve(count(page)?).checked_sub(1))?,
        );
        self.plan.is_booklet = self.is_booklet()?;
        let Plan { is_booklet, covers, inserts, fronts, .. } = &self.plan;
        if *is_booklet && !(covers.is_empty() && inserts.is_empty() && fronts.is_empty()) {
            return Err(refusal(
                "no rule covers imposition-template = booklet with cover-front, cover-back, insert-sheet or force-front-side",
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
        self.plan.copies = job.positive("copies")?.unwrap_or(1);
        self.plan.is_uncollated = match job.word("sheet-collate")? {
            Some("uncollated") => true,
            Some("collated") => false,
            Some(other) => return Err(unknown("sheet-collate", other)),
            None => {
                job.word("multiple-document-handling")?
                    == Some("separate-documents-uncollated-copies")
            }
        };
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
        Ok(sheet.medium(self.name_by)?.unwrap_or_else(|| self.medium.clone()))
    }
}

fn sides(attributes: Attributes<'_>) -> Result<Option<u64>, Reject> {
    match attributes.word("sides")? {
        None => Ok(None),
        Some("one-sided") => Ok(Some(1)),
        Some("two-sided-long-edge" | "two-sided-short-edge") => Ok(Some(2)),
        Some(other) => Err(unknown("sides", other)),
    }
}

fn around(medium: &Medium, ends: [bool; 2]) -> Around {
    let [before, after] = ends.map(|has_one| Vec::from_iter(has_one.then(|| medium.clone())));
    Around { before, after }
}
