//! Calls that the rdkafka crate lacks, made on librdkafka and its OpenSSL themselves.
#![allow(unsafe_code)]

pub mod admin;
pub mod poll;

use std::error::Error;
use std::ffi::{CStr, CString, c_char};
use std::slice;
use std::sync::atomic::{AtomicPtr, Ordering};

use rdkafka::bindings as sys;
use rdkafka::client::{Client, ClientContext, OAuthToken};
use rdkafka::topic_partition_list::TopicPartitionList;
use rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR as NO_ERROR;

/// Frees a librdkafka object when it goes out of scope.
struct Owned<T>(*mut T, unsafe extern "C" fn(*mut T));

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: the pointer is owned here alone, and paired with its own destructor.
            unsafe { self.1(self.0) }
        }
    }
}

/// A copy of a C string, which may be null.
unsafe fn text(text: *const c_char) -> String {
    if text.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }
}

/// Keeps OpenSSL from freeing its state at exit, under the threads of clients that still run.
/// It must come before the first client.
#[cfg(feature = "tls")]
pub fn keep_openssl_at_exit() {
    const OPENSSL_INIT_NO_ATEXIT: u64 = 0x0008_0000;
    unsafe extern "C" {
        fn OPENSSL_init_crypto(options: u64, settings: *const std::ffi::c_void) -> std::ffi::c_int;
    }
    // SAFETY: it may be called from any thread, any number of times, and with null settings.
    unsafe { OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, std::ptr::null()) };
}

/// The metadata of each committed offset. The crate's own accessor takes it to be there, and UTF-8.
pub fn offset_notes(list: &TopicPartitionList) -> Vec<String> {
    // SAFETY: the list owns `cnt` elements, each with null or `metadata_size` bytes of metadata.
    unsafe {
        let list = &*list.ptr();
        let elements = (0..list.cnt as usize).map(|at| &*list.elems.add(at));
        let note = |element: &sys::rd_kafka_topic_partition_t| match element.metadata.is_null() {
            true => String::new(),
            false => {
                let bytes = slice::from_raw_parts(element.metadata.cast(), element.metadata_size);
                String::from_utf8_lossy(bytes).into_owned()
            }
        };
        elements.map(note).collect()
    }
}

/// The leader epoch that goes with each offset of the list.
pub fn leader_epochs(list: &TopicPartitionList) -> Vec<Option<i32>> {
    // SAFETY: the list owns that many elements.
    let epoch =
        |at| unsafe { sys::rd_kafka_topic_partition_get_leader_epoch((*list.ptr()).elems.add(at)) };
    (0..list.count()).map(|at| Some(epoch(at)).filter(|&epoch| epoch >= 0)).collect()
}

pub fn set_leader_epochs(list: &mut TopicPartitionList, epochs: impl Iterator<Item = Option<i32>>) {
    for (at, epoch) in (0..list.count()).zip(epochs) {
        // SAFETY: the list owns that many elements, and nobody else borrows it.
        unsafe {
            sys::rd_kafka_topic_partition_set_leader_epoch(
                (*list.ptr()).elems.add(at),
                epoch.unwrap_or(-1),
            );
        }
    }
}

/// A client, as its own context knows it. The context is called only while the client lives.
pub struct OwnClient(AtomicPtr<sys::rd_kafka_t>);

impl OwnClient {
    pub fn of(client: &Client<impl ClientContext>) -> Self {
        Self(client.native_ptr().into())
    }

    /// `extensions` are keys and values by turns.
    pub fn set_token(
        &self,
        token: &OAuthToken,
        extensions: &[CString],
    ) -> Result<(), Box<dyn Error>> {
        let (value, principal) =
            (CString::new(&*token.token)?, CString::new(&*token.principal_name)?);
        let mut extensions = Vec::from_iter(extensions.iter().map(|text| text.as_ptr()));
        let mut why = [0_u8; 256];
        // SAFETY: the client is alive, as it is being polled, and it copies all that it is given.
        let code = unsafe {
            sys::rd_kafka_oauthbearer_set_token(
                self.0.load(Ordering::Relaxed),
                value.as_ptr(),
                token.lifetime_ms,
                principal.as_ptr(),
                extensions.as_mut_ptr(),
                extensions.len(),
                why.as_mut_ptr().cast(),
                why.len(),
            )
        };
        if code == NO_ERROR {
            Ok(())
        } else {
            Err(CStr::from_bytes_until_nul(&why)?.to_string_lossy().into())
        }
    }
}
