//! How media look on one page. A sheet has its paper's colour if its name says one, and otherwise
//! none. No two look alike: they differ in their label, and in the band along their foot.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use unicode_normalization::UnicodeNormalization;

use crate::util::text::printable;

/// How many patterns of band the style sheet has.
const BANDS: usize = 6;

/// Words for colours, each with a tint that dark text can be read on, or a shade for light text.
const COLOURS: [(&str, &str, bool); 16] = [
    ("white weiss weiß blanc wit", "#ffffff", false),
    ("ivory cream creme crème natural", "#fdf6dc", false),
    ("yellow canary gelb jaune geel", "#fdf08a", false),
    ("gold goldenrod", "#f2cf63", false),
    ("orange salmon", "#ffc48a", false),
    ("red rot rouge rood", "#f79a92", false),
    ("pink rose rosa", "#fbc9dd", false),
    ("lilac purple violet lavender", "#dcc8f5", false),
    ("blue blau bleu blauw", "#b5d6fa", false),
    ("green mint grün gruen vert groen", "#bde8bd", false),
    ("brown kraft braun", "#d9bb95", false),
    ("buff manila", "#f0dcae", false),
    ("grey gray grau gris", "#cfd2d6", false),
    ("silver", "#e2e4e8", false),
    ("clear transparent", "#eef7fa", false),
    ("black schwarz noir zwart", "#26282c", true),
];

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
            let band = format!("--band:var(--band-{})", number % BANDS);
            // The golden angle never comes round to the same hue.
            let hue = (50.0 + number as f64 * 137.508) % 360.0;
            let nth = number / BANDS;
            let style = match colour_of(medium) {
                // A band of another colour would belie the paper's, so it is a grey.
                Some((paper, is_dark)) => {
                    let (ink, grey) =
                        (if is_dark { "#fff" } else { "#1c1f23" }, 70 + nth * 37 % 110);
                    format!(
                        "--paper:{paper};--text:{ink};--stripe:rgb({grey} {grey} {grey});{band}"
                    )
                }
                None => format!("--stripe:hsl({hue:.1} 65% {}%);{band}", 42 + nth % 3 * 8),
            };
            Rc::new(Look { label: self.label(medium), style })
        };
        looks.entry(medium.to_owned()).or_insert_with(look).clone()
    }

    /// A name is never cut, since two long ones may differ anywhere.
    fn label(&self, medium: &str) -> String {
        let label = printable(medium).into_owned();
        let reads_as = Vec::from_iter(label.split_whitespace()).join(" ").nfkc().collect();
        let mut namesakes = self.namesakes.borrow_mut();
        match *namesakes.entry(reads_as).and_modify(|count| *count += 1).or_insert(1) {
            1 => label,
            nth => format!("{label} ‹{nth}›"),
        }
    }
}

/// Goes by the last word for a colour, as "natural white" is white.
fn colour_of(medium: &str) -> Option<(&'static str, bool)> {
    medium.to_lowercase().rsplit(|c: char| !c.is_alphabetic()).find_map(|word| {
        let colour = COLOURS.iter().find(|(words, ..)| words.split(' ').any(|own| own == word));
        colour.map(|&(_, paper, is_dark)| (paper, is_dark))
    })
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

    #[test]
    fn a_paper_has_the_colour_that_its_name_says_and_no_other() {
        let cases = [
            ("A4 80 white", Some("#ffffff")),
            ("insert-Yellow-80", Some("#fdf08a")),
            ("natural white", Some("#ffffff")),
            ("shredded-80", None),
            ("plain-80", None),
        ];
        for (name, expected) in cases {
            assert_eq!(colour_of(name).map(|colour| colour.0), expected, "{name}");
        }
    }
}
