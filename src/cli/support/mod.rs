//! What several commands share.

pub mod files;
pub mod flags;
pub mod input;
pub mod reading;
pub mod runtime;
pub mod show;
pub mod table;
