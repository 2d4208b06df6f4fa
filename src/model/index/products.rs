//! Finds the products that differ from a job by one medium, and the media that are new.

use hashbrown::HashMap;

use crate::model::stored::{Medium, NewsLog, Product, ProductId, Routine, Timestamp};

#[derive(Clone, Debug, Default)]
pub struct Products {
    /// For a set of media, the products that have these and one more, in the order of their ids.
    with_one_more: HashMap<ProductId, Vec<(ProductId, Medium)>>,
    first_seen: HashMap<Medium, Timestamp>,
    /// The time of the first sample.
    began: Option<Timestamp>,
    /// See [`Routine::borrowed`].
    borrowed: Option<Timestamp>,
}

impl Products {
    pub fn of(routine: &Routine) -> Self {
        let mut products = Self { borrowed: routine.borrowed, ..Self::default() };
        routine.products.iter().for_each(|(&id, product)| products.update(id, product));
        products
    }

    /// Adds a new product, or notes that a product has got an earlier sample.
    pub fn update(&mut self, id: ProductId, product: &Product) {
        self.began = Some(product.since.at_most(self.began));
        for medium in product.media.iter() {
            let first = self.first_seen.entry(medium.clone()).or_insert(product.since);
            *first = product.since.min(*first);
            let larger = self.with_one_more.entry(id.without(medium)).or_default();
            if let Err(at) = larger.binary_search_by_key(&id, |own| own.0) {
                larger.insert(at, (id, medium.clone()));
            }
        }
    }

    pub fn with_one_more(&self, media: ProductId) -> &[(ProductId, Medium)] {
        self.with_one_more.get(&media).map_or(&[], Vec::as_slice)
    }

    /// The time until which jobs with this medium count as no evidence, or `None` if the medium has
    /// never come. A new medium was loaded on purpose, and is announced as news. Media of the
    /// routine's first day, or from before it borrowed the habits, are never new.
    pub fn new_until(&self, medium: &str) -> Option<Timestamp> {
        let (first, began) = self.first_seen.get(medium).zip(self.began)?;
        let is_new = *first > began && *first >= self.borrowed.unwrap_or(began.after(Routine::LAG));
        Some(if is_new { first.after(NewsLog::GRACE) } else { Timestamp::default() })
    }
}
