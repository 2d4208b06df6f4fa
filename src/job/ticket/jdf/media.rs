//! Which `Media` an element means, and its name.

use std::cell::Cell;

use super::pages::run_index;
use super::resources::{Element, Resources, children, inherited, is, lineage, parts};
use crate::job::Reject;
use crate::job::ticket::layers::{ALL, Layers, Pages};
use crate::job::ticket::paper::{self, Property, default_medium};
use crate::job::ticket::refusal;
use crate::model::Medium;

const MILLIMETRES_A_POINT: f64 = 25.4 / 72.0;
/// References times the parts that each leads to. A small ticket could otherwise take minutes.
const MOST_STEPS: usize = 1_000_000;

pub struct Media<'a> {
    pub resources: &'a Resources<'a>,
    pub name_by: &'a [Property],
    pub pages: u64,
    pub steps: Cell<usize>,
}

impl<'a> Media<'a> {
    /// The first `MediaRef` or inline `Media` of an element.
    pub fn mention(element: Element<'a>) -> Option<Element<'a>> {
        element.children().find(|child| is(*child, "MediaRef") || is(*child, "Media"))
    }

    /// Gives the pages in `scope` the media that a mention or a link stands for.
    pub fn assign(
        &self,
        mention: Element<'a>,
        scope: &[Pages],
        layers: &mut Layers<Medium>,
    ) -> Result<(), Reject> {
        let media = self.resolve(mention)?;
        if !parts(media).any(|part| part.has_attribute("RunIndex")) {
            layers.add(scope, &self.only_name(media)?);
            return Ok(());
        }
        for part in parts(media) {
            let own = run_index(part, self.pages)?.ok_or_else(undecided)?;
            self.spend(own.len().saturating_mul(scope.len()))?;
            let shared = own.iter().flat_map(|own| {
                scope.iter().map(|pages| own.start.max(pages.start)..own.end.min(pages.end))
            });
            layers.add(&Vec::from_iter(shared), &self.only_name(part)?);
        }
        layers.add(scope, &self.name(media));
        Ok(())
    }

    /// For pages that nothing else gives a medium: that of the only `MediaLink`.
    pub fn assign_rest(&self, layers: &mut Layers<Medium>) -> Result<(), Reject> {
        let links = self.resources.links("Media", "Input");
        links.iter().try_for_each(|&link| self.resources.follow(link, "Media").map(drop))?;
        match links[..] {
            [] => layers.add(&[ALL], &default_medium()),
            [link] => match self.assign(link, &[ALL], layers) {
                // It does no harm unless some page is left without.
                Err(error) if error == undecided() => {}
                other => return other,
            },
            _ => {}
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
        self.spend(media.descendants().count())?;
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
        let first = names.next().unwrap_or_else(default_medium);
        if names.all(|name| name == first) { Ok(first) } else { Err(undecided()) }
    }

    fn name(&self, media: Element<'a>) -> Medium {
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
        let name = paper::name(self.name_by, |property| match property {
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
            Property::Preprinted | Property::Keyword => None,
        });
        name.unwrap_or_else(default_medium)
    }

    pub fn spend(&self, steps: usize) -> Result<(), Reject> {
        self.steps.set(self.steps.get().saturating_add(steps));
        if self.steps.get() > MOST_STEPS {
            return Err(refusal(
                "the ticket's parts, MediaRefs and InsertSheets combine in too many ways",
            ));
        }
        Ok(())
    }
}

fn undecided() -> Reject {
    refusal("a Media has several parts, and nothing says which page takes which")
}
