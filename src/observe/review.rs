//! The last list of shapes that are up for review. Working it out takes a search for each rare shape.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::job::SiteName;
use crate::journal::View;
use crate::model::Suspect;

/// A search that takes longer than this is repeated for the overview only after `REST` times as long.
const SLOW: Duration = Duration::from_millis(200);
const REST: u32 = 20;

#[derive(Default)]
pub struct ReviewCache(Mutex<Option<Review>>);

struct Review {
    /// The site, where in the journal it began, and how many rulings it had.
    subject: (SiteName, i64, u64),
    offset: i64,
    good_until: Instant,
    suspects: Arc<[Suspect]>,
}

impl ReviewCache {
    pub fn exact(&self, view: &View, find: impl FnOnce() -> Vec<Suspect>) -> Arc<[Suspect]> {
        self.get(view, |review| review.offset >= view.ledger.offset, find)
    }

    /// It may lack the latest jobs, but never a ruling.
    pub fn recent(&self, view: &View, find: impl FnOnce() -> Vec<Suspect>) -> Arc<[Suspect]> {
        let is_recent = |review: &Review| {
            review.offset >= view.ledger.offset || Instant::now() < review.good_until
        };
        self.get(view, is_recent, find)
    }

    /// The lock is held during the search, so that a crowd waits for one result.
    fn get(
        &self,
        View { catalog, ledger }: &View,
        will_do: impl Fn(&Review) -> bool,
        find: impl FnOnce() -> Vec<Suspect>,
    ) -> Arc<[Suspect]> {
        let (mut last, subject) =
            (self.0.lock(), (ledger.site_name(), ledger.since, catalog.rulings));
        last.take_if(|review| review.subject != subject || !will_do(review));
        let search = || {
            let (began, suspects) = (Instant::now(), find().into());
            let rest = Some(began.elapsed()).filter(|&took| took > SLOW).unwrap_or_default() * REST;
            Review { subject, offset: ledger.offset, good_until: began + rest, suspects }
        };
        last.get_or_insert_with(search).suspects.clone()
    }
}
