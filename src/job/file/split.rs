//! Whether a file's text is letters or words.

use std::collections::HashSet;

use super::FileError;
use crate::job::{Split, trim};
use crate::text::{clip, printable};

/// What a file's jobs show of how they are split.
#[derive(Default)]
pub(super) struct Evidence {
    /// The first line with a space in it.
    first_spaced: Option<(usize, String)>,
    spaced: usize,
    unspaced: usize,
    /// Samples of the words on lines with spaces, and of the lines without.
    words: HashSet<String>,
    loners: Vec<String>,
}

impl Evidence {
    const SAMPLE: usize = 1000;

    pub fn add(&mut self, line: usize, text: &str) {
        let text = trim(text);
        if text.contains(char::is_whitespace) {
            self.spaced += 1;
            self.first_spaced.get_or_insert_with(|| (line, text.to_owned()));
            if self.spaced <= Self::SAMPLE {
                self.words.extend(text.split_whitespace().map(str::to_owned));
            }
        } else if !text.is_empty() {
            self.unspaced += 1;
            if self.unspaced <= Self::SAMPLE {
                self.loners.push(text.to_owned());
            }
        }
    }

    pub fn lines(&self) -> usize {
        self.spaced + self.unspaced
    }

    /// A title or a stray space must not turn a file of letters into one-sheet jobs, so spaces on
    /// a minority of lines count only if the other lines use the same words.
    pub fn decide(&self, likely: Split) -> Result<Split, FileError> {
        let Some((line, text)) = &self.first_spaced else { return Ok(likely) };
        let familiar = self.loners.iter().filter(|loner| self.words.contains(*loner)).count();
        if self.spaced >= self.unspaced
            || 2 * familiar >= self.loners.len()
            || likely == Split::Words
        {
            return Ok(Split::Words);
        }
        Err(FileError(format!(
            "line {line} has spaces (\"{}\") and {} of {} lines have none, so a sheet could be a \
             letter or a word; pass --split chars or --split words",
            printable(&clip(text, 40)),
            self.unspaced,
            self.lines(),
        )))
    }
}
