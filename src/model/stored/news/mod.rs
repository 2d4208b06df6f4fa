//! New families and variants: which have been announced, and which are held back for now.

mod alerting;
mod item;
mod newcomer;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use item::{Alerted, Bulletin, Member, News, NewsId, NewsKind, Severity};
pub use newcomer::{Arrival, Newcomer, Visit};

use super::{FamilyId, Lesson, LessonId, Medium, Origin, Ruling, ShapeId, Timestamp};

/// When something happens, and whether the model had converged by then.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub at: Timestamp,
    pub has_converged: bool,
}

/// A family or variant that has just been announced, as news of its own or as part of earlier news.
#[derive(Clone, Debug)]
pub struct Announced {
    pub bulletin: Bulletin,
    pub member: Member,
    pub begins: bool,
}

/// A medium that first came after warm-up.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct NewMedium {
    lesson: LessonId,
    /// When its first job was read, and when that was printed.
    at: Timestamp,
    printed: Timestamp,
    /// The latest news that it has brought.
    #[serde(skip_serializing_if = "Option::is_none")]
    news: Option<NewsId>,
}

/// Every entry belongs to a lesson and goes when that is forgotten, so `limits.lessons` bounds the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NewsLog {
    /// A family or variant is announced once it has had so many jobs.
    pub announce_after: u64,
    /// How much news there has ever been.
    pub total: u64,
    told: BTreeMap<NewsId, Arc<News>>,
    /// The news that has had a series of its own within [`Self::ALERT_LIFE`], oldest first.
    alerting: Vec<NewsId>,
    /// A new family's jobs are those of its id, and a variant's are those of its shape.
    families: BTreeMap<FamilyId, Arc<Newcomer>>,
    variants: BTreeMap<ShapeId, Arc<Newcomer>>,
    media: BTreeMap<Medium, NewMedium>,
}

impl Default for NewsLog {
    /// `announce_after` is also that of a journal before its first such record, so part of its format.
    fn default() -> Self {
        Self {
            announce_after: 1,
            total: 0,
            told: BTreeMap::new(),
            alerting: Vec::new(),
            families: BTreeMap::new(),
            variants: BTreeMap::new(),
            media: BTreeMap::new(),
        }
    }
}

impl NewsLog {
    /// What one new medium brings within this time is one piece of news.
    pub const GATHERING: Duration = Duration::from_secs(3600);
    /// For so long, the jobs of a new family, variant or medium are not taken for faults of old ones.
    /// That goes by the jobs' own times, or all that is new in a backlog would be so until its end.
    pub const GRACE: Duration = Duration::from_secs(4 * 86_400);

    pub fn get(&self, id: NewsId) -> Option<&News> {
        self.told.get(&id).map(Arc::as_ref)
    }

    /// All news, the latest first.
    pub fn iter(&self) -> impl Iterator<Item = &News> + Clone {
        self.told.values().rev().map(Arc::as_ref)
    }

    /// The newcomers that have not been announced.
    pub fn held(&self) -> impl Iterator<Item = &Newcomer> {
        let all = self.families.values().chain(self.variants.values());
        all.map(Arc::as_ref).filter(|newcomer| newcomer.told.is_none())
    }

    pub fn founder(&self, family: FamilyId) -> Option<&Newcomer> {
        self.families.get(&family).map(Arc::as_ref)
    }

    /// The newcomers that a job of this family and shape belongs to.
    pub fn newcomers(&self, family: FamilyId, shape: ShapeId) -> impl Iterator<Item = &Newcomer> {
        self.founder(family).into_iter().chain(self.variants.get(&shape).map(Arc::as_ref))
    }

    /// Whether a tally must report the jobs of this family and shape as a [`Visit`].
    pub fn waits_for(&self, family: FamilyId, shape: ShapeId) -> bool {
        self.newcomers(family, shape).any(|newcomer| self.is_waiting(newcomer))
    }

    fn is_waiting(&self, newcomer: &Newcomer) -> bool {
        let is_unnamed = |news: &News| news.alerted.is_none() && news.is_waiting();
        newcomer.told.is_none_or(|(id, _)| self.get(id).is_some_and(is_unnamed))
    }

    /// Whether a medium is so new that what it brings is still one piece of news.
    pub fn is_gathering(&self, medium: &str, now: Timestamp) -> bool {
        self.media.get(medium).is_some_and(|new| now.since(new.at) < Self::GATHERING)
    }

    /// When a medium was first printed, if that was after warm-up.
    pub fn first_printed(&self, medium: &str) -> Option<Timestamp> {
        self.media.get(medium).map(|new| new.printed)
    }

    pub fn note_media(&mut self, media: &[Medium], lesson: LessonId, job: &Origin, at: Timestamp) {
        let new = NewMedium { lesson, at, printed: at.at_most(job.produced), news: None };
        self.media.extend(media.iter().map(|medium| (medium.clone(), new.clone())));
    }

    /// Announces what `job` has brought, or holds it back.
    pub fn admit(&mut self, arrival: Arrival, job: &Origin, now: Moment) -> Option<Announced> {
        let mut newcomer = Newcomer { arrival, jobs: 0, hours: Vec::new(), told: None };
        let is_due = !newcomer.is_suspect() && self.announce_after <= 1;
        let announced = is_due.then(|| self.announce(&mut newcomer, job, now));
        self.keep(newcomer);
        announced
    }

    fn keep(&mut self, newcomer: Newcomer) {
        let Arrival { member, shape, .. } = newcomer.arrival;
        match member.kind {
            NewsKind::NewFamily => self.families.insert(member.family, newcomer.into()),
            NewsKind::NewVariant => self.variants.insert(shape, newcomer.into()),
        };
    }

    /// Counts jobs toward the newcomers that wait for them, and announces those that are then due.
    /// `is_spoiled` says that the jobs are part of a lasting incident.
    pub fn visit(&mut self, visit: &Visit, is_spoiled: bool, now: Moment) -> Vec<Announced> {
        let waiting = self.newcomers(visit.family, visit.shape).filter(|own| self.is_waiting(own));
        let mut announced = Vec::new();
        for mut newcomer in Vec::from_iter(waiting.cloned()) {
            newcomer.jobs = newcomer.jobs.saturating_add(visit.jobs);
            if !is_spoiled {
                newcomer.note_hour(now.at.at_most(visit.job.time()).hour());
            }
            match newcomer.told {
                Some((id, _)) => self.alert_if_busy(id, newcomer.jobs, now.at),
                None if newcomer.is_suspect() || newcomer.jobs < self.announce_after => {}
                None => announced.push(self.announce(&mut newcomer, &visit.job, now)),
            }
            self.keep(newcomer);
        }
        announced
    }

    fn announce(&mut self, newcomer: &mut Newcomer, job: &Origin, now: Moment) -> Announced {
        let arrival = &newcomer.arrival;
        let earlier = self.news_to_join(arrival, now.at);
        let id = earlier.unwrap_or_else(|| self.begin(arrival, job, now));
        let news = Arc::make_mut(self.told.get_mut(&id).expect("it has just been found or made"));
        news.members.push(arrival.member);
        news.stands_for = news.stands_for.take().or_else(|| arrival.stands_for.clone());
        newcomer.told = Some((id, now.at.at_most(job.produced)));
        Announced {
            bulletin: news.bulletin.clone(),
            member: arrival.member,
            begins: earlier.is_none(),
        }
    }

    /// A new family does not join the news of a variant, which wakes nobody.
    fn news_to_join(&self, arrival: &Arrival, now: Timestamp) -> Option<NewsId> {
        let news = self.get(self.media.get(arrival.medium.as_ref()?)?.news?)?;
        let Bulletin { id, kind, at, .. } = news.bulletin;
        (news.is_waiting() && now.since(at) < Self::GATHERING && kind <= arrival.member.kind)
            .then_some(id)
    }

    fn begin(&mut self, arrival: &Arrival, job: &Origin, now: Moment) -> NewsId {
        self.total += 1;
        let (id, Member { family, kind, .. }) = (NewsId(self.total), arrival.member);
        let is_critical = kind == NewsKind::NewFamily
            && !arrival.is_minor
            && (now.has_converged || arrival.medium.is_some());
        let bulletin = Bulletin {
            id,
            kind,
            severity: if is_critical { Severity::Critical } else { Severity::Warning },
            at: now.at,
            family,
            pattern: arrival.pattern.clone(),
            medium: arrival.medium.clone(),
            raised_by: job.clone(),
        };
        if let Some(new) = arrival.medium.as_ref().and_then(|medium| self.media.get_mut(medium)) {
            new.news = Some(id);
        }
        let news =
            News { bulletin, members: Vec::new(), stands_for: None, alerted: None, ruling: None };
        self.told.insert(id, news.into());
        self.alert_if_room(id, now.at);
        id
    }

    /// A family that merges away before it is announced becomes a variant of its survivor.
    pub fn note_merge(&mut self, gone: FamilyId, survivor: FamilyId) {
        let Some(mut newcomer) = self.families.remove(&gone).map(Arc::unwrap_or_clone) else {
            return;
        };
        let member = &mut newcomer.arrival.member;
        (member.family, member.kind) = (survivor, NewsKind::NewVariant);
        self.keep(newcomer);
    }

    /// Ends the news whose lessons all have a ruling now. A held-back family that has a ruling is
    /// never announced, and one that is a fault or forgotten is dropped.
    pub(in crate::model) fn rule(
        &mut self,
        lessons: &BTreeMap<LessonId, Arc<Lesson>>,
        ruling: &Ruling,
    ) {
        let is_settled =
            |own: &Member| lessons.get(&own.lesson).is_none_or(|it| it.ruling.is_some());
        self.told.retain(|_, news| {
            let is_ruled_now = |own: &Member| {
                lessons.get(&own.lesson).is_some_and(|it| it.ruling.as_ref() == Some(ruling))
            };
            let may_change = news.is_waiting() || news.members.iter().all(is_ruled_now);
            if may_change && news.members.iter().all(is_settled) {
                Arc::make_mut(news).ruling = Some(ruling.clone());
            }
            // Prometheus ends an alert only if its series stays at 0 for a while, so the news must
            // be kept that long.
            news.members.iter().any(|member| lessons.contains_key(&member.lesson))
                || ruling.at.since(news.alerted.map_or(news.bulletin.at, |own| own.at))
                    < Self::ALERT_LIFE
        });
        let stays = |newcomer: &Newcomer| {
            lessons.get(&newcomer.arrival.member.lesson).is_some_and(|lesson| {
                !lesson.is_fault() && (newcomer.told.is_some() || lesson.ruling.is_none())
            })
        };
        self.families.retain(|_, newcomer| stays(newcomer));
        self.variants.retain(|_, newcomer| stays(newcomer));
        self.media.retain(|_, new| lessons.get(&new.lesson).is_some_and(|own| !own.is_fault()));
    }

    /// The same log without its news, for a history that nobody was told of.
    #[must_use]
    pub fn emptied(self) -> Self {
        Self { told: BTreeMap::new(), alerting: Vec::new(), ..self }
    }

    /// Says why a stored log cannot be one that jobkin made.
    pub(in crate::model) fn check(
        &self,
        has_lesson: impl Fn(LessonId) -> bool,
    ) -> Result<(), &str> {
        let is_wrong = |(id, news): (&NewsId, &Arc<News>)| {
            *id != news.bulletin.id || id.0 > self.total || news.members.is_empty()
        };
        if self.total > u64::MAX / 2 || self.told.iter().any(is_wrong) {
            Err("one has no members, or a wrong id")
        } else if !self.held().all(|newcomer| has_lesson(newcomer.arrival.member.lesson)) {
            Err("a family that is held back has no lesson")
        } else {
            Ok(())
        }
    }
}
