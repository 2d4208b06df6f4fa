//! The flags that say how files of jobs are read.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

use super::file_report::{FileReport, JobInFile};
use super::files;
use super::flags::{Overrides, given, warned};
use super::sites::Catalogs;
use crate::files::{Format, Hints};
use crate::job::{Condition, Decoder, Pointer, Rows, SiteName, Split, encoding};
use crate::model::{Catalog, Symbols};
use crate::settings::Settings;
use crate::util::text::word_for;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct InputFlags {
    /// Settings in TOML, of which [model], [input] and [limits] apply to files
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// How text is cut into sheets [default: decided for each file]
    #[arg(long)]
    split: Option<Split>,
    /// How the jobs are laid out [default: decided for each file]
    #[arg(long)]
    format: Option<Format>,
    /// What a record, or a row of a table, is [default: decided for each file]
    #[arg(long)]
    rows: Option<Rows>,
    /// Read only the records that match, such as /status=done; values of one field are alternatives
    #[arg(long, value_name = "FIELD=VALUE")]
    keep: Vec<Condition>,
    /// Where a piece has its place in its job: a number or a time; "" for the order of the rows
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    order: Option<String>,
    /// The pause, by the pieces' own times, after which an id is another job's, such as 1h
    #[arg(long, value_name = "TIME")]
    idle: Option<String>,
    /// The piece that ends a job, such as /event=done
    #[arg(long, value_name = "FIELD=VALUE")]
    last: Vec<Condition>,
    /// Such as windows-1250 or cp932 [default: as the file shows]
    #[arg(long, value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// Where the media are: a JSON Pointer, or a column [default: /media]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    media: Option<String>,
    /// Where the job's id is [default: /id, or the column "job"]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    id: Option<String>,
    /// Where the printer is [default: /printer]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    printer: Option<String>,
    /// Where the site is, so that each has a model of its own [default: there are no sites]
    #[arg(long, value_name = "POINTER")]
    pub site: Option<String>,
    /// The site of the jobs that name none
    #[arg(long, value_name = "NAME")]
    pub site_name: Option<SiteName>,
    /// Where the number of copies is [default: /copies]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    copies: Option<String>,
    /// Where the job's own time is [default: /time]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    time: Option<String>,
    /// The zone of times that name none, such as Europe/Berlin
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// The members of a sheet's object, or the columns, that make up its medium
    #[arg(long, value_name = "NAME,…")]
    attributes: Option<String>,
    /// The column or member with a row's or a sheet's number of sheets; "" for none [default: count]
    #[arg(long, value_name = "COLUMN")]
    count: Option<String>,
    /// Further columns that tell jobs with the same id apart, such as the day
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    group_by: Vec<String>,
    /// The one worksheet of a spreadsheet to read [default: all]
    #[arg(long, value_name = "NAME")]
    worksheet: Option<String>,
    /// Where a JSON document has its list of jobs [default: wherever it has just one]
    #[arg(long, value_name = "POINTER", value_parser = parse_pointer)]
    jobs: Option<String>,
    /// The number of pages, for tickets that give none
    #[arg(long, value_name = "N")]
    pages: Option<NonZeroU32>,
    /// What makes up a medium's name in a ticket, such as size,weight,color
    #[arg(long, value_name = "PROPERTY,…")]
    name_by: Option<String>,
    /// Attributes of tickets, members or columns that do not change the sheets, such as oce:*
    #[arg(long, value_name = "NAME,…")]
    harmless: Option<String>,
    /// Refuse what would be read with a warning
    #[arg(long)]
    strict: bool,
    /// Report lines that are no job, and go on without them
    #[arg(long)]
    skip_bad_lines: bool,
}

fn parse_encoding(label: &str) -> Result<&'static Encoding> {
    encoding::named(label).context("no such encoding")
}

fn parse_pointer(text: &str) -> Result<String> {
    Ok(Pointer::or_name(text))
}

impl InputFlags {
    pub fn settings(&self, more: Overrides) -> Result<Settings> {
        let own = given([
            ("input.split", self.split.map(word_for)),
            ("input.rows", self.rows.map(word_for)),
            ("input.order", self.order.clone().filter(|order| !order.is_empty())),
            ("input.idle", self.idle.clone()),
            (
                "input.count",
                self.count.as_deref().filter(|name| !name.is_empty()).map(Pointer::or_name),
            ),
            ("input.media", self.media.clone()),
            ("input.id", self.id.clone()),
            ("input.printer", self.printer.clone()),
            ("input.copies", self.copies.clone()),
            ("input.time", self.time.clone()),
            ("input.time_zone", self.time_zone.clone()),
            ("input.attributes", self.attributes.clone()),
            ("input.name_by", self.name_by.clone()),
            ("input.harmless", self.harmless.clone()),
            ("input.strict", self.strict.then(|| true.to_string())),
            (
                "input.format",
                match self.format {
                    Some(Format::Jdf) => Some("jdf".to_owned()),
                    Some(Format::Ipp) => Some("ipp".to_owned()),
                    _ => None,
                },
            ),
        ]);
        let mut settings = warned(Settings::load(self.config.as_deref(), &[own, more].concat())?);
        // A value may have a comma, so these do not go the way of the other flags.
        for (flags, setting) in
            [(&self.keep, &mut settings.input.keep), (&self.last, &mut settings.input.last)]
        {
            if !flags.is_empty() {
                setting.clone_from(flags);
            }
        }
        settings.input.check().map_err(anyhow::Error::msg)?;
        Ok(settings)
    }

    /// Whether the jobs may be of named sites.
    pub fn has_sites(&self, settings: &Settings) -> bool {
        self.site.is_some() || self.site_name.is_some() || settings.input.has_sites()
    }

    /// The models in a file, by the names that the jobs will have for them.
    pub fn read_models(&self, path: &Path, settings: &Settings) -> Result<Catalogs> {
        let models = super::sites::read_catalogs(path)?;
        Ok(if self.has_sites(settings) { models.under_own_name() } else { models })
    }

    /// Other commands take a site's name with `--site`, so one of the `models` is taken as that here too.
    pub fn decoder(&self, settings: &Settings, models: &Catalogs) -> Result<Decoder> {
        let (mut input, mut name) = (settings.input.clone(), self.site_name.clone());
        match self.site.as_deref() {
            Some(site) if models.get(site).is_some() => name = Some(site.parse()?),
            Some(field) => {
                input.site = Some(Pointer::or_name(field).try_into().map_err(anyhow::Error::msg)?);
                input.check().map_err(anyhow::Error::msg)?;
            }
            None => {}
        }
        let mut decoder = Decoder::new(&input, settings.limits, models.unnamed.catalog.parameters);
        decoder.default_site = name.unwrap_or_default();
        Ok(decoder)
    }

    /// Shows `visit` each job, read as its site's model has its jobs. To `visit`, going over a limit
    /// is a bad line like any other.
    pub fn read(
        &self,
        paths: &[PathBuf],
        settings: &Settings,
        models: &Catalogs,
        mut visit: impl FnMut(JobInFile<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut has_jobs, mut has_sites) = (false, false);
        let visit = |entry: JobInFile<'_>| {
            (has_jobs, has_sites) = (true, has_sites || !entry.job.site.is_empty());
            let aliases = models.get(&entry.job.site).map(|own| &own.catalog.aliases);
            let Some(sheets) = aliases.and_then(|aliases| aliases.renamed(&entry.job.sheets))
            else {
                return visit(entry);
            };
            let mut job = entry.job.clone();
            job.sheets = sheets;
            visit(JobInFile { job: &job, ..entry })
        };
        let (paths, decoder) = (files::expand(paths)?, self.decoder(settings, models)?);
        let mut hints = self.hints(models)?;
        hints.named.extend((decoder.input.site != settings.input.site).then_some("site"));
        FileReport::new(visit, self.skip_bad_lines)?.read(&paths, &hints, &decoder)?;
        if decoder.input.has_sites() && has_jobs && !has_sites {
            let place = decoder.input.site.map(|site| format!(" at {site}")).unwrap_or_default();
            note!(
                "warning: no job names its site{place} (--site), so all are of the unnamed one; \
                 --site-name gives them one"
            );
        }
        Ok(())
    }

    /// As [`Self::read`], for a command that has no model, and would mix up the jobs of several sites.
    pub fn read_one_site(
        &self,
        paths: &[PathBuf],
        settings: &Settings,
        mut visit: impl FnMut(JobInFile<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut only = None;
        self.read(paths, settings, &Catalog::new(settings.parameters()).into(), |entry| {
            check_same_site(&mut only, &entry).and_then(|()| visit(entry))
        })
    }

    fn hints(&self, models: &Catalogs) -> Result<Hints> {
        // To a model of words, a lone word is one sheet. A layout's letters say nothing of its jobs.
        let used = || models.catalogs().map(|(_, own)| own).filter(|own| !own.families.is_empty());
        let is_telling = used().any(|own| own.parameters.symbols == Symbols::Media);
        let flags = [
            ("rows", &self.rows.map(word_for)),
            ("media", &self.media),
            ("id", &self.id),
            ("printer", &self.printer),
            ("copies", &self.copies),
            ("time", &self.time),
            ("attributes", &self.attributes),
        ];
        Ok(Hints {
            format: self.format,
            encoding: self.encoding,
            worksheet: self.worksheet.clone(),
            jobs: self
                .jobs
                .clone()
                .map(TryInto::try_into)
                .transpose()
                .map_err(anyhow::Error::msg)?,
            pages: self.pages.map(|pages| pages.get().into()),
            is_in_order: self.order.as_deref() == Some(""),
            count: self.count.clone(),
            group_by: self.group_by.clone(),
            named: flags
                .into_iter()
                .filter_map(|(flag, value)| value.as_ref().and(Some(flag)))
                .collect(),
            likely_split: is_telling.then(|| {
                if used().all(Catalog::is_in_letters) { Split::Chars } else { Split::Words }
            }),
        })
    }
}

/// `only` is the site of the jobs so far.
pub fn check_same_site(only: &mut Option<String>, entry: &JobInFile<'_>) -> Result<()> {
    let (JobInFile { job, file, line }, first) =
        (entry, only.get_or_insert_with(|| entry.job.site.clone()));
    ensure!(
        *first == job.site,
        "{file}:{line}: this job is of the site \"{}\" and the first of \"{first}\", but this command \
         takes one site; choose it as in --keep /site=NAME",
        job.site
    );
    Ok(())
}
