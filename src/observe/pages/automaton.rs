//! A family's automaton, drawn top to bottom so that it fits a phone. A state is labelled with the
//! sheet that leads to it, which leaves the arrows bare.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::Context;
use crate::ktss::automaton::Automaton;
use crate::model::{Family, Medium};
use crate::util::text::{clip, grouped, printable};

const MOST_STATES: usize = 48;
const WIDTH: usize = 360;
const BOX_WIDTH: usize = 190;
const BOX_HEIGHT: usize = 40;
const PITCH: usize = 62;
const LEFT: usize = (WIDTH - BOX_WIDTH) / 2;

pub(super) fn automaton(cx: &Context<'_>, family: &Family) -> Markup {
    let automaton = Automaton::of(&family.vector);
    let states = &automaton.states;
    if states.len() > MOST_STATES {
        return html! {
            p {
                "Its automaton has "
                (grouped(states.len()))
                " states, too many to read here. For Graphviz: "
                code { "jobkin export --model MODEL --family " (family.id) " --format dot" }
            }
        };
    }
    let order = reading_order(&automaton);
    let row = |state: usize| order.iter().position(|&other| other == state).unwrap_or(0);
    let arrows: BTreeSet<_> = (0..states.len())
        .flat_map(|from| states[from].next.values().map(move |&to| (from, to)))
        .collect();
    let names = states.iter().flat_map(|state| state.next.keys()).map(|name| &**name).collect();
    let head = format!("arrow-{}", family.id);
    html! {
        p.quiet {
            "Follow the arrows from the start, one box for each sheet. A job may stop at a box marked “end”."
        }
        svg.automaton
            viewBox={ "0 0 " (WIDTH) " " (order.len() * PITCH - 18) }
            role="img"
            aria-label={ "Automaton of " (states.len()) " states" }
        {
            marker
                id=(head)
                viewBox="0 0 8 8"
                refX="8"
                refY="4"
                markerWidth="6"
                markerHeight="6"
                orient="auto"
            {
                path d="M0 0L8 4L0 8Z" {}
            }
            @for (from, to) in arrows {
                path.arrow d=(arrow(row(from), row(to))) marker-end={ "url(#" (head) ")" } {}
            }
            @for (row, &state) in order.iter().enumerate() { (state_box(cx, &automaton, state, row, &names)) }
        }
    }
}

fn state_box(
    cx: &Context<'_>,
    automaton: &Automaton<Medium>,
    number: usize,
    row: usize,
    names: &BTreeSet<&str>,
) -> Markup {
    let state = &automaton.states[number];
    let entering =
        automaton.states.iter().flat_map(|state| &state.next).filter(|&(_, &to)| to == number);
    // At k = 1 many media lead to the one state. Otherwise exactly one does.
    let media = Vec::from_iter(entering.map(|(medium, _)| &**medium).collect::<BTreeSet<_>>());
    let name = if number == 0 { "start".to_owned() } else { media.join(" | ") };
    let earlier = state
        .context
        .split_last()
        .map(|(_, earlier)| earlier.join(" "))
        .filter(|earlier| !earlier.is_empty());
    html! {
        g.state
            .start[number == 0]
            .accepting[state.accepting]
            style=[(number > 0).then(|| cx.palette.look(&name).style.clone())]
            transform={ "translate(" (LEFT) " " (row * PITCH + 2) ")" }
        {
            title { (printable(&name)) }
            rect width=(BOX_WIDTH) height=(BOX_HEIGHT) rx=(if number == 0 { 20 } else { 4 }) {}
            text.name x=(BOX_WIDTH / 2) y=(if earlier.is_some() { 17 } else { 25 }) {
                (shortened(&name, names))
            }
            @if let Some(earlier) = earlier {
                text x=(BOX_WIDTH / 2) y="32" { "after " (shortened(&earlier, names)) }
            }
            @if state.accepting {
                rect.end x=(BOX_WIDTH - 40) y="32" width="34" height="15" rx="7" {}
                text.end x=(BOX_WIDTH - 23) y="43" { "end" }
            }
        }
    }
}

/// Fits a name into a box. What is kept of a long one is where it parts from the most similar of `names`.
fn shortened(name: &str, names: &BTreeSet<&str>) -> String {
    const FITTING: usize = 22;
    const HEAD: usize = 6;
    let shared = |other: &&str| name.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
    let parting = names.iter().filter(|&&other| other != name).map(shared).max().unwrap_or(0);
    let length = name.chars().count();
    if length <= FITTING || parting < FITTING - 4 {
        return clip(&printable(name), FITTING).into_owned();
    }
    let start = (parting - 4).min(length - (FITTING - HEAD - 1));
    let (head, rest) = (name.chars().take(HEAD), name.chars().skip(start));
    clip(&printable(&String::from_iter(head.chain(['…']).chain(rest))), FITTING).into_owned()
}

/// Arrows that skip ahead bow out to the right; those that go back, to the left.
fn arrow(from: usize, to: usize) -> String {
    let middle = |row: usize| row * PITCH + 2 + BOX_HEIGHT / 2;
    let bow = (26 + 14 * from.abs_diff(to)).min(LEFT + 20) as isize;
    let (start, end) = (middle(from), middle(to));
    if to == from + 1 {
        format!("M{} {}V{}", WIDTH / 2, start + BOX_HEIGHT / 2, end - BOX_HEIGHT / 2)
    } else if to > from {
        let x = (LEFT + BOX_WIDTH) as isize;
        format!("M{x} {0}C{1} {0} {1} {2} {x} {2}", start + 6, x + bow, end - 8)
    } else {
        let (start, end) = if to == from { (start + 10, end - 10) } else { (start - 2, end + 2) };
        format!("M{LEFT} {start}C{0} {start} {0} {end} {LEFT} {end}", LEFT as isize - bow)
    }
}

/// Reverse postorder, in which only loops point upward.
fn reading_order(automaton: &Automaton<Medium>) -> Vec<usize> {
    fn visit(
        automaton: &Automaton<Medium>,
        state: usize,
        seen: &mut BTreeSet<usize>,
        order: &mut Vec<usize>,
    ) {
        if seen.insert(state) {
            automaton.states[state]
                .next
                .values()
                .rev()
                .for_each(|&next| visit(automaton, next, seen, order));
            order.push(state);
        }
    }
    let mut order = Vec::new();
    visit(automaton, 0, &mut BTreeSet::new(), &mut order);
    order.reverse();
    order
}
