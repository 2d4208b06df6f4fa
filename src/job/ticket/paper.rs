//! Naming a medium, so that one paper has one name in every ticket, and no other paper has that name.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use hashbrown::HashMap;

use super::known::Known;
use super::{Context, refusal};
use crate::job::Reject;
use crate::job::settings::Property::{self, *};
use crate::model::Medium;

const DESCRIPTION: &[Property] = &[Name, Size, Weight, Color, Type, Coating, Preprinted];
/// The first of these that gives anything names a paper.
const NAMINGS: [&[Property]; 5] = [&[Product], DESCRIPTION, &[Keyword], &[Tray], &[Id]];

/// Details that make another stock of a paper, unless they have a value of `PLAIN`.
const TELLING: &str = "PrePrinted HoleType HoleCount HoleList MediaSetCount TabDimensions MediaType BackCoatings
    Texture Opacity Brand StockType UserMediaType ColorName USWeight MediaQuality oce:CustomMediaType
    media-hole-count media-order-count media-back-coating media-tooth";
const PLAIN: &str = "PrePrinted=false|0 HoleType=None HoleCount=0 MediaSetCount=0|1 MediaType=Paper|Unknown
    BackCoatings=None Opacity=Opaque oce:CustomMediaType=Plain|Normal media-hole-count=0 media-order-count=1
    media-back-coating=none media-tooth=medium";
/// Details that one ticket gives and the next leaves out, for the same paper.
const FINE: &str = "Thickness Grade ISOPaperSubstrate BackISOPaperSubstrate GrainDirection Recycled* Brightness
    BackBrightness CIE* LabColorValue OpacityLevel FrontGlossValue BackGlossValue FrontCoatingDetail
    BackCoatingDetail ImagableSide PrintingTechnology Certification CatalogID CatalogDetails Manufacturer GeneralID*
    media media-grain media-recycled media-thickness media-info";

static LISTS: LazyLock<[Known; 3]> =
    LazyLock::new(|| [TELLING, PLAIN, FINE].map(|list| Known::new(&[list])));

/// What a ticket says of a paper besides its properties, by the attributes' names.
pub type Details = BTreeMap<String, String>;

/// The values of a paper's [`DESCRIPTION`] and then its tray, and its details.
type Described = (Vec<Option<String>>, Details);

/// The medium of a sheet of which the ticket says nothing.
pub fn default_medium() -> Medium {
    Medium::from("default")
}

/// Names the papers of one ticket.
pub struct Papers<'a> {
    pub context: &'a Context<'a>,
    named: RefCell<HashMap<Medium, Described>>,
}

impl<'a> Papers<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context, named: RefCell::default() }
    }

    /// Such as `Silk/210x297/100g/White`. `None` if the ticket says nothing of the paper.
    pub fn name(
        &self,
        value: impl Fn(Property) -> Option<String>,
        mut details: Details,
    ) -> Result<Option<Medium>, Reject> {
        let ([telling, plain, fine], input) = (&*LISTS, self.context.input);
        details.retain(|name, value| !plain.allows(name, value) && !input.is_harmless(name));
        let chosen = joined(&input.name_by, |property| match (property, value(property)) {
            (Size, Some(size)) => Some(standard_size(&size).unwrap_or(size)),
            (Preprinted, None) => details.get("PrePrinted").map(|_| "pre-printed".to_owned()),
            (_, value) => value,
        });
        let is_chosen = !chosen.is_empty();
        let mut usual = NAMINGS.into_iter().map(|row| (row, joined(row, &value)));
        let (row, mut parts) = match is_chosen {
            true => Default::default(),
            false => usual.find(|(_, parts)| !parts.is_empty()).unwrap_or_default(),
        };
        // Where a person has named the paper, that tells it from those of other tickets.
        let is_only_described = row == DESCRIPTION && value(Name).is_none();
        parts.extend(chosen);
        let takes_all = input.name_by.contains(&Details) || parts.is_empty();
        for (name, value) in &details {
            if takes_all || is_only_described && telling.has(name) {
                parts.push(format!("{name}={value}"));
            } else if is_only_described && !fine.has(name) {
                self.context.warn(indistinct(name));
            }
        }
        let name = (!parts.is_empty()).then(|| Medium::from(parts.join("/").as_str()));
        if let Some(name) = name.as_ref().filter(|_| !is_chosen) {
            let properties =
                Vec::from_iter(DESCRIPTION.iter().chain(&[Tray]).map(|&own| value(own)));
            self.check_distinct(name, row == [Product], properties, details)?;
        }
        Ok(name)
    }

    /// Refuses a name that another stock of the ticket has, and warns of lesser differences. A `product` need not be described twice.
    fn check_distinct(
        &self,
        name: &Medium,
        is_product: bool,
        properties: Vec<Option<String>>,
        details: Details,
    ) -> Result<(), Reject> {
        let mut named = self.named.borrow_mut();
        let Some(earlier) = named.get(name) else {
            named.insert(name.clone(), (properties, details));
            return Ok(());
        };
        let differ = |one: Option<&String>, other: Option<&String>| {
            one != other && (!is_product || one.is_some() && other.is_some())
        };
        // A product's name is only what somebody typed.
        let mut described = DESCRIPTION.iter().zip(earlier.0.iter().zip(&properties)).skip(1);
        if let Some((property, _)) =
            described.find(|(_, own)| differ(own.0.as_ref(), own.1.as_ref()))
        {
            let property = format!("{property:?}").to_lowercase();
            return Err(refusal(format_args!(
                "two papers have the name {name}, and differ in {property}; pass --name-by product,name,{property} (input.name_by)"
            )));
        }
        if let (Some(Some(one)), Some(Some(other))) = (earlier.0.last(), properties.last())
            && one != other
            && !self.context.input.is_harmless("tray")
        {
            self.context.warn(
                "papers from two trays get one name; pass --name-by product,name,size,tray (input.name_by) if they differ, or --harmless tray (input.harmless)",
            );
        }
        let attributes = earlier.1.keys().chain(details.keys());
        for own in attributes.filter(|&own| differ(earlier.1.get(own), details.get(own))) {
            if LISTS[0].has(own) {
                return Err(refusal(format_args!(
                    "two papers have the name {name}: {}",
                    indistinct(own)
                )));
            }
            self.context.warn(indistinct(own));
        }
        Ok(())
    }
}

fn indistinct(attribute: &str) -> String {
    format!(
        "papers may differ in {attribute}; pass --name-by details (input.name_by) to put it into their names, or --harmless {attribute} (input.harmless)"
    )
}

fn joined(properties: &[Property], value: impl Fn(Property) -> Option<String>) -> Vec<String> {
    let mut parts = Vec::new();
    for part in properties.iter().filter_map(|&property| value(property)) {
        let part = part.trim().to_owned();
        if !part.is_empty() && !parts.contains(&part) {
            parts.push(part);
        }
    }
    parts
}

pub fn size(millimetres: [f64; 2]) -> String {
    let [one, other] = millimetres.map(f64::round);
    format!("{}x{}", one.min(other), one.max(other))
}

/// The [`size`] that a name such as `iso_a4_210x297mm` (PWG 5101.1) or a PPD's `A4` stands for.
pub fn standard_size(name: &str) -> Option<String> {
    let measures = match name.to_ascii_lowercase().as_str() {
        "a3" => "297x420mm",
        "a4" => "210x297mm",
        "a5" => "148x210mm",
        "sra3" => "320x450mm",
        "letter" => "8.5x11in",
        "legal" => "8.5x14in",
        "tabloid" | "ledger" => "11x17in",
        _ => name.rsplit('_').next()?,
    };
    let inches = || measures.strip_suffix("in").zip(Some(25.4));
    let (sides, unit) = measures.strip_suffix("mm").zip(Some(1.0)).or_else(inches)?;
    let (one, other) = sides.split_once('x')?;
    Some(size([one.parse::<f64>().ok()? * unit, other.parse::<f64>().ok()? * unit]))
}

pub fn weight(grams: f64) -> Option<String> {
    (grams > 0.0).then(|| format!("{grams}g"))
}
