//! Finding families, papers, printers and flagged jobs, for the pages and the API alike.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::query::Query;
use crate::model::{
    Catalog, Family, FamilyId, Incident, IncidentId, LessonId, Medium, NewsId, Origin, Printer,
    families_on,
};
use crate::util::text::{clip, word_for};

/// The families that have a paper and run on a printer. Either may be left open.
#[derive(Clone, Copy, Default)]
pub struct Filter<'a> {
    pub paper: Option<&'a str>,
    pub printer: Option<&'a str>,
}

impl<'q> Filter<'q> {
    pub fn of(query: &'q Query) -> Self {
        let (paper, medium) = (query.get("paper"), query.get("medium"));
        Self { paper: paper.or(medium), printer: query.get("printer") }
    }

    /// Each family with its jobs, on the printer if there is one. The most come first.
    pub fn families<'a>(self, catalog: &'a Catalog, query: &Query) -> Vec<(&'a Family, u64)> {
        let mut families = match self.printer {
            None => Vec::from_iter(catalog.by_traffic().into_iter().map(|own| (own, own.jobs))),
            Some(printer) => {
                let shares = families_on(printer, &catalog.work()).into_iter();
                shares.filter_map(|share| Some((catalog.family(share.of)?, share.jobs))).collect()
            }
        };
        if let Some(name) = self.printer.filter(|name| catalog.habits.printers.get(name).is_none())
        {
            query.warn(format!("No job has come from the printer “{name}”."));
        }
        if let Some(paper) = self.paper {
            let paper = catalog.aliases.resolve(paper);
            families.retain(|(family, _)| family.media().any(|own| **own == *paper));
            if !catalog.media().any(|own| **own == *paper) {
                query.warn(format!(
                    "No family has the paper “{paper}”. The search also finds parts of names."
                ));
            }
        }
        families
    }
}

/// Where a flagged job is told of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mention {
    News(NewsId),
    Incident(IncidentId),
    Lesson(LessonId),
}

/// All that matches some words. In each list the likeliest comes first.
pub struct Found<'a> {
    /// By their id, by one of their names, or by one of the `papers`.
    pub families: Vec<&'a Family>,
    /// Each with the number of its families.
    pub papers: Vec<(&'a Medium, usize)>,
    pub printers: Vec<(&'a str, &'a Printer)>,
    pub jobs: Vec<(&'a Origin, Mention)>,
}

impl<'a> Found<'a> {
    /// A name matches if it has each of the words in `text`, in any case and order.
    pub fn of(catalog: &'a Catalog, text: &str) -> Self {
        let text = text.to_lowercase();
        let words = Vec::from_iter(text.split_whitespace());
        let matches = |name: &str| {
            let name = name.to_lowercase();
            !words.is_empty() && words.iter().all(|word| name.contains(word))
        };
        let aliased = catalog.aliases.iter().filter(|(name, _)| matches(name)).map(|own| own.1);
        let mut media = BTreeSet::from_iter(catalog.media());
        media.retain(|medium| matches(medium));
        media.extend(aliased);

        let number = text.trim_start_matches("family").trim().trim_start_matches('#').parse();
        let by_id = number.ok().map(|id| catalog.resolve(FamilyId(id)));
        let (mut ranked, mut papers) = (Vec::new(), BTreeMap::<_, usize>::new());
        for family in catalog.by_traffic() {
            let own = BTreeSet::from_iter(family.media().filter(|own| media.contains(own)));
            let is_named = family.names.iter().any(|name| matches(name));
            let reasons = [by_id == Some(family.id), is_named, !own.is_empty()];
            ranked.extend(reasons.iter().position(|&holds| holds).map(|rank| (rank, family)));
            own.into_iter().for_each(|medium| *papers.entry(medium).or_default() += 1);
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let mut papers = Vec::from_iter(papers);
        papers
            .sort_by_key(|&(medium, families)| (medium.to_lowercase() != text, Reverse(families)));

        let mut printers = catalog.habits.printers.by_traffic();
        printers.retain(|(name, _)| matches(name));
        let mut jobs = Vec::from_iter(
            flagged(catalog).filter(|(job, _)| job.id.as_deref().is_some_and(matches)),
        );
        let is_exact = |job: &Origin| job.id.as_ref().is_some_and(|id| id.to_lowercase() == text);
        jobs.sort_by_cached_key(|&(job, mention)| (!is_exact(job), &job.id, mention));
        jobs.dedup_by_key(|&mut (job, mention)| (&job.id, mention));
        Self { families: ranked.into_iter().map(|own| own.1).collect(), papers, printers, jobs }
    }
}

/// Every job that the model names: those of news, incidents and lessons.
fn flagged(catalog: &Catalog) -> impl Iterator<Item = (&Origin, Mention)> {
    let news = catalog.news.iter().flat_map(|news| {
        let lessons = news.members.iter().filter_map(|member| catalog.lessons.get(&member.lesson));
        let jobs = lessons.map(|lesson| &lesson.job.origin).chain([&news.bulletin.raised_by]);
        jobs.map(|job| (job, Mention::News(news.bulletin.id)))
    });
    let incidents = catalog.incidents.iter().flat_map(|incident| {
        let firsts = incident.cases.iter().map(|case| &case.seen.job.origin);
        let jobs = firsts.chain(incident.jobs()).chain(&incident.synopsis.latest_jobs);
        jobs.map(|job| (job, Mention::Incident(incident.synopsis.id)))
    });
    let lessons = catalog.lessons.values().map(|own| (&own.job.origin, Mention::Lesson(own.id)));
    news.chain(incidents).chain(lessons)
}

/// The incidents of the `printer` and the `kind` that a query names, open ones first.
pub fn incidents<'a>(catalog: &'a Catalog, query: &Query) -> Vec<&'a Incident> {
    let (printer, kind) = (query.get("printer"), query.get("kind"));
    if let Some(kind) = kind.filter(|kind| !["lasting", "suspect"].contains(kind)) {
        query.warn(format!("There is no kind “{}”, only lasting and suspect.", clip(kind, 60)));
    }
    let is_wanted = |incident: &&Incident| {
        kind.is_none_or(|kind| kind == word_for(incident.synopsis.kind()))
            && printer.is_none_or(|name| incident.is_on(name))
    };
    catalog.incidents.iter().map(AsRef::as_ref).filter(is_wanted).collect()
}
