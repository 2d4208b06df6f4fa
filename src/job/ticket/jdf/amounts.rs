//! How many copies a ticket asks for, and how many sheets the press says that it used.

use super::resources::{Element, Resources, children, counts, inherited};
use crate::job::Reject;
use crate::job::count::whole;
use crate::job::ticket::{refusal, unknown};

pub const USED: &str = "ActualAmount";

pub fn copies(resources: &Resources<'_>) -> Result<u64, Reject> {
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
        for holder in
            [link].into_iter().chain(good_parts(link).filter(|_| !link.has_attribute("Amount")))
        {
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

pub fn sheets_used(link: Element<'_>) -> Result<Option<u64>, Reject> {
    let mut amounts = Vec::from_iter(good_parts(link).filter_map(|part| part.attribute(USED)));
    amounts.extend(link.attribute(USED).filter(|_| amounts.is_empty()));
    let sheets = |text: &&str| {
        let sheets = text.trim().parse().ok().and_then(whole).filter(|&own| own <= u32::MAX.into());
        sheets.ok_or_else(|| unknown(USED, text))
    };
    (!amounts.is_empty()).then(|| amounts.iter().map(sheets).sum()).transpose()
}

/// The amounts in a link's pool that are not waste.
fn good_parts(link: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let is_waste = |part: &Element<'_>| {
        children(*part, "Part")
            .any(|part| part.attribute("Condition").is_some_and(|own| own != "Good"))
    };
    let pooled = children(link, "AmountPool").flat_map(|pool| children(pool, "PartAmount"));
    pooled.filter(move |part| !is_waste(part))
}
