//! Which news has a series of its own among the metrics. Their number must be bounded, and a flood
//! from one printer must not hide what another brings.

use std::sync::Arc;
use std::time::Duration;

use super::{Alerted, News, NewsId, NewsLog};
use crate::model::stored::Timestamp;

/// The limits hold for each kind and severity apart, so that warnings never crowd out a page.
const MAX_FOR_A_PRINTER: usize = 30;
const MAX_AT_ONCE: usize = 50;
/// News that found no room gets one of some further series once it has had [`BUSY_JOBS`].
const MAX_WITH_BUSY: usize = 60;
const BUSY_JOBS: u64 = 10;
/// A printer's news within this time of the first is one burst.
const BURST: Duration = Duration::from_secs(300);

impl NewsLog {
    /// How long the Prometheus rules keep the alert of a piece of news.
    pub const ALERT_LIFE: Duration = Duration::from_secs(3600);

    /// The news that has a series of its own at `now`, oldest first.
    pub fn alerting(&self, now: Timestamp) -> impl Iterator<Item = (&News, Alerted)> {
        let all = self.alerting.iter().filter_map(|&id| self.get(id));
        let alerted = all.filter_map(|news| Some((news, news.alerted?)));
        alerted.filter(move |(_, alerted)| now.since(alerted.at) < Self::ALERT_LIFE)
    }

    /// The news that would be alerting at `now` had there been room, the latest first.
    pub fn crowded_out(&self, now: Timestamp) -> impl Iterator<Item = &News> {
        let recent =
            self.iter().take_while(move |news| now.since(news.bulletin.at) < Self::ALERT_LIFE);
        recent.filter(|news| news.alerted.is_none())
    }

    pub(super) fn alert_if_room(&mut self, id: NewsId, now: Timestamp) {
        self.alert_within(id, MAX_FOR_A_PRINTER, MAX_AT_ONCE, now);
    }

    pub(super) fn alert_if_busy(&mut self, id: NewsId, jobs: u64, now: Timestamp) {
        if jobs >= BUSY_JOBS {
            self.alert_within(id, MAX_WITH_BUSY, MAX_WITH_BUSY, now);
        }
    }

    fn alert_within(&mut self, id: NewsId, max_for_printer: usize, max: usize, now: Timestamp) {
        self.alerting = self.alerting(now).map(|(news, _)| news.bulletin.id).collect();
        let Some(news) = self.get(id).filter(|news| news.alerted.is_none()) else { return };
        let class = |news: &News| (news.bulletin.kind, news.bulletin.severity);
        let peers =
            Vec::from_iter(self.alerting(now).filter(|(peer, _)| class(peer) == class(news)));
        let own = || peers.iter().filter(|(peer, _)| peer.printer() == news.printer());
        if peers.len() >= max || own().count() >= max_for_printer {
            return;
        }
        let leader = own().find(|(peer, alerted)| {
            alerted.burst == peer.bulletin.id && now.since(alerted.at) < BURST
        });
        let alerted = Alerted { at: now, burst: leader.map_or(id, |(_, alerted)| alerted.burst) };
        self.told.entry(id).and_modify(|news| Arc::make_mut(news).alerted = Some(alerted));
        self.alerting.push(id);
    }
}
