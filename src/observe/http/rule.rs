//! The one route that changes the model. It does what the commands do: it appends a record to the journal.

use std::sync::Arc;

use axum::extract::State;
use axum::extract::rejection::FormRejection;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde::Deserialize;

use super::ask::{Asker, Names, site_in};
use super::connections::Peer;
use super::lanes::PAGES;
use super::login;
use crate::journal::Record;
use crate::model::{Ruling, RulingKind, check_words};
use crate::observe::Instance;
use crate::observe::subject::{Action, Subject};
use crate::store::now;

pub const MAX_FORM_BYTES: usize = 16 << 10;

#[derive(Deserialize)]
pub struct Fields {
    on: String,
    action: Action,
    note: Option<String>,
    name: Option<String>,
    /// The subject's [standing](Subject::standing) when the page was made.
    seen: Option<String>,
}

type Refusal = (StatusCode, String);

fn refusal<E: ToString>(status: StatusCode) -> impl Fn(E) -> Refusal {
    move |why| (status, why.to_string())
}

pub async fn rule(
    State(instance): State<Arc<Instance>>,
    Extension(Peer(peer)): Extension<Peer>,
    names: Names,
    headers: HeaderMap,
    form: Result<Form<Fields>, FormRejection>,
) -> Response {
    let carry_out = move || {
        let user =
            login::user(&instance.http, peer, &headers).map_err(refusal(StatusCode::FORBIDDEN))?;
        login::check_origin(&instance.http, &headers).map_err(refusal(StatusCode::FORBIDDEN))?;
        let Form(fields) = form.map_err(refusal(StatusCode::BAD_REQUEST))?;
        carry_out(&instance, &names, &user, &fields)
    };
    PAGES
        .run(move || match carry_out() {
            Ok(path) => Redirect::to(&format!("./{path}")).into_response(),
            Err((status, why)) => Asker::Person("./").error(status, &why),
        })
        .await
}

/// Returns the page that shows the result.
fn carry_out(
    instance: &Instance,
    names: &Names,
    user: &str,
    fields: &Fields,
) -> Result<String, Refusal> {
    let unchanged = |status, why: &str| (status, format!("Nothing has changed: {why}."));
    let subject: Subject = fields.on.parse().map_err(refusal(StatusCode::BAD_REQUEST))?;
    let kind = if fields.action == Action::Fault { RulingKind::Fault } else { RulingKind::Sound };
    let name = fields.name.as_deref().unwrap_or_default().trim();
    let ruling = check_words("name", name, 80)
        .and_then(|()| Ruling::new(kind, fields.note.as_deref(), Some(user), now()));
    let ruling = ruling.map_err(|why| unchanged(StatusCode::BAD_REQUEST, &why))?;
    let ready = instance
        .replica()
        .zip(instance.appender.get())
        .filter(|_| instance.health.outage().is_none());
    let (replica, append) = ready.ok_or_else(|| {
        unchanged(StatusCode::SERVICE_UNAVAILABLE, "this instance is waiting for Kafka")
    })?;

    let site = site_in(names, &replica.read().fleet).map_err(refusal(StatusCode::NOT_FOUND))?;
    let removed = || unchanged(StatusCode::CONFLICT, "the site has been removed");

    let (record, earlier_rulings) = {
        let fleet = &replica.read().fleet;
        let model = &fleet.site(&site).ok_or_else(removed)?.model;
        let (catalog, conflict) =
            (model.catalog(), |why: &str| unchanged(StatusCode::CONFLICT, why));
        if !catalog.format.tracks_rulings() {
            return Err(conflict(
                "the journal could not record who ruled until every instance is upgraded",
            ));
        }
        let record = match (fields.action, subject) {
            (Action::Name, Subject::Family(id)) => {
                let family = catalog.find_family(id).map_err(|why| conflict(&why.to_string()))?;
                Record::Name { family: family.id, name: name.to_owned() }
            }
            _ if fields.seen.as_ref().is_some_and(|seen| *seen != subject.standing(catalog)) => {
                return Err(conflict(
                    "somebody has ruled on this since your page was made. Go back and load it again",
                ));
            }
            (Action::Accept, Subject::Family(_))
            | (
                Action::Fault | Action::Sound,
                Subject::Incident(..) | Subject::News(_) | Subject::Lesson(_) | Subject::Shape(_),
            ) => {
                let subjects =
                    subject.subjects(model, kind, Some(name).filter(|name| !name.is_empty()));
                let mut subjects = subjects.map_err(|why| {
                    conflict(why.to_string().trim_end_matches(", so nothing has changed"))
                })?;
                subjects.seen = Some(subjects.standing(catalog));
                Record::ruling(&ruling, subjects)
            }
            _ => {
                return Err(unchanged(
                    StatusCode::BAD_REQUEST,
                    "that action is not one for this subject",
                ));
            }
        };
        (record, catalog.rulings)
    };
    append(record.at_site(&site)).map_err(refusal(StatusCode::SERVICE_UNAVAILABLE))?;

    let fleet = &replica.read().fleet;
    let state = fleet.site(&site).ok_or_else(removed)?;
    let mut later =
        state.model.catalog().past_rulings.iter().filter(|past| past.number > earlier_rulings);
    if fields.action != Action::Name
        && !later.any(|past| (past.ruling.kind, &past.ruling.by) == (kind, &ruling.by))
    {
        return Err(unchanged(
            StatusCode::CONFLICT,
            "somebody else's ruling on the same came first",
        ));
    }
    let site = (!site.is_unnamed()).then_some(&*site);
    tracing::info!(user, site, action = ?fields.action, %subject, "ruled from a page");
    Ok(subject.path(state.model.catalog()))
}
