//! Kafka's admin requests, on any client. The crate's own drop the broker's reason for a refusal,
//! and need a client of their own, which never renews a token.
//!
//! SAFETY, for all of it: librdkafka copies a request's arguments. All that is read from a result
//! belongs to the event, which outlives the reading, and each pointer that may be null is checked.

use std::collections::HashMap;
use std::ffi::{CString, c_char};
use std::time::Duration;

use rdkafka::bindings::rd_kafka_admin_op_t as Op;
use rdkafka::client::Client;
use rdkafka::error::RDKafkaErrorCode as Code;
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, TopicPartitionList, bindings as sys};

use super::{NO_ERROR, Owned, text};

/// An error, with the broker's own words.
pub struct Refusal(pub Code, pub String);

type Result<T> = std::result::Result<T, Refusal>;

pub struct TopicSetting {
    pub value: String,
    /// Whether the value was set for this topic, and is not the broker's default.
    pub is_own: bool,
}

pub struct Admin<'a, C: ClientContext> {
    pub client: &'a Client<C>,
    pub timeout: Duration,
    /// Has the broker say whether it would make a change, without making it.
    pub validate_only: bool,
}

impl<C: ClientContext> Admin<'_, C> {
    /// For each topic, an id that changes when it is deleted and made again. Brokers before Kafka 2.8
    /// have none.
    pub fn topic_ids(&self, topics: &[&str]) -> Result<Vec<Result<Option<String>>>> {
        let names = topics.iter().map(|topic| c_string(topic)).collect::<Result<Vec<_>>>()?;
        let mut names = Vec::from_iter(names.iter().map(|name| name.as_ptr()));
        unsafe {
            let names =
                sys::rd_kafka_TopicCollection_of_topic_names(names.as_mut_ptr(), names.len());
            let names = Owned(names, sys::rd_kafka_TopicCollection_destroy);
            let event =
                self.request(Op::RD_KAFKA_ADMIN_OP_DESCRIBETOPICS, |client, options, queue| {
                    sys::rd_kafka_DescribeTopics(client, names.0, options, queue);
                })?;
            let mut count = 0;
            let described = sys::rd_kafka_DescribeTopics_result_topics(event.0, &mut count);
            let id_of = |description| {
                let error = sys::rd_kafka_TopicDescription_error(description);
                if !error.is_null() {
                    check(sys::rd_kafka_error_code(error), sys::rd_kafka_error_string(error))?;
                }
                let id = sys::rd_kafka_TopicDescription_topic_id(description);
                let high = sys::rd_kafka_Uuid_most_significant_bits(id);
                let low = sys::rd_kafka_Uuid_least_significant_bits(id);
                Ok(((high, low) != (0, 0)).then(|| format!("{high:016x}{low:016x}")))
            };
            let named = |own| (text(sys::rd_kafka_TopicDescription_name(own)), id_of(own));
            let mut ids: HashMap<_, _> = (0..count).map(|at| named(*described.add(at))).collect();
            topics.iter().map(|&topic| ids.remove(topic).ok_or_else(no_answer)).collect()
        }
    }

    /// -1 partitions or replicas are the broker's default.
    pub fn create_topic(
        &self,
        topic: &str,
        partitions: i32,
        replicas: i32,
        settings: &[(&str, &str)],
    ) -> Result<()> {
        let (topic, mut problem) = (c_string(topic)?, [0; 128]);
        unsafe {
            let new = sys::rd_kafka_NewTopic_new(
                topic.as_ptr(),
                partitions,
                replicas,
                problem.as_mut_ptr(),
                problem.len(),
            );
            if new.is_null() {
                return Err(Refusal(Code::InvalidConfig, text(problem.as_ptr())));
            }
            let mut new = Owned(new, sys::rd_kafka_NewTopic_destroy);
            for (key, value) in settings {
                sys::rd_kafka_NewTopic_set_config(
                    new.0,
                    c_string(key)?.as_ptr(),
                    c_string(value)?.as_ptr(),
                );
            }
            let event =
                self.request(Op::RD_KAFKA_ADMIN_OP_CREATETOPICS, |client, options, queue| {
                    sys::rd_kafka_CreateTopics(client, &mut new.0, 1, options, queue);
                })?;
            let result = first(|count| sys::rd_kafka_CreateTopics_result_topics(event.0, count))?;
            check(
                sys::rd_kafka_topic_result_error(result),
                sys::rd_kafka_topic_result_error_string(result),
            )
        }
    }

    pub fn topic_settings(&self, topic: &str) -> Result<HashMap<String, TopicSetting>> {
        let mut topic = resource(topic)?;
        unsafe {
            let event =
                self.request(Op::RD_KAFKA_ADMIN_OP_DESCRIBECONFIGS, |client, options, queue| {
                    sys::rd_kafka_DescribeConfigs(client, &mut topic.0, 1, options, queue);
                })?;
            let described =
                first(|count| sys::rd_kafka_DescribeConfigs_result_resources(event.0, count))?;
            check_resource(described)?;
            let mut count = 0;
            let entries = sys::rd_kafka_ConfigResource_configs(described, &mut count);
            let setting = |entry| {
                let own = sys::rd_kafka_ConfigSource_t::RD_KAFKA_CONFIG_SOURCE_DYNAMIC_TOPIC_CONFIG;
                let (value, source) = (
                    sys::rd_kafka_ConfigEntry_value(entry),
                    sys::rd_kafka_ConfigEntry_source(entry),
                );
                (
                    text(sys::rd_kafka_ConfigEntry_name(entry)),
                    TopicSetting { value: text(value), is_own: source == own },
                )
            };
            Ok((0..count).map(|at| setting(*entries.add(at))).collect())
        }
    }

    /// Leaves the topic's other settings as they are.
    pub fn set_topic_settings(&self, topic: &str, settings: &[(&str, &str)]) -> Result<()> {
        let mut topic = resource(topic)?;
        let set = sys::rd_kafka_AlterConfigOpType_t::RD_KAFKA_ALTER_CONFIG_OP_TYPE_SET;
        unsafe {
            for (key, value) in settings {
                let (key, value) = (c_string(key)?, c_string(value)?);
                let error = sys::rd_kafka_ConfigResource_add_incremental_config(
                    topic.0,
                    key.as_ptr(),
                    set,
                    value.as_ptr(),
                );
                drop(Owned(error, sys::rd_kafka_error_destroy));
            }
            let event = self.request(
                Op::RD_KAFKA_ADMIN_OP_INCREMENTALALTERCONFIGS,
                |client, options, queue| {
                    sys::rd_kafka_IncrementalAlterConfigs(client, &mut topic.0, 1, options, queue);
                },
            )?;
            check_resource(first(|count| {
                sys::rd_kafka_IncrementalAlterConfigs_result_resources(event.0, count)
            })?)
        }
    }

    /// Removes the records below the offset of the list's one partition.
    pub fn delete_records(&self, below: &TopicPartitionList) -> Result<()> {
        unsafe {
            let mut records = Owned(
                sys::rd_kafka_DeleteRecords_new(below.ptr()),
                sys::rd_kafka_DeleteRecords_destroy,
            );
            let event =
                self.request(Op::RD_KAFKA_ADMIN_OP_DELETERECORDS, |client, options, queue| {
                    sys::rd_kafka_DeleteRecords(client, &mut records.0, 1, options, queue);
                })?;
            match sys::rd_kafka_DeleteRecords_result_offsets(event.0)
                .as_ref()
                .filter(|list| list.cnt > 0)
            {
                Some(list) => check((*list.elems).err, std::ptr::null()),
                None => Err(no_answer()),
            }
        }
    }

    /// Has `send` make a request, and waits for its result.
    unsafe fn request(
        &self,
        kind: Op,
        send: impl FnOnce(
            *mut sys::rd_kafka_t,
            *mut sys::rd_kafka_AdminOptions_t,
            *mut sys::rd_kafka_queue_t,
        ),
    ) -> Result<Owned<sys::rd_kafka_event_t>> {
        let (client, millis, mut problem) =
            (self.client.native_ptr(), self.timeout.as_millis() as i32, [0; 128]);
        let (problem, size) = (problem.as_mut_ptr(), problem.len());
        unsafe {
            let options = Owned(
                sys::rd_kafka_AdminOptions_new(client, kind),
                sys::rd_kafka_AdminOptions_destroy,
            );
            sys::rd_kafka_AdminOptions_set_request_timeout(options.0, millis, problem, size);
            // A request that has no such option ignores it.
            sys::rd_kafka_AdminOptions_set_operation_timeout(options.0, millis, problem, size);
            sys::rd_kafka_AdminOptions_set_validate_only(
                options.0,
                self.validate_only.into(),
                problem,
                size,
            );
            let queue = Owned(sys::rd_kafka_queue_new(client), sys::rd_kafka_queue_destroy);
            send(client, options.0, queue.0);
            let event =
                Owned(sys::rd_kafka_queue_poll(queue.0, 2 * millis), sys::rd_kafka_event_destroy);
            if event.0.is_null() {
                return Err(no_answer());
            }
            check(sys::rd_kafka_event_error(event.0), sys::rd_kafka_event_error_string(event.0))?;
            Ok(event)
        }
    }
}

fn resource(topic: &str) -> Result<Owned<sys::rd_kafka_ConfigResource_t>> {
    let kind = sys::rd_kafka_ResourceType_t::RD_KAFKA_RESOURCE_TOPIC;
    let resource = unsafe { sys::rd_kafka_ConfigResource_new(kind, c_string(topic)?.as_ptr()) };
    if resource.is_null() {
        return Err(Refusal(Code::InvalidTopic, String::new()));
    }
    Ok(Owned(resource, sys::rd_kafka_ConfigResource_destroy))
}

/// The one element of a result's list, which `list` returns and counts.
unsafe fn first<T>(list: impl FnOnce(&mut usize) -> *mut *const T) -> Result<*const T> {
    let mut count = 0;
    let elements = list(&mut count);
    if count == 0 { Err(no_answer()) } else { Ok(unsafe { *elements }) }
}

unsafe fn check_resource(resource: *const sys::rd_kafka_ConfigResource_t) -> Result<()> {
    unsafe {
        check(
            sys::rd_kafka_ConfigResource_error(resource),
            sys::rd_kafka_ConfigResource_error_string(resource),
        )
    }
}

unsafe fn check(error: RDKafkaRespErr, reason: *const c_char) -> Result<()> {
    if error == NO_ERROR { Ok(()) } else { Err(Refusal(error.into(), unsafe { text(reason) })) }
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|error| Refusal(Code::InvalidConfig, error.to_string()))
}

fn no_answer() -> Refusal {
    Refusal(Code::OperationTimedOut, String::new())
}
