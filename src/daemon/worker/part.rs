use crate::job::gather::Spot;
use crate::job::record::is_schema_header;
use crate::kafka::{Envelope, Incoming};

/// One job of a record, which mostly is all of it.
pub struct Part<'a, R> {
    pub record: &'a R,
    /// The job's number within its record, if that has several.
    pub number: Option<u32>,
    pub text: &'a [u8],
}

impl<R: Incoming> Part<'_, R> {
    pub fn spot(&self) -> Spot {
        Spot { at: self.record.offset(), part: self.number }
    }

    /// A record of this job alone, so that replaying it counts no other.
    pub fn envelope(&self) -> Envelope {
        if self.number.is_none() {
            return self.record.envelope();
        }
        let mut envelope = self.record.envelope_with(Some(self.text));
        envelope.headers.retain(|(name, _)| !is_schema_header(name.as_bytes()));
        envelope
    }
}
