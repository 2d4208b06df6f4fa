//! A diagnosis in words. Long names of media are cut short, except under `{:#}`.
//!
//! A journal that is still of format 2 stores these sentences, and its fixtures hold them. To word
//! one differently, keep the old wording for that format.

use std::fmt::{self, Display, Formatter};

use super::{Diagnosis, Facts, Medium, Mishap, Place, Run, spell};
use crate::util::text::{clip, counted, grouped, printable};

/// How a sentence that is written to `f` names a medium.
pub(super) fn medium_in(f: &Formatter<'_>) -> impl Fn(&Medium) -> String + Copy + use<> {
    let max_characters = if f.alternate() { usize::MAX } else { 60 };
    move |medium| spell(&[clip(medium, max_characters)])
}

impl Display for Diagnosis {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Facts(facts) => facts.fmt(f),
        }
    }
}

impl Display for Facts {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map(|name| format!(" ({})", printable(name)));
        write!(f, "Family {}{}, ", self.family, name.unwrap_or_default())?;
        self.mishap.fmt(f)
    }
}

impl Display for Mishap {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let word = medium_in(f);
        let sheets = |count| counted(count, "sheet", "sheets");
        let end = |run: &Run| match run.parts() {
            (medium, 1) => format!("sheet ({})", word(medium)),
            (medium, _) => format!("sheets ({})", word(medium)),
        };
        match self {
            Self::FirstMissing(run) => write!(f, "with its first {} missing", end(run)),
            Self::LastMissing(run) => write!(f, "with its last {} missing", end(run)),
            Self::Missing { medium, sheet, after } => {
                let (medium, sheet, after) = (word(medium), grouped(*sheet), word(after));
                write!(f, "with {medium} missing after sheet {sheet} ({after})")
            }
            Self::Extra { run, place } => {
                let (medium, count) = run.parts();
                let extra = counted(count, "extra sheet", "extra sheets");
                write!(f, "with {extra} of {}{place}", word(medium))
            }
            Self::Replaced { wrong, right, place } => {
                write!(f, "with {} in place of {}{place}", word(wrong), word(right))
            }
            Self::Swapped { first, second, place } => {
                write!(f, "with {} and {} swapped{place}", word(first), word(second))
            }
            Self::Resized { run, right, place } => {
                let (medium, count) = run.parts();
                let (only, or_more) =
                    if count < *right { ("only ", "at least ") } else { ("", "") };
                let (has, medium) = (sheets(count), word(medium));
                write!(f, "with {only}{has} of {medium}{place}, not {or_more}{right}")
            }
            Self::CutShort { sheets: passed, to_come, runs } => {
                let missing = Vec::from_iter(to_come.iter().map(word)).join(", ");
                let more = if *runs > to_come.len() { " and more" } else { "" };
                write!(f, "cut short after {}, with {missing}{more} still to come", sheets(*passed))
            }
            Self::Length { run, low, high, place } => {
                let (medium, count) = run.parts();
                let up_to =
                    if low < high { format!(" to {}", grouped(*high)) } else { String::new() };
                let (has, medium, low) = (sheets(count), word(medium), grouped(*low));
                write!(f, "with {has} of {medium}{place}, where {low}{up_to} is usual")
            }
            Self::TrayEmpty(medium) => write!(f, "with {} missing throughout", word(medium)),
            Self::TrayWrong { wrong, right } => {
                write!(f, "with {} in place of {} throughout", word(wrong), word(right))
            }
        }
    }
}

/// A place is written with a space in front, or not at all if it is the whole job.
impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Throughout => Ok(()),
            Self::Start => f.write_str(" at the start"),
            Self::End => f.write_str(" at the end"),
            Self::Sheet(number) => write!(f, " at sheet {}", grouped(number)),
        }
    }
}
