//! What several pages show.

use maud::{Markup, html};

use super::{Context, strip, urgency};
use crate::model::{
    Example, Family, FamilyId, Finding, Lesson, Medium, NovelChance, Ruling, RulingKind, ShapeId,
    Share,
};
use crate::util::text::{counted, grouped, percent, printable};

/// Whether anyone has ruled, and what has happened since.
pub(super) fn standing(cx: &Context<'_>, lesson: &Lesson) -> Markup {
    let Some(ruling) = &lesson.ruling else {
        return html! {
            p id="standing" {
                @if let Some(waiting) = lesson.waiting() { (urgency(waiting)) " Waits for a ruling." }
                @else { "It was learned without an alert." }
            }
        };
    };
    let is_fault = ruling.kind == RulingKind::Fault;
    let fault = cx.catalog.family(lesson.family).and_then(|family| family.fault.as_ref());
    let repeats =
        lesson.grade.as_ref().and_then(|grade| grade.repeats).filter(|_| lesson.follows.is_some());
    html! {
        p.banner.trouble[is_fault].good[!is_fault] id="standing" {
            @if let Some(earlier) = repeats {
                strong { "✕ It has the fault of " (cx.link(earlier)) ", and more." }
                " That was ruled "
            } @else {
                strong { (if is_fault { "✕ Ruled a fault" } else { "✓ Ruled sound" }) } " "
            }
            (signed(cx, ruling))
            @if let Some((fault, latest)) = fault.and_then(|fault| Some((fault, fault.latest.as_ref()?))) {
                br;
                strong { "It has come back " (counted(fault.recurrences, "time", "times")) }
                "; the last was " (cx.sighting(latest))
                @if let Some(id) = &latest.id { " in job " (printable(id)) }
                "."
            }
        }
    }
}

/// A ruling on a shape, an incident or news.
pub(super) fn verdict(cx: &Context<'_>, ruling: &Ruling) -> Markup {
    let (tone, sign) = match ruling.kind {
        RulingKind::Fault => ("trouble", "✕ "),
        RulingKind::Sound => ("good", "✓ "),
        RulingKind::Forget => ("calm", ""),
    };
    html! {
        p class={ "banner " (tone) } id="standing" { strong { (sign) (outcome(ruling.kind)) } " " (signed(cx, ruling)) }
    }
}

pub(super) fn outcome(kind: RulingKind) -> &'static str {
    match kind {
        RulingKind::Fault => "Ruled a fault",
        RulingKind::Sound => "Ruled sound",
        RulingKind::Forget => "Forgotten",
    }
}

/// The end of a sentence: when a ruling was made, by whom, and why.
pub(super) fn signed(cx: &Context<'_>, ruling: &Ruling) -> Markup {
    html! {
        (cx.time(ruling.at))
        @if let Some(by) = &ruling.by { " by " (printable(by)) }
        @if let Some(note) = &ruling.note { ": “" (printable(note)) "”" } @else { "." }
    }
}

/// A lesson's job under `title`, beside the old family that it is most like.
pub(super) fn beside_nearest(cx: &Context<'_>, title: &Markup, lesson: &Lesson) -> Markup {
    let (catalog, old) = (cx.catalog, cx.catalog.most_alike(lesson));
    let mut finding = lesson.finding.as_deref().cloned().unwrap_or_default();
    // The marks of what is unseen hold only against the finding's own nearest family.
    if finding.nearest.as_ref().map(|own| catalog.resolve(own.family)) != old.map(|old| old.id) {
        finding.missing.clear();
    }
    pair(cx, title, (catalog.resolve(lesson.family), old), &lesson.job, &finding)
}

/// A novel job of `family` under `title`, beside an `old` family unless that is forgotten.
pub(super) fn pair(
    cx: &Context<'_>,
    title: &Markup,
    (family, old): (FamilyId, Option<&Family>),
    job: &Example,
    finding: &Finding,
) -> Markup {
    html! {
        div.pair {
            section.card.novel {
                h3 { (title) }
                (strip::job(cx, job, Some(finding), strip::LONG))
                div.quiet { (caption(job, Some(cx))) }
            }
            section.card.nearest { (nearest(cx, (family, old), job, finding)) }
        }
    }
}

fn nearest(
    cx: &Context<'_>,
    (family, living): (FamilyId, Option<&Family>),
    job: &Example,
    finding: &Finding,
) -> Markup {
    let Some(nearest) = &finding.nearest else {
        return html! {
            h3 { "Its nearest family" }
            p.quiet { "None: this was the first job." }
        };
    };
    let (id, shape) = (living.map_or(nearest.family, |own| own.id), ShapeId::of(&job.to_sheets()));
    let mut typical = living.into_iter().flat_map(|own| cx.shapes().typical(own, None));
    // The job's own shape may have become the busiest of the family that took it in.
    let typical = typical.find(|own| id != family || own.shape != shape);
    let pattern = living.map_or(&nearest.pattern, |own| &own.pattern);
    html! {
        @if id == family { h3 { "The family before it" } } @else {
            h3 {
                "Nearest old one: " (cx.link(id))
                @if let Some(own) = living { " " span.quiet { (counted(own.jobs, "job", "jobs")) } }
            }
        }
        @if let Some(typical) = &typical {
            (strip::layout(cx, &typical.layout, strip::LONG, true))
        } @else if let Some(founder) = living.and_then(|own| own.examples.first()) {
            (strip::job(cx, founder, None, strip::LONG))
        }
        p.quiet {
            code { (printable(typical.as_ref().map_or(pattern, |own| &own.pattern))) }
            @if id == cx.catalog.resolve(nearest.family) {
                " · " (counted(nearest.distance, "feature differs", "features differ"))
            }
        }
    }
}

/// "0.3% (95% interval: 0.1% to 0.9%)".
pub(super) fn chance(NovelChance { novel, jobs, low, high, .. }: NovelChance) -> String {
    format!("{} (95% interval: {:.1}% to {:.1}%)", percent(novel, jobs), 100.0 * low, 100.0 * high)
}

/// Jobs above sheets, each with its share of `whole`.
pub(super) fn amount<Of>(share: &Share<Of>, whole: Option<&Share<()>>) -> Markup {
    html! {
        span.jobs { (counted(share.jobs, "job", "jobs")) }
        @if let Some(whole) = whole { " " span.quiet { (percent(share.jobs, whole.jobs)) } }
        br;
        span.quiet {
            span.sheets { (counted(share.sheets, "sheet", "sheets")) }
            @if let Some(whole) = whole { " " span { (percent(share.sheets, whole.sheets)) } }
        }
    }
}

/// Printers with their shares, `size` of them on the page that the parameter `key` asks for.
pub(super) fn printers_table(
    cx: &Context<'_>,
    shares: Vec<Share<&str>>,
    key: &'static str,
    size: usize,
) -> Markup {
    let (total, page) = (Share::total(&shares), cx.page(key, shares, size));
    html! {
        table.mix {
            thead { tr { th { "Printer" } th { "Jobs" } th { "Sheets" } } }
            tbody {
                @for row in &page.items {
                    tr {
                        td { (cx.printer_link(row.of)) }
                        td { (grouped(row.jobs)) " " span.quiet { (percent(row.jobs, total.jobs)) } }
                        td { (grouped(row.sheets)) " " span.quiet { (percent(row.sheets, total.sheets)) } }
                    }
                }
            }
            @if page.total > 1 {
                tfoot { tr { th { "All " (grouped(page.total)) } th { (grouped(total.jobs)) } th { (grouped(total.sheets)) } } }
            }
        }
        (cx.paging(&page, ["Busier", "Quieter"]))
    }
}

/// One command to paste. The flags that find the journal stand before any `--`.
pub(super) fn command(cx: &Context<'_>, meaning: &str, words: &[impl AsRef<str>]) -> Markup {
    let words = Vec::from_iter(words.iter().map(AsRef::as_ref));
    let quoted = |words: &[&str]| shlex::try_join(words.iter().copied()).unwrap_or_default();
    let (head, tail) =
        words.split_at(words.iter().position(|&word| word == "--").unwrap_or(words.len()));
    let line = format!("jobkin {}{} {}", quoted(head), cx.reach(), quoted(tail));
    html! {
        p { (printable(meaning)) }
        code.command { (printable(line.trim_end())) }
    }
}

pub(super) fn arrows(media: &[Medium]) -> String {
    Vec::from_iter(media.iter().map(|medium| printable(medium))).join(" → ")
}

/// Names a job. With a context, the caption also says when and where the job was seen.
pub(super) fn caption(
    Example { origin, sheets, .. }: &Example,
    cx: Option<&Context<'_>>,
) -> Markup {
    html! {
        p {
            @if let Some(id) = &origin.id {
                "Job "
                strong { (printable(id)) }
            } @else { "A job" }
            " of "
            (counted(*sheets, "sheet", "sheets"))
            @if let Some(cx) = cx { ", " (cx.sighting(origin)) }
        }
        @if let Some(at) = &origin.position {
            p.quiet { (at.topic) ", partition " (at.partition) ", offset " (at.offset) }
        }
    }
}
