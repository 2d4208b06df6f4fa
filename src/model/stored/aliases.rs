//! Other names for the model's media.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Medium, Sheets};

/// An alias as an event has it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Alias {
    pub name: Medium,
    /// The medium that `name` stands for from now on, or null if it stands for itself again. Aliases
    /// that stood for `name` now stand for this medium too.
    pub medium: Option<Medium>,
}

/// Each other name, and the medium that it stands for. No medium is itself another name, so one
/// look-up is enough, and a job that is renamed twice stays the same.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Aliases(BTreeMap<Medium, Medium>);

impl Aliases {
    pub const MOST: usize = 1000;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Medium, &Medium)> {
        self.0.iter()
    }

    /// The medium that `name` stands for, if it is an alias.
    pub fn get(&self, name: &str) -> Option<&Medium> {
        self.0.get(name)
    }

    pub fn resolve<'a>(&'a self, name: &'a str) -> &'a str {
        self.0.get(name).map_or(name, |medium| medium)
    }

    /// Makes `name` stand for `medium`, or with none for itself again. Returns `false`, and changes
    /// nothing, if that would make a circle or one name too many.
    pub fn set(&mut self, name: &Medium, medium: Option<&Medium>) -> bool {
        let Some(medium) = medium.map(|medium| Medium::from(self.resolve(medium))) else {
            self.0.remove(name);
            return true;
        };
        if medium == *name || self.0.len() >= Self::MOST && !self.0.contains_key(name) {
            return false;
        }
        self.0.values_mut().filter(|own| *own == name).for_each(|own| *own = medium.clone());
        self.0.insert(name.clone(), medium);
        true
    }

    /// The job under the model's own names, if it has any other.
    #[inline]
    pub fn renamed(&self, sheets: &Sheets) -> Option<Sheets> {
        if self.is_empty() || !sheets.runs().any(|(name, _)| self.0.contains_key(name)) {
            return None;
        }
        let mut renamed = Sheets::from_runs(&[], sheets.copies());
        sheets.runs().for_each(|(name, count)| renamed.push(self.resolve(name), count));
        Some(renamed)
    }

    #[inline]
    pub fn rename(&self, sheets: &mut Sheets) {
        if let Some(renamed) = self.renamed(sheets) {
            *sheets = renamed;
        }
    }

    pub(in crate::model) fn has_chain(&self) -> bool {
        self.0.values().any(|medium| self.0.contains_key(medium))
    }
}
