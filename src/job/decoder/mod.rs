//! Making one job of a record's text, which is JSON, plain text or a ticket.

mod json;
pub mod names;
mod quoted;
pub mod several;
mod telemetry;
mod tickets;
mod words;

pub use telemetry::{IMPLICIT, Reading, Wrapping, kept};
pub use tickets::form_of;
pub use words::{as_list, is_like_a_name, is_null, is_surely_letters};

use super::gather::{Gathered, Spot};
use super::reject::NOT_ONE;
use super::{Beside, Form, Input, Job, Limits, Reason, Reject, SiteName, Split, trim};
use crate::model::{Parameters, Sheets, Symbols};
use json::{Depth, Fields, JobReader};
use names::Names;
use several::Splitter;
use telemetry::Telemetry;

/// Gives a record's header. Looking for one is slow, so it is put off until a ticket needs it.
type LazyHeader<'a> = &'a dyn Fn() -> Option<&'a [u8]>;

/// Decodes into one [`Job`] that it keeps, so that a stream of jobs needs no allocation.
#[derive(Clone, Debug)]
pub struct Decoder {
    pub input: Input,
    fields: Fields,
    pub limits: Limits,
    pub names: Names,
    symbols: Symbols,
    telemetry: Telemetry,
    /// For records that jobkin has written, unless the settings would read those anyway.
    own_form: Option<Box<Self>>,

    /// For tickets that give no number of pages.
    pub pages: Option<u64>,
    /// The site of the jobs that name none.
    pub default_site: SiteName,
    pub job: Job,
    /// The work of the tickets so far, which their size does not show. Whoever reads it may reset it.
    pub spent: usize,
}

impl Decoder {
    pub fn new(input: &Input, limits: Limits, parameters: Parameters) -> Self {
        let names = Names {
            fold_case: parameters.fold_case,
            most_bytes: limits.medium_bytes,
            split: Some(input.split.unwrap_or_default()),
            doubts_words: input.split.is_none(),
        };
        let own_form = input.for_own_form();
        let mut fields = Fields::new(input);
        let telemetry = Telemetry::new(input, &mut fields);
        Self {
            input: input.clone(),
            fields,
            limits,
            names,
            symbols: parameters.symbols,
            telemetry,
            own_form: (own_form != *input).then(|| Self::new(&own_form, limits, parameters).into()),
            pages: None,
            default_site: SiteName::default(),
            job: Job::default(),
            spent: 0,
        }
    }

    /// Says which topic the records come from, for settings that name the site after it.
    pub fn set_topic(&mut self, topic: &str) {
        if self.input.site_from == Some(Beside::Topic) {
            self.default_site = topic.parse().expect("the settings have checked the topics' names");
        }
    }

    /// Says whether the model's media are all single letters. If so, even `flyer` is five sheets.
    pub fn expect_letters(&mut self, are_expected: bool) {
        self.names.doubts_words = self.input.split.is_none() && !are_expected;
    }

    /// A medium's name as a job that wrote it so would have it.
    pub fn medium(&self, written: &str) -> String {
        self.names.normalise(trim(written)).into_owned()
    }

    /// Reads one job: a ticket, JSON if it begins as JSON does, and otherwise text.
    #[inline]
    pub fn decode(&mut self, record: &[u8]) -> Result<&mut Job, Reject> {
        self.decode_with(record, &|| None)
    }

    /// As [`Self::decode`], for a record that may have a header with its pages.
    #[inline]
    pub(in crate::job) fn decode_with(
        &mut self,
        record: &[u8],
        pages: LazyHeader<'_>,
    ) -> Result<&mut Job, Reject> {
        self.read(record, pages)?;
        self.finish()
    }

    /// The jobs of a record that [`Self::decode`] refused with `reject`, if that was for holding
    /// several.
    pub fn several(&self, record: &[u8], reject: Reject) -> Result<Vec<Vec<u8>>, Reject> {
        self.limits.check_record(record.len())?;
        self.splitter(self.limits.record_jobs).split(record)?.ok_or(reject)
    }

    /// The records that a line of a file is made of, however many, unless it is just one.
    pub fn split(&self, line: &[u8]) -> Option<Vec<Vec<u8>>> {
        self.splitter(usize::MAX).split(line).ok()?
    }

    fn splitter(&self, most_jobs: usize) -> Splitter<'_> {
        Splitter {
            input: &self.input,
            cuts_letters: self.cuts_letters(),
            json_depth: self.limits.json_depth,
            most_jobs,
        }
    }

    /// Fills [`Self::job`] from a record, and leaves the last checks to [`Self::finish`].
    #[inline]
    pub fn read(&mut self, record: &[u8], pages: LazyHeader<'_>) -> Result<(), Reject> {
        self.read_within(0, record, pages)
    }

    /// As [`Self::read`], for a record that stood in so many `strings`.
    #[inline]
    fn read_within(
        &mut self,
        strings: usize,
        record: &[u8],
        pages: LazyHeader<'_>,
    ) -> Result<(), Reject> {
        self.job.clear();
        self.limits.check_record(record.len())?;
        // The two usual kinds of record need no pass of their own for UTF-8 or white space.
        let (is_object, format) = (matches!(record, [b'{', .., b'}']), self.input.format);
        if !is_object
            && matches!(format, None | Some(Form::Json))
            && self.names.push_letters(record, &mut self.job.sheets)
        {
            return Ok(());
        }
        if self.read_ticket(record, pages)? {
            return Ok(());
        }
        match is_object {
            true => self.read_json(strings, record),
            false => self.read_text(
                strings,
                trim(str::from_utf8(record).map_err(Reject::not_utf8)?),
                pages,
            ),
        }
    }

    fn read_text(
        &mut self,
        strings: usize,
        text: &str,
        pages: LazyHeader<'_>,
    ) -> Result<(), Reject> {
        let enters_lists =
            self.input.media.keys.first().is_some_and(|key| key.parse::<usize>().is_ok());
        match text.as_bytes() {
            [b'{', ..] => self.read_json(strings, text.as_bytes()),
            [b'[', ..] if enters_lists => self.read_json(strings, text.as_bytes()),
            [b'[', ..] if several::holds_jobs(text, &self.input) => {
                Err(Reject::new(Reason::BadField, NOT_ONE))
            }
            [b'[', ..] => self
                .read_list(strings, &as_list(text).unwrap_or_default())
                .and_then(|()| self.check_bare_list()),
            [b'"', ..] => {
                let (inner, levels) = quoted::unquote(text, self.limits.json_depth)?;
                self.read_within(levels, inner.as_bytes(), pages)
            }
            _ if text.contains('\n')
                && self.names.split.is_some_and(|split| split != Split::Lines) =>
            {
                Err(Reject::new(
                    Reason::BadText,
                    "each of these lines could be a job or a sheet; put a job's sheets on one line",
                ))
            }
            _ => self.names.push_text(text, &mut self.job),
        }
    }

    fn read_json(&mut self, strings: usize, json: &[u8]) -> Result<(), Reject> {
        self.json_reader(strings).read_job(json)
    }

    #[inline]
    fn json_reader(&mut self, strings: usize) -> JobReader<'_> {
        let depth = Depth { limit: self.limits.json_depth, outside: strings };
        JobReader::new(&self.input, self.names, depth, &mut self.fields, &mut self.job)
    }

    /// Reads a job's media alone: text, or a list.
    pub fn read_cell(&mut self, text: &str) -> Result<(), Reject> {
        match as_list(text) {
            Some(json) => self.read_list(0, &json),
            None => self.names.push_text(text, &mut self.job),
        }
    }

    fn read_list(&mut self, strings: usize, json: &str) -> Result<(), Reject> {
        self.json_reader(strings).read_list(json.as_bytes())
    }

    fn check_bare_list(&self) -> Result<(), Reject> {
        let is_job = |(name, _): (&str, u64)| name.len() > 3 && words::is_surely_letters(name);
        if !self.input.media.keys.is_empty()
            && !self.job.sheets.is_empty()
            && self.job.sheets.runs().all(is_job)
        {
            let detail = "this list could be jobs in letters, or one job's media; for the second, set input.media = \"\"";
            return Err(Reject::new(Reason::BadField, detail));
        }
        Ok(())
    }

    #[inline]
    pub fn finish(&mut self) -> Result<&mut Job, Reject> {
        finish_sheets(&mut self.job.sheets, self.symbols)?;
        self.job.warnings.check(self.input.strict)?;
        self.settle_site()?;
        Ok(&mut self.job)
    }

    /// Takes a job that was put together from pieces. An error says which piece showed it.
    pub fn finish_gathered(
        &mut self,
        Gathered { job, start, problem }: Gathered,
    ) -> Result<&mut Job, (Spot, Reject)> {
        self.job = job;
        problem.map_or(Ok(()), Err)?;
        self.finish().map_err(|reject| (start, reject))
    }

    #[inline]
    fn settle_site(&mut self) -> Result<(), Reject> {
        if !self.job.site.is_empty() {
            return SiteName::check(&self.job.site);
        }
        self.job.site.push_str(&self.default_site);
        Ok(())
    }

    pub fn cuts_letters(&self) -> bool {
        self.names.split == Some(Split::Chars)
    }
}

/// Refuses a job without sheets, and puts any other into the symbols that the model learns.
#[inline]
pub fn finish_sheets(sheets: &mut Sheets, symbols: Symbols) -> Result<(), Reject> {
    if sheets.is_empty() {
        return Err(Reject::new(Reason::NoSheets, "the job has no sheets"));
    }
    if symbols == Symbols::Layout {
        *sheets = names::layout(sheets);
    }
    Ok(())
}
