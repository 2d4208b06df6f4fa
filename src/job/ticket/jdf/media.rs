//! Which `Media` an element means, and its name.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use hashbrown::HashSet;

use super::amounts::{USED, sheets_used};
use super::envelope::end_status;
use super::pages::run_index;
use super::resources::{
    Element, Resources, children, inherited, is, is_off, lineage, name, parts, spelled,
    spelled_attribute,
};
use crate::job::Reject;
use crate::job::settings::Property;
use crate::job::ticket::known::Known;
use crate::job::ticket::layers::{ALL, Layers, Pages};
use crate::job::ticket::paper::{self, Details, Papers, default_medium};
use crate::job::ticket::used::Used;
use crate::job::ticket::{Context, Plan, refusal};
use crate::model::Medium;

const MILLIMETRES_A_POINT: f64 = 25.4 / 72.0;
/// What a `Media` may have that is a property, or is no part of the paper.
const NOT_DETAILS: &str = "ProductID DescriptiveName Dimension Weight MediaColorName MediaColorNameDetails MediaTypeDetails
    FrontCoatings Location ID Class Status Locked Media MediaUnit Unit Amount* BatchID LotControl ResourceWeight GrossWeight PartIDKeys
    PartUsage RunIndex RunTags SheetName SheetIndex SignatureName Condition Agent* Author Comment CommentURL Contact ContactRef
    SettingsPolicy BestEffortExceptions MustHonorExceptions OperatorInterventionExceptions Pipe* Spawn* UpdateID rRefs NoOp
    SourceResource IdentificationField xsi:* xml:*";

pub struct Media<'a> {
    pub resources: &'a Resources<'a>,
    pub papers: Papers<'a>,
    /// The `Media` that something has led to.
    reached: RefCell<HashSet<roxmltree::NodeId>>,
}

impl<'a> Media<'a> {
    pub fn new(resources: &'a Resources<'a>, context: &'a Context<'a>) -> Self {
        Self { resources, papers: Papers::new(context), reached: RefCell::default() }
    }

    /// The first `MediaRef` or inline `Media` of an element.
    pub fn mention(element: Element<'a>) -> Option<Element<'a>> {
        element.children().find(|child| is(*child, "MediaRef") || is(*child, "Media"))
    }

    /// Gives the pages in `scope` the media that a mention or a link stands for.
    pub fn assign(
        &self,
        mention: Element<'a>,
        scope: &[Pages],
        pages: u64,
        layers: &mut Layers<Medium>,
    ) -> Result<(), Reject> {
        let media = self.resolve(mention)?;
        if !parts(media).any(|part| part.has_attribute("RunIndex")) {
            layers.add(scope, &self.only_name(media)?);
            return Ok(());
        }
        for part in parts(media) {
            let own = run_index(part, pages)?.ok_or_else(undecided)?;
            self.spend(own.len().saturating_mul(scope.len()))?;
            let shared = own.iter().flat_map(|own| {
                scope.iter().map(|pages| own.start.max(pages.start)..own.end.min(pages.end))
            });
            layers.add(&Vec::from_iter(shared), &self.only_name(part)?);
        }
        layers.add(scope, &self.name(media)?);
        Ok(())
    }

    /// For pages that nothing else gives a medium: that of the only `MediaLink`, or input `Component`.
    pub fn assign_rest(&self, pages: u64, layers: &mut Layers<Medium>) -> Result<(), Reject> {
        let mut links = self.resources.links("Media", "Input");
        links.iter().try_for_each(|&link| self.resources.follow(link, "Media").map(drop))?;
        if links.is_empty() {
            links.extend(self.components().filter_map(|(_, component)| Self::mention(component)));
        }
        // A press adds a link for the paper that it took in place of the one that was asked for.
        if let [one, other] = links[..]
            && self.is_stand_in(one) != self.is_stand_in(other)
        {
            links.retain(|&link| !self.is_stand_in(link));
        }
        links.dedup_by_key(|link| {
            link.attribute("rRef").filter(|_| !link.has_children()).ok_or(link.id())
        });
        match links[..] {
            [] => layers.add(&[ALL], &default_medium()),
            [link] => match self.assign(link, &[ALL], pages, layers) {
                // It does no harm unless some page is left without.
                Err(error) if error == undecided() => {}
                other => return other,
            },
            _ => {}
        }
        Ok(())
    }

    /// Whether a link only reports sheets that were used, and nothing else leads to its paper.
    fn is_stand_in(&self, link: Element<'a>) -> bool {
        sheets_used(link).is_ok_and(|sheets| sheets.is_some())
            && end_status(self.resources) == Some("Completed")
            && self
                .resources
                .follow(link, "Media")
                .is_ok_and(|media| !self.reached.borrow().contains(&media.id()))
    }

    /// The sheets that were used, by the node's `MediaLink`s or, where one does not say, by its last audit.
    pub fn used(&self) -> Result<Option<Used>, Reject> {
        let audits = children(self.resources.node, "AuditPool")
            .flat_map(|pool| children(pool, "ResourceAudit"));
        let audited = audits.filter_map(|audit| children(audit, "MediaLink").next());
        let mut by_medium = BTreeMap::new();
        for link in audited.chain(self.resources.links("Media", "Input")) {
            if let Some(sheets) = sheets_used(link)? {
                by_medium.insert(link.attribute("rRef"), (self.counted_by(link), sheets));
            }
        }
        let used =
            Used { attribute: USED, counts: by_medium.into_values().collect(), shortfall: 0 };
        Ok(Some(used).filter(|used| used.total() > 0))
    }

    /// The medium whose sheets a link counts, if it is one.
    fn counted_by(&self, link: Element<'a>) -> Option<Medium> {
        let alone = Self::new(self.resources, self.papers.context);
        alone.resolve(link).and_then(|media| alone.only_name(media)).ok()
    }

    fn components(&self) -> impl Iterator<Item = (Element<'a>, Element<'a>)> {
        let is_counted = !self.papers.context.input.is_harmless("Component");
        self.resources
            .inputs
            .iter()
            .copied()
            .filter(move |input| is_counted && is(input.1, "Component"))
    }

    /// Warns if a plan leaves out sheets that come from elsewhere, or has `default` beside a paper that it
    /// found no use for.
    pub fn check_all_used(&self, plan: &Plan) -> Result<(), Reject> {
        let is_unused = |paper: &Element<'a>| {
            let is_whole = is(*paper, "Media") && lineage(*paper).count() == 1;
            let is_in_use =
                || self.reached.borrow().contains(&paper.id()) || paper.ancestors().any(is_off);
            (is_whole && !is_in_use() || is(*paper, "MediaIntent"))
                && !self.papers.context.input.is_harmless(name(*paper))
        };
        let unused = self.resources.all().find(is_unused);
        if unused.is_none() && self.components().next().is_none() {
            return Ok(());
        }
        let sheets = plan.sheets_by_medium()?;
        for (link, component) in self.components() {
            let medium = Self::mention(component)
                .map(|own| self.only_name(self.resolve(own)?))
                .transpose()?;
            let is_printed_on = matches!(link.attribute("ProcessUsage"), None | Some("Input"));
            if !is_printed_on || medium.is_none_or(|medium| !sheets.contains_key(&medium)) {
                self.papers.context.pass_over("Component", "the node's inputs");
            }
        }
        if let Some(paper) = unused.filter(|_| sheets.contains_key(&default_medium())) {
            self.papers
                .context
                .pass_over(name(paper), "a ticket that does not link it to its pages");
        }
        Ok(())
    }

    /// The medium of an `InsertSheet`, if it names one.
    pub fn of_insert(&self, insert: Element<'a>) -> Result<Option<Medium>, Reject> {
        let mention = self
            .resources
            .held(insert, "Layout")?
            .into_iter()
            .chain([insert])
            .find_map(Self::mention);
        mention.map(|mention| self.only_name(self.resolve(mention)?)).transpose()
    }

    fn resolve(&self, mention: Element<'a>) -> Result<Element<'a>, Reject> {
        let media =
            if is(mention, "Media") { mention } else { self.resources.follow(mention, "Media")? };
        self.spend(media.descendants().map(|own| 1 + own.attributes().len() / 4).sum())?;
        self.reached.borrow_mut().insert(lineage(media).last().unwrap_or(media).id());
        let pick = match Vec::from_iter(children(mention, "Part"))[..] {
            [pick] => pick,
            _ => return Ok(media),
        };
        let fits = |part: &Element<'a>| {
            let mut keys = pick.attributes().filter(|key| key.namespace().is_none());
            is(*part, "Media") && keys.all(|key| inherited(*part, key.name()) == Some(key.value()))
        };
        media
            .descendants()
            .find(fits)
            .ok_or_else(|| refusal("a MediaRef's Part picks no part of its Media"))
    }

    /// The name that all of its smallest parts share.
    fn only_name(&self, media: Element<'a>) -> Result<Medium, Reject> {
        let leaves =
            media.descendants().filter(|part| is(*part, "Media") && parts(*part).next().is_none());
        let mut names = leaves.map(|part| self.name(part));
        let first = names.next().transpose()?.unwrap_or_else(default_medium);
        names.try_fold(
            first,
            |first, name| if name? == first { Ok(first) } else { Err(undecided()) },
        )
    }

    fn name(&self, media: Element<'a>) -> Result<Medium, Reject> {
        let text = |attribute| {
            inherited(media, attribute).filter(|text| !text.is_empty()).map(String::from)
        };
        let size = |points: String| {
            let sides = points
                .split_whitespace()
                .map(|side| side.parse().map(|side: f64| side * MILLIMETRES_A_POINT).ok());
            let sides = sides.collect::<Option<Vec<_>>>().and_then(|sides| sides.try_into().ok());
            sides.map_or(points, paper::size)
        };
        let value = |property| match property {
            Property::Product => text("ProductID"),
            Property::Name => text("DescriptiveName"),
            Property::Size => text("Dimension").map(size),
            Property::Weight => {
                text("Weight").and_then(|grams| grams.parse().map_or(Some(grams), paper::weight))
            }
            Property::Color => text("MediaColorNameDetails").or_else(|| text("MediaColorName")),
            Property::Type => text("MediaTypeDetails"),
            Property::Coating => text("FrontCoatings"),
            Property::Tray => {
                let location = lineage(media).find_map(|part| children(part, "Location").next())?;
                location
                    .attribute("LocationName")
                    .filter(|&tray| tray != "AutoSelect")
                    .map(String::from)
            }
            Property::Id => text("ID"),
            Property::Preprinted | Property::Keyword | Property::Details => None,
        };
        let details = details(media);
        self.spend(details.len())?;
        Ok(self.papers.name(value, details)?.unwrap_or_else(default_medium))
    }

    pub fn spend(&self, steps: usize) -> Result<(), Reject> {
        self.papers.context.work.spend(steps)
    }
}

fn details(media: Element<'_>) -> Details {
    static OTHERS: LazyLock<Known> = LazyLock::new(|| Known::new(&[NOT_DETAILS]));
    let mut details = Details::new();
    let mut add = |name: &str, value: &str| {
        if !OTHERS.has(name) && !value.trim().is_empty() {
            details.entry(name.to_owned()).or_insert_with(|| value.trim().to_owned());
        }
    };
    for part in lineage(media) {
        part.attributes().for_each(|own| add(&spelled_attribute(part, &own), own.value()));
        for child in part.children().filter(|child| child.is_element() && !is(*child, "Media")) {
            match child.attribute("IDUsage").zip(child.attribute("IDValue")) {
                Some((usage, value)) => add(&format!("GeneralID:{usage}"), value),
                None => add(&spelled(child), "yes"),
            }
        }
    }
    if inherited(media, "BackCoatings") == inherited(media, "FrontCoatings") {
        details.remove("BackCoatings");
    }
    details
}

fn undecided() -> Reject {
    refusal("a Media has several parts, and nothing says which page takes which")
}
