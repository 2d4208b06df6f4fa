//! Words that one automaton accepts and a union of others does not.

use std::collections::HashSet;

use super::automaton::Automaton;

/// How many pairs of states a search may hold. Inclusion in a union is exponential at worst.
const BUDGET: usize = 20_000_000;

#[derive(Debug, thiserror::Error)]
#[error("the comparison needs more than {BUDGET} states")]
pub struct TooHard;

/// Up to `most` words of `own` outside all of `others`, shortest first. None proves inclusion.
pub fn words_outside<M: Ord + Clone>(
    own: &Automaton<M>,
    others: &[Automaton<M>],
    most: usize,
) -> Result<Vec<Vec<M>>, TooHard> {
    struct Node<'a, M> {
        state: usize,
        /// The other automata that can still accept, each with its state.
        alive: Vec<(usize, usize)>,
        came_from: Option<(usize, &'a M)>,
    }
    let mut nodes = vec![Node::<M> {
        state: 0,
        alive: (0..others.len()).map(|other| (other, 0)).collect(),
        came_from: None,
    }];
    let mut seen = HashSet::new();
    let (mut words, mut spent, mut at) = (Vec::new(), 0, 0);
    while at < nodes.len() && words.len() < most {
        let (state, alive) = (&own.states[nodes[at].state], std::mem::take(&mut nodes[at].alive));
        if state.accepting
            && !alive.iter().any(|&(other, state)| others[other].states[state].accepting)
        {
            let trail =
                std::iter::successors(nodes[at].came_from, |&(node, _)| nodes[node].came_from);
            let mut word: Vec<M> = trail.map(|(_, medium)| medium.clone()).collect();
            word.reverse();
            words.push(word);
        }
        for (medium, &to) in &state.next {
            let follow = |&(other, state): &(usize, usize)| {
                Some((other, *others[other].states[state].next.get(medium)?))
            };
            let alive: Vec<_> = alive.iter().filter_map(follow).collect();
            if seen.insert((to, alive.clone())) {
                spent += alive.len() + 1;
                nodes.push(Node { state: to, alive, came_from: Some((at, medium)) });
            }
        }
        if spent > BUDGET {
            return if words.is_empty() { Err(TooHard) } else { Ok(words) };
        }
        at += 1;
    }
    Ok(words)
}
