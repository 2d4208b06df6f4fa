//! Naming a medium, so that one paper has one name in every ticket.

use serde::Deserialize;

use crate::model::Medium;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Property {
    /// The paper's key in a catalogue.
    Product,
    Name,
    Size,
    Weight,
    Color,
    Type,
    Coating,
    Preprinted,
    /// IPP's plain `media`.
    Keyword,
    Tray,
    /// JDF's `ID`, which differs from ticket to ticket.
    Id,
}

use Property::{Coating, Color, Id, Keyword, Name, Preprinted, Product, Size, Tray, Type, Weight};

/// The first of these that gives anything names a paper.
const NAMINGS: [&[Property]; 5] = [
    &[Product],
    &[Name, Size, Weight, Color, Type, Coating, Preprinted],
    &[Keyword],
    &[Tray],
    &[Id],
];

/// The medium of a sheet of which the ticket says nothing.
pub fn default_medium() -> Medium {
    Medium::from("default")
}

/// Such as `Silk/210x297/100g/White`. The `chosen` properties are tried first.
pub fn name(chosen: &[Property], value: impl Fn(Property) -> Option<String>) -> Option<Medium> {
    [chosen].into_iter().chain(NAMINGS).find_map(|properties| {
        let mut parts = Vec::new();
        for part in properties.iter().filter_map(|&property| value(property)) {
            let part = part.trim().to_owned();
            if !part.is_empty() && !parts.contains(&part) {
                parts.push(part);
            }
        }
        (!parts.is_empty()).then(|| Medium::from(parts.join("/").as_str()))
    })
}

pub fn size(millimetres: [f64; 2]) -> String {
    let [one, other] = millimetres.map(f64::round);
    format!("{}x{}", one.min(other), one.max(other))
}

pub fn weight(grams: f64) -> Option<String> {
    (grams > 0.0).then(|| format!("{grams}g"))
}
