//! Pages for people, rendered here, with no scripts and no outside assets. `maud` escapes every
//! value, so users' text stays text.

mod alignment;
mod automaton;
mod curve;
mod family;
mod fragments;
mod lesson;
mod manual;
mod news;
mod overview;
mod palette;
mod strip;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub(super) use manual::chapter;

use crate::journal::{Ledger, View};
use crate::model::{Catalog, Family, FamilyId, Lesson, Novelty, Origin, Timestamp, Urgency};
use crate::util::text::{counted, grouped, printable, word_for};
use palette::Palette;

const ITEMS_PER_PAGE: usize = 50;
const NEWS_FOR: std::time::Duration = std::time::Duration::from_secs(24 * 3600);

/// What a page shows, and how it links to the others.
pub struct Site<'a> {
    catalog: &'a Catalog,
    /// `None` in a report, which is one file and stays true whenever it is read.
    live: Option<Live<'a>>,
    palette: Palette,
}

struct Live<'a> {
    ledger: &'a Ledger,
    /// Links are relative, so that the pages work behind a proxy's prefix.
    root: &'static str,
    now: Timestamp,
    obstacles: Vec<String>,
    /// The flags with which a command finds this journal.
    reach: String,
}

impl<'a> Site<'a> {
    pub fn served(
        view: &'a View,
        root: &'static str,
        now: Timestamp,
        obstacles: Vec<String>,
        reach: String,
    ) -> Self {
        Self {
            catalog: &view.catalog,
            live: Some(Live { ledger: &view.ledger, root, now, obstacles, reach }),
            palette: Palette::default(),
        }
    }

    fn href(&self, family: FamilyId) -> String {
        let family = self.catalog.resolve(family);
        self.live.as_ref().map_or_else(
            || format!("#family-{family}"),
            |live| format!("{}families/{family}", live.root),
        )
    }

    /// The page of a lesson's event, or of its family if it had none.
    fn lesson_href(&self, event: Option<&str>, family: FamilyId) -> String {
        match self.live.as_ref().zip(event) {
            Some((live, event)) => format!("{}events/{event}", live.root),
            None => self.href(family),
        }
    }

    fn paging(&self, route: &str, page: usize, pages: usize, [back, on]: [&str; 2]) -> Markup {
        html! {
            @if let Some(live) = self.live.as_ref().filter(|_| pages > 1) {
                nav.paging {
                    @if page > 1 {
                        a href={ (live.root) (route) "?page=" ((page - 1).min(pages)) } rel="prev" { "← " (back) }
                    }
                    span.quiet { "Page " (grouped(page)) " of " (grouped(pages)) }
                    @if page < pages {
                        a href={ (live.root) (route) "?page=" (page + 1) } rel="next" { (on) " →" }
                    }
                }
            }
        }
    }

    /// "Family 7", with its present name, as a link.
    fn link(&self, id: FamilyId) -> Markup {
        let name = self.catalog.family(id).and_then(Family::name);
        html! {
            a href=(self.href(id)) {
                "Family "
                (id)
                @if let Some(name) = name { " “" (printable(name)) "”" }
            }
        }
    }

    fn time(&self, time: Timestamp) -> Markup {
        let exact = format!("{} UTC", time.to_string()[..19].replace('T', " "));
        let ago = self.live.as_ref().map(|live| match live.now.since(time).as_secs() {
            0..60 => "just now".to_owned(),
            seconds @ ..7200 => counted(seconds / 60, "minute ago", "minutes ago"),
            seconds @ ..172_800 => format!("{} hours ago", seconds / 3600),
            seconds => format!("{} days ago", seconds / 86_400),
        });
        html! {
            time datetime=(time) {
                @if let Some(ago) = ago {
                    (ago)
                    " "
                    span.quiet { "(" (exact) ")" }
                } @else { (exact) }
            }
        }
    }

    /// When and where a job was seen.
    fn sighting(&self, origin: &Origin) -> Markup {
        html! {
            @if let Some(time) = origin.time() { (self.time(time)) }
            @if let Some(source) = &origin.source { (printable(source)) }
            @if let Some(printer) = &origin.printer {
                " on "
                strong { (printable(printer)) }
            }
        }
    }

    fn is_news(&self, time: Option<Timestamp>) -> bool {
        self.live.as_ref().zip(time).is_some_and(|(live, time)| live.now.since(time) < NEWS_FOR)
    }

    fn document(&self, title: &str, json: &str, body: &Markup) -> String {
        let root = self.live.as_ref().map_or("#", |live| live.root);
        let body = html! {
            @for obstacle in self.live.iter().flat_map(|live| &live.obstacles) {
                p.banner.trouble role="alert" {
                    strong { "✕ This instance is not ready, so this page may be behind. " }
                    (obstacle)
                }
            }
            (body)
            footer.quiet {
                "k = "
                (self.catalog.parameters.k)
                @if let Some(live) = &self.live {
                    " · as of "
                    (&live.now.to_string()[11..19])
                    " UTC · "
                    a href={ (root) "api/" (json) } { "JSON" }
                    " · "
                    a href={ (root) "metrics" } { "Metrics" }
                }
            }
        };
        document(root, title, &body)
    }
}

fn document(root: &str, title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · jobkin" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    a.home href=(root) { "jobkin" }
                    a href=(root) { "Overview" }
                    @if root != "#" { a href={ (root) "runbook" } { "Runbook" } }
                }
                main { (body) }
            }
        }
    };
    page.into_string()
}

fn grade(novelty: Novelty) -> Markup {
    let (sign, words) = match novelty {
        Novelty::Media => ("▲", "new medium"),
        Novelty::Transition => ("▲", "new transition"),
        Novelty::Combination => ("●", "new combination"),
    };
    html! {
        span class={ "grade " (word_for(novelty)) } title=(novelty.meaning()) { (sign) " " (words) }
    }
}

fn urgency(urgency: Urgency) -> Markup {
    let words = if urgency == Urgency::Page { "▲ page" } else { "● notice" };
    html! { span class={ "grade " (word_for(urgency)) } { (words) } }
}

/// The items of a page counted from 1, and how many pages there are.
pub(super) fn page_of<T>(items: Vec<T>, page: usize) -> (Vec<T>, usize) {
    let pages = items.len().div_ceil(ITEMS_PER_PAGE).max(1);
    (
        items
            .into_iter()
            .skip(page.saturating_sub(1).saturating_mul(ITEMS_PER_PAGE))
            .take(ITEMS_PER_PAGE)
            .collect(),
        pages,
    )
}

pub(super) fn overview(site: &Site<'_>) -> String {
    site.document("Overview", "overview", &overview::overview(site))
}

pub(super) fn families(site: &Site<'_>, page: usize) -> String {
    site.document(
        "Families",
        &format!("families?page={page}"),
        &overview::families(site, page.max(1)),
    )
}

pub(super) fn family(site: &Site<'_>, family: &Family) -> String {
    site.document(
        &format!("Family {}", family.id),
        &format!("families/{}", family.id),
        &family::family(site, family),
    )
}

pub(super) fn waiting(site: &Site<'_>, page: usize) -> String {
    site.document("Waiting", &format!("waiting?page={page}"), &news::waiting(site, page.max(1)))
}

pub(super) fn event(site: &Site<'_>, lesson: &Lesson) -> String {
    let json = format!("events/{}", lesson.event.as_deref().unwrap_or_default());
    site.document(&lesson::headline(lesson), &json, &lesson::lesson(site, lesson))
}

pub(super) fn problem(root: &str, title: &str, message: &str) -> String {
    document(
        root,
        title,
        &html! {
            h1 { (title) }
            p { (printable(message)) }
        },
    )
}

/// The overview and every family's page in one file. The style sheet shows one at a time.
pub fn report(catalog: &Catalog) -> String {
    let site = Site { catalog, live: None, palette: Palette::default() };
    let body = html! {
        div.report-overview { (overview::overview(&site)) }
        @for member in catalog.families.values() {
            div.report-family id={ "family-" (member.id) } { (family::family(&site, member)) }
        }
    };
    site.document("Report", "", &body)
}
