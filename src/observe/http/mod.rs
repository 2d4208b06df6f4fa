//! The routes. Only `rule` changes anything.

mod ask;
mod connections;
mod lanes;
mod login;
mod rule;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use prometheus::TextEncoder;
use serde_json::json;
use tokio::net::TcpListener;

use super::{Instance, SiteSummary, api, metrics, pages};
use crate::job::record::Opener;
use crate::job::{Job, Reject};
use crate::journal::{Fleet, Models};
use crate::model::file::ModelFile;
use crate::net::https::escaped;
use crate::store::now;
use ask::{Ask, Asker, Miss, Names, csv, data, page, site_in};
use lanes::{PAGES, SCRAPES};

type Served = State<Arc<Instance>>;

pub async fn serve(listener: TcpListener, instance: Arc<Instance>) {
    let has_buttons = instance.http.rulings;
    let routes = Router::new()
        .route(
            "/healthz",
            get(async |State(instance): Served| probe(&instance.health.stalled(Instant::now()))),
        )
        .route("/readyz", get(async |State(instance): Served| probe(&instance.health.obstacles())))
        .route("/metrics", get(metrics))
        .route("/", page("./", sites))
        .route("/overview", page("./", overview))
        .route("/api/sites", data(|ask| Ok(json!({"sites": ask.fleet(SiteSummary::all)}))))
        .route(
            "/api/model",
            data(|ask| Ok(Models::from(ask.fleet(Fleet::view)).without_ledgers::<()>())),
        )
        .merge(model_routes(&instance))
        // Relative links need the slash at the end.
        .route(
            "/sites/{site}",
            get(async |Path(site): Path<String>| {
                Redirect::permanent(&format!("./{}/", escaped(&site)))
            }),
        )
        .route("/sites/{site}/", page("./", overview))
        .route("/sites/{site}/api/model", data(|ask| Ok(ModelFile::from(ask.catalog()))))
        .nest("/sites/{site}", model_routes(&instance))
        .fallback(async || {
            Asker::Person("/").error(StatusCode::NOT_FOUND, "There is no such page.")
        })
        .layer(middleware::map_response(
            move |response| async move { harden(response, has_buttons) },
        ));
    connections::serve(listener, routes.with_state(instance)).await;
}

/// The routes that every site has.
fn model_routes(instance: &Instance) -> Router<Arc<Instance>> {
    Router::new()
        .route("/families", page("./", |ask| Ok(pages::families(&ask.context()))))
        .route(
            "/families/{id}",
            page("../", |ask| Ok(pages::family(&ask.context(), ask.family()?))),
        )
        .route("/search", page("./", |ask| Ok(pages::search(&ask.context()))))
        .route("/news", page("./", |ask| Ok(pages::all_news(&ask.context()))))
        .route("/news/{id}", page("../", |ask| Ok(pages::news(&ask.context(), ask.news()?))))
        .route("/incidents", page("./", |ask| Ok(pages::incidents(&ask.context(), &ask.query))))
        .route(
            "/incidents/{id}",
            page("../", |ask| Ok(pages::incident(&ask.context(), ask.incident()?))),
        )
        .route(
            "/incidents/{id}/jobs",
            page("../../", |ask| Ok(pages::incident_jobs(&ask.context(), ask.incident()?))),
        )
        .route(
            "/incidents/{id}/jobs.csv",
            csv("../../", |ask| ask.incident().map(api::incident_csv)),
        )
        .route(
            "/rulings",
            page("./", |ask| Ok(pages::rulings(&ask.context())))
                .post(rule::rule)
                .layer(DefaultBodyLimit::max(rule::MAX_FORM_BYTES)),
        )
        .route("/waiting", page("./", |ask| Ok(pages::waiting(&ask.context()))))
        .route("/events/{id}", page("../", |ask| Ok(pages::event(&ask.context(), ask.lesson()?))))
        .route(
            "/review",
            page("./", |ask| Ok(pages::review(&ask.context(), ask.suspects().to_vec()))),
        )
        .route("/shapes/{id}", page("../", shape_page))
        .route("/printers", page("./", |ask| Ok(pages::printers(&ask.context()))))
        .route(
            "/printers/{id}",
            page("../", |ask| Ok(pages::printer(&ask.context(), &ask.id, ask.printer()?))),
        )
        .route("/runbook", get(async || manual_page("./", "runbook")))
        .route(
            "/manual/{name}",
            get(async |Path(names): Path<HashMap<String, String>>| {
                manual_page("../", &names["name"])
            }),
        )
        .route("/api/overview", data(|ask| Ok(api::overview(ask.view, ask.suspect_count()))))
        .route("/api/families", data(|ask| Ok(api::families(ask.catalog(), &ask.query))))
        .route("/api/families/{id}", data(|ask| Ok(api::family(ask.catalog(), ask.family()?))))
        .route("/api/search", data(|ask| Ok(api::search(ask.catalog(), &ask.query))))
        .route("/api/news", data(|ask| Ok(api::all_news(ask.catalog(), &ask.query))))
        .route("/api/news/{id}", data(|ask| ask.news().map(api::news)))
        .route("/api/incidents", data(|ask| Ok(api::incidents(ask.catalog(), &ask.query))))
        .route("/api/incidents/{id}", data(|ask| ask.incident().map(api::incident)))
        .route("/api/incidents/{id}/jobs", data(|ask| ask.incident().map(api::incident_jobs)))
        .route("/api/rulings", data(|ask| Ok(api::rulings(ask.catalog(), &ask.query))))
        .route("/api/waiting", data(|ask| Ok(api::waiting(ask.catalog(), &ask.query))))
        .route("/api/events/{id}", data(|ask| Ok(api::lesson(ask.catalog(), ask.lesson()?))))
        .route("/api/review", data(|ask| Ok(api::review(ask.suspects().to_vec(), &ask.query))))
        .route(
            "/api/shapes/{id}",
            data(|ask| {
                ask.habit().map(|(id, habit)| {
                    api::shape(ask.catalog(), id, habit, ask.repair_of_ruled(habit))
                })
            }),
        )
        .route("/api/printers", data(|ask| Ok(api::printers(ask.catalog(), &ask.query))))
        .route(
            "/api/printers/{id}",
            data(|ask| Ok(api::printer(ask.catalog(), &ask.id, ask.printer()?))),
        )
        .route(
            "/api/classify",
            post(classify).layer(DefaultBodyLimit::max(instance.limits.record_bytes)),
        )
}

fn overview(ask: &Ask<'_>) -> Result<String, Miss> {
    Ok(pages::overview(&ask.context(), ask.suspect_count()))
}

fn sites(ask: &Ask<'_>) -> Result<String, Miss> {
    let list = |fleet: &Fleet| {
        fleet.has_sites().then(|| (SiteSummary::all(fleet), fleet.ledger().max_sites))
    };
    ask.fleet(list)
        .map_or_else(|| overview(ask), |(all, max)| Ok(pages::sites(&ask.context(), all, max)))
}

/// Escaping keeps users' text from being markup. This is the second line of defence.
fn harden(mut response: Response, has_buttons: bool) -> Response {
    let headers = [
        (
            header::CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'",
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    // Another site could lay its own page over a framed button. Pages without any may be embedded.
    if has_buttons {
        response.headers_mut().append(
            header::CONTENT_SECURITY_POLICY,
            HeaderValue::from_static("frame-ancestors 'none'"),
        );
    }
    response
}

fn probe(problems: &[String]) -> (StatusCode, String) {
    if problems.is_empty() {
        (StatusCode::OK, "ok\n".to_owned())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n")
    }
}

async fn metrics(State(instance): Served) -> Response {
    let encode = move || -> prometheus::Result<String> {
        instance.metrics.ready.set(instance.health.obstacles().is_empty().into());
        instance.metrics.clock.set(now().seconds());
        let mut families = instance.metrics.registry.gather();
        if let Some(replica) = instance.replica() {
            families.extend(metrics::gather(&instance, replica, now()));
        }
        TextEncoder::new().encode_to_string(&families)
    };
    SCRAPES
        .run(move || match encode() {
            Ok(text) => {
                ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
                    .into_response()
            }
            Err(error) => {
                Asker::Program.error(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string())
            }
        })
        .await
}

fn shape_page(ask: &Ask<'_>) -> Result<String, Miss> {
    let (id, habit) = ask.habit()?;
    let repair =
        ask.suspect(id).map(|suspect| suspect.repair).or_else(|| ask.repair_of_ruled(habit));
    Ok(pages::shape(&ask.context(), id, habit, repair.as_ref()))
}

fn manual_page(root: &'static str, name: &str) -> Response {
    match pages::chapter(root, name) {
        Some(page) => Html(page).into_response(),
        None => Asker::Person(root).error(StatusCode::NOT_FOUND, "There is no such page."),
    }
}

async fn classify(State(instance): Served, names: Names, record: Bytes) -> Response {
    PAGES
        .run(move || {
            let Some(replica) = instance.replica() else {
                return Asker::Program.not_loaded(&instance);
            };
            let mut decoder = instance.decoder.clone();
            let asked = match site_in(&names, &replica.read().fleet) {
                Ok(site) => site,
                Err(message) => return Asker::Program.error(StatusCode::NOT_FOUND, &message),
            };
            let is_in_letters =
                replica.read().fleet.site(&asked).map(|own| own.model.is_in_letters());
            decoder.expect_letters(is_in_letters.unwrap_or_default());
            let judge = |job: &mut Job| {
                // To a site that has yet to begin, every job is novel.
                let (fleet, site) =
                    (&replica.read().fleet, if asked.is_unnamed() { &*job.site } else { &asked });
                let model = &fleet.site(site).unwrap_or(&fleet.head).model;
                model.catalog().aliases.rename(&mut job.sheets);
                model
                    .judge(&job.sheets, &job.printer_label(), instance.limits.job_features)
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
