//! A job above its repair, run by run, so that only the edit differs.

use maud::{Markup, html};

use super::{Context, strip};
use crate::model::{Medium, Mishap, Repair, Run};
use crate::util::text::counted;

/// A long edit is cut to this many runs, to fit a phone.
const MOST_EDITED: usize = 3;

pub(super) fn alignment(cx: &Context<'_>, repair: &Repair, new_media: &[Medium]) -> Markup {
    let (before, rest) = repair.media.split_at(repair.at.min(repair.media.len()));
    let (added, after) = rest.split_at(repair.added.min(rest.len()));
    let (omitted_before, omitted_after) = repair.omitted.unwrap_or_default();
    let edited = pairs(repair, added);
    let cell = |run: Option<&Run>, gap: &str| match run {
        Some(run) => strip::run(cx, run, new_media.contains(run.parts().0), None),
        None => html! { span.gap { (gap) } },
    };
    let same = |run: &Run, is_far: bool| {
        html! {
            div.column.far[is_far] { (cell(Some(run), "")) span.relation { "=" } (cell(Some(run), "")) }
        }
    };
    html! {
        figure.alignment {
            figcaption { "This job" }
            div.columns {
                (more(omitted_before, before.len().saturating_sub(1)))
                @for (at, run) in before.iter().enumerate() { (same(run, at + 1 < before.len())) }
                @for &[own, right] in edited.iter().take(MOST_EDITED) {
                    @if let Some(run) = own.filter(|_| own == right) { (same(run, false)) } @else {
                        div.column.edit { (cell(own, "missing")) span.relation { "≠" } (cell(right, "nothing")) }
                    }
                }
                @let after = if edited.len() > MOST_EDITED { &[] } else { after };
                @for (at, run) in after.iter().enumerate() { (same(run, at > 0)) }
                (more(omitted_after + edited.len().saturating_sub(MOST_EDITED), after.len().saturating_sub(1)))
            }
            figcaption { "As " (cx.link(repair.family)) " would have it" }
        }
    }
}

/// The job's runs within the edit, each beside the run that should stand there. The edit of an empty
/// tray also spans the runs between those that are missing.
fn pairs<'a>(repair: &'a Repair, added: &'a [Run]) -> Vec<[Option<&'a Run>; 2]> {
    let is_missing = |run: &Run| matches!(repair.diagnosis.mishap(), Some(Mishap::TrayEmpty(medium)) if medium == run.parts().0);
    let mut own = repair.removed.iter();
    let mut pairs = Vec::from_iter(
        added.iter().map(|right| [if is_missing(right) { None } else { own.next() }, Some(right)]),
    );
    pairs.extend(own.map(|extra| [Some(extra), None]));
    pairs
}

/// Stands for the runs that are left out: always, or on a narrow screen only.
fn more(omitted: usize, far: usize) -> Markup {
    html! {
        @if omitted + far > 0 {
            span.more.narrow[omitted == 0] title=[(omitted > 0).then(|| counted(omitted, "more run", "more runs"))] { "…" }
        }
    }
}
