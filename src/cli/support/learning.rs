//! A model that learns from files, for `learn` and `replay`.

use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::clock::Clock;
use super::file_report::JobInFile;
use super::files;
use super::flags::{ModelFlags, catalog_under, check_parameters};
use super::input::InputFlags;
use super::sites::Catalogs;
use crate::job::{Limits, SiteName};
use crate::model::{
    Catalog, Fit, Joined, Model, Observed, Observer, OverLimit, Scrutiny, Taken, Tracer, Watch,
    Watched,
};
use crate::settings::Settings;
use crate::util::text::{counted, grouped};

#[derive(clap::Args)]
pub struct LearningFlags {
    /// Files or folders of text, JSON, CSV or spreadsheets, packed or not; - is stdin
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    /// Go on from this model
    #[arg(long, value_name = "MODEL")]
    from: Option<PathBuf>,
    /// Write the model to this file
    #[arg(long, value_name = "MODEL")]
    pub out: Option<PathBuf>,
}

pub struct Learning {
    pub model: Model,
    pub tracer: Tracer,
    observer: Observer,
    pub watch: Watch,
    pub clock: Clock,
    limits: Limits,
}

impl LearningFlags {
    /// The settings, and the models to go on from.
    pub fn begin(&self, input: &InputFlags) -> Result<(Settings, Catalogs)> {
        files::check_apart(&self.files, self.out.as_deref())?;
        let settings = input.settings(self.model.overrides())?;
        let start = match &self.from {
            Some(path) => input.read_models(path, &settings)?,
            None => Catalog::new(settings.parameters()).into(),
        };
        check_parameters(&settings, &start.unnamed.catalog)?;
        Ok((settings, start))
    }

    /// Writes the models to the file of `--out`, unless that is stdout.
    pub fn save(&self, models: &Catalogs, out: &mut impl Write) -> Result<()> {
        match self.out.as_deref().filter(|path| !files::is_standard(path)) {
            Some(path) => files::write(Some(path), &files::json_line(models), out),
            None => Ok(()),
        }
    }
}

/// The models of `start`, with those that have learned in their places.
pub fn finish(
    settings: &Settings,
    start: &Catalogs,
    learned: impl IntoIterator<Item = (SiteName, Learning)>,
) -> Result<Catalogs> {
    let mut models = start.clone();
    models.unnamed.catalog = catalog_under(settings, models.unnamed.catalog);
    for (site, learning) in learned {
        let unkept = start.get(&site).map_or(0, |own| own.catalog.habits.unkept_jobs);
        // The process ends next, and freeing a large model piece by piece would take a tenth of its time.
        let model = ManuallyDrop::new(learning.finish());
        note_limits(&site, model.catalog(), unkept);
        models.insert(site, model.catalog().clone().into());
    }
    // An empty model is more likely a wrong path or an empty export than a wish.
    ensure!(
        models.catalogs().any(|(_, own)| !own.families.is_empty()),
        "there are no jobs to learn from"
    );
    Ok(models)
}

/// `unkept` is the number of jobs that had no habit before.
fn note_limits(site: &SiteName, catalog: &Catalog, unkept: u64) {
    let (habits, at_site) = (&catalog.habits, super::show::at_site(site));
    let jobs = counted(habits.unkept_jobs - unkept, "job has", "jobs have");
    if habits.unkept_jobs > unkept && habits.is_full() {
        note!(
            "{jobs} no habit{at_site}, and cannot be called unusual: limits.habits = {} is reached",
            grouped(habits.limit)
        );
    } else if habits.unkept_jobs > unkept {
        note!("{jobs} too intricate a shape for a habit{at_site}, and cannot be called unusual");
    }
    if catalog.is_out_of_printers() {
        note!("warning: there are too many printers{at_site}: {}", Catalog::too_many_printers());
    }
}

impl Learning {
    /// Bounds the memory of sums that are not yet in the model.
    const MOST_SUM_BYTES: usize = 16 << 20;

    pub fn new(settings: &Settings, start: Catalog) -> Self {
        Self {
            model: catalog_under(settings, start).into(),
            tracer: Tracer::default(),
            observer: Observer::default(),
            watch: Watch::default(),
            clock: Clock::default(),
            limits: settings.limits,
        }
    }

    #[inline]
    pub fn take(&mut self, entry: &JobInFile<'_>) -> Result<Taken, OverLimit> {
        let taken = self.learn(entry)?;
        self.observe(entry, &taken);
        self.see(entry, &taken);
        if self.watch.is_due(false) || self.watch.bytes() > Self::MOST_SUM_BYTES {
            self.update_routine(false);
        }
        Ok(taken)
    }

    /// Shows the job that was learned last to the watch, which it moves on in time.
    #[inline]
    pub fn see(&mut self, entry: &JobInFile<'_>, taken: &Taken) -> Fit {
        let (sheets, printer) = (&entry.job.sheets, &entry.job.printer_label());
        let (profile, time) = (self.tracer.latest().profile, self.clock.advance(entry.job.time));
        let job = Watched { sheets, profile, printer, time };
        self.watch
            .see(self.model.norms(), job, taken.pages && taken.taught.is_none(), || entry.origin())
    }

    /// Does for the watch what a tally does in the daemon.
    pub fn update_routine(&mut self, pages: bool) -> Vec<Joined> {
        let report = self.watch.report();
        self.watch = self.watch.next();
        self.model.add_report(&report, self.clock.now, pages)
    }

    /// Adds a job to the families, and not yet to the habits or the mix.
    #[inline]
    pub fn learn(&mut self, entry: &JobInFile<'_>) -> Result<Taken, OverLimit> {
        let (sheets, limits) = (&entry.job.sheets, &self.limits);
        let family = self.model.trace(&mut self.tracer, sheets).family;
        self.model.take_classified(
            (sheets, family),
            || entry.origin(),
            limits.job_features,
            limits.capacity(),
        )
    }

    #[inline]
    pub fn observe(&mut self, entry: &JobInFile<'_>, taken: &Taken) {
        let job = entry.job;
        let observed = Observed {
            sheets: &job.sheets,
            outline: self.tracer.latest().outline,
            printer: &job.printer_label(),
            time: job.time,
            family: taken.family,
            is_novel: taken.taught.is_some(),
            scrutiny: if taken.pages { Scrutiny::None } else { Scrutiny::Quiet },
        };
        self.observer.observe(self.model.norms(), observed, usize::MAX, || entry.origin());
        let is_due = Observer::is_due(self.observer.jobs(), &self.model.catalog().habits);
        if is_due || self.observer.bytes() > Self::MOST_SUM_BYTES {
            self.update_habits();
        }
    }

    /// Does what a tally does in the daemon.
    pub fn update_habits(&mut self) {
        self.model.add_habits(&std::mem::take(&mut self.observer).sums(), None);
    }

    fn finish(mut self) -> Model {
        self.update_habits();
        self.update_routine(false);
        self.model.prepare_to_page();
        self.model
    }
}
