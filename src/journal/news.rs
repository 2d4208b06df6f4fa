//! The part of the fold that announces new families and variants.

use super::{Event, State};
use crate::model::{Announced, Change, ChangeKind, Fit, Moment, Sheets, Taught, Timestamp, Visit};

impl State {
    pub(super) fn moment(&self, at: Timestamp) -> Moment {
        self.model.catalog().moment(at, self.ledger.warm_up)
    }

    /// Returns whether a job that has just been learned is news. `before` is the moment of its coming.
    pub(super) fn take_news(
        &mut self,
        sheets: &Sheets,
        taught: &Taught,
        fit: &Fit,
        before: Moment,
    ) -> bool {
        let grade = taught.grade.as_ref().filter(|_| !self.ledger.warm_up);
        let triage =
            grade.and_then(|grade| self.model.triage(sheets, taught, (grade, fit), before.at));
        let Some(triage) = triage else { return false };
        let announced = triage.enter(self.model.news_mut(), before);
        announced.into_iter().for_each(|news| self.announce_news(news, before.at));
        triage.is_news
    }

    /// A family may have merged between its jobs and their tally.
    pub(super) fn count_visits(&mut self, visits: &[Visit], at: Timestamp) {
        if visits.is_empty() {
            return;
        }
        let now = self.moment(at);
        for visit in visits {
            let (family, is_spoiled) =
                (self.model.catalog().resolve(visit.family), self.model.is_spoiled(visit));
            let visit = Visit { family, ..visit.clone() };
            let announced = self.model.news_mut().visit(&visit, is_spoiled, now);
            announced.into_iter().for_each(|news| self.announce_news(news, at));
        }
    }

    fn announce_news(&mut self, Announced { bulletin, member, .. }: Announced, at: Timestamp) {
        let catalog = self.model.catalog();
        let lesson = catalog.lessons.get(&member.lesson).expect("a newcomer goes with its lesson");
        let change = Change::of(ChangeKind::NewsAnnounced, catalog.family_of(lesson));
        self.ledger
            .announce(Event { news: Some(bulletin.into()), ..Event::about(lesson, change, at) });
    }
}
