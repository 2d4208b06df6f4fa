//! Lists of what a ticket may have. Anything else may change the sheets, and gets a warning.

use hashbrown::HashMap;

use crate::util::text::matches_pattern;

/// Names with white space between them. `name=a|b` allows only those values, and a last `*` stands
/// for anything.
#[derive(Default)]
pub struct Known {
    names: HashMap<&'static str, Option<&'static str>>,
    patterns: Vec<&'static str>,
}

impl Known {
    pub fn new(lists: &[&'static str]) -> Self {
        let entries = lists.iter().flat_map(|list| list.split_whitespace());
        let (patterns, names): (Vec<_>, Vec<_>) = entries.partition(|entry| entry.ends_with('*'));
        let split = |entry: &'static str| {
            entry.split_once('=').map_or((entry, None), |(name, values)| (name, Some(values)))
        };
        Self { names: names.into_iter().map(split).collect(), patterns }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(name) || self.patterns.iter().any(|own| matches_pattern(own, name))
    }

    pub fn allows(&self, name: &str, value: &str) -> bool {
        match self.names.get(name) {
            Some(Some(values)) => {
                values.split('|').any(|own| own.eq_ignore_ascii_case(value.trim()))
            }
            _ => self.has(name),
        }
    }
}
