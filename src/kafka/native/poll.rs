//! Polling a consumer. The crate's own poll does not say which topic has reached its end, or where.
//!
//! SAFETY, for all of it: all that is read from an event belongs to that event, which outlives the
//! reading, and each pointer that may be null is checked.

use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::ops::Deref;
use std::time::Duration;
use std::{ptr, slice};

use rdkafka::bindings as sys;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS as ASSIGN;

use super::{NO_ERROR, OwnClient, Owned, text};

pub enum Event<'a> {
    Record(Fetched<'a>),
    /// All of a partition below the offset has been returned, or was no record.
    End(Location),
    /// The group waits until these partitions are assigned, or else unassigned.
    Rebalance {
        is_offer: bool,
        partitions: Vec<Location>,
    },
    Error {
        error: KafkaError,
        topic: Option<String>,
    },
}

pub struct Location {
    pub topic: String,
    pub partition: i32,
    pub offset: i64,
}

/// A consumer that has a `group.id`.
pub struct Poller<C: ConsumerContext> {
    /// It must be freed before the consumer.
    queue: Owned<sys::rd_kafka_queue_t>,
    consumer: BaseConsumer<C>,
}

// SAFETY: a queue has its own lock.
unsafe impl<C: ConsumerContext> Send for Poller<C> {}
unsafe impl<C: ConsumerContext> Sync for Poller<C> {}

impl<C: ConsumerContext> Deref for Poller<C> {
    type Target = BaseConsumer<C>;

    fn deref(&self) -> &BaseConsumer<C> {
        &self.consumer
    }
}

impl<C: ConsumerContext> Poller<C> {
    pub fn new(consumer: BaseConsumer<C>) -> Self {
        let queue = unsafe { sys::rd_kafka_queue_get_consumer(consumer.client().native_ptr()) };
        assert!(!queue.is_null(), "only a consumer with a group.id can be polled");
        Self { queue: Owned(queue, sys::rd_kafka_queue_destroy), consumer }
    }

    /// The next event. It gives up early after one that is only for the consumer's context.
    #[inline]
    pub fn next(&self, timeout: Duration) -> Option<Event<'_>> {
        let mut millis = timeout.as_millis() as i32;
        loop {
            let event =
                unsafe { sys::rd_kafka_queue_poll(self.queue.0, std::mem::take(&mut millis)) };
            let event = (!event.is_null()).then(|| Owned(event, sys::rd_kafka_event_destroy))?;
            if unsafe { sys::rd_kafka_event_type(event.0) } != sys::RD_KAFKA_EVENT_FETCH {
                match unsafe { self.serve(event.0) } {
                    None => continue,
                    news => return news,
                }
            }
            match unsafe { sys::rd_kafka_event_message_next(event.0).as_ref() } {
                Some(message) if message.err == NO_ERROR => {
                    return Some(Event::Record(Fetched {
                        message,
                        value: (message.payload, message.len),
                        _event: event,
                        _owner: PhantomData,
                    }));
                }
                Some(message) => {
                    let error = KafkaError::MessageConsumption(message.err.into());
                    return Some(Event::Error { error, topic: None });
                }
                None => {}
            }
        }
    }

    /// Deals with an event that is no record.
    #[cold]
    unsafe fn serve(&self, event: *mut sys::rd_kafka_event_t) -> Option<Event<'_>> {
        unsafe {
            let (context, code) = (self.context(), sys::rd_kafka_event_error(event));
            match sys::rd_kafka_event_type(event) {
                sys::RD_KAFKA_EVENT_REBALANCE => {
                    let list = sys::rd_kafka_event_topic_partition_list(event).as_ref()?;
                    let partitions =
                        (0..list.cnt as usize).map(|at| Location::of(&*list.elems.add(at)));
                    Some(Event::Rebalance {
                        is_offer: code == ASSIGN,
                        partitions: partitions.collect(),
                    })
                }
                sys::RD_KAFKA_EVENT_ERROR if code != NO_ERROR => {
                    let place = sys::rd_kafka_event_topic_partition(event);
                    let place = Owned(place, sys::rd_kafka_topic_partition_destroy);
                    let (place, code) =
                        (place.0.as_ref().map(|own| Location::of(own)), Code::from(code));
                    if code == Code::PartitionEOF {
                        return place.map(Event::End);
                    }
                    let reason = text(sys::rd_kafka_event_error_string(event));
                    context.error(KafkaError::Global(code), reason.trim());
                    let error = match sys::rd_kafka_event_error_is_fatal(event) {
                        0 => KafkaError::MessageConsumption(code),
                        _ => KafkaError::MessageConsumptionFatal(code),
                    };
                    Some(Event::Error { error, topic: place.map(|place| place.topic) })
                }
                sys::RD_KAFKA_EVENT_LOG => {
                    let (mut facility, mut line, mut level) = (ptr::null(), ptr::null(), 0);
                    sys::rd_kafka_event_log(event, &mut facility, &mut line, &mut level);
                    context.log(RDKafkaLogLevel::Debug, text(facility).trim(), text(line).trim());
                    None
                }
                sys::RD_KAFKA_EVENT_OAUTHBEARER_TOKEN_REFRESH => {
                    let (client, token) = (self.client(), context.generate_oauth_token(None));
                    let set = token.and_then(|token| OwnClient::of(client).set_token(&token, &[]));
                    let why = CString::new(set.err()?.to_string().replace('\0', " ")).ok()?;
                    sys::rd_kafka_oauthbearer_set_token_failure(client.native_ptr(), why.as_ptr());
                    None
                }
                _ => None,
            }
        }
    }
}

impl Location {
    unsafe fn of(own: &sys::rd_kafka_topic_partition_t) -> Self {
        Self { topic: unsafe { text(own.topic) }, partition: own.partition, offset: own.offset }
    }
}

/// A record, which must not outlive its consumer.
pub struct Fetched<'a> {
    message: *const sys::rd_kafka_message_t,
    /// A copy of where the value is, so that another thread need not load the message to find out.
    value: (*const std::ffi::c_void, usize),
    _event: Owned<sys::rd_kafka_event_t>,
    _owner: PhantomData<&'a ()>,
}

// SAFETY: any thread may read or free an event. It is not `Sync`, since headers are parsed on first use.
unsafe impl Send for Fetched<'_> {}

impl Fetched<'_> {
    #[inline]
    pub fn topic(&self) -> &[u8] {
        unsafe { CStr::from_ptr(sys::rd_kafka_topic_name((*self.message).rkt)) }.to_bytes()
    }

    #[inline]
    pub fn partition(&self) -> i32 {
        unsafe { (*self.message).partition }
    }

    #[inline]
    pub fn offset(&self) -> i64 {
        unsafe { (*self.message).offset }
    }

    #[inline]
    pub fn key(&self) -> Option<&[u8]> {
        unsafe { bytes((*self.message).key, (*self.message).key_len) }
    }

    #[inline]
    pub fn value(&self) -> Option<&[u8]> {
        unsafe { bytes(self.value.0, self.value.1) }
    }

    /// Its timestamp in milliseconds, if it has one.
    #[inline]
    pub fn millis(&self) -> Option<i64> {
        let millis = unsafe { sys::rd_kafka_message_timestamp(self.message, ptr::null_mut()) };
        Some(millis).filter(|&millis| millis > 0)
    }

    /// The epoch of the leader that wrote it, where the broker tells it.
    #[inline]
    pub fn leader_epoch(&self) -> Option<i32> {
        Some(unsafe { sys::rd_kafka_message_leader_epoch(self.message) })
            .filter(|&epoch| epoch >= 0)
    }

    /// Each header's name, which need not be UTF-8, and its value.
    pub fn headers(&self) -> impl Iterator<Item = (&CStr, Option<&[u8]>)> {
        let (mut list, mut name, mut value, mut size) =
            (ptr::null_mut(), ptr::null(), ptr::null(), 0);
        let has_any = unsafe { sys::rd_kafka_message_headers(self.message, &mut list) } == NO_ERROR;
        (0..).map_while(move |at| unsafe {
            let is_there = has_any
                && sys::rd_kafka_header_get_all(list, at, &mut name, &mut value, &mut size)
                    == NO_ERROR;
            is_there.then(|| (CStr::from_ptr(name), bytes(value, size)))
        })
    }
}

#[inline]
unsafe fn bytes<'a>(start: *const std::ffi::c_void, size: usize) -> Option<&'a [u8]> {
    (!start.is_null()).then(|| unsafe { slice::from_raw_parts(start.cast(), size) })
}
