use std::fmt::Display;

/// Why a file cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl FileError {
    pub(super) fn new(why: impl Display) -> Self {
        Self(why.to_string())
    }

    pub(super) fn at(self, file: &str) -> Self {
        Self(format!("{file}: {}", self.0))
    }
}

impl From<std::io::Error> for FileError {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
