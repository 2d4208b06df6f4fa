//! What a ticket's resources mean for the sheets.

use super::media::Media;
use super::pages;
use super::resources::{Element, Resources, children, counts, inherited, is, is_off};
use super::scopes::{self, Scope};
use super::{amounts, coverage, envelope, subsets};
use crate::job::Reject;

use crate::job::ticket::layers::Pages;
use crate::job::ticket::plan::Insert;
use crate::job::ticket::{Context, Plan, Ticket, not_printed, refusal, unknown};
use crate::model::Medium;

struct Parameters<'a> {
    resources: &'a Resources<'a>,
    media: &'a Media<'a>,
    pages: u64,
    /// The medium of the pages to which no part gives another.
    job_medium: Option<Medium>,
    plan: Plan,
}

pub fn ticket<'a>(
    resources: &'a Resources<'a>,
    context: &'a Context<'a>,
) -> Result<Ticket, Reject> {
    let is_completed = match envelope::end_status(resources) {
        Some("Completed") => true,
        Some(status) => return Err(not_printed(format_args!("Status = {status}"))),
        None => false,
    };
    coverage::check(resources, context)?;
    let media = Media::new(resources, context);
    let is_counted = is_completed && !context.input.is_harmless(amounts::USED);
    let used = is_counted.then(|| media.used()).transpose()?.flatten();
    let pages = resources.input("RunList")?.map(|list| pages::printed(list, context));
    let plan = match pages.unwrap_or(Ok(context.pages))? {
        Some(pages) => plan(&media, pages)?,
        None => context.settle("NPage", used.as_ref(), |pages| plan(&media, pages))?,
    };
    media.check_all_used(&plan)?;
    used.map_or(Ok(()), |used| used.check(&plan))?;

    let id = resources.node.ancestors().find_map(|node| node.attribute("JobID"));
    let device = resources.input("Device").ok().flatten();
    let printer =
        device.and_then(|device| device.attribute("DeviceID").or(device.attribute("FriendlyName")));
    let printer = printer.or_else(|| envelope::device(resources.node));
    let [id, printer] = [id, printer].map(|text| text.unwrap_or_default().trim().to_owned());
    Ok(Ticket { time: None, id, printer, plan })
}

fn plan<'a>(media: &'a Media<'a>, pages: u64) -> Result<Plan, Reject> {
    let resources = media.resources;
    let layout = scopes::of(resources.input("LayoutPreparationParams")?, pages)?;
    let printing = scopes::of(resources.input("DigitalPrintingParams")?, pages)?;
    let mut runs = Vec::new();
    if let Some(list) = resources.input("RunList")? {
        scopes::of_runs(list, scopes::whole(pages), pages, &mut runs)?;
    }
    let plan = Plan {
        pages: scopes::whole(pages),
        copies: amounts::copies(resources)?,
        ..Plan::default()
    };
    let mut parameters = Parameters { resources, media, pages, job_medium: None, plan };
    parameters.assign_media(&printing, &layout)?;
    parameters.lay_out(&layout, &printing)?;
    parameters.insert(&[&runs[..], &layout].concat())?;
    parameters.separate(&printing)?;
    let Plan { is_booklet, inserts, fronts, .. } = &parameters.plan;
    if *is_booklet && !(inserts.is_empty() && fronts.is_empty()) {
        return Err(refusal("no rule covers PageDistributionScheme = Saddle with an InsertSheet"));
    }
    subsets::begin(&mut parameters.plan, media, &runs, pages)?;
    Ok(parameters.plan)
}

impl<'a> Parameters<'a> {
    fn assign_media(&mut self, printing: &[Scope<'a>], layout: &[Scope<'a>]) -> Result<(), Reject> {
        let [printing, layout] =
            [printing, layout].map(|scopes| scopes.split_at(scopes.len().saturating_sub(1)));
        for (element, pages) in [printing.0, layout.0, printing.1, layout.1].into_iter().flatten() {
            if let Some(mention) = Media::mention(*element) {
                self.media.assign(mention, pages, self.pages, &mut self.plan.media)?;
            }
        }
        self.media.assign_rest(self.pages, &mut self.plan.media)?;
        let is_whole = |pages: &Pages| pages.start == 0 && pages.end >= self.pages;
        self.job_medium =
            self.plan.media.0.iter().find(|layer| is_whole(&layer.0)).map(|layer| layer.1.clone());
        Ok(())
    }

    fn lay_out(&mut self, layout: &[Scope<'a>], printing: &[Scope<'a>]) -> Result<(), Reject> {
        for (element, pages) in layout.iter().chain(printing) {
            match inherited(*element, "Sides") {
                Some(sides) if sides.starts_with("OneSided") => self.plan.sides.add(pages, &1),
                Some(sides) if sides.starts_with("TwoSided") => self.plan.sides.add(pages, &2),
                Some(other) => return Err(unknown("Sides", other)),
                None => {}
            }
        }
        let scheme = |element| inherited(element, "PageDistributionScheme").unwrap_or("Sequential");
        self.plan.is_booklet = layout.last().is_some_and(|whole| scheme(whole.0) == "Saddle");
        for &(element, ref pages) in layout {
            if let Some(order) = inherited(element, "PageOrder").filter(|&order| order != "Reader")
            {
                return Err(unknown("PageOrder", order));
            }
            match (scheme(element), cells(element)?, self.plan.is_booklet) {
                ("Sequential", cells, false)
                | ("Perfect", cells @ 1, false)
                | ("Saddle", cells @ 2, true) => self.plan.cells.add(pages, &cells),
                (scheme, cells, _) => {
                    return Err(unknown(
                        "PageDistributionScheme",
                        format_args!("{scheme} here, with {cells} to a side by NumberUp"),
                    ));
                }
            }
        }
        Ok(())
    }

    fn insert(&mut self, scopes: &[Scope<'a>]) -> Result<(), Reject> {
        // Where several meet, what ends goes before what begins, and a whole is around its parts.
        let mut headers = Vec::new();
        for (element, ranges) in scopes {
            let mut own_headers = Vec::new();
            for sheet in self.resources.held(*element, "InsertSheet")? {
                if self.add_job_sheet(sheet)? {
                    continue;
                }
                self.media.spend(ranges.len())?;
                let insert_at = |page: fn(&Pages) -> u64| {
                    let medium = self.medium_of(sheet)?;
                    let insert = |pages| Insert {
                        before_page: page(pages),
                        medium: medium.clone(),
                        count: 1,
                    };
                    Ok::<_, Reject>(Vec::from_iter(ranges.iter().map(insert)))
                };
                match usage(sheet) {
                    "Header" => own_headers.extend(insert_at(|pages| pages.start)?),
                    "Trailer" => {
                        let trailers = insert_at(|pages| pages.end)?;
                        self.plan.inserts.extend(trailers);
                    }
                    "FillForceFront" => {
                        self.plan.fronts.extend(ranges.iter().map(|pages| pages.start))
                    }
                    other => return Err(unknown("SheetUsage", other)),
                }
            }
            headers.push(own_headers);
        }
        self.plan.inserts.extend(headers.into_iter().rev().flatten());
        Ok(())
    }

    fn separate(&mut self, printing: &[Scope<'a>]) -> Result<(), Reject> {
        let Some(((whole, _), parts)) = printing.split_last() else { return Ok(()) };
        self.plan.is_uncollated = match whole.attribute("Collate") {
            Some("None") => true,
            None | Some("Sheet" | "SheetAndSet" | "SheetSetAndJob" | "SystemSpecified") => false,
            Some(other) => return Err(unknown("Collate", other)),
        };
        let is_insert = |child: Element<'_>| is(child, "InsertSheet") && !is_off(child);
        if parts.iter().any(|(part, _)| part.descendants().any(is_insert))
            || whole.children().any(is_insert)
        {
            return Err(refusal(
                "no rule covers an InsertSheet in DigitalPrintingParams, but in its own Disjointing",
            ));
        }
        for disjointing in self.resources.held(*whole, "Disjointing")? {
            for sheet in self.resources.held(disjointing, "InsertSheet")? {
                match usage(sheet) {
                    _ if self.add_job_sheet(sheet)? => {}
                    _ if counts("Number", disjointing.attribute("Number"))?
                        .is_some_and(|every| every != [1]) =>
                    {
                        return Err(refusal(
                            "no rule covers a Disjointing with an InsertSheet and a Number",
                        ));
                    }
                    "Header" => {
                        self.plan.separators.before.push(self.medium_of(sheet)?);
                        self.group_copies(sheet)?;
                    }
                    other => return Err(unknown("Disjointing's SheetUsage", other)),
                }
            }
        }
        Ok(())
    }

    /// Canon's presses can put a separator before every so many copies.
    fn group_copies(&mut self, separator: Element<'a>) -> Result<(), Reject> {
        const EVERY: &str = "oce:CopySeparationAmount";
        let given =
            children(separator, "GeneralID").find(|own| own.attribute("IDUsage") == Some(EVERY));
        match counts(EVERY, given.and_then(|own| own.attribute("IDValue")))? {
            None | Some([1]) => {}
            Some([every]) if self.plan.is_uncollated => {
                return Err(unknown(EVERY, format_args!("{every}, uncollated")));
            }
            Some([every]) => self.plan.copies_in_a_set = Some(every),
        }
        Ok(())
    }

    /// Adds an inserted sheet to the plan if it is a job sheet, and returns whether it is.
    fn add_job_sheet(&mut self, sheet: Element<'a>) -> Result<bool, Reject> {
        if sheet.attribute("SheetType") != Some("JobSheet") {
            return Ok(false);
        }
        let medium = self.medium_of(sheet)?;
        match usage(sheet) {
            "Header" => self.plan.job_sheets.before.push(medium),
            "Trailer" => self.plan.job_sheets.after.push(medium),
            other => return Err(unknown("a JobSheet's SheetUsage", other)),
        }
        Ok(true)
    }

    /// The medium of an inserted sheet: its own, or else the whole job's.
    fn medium_of(&self, sheet: Element<'a>) -> Result<Medium, Reject> {
        self.media
            .of_insert(sheet)?
            .or_else(|| self.job_medium.clone())
            .ok_or_else(|| refusal("an InsertSheet names no Media, and the job has several"))
    }
}

fn usage(sheet: Element<'_>) -> &str {
    sheet.attribute("SheetUsage").unwrap_or("nothing")
}

/// Different pages on a side. `StepRepeat` prints each of them several times.
fn cells(layout: Element<'_>) -> Result<u64, Reject> {
    let [across, down] = counts("NumberUp", inherited(layout, "NumberUp"))?.unwrap_or([1; 2]);
    let repeat = inherited(layout, "StepRepeat");
    match counts("StepRepeat", repeat)?.unwrap_or([1; 3]) {
        [x, y, 1] if (across * down).is_multiple_of(x * y) => Ok(across * down / (x * y)),
        _ => Err(unknown("StepRepeat", repeat.unwrap_or_default())),
    }
}
