//! A vector as a deterministic automaton.

use std::collections::BTreeMap;

use super::{Kind, Vector};

#[derive(Clone, Debug)]
pub struct State<M> {
    /// The last media read: k−1 of them, or fewer near the start.
    pub context: Vec<M>,
    pub accepting: bool,
    pub next: BTreeMap<M, usize>,
}

/// Accepts exactly γ(Z). State 0 is the start, and no transition leads back to it.
#[derive(Clone, Debug)]
pub struct Automaton<M> {
    pub states: Vec<State<M>>,
}

impl<M: Ord + Clone> Automaton<M> {
    pub fn of(vector: &Vector<M>) -> Self {
        let vector = vector.without_junk();
        let mut states =
            vec![State { context: Vec::new(), accepting: false, next: BTreeMap::new() }];
        let mut numbers = BTreeMap::new();
        let mut number = |states: &mut Vec<State<M>>, context: &[M]| {
            *numbers.entry(context.to_vec()).or_insert_with(|| {
                states.push(State {
                    context: context.to_vec(),
                    accepting: false,
                    next: BTreeMap::new(),
                });
                states.len() - 1
            })
        };
        for feature in vector.features() {
            let media = feature.media();
            match feature.kind() {
                Kind::Prefix | Kind::Short => {
                    let mut at = 0;
                    for (read, medium) in media.iter().enumerate() {
                        let to = number(&mut states, &media[..=read]);
                        states[at].next.insert(medium.clone(), to);
                        at = to;
                    }
                    states[at].accepting |= feature.kind() == Kind::Short;
                }
                Kind::Segment => {
                    let last = media.len() - 1;
                    let (from, to) =
                        (number(&mut states, &media[..last]), number(&mut states, &media[1..]));
                    states[from].next.insert(media[last].clone(), to);
                }
                Kind::Suffix => {
                    let at = number(&mut states, media);
                    states[at].accepting = true;
                }
            }
        }
        // At k = 1 the prefix is empty: the start behaves as the one real state does.
        if let (1, Some(only)) = (vector.k().get(), states.get(1)) {
            states[0] = only.clone();
        }
        Self { states }
    }
}
