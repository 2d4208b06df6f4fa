//! The records that a worker writes about single jobs. Both are keyed by the job's position, so
//! that a repeat after a crash has the same key.

use schemars::JsonSchema;
use serde::Serialize;

use crate::job::{Reject, SiteName};
use crate::journal::{Learned, Ledger, to_json};
use crate::kafka::{Envelope, Outgoing, Topic};
use crate::model::{FamilyId, Grade, Novelty, Origin, Position, Sign, Timestamp, Urgency, Why};
use crate::util::text::word_for;

/// What a job was to the model.
pub enum Fate {
    Known(FamilyId),
    /// Known, with the grade that its being unusual gives it.
    Unusual(FamilyId, Grade),
    Recurrence(FamilyId),
    Novel(Learned),
}

impl Fate {
    pub fn family(&self) -> FamilyId {
        match *self {
            Self::Known(family)
            | Self::Unusual(family, _)
            | Self::Recurrence(family)
            | Self::Novel(Learned { family, .. }) => family,
        }
    }
}

/// The family of one job.
#[derive(Serialize, JsonSchema)]
// Earlier releases wrote only these.
#[schemars(extend("required" = ["id", "printer", "position", "family", "known", "novelty"]))]
pub struct Assignment<'a> {
    id: Option<&'a str>,
    printer: Option<&'a str>,
    #[serde(skip_serializing_if = "SiteName::is_unnamed")]
    site: SiteName,
    position: &'a Position,
    /// The job's own time, or else that of its record.
    time: Option<Timestamp>,
    /// The job's sheets, in all its copies.
    sheets: u64,
    /// The family when the job was read. A model's `merged` says what has become of it.
    family: FamilyId,
    /// False if the job has changed the model.
    known: bool,
    novelty: Option<Novelty>,
    urgency: Option<Urgency>,
    sign: Option<Sign>,
    /// `rare` or `length`, if the job is flagged for being unusual.
    unusual: Option<Why>,
    /// Whether the job repeats a fault that a person has ruled on.
    fault: bool,
}

pub fn assignment(
    (origin, position): &(Origin, Position),
    sheets: u64,
    fate: &Fate,
    ledger: &Ledger,
) -> Outgoing {
    let (novelty, grade) = match fate {
        Fate::Known(_) => (None, None),
        Fate::Unusual(_, grade) => (None, Some(grade.clone())),
        Fate::Recurrence(_) => {
            (None, Some(Grade::flagged(Why::Fault, None).during(ledger.warm_up)))
        }
        Fate::Novel(learned) => (Some(learned.novelty), learned.grade.clone()),
    };
    let whole = Assignment {
        id: origin.id.as_deref(),
        printer: origin.printer.as_deref(),
        site: ledger.site_name(),
        position,
        time: origin.produced,
        sheets,
        family: fate.family(),
        known: novelty.is_none(),
        novelty,
        urgency: grade.as_ref().map(|grade| grade.urgency),
        sign: grade.as_ref().and_then(|grade| grade.sign),
        unusual: grade.as_ref().and_then(|grade| grade.why.unusual()),
        fault: grade.as_ref().is_some_and(Grade::is_recurrence),
    };
    let envelope =
        |own: &Assignment<'_>| Envelope::keyed(position, Some(to_json(own))).of_site(&own.site);
    Outgoing {
        topic: Topic::Assignments,
        envelope: envelope(&whole),
        brief: Some(envelope(&Assignment { id: None, printer: None, ..whole })),
    }
}

/// A record that is not learned.
#[derive(Debug)]
pub struct Refusal {
    pub position: Position,
    pub site: SiteName,
    pub reject: Reject,
}

/// The record's value and headers as they came, and where it came from and why.
pub fn dead_letter(original: Envelope, Refusal { position, site, reject }: &Refusal) -> Outgoing {
    let described = Envelope::keyed(position, None)
        .with_header("jobkin.topic", &*position.topic)
        .with_header("jobkin.partition", position.partition.to_string())
        .with_header("jobkin.offset", position.offset.to_string())
        .with_header("jobkin.reason", word_for(reject.reason))
        .with_header("jobkin.error", reject.to_string())
        .of_site(site);
    let described = position
        .part
        .into_iter()
        .fold(described, |letter, part| letter.with_header("jobkin.part", part.to_string()));
    let size = original.value.as_ref().map_or(0, Vec::len);
    let brief = Envelope { value: Some(Vec::new()), ..described.clone() }
        .with_header("jobkin.omitted-bytes", size.to_string());
    let mut envelope =
        Envelope { key: described.key, value: original.value, headers: original.headers };
    envelope.headers.extend(described.headers);
    envelope.headers.extend(original.key.map(|key| ("jobkin.key".to_owned(), Some(key))));
    Outgoing { topic: Topic::DeadLetters, envelope, brief: Some(brief) }
}
