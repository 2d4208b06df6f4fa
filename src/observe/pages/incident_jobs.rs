//! The jobs of an incident, oldest first: those are the likeliest to have shipped.

use maud::{Markup, html};

use super::context::to_the_second;
use super::{Context, incidents};
use crate::model::{Incident, Origin};
use crate::util::text::{counted, grouped, printable};

/// On the incident's own page.
const FIRST_SHOWN: usize = 50;

fn name(job: &Origin) -> String {
    printable(&job.name().unwrap_or("(no id)".to_owned())).into_owned()
}

fn title(incident: &Incident) -> &'static str {
    if incident.synopsis.is_suspect() { "Jobs to check" } else { "Jobs to reprint" }
}

fn caveats(incident: &Incident) -> Markup {
    html! {
        @if let Some(gap) = incident.unlisted() { p.banner.busy id="unlisted" { (gap) } }
        @if !incident.scopes.is_empty() {
            p.quiet {
                "These jobs fit the cause. Some may be sound, and one of a product that jobkin has hardly seen may be "
                "missing, so also check what else ran in this time."
            }
        }
    }
}

/// The ids of the first jobs, to copy, and the ways to the whole list.
pub(super) fn first(cx: &Context<'_>, incident: &Incident) -> Markup {
    let (synopsis, listed) = (&incident.synopsis, incident.jobs().count());
    let path = format!("incidents/{}/jobs", synopsis.id);
    html! {
        h2 { (title(incident)) }
        p id="all-jobs" {
            @if listed > FIRST_SHOWN { "These are the first " (FIRST_SHOWN) ". " }
            (cx.link_to(&path, &format!("{}, with times", if listed == 1 { "The job".to_owned() } else { format!("All {}", grouped(listed)) })))
            " · " (cx.link_to(&format!("{path}.csv"), "CSV"))
        }
        code.command id="jobs" {
            @for (at, job) in incident.jobs().take(FIRST_SHOWN).enumerate() {
                span {
                    (name(job))
                    @if let Some(own) = job.printer.as_ref().filter(|_| job.printer != synopsis.printer) { " on " (printable(own)) }
                    @if at + 1 < listed.min(FIRST_SHOWN) { "," }
                }
                " "
            }
        }
        (caveats(incident))
    }
}

/// The whole list on one page, so that a browser can search it.
pub(super) fn all(cx: &Context<'_>, incident: &Incident) -> Markup {
    let synopsis = &incident.synopsis;
    html! {
        h1.sentence { (title(incident)) ": " (counted(synopsis.jobs, "job", "jobs")) }
        p {
            (cx.incident_link(synopsis.id, &format!("#{} {}", synopsis.id, incidents::headline(cx, synopsis))))
            " · " (cx.link_to(&format!("incidents/{}/jobs.csv", synopsis.id), "CSV"))
        }
        (caveats(incident))
        table.mix.jobs id="jobs" {
            thead { tr { th { "Job" } th { "Printer" } th { "Time (UTC)" } } }
            tbody {
                @for job in incident.jobs() {
                    tr {
                        td { (name(job)) }
                        td { (printable(job.printer.as_deref().unwrap_or_default())) }
                        td { @if let Some(time) = job.time() { (to_the_second(time)) } }
                    }
                }
            }
        }
    }
}
