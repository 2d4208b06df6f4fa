//! What the jobs of one shape look like: a job with its repeats folded, and the lengths of its runs.
//!
//! A family's `pattern` says what the family would accept. A layout says what has been printed.

use std::fmt::{self, Display, Formatter, Write};

use super::{PlaceId, Places};
use crate::model::stored::{Example, Medium, Run, gap_for, quoted};
use crate::util::text::clip;

/// The longest repeating unit looked for, in parts.
const LONGEST_UNIT: usize = 32;
const MAX_CHARACTERS: usize = 400;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    /// From `low` to `high` sheets of one medium.
    Run { medium: Medium, low: u64, high: u64 },
    /// These parts, once or more.
    Repeat(Vec<Part>),
}

impl Part {
    fn differs_only_in_lengths(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Run { medium, .. }, Self::Run { medium: other, .. }) => medium == other,
            (Self::Repeat(unit), Self::Repeat(other)) => are_alike(unit, other),
            _ => false,
        }
    }

    /// Takes in the lengths of a part that differs in nothing else.
    fn widen(&mut self, other: &Self) {
        match (self, other) {
            (Self::Run { low, high, .. }, &Self::Run { low: shortest, high: longest, .. }) => {
                (*low, *high) = (shortest.min(*low), longest.max(*high));
            }
            (Self::Repeat(unit), Self::Repeat(other)) => {
                unit.iter_mut().zip(other).for_each(|(own, other)| own.widen(other));
            }
            _ => unreachable!("only parts that are alike are folded"),
        }
    }
}

fn are_alike(one: &[Part], other: &[Part]) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a.differs_only_in_lengths(b))
}

/// Its `Display` is a pattern, such as `cover (tab text+)+ cover`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub parts: Vec<Part>,
    /// Whether the job goes on after the parts.
    pub truncated: bool,
    gap: &'static str,
}

impl Layout {
    /// One copy of `job`. Each run has the `lengths` that are usual at its place, or else its own.
    pub fn of(job: &Example, lengths: &Places) -> Self {
        let runs = Vec::from_iter(job.media.iter().map(|run| (&**run.parts().0, run.parts().1)));
        let part = |(place, run): (PlaceId, &Run)| {
            let (medium, count) = run.parts();
            let (low, high) =
                lengths.usual_at(place).map_or((count, count), |usual| (usual.low, usual.high));
            Part::Run { medium: medium.clone(), low, high }
        };
        let mut parts = Vec::from_iter(PlaceId::along(&runs).zip(&job.media).map(part));
        // Short units first, so that a repeat can be part of a longer one.
        let mut period = 2;
        while period <= LONGEST_UNIT.min(parts.len() / 2) {
            let before = parts.len();
            parts = folded(&parts, period);
            period = if parts.len() < before { 2 } else { period + 1 };
        }
        Self { parts, truncated: job.truncated, gap: gap_for(runs.iter().map(|run| run.0)) }
    }

    fn write(&self, parts: &[Part], text: &mut String) -> fmt::Result {
        for (at, part) in parts.iter().enumerate() {
            text.push_str(if at == 0 { "" } else { self.gap });
            match part {
                Part::Run { medium, high: ..2, .. } => text.push_str(&quoted(medium)),
                Part::Run { medium, low: 2, high: 2 } => {
                    write!(text, "{0}{1}{0}", quoted(medium), self.gap)?;
                }
                Part::Run { medium, .. } => write!(text, "{}+", quoted(medium))?,
                Part::Repeat(unit) => {
                    text.push('(');
                    self.write(unit, text)?;
                    text.push_str(")+");
                }
            }
        }
        Ok(())
    }
}

/// Makes one part of each stretch in which `period` parts repeat.
fn folded(mut rest: &[Part], period: usize) -> Vec<Part> {
    let mut parts = Vec::new();
    while let Some(first) = rest.first() {
        let unit = &rest[..period.min(rest.len())];
        let times = rest.chunks_exact(period).take_while(|next| are_alike(unit, next)).count();
        if times < 2 {
            parts.push(first.clone());
            rest = &rest[1..];
            continue;
        }
        let (stretch, after) = rest.split_at(times * period);
        let mut unit = unit.to_vec();
        stretch.iter().enumerate().for_each(|(at, part)| unit[at % period].widen(part));
        parts.push(Part::Repeat(unit));
        rest = after;
    }
    parts
}

impl Display for Layout {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&self.parts, &mut text)?;
        text.extend(self.truncated.then_some('…'));
        f.write_str(&clip(&text, MAX_CHARACTERS))
    }
}
