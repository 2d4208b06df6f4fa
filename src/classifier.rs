//! A model for other programs to classify jobs with.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::path::Path;

use serde::de::IgnoredAny;

use crate::files::read_text;
use crate::job::{Decoder, Input, Limits, Reject, SiteName, finish_sheets};
use crate::journal::Models;
use crate::model::{self, Catalog, FamilyId, Model, Sheets};

/// Gives a job's family by a model file or a snapshot, as `jobkin classify` does.
///
/// It reads the format of every release, never learns, and can be shared between threads.
///
/// ```
/// use jobkin::Classifier;
///
/// // As `jobkin learn --out` or `jobkin snapshot` writes it, less what is not needed here.
/// let model = r#"{"k": 2, "merged": {"2": 1}, "families": [{"id": 1, "name": "book",
///     "prefixes": [["cover"]], "suffixes": [["cover"]], "short": [],
///     "segments": [["cover", "body"], ["body", "body"], ["body", "cover"]]}]}"#;
/// let classifier = Classifier::from_json(model)?;
///
/// let family = classifier.classify([("cover", 1), ("body", 120), ("cover", 1)], 1)?;
/// assert_eq!(family.and_then(|family| family.name()), Some("book"));
///
/// // No family accepts a book without its back cover.
/// let record = r#"{"media": ["cover", {"name": "body", "count": 96}]}"#;
/// assert!(classifier.classify_record(record)?.is_none());
///
/// // An id that was stored before its family merged still leads to it.
/// assert_eq!(classifier.family(2).map(|family| family.id()), Some(1));
/// # Ok::<(), jobkin::Error>(())
/// ```
pub struct Classifier {
    model: Model,
    decoder: Decoder,
    site: SiteName,
    named_sites: BTreeMap<SiteName, Classifier>,
}

/// Why a [`Classifier`] cannot read a model or a job.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Classifier {
    /// Reads a model file, which may be compressed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|why| Error(format!("cannot read {name}: {why}")))?;
        let json = read_text(&name, file).map_err(|why| Error(why.to_string()))?;
        Self::read(&json, &name)
    }

    /// Reads the JSON of a model, or of a snapshot whose parts have been joined.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::read(json.as_ref(), "this")
    }

    fn read(json: &[u8], name: &str) -> Result<Self, Error> {
        let Models { unnamed, named, saved_from } = Models::<IgnoredAny>::read(json)
            .map_err(|why| Error(format!("{name} is no model that can be read: {why}")))?;
        let named =
            named.into_iter().map(|(site, own)| (site.clone(), Self::new(site, own.catalog)));
        Ok(Self { named_sites: named.collect(), ..Self::new(saved_from, unnamed.catalog) })
    }

    fn new(site: SiteName, catalog: Catalog) -> Self {
        // A library has nowhere to warn, so it refuses a record that the command would warn of.
        let input = Input { strict: true, ..Input::default() };
        // The model may have been learned with a higher limit than the default.
        let limits = Limits { medium_bytes: usize::MAX, ..Limits::default() };
        let (mut decoder, model) =
            (Decoder::new(&input, limits, catalog.parameters), Model::from(catalog));
        decoder.expect_letters(model.is_in_letters());
        Self { model, decoder, site, named_sites: BTreeMap::new() }
    }

    /// The classifier of one site, or `None` if the model lacks it.
    ///
    /// In a model with sites, `self` has only the families of the unnamed one.
    pub fn site(&self, name: &str) -> Option<&Self> {
        if self.site.is(name) { Some(self) } else { self.named_sites.get(name) }
    }

    /// The family of a job, or `None` if the job is novel.
    ///
    /// `runs` has the media of one copy in order, each with its number of sheets. The model's aliases and
    /// its rules for names apply. A job without sheets, or with a medium without a name, is an error.
    pub fn classify(
        &self,
        runs: impl IntoIterator<Item = (impl AsRef<str>, u64)>,
        copies: u64,
    ) -> Result<Option<Family<'_>>, Error> {
        let mut sheets = Sheets::default();
        for (medium, count) in runs.into_iter().filter(|_| copies > 0) {
            self.decoder.names.push(medium.as_ref(), count, &mut sheets).map_err(refused)?;
        }
        sheets.set_copies(copies);
        finish_sheets(&mut sheets, self.model.catalog().parameters.symbols).map_err(refused)?;
        Ok(self.family_of(&mut sheets))
    }

    /// As [`Self::classify`], for a record that the daemon would read with its default settings.
    ///
    /// A record that is broken is an error, and so is one that the daemon would warn of.
    pub fn classify_record(&self, record: impl AsRef<[u8]>) -> Result<Option<Family<'_>>, Error> {
        // A decoder holds the job that it reads, so threads cannot share one.
        let mut decoder = self.decoder.clone();
        Ok(self.family_of(&mut decoder.decode(record.as_ref()).map_err(refused)?.sheets))
    }

    /// The family that has the id `id`, or that it has merged into. `None` if it is forgotten or unknown.
    pub fn family(&self, id: u32) -> Option<Family<'_>> {
        self.model.catalog().family(FamilyId(id)).map(Family)
    }

    fn family_of(&self, sheets: &mut Sheets) -> Option<Family<'_>> {
        self.model.catalog().aliases.rename(sheets);
        self.family(self.model.classify(sheets).or_else(|| self.model.recurrence(sheets))?.0)
    }
}

fn refused(reject: Reject) -> Error {
    Error(reject.to_string())
}

impl fmt::Debug for Classifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Classifier")
            .field("families", &self.model.catalog().families.len())
            .field("sites", &self.named_sites)
            .finish_non_exhaustive()
    }
}

/// One family of a [`Classifier`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Family<'a>(&'a model::Family);

impl<'a> Family<'a> {
    /// The id that events and assignments give.
    pub fn id(self) -> u32 {
        self.0.id.0
    }

    /// The name that a person has given it.
    pub fn name(self) -> Option<&'a str> {
        self.0.name().map(AsRef::as_ref)
    }

    /// The pattern of its founding job, such as `cover body+ cover`.
    pub fn pattern(self) -> &'a str {
        &self.0.pattern
    }

    /// Whether a person has ruled its jobs faulty.
    pub fn is_fault(self) -> bool {
        self.0.fault.is_some()
    }
}

impl fmt::Debug for Family<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Family")
            .field("id", &self.id())
            .field("name", &self.name())
            .field("pattern", &self.pattern())
            .field("is_fault", &self.is_fault())
            .finish()
    }
}
