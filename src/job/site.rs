//! The name of a site.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::str::FromStr;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Reason, Reject};
use crate::util::text::is_unprintable;

/// The header that names the site on the records that jobkin writes.
pub const SITE_HEADER: &str = "jobkin.site";

/// A shop that has a model of its own. The empty name is that of the unnamed site, which takes the
/// jobs that name none.
#[derive(
    Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(try_from = "String")]
pub struct SiteName(Arc<str>);

impl SiteName {
    const MAX_CHARACTERS: usize = 100;

    /// A name must stand unchanged in a label and in a path. Cutting it short could join two sites.
    pub fn check(name: &str) -> Result<(), Reject> {
        let why = match name {
            "." | ".." => "is only dots".to_owned(),
            _ if name.contains(is_unprintable) => "has an unprintable character".to_owned(),
            _ if name.chars().nth(Self::MAX_CHARACTERS).is_some() => {
                format!("has more than {} characters", Self::MAX_CHARACTERS)
            }
            _ => return Ok(()),
        };
        Err(Reject::new(Reason::BadField, format_args!("the site's name {why}: \"{name}\"")))
    }

    pub fn is_unnamed(&self) -> bool {
        self.0.is_empty()
    }

    /// As `==`, for every job. `memcmp` is very slow on an empty `String`, whose pointer leads nowhere.
    #[inline]
    pub fn is(&self, name: &str) -> bool {
        if name.is_empty() { self.is_unnamed() } else { *self.0 == *name }
    }

    /// "the site lyon", for a sentence.
    pub fn in_words(&self) -> String {
        if self.is_unnamed() { "the unnamed site".to_owned() } else { format!("the site {self}") }
    }

    /// The flag that selects this site in a command, after a space.
    pub fn flag(&self) -> String {
        let quoted = shlex::try_quote(self).unwrap_or_default();
        format!(" --site{}{quoted}", if self.starts_with('-') { '=' } else { ' ' })
    }
}

impl FromStr for SiteName {
    type Err = Reject;

    fn from_str(name: &str) -> Result<Self, Reject> {
        Self::check(name).map(|()| Self(name.into()))
    }
}

impl TryFrom<String> for SiteName {
    type Error = Reject;

    fn try_from(name: String) -> Result<Self, Reject> {
        name.parse()
    }
}

impl Deref for SiteName {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for SiteName {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SiteName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
