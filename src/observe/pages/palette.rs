//! How media look on one page. No two look alike: they differ in colour, and without colour in
//! their label and, as far as there are patterns, in the band along their foot.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use unicode_normalization::UnicodeNormalization;

use crate::util::text::printable;

/// How many patterns of band the style sheet has.
const BANDS: usize = 7;
const MOST_CHARACTERS: usize = 40;

pub struct Look {
    pub label: String,
    pub style: String,
}

#[derive(Default)]
pub struct Palette {
    looks: RefCell<HashMap<String, Rc<Look>>>,
    /// How many media have a label that reads like this one.
    namesakes: RefCell<HashMap<String, usize>>,
}

impl Palette {
    /// The first media on a page, which matter most, are the furthest apart.
    pub fn look(&self, medium: &str) -> Rc<Look> {
        let mut looks = self.looks.borrow_mut();
        let number = looks.len();
        let look = || {
            // The golden angle never comes round to the same hue.
            let hue = (50.0 + number as f64 * 137.508) % 360.0;
            let (shade, band) = (number / BANDS % 3, number % BANDS);
            let style = format!("--hue:{hue:.1};--shade:{shade};--band:var(--band-{band})");
            Rc::new(Look { label: self.label(medium), style })
        };
        looks.entry(medium.to_owned()).or_insert_with(look).clone()
    }

    /// Long names tend to differ at their end, so it is the middle that goes.
    fn label(&self, medium: &str) -> String {
        let mut characters: Vec<_> = printable(medium).chars().collect();
        if characters.len() > MOST_CHARACTERS {
            characters.splice(MOST_CHARACTERS / 2..=characters.len() - MOST_CHARACTERS / 2, ['…']);
        }
        let label = String::from_iter(characters);
        let reads_as = Vec::from_iter(label.split_whitespace()).join(" ").nfkc().collect();
        match *self
            .namesakes
            .borrow_mut()
            .entry(reads_as)
            .and_modify(|count| *count += 1)
            .or_insert(1)
        {
            1 => label,
            nth => format!("{label} ‹{nth}›"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_two_media_share_a_style_or_a_label() {
        let long = |middle| format!("{0}{middle}{0}", "x".repeat(30));
        let odd = [long(1), long(2), "A4 plain".to_owned(), "A4  plain".to_owned()];
        let media = Vec::from_iter((0..500).map(|number| format!("m{number}")).chain(odd));
        let palette = Palette::default();
        let looks = Vec::from_iter(media.iter().chain(&media).map(|medium| palette.look(medium)));
        let shown = |look: &Rc<Look>| Vec::from_iter(look.label.split_whitespace()).join(" ");
        assert_eq!(
            HashSet::<_>::from_iter(looks.iter().map(|look| &look.style)).len(),
            media.len()
        );
        assert_eq!(HashSet::<_>::from_iter(looks.iter().map(shown)).len(), media.len());
    }
}
