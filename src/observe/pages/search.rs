//! The results of a search.

use maud::{Markup, html};

use super::{Context, families};
use crate::model::{Origin, Sighting};
use crate::net::https::escaped;
use crate::observe::query::ITEMS_PER_PAGE;
use crate::observe::search::{Found, Mention};
use crate::util::text::{counted, printable};

/// The lists above the families are kept short, so that those are in sight.
const ROWS: usize = 10;

pub(super) fn results(cx: &Context<'_>, text: &str) -> Markup {
    let found = Found::of(cx.catalog, text);
    let with_jobs = found.families.into_iter().map(|family| (family, family.jobs));
    let families = cx.page("page", with_jobs.collect(), ITEMS_PER_PAGE);
    let papers = cx.page("papers_page", found.papers, ROWS);
    let printers = cx.page("printers_page", found.printers, ROWS);
    let jobs = cx.page("jobs_page", found.jobs, ROWS);
    html! {
        h1 { "Search" @if !text.is_empty() { " for “" (printable(text)) "”" } }
        @if families.total + papers.total + printers.total + jobs.total == 0 {
            p id="nothing" {
                @if !text.is_empty() { strong { "Nothing was found. " } }
                "You can search for a family's name or id, a paper, a printer, or the id of a job that was novel or is among the latest "
                (Sighting::JOBS_NAMED) " of an incident. Other jobs are not kept."
            }
        }
        @if printers.total > 0 {
            h2 { (counted(printers.total, "printer", "printers")) }
            ol.rows id="printers" {
                @for (name, printer) in &printers.items {
                    li { (cx.printer_link(name)) " " span.quiet { (counted(printer.jobs, "job", "jobs")) } }
                }
            }
            (cx.paging(&printers, ["Back", "More"]))
        }
        @if papers.total > 0 {
            h2 { (counted(papers.total, "paper", "papers")) }
            ol.rows id="papers" {
                @for &(paper, count) in &papers.items {
                    li {
                        (cx.link_to(&format!("families?paper={}", escaped(paper)), paper))
                        " " span.quiet { "in " (counted(count, "family", "families")) }
                    }
                }
            }
            (cx.paging(&papers, ["Back", "More"]))
        }
        @if jobs.total > 0 {
            h2 { "Flagged jobs" }
            ol.rows id="jobs" { @for &(job, mention) in &jobs.items { (flagged(cx, job, mention)) } }
            (cx.paging(&jobs, ["Back", "More"]))
        }
        @if families.total > 0 {
            h2 { (counted(families.total, "family", "families")) }
            (families::list(cx, &families, None))
        }
    }
}

fn flagged(cx: &Context<'_>, job: &Origin, mention: Mention) -> Markup {
    let catalog = cx.catalog;
    html! {
        li {
            strong { (printable(job.id.as_deref().unwrap_or_default())) } ": "
            @match mention {
                Mention::News(id) => @if let Some(news) = catalog.news.get(id) {
                    (cx.news_link(id, &super::news::headline(cx, news)))
                },
                Mention::Incident(id) => @if let Some(incident) = catalog.incidents.get(id) {
                    (cx.incident_link(id, &super::incidents::headline(cx, &incident.synopsis)))
                },
                Mention::Lesson(id) => @if let Some(lesson) = catalog.lessons.get(&id) {
                    a href=(cx.lesson_href(lesson.event.as_deref(), lesson.family)) { "lesson " (id) }
                    " of " (cx.link(catalog.resolve(lesson.family)))
                },
            }
            br; span.quiet { (cx.sighting(job)) }
        }
    }
}
