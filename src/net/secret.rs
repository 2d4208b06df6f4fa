//! Settings that must not be shown, and those that name a file.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Deserialize;

/// Text that never prints.
#[derive(Clone, PartialEq, Eq, Deserialize)]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

/// The secret that is `given`, or that is in `file`.
pub fn secret(
    setting: &str,
    given: &Option<Secret>,
    file: &Option<PathBuf>,
) -> Result<Option<Secret>, String> {
    match (given, file) {
        (Some(_), Some(_)) => Err(format!("{setting} and {setting}_file are both set")),
        (_, Some(path)) => {
            let content = read(&format!("{setting}_file"), path)?;
            let text = String::from_utf8_lossy(&content);
            Ok(Some(Secret(
                text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned(),
            )))
        }
        (given, None) => Ok(given.clone()),
    }
}

pub fn read(setting: &str, path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path)
        .map_err(|error| format!("{setting}: cannot read {}: {error}", path.display()))
}
