//! What the sound lessons have shown so far, which decides the sign of a novel job.

use hashbrown::{HashMap, HashSet};

use crate::ktss::graph::Symbol;
use crate::model::stored::{Evidence, Sign};

/// The evidence of all sound lessons together.
#[derive(Clone, Debug, Default)]
pub struct SeenEvidence {
    media: HashSet<Symbol>,
    mixes: HashSet<Box<[Symbol]>>,
    counts: HashSet<Box<[(Symbol, u64)]>>,
    steps: HashSet<[Symbol; 2]>,
    /// The steps again, by where they start and by where they end.
    followers: HashMap<Symbol, Vec<Symbol>>,
    leaders: HashMap<Symbol, Vec<Symbol>>,
}

impl SeenEvidence {
    pub fn add(&mut self, evidence: &Evidence<Symbol>) {
        evidence.steps().for_each(|step| self.add_window(&step));
        self.mixes.insert(evidence.mix());
        self.counts.insert(evidence.counts().into());
    }

    /// Adds the media and steps of a padded window.
    pub fn add_window(&mut self, window: &[Symbol]) {
        self.media.extend(window);
        for step in window.windows(2) {
            if self.steps.insert([step[0], step[1]]) {
                self.followers.entry(step[0]).or_default().push(step[1]);
                self.leaders.entry(step[1]).or_default().push(step[0]);
            }
        }
    }

    /// The strongest sign that needs no look at the job's features.
    pub fn sign(&self, evidence: &Evidence<Symbol>) -> Option<Sign> {
        let mix = evidence.mix();
        if !mix.iter().all(|medium| self.media.contains(medium)) {
            Some(Sign::Medium)
        } else if !self.mixes.contains(&mix) {
            Some(Sign::Mix)
        } else if !evidence.steps().all(|step| self.has_step(step)) {
            Some(Sign::Step)
        } else {
            (!self.counts.contains(evidence.counts())).then_some(Sign::Counts)
        }
    }

    pub fn has_medium(&self, medium: Symbol) -> bool {
        self.media.contains(&medium)
    }

    pub fn has_step(&self, step: [Symbol; 2]) -> bool {
        self.steps.contains(&step)
    }

    /// What has come right after `symbol`, in no set order.
    pub fn followers(&self, symbol: Symbol) -> &[Symbol] {
        self.followers.get(&symbol).map_or(&[], Vec::as_slice)
    }

    /// What has come right before `symbol`, in no set order.
    pub fn leaders(&self, symbol: Symbol) -> &[Symbol] {
        self.leaders.get(&symbol).map_or(&[], Vec::as_slice)
    }
}
