//! The settings that say how records are read.

use std::sync::LazyLock;
use std::time::Duration;

use jiff::tz::TimeZone;
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::condition::{self, Beside, Condition};
use super::{Pointer, SITE_HEADER};
use crate::util::text::{by_word, matches_pattern};

/// How text is cut into sheets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Split {
    /// Each letter or digit is a sheet
    #[default]
    Chars,
    /// Each word is a sheet
    Words,
    /// Sheets stand between commas
    Commas,
    /// Between semicolons
    Semicolons,
    /// Between bars, as in Gloss 250 | Plain A4
    Bars,
    /// Between tabs
    Tabs,
    /// Each line of a cell is a sheet
    Lines,
    /// All of the text is one sheet
    Whole,
}

impl Split {
    pub const SEPARATED: [Self; 5] =
        [Self::Lines, Self::Commas, Self::Semicolons, Self::Bars, Self::Tabs];

    pub fn separator(self) -> Option<char> {
        match self {
            Self::Commas => Some(','),
            Self::Semicolons => Some(';'),
            Self::Bars => Some('|'),
            Self::Tabs => Some('\t'),
            Self::Lines => Some('\n'),
            Self::Chars | Self::Words | Self::Whole => None,
        }
    }
}

/// What one record, or one row of a table, is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Rows {
    /// A whole job
    Jobs,
    /// A piece of the job that its id names: a sheet, or some
    Sheets,
}

/// What records are, where that is in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    /// jobkin's own JSON or text, and never a ticket.
    Json,
    Jdf,
    Ipp,
}

/// What a ticket may say of a paper.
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
    /// All else that the ticket says of the paper. It is added to a name, and makes none.
    Details,
}

/// The `[input]` settings.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Input {
    /// Unset, a record is split into chars and a file by what it holds.
    #[serde(deserialize_with = "by_word::<_, Split, _>")]
    pub split: Option<Split>,
    pub media: Pointer,
    pub id: Pointer,
    pub printer: Pointer,
    pub copies: Pointer,
    /// With this and `site_from` unset, all jobs are of one model.
    pub site: Option<Pointer>,
    /// Unset, it is `/time` where that holds a time.
    pub time: Option<Pointer>,
    /// The zone of times that name none.
    #[serde(deserialize_with = "time_zone")]
    pub time_zone: Option<TimeZone>,
    /// The members of a sheet's object that make up its medium. With none, `name` does.
    #[serde(deserialize_with = "crate::util::text::comma_list")]
    pub attributes: Vec<String>,
    #[serde(deserialize_with = "by_word::<_, Form, _>")]
    pub format: Option<Form>,
    /// The properties that make up a medium's name in a ticket.
    #[serde(deserialize_with = "properties")]
    pub name_by: Vec<Property>,
    /// What a site knows not to change the sheets, though jobkin does not.
    #[serde(deserialize_with = "crate::util::text::comma_list")]
    pub harmless: Vec<String>,
    /// Whether a warning is a refusal.
    pub strict: bool,
    /// These three take the place of `id`, `printer` and `site`, in a record that has them.
    pub id_from: Option<Beside>,
    pub printer_from: Option<Beside>,
    pub site_from: Option<Beside>,
    #[serde(deserialize_with = "condition::list")]
    pub keep: Vec<Condition>,
    /// Unset, a record is a job, and a table's rows are what they seem to be.
    #[serde(deserialize_with = "by_word::<_, Rows, _>")]
    pub rows: Option<Rows>,
    /// Where a piece, or a sheet's object, has its number of sheets. Unset, it is `/count`.
    pub count: Option<Pointer>,
    /// The rest is about pieces.
    pub order: Option<Pointer>,
    #[serde(deserialize_with = "condition::list")]
    pub last: Vec<Condition>,
    #[serde(with = "humantime_serde")]
    pub idle: Option<Duration>,
}

fn properties<'de, D: serde::Deserializer<'de>>(settings: D) -> Result<Vec<Property>, D::Error> {
    let words = crate::util::text::comma_list(settings)?.into_iter();
    words.map(|word| Property::deserialize(word.into_deserializer())).collect()
}

fn time_zone<'de, D: serde::Deserializer<'de>>(settings: D) -> Result<Option<TimeZone>, D::Error> {
    let name = String::deserialize(settings)?;
    let unknown = format_args!("this machine knows no time zone \"{name}\"; one is Europe/Berlin");
    TimeZone::get(&name).map(Some).map_err(|_| serde::de::Error::custom(unknown))
}

impl Default for Input {
    fn default() -> Self {
        let [media, id, printer, copies] = ["media", "id", "printer", "copies"].map(Pointer::key);
        Self {
            split: None,
            media,
            id,
            printer,
            copies,
            site: None,
            time: None,
            time_zone: None,
            attributes: Vec::new(),
            format: None,
            name_by: Vec::new(),
            harmless: Vec::new(),
            strict: false,
            id_from: None,
            printer_from: None,
            site_from: None,
            keep: Vec::new(),
            rows: None,
            count: None,
            order: None,
            last: Vec::new(),
            idle: None,
        }
    }
}

impl Input {
    const MOST_TESTED_FIELDS: usize = 16;

    #[inline]
    pub fn pointers(&self) -> [&Pointer; 5] {
        [&self.media, &self.id, &self.printer, &self.copies, self.time()]
    }

    #[inline]
    pub fn time(&self) -> &Pointer {
        static DEFAULT: LazyLock<Pointer> = LazyLock::new(|| Pointer::key("time"));
        self.time.as_ref().unwrap_or_else(|| &DEFAULT)
    }

    pub fn idle(&self) -> Duration {
        self.idle.unwrap_or(Duration::from_secs(600))
    }

    pub fn has_sites(&self) -> bool {
        self.site.is_some() || self.site_from.is_some()
    }

    /// Where a piece has its media if not at `media`.
    pub fn medium(&self) -> Pointer {
        if self.media == Self::default().media {
            Pointer::key("medium")
        } else {
            self.media.clone()
        }
    }

    /// Where a piece may have its time, unless `time` says.
    pub fn timestamp(&self) -> Option<Pointer> {
        self.time.is_none().then(|| Pointer::key("timestamp"))
    }

    pub fn count(&self) -> Pointer {
        self.count.clone().unwrap_or(Pointer::key("count"))
    }

    /// What the count is called in a sheet's object.
    pub fn count_member(&self) -> &str {
        self.count.as_ref().and_then(|count| count.keys.last()).map_or("count", String::as_str)
    }

    /// Whether some setting says what a member or a column of this name is.
    pub fn explains(&self, name: &str) -> bool {
        self.is_harmless(name)
            || self.attributes.iter().any(|attribute| attribute.trim_start_matches('/') == name)
            || self.pointers().into_iter().chain(&self.site).any(|pointer| pointer.keys == [name])
    }

    pub fn is_harmless(&self, name: &str) -> bool {
        self.harmless.iter().any(|pattern| matches_pattern(pattern, name))
    }

    /// What a record is, if the settings say. Only pieces have an order or a last one.
    pub fn rows(&self) -> Option<Rows> {
        self.rows.or((self.order.is_some() || !self.last.is_empty()).then_some(Rows::Sheets))
    }

    pub fn has_pieces(&self) -> bool {
        self.rows() == Some(Rows::Sheets)
    }

    /// Whether nothing says what records are, so that they may be pieces or states unbeknown.
    pub fn is_silent_on_records(&self) -> bool {
        self.rows().is_none() && self.keep.is_empty()
    }

    /// The settings for a record that jobkin itself has written.
    #[must_use]
    pub fn for_own_form(&self) -> Self {
        Self {
            name_by: self.name_by.clone(),
            harmless: self.harmless.clone(),
            strict: self.strict,
            site: self.has_sites().then(|| Pointer::key("site")),
            site_from: self.has_sites().then(|| Beside::Header(SITE_HEADER.to_owned())),
            ..Self::default()
        }
    }

    /// Says which settings do not fit together.
    pub fn check(&self) -> Result<(), String> {
        if !self.has_pieces() && (self.order.is_some() || !self.last.is_empty()) {
            return Err("input.order and input.last are about pieces, but input.rows is \"jobs\""
                .to_owned());
        }
        let fields = self.keep.iter().chain(&self.last).map(|condition| &condition.field.text);
        if std::collections::BTreeSet::from_iter(fields).len() > Self::MOST_TESTED_FIELDS {
            return Err(format!(
                "input.keep and input.last may name {} fields",
                Self::MOST_TESTED_FIELDS
            ));
        }
        if [&self.id_from, &self.printer_from].contains(&&Some(Beside::Topic)) {
            return Err("only input.site_from can be \"topic\"".to_owned());
        }
        if self.idle().is_zero() {
            return Err("input.idle must be longer than 0".to_owned());
        }
        let names = ["media", "id", "printer", "copies"]
            .into_iter()
            .chain(self.time.as_ref().and(Some("time")));
        let site = self.site.iter().map(|site| ("site", site));
        let named: Vec<_> = names.zip(self.pointers()).chain(site).collect();
        for (name, pointer) in &named {
            if pointer.keys.is_empty() && *name != "media" {
                return Err(format!(
                    "input.{name} is empty, which would point at the whole record"
                ));
            }
            // A record that is its own list of media has no other fields.
            let inside = |(other, inner): &&(&str, &Pointer)| {
                other != name && !pointer.keys.is_empty() && inner.keys.starts_with(&pointer.keys)
            };
            if let Some((other, inner)) = named.iter().find(inside) {
                return Err(format!(
                    "input.{other} = \"{inner}\" lies within input.{name} = \"{pointer}\""
                ));
            }
        }
        Ok(())
    }
}
