//! What a job says in either of two ways: by IPP's attribute, or by CUPS's own option.

use super::attributes::Attributes;
use crate::job::Reject;
use crate::job::settings::Property;
use crate::job::ticket::paper::{self, Details, Papers, standard_size};
use crate::job::ticket::{refusal, unknown};
use crate::model::Medium;

/// What names a paper, in a job or in a collection.
pub const MEDIUM: &str =
    "media media-col media-type media-color media-source PageSize PageRegion MediaType MediaColor
    MediaWeight InputSlot";
/// The members of `media-col` that are properties, or that are no part of the paper.
const NOT_DETAILS: [&str; 14] = [
    "media-key",
    "media-size",
    "media-size-name",
    "media-weight-metric",
    "media-color",
    "media-type",
    "media-front-coating",
    "media-pre-printed",
    "media-source",
    "media-source-properties",
    "media-top-margin",
    "media-bottom-margin",
    "media-left-margin",
    "media-right-margin",
];

impl Attributes<'_> {
    pub fn is_from_cups(self) -> bool {
        let has_queue = |uri: String| uri.contains("/printers/") || uri.contains("/classes/");
        ["job-printer-uri", "printer-uri"].iter().filter_map(|name| self.text(name)).any(has_queue)
            || [
                "job-originating-host-name",
                "job-media-progress",
                "Duplex",
                "PageSize",
                "MediaType",
                "ColorModel",
                "collate",
                "Collate",
                "booklet",
                "page-set",
                "number-up-layout",
            ]
            .iter()
            .any(|name| self.has(name))
    }

    pub fn is_completed(self) -> bool {
        matches!(self.text("job-state").as_deref(), Some("9" | "completed"))
    }

    /// What shows that the job was cancelled or aborted, if it was.
    pub fn stopped_by(self) -> Option<String> {
        let is_stop = |own: &str| {
            matches!(own, "7" | "8") || own.contains("cancel") || own.starts_with("aborted")
        };
        ["job-state", "job-state-reasons"].iter().filter(|_| !self.is_completed()).find_map(
            |name| {
                self.text(name)?
                    .split(',')
                    .find(|own| is_stop(own))
                    .map(|value| format!("{name} = {value}"))
            },
        )
    }

    pub fn copies(self) -> Result<u64, Reject> {
        Ok(self.positive("copies")?.unwrap_or(1))
    }

    pub fn sides(self) -> Result<Option<u64>, Reject> {
        self.agreed(&["sides", "Duplex"], |word| match word {
            "one-sided" | "none" | "false" | "off" => Some(1),
            "two-sided-long-edge" | "two-sided-short-edge" | "duplexnotumble" | "duplextumble" => {
                Some(2)
            }
            _ => None,
        })
    }

    pub fn is_uncollated(self) -> Result<bool, Reject> {
        let said = self.agreed(&["sheet-collate", "collate", "Collate"], |word| match word {
            "uncollated" | "false" | "no" | "off" => Some(true),
            "collated" | "true" | "yes" | "on" => Some(false),
            _ => None,
        })?;
        let handling = self.word("multiple-document-handling")?;
        Ok(said.unwrap_or(handling == Some("separate-documents-uncollated-copies")))
    }

    pub fn is_booklet(self) -> Result<bool, Reject> {
        let option = self.agreed(&["booklet"], |word| match word {
            "on" | "true" | "yes" => Some(true),
            "off" | "false" | "no" => Some(false),
            _ => None,
        })?;
        // The option orders the pages, and leaves the sides to `sides`.
        if option == Some(true) && self.sides()? != Some(2) {
            return Err(refusal("no rule covers booklet = on in a job that is not two-sided"));
        }
        Ok(option == Some(true) || self.word("imposition-template")? == Some("booklet"))
    }

    /// What the attributes of these `names` mean, by their values in lower case. They must not differ.
    fn agreed<T: PartialEq>(
        self,
        names: &[&str],
        meaning: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, Reject> {
        let mut found = None;
        for (name, text) in names.iter().filter_map(|name| Some((name, self.text(name)?))) {
            let own = meaning(&text.to_ascii_lowercase()).ok_or_else(|| unknown(name, &text))?;
            match &found {
                Some((first, earlier)) if *earlier != own => {
                    return Err(refusal(format_args!("{name} = {text} contradicts {first}")));
                }
                _ => found = Some((name, own)),
            }
        }
        Ok(found.map(|found| found.1))
    }

    pub fn medium(self, papers: &Papers<'_>) -> Result<Option<Medium>, Reject> {
        let none = super::Group::new();
        let members = self.collection("media-col")?.unwrap_or(Attributes(&none));
        let option = |names: &[&str]| {
            let mut given = names
                .iter()
                .filter(|name| !papers.context.input.is_harmless(name))
                .filter_map(|name| self.text(name));
            given.find(|value| !["auto", "default"].contains(&&*value.to_ascii_lowercase()))
        };
        let either = |member, ppd| members.text(member).or_else(|| option(&[member, ppd]));
        let mut details = Details::from_iter(
            (members.0.keys().filter(|name| !NOT_DETAILS.contains(&name.as_str())))
                .filter_map(|name| Some((name.clone(), members.text(name)?))),
        );
        if members.text("media-back-coating") == members.text("media-front-coating") {
            details.remove("media-back-coating");
        }
        // Sizes that say the same count once. Any other word may be all that tells two papers apart.
        let keyword = self.text("media");
        let mut sizes = Vec::from_iter(members.size()?.or_else(|| members.text("media-size-name")));
        match &keyword {
            Some(keyword) if sizes.is_empty() => sizes.push(keyword.clone()),
            Some(keyword) if standard_size(keyword).is_none() && sizes[0] != *keyword => {
                details.insert("media".to_owned(), keyword.clone());
            }
            _ => {}
        }
        let measure = |size: &String| standard_size(size).unwrap_or_else(|| size.clone());
        let page_size = option(&["PageSize", "PageRegion"]);
        sizes
            .extend(page_size.filter(|own| sizes.iter().all(|size| measure(size) != measure(own))));
        let grams = members.count("media-weight-metric")?;
        let value = |property| match property {
            Property::Product => members.text("media-key"),
            Property::Size => Some(sizes.join("/")).filter(|size| !size.is_empty()),
            Property::Weight => {
                grams.map_or_else(|| option(&["MediaWeight"]), |grams| paper::weight(grams as f64))
            }
            Property::Color => either("media-color", "MediaColor"),
            Property::Type => either("media-type", "MediaType"),
            Property::Coating => members.text("media-front-coating"),
            Property::Preprinted => members.text("media-pre-printed"),
            Property::Keyword => keyword.clone(),
            Property::Tray => either("media-source", "InputSlot"),
            Property::Name | Property::Id | Property::Details => None,
        };
        papers.name(value, details)
    }

    fn size(self) -> Result<Option<String>, Reject> {
        let Some(size) = self.collection("media-size")? else { return Ok(None) };
        let millimetres = |name| {
            let hundredths = size
                .count(name)?
                .ok_or_else(|| refusal(format_args!("media-size has no {name}")))?;
            Ok::<_, Reject>(hundredths as f64 / 100.0)
        };
        Ok(Some(paper::size([millimetres("x-dimension")?, millimetres("y-dimension")?])))
    }
}
