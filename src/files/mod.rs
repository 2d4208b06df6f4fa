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
pub use unpack::{is_litter, temporary_file};

use crate::job::record::Opener;
use crate::job::{Decoder, Job, Limits, Reading, Reject, Warning, Warnings};
use ahead::{Emit, read_ahead, read_in_step};
use pieces::Pieces;
use text::{Text, TextFile};
use unpack::{Source, Unpacked, each_unpacked};

/// Hears what is found in a file and in those that it holds.
pub trait Visitor {
    type Error: From<FileError>;

    /// `reading` is what was decided about the file, for the user to check.
    fn begin(&mut self, name: &str, reading: &[String]);

    /// Hears how many of a file's records or rows were left out: by `input.keep`, or as cancelled jobs.
    fn skipped(&mut self, records: u64);

    /// Hears of something in a file, or in one of its lines, that was passed over.
    fn warn(&mut self, name: &str, line: Option<usize>, warning: &Warning);

    /// `progress` is from 0 to 1.
    fn job(
        &mut self,
        place: (&str, usize),
        progress: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> Result<(), Self::Error>;
}

/// Reads files one after another.
pub struct Reader<'a, V> {
    hints: &'a Hints,
    decoder: &'a Decoder,
    pub visitor: V,
    /// The files so far, and what they hold, each after the line from which its own are counted on.
    names: Vec<(usize, String)>,
    pieces: Pieces,
    /// How the first tab with jobs of this workbook was read.
    first_tab: Option<Vec<String>>,
}

impl<'a, V: Visitor> Reader<'a, V> {
    pub fn new(hints: &'a Hints, decoder: &'a Decoder, visitor: V) -> Self {
        Self {
            hints,
            decoder,
            visitor,
            names: Vec::new(),
            pieces: Pieces::default(),
            first_tab: None,
        }
    }

    /// If it `has_more` to read, a job may be held back for the next file.
    pub fn read(&mut self, name: &str, file: File, has_more: bool) -> Result<(), V::Error> {
        let (mut other_tabs, mut has_read_any) = (Vec::new(), false);
        self.first_tab = None;
        let (outer, worksheet) =
            (outermost(name, file, self.decoder.limits)?, self.hints.worksheet.as_deref());
        each_unpacked(outer, worksheet, &mut |member| {
            let (own, is_worksheet) = (member.name.clone(), member.is_worksheet);
            self.pieces.has_more = has_more || member.notes.iter().any(|note| note == "zip");
            match self.read_member(member)?.map_err(|error| error.at(&own)) {
                Err(error) if is_worksheet && error.is_other_table => other_tabs.push((own, error)),
                read => has_read_any = read.map(|()| true)?,
            }
            Ok::<_, V::Error>(())
        })?;
        for (name, error) in other_tabs {
            if !has_read_any {
                return Err(error.into());
            }
            self.warn(&name, &Warnings::of("a worksheet without jobs is left out; --worksheet with its name says why, or reads just one"))?;
        }
        if has_more { Ok(()) } else { self.end_open_jobs() }
    }

    fn warn(&mut self, name: &str, warnings: &Warnings) -> Result<(), FileError> {
        warnings
            .check(self.decoder.input.strict)
            .map_err(|reject| FileError::new(reject).at(name))?;
        warnings.iter().for_each(|warning| self.visitor.warn(name, None, warning));
        Ok(())
    }

    fn end_open_jobs(&mut self) -> Result<(), V::Error> {
        let Self { decoder, visitor, names, pieces, .. } = self;
        let end = |emit: Emit<'_>| pieces.end(|_| true, &mut Decoder::clone(decoder), emit);
        read_in_step(end, |line, job| {
            show(visitor, (names, decoder.input.strict), line, || 1.0, job)
        })
        .map(drop)
    }

    /// The outer error is the visitor's, and the inner one the file's.
    fn read_member(&mut self, member: Unpacked) -> Result<Result<(), FileError>, V::Error> {
        let (name, source, mut decoder) =
            (member.name.clone(), member.source.clone(), self.decoder.clone());
        let (hints, start, placed) =
            (self.hints, self.pieces.next_line, |error: FileError| error.at(&name));
        let is_strict = decoder.input.strict;
        decoder.pages = hints.pages;
        self.names.push((start, name.clone()));
        if let Some(xml) = guess::whole_xml(&member, hints, &decoder).map_err(placed)? {
            self.end_open_jobs()?;
            self.visitor.begin(&name, &[&member.notes[..], &["a JDF ticket".to_owned()]].concat());
            let take = |line, job: Result<&Job, Reject>| {
                show(&mut self.visitor, (&self.names, is_strict), start + line, || 1.0, job)
            };
            let skipped = read_in_step(|emit| read_xml(&xml, &mut decoder, emit), take)?;
            self.visitor.skipped(skipped);
            return Ok(Ok(()));
        }
        let told = if member.is_worksheet { Some(UTF_8) } else { hints.encoding };
        let encoding = guess::encoding(&source, told).map_err(placed)?;
        let (mut warnings, is_encoding_told) = (member.warnings.clone(), encoding.note().is_some());
        let file = TextFile { member, encoding, most_bytes: decoder.limits.record_bytes, start };
        let (content, reading) = match guess::content(&file, hints, &mut decoder, &mut warnings) {
            Ok(guessed) => guessed,
            Err(error) => return Ok(Err(error)),
        };
        if file.member.is_worksheet
            && *self.first_tab.get_or_insert_with(|| reading.clone()) != reading
        {
            warnings.add("this worksheet is read as jobs too, though its columns are not those of the first; --worksheet reads just one");
        }
        match content.rules(hints, &decoder.input) {
            Some(rules) => self.pieces.begin_file(start, rules),
            None => self.end_open_jobs()?,
        }
        self.visitor.begin(&name, &reading);
        self.warn(&name, &warnings)?;
        // Letters are decoded in less time than it takes to hand them to another thread.
        let read =
            if content.is_text() && decoder.cuts_letters() { read_in_step } else { read_ahead };
        let Self { visitor, names, pieces, .. } = self;
        let read = read(
            |emit: Emit<'_>| content.read(&mut decoder, pieces, emit),
            |line, job: Result<&Job, Reject>| {
                show(visitor, (names, is_strict), line, || source.progress(), job)
            },
        )?;
        if let Some(note) = file.encoding.note().filter(|_| !is_encoding_told) {
            visitor.begin(&name, &[note]);
        }
        Ok(read.map(|skipped| visitor.skipped(skipped)))
    }
}

#[inline]
fn show<V: Visitor>(
    visitor: &mut V,
    (names, is_strict): (&[(usize, String)], bool),
    line: usize,
    progress: impl FnOnce() -> f32,
    job: Result<&Job, Reject>,
) -> Result<(), V::Error> {
    let (start, name) = names.iter().rfind(|own| own.0 <= line).expect("the first begins at 0");
    let line = line - start;
    match &job {
        Ok(job) => job.warnings.iter().for_each(|warning| visitor.warn(name, Some(line), warning)),
        Err(reject) if reject.is_skip && !is_strict => {
            visitor.warn(name, Some(line), &Warning::new(reject));
            return Ok(());
        }
        Err(_) => {}
    }
    visitor.job((name, line), progress, job)
}

/// One ticket, or a JMF with several. Returns how many were left out.
fn read_xml(xml: &[u8], decoder: &mut Decoder, emit: Emit<'_>) -> u64 {
    let (opened, mut skipped) = (Opener::without_registry(decoder.limits, xml), 0);
    let mut give_out = |number, read, decoder: &mut Decoder| match read {
        Ok(Reading::Skipped) => skipped += 1,
        read => drop(emit(number, Result::map(read, |_| &mut decoder.job))),
    };
    let whole = opened.as_ref().map_err(Reject::clone).and_then(|xml| decoder.take(xml, &()));
    match opened.ok().filter(|_| whole.is_err()).and_then(|xml| decoder.split(&xml)) {
        Some(tickets) => (1..)
            .zip(tickets)
            .for_each(|(number, own)| give_out(number, decoder.take(&own, &()), decoder)),
        None => give_out(1, whole, decoder),
    }
    skipped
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
    Ok(Unpacked {
        name: name.to_owned(),
        source,
        notes: Vec::new(),
        warnings: Warnings::default(),
        is_worksheet: false,
    })
}
