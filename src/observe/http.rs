//! The routes. All are read-only.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use prometheus::TextEncoder;
use serde::Deserialize;
use serde_json::json;
use tokio::net::TcpListener;

use super::pages::{self, Site};
use super::{Instance, api, connections, metrics};
use crate::job::Reject;
use crate::job::record::Opener;
use crate::journal::View;
use crate::model::file::ModelFile;
use crate::model::{Family, FamilyId, Lesson, NoFamily};
use crate::store::now;

type Served = State<Arc<Instance>>;

#[derive(Deserialize)]
struct PageNumber {
    page: Option<usize>,
}

/// Whether a person or a program is asking, and so what an error looks like.
#[derive(Clone, Copy)]
enum Asker {
    /// A person, with the relative path from the page to the root.
    Person(&'static str),
    Program,
}

impl Asker {
    fn error(self, status: StatusCode, message: &str) -> Response {
        match self {
            Self::Person(root) => (
                status,
                Html(pages::problem(root, status.canonical_reason().unwrap_or_default(), message)),
            )
                .into_response(),
            Self::Program => (status, Json(json!({"error": message}))).into_response(),
        }
    }

    fn not_loaded(self, instance: &Instance) -> Response {
        let message =
            format!("The model is not loaded yet. {}", instance.health.obstacles().join("; "));
        self.error(StatusCode::SERVICE_UNAVAILABLE, &message)
    }
}

pub async fn serve(listener: TcpListener, instance: Arc<Instance>) {
    let routes = Router::new()
        .route(
            "/healthz",
            get(async |State(instance): Served| probe(&instance.health.stalled(Instant::now()))),
        )
        .route("/readyz", get(async |State(instance): Served| probe(&instance.health.obstacles())))
        .route("/metrics", get(metrics))
        .route("/", get(overview_page))
        .route("/families", get(families_page))
        .route("/families/{id}", get(family_page))
        .route("/waiting", get(waiting_page))
        .route("/events/{id}", get(event_page))
        .route("/runbook", get(async || manual_page("./", "runbook")))
        .route("/manual/{name}", get(async |Path(name): Path<String>| manual_page("../", &name)))
        .route("/api/waiting", get(waiting_json))
        .route("/api/events/{id}", get(event_json))
        .route("/api/overview", get(overview_json))
        .route("/api/families", get(families_json))
        .route("/api/families/{id}", get(family_json))
        .route("/api/model", get(model_json))
        .route(
            "/api/classify",
            post(classify).layer(DefaultBodyLimit::max(instance.limits.record_bytes)),
        )
        .fallback(async || {
            Asker::Person("/").error(StatusCode::NOT_FOUND, "There is no such page.")
        })
        .layer(middleware::map_response(async |response| harden(response)));
    connections::serve(listener, routes.with_state(instance)).await;
}

/// Escaping keeps users' text from being markup. This is the second line of defence.
fn harden(mut response: Response) -> Response {
    let headers = [
        (
            header::CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn probe(problems: &[String]) -> (StatusCode, String) {
    if problems.is_empty() {
        (StatusCode::OK, "ok\n".to_owned())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n")
    }
}

/// Responds on another thread than the one that answers the probes.
async fn offload(respond: impl FnOnce() -> Response + Send + 'static) -> Response {
    tokio::task::spawn_blocking(respond)
        .await
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// Responds from a copy of the state, so that the fold never waits for a page.
async fn with_view<R: IntoResponse>(
    instance: Arc<Instance>,
    asker: Asker,
    respond: impl FnOnce(&View, &Instance) -> R + Send + 'static,
) -> Response {
    offload(move || match instance.replica().map(|replica| replica.read().state.view()) {
        Some(view) => respond(&view, &instance).into_response(),
        None => asker.not_loaded(&instance),
    })
    .await
}

fn site<'a>(view: &'a View, root: &'static str, instance: &Instance) -> Site<'a> {
    let (obstacles, reach) = (instance.health.obstacles(), instance.reach.clone());
    Site::served(view, root, now(), obstacles, reach)
}

async fn metrics(State(instance): Served) -> Response {
    let encode = move || -> prometheus::Result<String> {
        instance.metrics.ready.set(instance.health.obstacles().is_empty().into());
        instance.metrics.clock.set(now().seconds());
        let mut families = instance.metrics.registry.gather();
        let state = instance
            .replica()
            .map(|replica| replica.read())
            .map(|replica| (replica.state.view(), replica.state.model.size()));
        if let Some((view, size)) = state {
            families.extend(metrics::gather(
                &instance.url,
                &instance.checksum,
                &view,
                size,
                now(),
            )?);
        }
        TextEncoder::new().encode_to_string(&families)
    };
    offload(move || match encode() {
        Ok(text) => ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
            .into_response(),
        Err(error) => Asker::Program.error(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
    })
    .await
}

async fn overview_page(State(instance): Served) -> Response {
    with_view(instance, Asker::Person("./"), |view, instance| {
        Html(pages::overview(&site(view, "./", instance)))
    })
    .await
}

async fn families_page(
    State(instance): Served,
    Query(PageNumber { page }): Query<PageNumber>,
) -> Response {
    with_view(instance, Asker::Person("./"), move |view, instance| {
        Html(pages::families(&site(view, "./", instance), page.unwrap_or(1)))
    })
    .await
}

async fn family_page(State(instance): Served, Path(id): Path<String>) -> Response {
    let asker = Asker::Person("../");
    with_view(instance, asker, move |view, instance| {
        with_family(view, &id, asker, |family| {
            Html(pages::family(&site(view, "../", instance), family))
        })
    })
    .await
}

async fn waiting_page(
    State(instance): Served,
    Query(PageNumber { page }): Query<PageNumber>,
) -> Response {
    with_view(instance, Asker::Person("./"), move |view, instance| {
        Html(pages::waiting(&site(view, "./", instance), page.unwrap_or(1)))
    })
    .await
}

async fn event_page(State(instance): Served, Path(id): Path<String>) -> Response {
    let asker = Asker::Person("../");
    with_view(instance, asker, move |view, instance| {
        with_lesson(view, &id, asker, |lesson| {
            Html(pages::event(&site(view, "../", instance), lesson))
        })
    })
    .await
}

fn manual_page(root: &'static str, name: &str) -> Response {
    match pages::chapter(root, name) {
        Some(page) => Html(page).into_response(),
        None => Asker::Person(root).error(StatusCode::NOT_FOUND, "There is no such page."),
    }
}

async fn waiting_json(
    State(instance): Served,
    Query(PageNumber { page }): Query<PageNumber>,
) -> Response {
    with_view(instance, Asker::Program, move |view, _| {
        Json(api::waiting(&view.catalog, page.unwrap_or(1)))
    })
    .await
}

async fn event_json(State(instance): Served, Path(id): Path<String>) -> Response {
    with_view(instance, Asker::Program, move |view, _| {
        with_lesson(view, &id, Asker::Program, |lesson| Json(api::lesson(&view.catalog, lesson)))
    })
    .await
}

async fn overview_json(State(instance): Served) -> Response {
    with_view(instance, Asker::Program, |view, _| Json(api::overview(view))).await
}

async fn families_json(
    State(instance): Served,
    Query(PageNumber { page }): Query<PageNumber>,
) -> Response {
    with_view(instance, Asker::Program, move |view, _| {
        Json(api::families(&view.catalog, page.unwrap_or(1)))
    })
    .await
}

async fn family_json(State(instance): Served, Path(id): Path<String>) -> Response {
    with_view(instance, Asker::Program, move |view, _| {
        with_family(view, &id, Asker::Program, |family| Json(api::family(family)))
    })
    .await
}

async fn model_json(State(instance): Served) -> Response {
    with_view(instance, Asker::Program, |view, _| Json(ModelFile::from(&view.catalog))).await
}

/// A merged id leads to its survivor.
fn with_family<R: IntoResponse>(
    view: &View,
    id: &str,
    asker: Asker,
    respond: impl FnOnce(&Family) -> R,
) -> Response {
    let wanted = id.parse().map(FamilyId);
    match wanted.map(|id| (id, view.catalog.find_family(id))) {
        Ok((wanted, Ok(family))) if family.id == wanted => respond(family).into_response(),
        Ok((_, Ok(survivor))) => {
            Redirect::temporary(&format!("../families/{}", survivor.id)).into_response()
        }
        Ok((_, Err(NoFamily::Forgotten(id, at)))) => {
            asker.error(StatusCode::GONE, &format!("Family {id} was forgotten at {at}."))
        }
        Ok((_, Err(NoFamily::LongForgotten(id, at)))) => {
            asker.error(StatusCode::GONE, &format!("Family {id} was forgotten no later than {at}."))
        }
        _ => asker.error(StatusCode::NOT_FOUND, &format!("There is no family {id}.")),
    }
}

fn with_lesson<R: IntoResponse>(
    view: &View,
    event: &str,
    asker: Asker,
    respond: impl FnOnce(&Lesson) -> R,
) -> Response {
    let recent = view.ledger.recent.iter().find(|recent| recent.id == event);
    let lesson = match recent.and_then(|recent| recent.lesson) {
        Some(lesson) => view.catalog.lessons.get(&lesson),
        None => view.catalog.lessons.values().rev().find(|lesson| lesson.has_event(event)),
    };
    match lesson {
        Some(lesson) => respond(lesson).into_response(),
        None => asker.error(
            StatusCode::NOT_FOUND,
            &format!("No lesson has the event {event}. It was forgotten, or never had a page."),
        ),
    }
}

async fn classify(State(instance): Served, record: Bytes) -> Response {
    offload(move || {
        let Some(replica) = instance.replica() else { return Asker::Program.not_loaded(&instance) };
        let mut decoder = instance.decoder.clone();
        decoder.expect_letters(replica.read().state.model.is_in_letters());
        let judge = |job: &crate::job::Job| {
            replica
                .read()
                .state
                .model
                .judge(&job.sheets, instance.limits.job_features)
                .map_err(Reject::from)
        };
        let opened = Opener::without_registry(instance.limits, &record);
        match opened.and_then(|record| judge(decoder.decode(&record)?)) {
            Ok(verdict) => Json(verdict).into_response(),
            Err(reject) => (
                StatusCode::BAD_REQUEST,
                Json(json!({"error": reject.to_string(), "reason": reject.reason})),
            )
                .into_response(),
        }
    })
    .await
}
