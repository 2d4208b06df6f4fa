//! The parameters of a request, and what there is to say about those that could not be followed.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::net::https::escaped;
use crate::util::text::{clip, counted, grouped};

pub const ITEMS_PER_PAGE: usize = 50;

/// It notes which parameters are asked for, so no route has to list those that it knows.
#[derive(Default)]
pub struct Query {
    pairs: Vec<(String, String)>,
    asked: RefCell<BTreeSet<&'static str>>,
    warnings: RefCell<Vec<String>>,
}

/// Some of a list's items. `key` is the parameter that gives the page's `number`, from 1.
pub struct Page<T> {
    pub items: Vec<T>,
    pub key: &'static str,
    pub number: usize,
    pub pages: usize,
    pub total: usize,
}

impl<T> Page<T> {
    pub fn whole(items: Vec<T>) -> Self {
        Self { total: items.len(), items, key: "", number: 1, pages: 1 }
    }
}

impl Query {
    pub fn new(pairs: Vec<(String, String)>) -> Result<Self, String> {
        let is_page = |key: &str| key == "page" || key.ends_with("_page");
        match pairs.iter().find(|(key, value)| is_page(key) && value.parse::<usize>().is_err()) {
            Some((key, value)) => {
                Err(format!("{key} must be a number, not “{}”.", clip(value, 60)))
            }
            None => Ok(Self { pairs, ..Self::default() }),
        }
    }

    /// `None` also for a field of a form that was left empty.
    pub fn get(&self, key: &'static str) -> Option<&str> {
        let is_first_time = self.asked.borrow_mut().insert(key);
        let mut values = self.pairs.iter().filter(|pair| pair.0 == key).map(|pair| pair.1.trim());
        let value = values.next();
        if is_first_time && values.next().is_some() {
            self.warn(format!("The parameter “{key}” is given more than once. The first counts."));
        }
        value.filter(|value| !value.is_empty())
    }

    pub fn page<T>(&self, key: &'static str, all: Vec<T>, size: usize) -> Page<T> {
        let number = self.get(key).and_then(|text| text.parse().ok()).unwrap_or(1_usize);
        let (total, pages) = (all.len(), all.len().div_ceil(size).max(1));
        if !(1..=pages).contains(&number) {
            let pages = counted(pages, "page", "pages");
            self.warn(format!("There is no page {}: the list has {pages}.", grouped(number)));
        }
        let skipped = number.saturating_sub(1).saturating_mul(size);
        Page {
            items: all.into_iter().skip(skipped).take(size).collect(),
            key,
            number,
            pages,
            total,
        }
    }

    pub fn warn(&self, warning: String) {
        self.warnings.borrow_mut().push(warning);
    }

    /// Call it last. Released routes took any parameter and any page, so these are not errors.
    pub fn warnings(&self) -> Vec<String> {
        const MAX_NAMED: usize = 10;
        let asked = self.asked.borrow();
        let known = match Vec::from_iter(asked.iter().copied()).join(", ") {
            none if none.is_empty() => "This route takes none".to_owned(),
            known => format!("This route takes {known}"),
        };
        let keys = BTreeSet::from_iter(self.pairs.iter().map(|pair| pair.0.as_str()));
        let unknown = keys.into_iter().filter(|key| !asked.contains(key)).take(MAX_NAMED);
        let ignored = |key| {
            format!("The parameter “{}” is unknown, and was ignored. {known}.", clip(key, 60))
        };
        unknown.map(ignored).chain(self.warnings.borrow().iter().cloned()).collect()
    }

    /// The parameters as the end of a link, with `changed` in place of its namesake.
    pub fn link(&self, changed: Option<(&str, usize)>) -> String {
        let kept = self.pairs.iter().filter(|pair| changed.is_none_or(|(key, _)| key != pair.0));
        let kept = kept.map(|(key, value)| format!("{}={}", escaped(key), escaped(value)));
        let pairs = Vec::from_iter(kept.chain(changed.map(|(key, page)| format!("{key}={page}"))));
        if pairs.is_empty() { String::new() } else { format!("?{}", pairs.join("&")) }
    }
}
