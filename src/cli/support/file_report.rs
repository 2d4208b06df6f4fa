//! What the user is told while files are read: how each is read, the progress, and bad lines.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use anyhow::{Result, bail};
use indicatif::ProgressBar;

use super::{files, show};
use crate::files::{Hints, Reader, Visitor};
use crate::job::{Decoder, Job, Reject, Warning};
use crate::model::{Origin, OverLimit};
use crate::util::text::{counted, grouped};

const BAD_LINES_SHOWN: usize = 20;
const LIKE_FILES_SHOWN: usize = 10;
const WARNINGS_SHOWN: usize = 50;

/// A job, and where it stands.
pub struct JobInFile<'a> {
    pub job: &'a Job,
    pub file: &'a str,
    pub line: usize,
}

impl JobInFile<'_> {
    pub fn origin(&self) -> Origin {
        // Without its folder: a model file gets passed around.
        let file = self.file.rsplit('/').next().unwrap_or_default();
        Origin { source: Some(format!("{file}:{}", self.line)), ..self.job.origin() }
    }
}

pub(super) struct FileReport<F> {
    visit: F,
    bar: ProgressBar,
    skips_bad_lines: bool,
    name: String,
    /// How many files were read in each way.
    told: HashMap<String, usize>,
    warned: HashSet<Warning>,
    /// The last two files, while they have had no job. One may be held back until the next is read.
    without_jobs: Vec<String>,
    jobs: u32,
    bad_lines: usize,
}

impl<F: FnMut(JobInFile<'_>) -> Result<()>> FileReport<F> {
    pub fn new(visit: F, skips_bad_lines: bool) -> Result<Self> {
        let (bar, name, told) = (show::progress_bar(1000)?, String::new(), HashMap::new());
        Ok(Self {
            visit,
            bar,
            skips_bad_lines,
            name,
            told,
            warned: HashSet::new(),
            without_jobs: Vec::new(),
            jobs: 0,
            bad_lines: 0,
        })
    }

    pub fn read(self, paths: &[PathBuf], hints: &Hints, decoder: &Decoder) -> Result<()> {
        let mut reader = Reader::new(hints, decoder, self);
        for (path, left) in paths.iter().zip((0..paths.len()).rev()) {
            let name = files::name_of(path);
            reader.visitor.without_jobs.push(name.clone());
            reader.read(&name, files::open(path)?, left > 0)?;
            let Self { without_jobs, bar, .. } = &mut reader.visitor;
            for empty in without_jobs.extract_if(.., |own| left == 0 || *own != name) {
                bar.suspend(|| note!("{empty}: has no jobs"));
            }
        }
        reader.visitor.finish()
    }

    fn finish(self) -> Result<()> {
        let Self { bad_lines, skips_bad_lines, told, bar, .. } = self;
        drop(bar);
        let untold: usize = told.values().map(|files| files.saturating_sub(LIKE_FILES_SHOWN)).sum();
        if untold > 0 {
            note!("and {} read in the same ways", counted(untold, "more file", "more files"));
        }
        if bad_lines > BAD_LINES_SHOWN {
            note!("and {} more", grouped(bad_lines - BAD_LINES_SHOWN));
        }
        match (bad_lines, counted(bad_lines, "bad line", "bad lines")) {
            (0, _) => {}
            (_, count) if skips_bad_lines => note!("skipped {count}"),
            (_, count) => bail!("{count}; to go on without such lines, pass --skip-bad-lines"),
        }
        Ok(())
    }
}

impl<F: FnMut(JobInFile<'_>) -> Result<()>> Visitor for FileReport<F> {
    type Error = anyhow::Error;

    fn begin(&mut self, name: &str, reading: &[String]) {
        name.clone_into(&mut self.name);
        self.bar.set_message(name.to_owned());
        let way = reading.join("; ");
        if *self.told.entry(way.clone()).and_modify(|files| *files += 1).or_insert(1)
            <= LIKE_FILES_SHOWN
        {
            self.bar.suspend(|| note!("{name}: read as {way}"));
        }
    }

    fn skipped(&mut self, records: u64) {
        if records > 0 {
            let (name, records) = (&self.name, counted(records, "record", "records"));
            self.bar
                .suspend(|| note!("{name}: left out {records}, by --keep or as cancelled jobs"));
        }
    }

    fn warn(&mut self, name: &str, line: Option<usize>, warning: &Warning) {
        if self.warned.len() > WARNINGS_SHOWN || self.warned.contains(warning) {
            return;
        }
        self.warned.insert(warning.clone());
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        self.bar.suspend(|| match self.warned.len() {
            ..=WARNINGS_SHOWN => note!("warning: {name}{line}: {warning}"),
            _ => note!(
                "warning: there are more than {WARNINGS_SHOWN} causes, and no others are shown"
            ),
        });
    }

    #[inline]
    fn job(
        &mut self,
        (file, line): (&str, usize),
        progress: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> Result<()> {
        self.jobs = self.jobs.wrapping_add(1);
        if !self.without_jobs.is_empty() {
            self.without_jobs.retain(|name| !is_within(file, name));
        }
        if self.jobs.is_multiple_of(1024) {
            self.bar.set_position((progress() * 1000.0) as u64);
        }
        let problem = match job {
            // The run will fail; it only remains to find the other bad lines.
            Ok(_) if self.bad_lines > 0 && !self.skips_bad_lines => return Ok(()),
            Ok(job) => match (self.visit)(JobInFile { job, file, line }) {
                Err(error) if error.is::<OverLimit>() => error.to_string(),
                other => return other,
            },
            Err(reject) => reject.to_string(),
        };
        self.bad_lines += 1;
        if self.bad_lines <= BAD_LINES_SHOWN {
            self.bar.suspend(|| note!("{file}:{line}: {problem}"));
        }
        Ok(())
    }
}

/// Whether `file` is the file `outer`, or is packed in it.
fn is_within(file: &str, outer: &str) -> bool {
    file.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
