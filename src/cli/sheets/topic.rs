//! A sample of the real topic, read with the daemon's settings. It joins no group and writes nothing.

use std::collections::HashSet;

use anyhow::Result;

use crate::cli::support::file_report::JobInFile;
use crate::cli::support::flags::connect;
use crate::cli::support::runtime;
use crate::job::gather::{Gathered, Gatherer, Rules, Spot};
use crate::job::record::{Opener, Sealed};
use crate::job::repeated_ids::RepeatedIds;
use crate::job::{Decoder, Reading, Reject, Warning};
use crate::kafka::{Incoming, Message, Reader, Topic};
use crate::model::Timestamp;
use crate::registry::Registry;
use crate::settings::Settings;
use crate::util::text::counted;

type Show<'a> = &'a mut dyn FnMut(JobInFile<'_>) -> Result<()>;

struct Sample<'a> {
    decoder: Decoder,
    opener: Opener,
    registry: Option<Registry>,
    /// These three are those of the partition being read.
    topic: String,
    partition: String,
    gatherer: Gatherer,
    ids: RepeatedIds,
    warned: HashSet<Warning>,
    skipped: usize,
    refused: usize,
    show: Show<'a>,
}

/// Shows the jobs in the last so many `records` of each partition.
pub fn sample(settings: &Settings, decoder: Decoder, records: i64, show: Show<'_>) -> Result<()> {
    let (cluster, registry, mut open) = (connect(settings)?, settings.registry()?, 0);
    let opener = Opener::new(&decoder.input, settings.limits, registry.is_some());
    let (topic, partition, gatherer, ids, warned) = Default::default();
    let mut sample = Sample {
        decoder,
        opener,
        registry,
        topic,
        partition,
        gatherer,
        ids,
        warned,
        skipped: 0,
        refused: 0,
        show,
    };
    for topic in cluster.by_topic() {
        for partition in topic.partitions(Topic::Jobs)? {
            let (first, end) = topic.span(Topic::Jobs, partition)?;
            let start = first.max(end - records);
            sample.partition = format!("{}/{partition}", topic.name(Topic::Jobs));
            topic.name(Topic::Jobs).clone_into(&mut sample.topic);
            sample.decoder.set_topic(&sample.topic);
            sample.gatherer = Gatherer::new(Rules::for_topic(&settings.input));
            if start > first && settings.input.has_pieces() {
                note!(
                    "{}: the sample begins at offset {start}, so its first jobs may lack their start",
                    sample.partition
                );
            }
            let reader =
                Reader::of_partition(&topic.connection, Topic::Jobs, partition, Some(start))?;
            reader.each(start..end, &runtime::on_progress(), |record| sample.record(record))?;
            if settings.input.last.is_empty() {
                sample
                    .gatherer
                    .end_stalest(usize::MAX, |_| true, None)
                    .into_iter()
                    .try_for_each(|job| sample.gathered(job))?;
            }
            open += sample.gatherer.jobs();
        }
    }
    let remarks = [
        (sample.skipped, "record is skipped", "records are skipped"),
        (sample.refused, "would be a dead letter", "would be dead letters"),
        (open, "job has not ended yet", "jobs have not ended yet"),
    ];
    remarks
        .iter()
        .filter(|remark| remark.0 > 0)
        .for_each(|&(count, one, many)| note!("{}", counted(count, one, many)));
    if let Some(likeness) = sample.ids.likeness(2).filter(|_| settings.input.is_silent_on_records())
    {
        note!("warning: {}", likeness.advice());
    }
    Ok(())
}

impl Sample<'_> {
    fn record(&mut self, record: &Message<'_>) -> Result<()> {
        let at = record.offset();
        let Some(value) = record.value() else {
            self.skipped += 1;
            return Ok(());
        };
        let text = loop {
            match (self.opener.open(value, record), &mut self.registry) {
                (Ok(text), _) => break text,
                (Err(Sealed::NeedsSchema(id)), Some(registry)) => {
                    self.opener.add(id, registry.fetch(id, &self.topic)?)
                }
                (Err(Sealed::NeedsSchema(_)), None) => {
                    unreachable!("only with a registry are schemas asked for")
                }
                (Err(Sealed::Refused(reject)), _) => return self.job(at, Err(reject)),
            }
        };
        let time = record.time();
        let parts = match self.decoder.take(&text, record) {
            Ok(reading) => return self.reading(reading, (Spot { at, part: None }, time), &text),
            Err(reject) => self.decoder.several(&text, reject),
        };
        match parts {
            Ok(parts) => (0..).zip(&parts).try_for_each(|(part, text)| {
                match self.decoder.take(text, record) {
                    Ok(reading) => {
                        self.reading(reading, (Spot { at, part: Some(part) }, time), text)
                    }
                    Err(reject) => self.job(at, Err(reject)),
                }
            }),
            Err(reject) => self.job(at, Err(reject)),
        }
    }

    fn reading(
        &mut self,
        reading: Reading,
        (spot, time): (Spot, Option<Timestamp>),
        text: &[u8],
    ) -> Result<()> {
        let (job, mut ended) = (&self.decoder.job, Vec::new());
        match reading {
            Reading::Skipped => self.skipped += 1,
            Reading::Whole => {
                self.ids.add(job, text);
                self.job(spot.at, Ok(()))?;
            }
            Reading::Piece(piece) => self.gatherer.take(job, piece.stamped(time), spot, &mut ended),
        }
        ended.into_iter().try_for_each(|job| self.gathered(job))
    }

    fn gathered(&mut self, job: Gathered) -> Result<()> {
        let (start, read) =
            (job.start, self.decoder.finish_gathered(job).map(drop).map_err(|own| own.1));
        self.job(start.at, read)
    }

    /// Shows the job that the decoder has, or why there is none.
    fn job(&mut self, offset: i64, read: Result<(), Reject>) -> Result<()> {
        if let Err(reject) = read {
            *if reject.is_skip { &mut self.skipped } else { &mut self.refused } += 1;
            note!("{}:{offset}: {reject}", self.partition);
            return Ok(());
        }
        for warning in
            self.decoder.job.warnings.drain().filter(|own| self.warned.insert(own.clone()))
        {
            note!("warning: {}:{offset}: {warning}", self.partition);
        }
        (self.show)(JobInFile {
            job: &self.decoder.job,
            file: &self.partition,
            line: offset as usize,
        })
    }
}
