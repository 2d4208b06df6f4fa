//! The ways to rule that a page offers, and the list of past rulings.

use maud::{Markup, html};

use super::Context;
use super::fragments::{command, outcome, signed};
use crate::model::{PastRuling, RulingKind};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::observe::subject::{Action, Subject};
use crate::util::text::{counted, printable, word_for};

/// One thing that a person can do, and what it means.
pub(super) struct Button {
    pub action: Action,
    pub meaning: &'static str,
}

impl Button {
    pub fn fault(meaning: &'static str) -> Self {
        Self { action: Action::Fault, meaning }
    }

    pub fn sound(meaning: &'static str) -> Self {
        Self { action: Action::Sound, meaning }
    }
}

pub(super) fn rule_on(cx: &Context<'_>, subject: Subject, buttons: &[Button]) -> Markup {
    html! {
        h2 { "Rule on it" }
        div id="commands" { (choices(cx, subject, buttons)) }
    }
}

/// Buttons for a reader who may rule here, and otherwise commands to paste.
pub(super) fn choices(cx: &Context<'_>, subject: Subject, buttons: &[Button]) -> Markup {
    let commands = html! {
        @for Button { action, meaning } in buttons {
            @let words = subject.command(&word_for(action), cx.catalog);
            (command(cx, meaning, &words))
        }
        @if buttons.iter().any(|own| own.action == Action::Fault) {
            p.quiet { "Add " code { "--note \"why\"" } " for whoever comes next." }
        }
    };
    html! {
        @match form(cx, subject, buttons) {
            Some(form) => { (form) details { summary { "As a command" } (commands) } },
            None => (commands),
        }
    }
}

pub(super) fn form(cx: &Context<'_>, subject: Subject, buttons: &[Button]) -> Option<Markup> {
    let live = cx.live.as_ref()?;
    let (user, has) = (live.user?, |action| buttons.iter().any(|own| own.action == action));
    let named = if let Subject::Family(id) = subject { cx.catalog.family(id) } else { None };
    Some(html! {
        form.rule method="post" action={ (live.root) "rulings" } {
            input type="hidden" name="on" value=(subject);
            input type="hidden" name="seen" value=(subject.standing(cx.catalog));
            // Enter in a field presses the first button, and must not choose between two rulings.
            @if buttons.len() > 1 { button disabled hidden {} }
            @if let Some(family) = named {
                label { "Name" input name="name" maxlength="80" value=[family.name()]; }
            }
            @if !has(Action::Name) { label { "Note" input name="note" maxlength="300" placeholder="Why, for whoever comes next"; } }
            @for Button { action, meaning } in buttons {
                p { button name="action" value=(word_for(action)) class=(word_for(action)) { (format!("{action:?}")) } span { (meaning) } }
            }
            p.quiet { "As " (printable(user)) }
        }
    })
}

pub(super) fn past(cx: &Context<'_>) -> Markup {
    let (all, total) = (&cx.catalog.past_rulings, cx.catalog.rulings);
    let page = cx.page("page", all.iter().rev().collect(), ITEMS_PER_PAGE);
    let earlier = total.saturating_sub(all.len() as u64);
    html! {
        h1 { "Past rulings" }
        @if total == 0 { p.quiet { "Nobody has ruled yet." } }
        ol.rows id="rulings" { @for past in &page.items { (row(cx, past)) } }
        (cx.paging(&page, ["Newer", "Older"]))
        @if earlier > 0 {
            p.quiet { (counted(earlier, "earlier ruling is", "earlier rulings are")) " not listed. The list keeps the latest " (PastRuling::KEPT) " since format 4." }
        }
    }
}

fn row(cx: &Context<'_>, past: &PastRuling) -> Markup {
    let lesson = past.lessons.iter().find_map(|id| cx.catalog.lessons.get(id));
    let counts = [(past.lesson_count, "lesson", "lessons"), (past.shape_count, "shape", "shapes")];
    html! {
        li id={ "ruling-" (past.number) } {
            span.number { (past.number) "." } " "
            strong.open[past.ruling.kind == RulingKind::Fault && past.taken_back_by.is_none()] { (outcome(past.ruling.kind)) ":" } " "
            @match (past.incident, past.shapes.first(), lesson) {
                (Some(id), ..) => (cx.incident_link(id, &format!("#{id} {}", past.about))),
                (_, Some(&shape), _) => (cx.shape_link(shape, &past.about)),
                (_, _, Some(lesson)) => a href=(cx.lesson_href(lesson.event.as_deref(), lesson.family)) { (printable(&past.about)) },
                _ => (printable(&past.about)),
            }
            @for (number, one, many) in counts.into_iter().filter(|own| own.0 > 0) { " " span.quiet { "· " (counted(number, one, many)) } }
            @if let Some(later) = past.taken_back_by { " " span.grade { "taken back by ruling " (later) } }
            p { (signed(cx, &past.ruling)) }
        }
    }
}
