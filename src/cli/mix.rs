use std::collections::BTreeMap;
use std::io::Write;
use std::ops::{Bound, RangeBounds};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::support::flags::{JournalFlags, ModelFlags, connect, load_journal, model_under};
use super::support::input::InputFlags;
use super::support::learning::Learning;
use super::support::time::parse_time;
use super::support::{files, table};
use crate::model::{Catalog, FamilyShapes, FormatVersion, Habits, Mix, Share, Timestamp, Use};
use crate::settings::Settings;
use crate::util::text::{counted, csv_cell, grouped, percent};

/// Show each printer's mix of work: its jobs and sheets by family
#[derive(clap::Args)]
#[command(
    after_help = "Without files or --model, it shows the daemon's model.\n\nExamples:\n  \
        jobkin mix --config jobkin.toml --printer press-1 --since 4weeks\n  \
        jobkin mix january.csv --model model.json --csv > mix.csv",
    mut_arg("printer", |flag| flag.long("printer-field"))
)]
pub struct Args {
    /// Count the jobs of these files or folders, and not those of a model; - is stdin
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A model from learn or snapshot. With files, it gives the families their ids and names
    #[arg(long, value_name = "MODEL", conflicts_with = "brokers")]
    model: Option<PathBuf>,
    /// Only this printer
    #[arg(long = "printer", value_name = "NAME")]
    only: Option<String>,
    /// From this time on: 2026-03-01T22:00:00+01:00, or how long ago, as in 4weeks
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Timestamp>,
    /// Up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Timestamp>,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    journal: JournalFlags,
    #[command(flatten)]
    parameters: ModelFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let is_in_order = args.since.zip(args.until).is_none_or(|(since, until)| since <= until);
    ensure!(is_in_order, "--since is later than --until");
    let overrides = [args.journal.overrides(), args.parameters.overrides()].concat();
    let settings = args.input.settings(overrides)?;
    let catalog = match (&args.model, args.files.is_empty()) {
        (Some(path), _) => files::read_model(path)?,
        (None, true) => load_journal(&connect(&settings)?)?.state.view().catalog,
        (None, false) => Catalog::new(settings.parameters()),
    };
    let (mut work, catalog) = match args.files.is_empty() {
        true => (args.of_weeks(&catalog)?, catalog),
        false => args.of_files(&settings, catalog).map(|own| (own.work(), own))?,
    };
    if let Some(only) = &args.only {
        work.retain(|used| *used.printer == **only);
        let is_known = catalog.habits.printers.get(only).is_some();
        ensure!(is_known || args.has_span(), "no job has come from the printer {only}");
    }
    if work.is_empty() {
        note!("warning: there are no such jobs");
    } else if work.iter().any(|used| used.family == Mix::OTHER_FAMILIES) {
        let rows = grouped(Mix::MAX_ROWS);
        note!(
            "warning: a week tells {rows} pairs of printer and family apart; the rest are \"other\""
        );
    }
    let rows = rows(&catalog, &work);
    if args.csv { write_csv(out, &rows) } else { write_table(out, &rows) }
}

impl Args {
    fn has_span(&self) -> bool {
        self.since.or(self.until).is_some()
    }

    /// The work in the weeks that overlap the span, or without a span all work.
    fn of_weeks(&self, catalog: &Catalog) -> Result<Vec<Use>> {
        let all = catalog.work();
        let counted_jobs = all.iter().map(|used| used.jobs).fold(0, u64::saturating_add);
        if counted_jobs < catalog.jobs {
            let jobs = counted(catalog.jobs - counted_jobs, "job is", "jobs are");
            note!("warning: {jobs} left out: the model did not keep their printers");
        }
        if !self.has_span() {
            return Ok(all);
        }
        ensure!(
            catalog.format.keeps_weeks(),
            "the journal is still of format {}, and weeks are kept from format {} on",
            catalog.format,
            FormatVersion::V4
        );
        let bound = |time: Option<Timestamp>| time.map_or(Bound::Unbounded, Bound::Included);
        let starts = (bound(self.since.map(Timestamp::start_of_week)), bound(self.until));
        let weeks = || catalog.mix.weeks().filter(|start| starts.contains(start));
        if let Some((first, last)) = weeks().next().zip(weeks().next_back()) {
            let sunday = last.after(Duration::from_secs(6 * 86_400));
            note!(
                "a model counts whole weeks, in UTC: these are {} to {}",
                first.date(),
                sunday.date()
            );
        }
        let oldest = catalog.mix.weeks().next();
        let reaches_back = oldest.zip(self.since).is_none_or(|(oldest, since)| since < oldest);
        if reaches_back && catalog.mix.jobs_in_no_week() > 0 {
            note!(
                "warning: {} left out, for having no time or being older than the {} weeks that are kept",
                counted(catalog.mix.jobs_in_no_week(), "job is", "jobs are"),
                Mix::WEEKS_KEPT
            );
        }
        Ok(catalog.work_in(starts))
    }

    /// The model with the files' jobs learned, and with the habits and the mix of those in the span.
    fn of_files(&self, settings: &Settings, start: Catalog) -> Result<Catalog> {
        let fresh = Catalog { habits: Habits::default(), mix: Mix::default(), ..start.clone() };
        let mut learning = Learning::new(model_under(settings, fresh)?, settings.limits);
        let mut undated = 0_u64;
        self.input.read(&self.files, settings, &start, |entry| {
            let (taken, time) = (learning.learn(&entry)?, entry.job.time);
            undated += u64::from(time.is_none() && self.has_span());
            if self.since.is_none_or(|since| time >= Some(since))
                && self.until.is_none_or(|until| time.is_some_and(|time| time <= until))
            {
                learning.observe(&entry, &taken);
            }
            Ok(())
        })?;
        learning.update_habits();
        let catalog = learning.model.catalog();
        if undated > 0 {
            let jobs = counted(undated, "job is", "jobs are");
            note!("warning: {jobs} left out for having no time; --time names its field");
        }
        let novel = catalog.history.novel_jobs - start.history.novel_jobs;
        if novel > 0 && self.model.is_some() {
            let jobs = counted(novel, "job is", "jobs are");
            note!("warning: {jobs} novel, so some families here are not as the model has them");
        }
        Ok(catalog.clone())
    }
}

struct Row {
    /// The printer, the family, its name and its pattern on that printer.
    texts: [String; 4],
    share: Share<()>,
    /// All the printer's work.
    whole: Share<()>,
}

/// By printer, and then the most jobs first.
fn rows(catalog: &Catalog, work: &[Use]) -> Vec<Row> {
    let (shapes, mut rows) = (FamilyShapes::of(catalog), Vec::new());
    let mut by_printer = BTreeMap::<_, Vec<_>>::new();
    work.iter().for_each(|used| by_printer.entry(&*used.printer).or_default().push(used));
    for (printer, own) in by_printer {
        let families = Share::by(own.into_iter().map(|used| (used.family, used)));
        let whole = Share::total(&families);
        for Share { of: id, jobs, sheets } in families {
            let (id, name, pattern) = match catalog.family(id) {
                Some(family) => {
                    let name = family.name().map_or("", |name| name);
                    let fault = if family.fault.is_some() { "FAULT " } else { "" };
                    let name = format!("{fault}{name}").trim_end().to_owned();
                    (id.to_string(), name, shapes.label(family, Some(printer)))
                }
                None if id == Mix::OTHER_FAMILIES => {
                    ("other".to_owned(), String::new(), String::new())
                }
                None => (id.to_string(), "(forgotten)".to_owned(), String::new()),
            };
            let share = Share { of: (), jobs, sheets };
            rows.push(Row { texts: [printer.to_owned(), id, name, pattern], share, whole });
        }
    }
    rows
}

fn write_table(out: &mut impl Write, rows: &[Row]) -> Result<()> {
    let cells = |Row { texts, share, whole }: &Row| {
        let [printer, family, name, pattern] = texts.clone();
        [
            if printer.is_empty() { "(not given)".to_owned() } else { printer },
            family,
            grouped(share.jobs),
            percent(share.jobs, whole.jobs),
            grouped(share.sheets),
            percent(share.sheets, whole.sheets),
            if name.is_empty() { pattern } else { format!("{name}: {pattern}") },
        ]
    };
    let header = ["printer", ">family", ">jobs", ">share", ">sheets", ">share", "pattern"];
    Ok(table::write(out, header, rows.iter().map(cells))?)
}

fn write_csv(out: &mut impl Write, rows: &[Row]) -> Result<()> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    csv.write_record(["printer", "family", "name", "pattern", "jobs", "sheets"])?;
    for Row { texts, share, .. } in rows {
        let numbers = [share.jobs, share.sheets].map(|number| number.to_string());
        csv.write_record(texts.iter().map(|text| csv_cell(text)).chain(numbers))?;
    }
    Ok(out.write_all(&csv.into_inner()?)?)
}
