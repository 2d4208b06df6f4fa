use super::Topic;
use super::native::poll::Fetched;
use crate::job::{SITE_HEADER, Wrapping};
use crate::model::Timestamp;

/// All of a record that its producer wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Envelope {
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Vec<(String, Option<Vec<u8>>)>,
}

impl Envelope {
    pub fn keyed(key: impl ToString, value: Option<Vec<u8>>) -> Self {
        Self { key: Some(key.to_string().into_bytes()), value, headers: Vec::new() }
    }

    /// The size of its key and headers.
    pub fn label_bytes(&self) -> usize {
        let size = |bytes: &Option<Vec<u8>>| bytes.as_ref().map_or(0, Vec::len);
        let headers = self.headers.iter().map(|(name, value)| name.len() + size(value));
        headers.sum::<usize>() + size(&self.key)
    }

    #[must_use]
    pub fn with_header(mut self, name: &str, value: impl Into<Vec<u8>>) -> Self {
        self.headers.push((name.to_owned(), Some(value.into())));
        self
    }

    /// Names the site in a header, so that a consumer can pass over the records of others unparsed.
    #[must_use]
    pub fn of_site(self, site: &str) -> Self {
        if site.is_empty() { self } else { self.with_header(SITE_HEADER, site) }
    }
}

/// A record to write.
#[derive(Clone, Debug)]
pub struct Outgoing {
    pub topic: Topic,
    pub envelope: Envelope,
    /// What to write instead if the topic cannot take it whole.
    pub brief: Option<Envelope>,
}

impl Outgoing {
    pub fn new(topic: Topic, envelope: Envelope) -> Self {
        Self { topic, envelope, brief: None }
    }
}

/// A record that was read, borrowed from whatever read it.
pub trait Incoming: Wrapping {
    fn partition(&self) -> i32;
    fn offset(&self) -> i64;
    /// `None` for a tombstone.
    fn value(&self) -> Option<&[u8]>;
    /// A copy of the record's key and headers, with this value.
    fn envelope_with(&self, value: Option<&[u8]>) -> Envelope;
    /// When it was produced, or stored if its topic is set so.
    fn time(&self) -> Option<Timestamp>;
    fn leader_epoch(&self) -> Option<i32>;

    fn envelope(&self) -> Envelope {
        self.envelope_with(self.value())
    }
}

pub struct Message<'a> {
    fetched: Fetched<'a>,
    /// These are read by the polling thread, whose core has just had them in its cache.
    partition: i32,
    offset: i64,
    time: Option<Timestamp>,
    leader_epoch: Option<i32>,
}

impl<'a> Message<'a> {
    #[inline]
    pub(super) fn new(fetched: Fetched<'a>) -> Self {
        Self {
            partition: fetched.partition(),
            offset: fetched.offset(),
            time: fetched.millis().and_then(Timestamp::from_millis),
            leader_epoch: fetched.leader_epoch(),
            fetched,
        }
    }
}

impl Incoming for Message<'_> {
    #[inline]
    fn partition(&self) -> i32 {
        self.partition
    }

    #[inline]
    fn offset(&self) -> i64 {
        self.offset
    }

    #[inline]
    fn value(&self) -> Option<&[u8]> {
        self.fetched.value()
    }

    fn envelope_with(&self, value: Option<&[u8]>) -> Envelope {
        let (key, value) = (self.key().map(<[u8]>::to_vec), value.map(<[u8]>::to_vec));
        let headers = self
            .fetched
            .headers()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value.map(Vec::from)));
        Envelope { key, value, headers: headers.collect() }
    }

    #[inline]
    fn time(&self) -> Option<Timestamp> {
        self.time
    }

    #[inline]
    fn leader_epoch(&self) -> Option<i32> {
        self.leader_epoch
    }
}

impl Wrapping for Message<'_> {
    fn key(&self) -> Option<&[u8]> {
        self.fetched.key()
    }

    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        self.fetched.headers().map(|(name, value)| (name.to_bytes(), value))
    }
}
