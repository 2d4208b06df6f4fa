//! The records that a worker writes about single jobs. Both are keyed by the job's position, so
//! that a repeat after a crash has the same key.

use serde::Serialize;

use crate::job::{Reject, SiteName};
use crate::journal::{Learned, Ledger, to_json};
use crate::kafka::{Envelope, Outgoing, Topic};
use crate::model::{FamilyId, Grade, Novelty, Origin, Position, Sign, Unusual, Urgency};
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

pub fn assignment(origin: Origin, position: &Position, fate: &Fate, ledger: &Ledger) -> Outgoing {
    #[derive(Serialize)]
    struct Assignment<'a> {
        id: Option<String>,
        printer: Option<String>,
        #[serde(skip_serializing_if = "SiteName::is_unnamed")]
        site: SiteName,
        position: &'a Position,
        family: FamilyId,
        known: bool,
        novelty: Option<Novelty>,
        urgency: Option<Urgency>,
        sign: Option<Sign>,
        unusual: Option<Unusual>,
        fault: bool,
    }
    let (novelty, grade) = match fate {
        Fate::Known(_) => (None, None),
        Fate::Unusual(_, grade) => (None, Some(grade.clone())),
        Fate::Recurrence(_) => (None, Some(Grade::recurrence(None).during(ledger.warm_up))),
        Fate::Novel(learned) => (Some(learned.novelty), learned.grade.clone()),
    };
    let envelope = |id, printer| {
        let assignment = Assignment {
            id,
            printer,
            site: ledger.site_name(),
            position,
            family: fate.family(),
            known: novelty.is_none(),
            novelty,
            urgency: grade.as_ref().map(|grade| grade.urgency),
            sign: grade.as_ref().and_then(|grade| grade.sign),
            fault: grade.as_ref().is_some_and(|grade| grade.fault),
            unusual: grade.as_ref().and_then(|grade| grade.unusual),
        };
        Envelope::keyed(position, Some(to_json(&assignment))).of_site(&assignment.site)
    };
    let brief = Some(envelope(None, None));
    Outgoing { topic: Topic::Assignments, envelope: envelope(origin.id, origin.printer), brief }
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
