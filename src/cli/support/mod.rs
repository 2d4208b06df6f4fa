//! What several commands share.

pub mod files;
pub mod flags;
pub mod jobs;
pub mod runtime;
pub mod show;
pub mod table;
