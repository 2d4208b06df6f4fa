//! From files to jobs. The daemon needs nothing of this but [`read_text`], for its settings.
//!
//! A file is first unpacked (`unpack`). Then `guess` surveys it, and decides once for all of it how
//! it is read; every guess is made there. `records` or `table` then read it as decided, on a thread
//! that runs `ahead`. No step keeps the file in memory.

mod ahead;
mod document;
mod error;
mod guess;
mod hints;
mod lines;
mod pieces;
mod records;
mod table;
mod text;
mod unpack;

#[cfg(test)]
pub mod tests;

use std::fs::File;
use std::io::Read;

use encoding_rs::UTF_8;

pub use error::FileError;
pub use hints::{Format, Hints};
pub use unpack::is_litter;

use crate::job::record::Opener;
use crate::job::{Decoder, Job, Limits, Reading, Reject};
use ahead::{Emit, read_ahead, read_in_step};
use text::{Text, TextFile};
use unpack::{Source, Unpacked, each_unpacked};

/// Hears what is found in a file and in those that it holds.
pub trait Visitor {
    type Error: From<FileError>;

    /// `reading` is what was decided about the file, for the user to check.
    fn begin(&mut self, name: &str, reading: &[String]);

    /// Hears how many of a file's records or rows were left out: by `input.keep`, or as cancelled jobs.
    fn skipped(&mut self, records: u64);

    /// `progress` is from 0 to 1.
    fn job(
        &mut self,
        line: usize,
        progress: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> Result<(), Self::Error>;
}

pub fn read<V: Visitor>(
    name: &str,
    file: File,
    hints: &Hints,
    decoder: &Decoder,
    visitor: &mut V,
) -> Result<(), V::Error> {
    let (mut other_tabs, mut has_read_any) = (Vec::new(), false);
    each_unpacked(
        outermost(name, file, decoder.limits)?,
        hints.worksheet.as_deref(),
        &mut |member| {
            let (name, is_worksheet, mut decoder) =
                (member.name.clone(), member.is_worksheet, decoder.clone());
            decoder.pages = hints.pages;
            match read_member(member, hints, &mut decoder, visitor)?
                .map_err(|error| error.at(&name))
            {
                Err(error) if is_worksheet && error.is_other_table => {
                    other_tabs.push((name, error))
                }
                read => has_read_any = read.map(|()| true)?,
            }
            Ok::<_, V::Error>(())
        },
    )?;
    for (name, error) in other_tabs {
        if !has_read_any {
            return Err(error.into());
        }
        visitor.begin(
            &name,
            &["a worksheet without jobs, and left out; --worksheet with its name says why"
                .to_owned()],
        );
    }
    Ok(())
}

/// The outer error is the visitor's, and the inner one the file's.
fn read_member<V: Visitor>(
    member: Unpacked,
    hints: &Hints,
    decoder: &mut Decoder,
    visitor: &mut V,
) -> Result<Result<(), FileError>, V::Error> {
    let (name, source) = (member.name.clone(), member.source.clone());
    let placed = |error: FileError| error.at(&name);
    if let Some(xml) = guess::whole_xml(&member, hints, decoder).map_err(placed)? {
        visitor.begin(&name, &[&member.notes[..], &["a JDF ticket".to_owned()]].concat());
        return read_xml(&xml, decoder, visitor).map(Ok);
    }
    let told = if member.is_worksheet { Some(UTF_8) } else { hints.encoding };
    let encoding = guess::encoding(&source, told).map_err(placed)?;
    let file = TextFile { member, encoding, most_bytes: decoder.limits.record_bytes };
    let (content, reading) = match guess::content(&file, hints, decoder) {
        Ok(guessed) => guessed,
        Err(error) => return Ok(Err(error)),
    };
    visitor.begin(&name, &reading);
    // Letters are decoded in less time than it takes to hand them to another thread.
    let read = if content.is_text() && decoder.cuts_letters() { read_in_step } else { read_ahead };
    let read = read(
        |emit: Emit<'_>| content.read(decoder, emit),
        |line, job: Result<&Job, Reject>| visitor.job(line, || source.progress(), job),
    )?;
    Ok(read.map(|skipped| visitor.skipped(skipped)))
}

/// One ticket, or a JMF with several.
fn read_xml<V: Visitor>(
    xml: &[u8],
    decoder: &mut Decoder,
    visitor: &mut V,
) -> Result<(), V::Error> {
    let tickets = Opener::without_registry(decoder.limits, xml)
        .map(|xml| decoder.split(&xml).unwrap_or_else(|| vec![xml.into()]));
    let mut skipped = 0;
    match tickets {
        Ok(tickets) => {
            for (number, ticket) in (1..).zip(tickets) {
                match decoder.take(&ticket, &()) {
                    Ok(Reading::Skipped) => skipped += 1,
                    read => visitor.job(number, || 1.0, read.map(|_| &decoder.job))?,
                }
            }
        }
        Err(reject) => visitor.job(1, || 1.0, Err(reject))?,
    }
    visitor.skipped(skipped);
    Ok(())
}

/// All of a small file, such as one of settings, as UTF-8.
pub fn read_text(name: &str, file: File) -> Result<Vec<u8>, FileError> {
    let mut text = Vec::new();
    each_unpacked(
        outermost(name, file, Limits::default())?,
        None,
        &mut |Unpacked { source, .. }| {
            let mut read = || {
                Ok(Text::new(source.read()?, &guess::encoding(&source, None)?)?
                    .read_to_end(&mut text)?)
            };
            read().map(drop).map_err(|error: FileError| error.at(name))
        },
    )?;
    // DOS ends a file with Ctrl-Z.
    text.pop_if(|last| *last == 0x1a);
    Ok(text)
}

fn outermost(name: &str, file: File, limits: Limits) -> Result<Unpacked, FileError> {
    let source =
        Source::new(file, limits.file_growth).map_err(|error| FileError::from(error).at(name))?;
    Ok(Unpacked { name: name.to_owned(), source, notes: Vec::new(), is_worksheet: false })
}
