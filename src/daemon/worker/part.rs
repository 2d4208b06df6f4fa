use std::sync::Arc;

use crate::job::schema;
use crate::kafka::{Envelope, Incoming};
use crate::model::Position;

/// One job of a record, which mostly is all of it.
pub struct Part<'a, R> {
    pub record: &'a R,
    /// The job's number within its record, if that has several.
    pub number: Option<u32>,
    pub text: &'a [u8],
}

impl<R: Incoming> Part<'_, R> {
    pub fn position(&self, topic: &Arc<str>) -> Position {
        let (partition, offset) = (self.record.partition(), self.record.offset());
        Position { topic: topic.clone(), partition, offset, part: self.number }
    }

    /// A record of this job alone, so that replaying it counts no other.
    pub fn envelope(&self) -> Envelope {
        if self.number.is_none() {
            return self.record.envelope();
        }
        let mut envelope = self.record.envelope_with(Some(self.text));
        envelope.headers.retain(|(name, _)| name != schema::HEADER);
        envelope
    }
}
