//! The model as Kafka holds it: loading it, and the records that go into its journal.

mod load;

pub use load::{Loaded, SiteSnapshots, load, newest_snapshot, up_to_date};

use crate::journal::{Entry, Genesis, Ledger, Record};
use crate::kafka::{Envelope, Outgoing, Topic};
use crate::model::Timestamp;

pub fn now() -> Timestamp {
    jiff::Timestamp::now().into()
}

pub fn new_journal_id() -> String {
    format!("{:012x}", fastrand::u64(..1 << 48))
}

/// The first record of a journal.
pub fn genesis_record(journal: &str, genesis: Genesis) -> Outgoing {
    outgoing(&Entry::new(journal, now(), Record::Genesis(genesis)))
}

pub fn journal_record(ledger: &Ledger, record: Record) -> Outgoing {
    outgoing(&Entry::next(ledger, now(), record))
}

fn outgoing(entry: &Entry) -> Outgoing {
    Outgoing::new(Topic::Journal, Envelope { value: Some(entry.encode()), ..Envelope::default() })
}
