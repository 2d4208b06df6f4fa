//! The snapshot format: the whole state as JSON, in as few records as will hold it.
//!
//! With sites, each site has snapshots of its own, and that of the fleet's head lists which of them
//! belong together.

mod key;
mod packed;
mod topic;

use std::io::Read;

pub use key::{Key, SnapshotId, Subject};
pub use packed::Packed;
pub use topic::{Retention, SnapshotTopic, Twins};

use super::{Ledger, View};
use crate::model::file::{self, ModelFile, ReadError};
use crate::model::{Catalog, FormatVersion};

/// The header that carries the CRC-32 of the whole JSON, on each of its records.
pub const CHECKSUM_HEADER: &str = "jobkin.crc32";

pub fn encode(view: &View) -> Packed {
    let file = ModelFile::new(&view.catalog, Some(&view.ledger));
    Packed::new(|json| Ok(serde_json::to_writer(json, &file)?))
}

/// The arguments are those of [`file::read`].
pub fn decode<R: Read>(open: impl Fn() -> R, twin: Option<&Catalog>) -> Result<View, ReadError> {
    match file::read::<Ledger, R>(open, twin)? {
        (_, Some(ledger)) if ledger.version > FormatVersion::NEWEST => {
            Err(ReadError::Newer(ledger.version))
        }
        (catalog, Some(ledger)) if ledger.version != catalog.format => {
            Err(ReadError::Invalid("its model and its journal differ in format".to_owned()))
        }
        (catalog, Some(ledger)) if ledger.offset > 0 => Ok(View { catalog, ledger }),
        _ => Err(ReadError::Invalid("it is a model without a place in a journal".to_owned())),
    }
}
