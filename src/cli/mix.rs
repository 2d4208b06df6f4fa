use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::ops::{Bound, RangeBounds};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::support::flags::{JournalFlags, ModelFlags, check_parameters, connect, load_journal};
use super::support::input::InputFlags;
use super::support::learning::Learning;
use super::support::sites::{BySite, Catalogs, SiteFlag};
use super::support::time::parse_time;
use super::support::{show, table};
use crate::job::SiteName;
use crate::journal::Models;
use crate::model::{Catalog, FamilyShapes, FormatVersion, Habits, Mix, Share, Timestamp, Use};
use crate::settings::Settings;
use crate::util::text::{counted, csv_cell, grouped, percent};

/// Show each printer's mix of work: its jobs and sheets by family
#[derive(clap::Args)]
#[command(
    after_help = "Without files or --model, it shows the daemon's model.\n\nExamples:\n  \
        jobkin mix --config jobkin.toml --printer press-1 --since 4weeks\n  \
        jobkin mix january.csv --model model.json --csv > mix.csv",
    mut_arg("printer", |flag| flag.long("printer-field")),
    mut_arg("site", |flag| flag.long("site-field"))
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
    /// Only this site. For files whose sites are not known otherwise, where the site is
    #[arg(long = "site", value_name = "NAME")]
    only_site: Option<String>,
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
    let (input, only_site) = args.sites(&settings)?;
    let models = match (&args.model, args.files.is_empty()) {
        (Some(path), true) => super::support::sites::read_catalogs(path)?,
        (Some(path), false) => input.read_models(path, &settings)?,
        (None, true) => {
            Models::from(load_journal(&connect(&settings)?)?.fleet.view()).without_ledgers()
        }
        (None, false) => Catalog::new(settings.parameters()).into(),
    };
    let models =
        if args.files.is_empty() { models } else { args.of_files(&input, &settings, &models)? };
    let only_site = only_site.site.is_some().then(|| only_site.in_file(&models)).transpose()?;
    let sites =
        models.catalogs().filter(|own| only_site.as_ref().is_none_or(|only| own.0 == *only));
    let (mut all, mut remarks, mut has_printer) = (Vec::new(), Remarks::default(), false);
    for (site, catalog) in sites {
        let mut work = if args.files.is_empty() {
            args.of_weeks(catalog, &mut remarks)?
        } else {
            catalog.work()
        };
        if let Some(only) = &args.only {
            work.retain(|used| *used.printer == **only);
            has_printer |= catalog.habits.printers.get(only).is_some();
        }
        remarks.is_cut |= work.iter().any(|used| used.family == Mix::OTHER_FAMILIES);
        remarks.is_out_of_printers |= catalog.is_out_of_printers();
        all.extend(rows(&site, catalog, &work));
    }
    remarks.tell();
    if let Some(only) = &args.only {
        ensure!(has_printer || args.has_span(), "no job has come from the printer {only}");
    }
    if all.is_empty() {
        note!("warning: there are no such jobs");
    }
    let has_sites = !models.named.is_empty();
    if args.csv { write_csv(out, &all, has_sites) } else { write_table(out, &all, has_sites) }
}

/// What the user must know of the numbers, over all sites.
#[derive(Default)]
struct Remarks {
    jobs_without_printer: u64,
    jobs_in_no_week: u64,
    /// The starts of the weeks that were counted.
    weeks: BTreeSet<Timestamp>,
    is_cut: bool,
    is_out_of_printers: bool,
}

impl Remarks {
    fn tell(&self) {
        if self.jobs_without_printer > 0 {
            let jobs = counted(self.jobs_without_printer, "job is", "jobs are");
            note!("warning: {jobs} left out: the model did not keep their printers");
        }
        if let Some((first, last)) = self.weeks.first().zip(self.weeks.last()) {
            let sunday = last.after(Duration::from_secs(6 * 86_400));
            note!(
                "a model counts whole weeks, in UTC: these are {} to {}",
                first.date(),
                sunday.date()
            );
        }
        if self.jobs_in_no_week > 0 {
            note!(
                "warning: {} left out, for having no time or being older than the {} weeks that are kept",
                counted(self.jobs_in_no_week, "job is", "jobs are"),
                Mix::WEEKS_KEPT
            );
        }
        if self.is_cut {
            let rows = grouped(Mix::MAX_ROWS);
            note!(
                "warning: a week tells {rows} pairs of printer and family apart; the rest are \"other\""
            );
        }
        if self.is_out_of_printers {
            note!("warning: {}", Catalog::too_many_printers());
        }
    }
}

impl Args {
    fn has_span(&self) -> bool {
        self.since.or(self.until).is_some()
    }

    /// How files are read, and the one site to show. `--site` may say either.
    fn sites(&self, settings: &Settings) -> Result<(InputFlags, SiteFlag)> {
        let mut input = self.input.clone();
        let says_where = |site: &&String| {
            !self.files.is_empty() && (site.starts_with('/') || !self.input.has_sites(settings))
        };
        if let Some(field) = self.only_site.as_ref().filter(says_where) {
            input.site = Some(field.clone());
            return Ok((input, SiteFlag { site: None }));
        }
        Ok((input, SiteFlag { site: self.only_site.as_deref().map(str::parse).transpose()? }))
    }

    /// The work in the weeks that overlap the span, or without a span all work.
    fn of_weeks(&self, catalog: &Catalog, remarks: &mut Remarks) -> Result<Vec<Use>> {
        let all = catalog.work();
        let counted_jobs = all.iter().map(|used| used.jobs).fold(0, u64::saturating_add);
        remarks.jobs_without_printer =
            remarks.jobs_without_printer.saturating_add(catalog.jobs.saturating_sub(counted_jobs));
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
        remarks.weeks.extend(catalog.mix.weeks().filter(|start| starts.contains(start)));
        let oldest = catalog.mix.weeks().next();
        let reaches_back = oldest.zip(self.since).is_none_or(|(oldest, since)| since < oldest);
        if reaches_back {
            remarks.jobs_in_no_week =
                remarks.jobs_in_no_week.saturating_add(catalog.mix.jobs_in_no_week());
        }
        Ok(catalog.work_in(starts))
    }

    /// The models of the files' sites with those jobs learned, and with the habits and the mix of the jobs
    /// in the span.
    fn of_files(
        &self,
        input: &InputFlags,
        settings: &Settings,
        start: &Catalogs,
    ) -> Result<Catalogs> {
        check_parameters(settings, &start.unnamed.catalog)?;
        let fresh = |own| Catalog { habits: Habits::default(), mix: Mix::default(), ..own };
        let (mut sites, mut undated, mut novel) =
            (BySite::new(start, settings.limits.sites), 0_u64, 0_u64);
        input.read(&self.files, settings, start, |entry| {
            let learning =
                sites.of(&entry.job.site, start, |own| Learning::new(settings, fresh(own)))?;
            let (taken, time) = (learning.learn(&entry)?, entry.job.time);
            novel += u64::from(taken.taught.is_some());
            undated += u64::from(time.is_none() && self.has_span());
            if self.since.is_none_or(|since| time >= Some(since))
                && self.until.is_none_or(|until| time.is_some_and(|time| time <= until))
            {
                learning.observe(&entry, &taken);
            }
            Ok(())
        })?;
        let mut models = Catalogs::from(start.unnamed.catalog.blank());
        for (site, mut learning) in sites.into_sorted() {
            learning.update_habits();
            models.insert(site, learning.model.catalog().clone().into());
        }
        if undated > 0 {
            let jobs = counted(undated, "job is", "jobs are");
            note!("warning: {jobs} left out for having no time; --time names its field");
        }
        if novel > 0 && self.model.is_some() {
            let jobs = counted(novel, "job is", "jobs are");
            note!("warning: {jobs} novel, so some families here are not as the model has them");
        }
        Ok(models)
    }
}

struct Row {
    site: SiteName,
    /// The printer, the family, its name and its pattern on that printer.
    texts: [String; 4],
    share: Share<()>,
    /// All the printer's work.
    whole: Share<()>,
}

/// By printer, and then the most jobs first.
fn rows(site: &SiteName, catalog: &Catalog, work: &[Use]) -> Vec<Row> {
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
            rows.push(Row {
                site: site.clone(),
                texts: [printer.to_owned(), id, name, pattern],
                share,
                whole,
            });
        }
    }
    rows
}

fn write_table(out: &mut impl Write, rows: &[Row], has_sites: bool) -> Result<()> {
    let cells = |Row { site, texts, share, whole }: &Row| {
        let [printer, family, name, pattern] = texts.clone();
        [
            show::site(site),
            if printer.is_empty() { "(not given)".to_owned() } else { printer },
            family,
            grouped(share.jobs),
            percent(share.jobs, whole.jobs),
            grouped(share.sheets),
            percent(share.sheets, whole.sheets),
            if name.is_empty() { pattern } else { format!("{name}: {pattern}") },
        ]
    };
    let header = ["site", "printer", ">family", ">jobs", ">share", ">sheets", ">share", "pattern"];
    if has_sites {
        return Ok(table::write(out, header, rows.iter().map(cells))?);
    }
    let [_, header @ ..] = header;
    Ok(table::write(out, header, rows.iter().map(cells).map(|[_, rest @ ..]| rest))?)
}

fn write_csv(out: &mut impl Write, rows: &[Row], has_sites: bool) -> Result<()> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let header = ["printer", "family", "name", "pattern", "jobs", "sheets"];
    csv.write_record(header.into_iter().chain(has_sites.then_some("site")))?;
    for Row { site, texts, share, .. } in rows {
        let numbers = [share.jobs, share.sheets].map(|number| number.to_string());
        let cells = texts.iter().map(|text| csv_cell(text)).chain(numbers);
        csv.write_record(cells.chain(has_sites.then(|| csv_cell(site))))?;
    }
    Ok(out.write_all(&csv.into_inner()?)?)
}
