//! What all pages share: their links, their times and their frame.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::palette::Palette;
use crate::job::{SiteName, Warning};
use crate::journal::{Ledger, View};
use crate::model::{
    Catalog, Diagnosis, Family, FamilyId, FamilyShapes, IncidentId, NewsId, Origin, ShapeId,
    Timestamp, Use,
};
use crate::net::https::escaped;
use crate::observe::health::Outage;
use crate::observe::query::{Page, Query};
use crate::observe::{Doubt, Instance};
use crate::store::now;
use crate::util::text::{counted, grouped, printable};

const RELOAD_SECONDS: u32 = 30;
const NEWS_FOR: Duration = Duration::from_secs(24 * 3600);

/// What a page shows, and how it links to the others.
pub struct Context<'a> {
    pub(super) catalog: &'a Catalog,
    /// `None` in a report, which is one file and stays true whenever it is read.
    pub(super) live: Option<Live<'a>>,
    pub(super) palette: Palette,
    /// These two are worked out once, since a report has the page of every family.
    shapes: OnceCell<FamilyShapes<'a>>,
    work: OnceCell<BTreeMap<FamilyId, Vec<Use>>>,
}

pub(super) struct Live<'a> {
    pub ledger: &'a Ledger,
    /// Links are relative, so that the pages work behind a proxy's prefix.
    pub root: &'static str,
    pub query: &'a Query,
    pub now: Timestamp,
    pub warm_up_goal: u64,
    pub outage: Option<Outage>,
    /// The reader, if they may rule.
    pub user: Option<&'a str>,
    pub doubts: BTreeMap<String, Doubt>,
    pub warnings: BTreeSet<(String, Warning)>,
    /// The flags with which a command finds this journal.
    reach: String,
}

impl<'a> Context<'a> {
    pub fn served(
        view: &'a View,
        root: &'static str,
        query: &'a Query,
        user: Option<&'a str>,
        instance: &Instance,
    ) -> Self {
        let (outage, now) = (instance.health.outage(), now());
        let reach = instance.reach.clone()
            + &view.ledger.site.as_ref().map(SiteName::flag).unwrap_or_default();
        let doubts = instance.doubts.lock().clone();
        let warm_up_goal = instance.warm_up_goal(view.catalog.jobs);
        let live = Some(Live {
            ledger: &view.ledger,
            root,
            query,
            now,
            warm_up_goal,
            outage,
            user,
            doubts,
            warnings: instance.warnings.lock().clone(),
            reach,
        });
        Self { live, ..Self::report(&view.catalog) }
    }

    pub(super) fn report(catalog: &'a Catalog) -> Self {
        Self {
            catalog,
            live: None,
            palette: Palette::default(),
            shapes: OnceCell::new(),
            work: OnceCell::new(),
        }
    }

    pub(super) fn reach(&self) -> &str {
        self.live.as_ref().map_or("", |live| &live.reach)
    }

    pub(super) fn shapes(&self) -> &FamilyShapes<'a> {
        self.shapes.get_or_init(|| FamilyShapes::of(self.catalog))
    }

    pub(super) fn work_of(&self, family: FamilyId) -> &[Use] {
        let by_family = self.work.get_or_init(|| {
            let mut by_family = BTreeMap::<_, Vec<_>>::new();
            for used in self.catalog.work() {
                by_family.entry(used.family).or_default().push(used);
            }
            by_family
        });
        by_family.get(&family).map_or(&[], Vec::as_slice)
    }

    /// A diagnosis with its family's present name, and with the names of media in full.
    pub(super) fn sentence(&self, diagnosis: &Diagnosis) -> String {
        printable(&format!("{:#}", diagnosis.as_of(self.catalog))).into_owned()
    }

    /// `text` as a link to `path`. A report has only the pages of families, so there it is plain text.
    pub(super) fn link_to(&self, path: &str, text: &str) -> Markup {
        html! {
            @match &self.live {
                Some(live) => a href={ (live.root) (path) } { (printable(text)) },
                None => (printable(text)),
            }
        }
    }

    pub(super) fn shape_link(&self, shape: ShapeId, text: &str) -> Markup {
        match self.catalog.habits.get(shape) {
            Some(_) => self.link_to(&format!("shapes/{shape}"), text),
            None => html! { (printable(text)) },
        }
    }

    pub(super) fn incident_link(&self, id: IncidentId, text: &str) -> Markup {
        self.link_to(&format!("incidents/{id}"), text)
    }

    pub(super) fn news_link(&self, id: NewsId, text: &str) -> Markup {
        self.link_to(&format!("news/{id}"), text)
    }

    pub(super) fn printer_link(&self, name: &str) -> Markup {
        match self.catalog.habits.printers.get(name) {
            _ if name.is_empty() => html! { "not given" },
            Some(_) => self.link_to(&printer_path(name), name),
            None => html! { (printable(name)) },
        }
    }

    pub(super) fn href(&self, family: FamilyId) -> String {
        let family = self.catalog.resolve(family);
        self.live.as_ref().map_or_else(
            || format!("#family-{family}"),
            |live| format!("{}families/{family}", live.root),
        )
    }

    /// The page of a lesson's event, or of its family if it had none.
    pub(super) fn lesson_href(&self, event: Option<&str>, family: FamilyId) -> String {
        match self.live.as_ref().zip(event) {
            Some((live, event)) => format!("{}events/{event}", live.root),
            None => self.href(family),
        }
    }

    /// The page of a list that the parameter `key` asks for. A report has each list whole.
    pub(super) fn page<T>(&self, key: &'static str, all: Vec<T>, size: usize) -> Page<T> {
        match &self.live {
            Some(live) => live.query.page(key, all, size),
            None => Page::whole(all),
        }
    }

    pub(super) fn paging<T>(&self, page: &Page<T>, [back, on]: [&str; 2]) -> Markup {
        let &Page { key, number, pages, .. } = page;
        html! {
            @if let Some(live) = self.live.as_ref().filter(|_| pages.max(number) > 1) {
                @let link = |number| live.query.link(Some((key, number)));
                nav.paging {
                    @if number > 1 { a href=(link((number - 1).min(pages))) rel="prev" { "← " (back) } }
                    span.quiet { "Page " (grouped(number)) " of " (grouped(pages)) }
                    @if number < pages { a href=(link(number + 1)) rel="next" { (on) " →" } }
                }
            }
        }
    }

    /// "7 “book”", with the family's present name.
    pub(super) fn id_and_name(&self, id: FamilyId) -> String {
        match self.catalog.family(id).and_then(Family::name) {
            Some(name) => format!("{id} “{}”", printable(name)),
            None => id.to_string(),
        }
    }

    pub(super) fn link(&self, id: FamilyId) -> Markup {
        html! { a href=(self.href(id)) { "Family " (self.id_and_name(id)) } }
    }

    /// A time for a short row: how long ago, or in a report its date.
    pub(super) fn brief_time(&self, time: Timestamp) -> Markup {
        html! { time datetime=(time) title=(exact(time)) { (self.ago(time).unwrap_or(time.date())) } }
    }

    pub(super) fn time(&self, time: Timestamp) -> Markup {
        html! {
            time datetime=(time) {
                @if let Some(ago) = self.ago(time) { (ago) " " span.quiet { "(" (exact(time)) ")" } }
                @else { (exact(time)) }
            }
        }
    }

    /// As [`Self::time`], in the order that reads well after "since".
    pub(super) fn time_and_ago(&self, time: Timestamp) -> Markup {
        html! {
            time datetime=(time) {
                (if self.is_news(Some(time)) { time.time_of_day() } else { exact(time) })
                @if let Some(ago) = self.ago(time) { " " span.quiet { "(" (ago) ")" } }
            }
        }
    }

    fn ago(&self, time: Timestamp) -> Option<String> {
        self.live.as_ref().map(|live| match live.now.since(time).as_secs() {
            0..60 => "just now".to_owned(),
            seconds @ ..7200 => counted(seconds / 60, "minute ago", "minutes ago"),
            seconds @ ..172_800 => format!("{} hours ago", seconds / 3600),
            seconds => format!("{} days ago", seconds / 86_400),
        })
    }

    /// When and where a job was seen.
    pub(super) fn sighting(&self, origin: &Origin) -> Markup {
        html! {
            @if let Some(time) = origin.time() { (self.time(time)) }
            @if let Some(source) = &origin.source { (printable(source)) }
            @if let Some(printer) = &origin.printer {
                " on "
                strong { (printable(printer)) }
            }
        }
    }

    pub(super) fn is_news(&self, time: Option<Timestamp>) -> bool {
        self.live.as_ref().zip(time).is_some_and(|(live, time)| live.now.since(time) < NEWS_FOR)
    }

    /// Whether what the page shows may no longer be true.
    pub(super) fn is_blind(&self) -> bool {
        self.live.as_ref().and_then(|live| live.outage).is_some_and(|outage| outage.stops_jobs)
    }

    /// A page that people leave open. It loads itself again, so that no all-clear outlives the truth.
    pub(super) fn watched(&self, title: &str, json: &str, body: &Markup) -> String {
        frame(&self.heading(), title, &self.with_notices(json, body), self.live.is_some())
    }

    pub(super) fn document(&self, title: &str, json: &str, body: &Markup) -> String {
        frame(&self.heading(), title, &self.with_notices(json, body), false)
    }

    /// A page about all sites, which people leave open too.
    pub(super) fn of_fleet(&self, title: &str, json: &str, body: &Markup) -> String {
        frame(
            &Heading { is_of_model: false, ..self.heading() },
            title,
            &self.with_notices(json, body),
            true,
        )
    }

    fn heading(&self) -> Heading<'_> {
        let root = self.live.as_ref().map_or("#", |live| live.root);
        let site = self.live.as_ref().and_then(|live| live.ledger.site.as_ref());
        Heading { root, site, is_of_model: true }
    }

    fn with_notices(&self, json: &str, body: &Markup) -> Markup {
        let (root, top) = (self.heading().root, self.heading().top());
        html! {
            @if let Some(Outage { since, stops_jobs }) = self.live.as_ref().and_then(|live| live.outage) {
                p.banner.trouble id="outage" role="alert" {
                    strong { (if stops_jobs { "✕ Jobs are not being checked" } else { "✕ Events or snapshots are not being written" }) }
                    " since " (self.time_and_ago(since)) ". This instance is waiting for Kafka, so this page may be behind. "
                    a href={ (top) "readyz" } { "Details" }
                }
            }
            @for warning in self.live.iter().flat_map(|live| live.query.warnings()) {
                p.banner.busy.warning role="status" { (printable(&warning)) }
            }
            (body)
            footer.quiet {
                "k = "
                (self.catalog.parameters.k)
                @if let Some(live) = &self.live {
                    " · as of "
                    (&live.now.to_string()[11..19])
                    " UTC · "
                    a href={ (root) "api/" (json) (live.query.link(None)) } { "JSON" }
                    " · "
                    a href={ (top) "metrics" } { "Metrics" }
                }
            }
        }
    }
}

/// What the top of a page links to.
struct Heading<'a> {
    /// The way to the pages of this model.
    root: &'a str,
    /// In a fleet, the model's site.
    site: Option<&'a SiteName>,
    is_of_model: bool,
}

impl Heading<'_> {
    /// The way to what all sites share.
    fn top(&self) -> String {
        let is_below = self.site.is_some_and(|site| !site.is_unnamed());
        format!("{}{}", self.root, if is_below { "../../" } else { "" })
    }
}

fn exact(time: Timestamp) -> String {
    format!("{} UTC", to_the_second(time))
}

pub(super) fn to_the_second(time: Timestamp) -> String {
    time.to_string()[..19].replace('T', " ")
}

pub(super) fn document(root: &str, title: &str, body: &Markup) -> String {
    frame(&Heading { root, site: None, is_of_model: true }, title, body, false)
}

fn frame(heading: &Heading<'_>, title: &str, body: &Markup, reloads: bool) -> String {
    let (root, top) = (heading.root, heading.top());
    let site = heading.site.filter(|_| heading.is_of_model);
    let name = site.map(|site| if site.is_unnamed() { "(no site given)" } else { site });
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                @if reloads { meta http-equiv="refresh" content=(RELOAD_SECONDS); }
                title { (title) @if let Some(name) = name { " · " (name) } " · jobkin" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    a.home href=(top) { "jobkin" }
                    @if let Some((site, name)) = site.zip(name) { a.home id="site" href={ (top) (site_path(site)) } { (name) } }
                    @if root == "#" { a href=(root) { "Overview" } }
                    @else if !heading.is_of_model { a href={ (root) "runbook" } { "Runbook" } }
                    @else {
                        a href={ (root) "families" } { "Families" }
                        a href={ (root) "news" } { "News" }
                        a href={ (root) "printers" } { "Printers" }
                        a href={ (root) "incidents" } { "Incidents" }
                        a href={ (root) "review" } { "Review" }
                        a href={ (root) "runbook" } { "Runbook" }
                        form role="search" action={ (root) "search" } {
                            input type="search" name="q" aria-label="Search" placeholder="Family, paper, printer or job";
                            button { "Search" }
                        }
                    }
                }
                main { (body) }
            }
        }
    };
    page.into_string()
}

/// The path of a site's overview. The unnamed site's other pages are where they are without sites.
pub(super) fn site_path(site: &SiteName) -> String {
    if site.is_unnamed() { "overview".to_owned() } else { format!("sites/{}/", escaped(site)) }
}

pub(super) fn printer_path(name: &str) -> String {
    format!("printers/{}", escaped(name))
}
