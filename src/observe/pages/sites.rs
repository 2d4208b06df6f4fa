//! The list of the sites, which takes the overview's place in a fleet.

use maud::{Markup, html};

use super::Context;
use super::context::site_path;
use crate::model::Status;
use crate::observe::SiteSummary;
use crate::util::text::{counted, grouped};

/// Enough for a browser's own search to find any site of most fleets.
const SITES_PER_PAGE: usize = 500;

/// `max_sites` is `limits.sites`.
pub(super) fn all(cx: &Context<'_>, sites: Vec<SiteSummary>, max_sites: usize) -> Markup {
    let named = sites.iter().filter(|own| !own.site.is_unnamed()).count();
    let urgent = sites.iter().filter(|own| own.needs.is_urgent()).count();
    let with = |status| sites.iter().filter(|own| own.status == status).count();
    let [converged, warming_up] = [Status::Converged, Status::WarmingUp].map(with);
    let page = cx.page("page", sites, SITES_PER_PAGE);
    html! {
        (super::overview::doubts(cx))
        h1 { (counted(page.total, "site", "sites")) }
        @if named >= max_sites {
            p.banner.trouble id="sites-full" {
                strong { "▲ There is no room for another site." }
                " The jobs of a new one become dead letters. Raise limits.sites, now " (grouped(max_sites)) ", or remove a site."
            }
        }
        @if page.total == 0 { p.quiet { "No jobs have arrived." } } @else {
            p class={ "banner " (if urgent > 0 { "trouble" } else if cx.is_blind() { "calm" } else { "good" }) } id="status" {
                strong {
                    @if urgent > 0 { "▲ " (counted(urgent, "site needs", "sites need")) " somebody." }
                    @else if cx.is_blind() { "When jobs were last checked, no site needed anybody." }
                    @else { "✓ No site needs anybody." }
                }
                " Of all, " (counted(converged, "has", "have")) " converged."
                @if warming_up > 0 { " " (counted(warming_up, "is", "are")) " warming up, and cannot alert yet." }
            }
            table.sites {
                thead { tr { th { "Site" } th { "Waiting" } th { "Model" } th { "Families" } th { "Jobs" } th { "Latest job" } } }
                tbody { @for site in &page.items { (row(cx, site)) } }
            }
            (cx.paging(&page, ["More urgent", "Less urgent"]))
        }
    }
}

fn row(cx: &Context<'_>, summary: &SiteSummary) -> Markup {
    let SiteSummary { site, status, families, jobs, last_job, needs, .. } = summary;
    html! {
        tr {
            td { (cx.link_to(&site_path(site), if site.is_unnamed() { "(no site given)" } else { site })) }
            td.needs[needs.is_urgent()] { @if needs.is_urgent() { "▲ " } (needs.in_words().join(", ")) }
            td { (status.in_words()) }
            td { (grouped(*families)) }
            td { (grouped(*jobs)) }
            td { @if let Some(time) = *last_job { (cx.brief_time(time)) } }
        }
    }
}
