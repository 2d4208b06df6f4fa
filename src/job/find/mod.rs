//! The third stage: where in the text each job stands.

mod clues;
mod document;
mod lines;
mod records;
pub mod several;
mod table;

use std::io;
use std::ops::ControlFlow;

pub use clues::SplitEvidence;
pub use records::Records;
pub use table::Table;

use super::decode::{Choice, Text};
use super::unpack::Unpacked;
use super::{Job, Reject};

/// A file whose encoding is known.
pub struct TextFile {
    pub member: Unpacked,
    pub encoding: Choice,
    /// Of one record.
    pub most_bytes: usize,
}

impl TextFile {
    /// From its start.
    fn text(&self) -> io::Result<Text> {
        Text::new(self.member.source.read(), &self.encoding)
    }
}

/// Takes each job with its line, or what is wrong with it.
pub type Emit<'a> = &'a mut dyn FnMut(usize, Result<&mut Job, Reject>) -> ControlFlow<()>;
