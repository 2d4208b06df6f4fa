//! A request that is answered from a copy of the state, so that the fold never waits for a page.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{self, Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get};
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::json;

use super::connections::Peer;
use super::lanes::PAGES;
use super::login;
use crate::job::SiteName;
use crate::journal::{Fleet, View};
use crate::model::{
    Catalog, Family, FamilyId, Habit, Incident, IncidentId, Lesson, News, NewsId, NoFamily, Norms,
    Printer, Repair, RulingKind, ShapeId, Suspect,
};
use crate::observe::Instance;
use crate::observe::pages::{self, Context};
use crate::observe::query::Query;

/// Whether a person or a program is asking, and so what an error looks like.
#[derive(Clone, Copy)]
pub enum Asker {
    /// A person, with the relative path from the page to the root.
    Person(&'static str),
    Program,
}

impl Asker {
    pub fn error(self, status: StatusCode, message: &str) -> Response {
        match self {
            Self::Person(root) => (
                status,
                Html(pages::problem(root, status.canonical_reason().unwrap_or_default(), message)),
            )
                .into_response(),
            Self::Program => (status, Json(json!({"error": message}))).into_response(),
        }
    }

    /// The same asker, with links that lead out of a site that does not exist.
    pub fn for_top(self) -> Self {
        if let Self::Person(_) = self { Self::Person("/") } else { self }
    }

    /// Where a moved page is sought from. Routes of the API move within the API.
    fn root(self) -> &'static str {
        if let Self::Person(root) = self { root } else { "../" }
    }

    pub fn not_loaded(self, instance: &Instance) -> Response {
        let message =
            format!("The model is not loaded yet. {}", instance.health.obstacles().join("; "));
        self.error(StatusCode::SERVICE_UNAVAILABLE, &message)
    }
}

/// The parts of a route's path that name something.
pub type Names = Option<Path<HashMap<String, String>>>;

/// The site in a path, or else the unnamed one. The error is a sentence.
pub fn site_in(names: &Names, fleet: &Fleet) -> Result<SiteName, String> {
    let name = names.as_ref().and_then(|names| names.get("site")).map_or("", String::as_str);
    let site = fleet.site(name).map(|site| site.ledger.site_name());
    site.ok_or_else(|| format!("There is no site {name}. It may have been removed."))
}

pub struct Ask<'a> {
    /// The site that is asked about.
    pub view: &'a View,
    /// The last part of the path, in a route that names something.
    pub id: String,
    pub query: Query,
    /// Who is asking, if they may rule.
    user: Option<String>,
    instance: &'a Instance,
    asker: Asker,
}

/// Why what was asked for is not here.
pub enum Miss {
    Unknown(String),
    Gone(String),
    /// It is at this path from the root.
    Moved(String),
}

type Route = MethodRouter<Arc<Instance>>;

/// `root` is the relative path from the page to the root.
pub fn page(root: &'static str, render: fn(&Ask<'_>) -> Result<String, Miss>) -> Route {
    route(Asker::Person(root), move |ask| Ok(Html(render(ask)?).into_response()))
}

/// A file's name and its content.
type Download = (String, Vec<u8>);

pub fn csv(root: &'static str, render: fn(&Ask<'_>) -> Result<Download, Miss>) -> Route {
    route(Asker::Person(root), move |ask| {
        let (name, content) = render(ask)?;
        let headers = [
            (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
            (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        ];
        Ok((headers, content).into_response())
    })
}

pub fn data<T: Serialize + 'static>(find: fn(&Ask<'_>) -> Result<T, Miss>) -> Route {
    #[derive(Serialize)]
    struct Answer<T> {
        #[serde(flatten)]
        data: T,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<String>,
    }
    route(Asker::Program, move |ask| {
        let data = find(ask)?;
        Ok(Json(Answer { data, warnings: ask.query.warnings() }).into_response())
    })
}

fn route(
    asker: Asker,
    respond: impl Fn(&Ask<'_>) -> Result<Response, Miss> + Copy + Send + Sync + 'static,
) -> Route {
    get(
        move |State(instance): State<Arc<Instance>>,
              names: Names,
              Extension(Peer(peer)): Extension<Peer>,
              headers: HeaderMap,
              pairs: extract::Query<Vec<(String, String)>>| {
            PAGES.run(move || {
                let Some(replica) = instance.replica().map(|replica| replica.read()) else {
                    return asker.not_loaded(&instance);
                };
                let view = match site_in(&names, &replica.fleet) {
                    Ok(name) => replica.fleet.site(&name).expect("it has just been found").view(),
                    Err(message) => return asker.for_top().error(StatusCode::NOT_FOUND, &message),
                };
                drop(replica);
                let query = match Query::new(pairs.0) {
                    Ok(query) => query,
                    Err(message) => return asker.error(StatusCode::BAD_REQUEST, &message),
                };
                let id = names.and_then(|mut names| names.remove("id")).unwrap_or_default();
                let user = login::user(&instance.http, peer, &headers).ok();
                match respond(&Ask { view: &view, id, query, user, instance: &instance, asker }) {
                    Ok(response) => response,
                    Err(Miss::Unknown(message)) => asker.error(StatusCode::NOT_FOUND, &message),
                    Err(Miss::Gone(message)) => asker.error(StatusCode::GONE, &message),
                    Err(Miss::Moved(path)) => {
                        Redirect::temporary(&format!("{}{path}", asker.root())).into_response()
                    }
                }
            })
        },
    )
}

impl<'a> Ask<'a> {
    pub fn catalog(&self) -> &'a Catalog {
        &self.view.catalog
    }

    pub fn context(&self) -> Context<'_> {
        let root = if let Asker::Person(root) = self.asker { root } else { "/" };
        Context::served(self.view, root, &self.query, self.user.as_deref(), self.instance)
    }

    /// Looks at all sites, which are too many to copy, and so under the lock.
    pub fn fleet<T>(&self, look: impl FnOnce(&Fleet) -> T) -> T {
        look(&self.instance.replica().expect("the view was taken from it").read().fleet)
    }

    fn norms<T>(&self, look: impl FnOnce(Norms<'_>) -> Option<T>) -> Option<T> {
        self.fleet(|fleet| look(fleet.site(&self.view.ledger.site_name())?.model.norms()))
    }

    /// This needs the index, which a copy lacks. So the state is locked, for one shape at a time.
    pub fn suspect(&self, shape: ShapeId) -> Option<Suspect> {
        self.norms(|norms| norms.suspect(shape))
    }

    /// What is wrong with a shape that is ruled on, and so no longer up for review.
    pub fn repair_of_ruled(&self, habit: &Habit) -> Option<Repair> {
        habit.ruling.as_ref().filter(|ruling| ruling.kind == RulingKind::Fault)?;
        let printer = habit.first.origin.printer.as_deref().unwrap_or_default();
        self.norms(|norms| norms.repair_of_shape(&habit.first.to_sheets(), printer))
    }

    pub fn suspects(&self) -> Arc<[Suspect]> {
        self.instance.review.exact(self.view, || self.find_suspects())
    }

    /// Their number, which in a large model may be some seconds old.
    pub fn suspect_count(&self) -> usize {
        self.instance.review.recent(self.view, || self.find_suspects()).len()
    }

    fn find_suspects(&self) -> Vec<Suspect> {
        Suspect::rank(self.catalog().habits.shapes.keys().filter_map(|&shape| self.suspect(shape)))
    }

    /// A merged id leads to its survivor.
    pub fn family(&self) -> Result<&'a Family, Miss> {
        let wanted = self.id.parse().map(FamilyId);
        Err(match wanted.map(|id| (id, self.catalog().find_family(id))) {
            Ok((wanted, Ok(family))) if family.id == wanted => return Ok(family),
            Ok((_, Ok(survivor))) => Miss::Moved(format!("families/{}", survivor.id)),
            Ok((_, Err(NoFamily::Forgotten(id, at)))) => {
                Miss::Gone(format!("Family {id} was forgotten at {at}."))
            }
            Ok((_, Err(NoFamily::LongForgotten(id, at)))) => {
                Miss::Gone(format!("Family {id} was forgotten no later than {at}."))
            }
            _ => Miss::Unknown(format!("There is no family {}.", self.id)),
        })
    }

    /// The event of an unusual job leads to its shape, and that of an incident or of news to that.
    pub fn lesson(&self) -> Result<&'a Lesson, Miss> {
        let (event, lessons, ledger) = (&self.id, &self.catalog().lessons, &self.view.ledger);
        match ledger
            .recent_event(event)
            .map(|recent| (recent.shape, &recent.incident, &recent.news))
        {
            Some((Some(shape), ..)) => return Err(Miss::Moved(format!("shapes/{shape}"))),
            Some((_, Some(incident), _)) => {
                return Err(Miss::Moved(format!("incidents/{}", incident.id)));
            }
            Some((.., Some(news))) => return Err(Miss::Moved(format!("news/{}", news.id))),
            _ => {}
        }
        let lesson = match ledger.lesson_of(event) {
            Some(lesson) => lessons.get(&lesson),
            None => lessons.values().rev().find(|lesson| lesson.has_event(event)),
        };
        let message =
            || format!("No lesson has the event {event}. It was forgotten, or never had a page.");
        lesson.map(Arc::as_ref).ok_or_else(|| Miss::Unknown(message()))
    }

    pub fn news(&self) -> Result<&'a News, Miss> {
        let (log, id) = (&self.catalog().news, self.id.parse().unwrap_or(0));
        log.get(NewsId(id)).ok_or_else(|| match (1..=log.total).contains(&id) {
            true => Miss::Gone(format!("News {id} is no longer kept: its jobs were forgotten.")),
            false => Miss::Unknown(format!("There is no news {}.", self.id)),
        })
    }

    /// To the rules of format 3, news is an incident whose id begins with `news-`.
    pub fn incident(&self) -> Result<&'a Incident, Miss> {
        if let Some(Ok(news)) = self.id.strip_prefix("news-").map(str::parse::<u64>) {
            return Err(Miss::Moved(format!("news/{news}")));
        }
        let (incidents, id) = (&self.catalog().incidents, self.id.parse().unwrap_or(0));
        match incidents.get(IncidentId(id)) {
            Some(incident) => Ok(incident),
            None if (1..=incidents.total).contains(&id) => {
                Err(Miss::Gone(format!("Incident {id} ended too long ago to be kept.")))
            }
            None => Err(Miss::Unknown(format!("There is no incident {}.", self.id))),
        }
    }

    pub fn habit(&self) -> Result<(ShapeId, &'a Habit), Miss> {
        let found = self.id.parse().ok().and_then(|id| Some((id, self.catalog().habits.get(id)?)));
        found.ok_or_else(|| {
            Miss::Unknown(format!("There is no shape {}. It may have been forgotten.", self.id))
        })
    }

    pub fn printer(&self) -> Result<&'a Printer, Miss> {
        let found = self.catalog().habits.printers.get(&self.id);
        found.ok_or_else(|| Miss::Unknown(format!("No job has come from the printer {}.", self.id)))
    }
}
