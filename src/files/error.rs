use std::fmt::Display;

/// Why a file cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[error("{why}")]
pub struct FileError {
    why: String,
    /// Whether it is only that a table holds no jobs, as a workbook's other tabs do not.
    pub(super) is_other_table: bool,
}

impl FileError {
    pub(super) fn new(why: impl Display) -> Self {
        Self { why: why.to_string(), is_other_table: false }
    }

    pub(super) fn other_table(why: impl Display) -> Self {
        Self { is_other_table: true, ..Self::new(why) }
    }

    pub(super) fn at(self, file: &str) -> Self {
        Self { why: format!("{file}: {}", self.why), ..self }
    }
}

impl From<std::io::Error> for FileError {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
