//! What a ticket's resources mean for the sheets.

use super::media::Media;
use super::pages::{self, run_index};
use super::resources::{Element, Resources, children, counts, inherited, is, name, parts};
use crate::job::Reject;
use crate::job::ticket::layers::Pages;
use crate::job::ticket::plan::Insert;
use crate::job::ticket::{Context, Plan, Ticket, no_page_count, refusal, unknown};
use crate::model::Medium;

/// A resource or one of its parts, and the pages that it covers.
type Scope<'a> = (Element<'a>, Vec<Pages>);

struct Parameters<'a> {
    resources: &'a Resources<'a>,
    media: Media<'a>,
    /// The medium of the pages to which no part gives another.
    job_medium: Option<Medium>,
    plan: Plan,
}

pub fn ticket<'a>(resources: &'a Resources<'a>, context: Context<'a>) -> Result<Ticket, Reject> {
    let list = resources.input("RunList")?;
    let counted = list.map(pages::count).transpose()?.flatten();
    let pages = counted.or(context.pages).ok_or_else(|| no_page_count("NPage"))?;
    let layout = scopes(resources.input("LayoutPreparationParams")?, pages)?;
    let printing = scopes(resources.input("DigitalPrintingParams")?, pages)?;
    let mut runs = Vec::new();
    list.map(|list| run_scopes(list, whole(pages), &mut runs, pages)).transpose()?;

    let media = Media { resources, name_by: &context.input.name_by, pages, steps: 0.into() };
    let plan = Plan { pages: whole(pages), copies: copies(resources)?, ..Plan::default() };
    let mut parameters = Parameters { resources, media, job_medium: None, plan };
    parameters.assign_media(&printing, &layout)?;
    parameters.lay_out(&layout, &printing)?;
    parameters.insert(&[runs, layout].concat())?;
    parameters.separate(&printing)?;
    if parameters.plan.is_booklet
        && !(parameters.plan.inserts.is_empty() && parameters.plan.fronts.is_empty())
    {
        return Err(refusal("no rule covers PageDistributionScheme = Saddle with an InsertSheet"));
    }

    let id = resources.node.ancestors().find_map(|node| node.attribute("JobID"));
    let device = resources.input("Device").ok().flatten();
    let printer =
        device.and_then(|device| device.attribute("DeviceID").or(device.attribute("FriendlyName")));
    let [id, printer] = [id, printer].map(|text| text.unwrap_or_default().trim().to_owned());
    Ok(Ticket { time: None, id, printer, plan: parameters.plan })
}

/// A resource's parts, and last the resource itself, so that the first to cover a page holds.
fn scopes(resource: Option<Element<'_>>, pages: u64) -> Result<Vec<Scope<'_>>, Reject> {
    const KEYS: [&str; 9] = [
        "RunTags",
        "DocIndex",
        "SheetIndex",
        "DocRunIndex",
        "DocSheetIndex",
        "DocTags",
        "SetIndex",
        "PageNumber",
        "Run",
    ];
    let Some(resource) = resource else { return Ok(Vec::new()) };
    let mut scopes = Vec::new();
    for part in parts(resource) {
        let other_key = [part]
            .into_iter()
            .chain(parts(part))
            .find_map(|part| KEYS.into_iter().find(|&key| part.has_attribute(key)));
        match run_index(part, pages)? {
            Some(own) if other_key.is_none() && parts(part).next().is_none() => {
                scopes.push((part, own))
            }
            _ => {
                let key = other_key.or(resource.attribute("PartIDKeys")).unwrap_or("anything else");
                return Err(refusal(format_args!(
                    "{} is in parts by {key}; only RunIndex is read",
                    name(resource)
                )));
            }
        }
    }
    scopes.push((resource, whole(pages)));
    Ok(scopes)
}

/// As [`scopes`], for a `RunList`, whose parts follow each other unless they have a `RunIndex`.
fn run_scopes<'a>(
    list: Element<'a>,
    own: Vec<Pages>,
    scopes: &mut Vec<Scope<'a>>,
    pages: u64,
) -> Result<(), Reject> {
    for (attribute, neutral) in
        [("PageCopies", 1.0), ("DocCopies", 1.0), ("SetCopies", 1.0), ("SkipPage", 0.0)]
    {
        if let Some(value) =
            list.attribute(attribute).filter(|value| value.trim().parse() != Ok(neutral))
        {
            return Err(unknown(attribute, value));
        }
    }
    let mut next = own.first().map(|pages| pages.start);
    for part in parts(list) {
        let following = next.zip(pages::count(part)?).map(|(start, count)| start..start + count);
        next = following.as_ref().map(|pages| pages.end);
        let covered = run_index(part, pages)?.or(following.map(|pages| vec![pages]));
        if covered.is_none()
            && part.descendants().any(|child| name(child).starts_with("InsertSheet"))
        {
            return Err(refusal(
                "an InsertSheet stands in a part of the RunList, but not each part has NPage",
            ));
        }
        run_scopes(part, covered.unwrap_or_default(), scopes, pages)?;
    }
    scopes.push((list, own));
    Ok(())
}

fn copies(resources: &Resources<'_>) -> Result<u64, Reject> {
    let mut links = resources.links("Component", "Output");
    let is_final = |link: &Element<'_>| {
        resources.follow(*link, "Component").is_ok_and(|component| {
            inherited(component, "ComponentType")
                .is_some_and(|types| types.contains("FinalProduct"))
        })
    };
    if links.iter().any(is_final) {
        links.retain(is_final);
    }
    let mut amounts = Vec::new();
    for link in links {
        let pooled = children(link, "AmountPool").flat_map(|pool| children(pool, "PartAmount"));
        let is_waste = |part: &Element<'_>| {
            children(*part, "Part").any(|part| part.attribute("Condition") == Some("Waste"))
        };
        let pooled = pooled.filter(|part| !link.has_attribute("Amount") && !is_waste(part));
        for holder in [link].into_iter().chain(pooled) {
            amounts.extend(counts::<1>("Amount", holder.attribute("Amount"))?);
        }
    }
    amounts.dedup();
    match amounts[..] {
        [] => Ok(1),
        [[copies]] => Ok(copies),
        _ => Err(refusal("the output ComponentLinks differ in Amount")),
    }
}

impl<'a> Parameters<'a> {
    fn assign_media(&mut self, printing: &[Scope<'a>], layout: &[Scope<'a>]) -> Result<(), Reject> {
        let [printing, layout] =
            [printing, layout].map(|scopes| scopes.split_at(scopes.len().saturating_sub(1)));
        for (element, pages) in [printing.0, layout.0, printing.1, layout.1].into_iter().flatten() {
            if let Some(mention) = Media::mention(*element) {
                self.media.assign(mention, pages, &mut self.plan.media)?;
            }
        }
        self.media.assign_rest(&mut self.plan.media)?;
        let is_whole = |pages: &Pages| pages.start == 0 && pages.end >= self.media.pages;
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
        let is_insert = |child: Element<'_>| is(child, "InsertSheet");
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
                    "Header" => self.plan.separators.before.push(self.medium_of(sheet)?),
                    other => return Err(unknown("Disjointing's SheetUsage", other)),
                }
            }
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

fn whole(pages: u64) -> Vec<Pages> {
    std::iter::once(0..pages).collect()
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
