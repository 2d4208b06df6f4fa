use crate::model::{FamilyId, FormatVersion};

/// Why a journal cannot be trusted. Skipping a record would let replicas drift apart.
#[derive(Debug, thiserror::Error)]
pub enum FoldError {
    #[error(
        "journal record {offset} has version {version}, and this release folds up to version \
         {}: upgrade jobkin",
        FormatVersion::NEWEST
    )]
    Newer { offset: i64, version: FormatVersion },
    #[error(
        "journal record {offset} cannot be read ({cause}): something other than jobkin wrote to \
         the journal"
    )]
    Unreadable { offset: i64, cause: String },
    #[error("journal record {offset} belongs to the journal {found}, but the model to {expected}")]
    Foreign { offset: i64, found: String, expected: String },
    #[error(
        "the journal starts at record {offset}, which is not its first, and no snapshot covers \
         what went before"
    )]
    Headless { offset: i64 },
    #[error(
        "the journal was begun from a model file, and no snapshot holds that model: the restore is \
         still under way or has failed, or its snapshot was deleted"
    )]
    SeedLost,
    #[error("journal record {offset} has come again, after all up to {folded} were folded")]
    Repeated { offset: i64, folded: i64 },
    #[error("journal record {offset} counts jobs of family {family}, which this journal never had")]
    UnknownFamily { offset: i64, family: FamilyId },
}
