//! A dendrogram for a terminal, and as SVG. A leaf is all the jobs that have one vector.

use std::collections::HashMap;
use std::io::{self, Write};

use maud::html;

use crate::model::Catalog;
use crate::model::cluster::{Dendrogram, Leaf};
use crate::util::text::{clip, counted};

fn caption(leaf: &Leaf) -> String {
    format!("{} ({})", clip(&leaf.first_job.pattern, 70), counted(leaf.jobs, "job", "jobs"))
}

/// A node's two branches and their distance. The older comes first, which keeps a chain narrow.
fn branches(dendrogram: &Dendrogram, node: usize) -> Option<([usize; 2], usize)> {
    dendrogram.link(node).map(|link| ([link.left, link.right], link.distance))
}

pub fn text(out: &mut impl Write, dendrogram: &Dendrogram, catalog: &Catalog) -> io::Result<()> {
    for ((root, _), family) in dendrogram.trees().into_iter().zip(catalog.families.values()) {
        writeln!(
            out,
            "family {}: {} ({})",
            family.id,
            clip(&family.pattern, 70),
            counted(family.jobs, "job", "jobs")
        )?;
        // Each node with what precedes its own line, and what precedes those below it.
        let mut todo =
            Vec::from_iter(dendrogram.link(root).map(|_| (root, "  ".to_owned(), "  ".to_owned())));
        while let Some((node, lead, indent)) = todo.pop() {
            let Some(([first, second], distance)) = branches(dendrogram, node) else {
                writeln!(out, "{lead}{}", caption(&dendrogram.leaves()[node]))?;
                continue;
            };
            writeln!(out, "{lead}distance {distance}")?;
            todo.push((second, format!("{indent}└ "), format!("{indent}  ")));
            todo.push((first, format!("{indent}├ "), format!("{indent}│ ")));
        }
    }
    writeln!(out)
}

/// Leaves down the right-hand side; each merge as far to the left as its distance.
pub fn svg(dendrogram: &Dendrogram) -> String {
    const ROW: usize = 18;
    const LEAVES_AT: f64 = 420.0;
    let leaves = dendrogram.leaves();
    let merges: Vec<_> =
        (leaves.len()..).map_while(|node| Some((node, branches(dendrogram, node)?))).collect();
    let farthest = merges.iter().map(|&(_, (_, distance))| distance).max().unwrap_or(0).max(1);
    let x = |distance: usize| LEAVES_AT - 400.0 * distance as f64 / farthest as f64;

    let mut places: HashMap<usize, (f64, f64)> = HashMap::new();
    let (mut headings, mut y) = (Vec::new(), 2 * ROW);
    for (root, _) in dendrogram.trees() {
        y += ROW + ROW / 2;
        headings.push(y);
        let mut todo = vec![root];
        while let Some(node) = todo.pop() {
            if let Some(([first, second], _)) = branches(dendrogram, node) {
                todo.extend([second, first]);
            } else {
                y += ROW;
                places.insert(node, (LEAVES_AT, y as f64));
            }
        }
    }
    let mut brackets = Vec::new();
    for (node, (pair, distance)) in merges {
        let ([(x1, y1), (x2, y2)], at) = (pair.map(|branch| places[&branch]), x(distance));
        brackets.push((format!("M{x1:.1} {y1:.1}H{at:.1}V{y2:.1}H{x2:.1}"), distance));
        places.insert(node, (at, f64::midpoint(y1, y2)));
    }

    let drawing = html! {
        svg xmlns="http://www.w3.org/2000/svg"
            width="1080"
            height=(y + ROW)
            font-family="monospace"
            font-size="12"
        {
            rect width="100%" height="100%" fill="white" {}
            text x=(LEAVES_AT + 16.0) y=(ROW) { "← distance" }
            @for distance in (0..=farthest).step_by(farthest.div_ceil(10)) {
                text x=(format!("{:.1}", x(distance))) y=(ROW) text-anchor="middle" { (distance) }
                path d=(format!("M{:.1} {}V{y}", x(distance), ROW + 6)) stroke="#e4e4e4" {}
            }
            @for (family, y) in (1..).zip(headings) {
                text x=(LEAVES_AT + 6.0) y=(y + 4) font-weight="bold" { "family " (family) }
            }
            @for (path, distance) in brackets {
                path d=(path) fill="none" stroke="#0b57b8" stroke-width="1.5" {
                    title { "distance " (distance) }
                }
            }
            @for (node, leaf) in leaves.iter().enumerate() {
                text x=(LEAVES_AT + 6.0) y=(places[&node].1 + 4.0) { (caption(leaf)) }
            }
        }
    };
    drawing.into_string() + "\n"
}
