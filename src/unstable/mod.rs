//! What the benchmarks and fuzz targets need of the inside. Any release may change it.

use std::io::Write;

use crate::files::{FileError, Hints, Reader, Visitor};
use crate::job::record::Opener;
use crate::job::record::{Definition, SchemaId};
use crate::job::{Decoder, Input, Job, Limits, Reject, Rows, Split, Warning};
use crate::journal::snapshot::{self, SnapshotTopic};
use crate::journal::{Entry, Fleet, State};
use crate::ktss::K;
use crate::model::{Capacity, Model, Occasion, Origin, Parameters, Sheets, Symbols, Tracer};
use crate::observe::pages;

pub struct Learner {
    decoder: Decoder,
    model: Model,
    tracer: Tracer,
}

pub struct DecodedJob(Sheets);

/// What a registry would have.
pub struct Schemas(Opener);

impl Schemas {
    /// Each schema is a type, such as `AVRO`, and a text. Their ids count from 1.
    pub fn new(schemas: &[(&str, &str)]) -> Self {
        let limits = Limits { record_bytes: 1 << 16, ..Limits::default() };
        let mut opener = Opener::new(&Input::default(), limits, !schemas.is_empty());
        for (id, &(kind, text)) in (1..).map(SchemaId::Number).zip(schemas) {
            let (kind, text) = (kind.to_owned(), text.to_owned());
            opener.add(id, Ok(Definition { kind, text, ..Definition::default() }));
        }
        Self(opener)
    }
}

impl Learner {
    /// Each bit of `variety` changes one setting; 0 is the defaults.
    pub fn new(variety: u8) -> Self {
        let is_set = |bit: u8| variety >> bit & 1 == 1;
        let k = [3, 1, 2, 5].map(|k| K::new(k).unwrap_or_default())[usize::from(variety & 3)];
        let symbols = if is_set(2) { Symbols::Layout } else { Symbols::Media };
        let parameters = Parameters { k, symbols, fold_case: is_set(3), ..Parameters::default() };
        let attributes = if is_set(4) { vec!["a".to_owned(), "/b/0".to_owned()] } else { vec![] };
        let input = Input {
            split: is_set(5).then_some(Split::Words),
            attributes,
            rows: is_set(7).then_some(Rows::Sheets),
            order: (is_set(7) && is_set(0)).then(|| "/seq".to_owned().try_into().ok()).flatten(),
            last: Vec::from_iter("/status=done".parse().ok().filter(|_| is_set(7) && is_set(1))),
            ..Input::default()
        };
        Self {
            decoder: Decoder::new(&input, Limits::default(), parameters),
            model: Model::new(parameters),
            tracer: Tracer::default(),
        }
    }

    pub fn decode(&mut self, record: &[u8]) -> Option<DecodedJob> {
        self.decoder.decode(record).ok().map(|job| DecodedJob(job.sheets.clone()))
    }

    /// Learns a job. Panics if it is not known afterwards, or changes on its way through JSON.
    pub fn learn(&mut self, DecodedJob(sheets): &DecodedJob) {
        let traced = self.model.trace(&mut self.tracer, sheets).family;
        assert_eq!(traced, self.model.classify(sheets));
        learn(&mut self.model, sheets);
        let stored: Option<Sheets> = serde_json::from_slice(&crate::journal::to_json(sheets)).ok();
        assert_eq!(stored.as_ref(), Some(sheets));
    }

    /// Learns a job as the fold does, and says whether it got a repair.
    pub fn fold(&mut self, DecodedJob(sheets): &DecodedJob, with_repair: bool) -> bool {
        let occasion =
            Occasion { event: with_repair.then(|| "event".into()), ..Occasion::default() };
        self.model.is_novel(sheets)
            && (self.model.learn(sheets, occasion, usize::MAX, Capacity::default()))
                .is_ok_and(|taught| taught.grade.is_some_and(|grade| grade.repair.is_some()))
    }

    /// Learns whatever jobs can be read from a file.
    pub fn learn_file(&mut self, name: &str, bytes: &[u8]) {
        let mut file = tempfile::tempfile().expect("a temporary file");
        file.write_all(bytes).expect("room for it");
        let _ = Reader::new(&Hints::default(), &self.decoder, Learning(&mut self.model))
            .read(name, file, false);
    }

    /// Learns whatever jobs the daemon would read from a record.
    pub fn learn_record(&mut self, schemas: &Schemas, record: &[u8]) {
        let Ok(text) = schemas.0.open(record, &()) else { return };
        let jobs = match self.decoder.decode(&text) {
            Ok(_) => vec![text.into_owned()],
            Err(reject) => self.decoder.several(&text, reject).unwrap_or_default(),
        };
        for job in jobs {
            self.decode(&job).iter().for_each(|job| self.learn(job));
        }
    }

    /// Finds a job's family as a stream does, with its outline and its profile.
    #[inline]
    pub fn classify(&mut self, job: &DecodedJob) -> Option<u32> {
        self.model.trace(&mut self.tracer, &job.0).family.map(|family| family.0)
    }

    /// Decodes and traces a record.
    #[inline]
    pub fn classify_record(&mut self, schemas: &Schemas, record: &[u8]) -> Option<u32> {
        let text = schemas.0.open(record, &()).ok()?;
        let sheets = &self.decoder.decode(&text).ok()?.sheets;
        self.model.trace(&mut self.tracer, sheets).family.map(|family| family.0)
    }
}

struct Learning<'a>(&'a mut Model);

impl Visitor for Learning<'_> {
    type Error = FileError;

    fn begin(&mut self, _: &str, _: &[String]) {}

    fn skipped(&mut self, _: u64) {}

    fn warn(&mut self, _: &str, _: Option<usize>, _: &Warning) {}

    fn job(
        &mut self,
        _: (&str, usize),
        _: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> Result<(), FileError> {
        job.iter().for_each(|job| learn(self.0, &job.sheets));
        Ok(())
    }
}

fn learn(model: &mut Model, sheets: &Sheets) {
    let grade = model.judge(sheets, "", 500).ok().and_then(|verdict| verdict.grade);
    if let Some(repair) = grade.and_then(|grade| grade.repair) {
        assert!(model.classify(&Sheets::from_runs(&repair.media, 1)).is_some());
    }
    if model.take(sheets, Origin::default, 500, Capacity::default()).is_ok() {
        assert!(model.classify(sheets).is_some());
    }
}

/// Opens a snapshot, folds `journal` onto it, and draws it. Panics if it does not open again the same.
pub fn use_snapshot(json: &[u8], journal: &[u8]) {
    let mut topic = SnapshotTopic::default();
    topic.put(journal, Some(json), None);
    let _ = (topic.newest(), topic.retention(&|_| None, &|| false));
    let Ok(view) = snapshot::decode(|| json, None) else { return };
    let mut fleet = Fleet::from(State::from(view));
    for (offset, line) in
        (fleet.ledger().offset..i64::MAX).zip(journal.split(|&byte| byte == b'\n'))
    {
        let _ = Entry::decode(offset, line).and_then(|entry| fleet.fold(offset, entry));
    }
    for view in fleet.snapshot_views(|_| false) {
        pages::report(&view.catalog);
        let saved = snapshot::encode(&view);
        assert_eq!(snapshot::decode(|| saved.open(), None).ok(), Some(view));
    }
}
