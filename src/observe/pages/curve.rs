//! The curve of families against jobs seen. Its labels are HTML, so they keep their size on a phone.

use maud::{Markup, html};

use crate::util::text::{counted, grouped};

pub(super) fn curve(points: &[(u64, usize)]) -> Markup {
    let (jobs, families) = points.last().copied().unwrap_or_default();
    let peak = points.iter().map(|&(_, families)| families).max().unwrap_or(0).max(1);
    let mut steps = "M0 100".to_owned();
    for &(seen, count) in points {
        steps += &format!(
            "H{:.1}V{:.1}",
            1000.0 * seen as f64 / jobs.max(1) as f64,
            100.0 - 100.0 * count as f64 / peak as f64
        );
    }
    let summary = format!(
        "{} after {}",
        counted(families, "family", "families"),
        counted(jobs, "job", "jobs")
    );
    html! {
        figure.curve {
            div.y-axis {
                span { (grouped(peak)) }
                span { "0" }
            }
            svg viewBox="0 0 1000 100" preserveAspectRatio="none" role="img" aria-label=(summary) {
                path.area d={ (steps) "V100Z" } {}
                path.line d=(steps) {}
            }
            figcaption {
                span { "0" }
                span { "flat means converged" }
                span { (counted(jobs, "job", "jobs")) }
            }
        }
    }
}
