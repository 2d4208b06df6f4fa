//! What several commands share.

pub mod clock;
pub mod file_report;
pub mod files;
pub mod flags;
pub mod guard;
pub mod input;
pub mod learning;
pub mod runtime;
pub mod show;
pub mod sites;
pub mod table;
pub mod target;
pub mod time;
pub mod verdicts;
