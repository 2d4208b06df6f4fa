//! An edit in words. The sentence tells what happened to the job, which is the edit undone.

use super::edit::{Edit, EditKind, Runs};
use crate::ktss::graph::Symbol;
use crate::model::stored::{Family, Medium, spell};
use crate::util::text::{clip, counted, grouped, printable};

pub fn of(family: &Family, edit: &Edit, runs: &Runs, name: impl Fn(Symbol) -> Medium) -> String {
    let word = |run: &(Symbol, u64)| spell(&[clip(&name(run.0), 60)]);
    let (before, removed, after) = edit.cut(runs);
    let passed = before.iter().fold(0, |sum: u64, run| sum.saturating_add(run.1));
    let place = match (before, after) {
        ([], []) => String::new(),
        ([], _) => " at the start".to_owned(),
        (_, []) => " at the end".to_owned(),
        _ => format!(" at sheet {}", grouped(passed.saturating_add(1))),
    };
    let sheets = |count| counted(count, "sheet", "sheets");

    let story = match (edit.kind, removed, &edit.added[..]) {
        (EditKind::Insert, _, [run]) => {
            let noun = if run.1 == 1 { "sheet" } else { "sheets" };
            match (before, after) {
                ([], _) => format!("with its first {noun} ({}) missing", word(run)),
                (_, []) => format!("with its last {noun} ({}) missing", word(run)),
                ([.., last], _) => {
                    let number = grouped(passed);
                    format!("with {} missing after sheet {number} ({})", word(run), word(last))
                }
            }
        }
        (EditKind::Part, _, [first, run, _]) => {
            let number = grouped(passed.saturating_add(first.1));
            format!("with {} missing after sheet {number} ({})", word(run), word(first))
        }
        (EditKind::Remove, [run], _) => {
            format!(
                "with {} of {}{place}",
                counted(run.1, "extra sheet", "extra sheets"),
                word(run)
            )
        }
        (EditKind::Replace, [wrong], [right]) => {
            format!("with {} in place of {}{place}", word(wrong), word(right))
        }
        (EditKind::Swap, [first, second], _) => {
            format!("with {} and {} swapped{place}", word(first), word(second))
        }
        (EditKind::Resize, [run], [right]) => {
            let (only, or_more) = if run.1 < right.1 { ("only ", "at least ") } else { ("", "") };
            let (has, should) = (sheets(run.1), right.1);
            format!("with {only}{has} of {}{place}, not {or_more}{should}", word(run))
        }
        (_, _, rest) => {
            let missing = Vec::from_iter(rest.iter().take(3).map(word)).join(", ");
            let more = if rest.len() > 3 { " and more" } else { "" };
            format!("cut short after {}, with {missing}{more} still to come", sheets(passed))
        }
    };
    let name = family.name().map(|name| format!(" ({})", printable(name))).unwrap_or_default();
    format!("Family {}{name}, {story}", family.id)
}
