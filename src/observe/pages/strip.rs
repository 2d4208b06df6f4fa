//! A job as a strip of sheets. Each bears its medium's name, so colour is only ever a help.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::repeat_n;

use maud::{Markup, html};

use super::Context;
use crate::ktss::{Feature, Kind};
use crate::model::{Example, Finding, Layout, Medium, Part, Run};
use crate::util::text::{grouped, printable};

/// How many runs a strip shows.
pub const SHORT: usize = 12;
pub const LONG: usize = 60;

/// A run of sheets. `is_new` flags a medium never seen, and `mark` stands after the count.
pub(super) fn run(cx: &Context<'_>, run: &Run, is_new: bool, mark: Option<Markup>) -> Markup {
    let (medium, count) = run.parts();
    let look = cx.palette.look(medium);
    html! {
        span.sheet.stack[count > 1].new[is_new] style=(look.style) title=(printable(medium)) {
            @if is_new {
                b.flag { "NEW" }
                " "
            }
            bdi { (look.label) }
            @if count > 1 {
                " "
                small { "×" (grouped(count)) }
            }
            @if let Some(mark) = mark { " " (mark) }
        }
    }
}

pub(super) fn job(
    cx: &Context<'_>,
    job: &Example,
    finding: Option<&Finding>,
    most_runs: usize,
) -> Markup {
    let marks = finding
        .filter(|finding| finding.nearest.is_some())
        .map(|finding| marks(job, &finding.missing))
        .unwrap_or_default();
    // A long job is shown from just before what is new in it.
    let first = marks
        .first()
        .map_or(0, |mark| mark / 2)
        .saturating_sub(most_runs / 2)
        .min(job.media.len().saturating_sub(most_runs));
    let end = job.media.len().min(first + most_runs);
    let unseen = |what: &str| {
        html! {
            span.unseen role="img" title=(what) aria-label=(what) { "!" }
        }
    };
    let mut unflagged: BTreeSet<_> =
        finding.iter().flat_map(|finding| &finding.new_media).collect();
    html! {
        div.strip {
            @if first > 0 {
                span.more { "…" }
            }
            @for (at, sheets) in job.media.iter().enumerate().take(end).skip(first) {
                @let is_new = unflagged.remove(sheets.parts().0);
                @if marks.contains(&(2 * at)) {
                    (unseen(if at == 0 { "unseen start" } else { "unseen transition" }))
                }
                @let repeats = marks.contains(&(2 * at + 1)) && !is_new;
                (run(cx, sheets, is_new, repeats.then(|| unseen("unseen repeat"))))
            }
            @if end < job.media.len() || job.truncated {
                span.more { "…" }
            } @else if marks.contains(&(2 * end)) { (unseen("unseen end")) }
            @if job.copies > 1 {
                span.more { (grouped(job.copies)) " copies" }
            }
        }
    }
}

/// A shape's jobs in their order, with a frame around each stretch that repeats. With `lengths`, each run
/// has those that are usual for it.
pub(super) fn layout(cx: &Context<'_>, layout: &Layout, most_runs: usize, lengths: bool) -> Markup {
    let mut room = Some(most_runs);
    html! {
        div.strip {
            (parts(cx, &layout.parts, &mut room, lengths))
            @if room.is_none() || layout.truncated { span.more { "…" } }
        }
    }
}

/// `room` is for how many more runs there is any, and `None` once one has been left out.
fn parts(cx: &Context<'_>, all: &[Part], room: &mut Option<usize>, lengths: bool) -> Markup {
    let mut drawn = Vec::new();
    for part in all {
        if room.is_none_or(|room| room == 0) {
            *room = None;
            break;
        }
        drawn.push(match part {
            Part::Repeat(unit) => html! {
                span.repeat { (parts(cx, unit, room, lengths)) small { "↻ repeats" } }
            },
            &Part::Run { ref medium, low, high } => {
                *room = room.map(|room| room - 1);
                let range = html! { "×" (grouped(low)) @if high > low { " to " (grouped(high)) } };
                let mark = html! { small { @if lengths || low == high { (range) } @else { "+" } } };
                run(cx, &Run::One(medium.clone()), false, (high > 1).then_some(mark))
            }
        });
    }
    html! { @for part in drawn { (part) } }
}

pub(super) fn legend() -> Markup {
    html! {
        span.unseen { "!" }
        " marks a transition that the nearest family had not seen."
    }
}

/// Where the job has a transition that is missing: 2r is before run r, and 2r + 1 within it.
///
/// A missing window is blamed on its least familiar steps: first those between two sheets that no
/// known window has, then such a start or end, and otherwise all.
fn marks(job: &Example, missing: &[Feature<Medium>]) -> BTreeSet<usize> {
    let padded = |feature: &Feature<Medium>| {
        let edge = |kind| {
            repeat_n(None, usize::from(feature.kind() == kind || feature.kind() == Kind::Short))
        };
        edge(Kind::Prefix)
            .chain(feature.media().iter().cloned().map(Some))
            .chain(edge(Kind::Suffix))
            .collect::<Vec<_>>()
    };
    let missing: Vec<_> = missing.iter().map(padded).collect();
    let Some(width) = missing.iter().map(Vec::len).max().filter(|&width| width > 0) else {
        return BTreeSet::new();
    };

    // The job between two markers, and the place of the step that leads to each sheet.
    let (mut sheets, mut places) = (vec![None], vec![0]);
    for (run, (medium, count)) in job.media.iter().map(Run::parts).enumerate() {
        for nth in 0..count.min(width as u64) {
            sheets.push(Some(medium.clone()));
            places.push(2 * run + usize::from(nth > 0));
        }
    }
    sheets.push(None);
    places.push(2 * job.media.len());

    let windows =
        sheets.windows(width).enumerate().map(|(start, window)| (start + 1..start + width, window));
    let (unseen, known): (Vec<_>, Vec<_>) =
        windows.partition(|(_, window)| missing.iter().any(|missing| missing == window));
    let explained: BTreeSet<_> = known.into_iter().flat_map(|(steps, _)| steps).collect();
    let step = |step: usize| (&sheets[step - 1], &sheets[step]);
    let familiar: BTreeSet<_> = explained.into_iter().map(step).collect();
    let mut marks = BTreeMap::new();
    for (steps, _) in unseen {
        let blame = |&at: &usize| match step(at) {
            pair if familiar.contains(&pair) => 0,
            (None, _) | (_, None) => 1,
            _ => 2,
        };
        let most = steps.clone().map(|at| blame(&at)).max();
        // Each step only where it first occurs: a job that repeats it would be all marks.
        for at in steps.filter(|at| Some(blame(at)) == most) {
            marks.entry(step(at)).or_insert(places[at]);
        }
    }
    marks.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::sheets;
    use crate::model::{Capacity, Model, Occasion, Parameters};

    #[test]
    fn marks_stand_where_the_job_leaves_its_nearest_family() {
        let cases: [(&str, &str, &[usize]); 3] =
            [("abbbc", "abbbxbbbc", &[4, 6]), ("abbbc", "abbbd", &[4]), ("abcabc", "bcabc", &[0])];
        for (known, novel, expected) in cases {
            let mut model = Model::new(Parameters::default());
            let [_, lesson] = [known, novel].map(|letters| {
                model
                    .learn(&sheets(letters), Occasion::default(), 100, Capacity::default())
                    .unwrap()
            });
            assert_eq!(
                Vec::from_iter(marks(&lesson.job, &lesson.finding.missing)),
                expected,
                "{novel}"
            );
        }
    }
}
