//! A job above its repair, run by run, so that only the edit differs.

use maud::{Markup, html};

use super::{Site, strip};
use crate::model::{Medium, Repair, Run};
use crate::util::text::counted;

/// A long ending is cut to this many runs, to fit a phone.
const MOST_EDITED: usize = 3;

pub(super) fn alignment(site: &Site<'_>, repair: &Repair, new_media: &[Medium]) -> Markup {
    let (before, rest) = repair.media.split_at(repair.at.min(repair.media.len()));
    let (added, after) = rest.split_at(repair.added.min(rest.len()));
    let (omitted_before, omitted_after) = repair.omitted.unwrap_or_default();
    let edited = repair.removed.len().max(added.len());
    let cell = |run: Option<&Run>, gap: &str| match run {
        Some(run) => strip::run(site, run, new_media.contains(run.parts().0), None),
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
                @for at in 0..edited.min(MOST_EDITED) {
                    div.column.edit {
                        (cell(repair.removed.get(at), "missing"))
                        span.relation { "≠" }
                        (cell(added.get(at), "nothing"))
                    }
                }
                @for (at, run) in after.iter().enumerate() { (same(run, at > 0)) }
                (more(omitted_after + edited.saturating_sub(MOST_EDITED), after.len().saturating_sub(1)))
            }
            figcaption { "As " (site.link(repair.family)) " would have it" }
        }
    }
}

/// Stands for the runs that are left out: always, or on a narrow screen only.
fn more(omitted: usize, far: usize) -> Markup {
    html! {
        @if omitted + far > 0 {
            span.more.narrow[omitted == 0] title=[(omitted > 0).then(|| counted(omitted, "more run", "more runs"))] { "…" }
        }
    }
}
