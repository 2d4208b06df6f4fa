//! From the edit that mends a job to what happened to that job.

use super::edit::{Edit, EditKind, Runs};
use crate::ktss::graph::Symbol;
use crate::model::stored::{Medium, Mishap, Place, Run};

/// How many of the media that a job never reached are named.
const MOST_TO_COME: usize = 3;

pub fn of(edit: &Edit, runs: &Runs, name: impl Fn(Symbol) -> Medium) -> Mishap {
    let (before, removed, after) = edit.cut(runs);
    let passed = before.iter().fold(0, |sum: u64, run| sum.saturating_add(run.1));
    let place = match (before, after) {
        ([], []) => Place::Throughout,
        ([], _) => Place::Start,
        (_, []) => Place::End,
        _ => Place::Sheet(passed.saturating_add(1)),
    };
    let named = |&(symbol, count): &(Symbol, u64)| Run::new(name(symbol), count);
    match (edit.kind, removed, &edit.added[..]) {
        (EditKind::Insert, _, [run]) => match (before, after) {
            ([], _) => Mishap::FirstMissing(named(run)),
            (_, []) => Mishap::LastMissing(named(run)),
            ([.., last], _) => {
                Mishap::Missing { medium: name(run.0), sheet: passed, after: name(last.0) }
            }
        },
        (EditKind::Part, _, [first, run, _]) => {
            let sheet = passed.saturating_add(first.1);
            Mishap::Missing { medium: name(run.0), sheet, after: name(first.0) }
        }
        (EditKind::Remove, [run], _) => Mishap::Extra { run: named(run), place },
        (EditKind::Replace, [wrong], [right]) => {
            Mishap::Replaced { wrong: name(wrong.0), right: name(right.0), place }
        }
        (EditKind::Swap, [first, second], _) => {
            Mishap::Swapped { first: name(first.0), second: name(second.0), place }
        }
        (EditKind::Resize, [run], [right]) => {
            Mishap::Resized { run: named(run), right: right.1, place }
        }
        (EditKind::Length { low, high }, [run], _) => {
            let is_alone = before.iter().chain(after).all(|other| other.0 != run.0);
            let place = if is_alone { Place::Throughout } else { place };
            Mishap::Length { run: named(run), low, high, place }
        }
        (EditKind::Tray { right, wrong: None }, ..) => Mishap::TrayEmpty(name(right)),
        (EditKind::Tray { right, wrong: Some(wrong) }, ..) => {
            Mishap::TrayWrong { wrong: name(wrong), right: name(right) }
        }
        (_, _, rest) => {
            let to_come = rest.iter().take(MOST_TO_COME).map(|run| name(run.0)).collect();
            Mishap::CutShort { sheets: passed, to_come, runs: rest.len() }
        }
    }
}
