use crate::ktss::graph::Symbol;

pub type Runs = [(Symbol, u64)];

/// What an edit does. If several edits lead to one family, the kind that is listed first is
/// preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EditKind {
    Resize,
    Swap,
    Replace,
    Insert,
    /// Inserts a run in the middle of another.
    Part,
    Remove,
    Complete,
    /// Brings a run to a length from `low` to `high`.
    Length {
        low: u64,
        high: u64,
    },
    /// Puts back a medium wherever it is missing, or wherever `wrong` stands for it.
    Tray {
        right: Symbol,
        wrong: Option<Symbol>,
    },
}

/// Puts `added` in the place of `removed` runs from `at` on.
#[derive(Clone, Debug)]
pub struct Edit {
    pub kind: EditKind,
    pub at: usize,
    pub removed: usize,
    pub added: Vec<(Symbol, u64)>,
}

impl Edit {
    /// The smallest edit that turns `runs` into `mended`.
    pub fn between(kind: EditKind, runs: &Runs, mended: &Runs) -> Self {
        let at = runs.iter().zip(mended).take_while(|(own, other)| own == other).count();
        let ends = runs[at..].iter().rev().zip(mended[at..].iter().rev());
        let tail = ends.take_while(|(own, other)| own == other).count();
        Self {
            kind,
            at,
            removed: runs.len() - at - tail,
            added: mended[at..mended.len() - tail].to_vec(),
        }
    }

    pub fn applied_to(&self, runs: &Runs) -> Vec<(Symbol, u64)> {
        let (before, _, after) = self.cut(runs);
        [before, &self.added, after].concat()
    }

    /// The runs before the edit, those that it removes, and those after.
    pub fn cut<'a>(&self, runs: &'a Runs) -> (&'a Runs, &'a Runs, &'a Runs) {
        let (before, rest) = runs.split_at(self.at);
        let (removed, after) = rest.split_at(self.removed);
        (before, removed, after)
    }
}
